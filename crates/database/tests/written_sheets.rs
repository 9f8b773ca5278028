//! Random databases come back the same from both kinds of spreadsheet.

use std::collections::{BTreeMap, BTreeSet};

use canmill_database::{SheetFormat, write_sheet};
use canmill_layout::*;
use fastrand::Rng;

/// Pieces of text that a spreadsheet program, a file format or our own lists could take for something else.
#[rustfmt::skip]
const PIECES: &[&str] = &[
    "Speed", "M", "m3", "=1+1", "+", "-", "@", "'", "\"", "\\", ",", ";", ":", " = ", " ", "\t", "\n", "\r\n", "\0",
    "\u{1A}", "\u{FEFF}", "\u{A0}", "007", "1E5", "1/2", "1,000", "TRUE", "n/a", "nan", "_x000D_", "<&>", "<strike/>",
    "°C", "车速", "🚗", "(continued)", "no message", "Entry", "Signal Name", "Vector__XXX", "\nBO_ 1 A: 8 B\n", " #2",
    "Mode Signal:", "0: Off", "//",
];
const NUMBERS: [f64; 12] = [
    0.0,
    1.0,
    -40.0,
    0.1,
    1.125,
    1e-9,
    1.0 / 3.0,
    0.000030517578125,
    u64::MAX as f64,
    f64::MAX,
    5e-324,
    -1e21,
];

fn pick<T: Clone>(random: &mut Rng, items: &[T]) -> T {
    items[random.usize(..items.len())].clone()
}

fn some<T, C: FromIterator<T>>(random: &mut Rng, most: usize, make: impl Fn(&mut Rng) -> T) -> C {
    (0..random.usize(..=most)).map(|_| make(random)).collect()
}

fn text(random: &mut Rng) -> String {
    some(random, 3, |random| pick(random, PIECES))
}

fn number(random: &mut Rng) -> f64 {
    pick(random, &NUMBERS)
}

fn attribute(random: &mut Rng) -> AttributeValue {
    if random.bool() { AttributeValue::Number(number(random)) } else { AttributeValue::Text(text(random)) }
}

fn attributes(random: &mut Rng) -> Attributes {
    some(random, 2, |random| (text(random), attribute(random)))
}

fn node_attributes(random: &mut Rng) -> NodeAttributes {
    some(random, 2, |random| (text(random), Attributes::from([(text(random), attribute(random))])))
}

fn values(random: &mut Rng) -> BTreeMap<i128, String> {
    some(random, 4, |random| {
        (pick(random, &[0, 1, 10, 255, -1, u64::MAX.into(), i64::MIN.into()]), text(random))
    })
}

/// A signal that may be selected by one of the `earlier` ones.
fn signal(random: &mut Rng, earlier: usize) -> SignalDef {
    let order = pick(random, &[ByteOrder::Little, ByteOrder::Big]);
    let anywhere = Bits::from_dbc(random.u32(..512), random.u32(1..=64), order);
    let (encoding, bits) = match random.u8(..8) {
        0 => (Encoding::Float, Bits { len: pick(random, &[32, 64]), ..anywhere }),
        1 => (Encoding::Bytes, Bits { len: 8 * random.u32(9..40), shift: 0, ..anywhere }),
        2 => (Encoding::Flag, Bits { len: 1, ..anywhere }),
        3 | 4 => (Encoding::Signed, anywhere),
        _ => (Encoding::Unsigned, anywhere),
    };
    let ranges = [0..=0, 1..=2, 7..=u64::MAX];
    let when = (earlier > 0 && random.bool()).then(|| Selection {
        selector: random.usize(..earlier),
        values: some(random, 3, |random| pick(random, &ranges)),
    });
    let mut signal = Signal {
        name: text(random),
        bits,
        encoding,
        scale: number(random),
        offset: number(random),
        unit: text(random),
        comment: text(random),
        range: random.bool().then(|| (number(random), number(random))),
        values: values(random),
        when,
        ..Signal::default()
    };
    // Any reader gives a key the sign of its signal.
    let (lowest, highest) = signal.raw_limits();
    signal.values.retain(|key, _| (lowest..=highest).contains(key));
    SignalDef {
        receivers: some(random, 2, text),
        initial: random.bool().then(|| number(random)),
        attributes: attributes(random),
        node_attributes: node_attributes(random),
        ..SignalDef::new(signal)
    }
}

fn message(random: &mut Rng, nth: u32) -> MessageDef {
    // Standard and extended IDs share their numbers.
    let id = CanId::on_wire(nth / 2 * 0x1E5, nth % 2 == 1);
    let signals: Vec<_> = (0..random.usize(..5)).map(|earlier| signal(random, earlier)).collect();
    let members = |random: &mut Rng| (0..signals.len()).filter(|_| random.bool()).collect();
    let group = |random: &mut Rng| SignalGroup {
        name: text(random),
        repetitions: random.u32(..3),
        signals: members(random),
    };
    MessageDef {
        is_j1939: id.is_extended() && random.bool(),
        is_fd: random.bool(),
        transport: pick(random, &[None, Some(Transport::IsoTp), Some(Transport::FastPacket)]),
        cycle_ms: pick(random, &[None, Some(0), Some(100), Some(u32::MAX)]),
        senders: some::<_, BTreeSet<_>>(random, 2, text).into_iter().collect(),
        comment: text(random),
        groups: some(random, 2, group),
        attributes: attributes(random),
        node_attributes: node_attributes(random),
        signals,
        ..MessageDef::new(text(random), id, pick(random, &[0, 3, 8, 9, 64, 1785]))
    }
}

fn definition(random: &mut Rng, owner: AttributeOwner) -> AttributeDef {
    let kind = match random.u8(..5) {
        0 => AttributeKind::Integer(number(random), number(random)),
        1 => AttributeKind::Hex(number(random), number(random)),
        2 => AttributeKind::Float(number(random), number(random)),
        3 => AttributeKind::Text,
        _ => AttributeKind::Enum(some(random, 3, text)),
    };
    AttributeDef { name: text(random), owner, kind, default: random.bool().then(|| attribute(random)) }
}

fn variable(random: &mut Rng) -> VariableDef {
    VariableDef {
        name: text(random),
        kind: random.u32(..3),
        range: (number(random), number(random)),
        unit: text(random),
        initial: number(random),
        id: random.u32(..),
        access: text(random),
        nodes: some(random, 2, text),
        data_bytes: random.bool().then_some(4),
        comment: text(random),
        values: values(random),
        attributes: attributes(random),
    }
}

fn database(random: &mut Rng) -> Database {
    use AttributeOwner as Owner;
    let owners = [
        Owner::Bus,
        Owner::Node,
        Owner::Message,
        Owner::Signal,
        Owner::Variable,
        Owner::NodeMessage,
        Owner::NodeSignal,
    ];
    let node = |random: &mut Rng| NodeDef {
        name: text(random),
        comment: text(random),
        attributes: attributes(random),
    };
    Database {
        name: text(random),
        comment: text(random),
        version: text(random),
        baudrate: random.bool().then_some(500_000),
        protocol: pick(random, &[None, Some(Protocol::Nmea2000), Some(Protocol::Gmlan)]),
        nodes: some(random, 2, node),
        messages: (0..random.u32(..5)).map(|nth| message(random, nth)).collect(),
        independent_signals: some(random, 1, |random| signal(random, 0)),
        value_tables: some(random, 1, |random| ValueTable { name: text(random), values: values(random) }),
        variables: some(random, 1, variable),
        attribute_definitions: owners.map(|owner| definition(random, owner)).into(),
        attributes: attributes(random),
        ..Database::default()
    }
}

/// Every field, but the rows that things were read from.
fn dump(mut database: Database) -> String {
    for message in &mut database.messages {
        message.line = None;
        message.signals.iter_mut().for_each(|signal| signal.line = None);
    }
    database.independent_signals.iter_mut().for_each(|signal| signal.line = None);
    format!("{database:#?}")
}

fn assert_comes_back(database: &Database, case: &str) {
    let expected = dump(database.clone());
    for format in [SheetFormat::Xlsx, SheetFormat::Csv] {
        let bytes = write_sheet(database, format).expect("it can be written");
        let back =
            canmill_database::parse(&bytes).unwrap_or_else(|error| panic!("{case}, {format:?}: {error}"));
        let back = dump(back);
        let difference = expected.lines().zip(back.lines()).find(|(written, read)| written != read);
        assert_eq!(difference, None, "{case}, {format:?}");
    }
}

#[test]
fn random_databases_come_back() {
    for seed in 0..200 {
        assert_comes_back(&database(&mut Rng::with_seed(seed)), &format!("seed {seed}"));
    }
}

#[test]
fn texts_longer_than_an_excel_cell_come_back() {
    let mut random = Rng::with_seed(1);
    let mut long = signal(&mut random, 0);
    long.signal.comment = "=车速 '\n".repeat(12_000);
    long.signal.values = (0..6000).map(|value| (value, format!("state {value}"))).collect();
    let message = MessageDef { signals: vec![long, signal(&mut random, 1)], ..message(&mut random, 0) };
    let messages = vec![MessageDef { groups: Vec::new(), ..message }];
    assert_comes_back(
        &Database { messages, comment: "1".repeat(70_000), ..Database::default() },
        "long texts",
    );
}

#[test]
fn one_database_gives_the_same_bytes() {
    let database = database(&mut Rng::with_seed(2));
    for format in [SheetFormat::Xlsx, SheetFormat::Csv] {
        assert_eq!(write_sheet(&database, format).ok(), write_sheet(&database.clone(), format).ok());
    }
}

#[test]
fn damaged_files_give_an_error_or_a_database() {
    let mut random = Rng::with_seed(3);
    let mut refused = 0;
    for _ in 0..100 {
        let format = pick(&mut random, &[SheetFormat::Xlsx, SheetFormat::Csv, SheetFormat::Csv]);
        let mut bytes = write_sheet(&database(&mut random), format).expect("it can be written");
        for _ in 0..4 {
            let place = random.usize(..bytes.len());
            bytes[place] = pick(&mut random, b",\"\n-.09xE(");
        }
        refused += usize::from(canmill_database::parse(&bytes).is_err());
    }
    assert!(refused > 0);
}
