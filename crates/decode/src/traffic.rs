//! The held frames, and the questions that detection asks of them.

use canmill_layout::{CanId, FrameLayout, Layout};

use crate::held::Held;
use crate::pace::BATCH;
use crate::router::Router;

/// Only the latest frames of an ID are judged, so that a search costs the same however many are held.
const JUDGED: usize = 256;
/// The newest data frame is looked for among so many, since remote frames may follow it.
const NEWEST: usize = 4;
/// An answer comes within so many seconds of its request.
const ANSWER_TIME: f64 = 1.0;

/// A device that seems to be there.
pub struct Finding {
    pub model: &'static Layout,
    pub settings: Vec<(String, String)>,
    pub evidence: String,
    /// If not, it is only worth a hint.
    pub sure: bool,
    pub channel: u8,
    /// The number in the recording of the first frame that is held of it.
    pub first_seq: u64,
}

impl Finding {
    /// The device that decodes it under a name, as `[NAME=]MODEL[,key=value...]`.
    pub fn device(&self, name: &str, channel: &str) -> String {
        let model = &self.model.model;
        let name = if name == model { String::new() } else { format!("{name}=") };
        let settings: String = self.settings.iter().map(|(key, value)| format!(",{key}={value}")).collect();
        format!("{name}{model}{settings},channel={channel}")
    }
}

/// The unclaimed traffic of one channel, seen from one ID.
pub struct Traffic<'a> {
    pub router: &'a Router,
    pub channel: u8,
    pub id: CanId,
}

impl<'a> Traffic<'a> {
    fn held(&self, id: Option<CanId>) -> &'a [Held] {
        id.and_then(|id| self.router.find(self.channel, id)).map_or(&[], |slot| &self.router.slots[slot].held)
    }

    /// The newest data frame of the ID itself: the cheap first test of every family.
    pub fn latest(&self) -> Option<&'a [u8]> {
        self.held(Some(self.id)).iter().rev().take(NEWEST).find(|held| !held.remote).map(Held::payload)
    }

    /// The latest frames of an ID, read as the frame of this name.
    pub fn read(&self, model: &'static Layout, frame: &str, id: Option<CanId>) -> Option<Series<'a>> {
        Some(Series::new(&model.frames[model.frame(frame)?], self.held(id), JUDGED))
    }

    /// The same for a model whose only ID setting has the value `base`.
    pub fn at(&self, model: &'static Layout, frame: &str, base: CanId) -> Option<Series<'a>> {
        self.read(model, frame, model.frames[model.frame(frame)?].id.resolve(&[Some(base)]))
    }

    /// The same at the factory IDs.
    pub fn factory(&self, model: &'static Layout, frame: &str) -> Option<Series<'a>> {
        let ids: Vec<_> = model.ids.iter().map(|setting| setting.factory(None)).collect();
        self.read(model, frame, model.frames[model.frame(frame)?].id.resolve(&ids))
    }

    pub fn finding(
        &self,
        model: &'static Layout,
        settings: &[(&str, String)],
        sure: bool,
        evidence: String,
    ) -> Option<Finding> {
        let settings = settings.iter().map(|(key, value)| ((*key).to_owned(), value.clone())).collect();
        let first_seq = self.held(Some(self.id)).first()?.at.seq;
        Some(Finding { model, settings, evidence, sure, channel: self.channel, first_seq })
    }
}

/// The settings that put a model at this base ID.
pub fn placed_at(base: CanId) -> Vec<(&'static str, String)> {
    let mut settings = vec![("id", format!("{:#X}", base.number()))];
    settings.extend(base.is_extended().then(|| ("extended", "true".to_owned())));
    settings
}

/// Those of some signs that were seen, as "a, b and c".
pub fn in_words(signs: &[(bool, &str)]) -> String {
    let seen: Vec<_> = signs.iter().filter(|(seen, _)| *seen).map(|(_, sign)| *sign).collect();
    match seen.split_last() {
        Some((last, others @ [_, ..])) => format!("{} and {last}", others.join(", ")),
        _ => seen.concat(),
    }
}

/// Whether at least nine in ten are true. A few frames may be cut or spoiled.
pub fn mostly(verdicts: impl IntoIterator<Item = bool>) -> bool {
    let (all, good) =
        verdicts.into_iter().fold((0, 0), |(all, good), verdict| (all + 1, good + usize::from(verdict)));
    10 * good >= 9 * all
}

/// The frames of one ID, on the assumption that they are one frame of a model.
pub struct Series<'a> {
    pub frame: &'static FrameLayout,
    /// All that is held of the ID, the latest of those, and the data frames among the latest.
    all: &'a [Held],
    held: &'a [Held],
    pub data: Vec<&'a Held>,
}

impl<'a> Series<'a> {
    fn new(frame: &'static FrameLayout, all: &'a [Held], latest: usize) -> Self {
        let held = &all[all.len().saturating_sub(latest)..];
        Self { frame, all, held, data: held.iter().filter(|held| !held.remote).collect() }
    }

    /// Without the frames that equal one of the two before, for a frame whose content has to change.
    pub fn without_repeats(&self) -> Self {
        let is_new = |i: &usize| {
            self.data[i.saturating_sub(2)..*i].iter().all(|held| held.payload() != self.data[*i].payload())
        };
        Self { data: (0..self.len()).filter(is_new).map(|i| self.data[i]).collect(), ..*self }
    }

    /// Without the frames that equal the one before and come with it.
    pub fn without_twins(&self) -> Self {
        let is_twin = |a: &Held, b: &Held| {
            a.payload() == b.payload() && b.at.since(a.at).is_none_or(|pause| pause <= BATCH)
        };
        Self { data: self.data.chunk_by(|a, b| is_twin(a, b)).map(|twins| twins[0]).collect(), ..*self }
    }

    /// With all that is held of the ID, where one frame that matters may lie far back.
    pub fn whole(self) -> Self {
        Self::new(self.frame, self.all, usize::MAX)
    }

    pub fn len(&self) -> usize {
        self.data.len()
    }

    pub fn get(&self, name: &str, held: &Held) -> Option<u64> {
        self.frame.get(name, held.payload())
    }

    pub fn physical(&self, name: &str, held: &Held) -> Option<f64> {
        Some(self.frame.signals[self.frame.signal(name)?].physical(self.get(name, held)?))
    }

    /// Whether a signal has a value that its value table lists.
    pub fn is_listed(&self, name: &str, held: &Held) -> bool {
        let signal = self.frame.signal(name).map(|signal| &self.frame.signals[signal]);
        signal.zip(self.get(name, held)).is_some_and(|(signal, raw)| signal.label(raw).is_some())
    }

    /// Whether a payload holds all its signals, and every other bit is 0 or every other byte is `filler`.
    /// Beyond the frame's length it may be padded with any one byte.
    pub fn is_tidy(&self, held: &Held, filler: u8) -> bool {
        let (payload, padding) = held.payload().split_at(held.payload().len().min(self.frame.length));
        let present = (0..self.frame.signals.len()).filter(|&signal| self.frame.selects(signal, payload));
        let used = present
            .flat_map(|signal| self.frame.signals[signal].positions())
            .fold(0u64, |used, bit| used | 1 << bit);
        let spare_is_right =
            |(byte, used): (&u8, u8)| if used == 0 { *byte == filler } else { byte & !used == 0 };
        !self.frame.is_short(payload)
            && padding.iter().all(|byte| *byte == padding[0])
            && payload.iter().zip(used.to_le_bytes()).all(spare_is_right)
    }

    /// Whether nearly all frames pass a test. An empty series does.
    pub fn mostly(&self, test: impl Fn(&Held) -> bool) -> bool {
        mostly(self.data.iter().map(|held| test(held)))
    }

    /// Whether every byte is 0, which fits any layout and so proves none.
    pub fn is_blank(&self) -> bool {
        self.data.iter().flat_map(|held| held.payload()).all(|byte| *byte == 0)
    }

    /// Consecutive data frames.
    pub fn pairs(&self) -> impl Iterator<Item = (&'a Held, &'a Held)> + '_ {
        self.data.windows(2).map(|pair| (pair[0], pair[1]))
    }

    /// How many data frames directly follow a remote frame, or are the echo of one that does.
    pub fn answers(&self) -> usize {
        let is_echo = |three: &&[Held]| {
            three[0].remote
                && !three[1].remote
                && !three[2].remote
                && three[1].payload() == three[2].payload()
        };
        self.held.windows(2).filter(|pair| pair[0].remote && !pair[1].remote).count()
            + self.held.windows(3).filter(is_echo).count()
    }

    /// The frame that another could be the answer to.
    pub fn request_for(&self, answer: &Held) -> Option<&'a Held> {
        self.just_before(answer, ANSWER_TIME)
    }

    /// The last frame before another, if it came within `seconds`.
    pub fn just_before(&self, other: &Held, seconds: f64) -> Option<&'a Held> {
        let before = self.data[..self.data.partition_point(|held| held.at.seq < other.at.seq)].last()?;
        other.at.since(before.at).is_none_or(|pause| pause.abs() <= seconds).then_some(before)
    }
}
