//! The DUN-S2-15 inclinometer: new IDs are stored when acknowledged, and take effect at the next boot-up.

use canmill_layout::{CanId, FrameId, FrameLayout, Layout, Sender};

use crate::events::EventKind;
use crate::message::{Message, Stamp};
use crate::pace::BATCH;
use crate::protocol::{Context, Protocol, Verdict, is_listed, stream_of};

const RESET: u64 = 0x01;
const SET_INTERVAL_NOW: u64 = 0x03;
const SET_CYCLIC_NOW: u64 = 0x04;
/// The commands that read and set the five IDs, in the order of the layout's settings.
const READ_FIRST_ID: u64 = 0x13;
const READ_LAST_ID: u64 = 0x17;
const SET_FIRST_ID: u64 = 0x23;
const SET_LAST_ID: u64 = 0x27;
const RESTORE_DEFAULTS: u64 = 0x40;
const BOOT_UP: u64 = 0xFF;

/// The messages of one boot-up are less than this far apart, in seconds and in other frames of the sensor.
const BOOT_SECONDS: f64 = 1.0;
const MAX_OVERTAKING: u32 = 2;

pub struct Inclinometer {
    /// Indices of frames.
    request: usize,
    command: usize,
    reply: usize,
    /// Indices of streams.
    polled: usize,
    cyclic: usize,
    /// Each stream's frame and index. A frame's last stream takes its boot-up messages.
    boot_ups: Vec<(usize, usize)>,
    /// The last command and the ID in it.
    asked: Option<(u64, Option<CanId>)>,
    /// The code and place of an acknowledgement whose command the log has not shown.
    unasked: Option<(u64, Stamp)>,
    /// The IDs in the EEPROM, while they differ from those in use.
    stored: Option<Vec<Option<CanId>>>,
    /// For each ID: the one that a command has set since the last boot-up, acknowledged or not.
    set: Vec<Option<CanId>>,
    /// For each ID: another that a reply has read back, though no such command shows where it came from.
    /// It may be in use already, so the first frame on it moves the sensor there.
    read_back: Vec<Option<CanId>>,
    /// The first boot-up message, and how many other frames the sensor has sent since.
    booting: Option<(Stamp, u32)>,
    /// The host has told it to restart, and no boot-up has followed yet.
    reset_ordered: bool,
}

impl Inclinometer {
    pub fn new(layout: &Layout) -> Option<Self> {
        let streams = layout.tables.iter().flat_map(|table| &table.rows).map(|row| row.parts[0].frame);
        (layout.ids.len() as u64 > SET_LAST_ID - SET_FIRST_ID).then_some(())?;
        Some(Self {
            request: layout.frame("request")?,
            command: layout.frame("command")?,
            reply: layout.frame("reply")?,
            polled: stream_of(layout, "response")?,
            cyclic: stream_of(layout, "cyclic")?,
            boot_ups: streams.zip(0..).collect(),
            asked: None,
            unasked: None,
            stored: None,
            set: vec![None; layout.ids.len()],
            read_back: vec![None; layout.ids.len()],
            booting: None,
            reset_ordered: false,
        })
    }

    fn store(&mut self, change: impl FnOnce(&mut Vec<Option<CanId>>), context: &mut Context) {
        change(self.stored.get_or_insert_with(|| context.ids.current.clone()));
        self.listen(context);
    }

    /// The boot-up messages come on the new IDs already.
    fn listen(&self, context: &mut Context) {
        let stored = self.stored.as_ref().unwrap_or(&context.ids.current);
        let ids: Vec<_> =
            self.read_back.iter().zip(stored).map(|(read_back, stored)| read_back.or(*stored)).collect();
        context.ids.expect(context.layout, &ids);
    }

    fn ask(&mut self, code: u64, at: Stamp, id: Option<CanId>, context: &mut Context) {
        self.asked = Some((code, id));
        match code {
            RESET => {
                self.booting = None;
                self.reset_ordered = true;
            }
            SET_FIRST_ID..=SET_LAST_ID => {
                let setting = (code - SET_FIRST_ID) as usize;
                self.set[setting] = id;
                self.read_back[setting] = None;
            }
            _ => {}
        }
        // The log has the acknowledgement ahead of its command.
        let is_answer =
            |(own, when): &mut (u64, Stamp)| *own == code && at.since(*when).is_none_or(|late| late <= BATCH);
        if self.unasked.take_if(is_answer).is_some() {
            self.acknowledge(code, at, context);
        }
    }

    fn reply(&mut self, code: u64, frame: &FrameLayout, message: &Message, context: &mut Context) {
        if let Some(id) = id_in(frame, message).filter(|_| (READ_FIRST_ID..=READ_LAST_ID).contains(&code)) {
            let setting = (code - READ_FIRST_ID) as usize;
            if self.set[setting] == Some(id) {
                self.store(|ids| ids[setting] = Some(id), context);
            } else if self.set[setting].is_none() {
                self.read_back[setting] = Some(id).filter(|id| context.ids.current[setting] != Some(*id));
                self.listen(context);
            }
        } else if !reports_error(frame, message) {
            self.acknowledge(code, message.at, context);
        }
    }

    fn acknowledge(&mut self, code: u64, at: Stamp, context: &mut Context) {
        match (code, self.asked.filter(|(asked, _)| *asked == code)) {
            (SET_INTERVAL_NOW | SET_CYCLIC_NOW, _) => context.streams[self.cyclic].retime(),
            (SET_FIRST_ID..=SET_LAST_ID, Some((_, Some(id)))) => {
                self.store(|ids| ids[(code - SET_FIRST_ID) as usize] = Some(id), context);
            }
            (SET_FIRST_ID..=SET_LAST_ID, _) if self.stored_by(code, context) => {}
            (SET_FIRST_ID..=SET_LAST_ID, _) => {
                self.warn_of_unasked(context);
                self.unasked = Some((code, at));
            }
            (RESTORE_DEFAULTS, _) => {
                let defaults = context.layout.ids.iter().map(|setting| setting.factory(None)).collect();
                self.store(|ids| *ids = defaults, context);
            }
            _ => {}
        }
    }

    /// Whether a command with this code has stored a new ID, so that another acknowledgement is a repeat.
    fn stored_by(&self, code: u64, context: &Context) -> bool {
        let setting = (code - SET_FIRST_ID) as usize;
        self.unasked.is_some_and(|(own, _)| own == code)
            || self.stored.as_ref().is_some_and(|ids| ids[setting] != context.ids.current[setting])
    }

    fn warn_of_unasked(&mut self, context: &mut Context) {
        if self.unasked.take().is_some() {
            context.notes.warn("it acknowledges a new ID, but the log does not show which");
        }
    }

    /// The sensor sends its boot-up message twice, and the log may repeat either.
    fn boot_up(&mut self, frame: usize, at: Stamp, context: &mut Context) {
        let is_same_boot = |(first, others): (Stamp, u32)| {
            others <= MAX_OVERTAKING && at.since(first).is_none_or(|seconds| seconds < BOOT_SECONDS)
        };
        if self.booting.is_some_and(is_same_boot) {
            return;
        }
        self.booting = Some((at, 0));
        self.boot(at, context);
        if let Some(&(_, stream)) = self.boot_ups.iter().rfind(|(own, _)| *own == frame) {
            context.streams[stream].call_for_twin();
        }
    }

    fn boot(&mut self, at: Stamp, context: &mut Context) {
        context.notes.event(at, EventKind::Reset, "boot-up".into());
        context.streams[self.cyclic].retime();
        self.asked = None;
        self.reset_ordered = false;
        self.set.fill(None);
        if let Some(ids) = self.stored.take() {
            change_ids(ids, at, context);
            self.listen(context);
        }
    }

    /// Moves the sensor to an ID that was read back, once a listed code comes on it.
    fn follow_read_back(&mut self, frame: &FrameLayout, message: &Message, context: &mut Context) {
        let FrameId::Setting { index, .. } = frame.id else { return };
        if self.read_back[index] == Some(message.id) && is_listed(frame, message.payload) {
            let mut ids = context.ids.current.clone();
            ids[index] = self.read_back[index].take();
            if let Some(stored) = &mut self.stored {
                stored[index] = ids[index];
            }
            change_ids(ids, message.at, context);
            self.listen(context);
        }
    }
}

fn change_ids(ids: Vec<Option<CanId>>, at: Stamp, context: &mut Context) {
    for ((setting, old), new) in context.layout.ids.iter().zip(&context.ids.current).zip(&ids) {
        if let Some((old, new)) = old.zip(*new).filter(|(old, new)| old != new) {
            context.notes.event(at, EventKind::IdChanged, format!("{}: {old} to {new}", setting.name));
        }
    }
    context.ids.set(context.layout, ids);
}

fn reports_error(frame: &FrameLayout, message: &Message) -> bool {
    ["command_error", "eeprom_error"].iter().any(|flag| frame.get(flag, message.payload) != Some(0))
}

/// The ID that a command sets or a reply reads.
fn id_in(frame: &FrameLayout, message: &Message) -> Option<CanId> {
    let get = |name| frame.get(name, message.payload);
    CanId::new(get("can_id")? as u32, get("can_id_extended")? == 1)
}

impl Protocol for Inclinometer {
    fn see(&mut self, index: usize, message: &Message, context: &mut Context) -> Verdict {
        let frame = &context.layout.frames[index];
        let code = frame.get("command", message.payload);
        let from_sensor = frame.sender == Sender::Device;
        self.follow_read_back(frame, message, context);
        if from_sensor && code == Some(BOOT_UP) {
            self.boot_up(index, message.at, context);
            return Verdict::Take;
        }
        if frame.id.resolve(&context.ids.current) != Some(message.id) {
            // On a new ID with no boot-up seen. After a reset command, the log has only missed it.
            let was_reset = self.stored.is_some() && self.reset_ordered;
            if !from_sensor || !was_reset {
                return Verdict::Decline;
            }
            self.boot(message.at, context);
        }
        if let Some((_, others)) = self.booting.as_mut().filter(|_| from_sensor) {
            *others = others.saturating_add(1);
        }
        match code {
            Some(_) if index == self.request => context.request(self.polled, message.at),
            Some(code) if index == self.command => self.ask(code, message.at, id_in(frame, message), context),
            Some(code) if index == self.reply => self.reply(code, frame, message, context),
            _ => {}
        }
        Verdict::Take
    }

    fn finish(&mut self, context: &mut Context) {
        self.warn_of_unasked(context);
    }
}
