//! The frames of a layout file, and their signals.

use std::collections::BTreeMap;
use std::ops::Range;

use toml::Spanned;

use super::{Checked, Mistake, check_name, ensure, syntax};
use crate::signal::find_circular;
use crate::text::parse_integer;
use crate::{Bits, ByteOrder, CanId, Encoding, FrameId, FrameLayout, Layout, Selection, Signal};

/// Keeps the check of every pair of signals quick. A 64-byte frame has 512 bits.
const MAX_SIGNALS: usize = 2048;
const MAX_FRAMES: usize = 2048;
/// The most separate runs of values in one condition.
const MAX_RUNS: usize = 64;
/// Groups and value tables are copied to each use, so a small file could stand for gigabytes.
const MAX_WRITTEN_OUT: usize = 4 << 20;

/// Builds a frame and checks it against those that `layout` has so far. `size` adds up their text.
pub fn build(
    file: &syntax::File,
    layout: &Layout,
    written: &Spanned<syntax::Frame>,
    size: &mut usize,
) -> Checked<FrameLayout> {
    let (span, spec) = (written.span(), written.get_ref());
    ensure(layout.frames.len() < MAX_FRAMES, &span, || format!("a layout has at most {MAX_FRAMES} frames"))?;
    check_name(&spec.name, &span)?;
    let length = *spec.length.get_ref();
    ensure(length <= 8 || [12, 16, 20, 24, 32, 48, 64].contains(&length), &spec.length.span(), || {
        format!("a frame has 0 to 8, 12, 16, 20, 24, 32, 48 or 64 bytes, not {length}")
    })?;
    let id = frame_id(layout, &spec.id)?;
    for other in &layout.frames {
        ensure(!other.name.eq_ignore_ascii_case(&spec.name), &span, || {
            format!("there is a frame `{}` already", other.name)
        })?;
        ensure(other.id != id, &spec.id.span(), || {
            format!("frame `{}` has this ID already; describe both as one frame, with `when`", other.name)
        })?;
    }

    let mut signals: Vec<&Spanned<syntax::Signal>> = spec.signals.iter().collect();
    for group in &spec.groups {
        let unknown = || Mistake(group.span(), format!("[groups] has no `{}`", group.get_ref()));
        signals.extend(file.groups.get(group.get_ref()).ok_or_else(unknown)?);
        if signals.len() > MAX_SIGNALS {
            break;
        }
    }
    ensure(signals.len() <= MAX_SIGNALS, &span, || format!("a frame has at most {MAX_SIGNALS} signals"))?;
    for signal in &signals {
        *size += written_out(file, signal);
        ensure(*size <= MAX_WRITTEN_OUT, &span, || {
            let limit = MAX_WRITTEN_OUT >> 20;
            format!(
                "with its groups and value tables written out, the layout is over the limit of {limit} MiB"
            )
        })?;
    }
    let mut frame = FrameLayout {
        name: spec.name.clone(),
        id,
        length,
        sender: spec.sender,
        cycle_ms: spec.cycle_ms,
        shared: spec.shared,
        comment: spec.comment.clone(),
        signals: signals.iter().map(|written| signal(file, written)).collect::<Checked<_>>()?,
    };
    for (i, written) in signals.iter().enumerate() {
        frame.signals[i].when = selection(&frame, written)?;
    }
    if let Some(i) = find_circular(&frame.signals) {
        return Err(Mistake(signals[i].span(), format!("`{}` depends on itself", frame.signals[i].name)));
    }
    for (i, written) in signals.iter().enumerate() {
        check_place(&frame, i, &written.span())?;
    }
    Ok(frame)
}

/// About the length of a signal's text together with that of its value table.
fn written_out(file: &syntax::File, signal: &Spanned<syntax::Signal>) -> usize {
    let spec = signal.get_ref();
    let values = spec.values.as_ref().and_then(|name| file.values.get(name)).into_iter().flatten();
    let lists = spec.when.iter().chain(&spec.unless).flatten().map(|(_, list)| list.len());
    let own = spec.comment.len() + spec.unit.len() + spec.fault.len() + lists.sum::<usize>() + 32;
    own + values.map(|(key, name)| key.get_ref().len() + name.len() + 6).sum::<usize>()
}

fn frame_id(layout: &Layout, written: &Spanned<syntax::FrameId>) -> Checked<FrameId> {
    let wrong = |cause| Mistake(written.span(), cause);
    let text = match written.get_ref() {
        syntax::FrameId::Number(number) => format!("{number:#x}"),
        syntax::FrameId::Text(text) => text.trim().to_owned(),
    };
    if text.starts_with(|c: char| c.is_ascii_digit()) {
        return CanId::parse(&text, None).map(FrameId::Fixed).map_err(wrong);
    }
    let (name, offset) = text.split_once('+').unwrap_or((&text, "0"));
    let index = layout.ids.iter().position(|id| id.name == name.trim());
    let index = index.ok_or_else(|| wrong(format!("[ids] has no `{}`", name.trim())))?;
    let offset = parse_integer(offset).and_then(|offset| u32::try_from(offset).ok());
    let offset = offset.ok_or_else(|| wrong(format!("`{text}` should look like \"id + 1\"")))?;
    Ok(FrameId::Setting { index, offset })
}

fn bits(place: &syntax::Place, order: ByteOrder, span: &Range<usize>) -> Checked<Bits> {
    ensure(place.bit < 8, span, || "`bit` counts within a byte, from 0 to 7".into())?;
    ensure((1..=64).contains(&place.bits), span, || "`bits` must be 1 to 64".into())?;
    Ok(Bits { byte: place.byte.into(), shift: place.bit.into(), len: place.bits.into(), order })
}

fn signal(file: &syntax::File, written: &Spanned<syntax::Signal>) -> Checked<Signal> {
    let (span, spec) = (&written.span(), written.get_ref());
    let len = spec.bits.or((spec.encoding == Encoding::Flag).then_some(1));
    let len = len.ok_or_else(|| Mistake(span.clone(), format!("`{}` needs `bits`", spec.name)))?;
    let order = spec.byte_order.unwrap_or(file.byte_order);
    let mut signal = Signal {
        name: spec.name.clone(),
        bits: bits(&syntax::Place { byte: spec.byte, bit: spec.bit, bits: len }, order, span)?,
        high: spec.high.as_ref().map(|high| bits(high, order, span)).transpose()?,
        encoding: spec.encoding,
        scale: spec.scale.unwrap_or(1.0),
        offset: spec.offset,
        unit: spec.unit.clone(),
        comment: spec.comment.clone(),
        range: spec.range,
        discrete: spec.discrete,
        fault: spec.fault.clone(),
        column: match &spec.column {
            None | Some(syntax::ColumnName::Shown(true)) => Some(spec.name.clone()),
            Some(syntax::ColumnName::Shown(false)) => None,
            Some(syntax::ColumnName::Named(name)) => Some(name.clone()),
        },
        label_column: spec.label_column.clone(),
        unit_column: spec.unit_column.clone(),
        bcd_column: spec.bcd_column.clone(),
        ..Signal::default()
    };
    let columns = [&signal.column, &signal.label_column, &signal.unit_column, &signal.bcd_column];
    columns.into_iter().flatten().chain([&signal.name]).try_for_each(|name| check_name(name, span))?;
    let (width, plain) = (signal.width(), signal.scale == 1.0 && signal.offset == 0.0);
    for (holds, cause) in [
        (width <= 64, "the two parts have more than 64 bits together"),
        (signal.high.is_none() || spec.name.len() <= 27, "a split signal's name has at most 27 characters"),
        (signal.high.is_none() || spec.encoding != Encoding::Float, "a float cannot be split"),
        (spec.encoding != Encoding::Float || width == 32 || width == 64, "a float has 32 or 64 bits"),
        (
            spec.encoding != Encoding::Flag || (width == 1 && plain),
            "a flag has one bit, and no scale or offset",
        ),
        (
            signal.scale.is_normal() && signal.offset.is_finite(),
            "`scale` must not be 0, and must be finite like `offset`",
        ),
        (spec.range.is_none_or(|(a, b)| a <= b && (b - a).is_finite()), "`range` is [lowest, highest]"),
        (signal.fault.iter().all(|&value| value <= signal.mask()), "a `fault` value does not fit the signal"),
    ] {
        ensure(holds, span, || format!("`{}`: {cause}", spec.name))?;
    }
    if let Some(name) = &spec.values {
        let table = file
            .values
            .get(name)
            .ok_or_else(|| Mistake(span.clone(), format!("[values] has no `{name}`")))?;
        signal.values = values(table, &signal)?;
    }
    Ok(signal)
}

fn values(table: &syntax::Values, signal: &Signal) -> Checked<BTreeMap<i128, String>> {
    let (lowest, highest) = signal.raw_limits();
    let mut written: Vec<_> = table.iter().collect();
    written.sort_by_key(|(key, _)| key.span().start);
    let mut names = BTreeMap::new();
    for (key, name) in written {
        let value = parse_integer(key.get_ref()).filter(|value| (lowest..=highest).contains(value));
        let cause = || format!("`{}` is not a number that `{}` can hold", key.get_ref(), signal.name);
        let value = value.ok_or_else(|| Mistake(key.span(), cause()))?;
        ensure(names.insert(value, name.clone()).is_none(), &key.span(), || {
            format!("{value} has a name already")
        })?;
    }
    Ok(names)
}

/// The selection of these values of a named signal, which must be fit to be a multiplexer.
pub fn select(frame: &FrameLayout, name: &str, values: Vec<u64>, span: &Range<usize>) -> Checked<Selection> {
    let unknown = || Mistake(span.clone(), format!("frame `{}` has no signal `{name}`", frame.name));
    let selector = frame.signal(name).ok_or_else(unknown)?;
    let signal = &frame.signals[selector];
    let plain = signal.scale == 1.0 && signal.offset == 0.0 && signal.high.is_none() && signal.width() <= 16;
    ensure(plain && matches!(signal.encoding, Encoding::Unsigned | Encoding::Flag), span, || {
        format!("to select others, `{name}` must be unsigned, unscaled, in one piece and of at most 16 bits")
    })?;
    ensure(!values.is_empty() && values.iter().all(|&value| value <= signal.mask()), span, || {
        format!("give one or more values that `{name}` can hold")
    })?;
    let selection = Selection::of(selector, values);
    ensure(selection.values.len() <= MAX_RUNS, span, || {
        format!("a condition has at most {MAX_RUNS} runs of consecutive values")
    })?;
    Ok(selection)
}

fn selection(frame: &FrameLayout, written: &Spanned<syntax::Signal>) -> Checked<Option<Selection>> {
    let (span, spec) = (&written.span(), written.get_ref());
    let mut conditions = spec.when.iter().chain(&spec.unless).flatten();
    let Some((name, values)) = conditions.next() else { return Ok(None) };
    ensure(conditions.next().is_none(), span, || {
        "a signal has one condition; for two, give its multiplexer a `when` of its own".into()
    })?;
    let mut selection = select(frame, name, values.clone(), span)?;
    if spec.unless.as_ref().is_some_and(|unless| !unless.is_empty()) {
        selection = selection.inverse(frame.signals[selection.selector].mask());
        ensure(!selection.values.is_empty(), span, || "`unless` leaves no value".into())?;
    }
    Ok(Some(selection))
}

fn check_place(frame: &FrameLayout, index: usize, span: &Range<usize>) -> Checked<()> {
    let signal = &frame.signals[index];
    ensure(signal.end() <= frame.length, span, || {
        let (name, last, length) = (&signal.name, signal.end() - 1, frame.length);
        format!("`{name}` reaches byte {last}, outside the {length} bytes of frame `{}`", frame.name)
    })?;
    let mut taken = [false; 512];
    let twice = signal.positions().any(|bit| std::mem::replace(&mut taken[bit], true));
    ensure(!twice, span, || format!("the two parts of `{}` overlap", signal.name))?;
    let bytes =
        |signal: &Signal| signal.bits.byte.min(signal.high.map_or(64, |high| high.byte))..signal.end();
    let own = bytes(signal);
    for (i, other) in frame.signals[..index].iter().enumerate() {
        ensure(!other.name.eq_ignore_ascii_case(&signal.name), span, || {
            format!("frame `{}` has a signal `{}` already", frame.name, other.name)
        })?;
        if bytes(other).start < own.end
            && own.start < other.end()
            && frame.coexist(i, index)
            && let Some(bit) = other.positions().find(|&bit| taken[bit])
        {
            let cause =
                format!("`{}` overlaps `{}` at byte {}, bit {}", signal.name, other.name, bit / 8, bit % 8);
            return Err(Mistake(span.clone(), cause));
        }
    }
    Ok(())
}
