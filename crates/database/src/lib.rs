//! Database files in every format: reading, checking, comparing and merging them, and writing spreadsheets.
//!
//! Each format in the table of `formats` has a module that reads its files into a [`Database`](canmill_layout::Database).
//!
//! ```
//! let sheet = "Message,ID,DLC,Signal,Start Bit,Length,Byte Order\nWheel,0x100,2,Speed,0,16,Intel\n";
//! let database = canmill_database::parse(sheet.as_bytes())?;
//! assert_eq!(database.messages[0].signals[0].signal.name, "Speed");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! To keep the build short, this crate is not optimised. What has to be quick is in `canmill-layout`: the DBC
//! reader, the XML parser and the decoding of text.
//!
//! This crate is a part of `canmill`, whose API is the stable one.

#![forbid(unsafe_code)]

mod arxml;
mod check;
mod formats;
mod gather;
mod kcd;
mod options;
mod review;
mod sheet;
mod start_bits;
mod sym;

pub use check::check;
pub use formats::{parse, parse_with, read};
pub use options::ReadOptions;
pub use review::{Change, Difference, IdClash, Merger, differences, mistakes};
pub use sheet::{SheetError, SheetFormat, write_sheet};
pub use start_bits::StartBits;
