//! Decoded signals as ASAM MDF 4.1. All numbers are little-endian, and every block starts at a multiple of 8.
//!
//! ```text
//! ID HD                        the header, which is known last
//! DT  SI CN... CG              for each table and sender: its records, then their description
//! EV...                        the events
//! DG...  FH                    a data group for each channel group, and the file's history
//! ```
//!
//! A table's rows become records of one length (`table`, `column`), which are kept apart by sender and put
//! in time order (`records`). Every data group is sorted and has one plain DT block, the form that most
//! tools read.

mod blocks;
mod channel;
mod column;
mod events;
mod header;
mod labels;
mod records;
mod spill;
mod table;
mod texts;
mod time;
mod writer;

pub use column::{Column, ValueName};
pub use header::HEADER_LEN;
pub use table::{Table, TableRecords};
pub use writer::{TimeFindings, Writer};
