//! A damaged file is refused, or gives a database that keeps the model's promises.

use std::collections::HashSet;

use canmill_layout::Database;

use crate::arxml_files::{BIG, sample};
use crate::arxml_pdus::{container, nested_multiplexing};
use crate::{kcd, sym};

const ODD_WORDS: [&str; 14] = [
    "",
    "0",
    "7",
    "65",
    "-1",
    "4294967296",
    "18446744073709551615",
    "-170141183460469231731687303715884105728",
    "1e999",
    "NaN",
    "0x",
    "é",
    "\"",
    "Pdu",
];

/// Replaces a number or a word, moves a line, or cuts the text.
fn damage(text: &str, random: &mut fastrand::Rng) -> String {
    let mut lines: Vec<String> = text.lines().map(String::from).collect();
    for _ in 0..random.usize(1..4) {
        let index = random.usize(..lines.len());
        let line = lines[index].clone();
        let is_part: fn(char) -> bool =
            if random.u8(..4) == 0 { char::is_alphanumeric } else { char::is_numeric };
        let parts = line.split(|character| !is_part(character)).filter(|part| !part.is_empty());
        match (random.u8(..10), random.choice(parts.collect::<Vec<_>>())) {
            (0, _) => lines[index].truncate(line.floor_char_boundary(random.usize(..=line.len()))),
            (1, _) => lines.insert(random.usize(..lines.len()), line),
            (2, _) => lines[index].clear(),
            (_, Some(part)) => {
                lines[index] = line.replacen(part, ODD_WORDS[random.usize(..ODD_WORDS.len())], 1)
            }
            (_, None) => {}
        }
    }
    lines.join("\n")
}

fn check(database: Database) {
    let mut ids = HashSet::new();
    for message in &database.messages {
        assert!(ids.insert(message.id));
        for (index, definition) in message.signals.iter().enumerate() {
            let signal = &definition.signal;
            assert!(signal.bits.len > 0 && signal.scale.is_finite() && signal.offset.is_finite());
            assert!(signal.selector().is_none_or(|selector| selector < index));
        }
    }
    database.into_layout(Default::default());
}

#[test]
fn no_damage_causes_a_panic() {
    let files = [
        sample(),
        nested_multiplexing(),
        container("SHORT-HEADER", BIG),
        kcd::SAMPLE.into(),
        sym::SAMPLE.into(),
    ];
    let mut random = fastrand::Rng::with_seed(15);
    for file in files {
        let results =
            (0..500).map(|_| canmill_database::parse(damage(&file, &mut random).as_bytes()).map(check));
        let read = results.filter(Result::is_ok).count();
        assert!((100..490).contains(&read), "{read} of 500 are read");
    }
}
