//! Electrak HD actuators as a system. They all report on one ID, so they can only be judged by the round.

use arrow::datatypes::DataType;
use canmill_layout::{Device, FrameLayout, Repeats};

use super::echoes::{Controls, Doubled};
use super::model::ROUND;
use super::rounds::{self, Cutter, Feedback, Round, Turns};
use crate::events::EventKind;
use crate::message::{Message, Stamp, word};
use crate::pace::BATCH;
use crate::protocol::{Context, Protocol, Verdict, stream_of};
use crate::statistics::mean;
use crate::stream::{Sifted, Signals};
use crate::table::{Cell, Computed, described};
use crate::{Options, Source};

/// A round that starts this long after the one before, in seconds, leaves room for a lost one.
const GAP: f64 = 0.18;
/// An actuator's delay within a round is averaged over so many rounds before and after.
const AVERAGED: usize = 16;

pub fn table(source: &Source, options: &Options) -> Computed {
    let position = |name, comment| described(name, DataType::Float64, "mm", comment, false);
    let fields = vec![
        described("actuators", DataType::Int32, "", "How many answered in the round.", true),
        position("position_min_mm", "The lowest position."),
        position("position_max_mm", "The highest position."),
        position(
            "sync_error_mm",
            "The highest position less the lowest, each moved to the round's time by its speed.",
        ),
    ];
    Computed::new(source, "system", "One row per 100 ms round of feedback frames.", fields, options)
}

/// One actuator's frame in a round.
#[derive(Clone, Copy)]
struct Answer<'a> {
    at: Stamp,
    /// The seconds from the round's first frame, by the log's clock.
    delay: f64,
    payload: &'a [u8],
}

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

    fn uneven_rounds(&self) -> usize {
        self.rounds.windows(2).filter(|pair| pair[0].frames.len() != pair[1].frames.len()).count()
    }
}

pub struct System {
    /// Indices: of two frames, of the feedback's stream, and of its signals.
    feedback: usize,
    control: usize,
    stream: usize,
    position: usize,
    speed: usize,
    extending: usize,
    retracting: usize,
    repeats: Repeats,
    /// The payload's bits that are fault flags, and those of them that are set.
    fault_bits: u64,
    faults: u64,
    /// For each fault bit that is set: how many answered when it was last reported.
    answers_at_fault: [usize; 64],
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
        let flags = frame.signals.iter().filter(|signal| !signal.fault.is_empty());
        let fault_bits = flags
            .flat_map(|signal| signal.positions())
            .filter(|bit| *bit < 64)
            .fold(0, |bits, bit| bits | 1 << bit);
        Some(Self {
            feedback,
            control: layout.frame("control")?,
            stream: stream_of(layout, "feedback")?,
            position: frame.signal("position_mm")?,
            speed: frame.signal("speed_mmps")?,
            extending: frame.signal("extending")?,
            retracting: frame.signal("retracting")?,
            repeats: device.repeats,
            fault_bits,
            faults: 0,
            answers_at_fault: [0; 64],
            controls: Controls::default(),
            cutter: Cutter::default(),
            next_seq: 0,
            answers: 0,
        })
    }

    fn note_faults(&self, bits: u64, kind: EventKind, at: Stamp, context: &mut Context) {
        if bits == 0 {
            return;
        }
        let signals = context.layout.frames[self.feedback].signals.iter();
        for signal in signals.filter(|signal| signal.positions().any(|bit| bit < 64 && bits >> bit & 1 == 1))
        {
            context.notes.event(at, kind, signal.name.clone());
        }
    }

    /// Notes the faults that are new in a frame. Returns all that it has, if it is long enough to say.
    fn set_faults(&mut self, at: Stamp, payload: &[u8], context: &mut Context) -> Option<u64> {
        let is_whole = payload.len() >= context.layout.frames[self.feedback].length;
        let faults = is_whole.then(|| word(payload) & self.fault_bits)?;
        self.note_faults(faults & !self.faults, EventKind::FaultSet, at, context);
        self.faults |= faults;
        Some(faults)
    }

    /// A fault is cleared when as many answer without it as answered with it. With fewer, the actuator that
    /// has it may be the one that is missing.
    fn follow_faults(&mut self, answers: &[Answer], context: &mut Context) {
        let mut reported = 0;
        let mut heard = 0;
        for answer in answers {
            let faults = self.set_faults(answer.at, answer.payload, context);
            reported |= faults.unwrap_or(0);
            heard += usize::from(faults.is_some());
        }
        let mut cleared = 0;
        for bit in (0..64).take_while(|bit| self.faults >> bit != 0).filter(|bit| self.faults >> bit & 1 == 1)
        {
            if reported >> bit & 1 == 1 {
                self.answers_at_fault[bit] = heard.max(self.answers.min(heard + 1));
            } else if heard >= self.answers_at_fault[bit] {
                cleared |= 1 << bit;
            }
        }
        self.note_faults(cleared, EventKind::FaultCleared, answers[0].at, context);
        self.faults &= !cleared;
    }

    /// The row of `system`. `delay` gives the true delay of the answer with an index.
    fn sum_up(&self, frame: &Frame, answers: &[Answer], delay: impl Fn(usize) -> f64) -> Vec<Cell> {
        let counts_per_mm = frame.signals[self.position].scale.recip().round();
        let position = |answer: &Answer| Some(frame.read(self.position, answer.payload)? as f64);
        let at_start = |(index, answer): (usize, &Answer)| {
            let read = |signal| frame.read(signal, answer.payload);
            let direction = read(self.extending)? as f64 - read(self.retracting)? as f64;
            let speed = direction * frame.signals[self.speed].physical(read(self.speed)?) * counts_per_mm;
            Some(position(answer)? - if speed == 0.0 { 0.0 } else { speed * delay(index) })
        };
        let positions = ends(answers.iter().filter_map(position));
        let moved = ends(answers.iter().enumerate().filter_map(at_start));
        let mm = |counts: Option<f64>| {
            counts.map_or(Cell::Null, |counts| Cell::Float(counts.round() / counts_per_mm))
        };
        vec![
            Cell::Int(answers.len() as i32),
            mm(positions.map(|(lowest, _)| lowest)),
            mm(positions.map(|(_, highest)| highest)),
            mm(moved.map(|(lowest, highest)| highest - lowest)),
        ]
    }

    /// Cuts some of a window's frames into rounds. Those that start before frame `end` are final.
    fn cut(&self, signals: Signals, frames: Vec<usize>, end: usize) -> Option<Cut> {
        let window = signals.window;
        let mut times: Vec<f64> =
            frames.iter().map(|&frame| window.seconds(frames[0], frame)).collect::<Option<_>>()?;
        let payloads: Vec<u64> = frames.iter().map(|&frame| word(window.payload(frame))).collect();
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
                (cut.cutter, cut.judged) = (cutter, cut.judged + 1);
            }
            next = round.frames.end;
            cut.rounds.push(round);
        }
        Some(cut)
    }

    /// The rounds of the feedback `frames`, or of those without their twins if that makes them more even.
    fn best_cut(&self, signals: Signals, frames: &[usize], end: usize) -> Option<Cut> {
        let whole = self.cut(signals, frames.to_vec(), end)?;
        let is_twin = |i: usize| {
            i > 0
                && whole.payloads[i] == whole.payloads[i - 1]
                && signals.window.seconds(frames[i - 1], frames[i]) <= Some(BATCH)
        };
        let single: Vec<usize> = (0..frames.len()).filter(|&i| !is_twin(i)).map(|i| frames[i]).collect();
        let twins = frames.len() - single.len();
        if self.repeats == Repeats::Keep || twins == 0 || 4 * twins > frames.len() {
            return Some(whole);
        }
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
        let answers = |(round, repeats): (&Round, &Vec<usize>)| -> Vec<Answer> {
            let answer = |i: usize| Answer {
                at: at(i),
                delay: times[i] - times[round.frames.start],
                payload: window.payload(frames[i]),
            };
            round.frames.clone().filter(|i| !repeats.contains(i)).map(answer).collect()
        };
        let answers: Vec<Vec<Answer>> = rounds.iter().zip(&repeats).map(answers).collect();

        for (index, round) in rounds.iter().enumerate().take(*judged) {
            let own = &answers[index];
            let is_last = round.frames.end == times.len();
            let pause = |i: usize| {
                times.get(i).zip(i.checked_sub(1)).map_or(0.0, |(time, before)| time - times[before])
            };
            let first = round.frames.start;
            let since_last = index
                .checked_sub(1)
                .map_or(pause(first), |before| times[first] - times[rounds[before].frames.start]);
            if since_last >= GAP + round.noise / 2.0 && pause(first) > ROUND {
                context.notes.event(
                    at(first),
                    EventKind::Gap,
                    format!("no row of feedback for {:.3} s", pause(first)),
                );
            }
            if own.len() < self.answers && !is_last && !round.is_cut {
                context.notes.event(
                    at(first),
                    EventKind::Incomplete,
                    format!("{} of {} actuators answered", own.len(), self.answers),
                );
            }
            self.follow_faults(own, context);
            self.answers = own.len();

            // The log's times are noisy, while each actuator keeps its turn.
            let around = &answers[index.saturating_sub(AVERAGED)..answers.len().min(index + AVERAGED + 1)];
            let delay = |turn: usize| {
                let delays =
                    around.iter().filter(|other| other.len() == own.len()).map(|other| other[turn].delay);
                mean(delays.filter(|delay| (delay - own[turn].delay).abs() <= 1.5 * round.noise))
                    .unwrap_or(own[turn].delay)
            };
            context.add_row(at(first), self.sum_up(&context.layout.frames[self.feedback], own, delay));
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

/// The lowest and the highest value.
fn ends(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

impl Protocol for System {
    fn see(&mut self, index: usize, message: &Message, _: &mut Context) -> Verdict {
        if index == self.control {
            self.controls.see_control(message);
        } else if index == self.feedback {
            self.controls.see_feedback(message.at);
        }
        Verdict::Take
    }

    fn sift(&mut self, stream: usize, signals: Signals, end: usize, context: &mut Context) -> Option<Sifted> {
        if stream != self.stream {
            return None;
        }
        let window = signals.window;
        let frames: Vec<usize> = (0..window.len()).filter(|&frame| !signals.is_request(frame)).collect();
        let sifted = match self.best_cut(signals, &frames, end) {
            Some(cut) => {
                let mut sifted = self.judge(signals, &cut, context);
                sifted.repeats.extend(frames.iter().filter(|frame| cut.frames.binary_search(frame).is_err()));
                sifted.repeats.sort_unstable();
                sifted
            }
            None => {
                context.notes.warn(
                    "without times there are no rounds, so `system` is empty and no fault is seen to clear",
                );
                for &frame in frames.iter().filter(|&&frame| frame < end && !window.frames[frame].done) {
                    self.set_faults(window.frames[frame].at, window.payload(frame), context);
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
