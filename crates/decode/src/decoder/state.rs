//! What the decoder knows of a recording so far.

use foldhash::HashMap;

use super::message_table::MessageTable;
use super::overlap::Overlap;
use crate::detector::Detector;
use crate::device::DeviceState;
use crate::events::Journal;
use crate::outcome::FrameCounts;
use crate::router::{Claim, Router};
use crate::setup::Setup;
use crate::table::Outbox;
use crate::transport::Reassembler;

/// Decodes one recording, which may come in several logs.
pub struct Decoder<'a> {
    pub(super) setup: &'a Setup,
    pub(super) router: Router,
    /// By the transport's index in the options, and channel.
    pub(super) reassemblers: HashMap<(usize, u8), Box<dyn Reassembler>>,
    /// The tables of the DBC messages that have come, and where each is among them.
    pub(super) messages: Vec<MessageTable>,
    pub(super) message_index: HashMap<Claim, usize>,
    /// The given devices in their order, and then the detected ones. None is ever removed.
    pub(super) devices: Vec<DeviceState>,
    pub(super) detector: Option<Detector>,
    pub(super) journal: Journal,
    pub(super) outbox: Outbox,
    /// Until the end, only `read`, `remote` and `error` are kept up. `read` is the next frame's number.
    pub(super) counts: FrameCounts,
    /// Present if the recording has parts.
    pub(super) overlap: Option<Overlap>,
    /// The frames that parts had in common. They are not in `counts`.
    pub(super) repeated: FrameCounts,
    /// The earliest and the latest time so far.
    pub(super) span: Option<(i64, i64)>,
}

impl<'a> Decoder<'a> {
    /// A decoder at the start of a recording.
    pub fn new(setup: &'a Setup) -> Self {
        let sources = setup.sources.iter().enumerate();
        let devices = sources.filter_map(|(index, source)| DeviceState::new(index, source, &setup.options));
        Self {
            setup,
            router: Router::default(),
            reassemblers: HashMap::default(),
            messages: Vec::new(),
            message_index: HashMap::default(),
            devices: devices.collect(),
            detector: Detector::new(setup),
            journal: Journal::default(),
            outbox: Outbox::default(),
            counts: FrameCounts::default(),
            overlap: None,
            repeated: FrameCounts::default(),
            span: None,
        }
    }
}
