//! The text of a random layout file. It uses every feature of the format, and is often valid.

use super::choices::Choices;

const LENGTHS: [usize; 8] = [8, 8, 8, 0, 1, 3, 12, 64];
const WIDTHS: [usize; 14] = [1, 1, 2, 2, 3, 4, 8, 8, 12, 16, 17, 32, 48, 64];
const SCALES: [&str; 7] = ["0.01", "2", "-1", "1e-12", "1e12", "1e19", "1e308"];
const OFFSETS: [&str; 4] = ["-40", "0.5", "-1e19", "1e308"];
const COUNTER_STEPS: [&str; 4] = ["0.001", "1", "1e-12", "1e12"];
const MILLISECONDS: [u32; 4] = [10, 0, 1000, u32::MAX];

/// What a table can do with a signal.
#[derive(Clone)]
struct Signal {
    name: String,
    width: usize,
    /// Unsigned, unscaled and in one piece, as a multiplexer must be.
    plain: bool,
}

struct Frame {
    signals: Vec<Signal>,
    /// What no row has taken yet: the frame's name, and conditions on its first signal.
    free_parts: Vec<String>,
}

pub fn text(choices: &mut Choices) -> String {
    let order = choices.pick(&["little", "big"]);
    let mut text = format!("format_version = 1\nmodel = 'm'\nbyte_order = '{order}'\n");
    text += "ids.id = { default = 0x100 }\nvalues.names = { 0 = 'off' }\n";
    let mut frames = Vec::new();
    for number in 0..=choices.below(4) {
        frames.push(frame(choices, number, &mut text));
    }
    for number in 0..choices.below(4) {
        table(choices, number, &mut frames, &mut text);
    }
    text
}

fn frame(choices: &mut Choices, number: usize, text: &mut String) -> Frame {
    let name = format!("f{number}");
    let id = choices.pick(&[format!("id + {number}"), format!("0x20{number}"), format!("0x30{number}x")]);
    let length = choices.pick(&LENGTHS);
    *text += &format!("[[frame]]\nname = '{name}'\nid = '{id}'\nlength = {length}\n");
    if choices.one_in(2) {
        *text += &format!("cycle_ms = {}\n", choices.pick(&MILLISECONDS));
    }
    if choices.one_in(8) {
        *text += choices.pick(&["sender = 'host'\n", "shared = true\n"]);
    }

    let mut signals = Vec::new();
    let mut free_byte = 0;
    for index in 0..choices.below(7) {
        let width = choices.pick(&WIDTHS);
        let bit = choices.pick(&[0, 0, 1, 7]);
        let byte = free_byte;
        if byte + (bit + width).div_ceil(8) > length {
            continue;
        }
        free_byte += (bit + width).div_ceil(8);
        // Several frames have a signal `count`, so that a table can name it.
        let counts = index == 0 && choices.one_in(2);
        let own = if counts { "count".into() } else { format!("{name}_{index}") };
        *text += &format!("[[frame.signals]]\nname = '{own}'\nbyte = {byte}\nbit = {bit}\nbits = {width}\n");
        let mut plain = encoding(choices, width, text);
        if free_byte < length && choices.one_in(12) {
            *text += &format!("high = {{ byte = {free_byte}, bits = {} }}\n", choices.pick(&[1, 8]));
            free_byte += 1;
            plain = false;
        }
        condition(choices, &signals, text);
        if counts {
            *text += "column = false\n";
        } else {
            columns(choices, &own, text);
        }
        signals.push(Signal { name: own, width, plain });
    }

    let mut free_parts = vec![name.clone()];
    if let Some(first) = signals.first().filter(|signal| can_select(signal) && choices.one_in(2)) {
        let values = 1 << first.width.min(2);
        free_parts.extend((0..values).map(|value| format!("{name}.{} = {value}", first.name)));
    }
    Frame { signals, free_parts }
}

fn can_select(signal: &Signal) -> bool {
    signal.plain && signal.width <= 16
}

/// Writes a signal's type and scale, and tells whether it has neither.
fn encoding(choices: &mut Choices, width: usize, text: &mut String) -> bool {
    if choices.one_in(8) {
        *text += choices.pick(&["byte_order = 'big'\n", "byte_order = 'little'\n"]);
    }
    if width == 1 && choices.one_in(2) {
        *text += "type = 'flag'\n";
        return true;
    }
    let start = text.len();
    if [32, 64].contains(&width) && choices.one_in(2) {
        *text += "type = 'float'\n";
    } else if choices.one_in(5) {
        *text += "type = 'signed'\n";
    }
    if choices.one_in(5) {
        *text += &format!("scale = {}\n", choices.pick(&SCALES));
    }
    if choices.one_in(8) {
        *text += &format!("offset = {}\n", choices.pick(&OFFSETS));
    }
    text.len() == start
}

fn condition(choices: &mut Choices, earlier: &[Signal], text: &mut String) {
    let selectors: Vec<_> = earlier.iter().filter(|signal| can_select(signal)).collect();
    if !selectors.is_empty() && choices.one_in(3) {
        let key = choices.pick(&["when", "unless"]);
        let selector = &choices.pick(&selectors).name;
        *text += &format!("{key} = {{ {selector} = [{}] }}\n", choices.below(2));
    }
}

/// Writes the keys that make columns and events of a signal.
fn columns(choices: &mut Choices, name: &str, text: &mut String) {
    for key in ["label_column", "unit_column", "bcd_column"] {
        if choices.one_in(10) {
            *text += &format!("{key} = '{name}_{key}'\n");
        }
    }
    for line in ["values = 'names'\n", "fault = [1]\n", "range = [0, 1]\n", "unit = 'm'\n"] {
        if choices.one_in(5) {
            *text += line;
        }
    }
    if choices.one_in(6) {
        *text += choices.pick(&["column = false\n", "column = 'shared'\n"]);
    }
}

fn table(choices: &mut Choices, number: usize, frames: &mut [Frame], text: &mut String) {
    let mut rows = Vec::new();
    let mut signals = Vec::new();
    for _ in 0..choices.pick(&[1, 1, 1, 2, 3]) {
        let mut parts = Vec::new();
        for _ in 0..=choices.below(3) {
            let frame = &mut frames[choices.below(frames.len())];
            if !frame.free_parts.is_empty() {
                let part = choices.below(frame.free_parts.len());
                parts.push(frame.free_parts.remove(part));
                signals.extend(frame.signals.iter().cloned());
            }
        }
        if !parts.is_empty() {
            rows.push(format!("{{ frames = {parts:?} }}"));
        }
    }
    if rows.is_empty() {
        return;
    }
    *text += &format!("[[table]]\nname = 't{number}'\nrows = [{}]\n", rows.join(", "));
    for line in ["kind_column = 'kind'\n", "gaps = true\n"] {
        if choices.one_in(3) {
            *text += line;
        }
    }
    if signals.iter().any(|signal| signal.name == "count") && choices.one_in(3) {
        *text += "count = 'count'\n";
    }
    if choices.one_in(4) {
        *text += &format!("within_ms = {}\n", choices.pick(&MILLISECONDS));
    }
    if rows.len() == 1 {
        counters(choices, &signals, text);
    }
}

fn counters(choices: &mut Choices, signals: &[Signal], text: &mut String) {
    let wrapping: Vec<_> =
        signals.iter().filter(|signal| signal.plain && (2..=48).contains(&signal.width)).collect();
    if wrapping.is_empty() {
        return;
    }
    if choices.one_in(2) {
        let signal = &choices.pick(&wrapping).name;
        let tick = choices.pick(&COUNTER_STEPS);
        *text += &format!("clock = {{ signal = '{signal}', column = 'clock', tick_s = {tick} }}\n");
    }
    for number in 0..choices.below(3) {
        let signal = &choices.pick(&wrapping).name;
        let scale = choices.pick(&COUNTER_STEPS);
        *text +=
            &format!("[[table.counter]]\nsignal = '{signal}'\ncolumn = 'total{number}'\nscale = {scale}\n");
        let mut readings = vec!["cumulative", "delta"];
        if choices.one_in(2) {
            *text += &format!("rate = '{}'\n", choices.pick(signals).name);
            readings.push("auto");
        }
        *text += &format!("reading = '{}'\n", choices.pick(&readings));
        if choices.one_in(3) {
            *text += &format!("rate_change = {}\n", choices.pick(&["0", "10", "1e308"]));
        }
        if choices.one_in(3) {
            *text += &format!("estimated_column = 'estimated{number}'\n");
        }
    }
}
