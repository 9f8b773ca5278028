//! Electrak HD actuators as a system. They all report on one ID, so they can only be judged by the round.

use canmill_layout::{Device, Repeats};

use super::echoes::{Controls, Doubled};
use super::faults::Faults;
use super::model::ROUND;
use super::rounds::{self, Cutter, Feedback, Round, Turns};
use super::system_table::{Answer, Motion};
use super::twins;
use crate::events::EventKind;
use crate::message::{Message, Stamp, seconds_between, word};
use crate::pace::BATCH;
use crate::protocol::{Context, Protocol, Verdict, stream_of};
use crate::queue::Queued;
use crate::statistics::mean;
use crate::stream::{Sifted, Signals};

/// A round that starts this long after the one before, in seconds, leaves room for a lost one.
const GAP: f64 = 0.18;
/// An actuator's delay within a round is averaged over so many rounds before and after.
const AVERAGED: usize = 16;
/// Delays that differ by more than this many times the log's noise are not of the same turn.
const SAME_TURN: f64 = 1.5;
/// Twins may be stray repeats if there is one in so many frames at most.
const STRAY_TWINS: usize = 4;

/// One way to cut a window's feedback into rounds.
struct Cut {
    /// The frames that are taken, as indices into the window, with their mended times and their payloads.
    frames: Vec<usize>,
    times: Vec<f64>,
    payloads: Vec<u64>,
    /// Where the log's clock was set back, and by how many seconds.
    steps: Vec<(usize, f64)>,
    rounds: Vec<Round>,
    /// How many rounds are final, and the cutter's state after them.
    judged: usize,
    cutter: Cutter,
}

impl Cut {
    fn feedback(&self) -> Feedback<'_> {
        Feedback { payloads: &self.payloads, times: &self.times }
    }

    /// The seconds of silence before a round, if there was room for a lost one.
    fn gap_before(&self, index: usize) -> Option<f64> {
        let round = &self.rounds[index];
        let first = round.frames.start;
        let silence = self.times[first] - self.times[first.checked_sub(1)?];
        let last_round = index.checked_sub(1).map(|before| &self.rounds[before]);
        let since_last = last_round.map_or(silence, |last| self.times[first] - self.times[last.frames.start]);
        (since_last >= GAP + round.noise / 2.0 && silence > ROUND).then_some(silence)
    }

    fn uneven_rounds(&self) -> usize {
        self.rounds.windows(2).filter(|pair| pair[0].frames.len() != pair[1].frames.len()).count()
    }
}

pub struct System {
    /// The indices of two frames in the layout.
    feedback: usize,
    control: usize,
    /// The index of the feedback's stream.
    stream: usize,
    motion: Motion,
    repeats: Repeats,
    faults: Faults,
    controls: Controls,
    cutter: Cutter,
    /// The first frame that is in no round yet, as its number in the recording.
    next_seq: u64,
    /// How many answered in the last round.
    answers: usize,
}

impl System {
    pub fn new(device: &Device) -> Option<Self> {
        let layout = &device.layout;
        let feedback = layout.frame("feedback")?;
        let frame = &layout.frames[feedback];
        Some(Self {
            feedback,
            control: layout.frame("control")?,
            stream: stream_of(layout, "feedback")?,
            motion: Motion::new(layout, feedback)?,
            repeats: device.repeats,
            faults: Faults::new(frame),
            controls: Controls::default(),
            cutter: Cutter::default(),
            next_seq: 0,
            answers: 0,
        })
    }

    /// Takes note of the layout's frame with this index.
    #[inline]
    fn note(&mut self, index: usize, at: Stamp, payload: u64) {
        if index == self.control {
            self.controls.see_control(at, payload);
        } else if index == self.feedback {
            self.controls.see_feedback(at);
        }
    }

    /// Cuts some of a window's frames into rounds. Those that start before frame `end` are final.
    fn cut(&self, signals: Signals, frames: Vec<usize>, end: usize) -> Option<Cut> {
        let window = signals.window;
        let time = |&frame: &usize| window.frames[frame].at.time;
        let first = frames.first().map_or(0, time);
        let mut times = vec![0.0; frames.len()];
        for (seconds, frame) in times.iter_mut().zip(&frames) {
            *seconds = seconds_between(first, time(frame))?;
        }
        let payloads: Vec<u64> =
            frames.iter().map(|&frame| u64::from_le_bytes(window.frames[frame].head)).collect();
        let start = frames.partition_point(|&frame| window.frames[frame].at.seq < self.next_seq);
        let turns = Turns::count(&times[start..]).map_or(1, |turns| turns.frames);
        let steps = rounds::mend(&mut times, turns);
        let mut cut =
            Cut { frames, times, payloads, steps, rounds: Vec::new(), judged: 0, cutter: self.cutter };
        let mut cutter = self.cutter;
        let mut next = start;
        while next < cut.frames.len() {
            let round = cutter.next(&cut.feedback(), next);
            if cut.frames[next] < end {
                cut.cutter = cutter;
                cut.judged += 1;
            }
            next = round.frames.end;
            cut.rounds.push(round);
        }
        Some(cut)
    }

    /// The rounds of the feedback `frames`, or of those without their twins if that makes them more even.
    fn best_cut(&self, signals: Signals, frames: &[usize], end: usize) -> Option<Cut> {
        let whole = self.cut(signals, frames.to_vec(), end)?;
        if self.repeats == Repeats::Keep {
            return Some(whole);
        }
        let mut twins = Vec::with_capacity(frames.len());
        for (i, pair) in (1..).zip(whole.payloads.windows(2)) {
            if pair[0] == pair[1]
                && signals.window.seconds(frames[i - 1], frames[i]).is_none_or(|pause| pause <= BATCH)
            {
                twins.push(i);
            }
        }
        let strays = twins::strays(&twins.iter().map(|&i| whole.times[i]).collect::<Vec<_>>());
        if strays.is_empty() || STRAY_TWINS * strays.len() > frames.len() {
            return Some(whole);
        }
        let mut strays = strays.iter().map(|&stray| frames[twins[stray]]).peekable();
        let single = frames.iter().copied().filter(|frame| strays.next_if_eq(frame).is_none()).collect();
        let single = self.cut(signals, single, end)?;
        Some(if single.uneven_rounds() < whole.uneven_rounds() { single } else { whole })
    }

    /// The repeats in each round.
    fn find_repeats(&self, feedback: &Feedback, rounds: &[Round], context: &mut Context) -> Vec<Vec<usize>> {
        let doubled = feedback.doubled(rounds, &self.controls, self.repeats);
        if doubled == Doubled::Perhaps {
            context.notes.warn(
                "its feedback comes in equal pairs, which are taken for two actuators; if the logger echoes \
                 every frame, set repeats=drop, and else repeats=keep",
            );
        }
        let fewest = feedback.fewest(rounds).unwrap_or(usize::MAX);
        let repeats = |round: &Round| match self.repeats {
            Repeats::Keep => Vec::new(),
            _ => feedback.repeats(round, doubled == Doubled::Yes, round.usual.min(fewest)),
        };
        rounds.iter().map(repeats).collect()
    }

    /// Sums up the rounds that are final. Returns their repeats, and the first frame after them.
    fn judge(&mut self, signals: Signals, cut: &Cut, context: &mut Context) -> Sifted {
        let window = signals.window;
        let Cut { frames, times, rounds, judged, .. } = cut;
        let at = |i: usize| window.frames[frames[i]].at;
        let repeats = self.find_repeats(&cut.feedback(), rounds, context);
        self.cutter = cut.cutter;
        let mut all_answers = Vec::with_capacity(frames.len());
        let mut spans = Vec::with_capacity(rounds.len());
        for (round, repeats) in rounds.iter().zip(&repeats) {
            let first = all_answers.len();
            let start = times[round.frames.start];
            for i in round.frames.clone().filter(|i| repeats.is_empty() || !repeats.contains(i)) {
                all_answers.push(Answer { frame: &window.frames[frames[i]], delay: times[i] - start });
            }
            spans.push(first..all_answers.len());
        }
        let answers: Vec<&[Answer]> = spans.into_iter().map(|span| &all_answers[span]).collect();

        let layout = &context.layout.frames[self.feedback];
        for (index, round) in rounds.iter().enumerate().take(*judged) {
            let own = answers[index];
            let start = at(round.frames.start);
            if let Some(pause) = cut.gap_before(index) {
                context.notes.event(start, EventKind::Gap, format!("no row of feedback for {pause:.3} s"));
            }
            let may_be_cut = round.is_cut || round.frames.end == times.len();
            if own.len() < self.answers && !may_be_cut {
                let detail = format!("{} of {} actuators answered", own.len(), self.answers);
                context.notes.event(start, EventKind::Incomplete, detail);
            }
            let frames = own.iter().map(|answer| (answer.frame.at, answer.payload()));
            self.faults.see_round(layout, frames, self.answers, context.notes);
            self.answers = own.len();
            let delay = |turn| usual_delay(&answers, index, turn, round.noise);
            context.add_row(start, self.motion.sum_up(context.layout, own, delay));
        }

        let start = rounds.first().map_or(frames.len(), |first| first.frames.start);
        let end = rounds[..*judged].last().map_or(start, |last| last.frames.end);
        for (frame, seconds) in cut.steps.iter().filter(|(frame, _)| (start..end).contains(frame)) {
            context.notes.event(
                at(*frame),
                EventKind::ClockStep,
                format!("the log's clock was set back by {seconds:.3} s"),
            );
        }
        let repeats = repeats[..*judged].iter().flatten().map(|&i| frames[i]).collect();
        Sifted { repeats, end: frames.get(end).copied().unwrap_or(window.len()) }
    }
}

/// The seconds from a round's first answer to another. The log's times are noisy, while each actuator keeps
/// its turn, so this is the mean over the rounds around.
fn usual_delay(rounds: &[&[Answer]], index: usize, turn: usize, noise: f64) -> f64 {
    let own = rounds[index];
    let around = &rounds[index.saturating_sub(AVERAGED)..rounds.len().min(index + AVERAGED + 1)];
    let delays = around.iter().filter(|other| other.len() == own.len()).map(|other| other[turn].delay);
    mean(delays.filter(|delay| (delay - own[turn].delay).abs() <= SAME_TURN * noise))
        .unwrap_or(own[turn].delay)
}

impl Protocol for System {
    fn see(&mut self, index: usize, message: &Message, _: &mut Context) -> Verdict {
        self.note(index, message.at, word(message.payload));
        Verdict::Take
    }

    fn pass(&mut self, frames: &[Queued]) -> usize {
        for (passed, frame) in frames.iter().enumerate() {
            if !frame.is_classic() {
                return passed;
            }
            self.note(frame.frame(), frame.at, u64::from_le_bytes(frame.bytes));
        }
        frames.len()
    }

    fn sift(&mut self, stream: usize, signals: Signals, end: usize, context: &mut Context) -> Option<Sifted> {
        if stream != self.stream {
            return None;
        }
        let window = signals.window;
        let mut frames: Vec<usize> = (0..window.len()).collect();
        if signals.window.has_request() {
            frames.retain(|&frame| !signals.is_request(frame));
        }
        let sifted = match self.best_cut(signals, &frames, end) {
            Some(cut) => {
                let mut sifted = self.judge(signals, &cut, context);
                if cut.frames.len() < frames.len() {
                    let mut taken = cut.frames.iter().peekable();
                    sifted.repeats.extend(frames.iter().filter(|frame| taken.next_if_eq(frame).is_none()));
                }
                sifted.repeats.sort_unstable();
                sifted
            }
            None => {
                context.notes.warn(
                    "without times there are no rounds, so `system` is empty and no fault is seen to clear",
                );
                for &frame in frames.iter().filter(|&&frame| frame < end && !window.frames[frame].done) {
                    let layout = &context.layout.frames[self.feedback];
                    self.faults.see(layout, window.frames[frame].at, window.payload(frame), context.notes);
                }
                Sifted { repeats: Vec::new(), end }
            }
        };
        if let Some(last) = sifted.end.checked_sub(1) {
            self.next_seq = self.next_seq.max(window.frames[last].at.seq + 1);
        }
        Some(sifted)
    }
}
