//! Which columns are a latitude and its longitude.

use arrow::datatypes::Field;

use super::names::{Coordinate, CoordinateName};
use crate::catalog::{self, CatalogTable, SignalColumn};

/// Further columns are not looked at, since each is compared with each.
const MAX_COLUMNS: usize = 256;

pub struct CoordinateColumn<'a> {
    pub table: &'a CatalogTable,
    pub field: &'a Field,
    pub name: CoordinateName,
}

impl CoordinateColumn<'_> {
    pub fn unit(&self) -> &str {
        catalog::unit(self.field)
    }

    pub fn shares_table_with(&self, other: &Self) -> bool {
        std::ptr::eq(self.table, other.table)
    }

    /// `source.table.column`
    pub fn full_name(&self) -> String {
        format!("{}.{}", self.table.full_name(), self.field.name())
    }
}

pub struct Pair<'a> {
    pub latitude: &'a CoordinateColumn<'a>,
    pub longitude: &'a CoordinateColumn<'a>,
}

impl Pair<'_> {
    /// As in `logger.position.Latitude, Longitude`.
    pub fn name(&self) -> String {
        let Self { latitude, longitude } = self;
        let table = if latitude.shares_table_with(longitude) {
            String::new()
        } else {
            format!("{}.", longitude.table.name)
        };
        format!("{}, {table}{}", latitude.full_name(), longitude.field.name())
    }
}

pub fn coordinate_columns<'a>(
    catalog: &'a [CatalogTable],
    signals: &'a [SignalColumn],
) -> Vec<CoordinateColumn<'a>> {
    let numeric = signals.iter().filter(|signal| signal.field.data_type().is_numeric());
    let columns = numeric.filter_map(|signal| {
        let table = &catalog[signal.table];
        let name = CoordinateName::parse(&table.name, signal.field.name())?;
        Some(CoordinateColumn { table, field: &signal.field, name })
    });
    columns.take(MAX_COLUMNS).collect()
}

/// Each latitude that has a longitude: in its own table, or else in the table of its source with the most similar name.
pub fn pair_up<'a>(columns: &'a [CoordinateColumn<'a>]) -> impl Iterator<Item = Pair<'a>> {
    let all = |coordinate| columns.iter().filter(move |column| column.name.coordinate == coordinate);
    let is_taken = move |longitude: &CoordinateColumn| {
        all(Coordinate::Latitude)
            .any(|own| own.shares_table_with(longitude) && own.name.resembles(&longitude.name))
    };
    all(Coordinate::Latitude).filter_map(move |latitude| {
        let alike = all(Coordinate::Longitude)
            .filter(|other| {
                other.table.source == latitude.table.source && other.name.resembles(&latitude.name)
            })
            .filter(|other| other.shares_table_with(latitude) || !is_taken(other));
        let longitude = alike.max_by_key(|other| {
            let common_start = latitude.table.name.chars().zip(other.table.name.chars());
            let common_start = common_start.take_while(|(a, b)| a == b).count();
            (other.shares_table_with(latitude), other.name.rest == latitude.name.rest, common_start)
        })?;
        Some(Pair { latitude, longitude })
    })
}
