//! The other devices, and a user's, through random loggers. The bytes follow the manuals.
//!
//! Every value holds the number of its cycle, so a row shows at once whether it is of one.

use canmill_decode::builtin;
use canmill_layout::Layout;
use fastrand::Rng;

use crate::decoded::{Decoded, decode_with, detect};
use crate::logger::{Logger, Recording, Sent};
use crate::random::{for_each_seed, require};

const CYCLES: usize = 500;
const SEEDS: u64 = 40;

/// A device's traffic, and how it was logged.
struct Trial {
    period: f64,
    logger: Logger,
    random: Rng,
}

impl Trial {
    fn new(seed: u64, periods: &[f64]) -> Self {
        let mut random = Rng::with_seed(seed);
        let period = periods[random.usize(..periods.len())];
        let seconds = period * CYCLES as f64;
        let mut logger = Logger::random(&mut random, seconds);
        if random.u8(..3) == 0 {
            let start = seconds * (0.42 + 0.02 * random.f64());
            logger.dropouts.push(start..start + (0.3_f64).max(12.3 * period));
            logger.loss = [0.0, 0.005][random.usize(..2)];
        }
        Self { period, logger, random }
    }

    fn time(&self, cycle: usize) -> f64 {
        0.0137 + cycle as f64 * self.period
    }

    fn decode(&self, model: &Layout, settings: &[(&str, &str)], sent: &[Sent]) -> (Decoded, Recording) {
        let settings: Vec<_> = settings.iter().map(|(key, value)| ((*key).into(), (*value).into())).collect();
        let recording = self.logger.record(sent);
        let decoded = decode_with(model, &settings, &[&recording.text], 1 << 16, 1);
        (decoded, recording)
    }

    /// Detection gives a column as naming the device does.
    fn check_detection((named, recording): &(Decoded, Recording), column: &str) -> Result<(), String> {
        let detected = detect(&recording.text);
        require!(
            detected.numbers.get(column) == named.numbers.get(column),
            "not detected: {:?}",
            detected.warnings
        );
        Ok(())
    }

    /// Without a clock in the frames, a step ahead is a dropout for all that the log shows.
    fn seems_to_lose(&self) -> bool {
        self.logger.loses_frames() || self.logger.steps.iter().any(|(_, by)| *by > 0.0)
    }

    /// No row is of two cycles. With nothing lost, each cycle is one whole row, and there is no false event.
    fn check(&self, decoded: &Decoded, columns: &[&str], modulus: usize) -> Result<(), String> {
        let columns: Vec<_> = columns.iter().map(|column| &decoded.numbers[*column]).collect();
        let rows = (0..columns[0].len())
            .map(|row| columns.iter().filter_map(|column| column[row]).collect::<Vec<f64>>());
        let rows: Vec<_> = rows.filter(|row| !row.is_empty()).collect();
        if let Some(row) = rows.iter().find(|row| row.iter().any(|value| *value != row[0])) {
            return Err(format!("a row of the cycles {row:?}"));
        }
        if self.seems_to_lose() {
            require!(self.logger.dropouts.is_empty() || !decoded.details("gap").is_empty(), "no gap");
            return Ok(());
        }
        let mut cycles: Vec<usize> =
            rows.iter().filter(|row| row.len() == columns.len()).map(|row| row[0] as usize).collect();
        let mut sent: Vec<usize> = (0..CYCLES).map(|cycle| cycle % modulus).collect();
        cycles.sort_unstable();
        sent.sort_unstable();
        require!(cycles == sent && rows.len() == CYCLES, "{} rows, {} whole", rows.len(), cycles.len());
        self.check_events(decoded, &[])
    }

    fn check_events(&self, decoded: &Decoded, true_kinds: &[&str]) -> Result<(), String> {
        let is_true = |kind: &str| {
            true_kinds.contains(&kind) || (kind == "clock_step" && !self.logger.steps.is_empty())
        };
        let false_event = decoded.events.iter().find(|event| !is_true(&event.1));
        require!(false_event.is_none(), "a false event: {false_event:?}");
        Ok(())
    }
}

fn run(periods: &[f64], check: impl Fn(&mut Trial) -> Result<(), String>) {
    for_each_seed(SEEDS, |seed| {
        let mut trial = Trial::new(seed, periods);
        check(&mut trial)
            .map(|()| true)
            .map_err(|why| format!("{why}; period {}, {:.4?}", trial.period, trial.logger))
    });
}

fn model(name: &str) -> &'static Layout {
    builtin::find(name).expect("a built-in model")
}

#[test]
fn the_height_sensor_gives_a_row_for_each_answer() {
    run(&[0.004, 0.01, 0.02, 0.1], |trial| {
        let answer = |cycle: usize| {
            let [low, high] = (10 * cycle as u16).to_le_bytes();
            let time = trial.time(cycle);
            [Sent::remote(time, "7FF"), Sent::new(time + 0.000_3, "7FF", &[1, 2, 3, 8, low, high, 2])]
        };
        let sent: Vec<Sent> = (0..CYCLES).flat_map(answer).collect();
        let named = trial.decode(model("correvit-h-ce"), &[], &sent);
        Trial::check_detection(&named, "samples.height_mm")?;
        trial.check(&named.0, &["samples.height_mm"], CYCLES)
    });
}

#[test]
fn the_position_sensor_gives_a_row_for_each_packet() {
    run(&[0.004, 0.008, 0.016, 0.02, 0.1], |trial| {
        let blocks = trial.random.u8(2..=5);
        let mut sent =
            vec![Sent::new(-0.1, "7EA", &[1, 1]).by_host(), Sent::new(-0.099, "7E9", &[1, 1, 1, 0x81])];
        for cycle in 0..CYCLES {
            let [_, _, high, low] = (cycle as u32).to_be_bytes();
            sent.push(Sent::remote(trial.time(cycle), "181"));
            let time = |block: u8| trial.time(cycle) + f64::from(block) * 0.000_25;
            sent.extend(
                (1..=blocks)
                    .map(|block| Sent::new(time(block), "181", &[block, blocks, 0, high, low, 0, 0, 7])),
            );
        }
        let columns: Vec<String> =
            (0..blocks).map(|block| format!("positions.position_{}_counts", 2 * block + 1)).collect();
        let named =
            trial.decode(model("temposonics-c207"), &[("position_id", "0x181"), ("node", "1")], &sent);
        if trial.logger.loss == 0.0 {
            Trial::check_detection(&named, &columns[0])?;
        }
        let decoded = named.0;
        trial.check(&decoded, &columns.iter().map(String::as_str).collect::<Vec<_>>(), CYCLES)
    });
}

#[test]
fn the_ultrasonic_board_gives_a_row_for_each_answer_and_each_parameter_set() {
    run(&[0.004, 0.01, 0.02, 0.05], |trial| {
        let parameters: Vec<u8> = (0..54).map(|_| trial.random.u8(..)).collect();
        let sum: u16 = parameters.iter().map(|byte| u16::from(*byte)).sum();
        let mut sent = Vec::new();
        for (block, bytes) in (0..).zip(parameters.chunks(6)) {
            let time = -0.2 + f64::from(block) * 0.004;
            let [low, high] = if block == 8 { sum.to_le_bytes() } else { [0, 0] };
            sent.push(Sent::new(time, "400", &[&[4, block], bytes].concat()).by_host());
            sent.push(Sent::new(time + 0.001, "408", &[4, low, high, 0, 0, 0, 0, 0]));
        }
        for cycle in 0..CYCLES {
            let time = trial.time(cycle);
            sent.push(Sent::new(time, "400", &[2, 0, 0, 0, 0, 0, 0, 0]).by_host());
            sent.push(Sent::new(time + 0.001, "402", &[2, 0, cycle as u8, 9, 9, 9, 0, 0]));
            sent.push(Sent::new(time + 0.001_3, "403", &[2, 1, cycle as u8, 9, 9, 9, 0, 0]));
        }
        let named = trial.decode(model("usboard-uss4"), &[], &sent);
        Trial::check_detection(&named, "ranges.range_1_cm")?;
        let decoded = named.0;
        let sets = &decoded.numbers["parameter_sets.checksum_ok"];
        require!(trial.logger.loss > 0.0 || *sets == [Some(1.0)], "the parameter sets are {sets:?}");
        trial.check(&decoded, &["ranges.range_1_cm", "ranges.range_5_cm"], 256)
    });
}

#[test]
fn the_inclinometer_gives_a_row_for_each_measurement_and_follows_its_new_id() {
    run(&[0.004, 0.01, 0.02, 0.25], |trial| {
        trial.logger.loss = 0.0;
        let boot_up = [0xFF, 0, 0, 3, 0, 0x80, 0x67, 0];
        let mut sent = vec![
            Sent::new(-0.5, "00000300", &[0x25, 0x61, 3, 0, 0x80]).by_host(),
            Sent::new(-0.498, "00000301", &[0x25, 0]),
            Sent::new(-0.1, "00000301", &boot_up),
            Sent::new(-0.099, "00000301", &boot_up),
        ];
        sent.extend((0..CYCLES).map(|cycle| {
            Sent::new(trial.time(cycle), "00000361", &[0x30, 1, 12, 0, 7, 0, (cycle % 100) as u8])
        }));
        let (mut decoded, _) = trial.decode(model("dun-s2-15"), &[], &sent);
        require!(
            decoded.kinds().starts_with(&["reset", "id_changed"]),
            "the first events are {:?}",
            decoded.kinds()
        );
        decoded.events.drain(..2);
        trial.check(&decoded, &["samples.temperature_c"], 100)
    });
}

#[test]
fn actuators_in_step_are_counted_and_show_no_error() {
    run(&[0.1], |trial| {
        let turns: &[f64] =
            [&[0.002][..], &[0.002, 0.002_3, 0.002_6], &[0.002, 0.062], &[0.002, 0.035, 0.068]]
                [trial.random.usize(..4)];
        let mut sent = Vec::new();
        for cycle in 0..CYCLES {
            sent.push(Sent::new(trial.time(cycle), "006", &[0x10, 0x27, 0, 0, 100, 0, 0, 1]).by_host());
            for (unit, turn) in (0..).zip(turns) {
                // 10 mm/s, in tenths of a millimetre.
                let time = trial.time(cycle) + turn;
                let [low, high] = ((time * 100.0).round() as u16).to_le_bytes();
                sent.push(Sent::new(time, "007", &[low, high, 30 + unit, 0, 100, 0, 1, 0]));
            }
        }
        let named = trial.decode(model("electrak-hd-sy2"), &[], &sent);
        Trial::check_detection(&named, "feedback.position_mm")?;
        let (decoded, recording) = named;
        // The 10 mm/s for twice as long as the log's times scatter, and the rounding of both positions.
        let allowed = 10.0 * 2.0 * trial.logger.noise() + 0.15;
        let errors = &decoded.numbers["system.sync_error_mm"];
        let worst = errors.iter().flatten().fold(0.0_f64, |worst, error| worst.max(*error));
        require!(worst <= allowed, "{turns:?} are {worst} mm apart");
        // One actuator that is echoed in a batch looks like two equal ones, and a warning says so.
        if turns.len() == 1
            && trial.logger.repeats == 1.0
            && decoded.warnings.iter().any(|warning| warning.contains("repeats=drop"))
        {
            return Ok(());
        }
        let counts = &decoded.numbers["system.actuators"];
        require!(counts.iter().flatten().all(|count| *count <= turns.len() as f64), "more than {turns:?}");
        if trial.seems_to_lose() {
            return Ok(());
        }
        // The first and last round may be cut.
        require!(
            counts[1..counts.len() - 1].iter().all(|count| *count == Some(turns.len() as f64)),
            "fewer than {turns:?}"
        );
        require!(
            decoded.numbers["feedback.position_mm"].len() == CYCLES * turns.len(),
            "the rows of {turns:?} are not their frames"
        );
        require!(
            decoded.duplicates == recording.repeats,
            "{} repeats of {}",
            decoded.duplicates,
            recording.repeats
        );
        trial.check_events(&decoded, &[])
    });
}

#[test]
fn a_users_device_gives_a_row_for_each_cycle_and_its_total() {
    let frames = "format_version = 1\nmodel = 'wheel'\n\
        [[frame]]\nname = 'motion'\nid = 0x300\nlength = 6\nsignals = [{ name = 'clock', byte = 0, bits = 16 }, \
        { name = 'speed', byte = 2, bits = 16, scale = 0.01, range = [0, 60] }, { name = 'a', byte = 4, bits = 16 }]\n\
        [[frame]]\nname = 'travel'\nid = 0x301\nlength = 4\n\
        signals = [{ name = 'count', byte = 0, bits = 16 }, { name = 'b', byte = 2, bits = 16 }]\n\
        [[table]]\nname = 'samples'\nframes = ['motion', 'travel']\n";
    let clock = "clock = { signal = 'clock', column = 'clock_s', tick_s = 0.001 }\n";
    let counter = "[[table.counter]]\nsignal = 'count'\ncolumn = 'travel_m'\nscale = 0.001\nrate = 'speed'\n";
    run(&[0.004, 0.01, 0.02, 0.1], |trial| {
        let text = [frames, if trial.random.bool() { clock } else { "" }, counter].concat();
        let millimetres = |cycle: usize| (cycle as f64 * trial.period * 20_000.0).round() as u64;
        let bytes =
            |words: &[u64]| words.iter().flat_map(|word| (*word as u16).to_le_bytes()).collect::<Vec<u8>>();
        let cycle = |n: usize| {
            let ticks = 65_000 + (n as f64 * trial.period * 1000.0).round() as u64;
            [
                Sent::new(trial.time(n), "300", &bytes(&[ticks, 2000, n as u64])),
                Sent::new(trial.time(n) + 0.000_2, "301", &bytes(&[60_000 + millimetres(n), n as u64])),
            ]
        };
        let sent: Vec<Sent> = (0..CYCLES).flat_map(cycle).collect();
        let (decoded, recording) =
            trial.decode(&Layout::from_toml(&text).expect("a valid layout"), &[], &sent);
        let counted: Vec<usize> = (0..CYCLES).filter(|n| recording.stamps[2 * n + 1].is_some()).collect();
        let truth = (millimetres(counted[counted.len() - 1]) - millimetres(counted[0])) as f64 / 1000.0;
        let (total, uncertainty) = decoded.counters[0].ok_or("no total")?;
        require!((total - truth).abs() <= uncertainty, "{total} ± {uncertainty} m for {truth}");
        require!(trial.logger.loses_frames() || total == truth, "{total} m for {truth} with nothing lost");
        trial.check(&decoded, &["samples.a", "samples.b"], CYCLES)
    });
}
