//! Random drives against their truth. `CANMILL_DRIVES=5000` runs more of them.

use fastrand::Rng;

use crate::decoded::{Decoded, check_rows, decode_with, model, steps};
use crate::drive::{Drive, Model, TICK_S, Truth};

/// Drives that have shown a fault, and so always run.
const ONCE_FAILED: [u64; 3] = [163, 791, 2746];

/// The hardest that the simulated vehicle accelerates or brakes, in m/s².
const ACCELERATION: f64 = 3.0;

fn random_drive(seed: u64) -> Drive {
    let mut random = Rng::with_seed(seed);
    let model = Model::ALL[random.usize(..5)];
    let period = [1, 2, 5, 12, 32, 128][random.usize(..6)];
    let seconds = (period as f64 * TICK_S * 900.0).max(25.0);
    let mut speeds = vec![(0.0, if random.bool() { 0.0 } else { random.f64() * 70.0 })];
    if speeds[0].1 == 0.0 {
        speeds.push((random.f64() * seconds / 2.0, 0.0));
        speeds.push((speeds[1].0 + 3.0, 3.0 * ACCELERATION));
    }
    while let Some(&(time, speed)) = speeds.last().filter(|(time, _)| *time < seconds) {
        let span = 1.0 + random.f64() * 8.0;
        speeds.push((
            time + span,
            (speed + (random.f64() * 2.2 - 1.0).min(1.0) * ACCELERATION * span).clamp(0.0, 80.0),
        ));
    }
    // Interruptions, with enough cycles between them to tell one from the next.
    let (mut dropouts, mut outages, spacing) = (Vec::new(), Vec::new(), period as f64 * TICK_S * 14.0);
    let mut time = random.f64() * seconds / 3.0 + 3.0 * period as f64 * TICK_S;
    while time + 7.0 + spacing < seconds {
        let length = 0.3 + random.f64() * 5.0;
        if random.u8(..4) == 0 { &mut outages } else { &mut dropouts }.push(time..time + length);
        time += length + spacing + random.f64() * seconds / 4.0;
    }
    Drive {
        model,
        delta: model.has_id_frame() && random.bool(),
        seconds,
        periods: vec![period],
        polled: random.u8(..5) == 0,
        speeds,
        // Often just short of the wrap, which a short drive would otherwise seldom reach.
        first_ticks: if random.bool() { 65_535 - random.u64(..3000) } else { random.u64(..65_536) },
        first_mm: if random.bool() { 0 } else { random.u64(..65_536) },
        dropouts,
        outages,
        loss: [0.0, 0.0, 0.005, 0.03][random.usize(..4)],
        jitter_s: (period as f64 * TICK_S * 0.1).min(0.003),
        drift: (random.f64() - 0.5) * 4e-4,
        clock_step: None,
        seed,
    }
}

/// A restart just when the clock would have wrapped may leave the very log that a dropout leaves.
fn restarts_at_a_wrap(truth: &[Truth]) -> bool {
    let boot = |row: &Truth| Some((row.restarts, row.time_ns as f64 / 1e9 - row.ticks? as f64 * TICK_S));
    let boots: Vec<_> = truth.iter().filter_map(boot).collect();
    let apart = |pair: &[(usize, f64)]| ((pair[1].1 - pair[0].1) / 262.144 + 0.5).fract() - 0.5;
    boots.windows(2).any(|pair| pair[0].0 != pair[1].0 && apart(pair).abs() * 262.144 < 0.15)
}

fn check_distance(drive: &Drive, decoded: &Decoded, truth: &[Truth]) {
    for step in steps(decoded, truth) {
        // A straight line between two speeds is off by at most a·t²/4; the rest is for rounding and jitter.
        let bound = 1000.0 * (ACCELERATION * step.seconds.powi(2) / 4.0 + 80.0 * 2.0 * drive.jitter_s)
            + 0.01 * step.true_mm as f64
            + 5.0;
        let is_lost_for_good = step.restarted || (drive.delta && step.lost_cycles > 0);
        if is_lost_for_good {
            // A speed may be lost too, and then an older or later one stands in.
            let stale = 1000.0
                * ACCELERATION
                * step.seconds
                * 3.0
                * drive.periods[0] as f64
                * TICK_S
                * f64::from(drive.loss > 0.0);
            assert!(step.error_mm.abs() as f64 <= bound + stale, "{step:?} of {drive:?}");
            // Lost requests look like slower polling, and only a count far from the speed gives them away.
            assert!(step.estimated || step.error_mm.abs() <= 5 || drive.polled, "{step:?} of {drive:?}");
        } else {
            assert_eq!(step.error_mm, 0, "{step:?} of {drive:?}");
            assert!(!step.estimated || step.lost_cycles > 0, "{step:?} of {drive:?}");
            assert!(step.estimated || step.true_mm < 65_536, "{step:?} of {drive:?}");
        }
    }
    let restarts = truth.windows(2).filter(|pair| pair[0].restarts != pair[1].restarts).count();
    assert_eq!(decoded.details("reset").len(), restarts, "{drive:?}");
    assert_eq!(decoded.reading, if drive.delta { "delta" } else { "cumulative" }, "{drive:?}");
}

/// Every gap event follows a loss. In continuous mode every long loss has its event.
fn check_gaps(drive: &Drive, decoded: &Decoded, truth: &[Truth]) {
    let gaps: Vec<_> =
        decoded.events.iter().filter(|event| event.1 == "gap").filter_map(|event| event.0).collect();
    for pair in truth.windows(2) {
        let (lost, has_event) = (pair[1].cycle - pair[0].cycle - 1, gaps.contains(&pair[1].time_ns));
        let restarted = pair[0].restarts != pair[1].restarts;
        assert!(
            !has_event || lost > 0 || restarted || pair[0].distance_mm.is_none(),
            "{pair:?} of {drive:?}"
        );
        assert!(has_event || lost < 10 || drive.polled, "{pair:?} of {drive:?}");
    }
}

#[test]
fn random_drives_match_their_truth_for_any_chunks_threads_and_files() {
    let drives = std::env::var("CANMILL_DRIVES").ok().and_then(|count| count.parse().ok()).unwrap_or(80);
    for seed in (0..drives).chain(ONCE_FAILED) {
        let (drive, mut random) = (random_drive(seed), Rng::with_seed(!seed));
        let (log, truth) = drive.record();
        if restarts_at_a_wrap(&truth) {
            continue;
        }
        let decoded = decode_with(model(&drive), &[], &[&log], 1 << 20, 1);
        check_rows(&drive, &decoded, &truth);
        check_distance(&drive, &decoded, &truth);
        check_gaps(&drive, &decoded, &truth);

        let line_start = |at: usize| log[..at].rfind('\n').map_or(0, |end| end + 1);
        let (a, b) = (
            line_start(random.usize(100..log.len() / 2)),
            line_start(random.usize(log.len() / 2 + 100..log.len())),
        );
        let (chunk, threads) = (1 << random.usize(6..16), random.usize(1..=5));
        let again = decode_with(
            model(&drive),
            &[],
            &[&log[..a], &log[a..b], &log[b..]],
            chunk + random.usize(..64),
            threads,
        );
        assert!(again == decoded, "chunks of {chunk} on {threads} threads differ for {drive:?}");
    }
}
