//! The DUN-S2-15 inclinometer: new IDs are stored when acknowledged, and take effect at the next boot-up.

use canmill_layout::{CanId, Frame, Layout, Sender};

use super::{Context, Protocol, Verdict, stream_of};
use crate::events::Kind;
use crate::message::{Message, Stamp};

const RESET: u64 = 0x01;
const SET_INTERVAL_NOW: u64 = 0x03;
const SET_CYCLIC_NOW: u64 = 0x04;
/// The commands that set the five IDs, in the order of the layout's settings.
const SET_FIRST_ID: u64 = 0x23;
const SET_LAST_ID: u64 = 0x27;
const RESTORE_DEFAULTS: u64 = 0x40;
const BOOT_UP: u64 = 0xFF;

pub struct Inclinometer {
    /// Indices of frames.
    request: usize,
    command: usize,
    reply: usize,
    /// Indices of streams.
    polled: usize,
    cyclic: usize,
    /// The last command and the ID in it.
    asked: Option<(u64, Option<CanId>)>,
    /// The IDs in the EEPROM, while they differ from those in use.
    stored: Option<Vec<Option<CanId>>>,
    /// The first of the two boot-up messages.
    booting: Option<Stamp>,
}

impl Inclinometer {
    pub fn new(layout: &Layout) -> Option<Self> {
        Some(Self {
            request: layout.frame("request")?,
            command: layout.frame("command")?,
            reply: layout.frame("reply")?,
            polled: stream_of(layout, "response")?,
            cyclic: stream_of(layout, "cyclic")?,
            asked: None,
            stored: None,
            booting: None,
        })
    }

    fn acknowledge(&mut self, code: u64, frame: &Frame, message: &Message, context: &mut Context) {
        let asked = self.asked.take().filter(|(asked, _)| *asked == code);
        if ["command_error", "eeprom_error"].iter().any(|flag| frame.get(flag, message.payload) != Some(0)) {
            return;
        }
        let mut ids = self.stored.clone().unwrap_or_else(|| context.ids.current.clone());
        match (code, asked) {
            (SET_INTERVAL_NOW | SET_CYCLIC_NOW, _) => return context.streams[self.cyclic].retime(),
            (SET_FIRST_ID..=SET_LAST_ID, Some((_, Some(id)))) => {
                ids[(code - SET_FIRST_ID) as usize] = Some(id)
            }
            (SET_FIRST_ID..=SET_LAST_ID, _) => {
                return context.notes.warn("it acknowledges a new ID, but the log does not show which");
            }
            (RESTORE_DEFAULTS, _) => {
                ids = context.layout.ids.iter().map(|setting| setting.factory(None)).collect()
            }
            _ => return,
        }
        // The boot-up messages come on the new IDs already.
        context.ids.expect(context.layout, &ids);
        self.stored = Some(ids);
    }

    fn boot(&mut self, at: Stamp, context: &mut Context) {
        context.notes.event(at, Kind::Reset, "boot-up".into());
        context.streams[self.cyclic].retime();
        self.asked = None;
        let Some(ids) = self.stored.take() else { return };
        for ((setting, old), new) in context.layout.ids.iter().zip(&context.ids.current).zip(&ids) {
            if let Some((old, new)) = old.zip(*new).filter(|(old, new)| old != new) {
                context.notes.event(at, Kind::IdChanged, format!("{}: {old} to {new}", setting.name));
            }
        }
        context.ids.set(context.layout, ids);
    }
}

impl Protocol for Inclinometer {
    fn see(&mut self, index: usize, message: &Message, context: &mut Context) -> Verdict {
        let frame = &context.layout.frames[index];
        let code = frame.get("command", message.payload);
        let from_sensor = frame.sender == Sender::Device;
        if from_sensor && code == Some(BOOT_UP) {
            let first = self
                .booting
                .take()
                .filter(|first| message.at.since(*first).is_none_or(|seconds| seconds < 1.0));
            if first.is_none() {
                self.booting = Some(message.at);
                self.boot(message.at, context);
            }
            return Verdict::Take;
        }
        if self.stored.is_some() && frame.id.resolve(&context.ids.current) != Some(message.id) {
            // On a new ID with no boot-up seen. After a reset command, the log has only missed it.
            if !from_sensor || self.asked.is_none_or(|(code, _)| code != RESET) {
                return Verdict::Decline;
            }
            self.boot(message.at, context);
        }
        if from_sensor {
            self.booting = None;
        }
        match code {
            Some(_) if index == self.request => context.streams[self.polled].request(),
            Some(code) if index == self.command => {
                let get = |name| frame.get(name, message.payload);
                let id = get("can_id").zip(get("can_id_extended"));
                self.asked =
                    Some((code, id.and_then(|(number, extended)| CanId::new(number as u32, extended == 1))));
            }
            Some(code) if index == self.reply => self.acknowledge(code, frame, message, context),
            _ => {}
        }
        Verdict::Take
    }
}
