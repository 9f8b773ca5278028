//! Holds each tuned path equal to its grammar.

use canmill_frame::Batch;
use fastrand::Rng;

use super::asc::{Asc, AscHabits};
use super::candump::{Candump, CandumpHabits};
use super::csv::Csv;
use super::trc::Trc;
use crate::channels::Channels;
use crate::input::Input;
use crate::options::ReadOptions;
use crate::swar::{Seconds, Window};
use crate::text::{Dialect, Ending, Line, TextChunk};

/// A dialect without its tuned path.
struct Plain<D>(D);

impl<D: Dialect> Dialect for Plain<D> {
    type Header = D::Header;

    fn line<'a>(&mut self, line: &'a [u8], ending: Ending) -> Line<'a, D::Header>
    where
        Self: 'a,
    {
        self.0.line(line, ending)
    }

    fn last_start(&self, line: &[u8]) -> Option<usize> {
        self.0.last_start(line)
    }
}

/// Everything that parsing `text` gives.
fn parse(text: &[u8], dialect: impl Dialect) -> String {
    let mut chunk = TextChunk::default();
    chunk.fill(&mut Input::open(text).unwrap(), &mut Vec::new(), text.len() + 1).unwrap();
    chunk.parse(dialect);
    format!("{:?} {:?} {:?} {}", chunk.batch, chunk.channels.names(), chunk.marks, chunk.lines)
}

/// Every line from `line` must take the tuned path, and read the same by the grammar, also with a few
/// bytes changed. `first` names the channels and sets any mode.
fn hold_equal<D: Dialect>(first: &str, dialect: impl Fn() -> D, line: impl Fn(&mut Rng) -> String) {
    let mut channels = Channels::default();
    for name in ["1", "2", "12", "can0", "slcan10"] {
        channels.intern(name);
    }
    let mut rng = Rng::with_seed(7);
    for _ in 0..1500 {
        let line = line(&mut rng) + pick(&mut rng, &["\n", "\r\n", "\r"]);
        let padded = [line.as_bytes(), &[0; crate::swar::WINDOW]].concat();
        let len = dialect().tuned(
            Window::new(&padded).unwrap(),
            &mut Seconds::default(),
            &channels,
            &mut Batch::default(),
        );
        assert_eq!(len, Some(line.len()), "{line}");

        let mut text = [first, &line].concat().into_bytes();
        for _ in 0..8 {
            let mut spoilt = line.clone().into_bytes();
            for _ in 0..rng.usize(1..3) {
                let at = rng.usize(..spoilt.len());
                let byte = if rng.bool() {
                    *rng.choice(b" \t.,#_()-;x019AEfGRTL\r\n\0").unwrap()
                } else {
                    rng.u8(..)
                };
                spoilt.splice(at..at + rng.usize(..2), rng.bool().then_some(byte));
            }
            text.extend(spoilt);
        }
        assert_eq!(parse(&text, dialect()), parse(&text, Plain(dialect())), "{}", text.escape_ascii());
    }
}

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

fn time(rng: &mut Rng, may_have_seven_decimals: bool) -> String {
    let count = Some(rng.usize(1..10))
        .filter(|&count| rng.bool() && (count != 7 || may_have_seven_decimals))
        .unwrap_or(6);
    let decimals: String = (0..count).map(|_| rng.digit(10)).collect();
    format!("{}.{decimals}", rng.u32(..) >> rng.u32(..32))
}

/// An ID, and whether it is extended.
fn id(rng: &mut Rng) -> (u32, bool) {
    let extended = rng.bool();
    (rng.u32(..) >> rng.u32(if extended { 3 } else { 21 }..32), extended)
}

#[test]
fn candump() {
    for head in ["", "(0.000000) can0 000#"] {
        hold_candump_equal(&CandumpHabits::of(head.as_bytes()));
    }
}

fn hold_candump_equal(habits: &CandumpHabits) {
    let options = ReadOptions::default();
    hold_equal(
        "(0.0) can0 000#\n(0.0) slcan10 000#\n",
        || Candump { zone: &options.zone, habits },
        |rng| {
            let id = match id(rng) {
                (id, true) => format!("{id:08X}"),
                (id, false) => format!("{id:03x}"),
            };
            let (flags, most) =
                if rng.bool() { (String::new(), 8) } else { (format!("#{}", rng.digit(16)), 64) };
            let data: String =
                (0..rng.usize(..=most)).map(|_| format!("{:X}{}", rng.u8(..16), rng.digit(16))).collect();
            let content =
                if rng.u8(..8) == 0 { pick(rng, &["R", "R0", "R3", "R8"]).into() } else { flags + &data };
            let (channel, direction) =
                (pick(rng, &["can0", "   can0", "slcan10"]), pick(rng, &["", " R", " T"]));
            format!("({}) {channel} {id}#{content}{direction}", time(rng, !habits.has_microseconds))
        },
    );
}

#[test]
fn asc() {
    let options = ReadOptions::default();
    for decimal in [false, true] {
        let dialect = || {
            let mut asc = Asc::new(&options, AscHabits::default());
            asc.line(if decimal { b"base dec" } else { b"base hex" }, Ending::Newline);
            asc
        };
        hold_equal("0.0 1 0 Rx d 0\n0.0 12 0 Rx d 0\n", dialect, |rng| {
            let (id, extended) = id(rng);
            let stated =
                format!("  Length = 240015 BitCount = 124 ID = {id}{}", if extended { "x" } else { "" });
            let id =
                if decimal { format!("{id}") } else { format!("{id:X}") } + if extended { "x" } else { "" };
            let (fd, time, channel, direction) =
                (rng.bool(), time(rng, true), pick(rng, &["1", "12"]), pick(rng, &["Rx", "Tx"]));
            let len = rng.usize(..=if fd { 64 } else { 8 });
            let bytes = (0..len).map(|_| rng.u8(..));
            let data: String = bytes
                .map(|byte| if decimal { format!(" {byte:3}") } else { format!(" {byte:02X}") })
                .collect();
            if fd {
                let (name, bits) = (pick(rng, &["", "Speed_2"]), pick(rng, &["0", "10", "1000", "303000"]));
                let (brs, esi, dlc) = (rng.u8(..2), rng.u8(..2), rng.digit(16));
                let full = canmill_frame::FD_LENGTHS[dlc.to_digit(16).unwrap() as usize];
                let dlc = if len > 8 && len < usize::from(full) { '8' } else { dlc };
                format!(
                    "{time:>11} CANFD {channel:>3} {direction:4} {id:>8}  {name:>32} {brs} {esi} {dlc} {len:2}{data}   130000  130 {bits:>8} e06659 0 0 0 0"
                )
            } else {
                let width = if rng.bool() { 15 } else { 1 };
                let tail = pick(rng, &["", " ", "  Length = 240015 BitCount = 124", &stated]);
                format!("{time:>11} {channel}  {id:width$} {direction:4} d {len}{data}{tail}")
            }
        });
    }
}

#[test]
fn trc() {
    let options = ReadOptions::default();
    for (header, form) in [
        (";$FILEVERSION=1.0", "N) O I l"),
        (";$FILEVERSION=1.1", "N) O d I l"),
        (";$FILEVERSION=1.3", "N) O B d I - l"),
        (";$FILEVERSION=2.0", "N O T I d l"),
        (";$FILEVERSION=2.1", "N O T B I d - L"),
        (";$COLUMNS=O,T,B,I,L,D", "O T B I L"),
        (";$FILEVERSION=3.0", "N O T B I d - - - - - - L"),
    ] {
        let dialect = || {
            let mut trc = Trc::new(b"", &options.zone);
            trc.line(header.as_bytes(), Ending::Newline);
            trc
        };
        let first = [1, 2].map(|bus| trc_line(&mut Rng::with_seed(0), form, bus) + "\n").concat();
        hold_equal(&first, dialect, |rng| {
            let bus = rng.u8(1..=2);
            trc_line(rng, form, bus)
        });
    }
}

/// A data frame with the columns that the letters of `form` stand for.
fn trc_line(rng: &mut Rng, form: &str, bus: u8) -> String {
    let is_fd = form.contains('T') && rng.bool();
    let dlc = rng.usize(..=if is_fd { 15 } else { 8 });
    let len = canmill_frame::FD_LENGTHS[dlc];
    let mut line = String::new();
    for letter in form.split(' ') {
        let word = match letter {
            "N" => rng.u32(..100_000).to_string(),
            "N)" => format!("{})", rng.u32(..100_000)),
            "O" => format!("{}{}", rng.u64(..) >> rng.u32(24..64), pick(rng, &["", ".5", ".012", ".900"])),
            "T" if is_fd => pick(rng, &["FD", "FB", "FE", "BI"]).to_owned(),
            "T" => "DT".to_owned(),
            "B" => bus.to_string(),
            "I" => match id(rng) {
                (id, true) => format!("{id:08X}"),
                (id, false) => format!("{id:04x}"),
            },
            "d" => pick(rng, &["Rx", "Tx"]).to_owned(),
            "l" => len.to_string(),
            "L" => dlc.to_string(),
            other => other.to_owned(),
        };
        line += pick(rng, &[" ", " ", "  ", "          "]);
        line += &word;
    }
    line += pick(rng, &["", "   "]);
    line.extend((0..len).map(|_| format!(" {:02X}", rng.u8(..))));
    line + pick(rng, &["", " "])
}

#[test]
fn gvret() {
    let options = ReadOptions::default();
    for (name, has_direction) in [("", false), ("Dir,", true)] {
        let header = format!("Time Stamp,ID,Extended,{name}Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n");
        let direction = |rng: &mut Rng| if has_direction { pick(rng, &["Rx,", "Tx,"]) } else { "" };
        let first =
            [1, 2].map(|bus| format!("0,00000000,false,{}{bus},0\n", direction(&mut Rng::with_seed(0))));
        hold_equal(
            &first.concat(),
            || Csv::below(header.as_bytes(), &options.zone),
            |rng| {
                let time = rng.u64(..) >> rng.u32(12..64);
                let (id, extended) = id(rng);
                let len = rng.usize(..=8);
                let data: String = (0..len).map(|_| format!(",{:02X}", rng.u8(..))).collect();
                let filling = pick(rng, &["", ",", ",00"]).repeat(8 - len) + pick(rng, &["", ","]);
                format!("{time},{id:08X},{extended},{}{},{len}{data}{filling}", direction(rng), rng.u8(1..=2))
            },
        );
    }
}
