//! Random matrices in other makers' forms: those with a known truth, and those with nonsense in their cells.

use canmill_layout::ByteOrder;
use fastrand::Rng;

/// The bits of a Motorola signal as byte × 8 + bit, from the most significant on.
fn motorola_bits(first_sent: usize, length: usize) -> Vec<usize> {
    (first_sent..first_sent + length).map(|sent| sent / 8 * 8 + 7 - sent % 8).collect()
}

/// A sound sheet that does not say how it counts is read rightly or refused, and never misread.
#[test]
fn unstated_ways_of_counting_are_never_misread() {
    let mut read = 0;
    for seed in 0..400 {
        let mut random = Rng::with_seed(seed);
        let way = random.u8(..3);
        let first_byte = random.bool().then(|| random.usize(..2));
        let byte_heading = if first_byte.is_some() { "Start Byte," } else { "" };
        let mut text = format!("ID,DLC,Signal,{byte_heading}Start Bit,Length,Byte Order\n");
        let mut truth = Vec::new();
        for id in 0..random.u32(1..3) {
            let mut first_sent = random.usize(..12);
            while first_sent < 64 {
                let length = random.usize(1..=20).min(64 - first_sent);
                let bits = motorola_bits(first_sent, length);
                let start = [bits[0], bits[length - 1], first_sent][usize::from(way)];
                let place = first_byte
                    .map_or(start.to_string(), |first| format!("{},{}", start / 8 + first, start % 8));
                text += &format!("0x{id},8,S{first_sent},{place},{length},Motorola\n");
                truth.push((bits[0], length, ByteOrder::Big));
                first_sent += length + random.usize(..24) * random.usize(..2);
            }
        }
        match canmill_database::parse(text.as_bytes()) {
            Ok(database) => {
                let signals = database.messages.iter().flat_map(|message| &message.signals);
                let found = signals
                    .map(|own| own.signal.bits)
                    .map(|bits| (bits.dbc_start(), bits.len as usize, bits.order));
                assert_eq!(found.collect::<Vec<_>>(), truth, "{text}");
                read += 1;
            }
            Err(error) => assert!(error.cause.contains("; say `--"), "{error}\n{text}"),
        }
    }
    assert!(read > 200, "only {read} were read");
}

#[test]
fn nonsense_in_cells_gives_an_error_or_a_database() {
    #[rustfmt::skip]
    const COLUMNS: [(&str, &str); 22] = [
        ("ID", "0x1"), ("Signal", "A"), ("Start Bit", "0"), ("Length", "8"), ("Byte Order", "Motorola LSB"),
        ("PGN", "61444"), ("Message", "M"), ("DLC", "8"), ("Start Byte", "1"), ("End Bit", "7"), ("Type", "u"),
        ("SPN Position in PGN", "1.1"), ("Factor", "1"), ("Offset", "0"), ("Min", "0"), ("Range", "0..1"),
        ("Values", "0: a"), ("Mux", ""), ("Initial Value", "0"), ("Cycle Time", "10"), ("Formula", "N*2"),
        ("Value Name", "a"),
    ];
    #[rustfmt::skip]
    const PIECES: [&str; 32] = [
        "0", "1", "7", "8", "64", "134217727", "4294967295", "170141183460469231731687303715884105727", "1e308", "0x",
        "h", "b", "x", "-", ".", ",", "/", "^", "~", ":", "=", "(", ")", " ", "\n", "m", "M", "A", "°", "：", "’", "bytes",
    ];
    let mut random = Rng::with_seed(1);
    let mut refused = 0;
    for _ in 0..1500 {
        let columns: Vec<_> =
            (0..COLUMNS.len()).filter(|&nth| random.u8(..10) < if nth < 5 { 9 } else { 3 }).collect();
        let mut text = columns.iter().map(|&nth| COLUMNS[nth].0).collect::<Vec<_>>().join("\t");
        for _ in 0..2 {
            let mut cell = |nth: usize| match random.u8(..6) {
                0 => (0..random.u8(..5)).map(|_| PIECES[random.usize(..PIECES.len())]).collect(),
                _ => COLUMNS[nth].1.to_owned(),
            };
            text += "\n";
            text += &columns.iter().map(|&nth| format!("\"{}\"", cell(nth))).collect::<Vec<_>>().join("\t");
        }
        refused += usize::from(canmill_database::parse(text.as_bytes()).is_err());
    }
    assert!((100..1400).contains(&refused), "{refused} were refused");
}
