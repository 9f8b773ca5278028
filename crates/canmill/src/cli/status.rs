//! The command's exit statuses.

use crate::ErrorKind;

pub const DONE: u8 = 0;
pub const FAILED: u8 = 1;
pub const WRONG_USAGE: u8 = 2;
/// What shells report for a program that Ctrl-C has ended.
pub const INTERRUPTED: u8 = 130;

pub fn of(kind: ErrorKind) -> u8 {
    match kind {
        ErrorKind::Failed => FAILED,
        ErrorKind::Usage => WRONG_USAGE,
        ErrorKind::Cancelled => INTERRUPTED,
    }
}
