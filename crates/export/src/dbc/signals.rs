//! The signals of one message, and the statements that belong to each.

use canmill_layout::{Bits, ByteOrder, Encoding, FrameLayout, Layout, Signal};

use super::Sections;
use super::text::{Names, exact, number, quoted};

/// A signal as a DBC file can hold it. A split one becomes two, which its comment joins again.
fn pieces(signal: &Signal) -> Vec<Signal> {
    let Some(high) = signal.high else { return vec![signal.clone()] };
    let name = &signal.name;
    let mut formula = format!("{name}_low + {} * {name}_high", 1u128 << signal.bits.len);
    if signal.scale != 1.0 || signal.offset != 0.0 {
        formula = format!("({formula}) * {} + {}", exact(signal.scale), exact(signal.offset));
    }
    let piece = |suffix: &str, bits: Bits, encoding| Signal {
        name: format!("{name}_{suffix}"),
        bits,
        encoding,
        scale: 1.0,
        comment: format!("{} {name} = {formula}.", signal.comment),
        when: signal.when.clone(),
        ..Signal::default()
    };
    vec![piece("low", signal.bits, Encoding::Unsigned), piece("high", high, signal.encoding)]
}

/// What a reader of the raw signal has to know about its wrapping.
fn wrap_note(layout: &Layout, frame: &FrameLayout, signal: &Signal) -> String {
    let tables = layout
        .tables
        .iter()
        .filter(|table| layout.feeds(table).any(|feed| layout.frames[feed.frame].name == frame.name));
    let mut unwrapped = tables.flat_map(|table| {
        let clock = table.clock.iter().map(|clock| (&clock.signal, &clock.column));
        clock.chain(table.counters.iter().map(|counter| (&counter.signal, &counter.column)))
    });
    unwrapped.find(|(raw, _)| **raw == signal.name).map_or(String::new(), |(_, column)| {
        let turn = number((signal.mask() as f64 + 1.0) * signal.scale.abs());
        format!(" Wraps every {turn} {}. The tables of canmill have it unwrapped as {column}.", signal.unit)
    })
}

fn range(signal: &Signal) -> (f64, f64) {
    let (lowest, highest) = signal.raw_limits();
    let [a, b] =
        [lowest, highest].map(|raw| (raw as f64 * signal.scale + signal.offset).clamp(f64::MIN, f64::MAX));
    signal.range.unwrap_or(if signal.encoding == Encoding::Float { (0.0, 0.0) } else { (a.min(b), a.max(b)) })
}

pub fn write(layout: &Layout, frame: &FrameLayout, id: u32, receivers: &str, out: &mut Sections) {
    let selections = || frame.signals.iter().filter_map(|signal| signal.when.as_ref());
    let selectors = (0..frame.signals.len()).filter(|&i| frame.is_selector(i)).count();
    // Plain multiplexing has one multiplexer, and one value of it for each signal.
    let extended = selectors > 1
        || selections().any(|when| when.values.len() > 1 || when.values[0].start() != when.values[0].end());
    let mut names = Names::default();
    let named =
        |signal| pieces(signal).into_iter().map(|piece| (names.claim("", &piece.name), piece)).collect();
    let all: Vec<Vec<(String, Signal)>> = frame.signals.iter().map(named).collect();
    for (index, (name, signal)) in
        all.iter().enumerate().flat_map(|(i, pieces)| pieces.iter().map(move |piece| (i, piece)))
    {
        let mut role =
            signal.when.as_ref().map_or(String::new(), |when| format!("m{}", when.values[0].start()));
        role.push_str(if frame.is_selector(index) { "M" } else { "" });
        role.push_str(if role.is_empty() { "" } else { " " });
        let (start, len, order) =
            (signal.bits.dbc_start(), signal.bits.len, u8::from(signal.bits.order == ByteOrder::Little));
        let sign = if matches!(signal.encoding, Encoding::Signed | Encoding::Float) { '-' } else { '+' };
        let (scale, offset, unit) = (exact(signal.scale), exact(signal.offset), quoted(&signal.unit));
        let (lowest, highest) = range(signal);
        let (lowest, highest) = (number(lowest), number(highest));
        out.messages += &format!(
            " SG_ {name} {role}: {start}|{len}@{order}{sign} ({scale},{offset}) [{lowest}|{highest}] {unit} {receivers}\n"
        );

        let comment = signal.comment.clone() + &wrap_note(layout, frame, &frame.signals[index]);
        if !comment.is_empty() {
            out.comments += &format!("CM_ SG_ {id} {name} {};\n", quoted(comment.trim()));
        }
        if !signal.values.is_empty() {
            let entries: String =
                signal.values.iter().rev().map(|(raw, name)| format!(" {raw} {}", quoted(name))).collect();
            out.values += &format!("VAL_ {id} {name}{entries} ;\n");
        }
        if signal.encoding == Encoding::Float {
            out.value_types += &format!("SIG_VALTYPE_ {id} {name} : {};\n", len / 32);
        }
        if let Some(when) = signal.when.as_ref().filter(|_| extended) {
            let ranges: Vec<_> =
                when.values.iter().map(|range| format!("{}-{}", range.start(), range.end())).collect();
            out.multiplexing +=
                &format!("SG_MUL_VAL_ {id} {name} {} {};\n", all[when.selector][0].0, ranges.join(", "));
        }
    }
}
