//! The quick way through the usual records. Whatever it leaves, [`records`](super::records) takes.
//!
//! Apart from its time, ID and payload, a frame follows from a few bits of its record, which come in few
//! combinations. So each combination is read the general way once, and remembered. The records near the end of
//! a block always go the general way, so the tests of random layouts hold both ways to the same frames.

use canmill_frame::{Flags, Frame, MAX_CLASSIC_LEN, MAX_EXTENDED_ID, MAX_STANDARD_ID};

use super::bytes::PayloadForm;
use super::frame::{FrameLayout, KIND_BITS};
use super::groups::{Group, PayloadSource, RecordIds, Role};
use super::master::UsualMaster;
use super::number::{SHORT_RECORD, Window, Word};
use super::payloads::{LENGTH_LEN, PayloadGroup, split_payload};
use super::run::{BusChannels, Run};
use super::stream::DataStream;

/// The bits must lie within so many words.
const KEY_WORDS: usize = 3;
/// 2 to this power combinations are remembered.
const SLOT_BITS: u32 = 7;

/// A record's combination of bits, and last the room for its payload and whether its ID needs 29 bits.
type Key = [u64; KEY_WORDS + 1];

/// All of a frame that follows from a [`Key`].
#[derive(Clone, Copy)]
struct Shape {
    key: Key,
    channel: u8,
    flags: Flags,
    dlc: u8,
    len: u8,
}

/// No record has this key.
const UNUSED: Shape =
    Shape { key: [u64::MAX; KEY_WORDS + 1], channel: 0, flags: Flags::NONE, dlc: 0, len: 0 };

/// Where the bits of a group's records are.
struct Plan {
    len: usize,
    master: UsualMaster,
    id: Word,
    key: [Word; KEY_WORDS],
    /// The offset of the payload, if that is not in the record.
    offset: Word,
}

/// One group of frames whose records can take the tuned path.
pub(super) struct TunedGroup {
    plan: Plan,
    /// The shapes that its frames have had, by a hash of their keys. Empty until the first record.
    shapes: Vec<Shape>,
}

impl TunedGroup {
    /// `None` if the records are too long, or their members too scattered or unusual.
    pub fn new(layout: &FrameLayout, len: usize) -> Option<Self> {
        let mut bits: Window = [0; _];
        layout.mark_shape(bits[..SHORT_RECORD].get_mut(..len)?);
        let mut key = [Word::default(); KEY_WORDS];
        let mut words = key.iter_mut();
        while let Some(start) = bits.iter().position(|&byte| byte != 0) {
            let mask = u64::from_le_bytes(std::mem::take(bits[start..].first_chunk_mut()?));
            *words.next()? = Word { start: start as u8, shift: 0, mask };
        }
        let offset = match layout.payload {
            _ if layout.is_text => return None,
            PayloadForm::Numbers(_) => return None,
            PayloadForm::Fixed { .. } => Word::default(),
            PayloadForm::Elsewhere { offset, .. } => offset.as_word()?,
        };
        let id = layout.id.as_word().filter(|id| id.mask <= u32::MAX.into())?;
        Some(Self {
            plan: Plan { len, master: layout.master.as_ref()?.as_usual()?, id, key, offset },
            shapes: Vec::new(),
        })
    }
}

/// Adds the frames of consecutive records of one group.
struct Stretch<'a> {
    plan: &'a Plan,
    layout: &'a FrameLayout,
    shapes: &'a mut Vec<Shape>,
    channels: &'a mut BusChannels,
    run: &'a mut Run,
}

impl Stretch<'_> {
    /// Adds a record's frame, whose payload is among the first `room` of `bytes`. If it gives `None` it has not.
    #[inline(always)]
    fn add(&mut self, record: &Window, bytes: &[u8], room: usize) -> Option<()> {
        let time = self.plan.master.time(record)?;
        let id = self.plan.id.bits(record) as u32;
        let [first, second, third] = self.plan.key;
        let word = |word: Word| Word { shift: 0, ..word }.bits(record);
        let key =
            [word(first), word(second), word(third), (room as u64) << 1 | u64::from(id > MAX_STANDARD_ID)];
        let is_its = |shape: &&Shape| {
            let [a, b, c, d] = shape.key;
            (a ^ key[0]) | (b ^ key[1]) | (c ^ key[2]) | (d ^ key[3]) == 0
        };
        let shape = match self.shapes.get(slot_of(key)).filter(is_its) {
            Some(shape) => shape,
            None => learn(self.shapes, key, self.layout, record, room, self.channels)?,
        };
        let frame = Frame::new(time, shape.channel, id & MAX_EXTENDED_ID, shape.flags, shape.dlc);
        let len = usize::from(shape.len);
        match bytes.first_chunk() {
            Some(&word) if len <= MAX_CLASSIC_LEN => {
                self.run.batch.push_word(frame, u64::from_le_bytes(word), len)
            }
            _ => self.run.push(frame, &bytes[..len]),
        }
        Some(())
    }

    /// Calls `step` for each record of the group that `bytes` start with, until the run has this weight. It gets the
    /// record and the bytes after it, and returns those after all that it has taken. So does this.
    #[inline(always)]
    fn each_record<'b>(
        &mut self,
        mut bytes: &'b [u8],
        ids: &RecordIds,
        weight: usize,
        mut step: impl FnMut(&mut Self, &'b Window, &'b [u8]) -> Option<&'b [u8]>,
    ) -> &'b [u8] {
        let id_len = ids.len;
        let id_mask = ids.mask;
        let first_word = |bytes: &[u8]| bytes.first_chunk().map_or(0, |&word| u64::from_le_bytes(word));
        let record_id = first_word(bytes) & id_mask;
        // Zeros and erased bytes may be damage.
        while !matches!(first_word(bytes), 0 | u64::MAX)
            && first_word(bytes) & id_mask == record_id
            && self.run.weight() < weight
            && let Some(record) = bytes[id_len..].first_chunk()
            && let Some(rest) = step(self, record, &bytes[id_len + self.plan.len..])
        {
            bytes = rest;
        }
        bytes
    }
}

/// Reads a record the general way, and remembers its shape if it gives a frame.
#[cold]
#[inline(never)]
fn learn<'s>(
    shapes: &'s mut Vec<Shape>,
    key: Key,
    layout: &FrameLayout,
    record: &[u8],
    room: usize,
    channels: &mut BusChannels,
) -> Option<&'s Shape> {
    // With these bits set, the key does not tell whether the ID needs 29 bits.
    if layout.id.value(record) & u64::from(KIND_BITS) != 0 {
        return None;
    }
    let stated = layout.stated(record, 0).ok()?;
    let (frame, len) = channels.frame(&stated, room).ok()?;
    shapes.resize(1 << SLOT_BITS, UNUSED);
    let shape = &mut shapes[slot_of(key)];
    *shape = Shape { key, channel: frame.channel, flags: frame.flags, dlc: frame.dlc, len: len as u8 };
    Some(shape)
}

#[inline(always)]
fn slot_of(key: Key) -> usize {
    const SPREAD: u64 = 0x9E37_79B9_7F4A_7C15;
    let folded = key[0] ^ key[1].rotate_left(21) ^ key[2].rotate_left(42) ^ key[3].rotate_left(13);
    (folded.wrapping_mul(SPREAD) >> (u64::BITS - SLOT_BITS)) as usize
}

/// What the records of a data group are read with, and into.
pub(super) struct Walk<'a> {
    pub ids: &'a RecordIds,
    pub groups: &'a mut [Group],
    pub payload_streams: &'a [DataStream],
    pub payload_groups: &'a mut [PayloadGroup],
    pub channels: &'a mut BusChannels,
    pub run: &'a mut Run,
}

impl Walk<'_> {
    /// Adds the usual frames that `bytes` start with until the run has this weight. Returns their length.
    #[inline(never)]
    pub fn frames(mut self, bytes: &[u8], weight: usize) -> usize {
        let mut rest = bytes;
        while let Some(after) = self.stretch(rest, weight).filter(|after| after.len() < rest.len()) {
            rest = after;
        }
        bytes.len() - rest.len()
    }

    /// Adds the frames of the group whose record `bytes` start with, and returns the bytes after them.
    #[inline(always)]
    fn stretch<'b>(&mut self, bytes: &'b [u8], weight: usize) -> Option<&'b [u8]> {
        let ids = self.ids;
        let group = &mut self.groups[ids.group_of(bytes.get(..ids.len)?)?];
        let (Role::Frames(layout, source), Some(tuned)) = (&group.role, &mut group.tuned) else {
            return None;
        };
        let frames_before = self.run.batch.frames().len();
        let mut stretch = Stretch {
            plan: &tuned.plan,
            layout,
            shapes: &mut tuned.shapes,
            channels: self.channels,
            run: self.run,
        };
        let rest = match (&layout.payload, *source) {
            (&PayloadForm::Fixed { start, room }, _) => stretch.each_record(
                bytes,
                ids,
                weight,
                #[inline(always)]
                |stretch, record, rest| stretch.add(record, &record[start..], room).and(Some(rest)),
            ),
            (_, PayloadSource::Stream(index)) => {
                let stream = &self.payload_streams[index];
                stretch.each_record(
                    bytes,
                    ids,
                    weight,
                    #[inline(always)]
                    |stretch, record, rest| {
                        let (payload, room) = split_payload(stream.bytes(stretch.plan.offset.bits(record)))?;
                        stretch.add(record, payload, room).and(Some(rest))
                    },
                )
            }
            (_, PayloadSource::Group(index)) => {
                let payloads = &mut self.payload_groups[index];
                stretch.each_record(
                    bytes,
                    ids,
                    weight,
                    #[inline(always)]
                    |stretch, record, rest| {
                        let offset = stretch.plan.offset.bits(record);
                        if !payloads.expects(offset) {
                            let (payload, room) = payloads.as_usual_before(offset)?;
                            return stretch.add(record, payload, room).and(Some(rest));
                        }
                        let next = ids.after(payloads.record_id, rest)?;
                        let (payload, room) = split_payload(next)?;
                        stretch.add(record, payload, room)?;
                        payloads.add_expected(next, LENGTH_LEN + room);
                        Some(&payload[room..])
                    },
                )
            }
            (_, PayloadSource::None) => return None,
        };
        group.seen += (self.run.batch.frames().len() - frames_before) as u64;
        Some(rest)
    }
}
