//! The limits that bound memory and time on any input. All lie well above real use.

/// The longest line of a text log, in bytes. A longer one is refused.
pub const MAX_LINE: usize = 1 << 20;

/// The largest BLF object or container, in bytes as stored. A larger size is taken for a lie, and
/// so for damage.
pub const MAX_BLF_OBJECT: usize = 16 << 20;

/// The most that one BLF container may inflate to, in bytes; 128 KiB is usual. More is refused.
pub const MAX_BLF_INFLATED: usize = 16 << 20;

/// The most that one compressed MF4 block may inflate to, in bytes; the standard allows 4 MiB. More is refused.
pub const MAX_MF4_INFLATED: usize = 64 << 20;

/// The most groups, lists and data blocks in one MF4 file. More are refused.
pub const MAX_MF4_BLOCKS: usize = 1 << 20;

/// The most channel groups of CAN frames in one MF4 file. More are refused.
pub const MAX_MF4_FRAME_GROUPS: usize = 1 << 14;

/// The largest pcap record or pcapng block, in bytes. A larger size is taken for a lie, and so for damage.
pub const MAX_PCAP_RECORD: usize = 1 << 20;

/// The most interfaces in one section of a pcapng file. The packets of further ones are damaged.
pub const MAX_PCAP_INTERFACES: usize = 4096;

/// The most channels in one log. More are refused.
pub const MAX_CHANNELS: usize = 256;

/// The longest name of a channel, in bytes. A line with a longer one is damaged.
pub const MAX_CHANNEL_NAME: usize = 64;

/// The largest zstd window, in bytes, which is that of `zstd --long`. A larger one is refused.
pub const MAX_ZSTD_WINDOW: usize = 128 << 20;

/// How many warnings a [`Report`](crate::Report) spells out before it only counts them.
pub const MAX_WARNINGS: usize = 20;

/// How many bytes at the start of a log decide its format.
pub const HEAD: usize = 64 << 10;

/// The most columns of a CSV log that are looked at.
pub const MAX_CSV_COLUMNS: usize = 256;
