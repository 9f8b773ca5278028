//! The library's errors as the package's exceptions, which are defined in Python.

use canmill::ErrorKind;
use pyo3::{PyErr, import_exception};

import_exception!(canmill, Error);
import_exception!(canmill, UsageError);

pub fn raise(error: impl Into<canmill::Error>) -> PyErr {
    let error = error.into();
    match error.kind() {
        ErrorKind::Usage => UsageError::new_err(error.to_string()),
        _ => Error::new_err(error.to_string()),
    }
}
