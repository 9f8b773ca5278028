//! The frames of a layout file, and whether their signals fit together.

use canmill_frame::{MAX_FD_LEN, is_fd_length};
use toml::Spanned;

use super::mistake::{Checked, Mistake, TextSpan, check_name, ensure};
use super::signals;
use super::syntax::{FrameEntry, FrameIdEntry, LayoutFile, SignalEntry};
use crate::signal::find_circular;
use crate::text::{MIB, parse_integer};
use crate::{CanId, FrameId, FrameLayout, Layout, Signal};

/// Keeps the check of every pair of signals quick. A 64-byte frame has 512 bits.
const MAX_SIGNALS: usize = 2048;
const MAX_FRAMES: usize = 2048;
/// Groups and value tables are copied to each use, so a small file could stand for gigabytes.
const MAX_EXPANDED_BYTES: u64 = 4 * MIB;

/// Adds the file's frames to a layout that has its ID settings.
pub fn add(file: &LayoutFile, layout: &mut Layout) -> Checked<()> {
    let mut expanded_bytes = 0;
    for entry in &file.frame {
        let span = &entry.span();
        ensure(layout.frames.len() < MAX_FRAMES, span, || {
            format!("a layout has at most {MAX_FRAMES} frames")
        })?;
        let mut frame = empty_frame(layout, entry)?;
        let signals = signal_entries(file, entry)?;
        for signal in &signals {
            expanded_bytes += expanded_size(file, signal.get_ref()) as u64;
            ensure(expanded_bytes <= MAX_EXPANDED_BYTES, span, || {
                let limit = MAX_EXPANDED_BYTES / MIB;
                format!(
                    "with its groups and value tables written out, the layout is over the limit of {limit} MiB"
                )
            })?;
        }
        add_signals(file, &signals, &mut frame)?;
        layout.frames.push(frame);
    }
    Ok(())
}

/// A frame without its signals, checked against the frames that `layout` has so far.
fn empty_frame(layout: &Layout, written: &Spanned<FrameEntry>) -> Checked<FrameLayout> {
    let span = &written.span();
    let entry = written.get_ref();
    check_name(&entry.name, span)?;
    let length = *entry.length.get_ref();
    ensure(is_fd_length(length), &entry.length.span(), || {
        format!("a frame has 0 to 8, 12, 16, 20, 24, 32, 48 or 64 bytes, not {length}")
    })?;
    let id = frame_id(layout, &entry.id)?;
    for other in &layout.frames {
        ensure(!other.name.eq_ignore_ascii_case(&entry.name), span, || {
            format!("there is a frame `{}` already", other.name)
        })?;
        ensure(other.id != id, &entry.id.span(), || {
            format!("frame `{}` has this ID already; describe both as one frame, with `when`", other.name)
        })?;
    }
    Ok(FrameLayout {
        name: entry.name.clone(),
        id,
        length,
        sender: entry.sender,
        cycle_ms: entry.cycle_ms,
        shared: entry.shared,
        comment: entry.comment.clone(),
        signals: Vec::new(),
        framing: crate::Framing::default(),
    })
}

/// Reads `0x123`, `"0x123x"`, `"id"` or `"id + 1"`.
fn frame_id(layout: &Layout, written: &Spanned<FrameIdEntry>) -> Checked<FrameId> {
    let mistake = |cause| Mistake::at(&written.span(), cause);
    let text = match written.get_ref() {
        FrameIdEntry::Number(number) => format!("{number:#x}"),
        FrameIdEntry::Text(text) => text.trim().to_owned(),
    };
    if text.starts_with(|c: char| c.is_ascii_digit()) {
        return CanId::parse(&text, None).map(FrameId::Fixed).map_err(mistake);
    }
    let (name, offset) = text.split_once('+').unwrap_or((&text, "0"));
    let name = name.trim();
    let Some(index) = layout.ids.iter().position(|id| id.name == name) else {
        return Err(mistake(format!("[ids] has no `{name}`")));
    };
    let Some(offset) = parse_integer(offset).and_then(|offset| u32::try_from(offset).ok()) else {
        return Err(mistake(format!("`{text}` should look like \"id + 1\"")));
    };
    Ok(FrameId::Setting { index, offset })
}

/// A frame's own signals, and then those of its groups.
fn signal_entries<'a>(
    file: &'a LayoutFile,
    frame: &'a Spanned<FrameEntry>,
) -> Checked<Vec<&'a Spanned<SignalEntry>>> {
    let mut signals: Vec<_> = frame.get_ref().signals.iter().collect();
    for group in &frame.get_ref().groups {
        let unknown = || Mistake::at(&group.span(), format!("[groups] has no `{}`", group.get_ref()));
        signals.extend(file.groups.get(group.get_ref()).ok_or_else(unknown)?);
        if signals.len() > MAX_SIGNALS {
            break;
        }
    }
    ensure(signals.len() <= MAX_SIGNALS, &frame.span(), || {
        format!("a frame has at most {MAX_SIGNALS} signals")
    })?;
    Ok(signals)
}

/// About the length of a signal's text together with that of its value table.
fn expanded_size(file: &LayoutFile, signal: &SignalEntry) -> usize {
    /// For the name and the place.
    const PER_SIGNAL: usize = 32;
    /// For the equals sign, the quotes, the spaces and the line end.
    const PER_VALUE: usize = 6;

    let table = signal.values.as_ref().and_then(|name| file.values.get(name));
    let values: usize =
        table.into_iter().flatten().map(|(key, name)| key.get_ref().len() + name.len() + PER_VALUE).sum();
    let conditions: usize = signal.conditions().map(|(_, values)| values.len()).sum();
    PER_SIGNAL + signal.comment.len() + signal.unit.len() + signal.fault.len() + conditions + values
}

fn add_signals(file: &LayoutFile, entries: &[&Spanned<SignalEntry>], frame: &mut FrameLayout) -> Checked<()> {
    frame.signals = entries.iter().map(|entry| signals::build(file, entry)).collect::<Checked<_>>()?;
    // A condition may name a later signal, so all are built first.
    for (index, entry) in entries.iter().enumerate() {
        frame.signals[index].when = signals::condition(frame, entry)?;
    }
    if let Some(index) = find_circular(&frame.signals) {
        let cause = format!("`{}` depends on itself", frame.signals[index].name);
        return Err(Mistake::at(&entries[index].span(), cause));
    }
    for (index, entry) in entries.iter().enumerate() {
        check_place(frame, index, &entry.span())?;
    }
    Ok(())
}

/// A signal must lie inside its frame, and share neither its name nor a bit with the signals before it.
fn check_place(frame: &FrameLayout, index: usize, span: &TextSpan) -> Checked<()> {
    let signal = &frame.signals[index];
    let name = &signal.name;
    ensure(signal.end() <= frame.length, span, || {
        let last = signal.end() - 1;
        format!("`{name}` reaches byte {last}, outside the {} bytes of frame `{}`", frame.length, frame.name)
    })?;
    let mut occupied = [false; 8 * MAX_FD_LEN];
    for bit in signal.positions() {
        ensure(!occupied[bit], span, || format!("the two parts of `{name}` overlap"))?;
        occupied[bit] = true;
    }
    for (other_index, other) in frame.signals[..index].iter().enumerate() {
        ensure(!other.name.eq_ignore_ascii_case(name), span, || {
            format!("frame `{}` has a signal `{}` already", frame.name, other.name)
        })?;
        if may_share_a_byte(signal, other)
            && frame.coexist(other_index, index)
            && let Some(bit) = other.positions().find(|&bit| occupied[bit])
        {
            let cause = format!("`{name}` overlaps `{}` at byte {}, bit {}", other.name, bit / 8, bit % 8);
            return Err(Mistake::at(span, cause));
        }
    }
    Ok(())
}

/// A quick test that spares most pairs of signals the comparison bit by bit.
fn may_share_a_byte(a: &Signal, b: &Signal) -> bool {
    let first_byte =
        |signal: &Signal| signal.high.map_or(signal.bits.byte, |high| high.byte.min(signal.bits.byte));
    first_byte(a) < b.end() && first_byte(b) < a.end()
}
