//! What pcap and pcapng have in common: a sequence of records, some of which hold a packet.

use canmill_frame::Flags;

use super::collector::Collector;
use crate::blank;
use crate::error::Error;
use crate::lookahead::Lookahead;

pub(super) const CUT_OFF: &str = "the file ends inside a record, or the record's length is wrong";

/// One of the two kinds of file.
pub(super) trait Container {
    /// Looks at the record that `input` is at, without passing it, and gives its content to `collector`.
    ///
    /// After damage it is called at every byte, with `is_in_damage`. It must then be sure of a record.
    fn read_record(
        &mut self,
        input: &mut Lookahead<'_>,
        is_in_damage: bool,
        collector: &mut Collector,
    ) -> Result<Step, Error>;
}

pub(super) enum Step {
    /// A record of this many bytes, which have been peeked at. It is not empty.
    Read { len: usize },
    /// No record starts here, for this cause.
    Damaged(&'static str),
}

impl Step {
    /// Damage where a record's header should be.
    pub fn bad_header(bytes: &[u8], cause: &'static str) -> Self {
        Self::Damaged(blank::cause_of(bytes).unwrap_or(cause))
    }
}

pub(super) struct Packet<'a> {
    /// `None` for pcapng's simple packets.
    pub time: Option<i64>,
    /// As much of it as was captured.
    pub bytes: &'a [u8],
    /// Its length before any snap length cut it.
    pub original_len: usize,
    /// `RX` or `TX`, if the container says.
    pub direction: Flags,
}
