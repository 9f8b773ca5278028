//! CAN matrices in spreadsheets.

mod options;

pub use options::{SheetOptions, StartBits};
