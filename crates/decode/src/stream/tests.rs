//! Holds the two short cuts, of `calm` and of `beam`, equal to the whole search on random windows.

use canmill_layout::{Layout, Repeats};
use fastrand::Rng;

use super::candidate::Costs;
use super::cycles::Cycles;
use super::evidence::Evidence;
use super::odds::Odds;
use super::order::Order;
use super::spec::{RowSpec, Signals};
use super::window::{Arrival, FrameWindow};
use super::{beam, calm};
use crate::builtin;
use crate::message::Stamp;

const TICK_NS: i64 = 4_000_000;

struct Sent {
    time: i64,
    part: u8,
    payload: [u8; 8],
}

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

fn random_sensor(random: &mut Rng) -> (&'static Layout, RowSpec) {
    let model = pick(random, &["correvit-s", "correvit-hs-ce", "correvit-lf"]);
    let layout = builtin::find(model).expect("a built-in model");
    let table = &layout.tables[0];
    (layout, RowSpec::new(layout, table, &table.rows[0], Repeats::Auto))
}

/// Whole cycles. The distance may stand, creep or skip, and each part's other bytes change at their own rate.
fn random_cycles(random: &mut Rng, layout: &Layout, spec: &RowSpec, frames: usize) -> Vec<Sent> {
    let clock = spec.clock.expect("a clock").field.feed;
    let count = spec.counter.expect("a counter").count.feed;
    let period = pick(random, &[1, 1, 2, 5, 32]);
    let growth = pick(random, &[0, 1, 6, 80]);
    let skips = pick(random, &[0.0, 0.01, 0.15]);
    let changes: Vec<f64> = (0..spec.parts).map(|_| pick(random, &[0.0, 0.5, 0.97, 0.995, 1.0])).collect();
    let mut payloads = vec![[0; 8]; spec.parts];
    let mut ticks = random.u16(..);
    let mut distance = random.u16(..);
    let mut sent = Vec::new();
    for cycle in 0..(frames / spec.parts) as i64 {
        ticks = ticks.wrapping_add(period);
        distance = distance.wrapping_add(growth * if random.f64() < skips { random.u16(..4) } else { 1 });
        for (part, payload) in payloads.iter_mut().enumerate() {
            payload[7] = u8::wrapping_add(payload[7], (random.f64() < changes[part]).into());
            for (feed, value) in
                [(clock, ticks), (count, distance)].into_iter().filter(|(feed, _)| feed.part == part)
            {
                let bits = layout.signal(feed).bits;
                let is_little = bits.order == canmill_layout::ByteOrder::Little;
                payload[bits.byte..][..2].copy_from_slice(&if is_little {
                    value.to_le_bytes()
                } else {
                    value.to_be_bytes()
                });
            }
            let time = cycle * i64::from(period) * TICK_NS + part as i64 * 120_000;
            sent.push(Sent { time, part: part as u8, payload: *payload });
        }
    }
    sent
}

/// The frames as a logger stamps them: in batches, late, now and then very late, or with its clock set.
/// Each is lost, repeated or swapped with a chance of `mishaps`. The window starts and ends in mid-cycle.
fn random_window(random: &mut Rng, spec: &RowSpec, sent: &[Sent], mishaps: f64) -> FrameWindow {
    let mut logged: Vec<&Sent> = Vec::new();
    for frame in &sent[random.usize(..spec.parts)..sent.len() - random.usize(..spec.parts)] {
        let mishap = (random.f64() < mishaps).then(|| random.u8(..3));
        match mishap {
            None => logged.push(frame),
            Some(0) => logged.extend([frame, frame]),
            Some(1) => logged.insert(logged.len().saturating_sub(1), frame),
            Some(_) => {}
        }
    }
    let batch = pick(random, &[1, 1, 1_000_000, 15_625_000]);
    let jitter = pick(random, &[1, 50_000, 5_000_000]);
    let upsets = pick(random, &[0.0, 0.1, 0.3]);
    let mut window = FrameWindow::new(8);
    let mut offset = 0;
    for (seq, frame) in (0..).zip(&logged) {
        // The ends of a window are where the search has a choice.
        let is_at_end = seq < 8 || seq as usize + 8 > logged.len();
        if is_at_end && random.f64() < upsets {
            offset += pick(random, &[-300_000_000, -4_000_000, 10_000_000, 90_000_000, 300_000_000]);
        }
        let time = (frame.time + random.i64(0..jitter)) / batch * batch + offset;
        let at = Stamp { seq, time };
        let arrival =
            Arrival { at, place: seq, part: frame.part, parts: spec.parts as u8, ..Arrival::default() };
        window.push(arrival, &frame.payload);
    }
    window
}

/// `CANMILL_DRIVES` asks for a longer run.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("CANMILL_DRIVES").map_or(usual, |count| count.parse().expect("a number"))
}

#[test]
fn a_calm_window_has_the_cycles_that_the_search_finds() {
    let mut calm_windows = 0;
    for seed in seeds(300) {
        let random = &mut Rng::with_seed(seed);
        let (layout, spec) = random_sensor(random);
        let sent = random_cycles(random, layout, &spec, 1040);
        let mishaps = pick(random, &[0.0, 0.0, 0.0, 0.001]);
        let window = random_window(random, &spec, &sent, mishaps);
        let signals = Signals { layout, spec: &spec, window: &window };
        let began_swapped = random.bool();
        if calm::calm_step(signals, began_swapped).is_some() {
            calm_windows += 1;
            let searched = Cycles::search(signals, Vec::new(), began_swapped);
            assert!(Cycles::in_turn(signals) == searched, "seed {seed}");
        }
    }
    assert!(5 * calm_windows > seeds(300).end, "only {calm_windows} windows were calm");
}

#[test]
fn a_budget_changes_no_choice() {
    let mut within_budget = 0;
    for seed in seeds(200) {
        let random = &mut Rng::with_seed(seed);
        let (layout, spec) = random_sensor(random);
        let length = pick(random, &[90, 900]);
        let sent = random_cycles(random, layout, &spec, length);
        let mishaps = pick(random, &[0.01, 0.03, 0.1]);
        let window = random_window(random, &spec, &sent, mishaps);
        let signals = Signals { layout, spec: &spec, window: &window };
        let frames: Vec<usize> = (0..window.len()).collect();
        let evidence = Evidence::gather(signals, Order::learn(signals, &frames, false), &frames);
        let costs = Costs { evidence: &evidence, odds: Odds::of(&evidence, 0) };
        let start = random.usize(..frames.len() - 40);
        let whole = beam::follow(&costs, start..start + 40, None);
        for budget in [6.0, 10.0, 18.0, 27.0, 40.0] {
            let choices = beam::follow(&costs, start..start + 40, Some(budget));
            assert!(choices.is_none() || choices == whole, "seed {seed}, budget {budget}");
            within_budget += u64::from(choices.is_some());
        }
    }
    assert!(2 * within_budget > seeds(200).end, "only {within_budget} searches ended within their budget");
}
