//! `canmill._native`, the private half of the Python package.
//!
//! It hands plain values to the `canmill` crate, and tables back. What users see (arguments, classes,
//! warnings, progress and display) is in `python/canmill`, where `_native.pyi` describes this module.

#![forbid(unsafe_code)]

mod databases;
mod decoder;
mod errors;
mod run;
mod table;
mod watch;

/// The same as the command's, so that the package is as fast.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;
    use std::io::Write;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::databases::{check_dbc, convert_dbc, diff_dbc};
    #[pymodule_export]
    use crate::decoder::{Decoder, read_frames};
    #[pymodule_export]
    use crate::run::Run;
    #[pymodule_export]
    use crate::table::Table;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the command, and returns its exit status.
    #[pyfunction]
    fn command(py: Python, arguments: Vec<OsString>) -> u8 {
        let status = py.detach(|| canmill::command(arguments));
        // Only a Rust program does this by itself when it ends.
        drop(std::io::stdout().flush());
        status
    }
}
