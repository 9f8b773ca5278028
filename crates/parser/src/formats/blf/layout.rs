//! The numbers of BLF's layout, for the reader and the writer. Object types have Vector's names.

use std::ops::Range;

pub(super) const FILE_SIGNATURE: &[u8] = b"LOGG";
pub(super) const FILE_HEADER_LEN: usize = 144;
/// Where the file header holds the start time, as Windows' SYSTEMTIME.
pub(super) const START_TIME: Range<usize> = 40..56;

pub(super) const OBJECT_SIGNATURE: &[u8] = b"LOBJ";
/// What every object starts with: the signature, the header's length and version, the size and the type.
pub(super) const BASE_HEADER_LEN: usize = 16;
/// The whole header of an object with a time, by its version.
pub(super) const V1_HEADER_LEN: usize = 32;
pub(super) const V2_HEADER_LEN: usize = 40;
/// The bits of that header's flags that give the unit of its time, and their values.
pub(super) const TIME_UNIT_BITS: u32 = 3;
pub(super) const TEN_MICROSECONDS: u32 = 1;
pub(super) const NANOSECONDS: u32 = 2;

/// A container's base header, method of compression and inflated size.
pub(super) const CONTAINER_HEADER_LEN: usize = 32;
/// The methods of compression.
pub(super) const STORED: u8 = 0;
pub(super) const ZLIB: u8 = 2;

pub(super) const CAN_MESSAGE: u32 = 1;
pub(super) const CAN_ERROR: u32 = 2;
pub(super) const LOG_CONTAINER: u32 = 10;
pub(super) const CAN_ERROR_EXT: u32 = 73;
pub(super) const CAN_MESSAGE2: u32 = 86;
pub(super) const OVERRUN_ERROR: u32 = 91;
pub(super) const GLOBAL_MARKER: u32 = 96;
pub(super) const CAN_FD_MESSAGE: u32 = 100;
pub(super) const CAN_FD_MESSAGE_64: u32 = 101;
pub(super) const CAN_FD_ERROR_64: u32 = 104;
pub(super) const RESTORE_POINTS: u32 = 115;
pub(super) const DATA_LOST_BEGIN: u32 = 125;
pub(super) const DATA_LOST_END: u32 = 126;
pub(super) const CAN_XL_CHANNEL_FRAME: u32 = 139;

/// The length after the header, with room for a full payload.
pub(super) const CAN_MESSAGE_BODY_LEN: usize = 16;
pub(super) const CAN_MESSAGE2_BODY_LEN: usize = 24;
pub(super) const CAN_FD_MESSAGE_BODY_LEN: usize = 84;

/// The bit of an ID field that marks an extended ID.
pub(super) const EXTENDED_ID: u32 = 1 << 31;

/// The flags of CAN_MESSAGE, CAN_MESSAGE2 and CAN_FD_MESSAGE.
pub(super) const MESSAGE_TX: u8 = 0x01;
pub(super) const MESSAGE_REMOTE: u8 = 0x80;
/// The further flags of CAN_FD_MESSAGE.
pub(super) const MESSAGE_FDF: u8 = 0x01;
pub(super) const MESSAGE_BRS: u8 = 0x02;
pub(super) const MESSAGE_ESI: u8 = 0x04;

/// The flags of CAN_FD_MESSAGE_64 and CAN_XL_CHANNEL_FRAME.
pub(super) const WIDE_REMOTE: u32 = 0x10;
pub(super) const WIDE_FDF: u32 = 0x1000;
pub(super) const WIDE_BRS: u32 = 0x2000;
pub(super) const WIDE_ESI: u32 = 0x4000;
pub(super) const WIDE_XL: u32 = 0x40_0000;
/// Their direction field: received, or not on the bus yet. Any other value is sent.
pub(super) const RECEIVED: u8 = 0;
pub(super) const TX_REQUEST: u8 = 2;

/// The extended flags of CAN_FD_ERROR_64.
pub(super) const ERROR_FDF: u16 = 0x80;
pub(super) const ERROR_BRS: u16 = 0x40;
pub(super) const ERROR_ESI: u16 = 0x20;

/// The bus type of CAN in OVERRUN_ERROR.
pub(super) const BUS_CAN: u32 = 1;

/// What an object of this type, which is no CAN frame, is counted as.
pub(super) fn skipped_kind(object_type: u32) -> &'static str {
    match object_type {
        3 => "overload_frame",
        4 => "statistics",
        5 => "trigger",
        6..=9 => "environment_variable",
        11..=21 | 42 | 43 | 56..=62 => "lin",
        22..=25 | 32..=38 => "most",
        29 | 30 | 39..=41 | 47..=50 | 66 => "flexray",
        31 | 44 | 45 | 74 => "status",
        65 | 92 => "text",
        71 | 102 | 103 | 113 | 114 | 120..=123 => "ethernet",
        72 => "system_variable",
        GLOBAL_MARKER => "marker",
        140 => "can_xl",
        _ => "other",
    }
}
