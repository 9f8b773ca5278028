//! The optical sensors: whether the frames are those of one sensor of the model that was named, and the LF
//! and SF control frame, which tells a triggered pause from a gap and a reset from a wrap.

use canmill_layout::{Feed, FrameLayout, Layout};

use super::model::{H_CE, HS_CE, L, LF, S, SF};
use crate::family::Model;
use crate::field::Field;
use crate::message::{CLASSIC_BYTES, Message, word};
use crate::protocol::{Context, Protocol, Verdict};
use crate::queue::Queued;

const SEND_DATA: u64 = 0x00;
const RESET: u64 = 0xAA;

/// The models whose first frame says who they are. All say it in the same bytes.
static IDENTIFIED: [&Model; 4] = [&L, &S, &HS_CE, &H_CE];
/// The stream of the table `samples`, and the part of its rows that opens a cycle.
const SAMPLES: usize = 0;
const FIRST_PART: usize = 0;
/// The length of an LF's or SF's frames. An ID frame is shorter, unless it is padded.
const FULL_LENGTH: usize = 8;
/// So many frames in a row show what fewer could show by chance, or by an echo.
const IN_A_ROW: u32 = 4;
/// One sensor's clock stays within so many ticks of its last reading, unless frames are lost or it restarts.
const NEARBY_TICKS: u16 = 256;

/// The first frame of a cycle, read in both ways that the models have.
#[derive(Clone, Copy)]
struct Opening {
    /// Its number in the recording.
    seq: u64,
    /// Its first bytes, and how many of them it has.
    head: [u8; CLASSIC_BYTES],
    len: u8,
    /// As an ID frame.
    serial_number: u64,
    sensor_type: u64,
    /// As an LF's or SF's.
    clock: u16,
}

impl Opening {
    fn has_identity_of(&self, other: &Self) -> bool {
        self.serial_number == other.serial_number && self.sensor_type == other.sensor_type
    }

    fn is_clock_near(&self, other: &Self) -> bool {
        self.clock.wrapping_sub(other.clock).min(other.clock.wrapping_sub(self.clock)) <= NEARBY_TICKS
    }
}

/// A signal of a model's first frame.
struct OpeningSignal {
    layout: &'static Layout,
    field: Field,
}

impl OpeningSignal {
    fn new(model: &'static Model, name: &str) -> Option<Self> {
        let layout = model.layout();
        let feed = Feed { kind: 0, part: FIRST_PART, frame: 0, signal: layout.frames[0].signal(name)? };
        Some(Self { layout, field: Field::new(layout, feed) })
    }

    #[inline(always)]
    fn read(&self, head: &[u8; CLASSIC_BYTES], len: u8) -> Option<u64> {
        self.field.read(self.layout, *head, len, || &head[..usize::from(len)])
    }
}

/// Openings in a row that each relate to the one before in some way.
#[derive(Default)]
struct Streak {
    count: u32,
    /// The number of the opening before the first.
    since: u64,
}

impl Streak {
    fn extend(&mut self, continues: bool, last: &Opening) {
        if self.count == 0 {
            self.since = last.seq;
        }
        self.count = if continues { self.count.saturating_add(1) } else { 0 };
    }
}

/// How the log contradicts the layout.
#[derive(Clone, Copy, PartialEq)]
enum Contradiction {
    /// The ID frames name a type of another model.
    OtherType,
    /// There are no ID frames, but an LF's or SF's.
    NoIdFrames,
    /// Two sensors share the IDs. That holds to the end, since their frames cannot be told apart.
    TwoSensors,
}

pub struct OpticalSensor {
    control: Option<usize>,
    /// The frame that opens a cycle, and whether the layout has it as an ID frame.
    first: usize,
    has_id_frame: bool,
    /// The signals of an opening as an ID frame, and as an LF's.
    serial_number: OpeningSignal,
    sensor_type: OpeningSignal,
    clock: OpeningSignal,
    /// The last opening, and the last one before it that seemed to be another sensor's.
    last: Option<Opening>,
    other: Option<Opening>,
    same_identity: Streak,
    running_clock: Streak,
    two_clocks: Streak,
    contradiction: Option<Contradiction>,
    /// A frame other than an opening or a control frame has come.
    has_later_frames: bool,
}

/// The model and the name of a type number.
fn model_of(sensor_type: u64) -> Option<(&'static str, &'static str)> {
    IDENTIFIED
        .into_iter()
        .find_map(|model| Some((model.name, type_name(&model.layout().frames[0], sensor_type)?)))
}

fn type_name(frame: &FrameLayout, sensor_type: u64) -> Option<&str> {
    frame.signals[frame.signal("sensor_type")?].label(sensor_type)
}

impl OpticalSensor {
    pub fn new(layout: &Layout) -> Option<Self> {
        let first = layout.tables.first()?.rows[0].parts[FIRST_PART].frame;
        Some(Self {
            control: layout.frame("control"),
            first,
            has_id_frame: layout.frames[first].signal("sensor_type").is_some(),
            serial_number: OpeningSignal::new(IDENTIFIED[0], "serial_number")?,
            sensor_type: OpeningSignal::new(IDENTIFIED[0], "sensor_type")?,
            clock: OpeningSignal::new(&LF, "sensor_time_raw_s")?,
            last: None,
            other: None,
            same_identity: Streak::default(),
            running_clock: Streak::default(),
            two_clocks: Streak::default(),
            contradiction: None,
            has_later_frames: false,
        })
    }

    /// Reads the frame with the number `seq`, whose payload is the first `len` bytes of `head`.
    #[inline(always)]
    fn read(&self, seq: u64, head: &[u8; CLASSIC_BYTES], len: u8) -> Option<Opening> {
        // An ID frame is the same in every cycle.
        if let Some(last) = self.last.filter(|last| last.head == *head && last.len == len) {
            return Some(Opening { seq, ..last });
        }
        Some(Opening {
            seq,
            head: *head,
            len,
            serial_number: self.serial_number.read(head, len)?,
            sensor_type: self.sensor_type.read(head, len)?,
            clock: self.clock.read(head, len)? as u16,
        })
    }

    /// The short cut for [`OpticalSensor::check`], while the log does not contradict the layout: takes an
    /// opening that goes on as the last ones did.
    #[inline(always)]
    fn go_on(&mut self, now: Opening, is_full_length: bool) -> bool {
        let Some(last) = self.last else { return false };
        let is_same = now.has_identity_of(&last);
        if self.has_id_frame {
            if !is_same || self.same_identity.count < IN_A_ROW {
                return false;
            }
        } else {
            if is_same || !is_full_length || !now.is_clock_near(&last) {
                return false;
            }
            self.running_clock.extend(true, &last);
        }
        self.same_identity.extend(is_same, &last);
        self.last = Some(now);
        true
    }

    /// Checks an opening. Returns a contradiction that it shows: the first frame concerned, and the warning.
    fn check(&mut self, message: &Message, layout: &Layout) -> Option<(Contradiction, u64, String)> {
        let len = message.payload.len().min(CLASSIC_BYTES) as u8;
        let now = self.read(message.at.seq, &word(message.payload).to_le_bytes(), len)?;
        let last = self.last.replace(now)?;
        let is_same = now.has_identity_of(&last);
        self.same_identity.extend(is_same, &last);
        if let Some(evidence) = self.takes_turns(&now, &last) {
            let warning = format!(
                "{evidence} take turns on one ID, so two sensors share it and the values are null; give each sensor its own ID"
            );
            return Some((Contradiction::TwoSensors, 0, warning));
        }
        let is_full_length = message.payload.len() >= FULL_LENGTH;
        if !is_same {
            self.running_clock.extend(is_full_length && now.is_clock_near(&last), &last);
            let warning = "its ID frames hold a running clock, so its values are null; try the model correvit-lf or correvit-sf";
            let is_clock = self.has_id_frame && self.running_clock.count == IN_A_ROW;
            if !self.has_id_frame && self.running_clock.count == IN_A_ROW {
                self.recover();
            }
            return is_clock.then(|| (Contradiction::NoIdFrames, self.running_clock.since, warning.into()));
        }
        // An LF's frame is the same twice only by an echo.
        if self.same_identity.count != if is_full_length { IN_A_ROW } else { 1 } {
            return None;
        }
        let is_own = type_name(&layout.frames[self.first], now.sensor_type).is_some();
        let Some((model, name)) = model_of(now.sensor_type).filter(|_| !is_own) else {
            self.recover();
            return None;
        };
        let warning = format!(
            "the ID frames at {} are those of an {name}, so its values are null; use the model {model}",
            message.id
        );
        Some((Contradiction::OtherType, self.same_identity.since, warning))
    }

    /// The frames fit the layout again, as after a change of sensors.
    fn recover(&mut self) {
        self.contradiction = self.contradiction.filter(|now| *now == Contradiction::TwoSensors);
    }

    /// What takes turns, if an opening shows that two sensors do. A sensor that is exchanged does not return.
    fn takes_turns(&mut self, now: &Opening, last: &Opening) -> Option<String> {
        let is_same_sensor = |other: &Opening| match self.has_id_frame {
            true => now.serial_number == other.serial_number,
            false => now.is_clock_near(other),
        };
        if is_same_sensor(last) {
            return None;
        }
        let returns = self.other.replace(*last).is_some_and(|other| is_same_sensor(&other));
        self.two_clocks.extend(returns, last);
        match self.has_id_frame {
            true => {
                returns.then(|| format!("serial numbers {} and {}", now.serial_number, last.serial_number))
            }
            false => (self.two_clocks.count >= IN_A_ROW).then(|| "two clocks".into()),
        }
    }
}

impl Protocol for OpticalSensor {
    fn see(&mut self, frame: usize, message: &Message, context: &mut Context) -> Verdict {
        if Some(frame) == self.control {
            match context.layout.frames[frame].get("command", message.payload) {
                Some(SEND_DATA) => context.request(SAMPLES, message.at),
                Some(RESET) => context.streams[SAMPLES].reset_ordered(),
                _ => {}
            }
            return Verdict::Take;
        }
        self.has_later_frames |= frame != self.first;
        let mut since = message.at.seq;
        if frame == self.first
            && self.contradiction != Some(Contradiction::TwoSensors)
            && let Some((contradiction, first, warning)) = self.check(message, context.layout)
        {
            context.notes.warn(&warning);
            self.contradiction = Some(contradiction);
            // The log may begin in mid-cycle, with the frames that follow an opening.
            since = if context.place < u64::from(6 * IN_A_ROW) { 0 } else { first };
        }
        let Some(contradiction) = self.contradiction else { return Verdict::Take };
        // An ID frame is true whoever sent it, but an H-CE's layout also reads a height from it.
        let reads_height = context.layout.frames.len() == 1 && contradiction == Contradiction::OtherType;
        let is_true = self.has_id_frame && contradiction != Contradiction::NoIdFrames && !reads_height;
        Verdict::Withhold { since, except: is_true.then_some(FIRST_PART) }
    }

    fn pass(&mut self, frames: &[Queued]) -> usize {
        if self.contradiction.is_some() {
            return 0;
        }
        for (passed, frame) in frames.iter().enumerate() {
            let index = frame.frame();
            if !frame.is_classic() || Some(index) == self.control {
                return passed;
            }
            if index != self.first {
                self.has_later_frames = true;
                continue;
            }
            let opening = self.read(frame.at.seq, &frame.bytes, frame.len());
            if !opening.is_some_and(|now| self.go_on(now, usize::from(frame.len()) >= FULL_LENGTH)) {
                return passed;
            }
        }
        frames.len()
    }

    /// An LF and an SF send the same first frame, and differ in the ID of the second.
    fn finish(&mut self, context: &mut Context) {
        let is_running = self.running_clock.count >= IN_A_ROW && self.contradiction.is_none();
        if !self.has_id_frame && is_running && !self.has_later_frames {
            let other = if context.layout.model == LF.name { SF.name } else { LF.name };
            context.notes.warn(&format!(
                "its second frame never comes, so the distance is null; try the model {other}"
            ));
        }
    }
}
