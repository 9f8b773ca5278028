//! Where the vehicle drove, from columns of latitude and longitude.

mod fixes;
mod names;
mod pairs;
mod path;

use std::cmp::Reverse;

use canmill_frame::SortSeldom;
use serde_json::{Value, json};

use self::fixes::Readings;
use self::names::DEGREES_PER_MINUTE;
use self::pairs::{CoordinateColumn, Pair};
use self::path::{Fix, Path};
use super::axis::TimeAxis;
use super::html::{clip, escape};
use super::numbers::{count, differences};
use super::senders::name_suffixes;
use crate::catalog::{CatalogTable, SignalColumn};
use crate::error::Error;
use crate::tables::Tables;

const MAX_TRACKS: usize = 4;
/// Further pairs of columns are not read.
const MAX_PAIRS: usize = 32;
/// For all tracks together.
const MAX_POINTS: usize = 24_000;
/// The page's data counts in steps of about a centimetre.
const STEPS_PER_DEGREE: f64 = 1e7;

struct Track {
    name: String,
    /// The latitude and the longitude, each as `source.table.column`.
    columns: [String; 2],
    path: Path,
    /// What was left out or had to be assumed.
    notes: Vec<String>,
}

#[derive(Default)]
pub struct Tracks {
    /// At most [`MAX_TRACKS`], with the most fixes first.
    drawn: Vec<Track>,
    /// Why columns that look like a position give no track. At most [`MAX_TRACKS`].
    refusals: Vec<String>,
}

impl Tracks {
    /// Looks among the chosen signals only, so that a page of others does not tell where the drive was.
    pub fn find(
        tables: &dyn Tables,
        catalog: &[CatalogTable],
        chosen: &[SignalColumn],
    ) -> Result<Self, Error> {
        let mut tracks = Self::default();
        let columns = pairs::coordinate_columns(catalog, chosen);
        for pair in pairs::pair_up(&columns).take(MAX_PAIRS) {
            tracks.add_pair(tables, &pair)?;
        }
        let share = MAX_POINTS / tracks.drawn.len().max(1);
        tracks.drawn.iter_mut().for_each(|track| track.path.thin(share));
        Ok(tracks)
    }

    fn add_pair(&mut self, tables: &dyn Tables, pair: &Pair) -> Result<(), Error> {
        let Pair { latitude, longitude } = pair;
        let (Some(latitude_factor), Some(longitude_factor)) =
            (names::degrees_per_unit(latitude.unit()), names::degrees_per_unit(longitude.unit()))
        else {
            let units = format!("`{}` and `{}`", latitude.unit(), longitude.unit());
            self.refuse(&pair.name(), &format!("their units, {units}, are not both known as angles"));
            return Ok(());
        };
        let latitudes = Readings::read(tables, latitude, latitude_factor)?;
        let longitudes = Readings::read(tables, longitude, longitude_factor)?;
        let in_minutes = longitude_factor == DEGREES_PER_MINUTE;
        for (sender, suffix) in latitudes.senders.iter().zip(name_suffixes(&latitudes.senders)) {
            let name = pair.name() + &suffix;
            let (fixes, sent) =
                fixes::join(&latitudes, &longitudes, sender, latitude.shares_table_with(longitude));
            match check_whole(&fixes, in_minutes).and_then(|()| Path::new(&fixes)) {
                Ok(path) => {
                    let notes = notes(pair, sent - path.fixes, in_minutes);
                    self.add(Track {
                        name,
                        columns: [latitude.full_name(), longitude.full_name()],
                        path,
                        notes,
                    });
                }
                Err(reason) => self.refuse(&name, reason),
            }
        }
        Ok(())
    }

    fn add(&mut self, track: Track) {
        self.drawn.push(track);
        self.drawn.sort_seldom_by_key(|track| Reverse(track.path.fixes));
        self.drawn.truncate(MAX_TRACKS);
    }

    fn refuse(&mut self, name: &str, reason: &str) {
        if self.refusals.len() < MAX_TRACKS {
            self.refusals.push(format!("No track is drawn from {name}: {reason}."));
        }
    }

    /// Why there is no track although the log seems to have a position, as HTML.
    pub fn note(&self) -> String {
        let refusals = self.refusals.iter().filter(|_| self.drawn.is_empty());
        refusals.map(|refusal| format!("<p class=\"note no-track\">{}</p>", escape(refusal))).collect()
    }

    /// What `assets/track.js` draws from.
    pub fn json(&self, axis: TimeAxis) -> Value {
        self.drawn.iter().map(|track| track_json(track, axis)).collect()
    }
}

/// Some receivers send whole degrees and their minutes as two signals. Neither is a position.
fn check_whole(fixes: &[Fix], in_minutes: bool) -> Result<(), &'static str> {
    let all_are =
        |is_part: fn(f64) -> bool| fixes.iter().all(|fix| is_part(fix.latitude) && is_part(fix.longitude));
    if fixes.is_empty() {
        Err("no row with a time has a valid position")
    } else if all_are(|degrees| degrees.fract() == 0.0) {
        Err("they are whole degrees only")
    } else if in_minutes && all_are(|degrees| degrees.abs() <= 1.0) {
        Err("they are minutes without their degrees")
    } else {
        Ok(())
    }
}

fn notes(pair: &Pair, left_out: usize, in_minutes: bool) -> Vec<String> {
    let both = [pair.latitude, pair.longitude];
    let has_hemisphere = |column: &&CoordinateColumn| {
        column.table.schema.fields().iter().any(|field| names::names_a_hemisphere(field.name()))
    };
    let mut notes = Vec::new();
    if left_out > 0 {
        notes.push(format!("rows without a valid fix, left out: {}", count(left_out as u64)));
    }
    if both.iter().any(|column| matches!(column.unit(), "" | "-")) {
        notes.push("no unit is given, so degrees are assumed".to_owned());
    }
    // Racelogic's VBOX counts its minutes of longitude to the west.
    if in_minutes || both.iter().any(has_hemisphere) {
        notes.push("may be mirrored: positive values are taken as north and east".to_owned());
    }
    notes
}

fn track_json(track: &Track, axis: TimeAxis) -> Value {
    let points = &track.path.points;
    let column = |value: &dyn Fn(&Fix) -> f64| differences(&mut points.iter().map(|point| value(&point.fix)));
    let breaks = (1..points.len()).filter(|index| points[*index].piece != points[index - 1].piece);
    let mut notes = track.notes.clone();
    if track.path.thinned {
        notes.push(format!("{} of {} positions", count(points.len() as u64), count(track.path.fixes as u64)));
    }
    json!({
        "name": clip(&track.name),
        "columns": track.columns.iter().map(|name| clip(name)).collect::<Value>(),
        "notes": notes,
        "regular": track.path.regular,
        "stepsPerDegree": STEPS_PER_DEGREE,
        "milliseconds": column(&|fix| axis.seconds(fix.time) * 1e3),
        "latitudes": column(&|fix| fix.latitude * STEPS_PER_DEGREE),
        "longitudes": column(&|fix| fix.longitude * STEPS_PER_DEGREE),
        "breaks": breaks.collect::<Value>(),
    })
}
