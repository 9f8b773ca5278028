//! The rules for the clock and the counters of a table.

use std::ops::RangeInclusive;

use super::mistake::{Checked, Mistake, TextSpan, check_setting_name, ensure};
use super::syntax::TableEntry;
use crate::{Counter, Encoding, Layout, Reading, Signal, Table};

/// The lengths of a signal that wraps.
const WRAPPING_BITS: RangeInclusive<u32> = 2..=48;
/// What one count may be worth, in seconds or in the total's unit.
const COUNT_WORTH: RangeInclusive<f64> = 1e-12..=1e12;

/// Checks the clock and the counters of `table`, which was built from `entry`.
pub fn check(layout: &Layout, table: &Table, entry: &TableEntry) -> Checked<()> {
    if let Some(written) = &entry.clock {
        let clock = written.get_ref();
        check_wrapping(layout, table, &clock.signal, clock.tick_s, &written.span())?;
    }
    for written in &entry.counter {
        check_counter(layout, table, written.get_ref(), &written.span())?;
    }
    Ok(())
}

fn check_counter(layout: &Layout, table: &Table, counter: &Counter, span: &TextSpan) -> Checked<()> {
    check_wrapping(layout, table, &counter.signal, counter.scale, span)?;
    if let Some(rate) = &counter.rate {
        find_signal(layout, table, rate, span)?;
    }
    if counter.reading == Reading::Auto {
        ensure(counter.rate.is_some(), span, || {
            "`reading = \"auto\"` needs a `rate` to compare with".into()
        })?;
    }
    if let Some(change) = counter.rate_change {
        ensure(change.is_finite() && change >= 0.0, span, || "`rate_change` must not be negative".into())?;
    }
    if let Some(setting) = &counter.setting {
        check_setting_name(setting, span)?;
        ensure(layout.ids.iter().all(|id| id.name != *setting), span, || {
            format!("[ids] has `{setting}` already")
        })?;
    }
    Ok(())
}

/// What a clock and a counter have in common: the signal `name`, of which one count is `worth` so much.
fn check_wrapping(layout: &Layout, table: &Table, name: &str, worth: f64, span: &TextSpan) -> Checked<()> {
    let signal = find_signal(layout, table, name, span)?;
    ensure(table.rows.len() == 1, span, || "a table with a counter has one kind of row".into())?;
    ensure(signal.encoding == Encoding::Unsigned && WRAPPING_BITS.contains(&signal.width()), span, || {
        let (fewest, most) = WRAPPING_BITS.into_inner();
        format!("to wrap, `{name}` must be unsigned and have {fewest} to {most} bits")
    })?;
    ensure(COUNT_WORTH.contains(&worth), span, || {
        format!("one count must be worth {:e} to {:e}", COUNT_WORTH.start(), COUNT_WORTH.end())
    })
}

fn find_signal<'a>(layout: &'a Layout, table: &Table, name: &str, span: &TextSpan) -> Checked<&'a Signal> {
    let missing = || Mistake::at(span, format!("table `{}` has no signal `{name}`", table.name));
    layout.feed(table, name).map(|feed| layout.signal(feed)).ok_or_else(missing)
}
