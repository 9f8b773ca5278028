//! What the decoder knows of a recording so far.

use super::devices::OpenCheckpoints;
use super::overlap::Overlap;
use super::plain::Ways;
use crate::detector::Detector;
use crate::device::DeviceState;
use crate::events::Journal;
use crate::message_table::MessageTables;
use crate::outcome::FrameCounts;
use crate::reassembly::{Outlets, Reassembly};
use crate::router::Router;
use crate::setup::Setup;
use crate::table::Outbox;

/// Decodes one recording, which may come in several logs.
pub struct Decoder<'a> {
    pub(super) setup: &'a Setup,
    pub(super) router: Router,
    /// Of the tuned path. Whatever changes the route of an ID clears it.
    pub(super) ways: Option<Ways>,
    pub(super) reassembly: Reassembly,
    pub(super) messages: MessageTables,
    /// The given devices in their order, and then the detected ones. None is ever removed.
    pub(super) devices: Vec<DeviceState>,
    pub(super) open_checkpoints: OpenCheckpoints,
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
            ways: None,
            reassembly: Reassembly::new(setup),
            messages: MessageTables::default(),
            devices: devices.collect(),
            open_checkpoints: OpenCheckpoints::new(),
            detector: Detector::new(setup),
            journal: Journal::default(),
            outbox: Outbox::default(),
            counts: FrameCounts::default(),
            overlap: None,
            repeated: FrameCounts::default(),
            span: None,
        }
    }

    /// The reassembly, and the parts of the decoder that it writes to.
    pub(super) fn reassembly(&mut self) -> (&mut Reassembly, Outlets<'_>) {
        let outlets = Outlets {
            setup: self.setup,
            channels: &self.outbox.channels,
            messages: &mut self.messages,
            journal: &mut self.journal,
        };
        (&mut self.reassembly, outlets)
    }
}
