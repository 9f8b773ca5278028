//! CAN frames, their identifiers and batches of them: what the other crates pass to each other.
//!
//! ```
//! use canmill_frame::{Batch, Flags, Frame};
//!
//! let mut batch = Batch::new(vec!["can0".into()]);
//! batch.push(Frame::new(1_500_000_000, 0, 0x123, Flags::RX, 2), &[0x11, 0x22]);
//! let frame = &batch.frames()[0];
//! assert_eq!(batch.payload(frame), [0x11, 0x22]);
//! ```
//!
//! This crate is a part of `canmill`, whose API is the stable one.

#![forbid(unsafe_code)]

mod batch;
mod frame;
mod id;
pub mod j1939;
mod length;
mod sorting;

pub use batch::{Batch, Loss};
pub use frame::{Direction, Flags, Frame, Kind};
pub use id::{CanId, EXTENDED_FLAG, MAX_EXTENDED_ID, MAX_STANDARD_ID};
pub use length::{FD_LENGTHS, MAX_CLASSIC_LEN, MAX_DLC, MAX_FD_LEN, MAX_MESSAGE_LEN, dlc_of, is_fd_length};
pub use sorting::SortSeldom;
