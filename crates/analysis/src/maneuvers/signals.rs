//! The speed, the distance and the trigger of a log, on one timeline.

use std::borrow::Cow;

use super::dropouts::Dropouts;
use super::odometer::Counter;
use super::options::ManeuverOptions;
use super::speed_choice::{self, Speed};
use super::trigger::{self, Trigger};
use crate::catalog::{self, CatalogTable, SignalColumn};
use crate::error::Error;
use crate::rows::{SenderRows, TimedRows};
use crate::sender;
use crate::signal::{self, Series};
use crate::tables::Tables;
use crate::units::length_factor_m;

pub struct Signals {
    pub speed: Speed,
    pub counter: Option<Counter>,
    pub trigger: Option<Trigger>,
}

impl Signals {
    pub fn read(
        tables: &dyn Tables,
        options: &ManeuverOptions,
        warnings: &mut Vec<String>,
    ) -> Result<Self, Error> {
        let catalog = catalog::list(tables);
        let speed = speed_choice::choose(tables, &catalog, options, warnings)?;
        let reader = Reader { tables, catalog: &catalog, options, speed: &speed };
        let distance = match &options.distance {
            Some(name) => Some(catalog::select_one(&catalog, name)?),
            None => speed_choice::own_distance(&catalog, &speed.signal),
        };
        let counter = distance.map(|signal| reader.counter(signal)).transpose()?;
        let trigger = options.trigger.as_ref().map(|text| reader.trigger(text, warnings)).transpose()?;
        Ok(Self { speed, counter, trigger })
    }
}

/// Reads signals onto the speed's timeline.
struct Reader<'a> {
    tables: &'a dyn Tables,
    catalog: &'a [CatalogTable],
    options: &'a ManeuverOptions,
    speed: &'a Speed,
}

impl Reader<'_> {
    fn counter(&self, signal: SignalColumn) -> Result<Counter, Error> {
        let unit = catalog::unit(&signal.field);
        let Some(factor) = length_factor_m(unit).filter(|_| signal::has_numbers(&signal.field)) else {
            let own =
                if unit.is_empty() { "it has no unit".to_owned() } else { format!("its unit is `{unit}`") };
            let found = format!(
                "{own}, and a distance is in m, km, cm, mm, mi or ft. Without one, the speed is integrated"
            );
            return Err(Error::Unfit { signal: signal.name, role: "distance", found });
        };
        let table = &self.catalog[signal.table];
        let (sender, rows) = self.rows_of(&signal)?;
        let series = |field, factor| {
            let numbers = signal::read_numbers(self.tables, table, field, &sender)?;
            Ok::<_, Error>(Series::new(&rows, &numbers, factor))
        };

        let metres = series(&signal.field, factor)?;
        let mut dropouts = Dropouts::of(&metres);
        if let Some(flag) = table.field_with_comment(&canmill_catalog::estimated_comment(signal.field.name()))
        {
            let flags = series(flag, 1.0)?;
            let bridged = (1..flags.len()).filter(|at| flags.values[*at] != 0.0);
            dropouts.extend(bridged.map(|at| flags.times[at - 1]..flags.times[at]));
        }
        let is_of_the_speeds_sensor = signal.table == self.speed.signal.table;
        Ok(Counter { name: signal.name, metres, dropouts, is_of_the_speeds_sensor })
    }

    fn trigger(&self, text: &str, warnings: &mut Vec<String>) -> Result<Trigger, Error> {
        let (signal, condition) = trigger::parse(self.catalog, text)?;
        signal::check_numbers(&signal, "trigger")?;
        let (sender, rows) = self.rows_of(&signal)?;
        let numbers = signal::read_numbers(self.tables, &self.catalog[signal.table], &signal.field, &sender)?;
        let is_j1939 = sender.source_address.is_some();
        let series =
            trigger::without_errors(Series::new(&rows, &numbers, 1.0), &signal.field, is_j1939, condition);
        Ok(Trigger::new(signal.name, &series, condition, warnings))
    }

    /// The sender of a signal, and its rows with their times on the timeline.
    fn rows_of(&self, signal: &SignalColumn) -> Result<(Cow<'_, SenderRows>, Cow<'_, TimedRows>), Error> {
        let timeline = &self.speed.timeline;
        if signal.table == self.speed.signal.table {
            return Ok((Cow::Borrowed(&self.speed.sender), Cow::Borrowed(&timeline.rows)));
        }
        let table = &self.catalog[signal.table];
        let sender = sender::choose(self.tables, table, &self.options.senders())?;
        let rows = signal::placed_rows(self.tables, table, &sender, timeline)?;
        Ok((Cow::Owned(sender), Cow::Owned(rows)))
    }
}
