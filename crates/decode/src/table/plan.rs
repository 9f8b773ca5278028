//! A table's layout, compiled once into the shape of its rows and a recipe for each column.

use std::sync::Arc;

use arrow::datatypes::{DataType, Field};
use canmill_layout::{Column, Feed, FrameId, Origin, Table};

use super::convert::{Conversion, Scale, wider};
use super::fields::{Heading, described, of_signals};
use super::rows::Shape;
use crate::{Options, Source};

/// How a column is made from the rows.
#[derive(Debug)]
pub enum Recipe {
    Time,
    Channel,
    Address,
    Kind,
    /// Numbers or bytes.
    Value(Vec<(Feed, Conversion)>),
    /// The value's name, or else its number as text, as a categorical.
    Category(Vec<(Feed, Conversion)>),
    Label(Vec<Feed>),
    Unit(Vec<Feed>),
    Bcd(Vec<Feed>),
    /// An extra cell, scaled.
    Count(usize, Scale),
    /// An extra cell, as true or false.
    Mark(usize),
}

#[derive(Debug)]
pub struct Plan {
    pub source: Arc<Source>,
    table: usize,
    pub heading: Heading,
    pub shape: Shape,
    /// One for each field of the schema.
    pub recipes: Vec<Recipe>,
}

impl Plan {
    /// The extra cell for the clock.
    pub const CLOCK: usize = 0;

    /// The extra cells for a counter's total and its mark.
    pub fn counter_cells(counter: usize) -> (usize, usize) {
        (1 + 2 * counter, 2 + 2 * counter)
    }

    pub fn new(source: &Arc<Source>, index: usize, options: &Options) -> Self {
        let (layout, table) = (source.layout(), &source.layout().tables[index]);
        let address = matches!(layout.frames[table.rows[0].parts[0].frame].id, FrameId::J1939(_));
        let columns =
            layout.columns(table).iter().map(|column| compile(source, table, column, options)).collect();
        let (heading, own) = Heading::new((source, &table.name, &table.comment), address, columns, options);
        let mut recipes = vec![Recipe::Time, Recipe::Channel];
        recipes.extend(address.then_some(Recipe::Address));
        recipes.extend(own);

        let mut shape = Shape::default();
        for part in 0..table.rows.iter().map(|row| row.parts.len()).max().unwrap_or(0) {
            let extents =
                table.rows.iter().filter_map(|row| Some(layout.frames[row.parts.get(part)?.frame].extent()));
            let width = extents.max().unwrap_or(0).next_multiple_of(8).clamp(8, 64);
            shape.slots.push(shape.stride..shape.stride + width);
            shape.stride += width;
        }
        if table.clock.is_some() || !table.counters.is_empty() {
            shape.extras = Self::counter_cells(table.counters.len()).0;
        }
        Self { source: source.clone(), table: index, heading, shape, recipes }
    }

    pub fn table(&self) -> &Table {
        &self.source.layout().tables[self.table]
    }
}

fn compile(source: &Source, table: &Table, column: &Column, options: &Options) -> (Field, Recipe) {
    let (layout, name, feeds) = (source.layout(), column.name.as_str(), column.feeds.clone());
    let signals: Vec<_> = feeds.iter().map(|&feed| layout.signal(feed)).collect();
    let shown_as = || signals[0].column.as_ref().unwrap_or(&signals[0].name);
    let text = |comment: &str| described(name, DataType::Utf8, "", comment, true);
    match column.origin {
        Origin::Value => {
            let conversions = signals.iter().map(|signal| Conversion::new(signal, source.device().is_some()));
            let feeds: Vec<_> = feeds.iter().copied().zip(conversions).collect();
            let data_type =
                feeds.iter().fold(feeds[0].1.data_type.clone(), |a, (_, b)| wider(a, &b.data_type));
            if options.labels
                && data_type != DataType::Binary
                && signals.iter().all(|signal| !signal.values.is_empty())
            {
                let category = DataType::Dictionary(DataType::Int32.into(), DataType::Utf8.into());
                (of_signals(name, category, &signals), Recipe::Category(feeds))
            } else {
                (of_signals(name, data_type, &signals), Recipe::Value(feeds))
            }
        }
        Origin::Label => {
            (text(&format!("The name of {}, where it has one.", shown_as())), Recipe::Label(feeds))
        }
        Origin::Unit => (text(&format!("The unit of {}.", shown_as())), Recipe::Unit(feeds)),
        Origin::Bcd => {
            let comment = format!("{} as a decimal number.", shown_as());
            (described(name, DataType::Int64, "", &comment, true), Recipe::Bcd(feeds))
        }
        Origin::Kind => {
            let kinds: Vec<_> = table.rows.iter().map(|row| row.name.as_str()).collect();
            (text(&format!("One of {}.", kinds.join(", "))), Recipe::Kind)
        }
        Origin::Clock => {
            let tick = table.clock.as_ref().map_or(1.0, |clock| clock.tick_s);
            let field = described(name, DataType::Float64, "s", "The device's own clock, unwrapped.", false);
            (field, Recipe::Count(Plan::CLOCK, Scale::decimal(tick)))
        }
        Origin::Total(i) => {
            let counter = &table.counters[i];
            let field = described(name, DataType::Float64, &counter.unit, &counter.comment, false);
            (field, Recipe::Count(Plan::counter_cells(i).0, Scale::decimal(counter.scale)))
        }
        Origin::Estimated(i) => {
            let comment =
                format!("The step of {} to this row rests on an estimate.", table.counters[i].column);
            (described(name, DataType::Boolean, "", &comment, true), Recipe::Mark(Plan::counter_cells(i).1))
        }
    }
}
