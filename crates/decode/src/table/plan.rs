//! A table's layout, compiled once into the shape of its rows and a recipe for each column.

use std::sync::Arc;

use arrow::datatypes::{DataType, Field};
use canmill_layout::{Column, Feed, FrameId, Origin, Table};

use super::convert::{Conversion, Scale, wider};
use super::fields::{Heading, described, destination_address_field, of_signals, source_address_field};
use super::shape::{CLOCK_CELL, Shape, estimated_cell, total_cell};
use crate::{Options, Source};

/// How a column is made from the rows.
#[derive(Debug)]
pub enum Recipe {
    Time,
    Channel,
    SourceAddress,
    DestinationAddress,
    /// The name of the kind of row.
    Kind,
    /// Numbers or bytes.
    Value(Vec<(Feed, Conversion)>),
    /// The value's name, or else its number as text, as a categorical.
    Category(Vec<(Feed, Conversion)>),
    /// The value's name, or null.
    Label(Vec<Feed>),
    /// The unit of whichever signal the row has.
    Unit(Vec<Feed>),
    /// The number that the value's decimal digits spell.
    Bcd(Vec<Feed>),
    /// An extra cell, scaled.
    Count(usize, Scale),
    /// An extra cell, as true or false.
    Mark(usize),
}

#[derive(Debug)]
pub struct TablePlan {
    pub source: Arc<Source>,
    table: usize,
    pub heading: Heading,
    pub shape: Shape,
    /// One for each field of the schema.
    pub recipes: Vec<Recipe>,
}

impl TablePlan {
    pub fn new(source: &Arc<Source>, index: usize, options: &Options) -> Self {
        let layout = source.layout();
        let table = &layout.tables[index];
        let mut columns = Vec::new();
        if let FrameId::J1939(id) = layout.frames[table.rows[0].parts[0].frame].id {
            columns.push((source_address_field(), Recipe::SourceAddress));
            if id.destination_address().is_some() {
                columns.push((destination_address_field(), Recipe::DestinationAddress));
            }
        }
        columns.extend(layout.columns(table).iter().map(|column| compile(source, table, column, options)));
        let (heading, own) = Heading::new(source, &table.name, &table.comment, columns, options);
        let recipes = [Recipe::Time, Recipe::Channel].into_iter().chain(own).collect();
        let shape = Shape::of(layout, table);
        Self { source: source.clone(), table: index, heading, shape, recipes }
    }

    pub fn table(&self) -> &Table {
        &self.source.layout().tables[self.table]
    }
}

fn compile(source: &Source, table: &Table, column: &Column, options: &Options) -> (Field, Recipe) {
    let layout = source.layout();
    let name = column.name.as_str();
    let feeds = column.feeds.clone();
    let signals: Vec<_> = feeds.iter().map(|&feed| layout.signal(feed)).collect();
    let shown_as = || signals[0].column.as_ref().unwrap_or(&signals[0].name);
    let text = |comment: &str| described(name, DataType::Utf8, "", comment, true);
    match column.origin {
        Origin::Value => {
            let conversions = signals.iter().map(|signal| Conversion::new(signal, source.device().is_some()));
            let feeds: Vec<_> = feeds.iter().copied().zip(conversions).collect();
            let data_type =
                feeds.iter().fold(feeds[0].1.data_type.clone(), |a, (_, b)| wider(a, &b.data_type));
            let all_have_names = signals.iter().all(|signal| !signal.values.is_empty());
            if options.labels && all_have_names && data_type != DataType::Binary {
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
            let field = described(name, DataType::Float64, "s", canmill_catalog::CLOCK_COMMENT, false);
            (field, Recipe::Count(CLOCK_CELL, Scale::decimal(tick)))
        }
        Origin::Total(i) => {
            let counter = &table.counters[i];
            let field = described(name, DataType::Float64, &counter.unit, &counter.comment, false);
            (field, Recipe::Count(total_cell(i), Scale::decimal(counter.scale)))
        }
        Origin::Estimated(i) => {
            let comment = canmill_catalog::estimated_comment(&table.counters[i].column);
            (described(name, DataType::Boolean, "", &comment, true), Recipe::Mark(estimated_cell(i)))
        }
    }
}
