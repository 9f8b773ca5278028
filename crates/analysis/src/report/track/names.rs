//! What the names and units of columns say about a position.

use crate::words::{has_any, is_any, words};

/// Words in the name of a column that is about a coordinate, or about a direction of the car, and is no position.
#[rustfmt::skip]
const NO_POSITION: &[&str] = &[
    "acc", "accel", "acceleration", "accuracy", "angle", "delta", "dev", "deviation", "diff", "dir", "direction",
    "err", "error", "hemisphere", "offset", "quality", "rate", "sd", "sigma", "sign", "slope", "speed", "status",
    "std", "stddev", "stdev", "valid", "validity", "variance", "vel", "velocity",
];
/// Words in the name of a column or table that gives some other place than the vehicle's own.
const OTHER_PLACES: &[&str] =
    &["ais", "datum", "dest", "destination", "home", "origin", "route", "waypoint", "wp"];
/// Words that make `lat` and `long` mean a position, and not lateral and longitudinal.
const OF_A_POSITION: &[&str] = &["gnss", "gps", "ins", "llh", "location", "nav", "navi", "pos", "position"];
/// Words that only repeat the unit.
const UNIT_WORDS: &[&str] = &["deg", "degree", "degrees"];
const HEMISPHERE_WORDS: &[&str] = &["dir", "direction", "ew", "hemisphere", "hsph", "ns", "sign"];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Coordinate {
    Latitude,
    Longitude,
}

impl Coordinate {
    /// Known also inside a longer word.
    fn full_names(self) -> &'static [&'static str] {
        match self {
            Self::Latitude => &["latitude", "lattitude", "breitengrad"],
            Self::Longitude => &["longitude", "laengengrad"],
        }
    }

    fn short_names(self) -> &'static [&'static str] {
        match self {
            Self::Latitude => &["lat", "gpslat"],
            Self::Longitude => &["lon", "long", "lng", "gpslon", "gpslong"],
        }
    }
}

/// The name of a column that may hold a coordinate of the vehicle.
#[derive(Debug, PartialEq)]
pub struct CoordinateName {
    pub coordinate: Coordinate,
    /// Its other words, which a latitude and its longitude share.
    pub rest: Vec<String>,
}

impl CoordinateName {
    pub fn parse(table: &str, column: &str) -> Option<Self> {
        let table = words(table);
        let column = words(column);
        if has_any(&column, NO_POSITION) || has_any(&column, OTHER_PLACES) || has_any(&table, OTHER_PLACES) {
            return None;
        }
        let find =
            |coordinate| Self::in_full(coordinate, &column).or(Self::short(coordinate, &table, &column));
        find(Coordinate::Latitude).or(find(Coordinate::Longitude))
    }

    fn in_full(coordinate: Coordinate, column: &[String]) -> Option<Self> {
        let name =
            coordinate.full_names().iter().find(|name| column.iter().any(|word| word.contains(*name)))?;
        let rest = column.iter().map(|word| word.replace(name, "")).filter(|word| !word.is_empty());
        Some(Self { coordinate, rest: rest.collect() })
    }

    fn short(coordinate: Coordinate, table: &[String], column: &[String]) -> Option<Self> {
        let index = column.iter().position(|word| is_any(word, coordinate.short_names()))?;
        let mut rest = column.to_vec();
        rest.remove(index);
        let stands_alone = rest.iter().all(|word| is_any(word, UNIT_WORDS));
        let is_position = stands_alone || has_any(&rest, OF_A_POSITION) || has_any(table, OF_A_POSITION);
        is_position.then_some(Self { coordinate, rest })
    }

    /// Whether the two are named alike but for numbers, which may be those of their messages.
    pub fn resembles(&self, other: &Self) -> bool {
        let is_text = |word: &&String| !is_number(word);
        self.rest.iter().filter(is_text).eq(other.rest.iter().filter(is_text))
    }

    /// Whether a column of the same table says if this coordinate is valid, as `PositionValid` and `FixType` do.
    pub fn is_judged_by(&self, column: &str) -> bool {
        const VERDICTS: &[&str] = &["fix", "method", "valid", "validity"];
        const FILLERS: &[&str] = &["data", "flag", "is", "mode", "ok", "quality", "state", "status", "type"];
        let column = words(column);
        let own_names = [self.coordinate.full_names(), self.coordinate.short_names()];
        let lists = [VERDICTS, FILLERS, OF_A_POSITION, own_names[0], own_names[1]];
        let is_about_it =
            |word: &String| self.rest.contains(word) || lists.iter().any(|list| is_any(word, list));
        has_any(&column, VERDICTS) && column.iter().all(is_about_it)
    }
}

/// Whether a column may tell north from south or east from west, as `GPS_IndicatorEW` does.
pub fn names_a_hemisphere(column: &str) -> bool {
    let column = words(column);
    let is_of_a_coordinate = has_any(&column, &["indicator", "lat", "latitude", "lon", "long", "longitude"]);
    has_any(&column, &["hemisphere", "hsph"]) || (is_of_a_coordinate && has_any(&column, HEMISPHERE_WORDS))
}

/// Whether the name of a validity flag's value, or of a kind of fix, says that there is a position. `None` if it says neither.
pub fn confirms_a_fix(label: &str) -> Option<bool> {
    const DOUBLE_NEGATIVES: &[&str] = &["no error", "no fault"];
    #[rustfmt::skip]
    const DENIALS: &[&str] = &[
        "acquiring", "error", "false", "fault", "init", "invalid", "no data", "no fix", "no gnss", "no gps",
        "no position", "no signal", "no solution", "nofix", "none", "not", "searching", "sna", "time only",
        "unavailable", "unknown",
    ];
    const CONFIRMATIONS: &[&str] = &["fix", "ok", "true", "valid", "yes"];
    let text = format!(" {} ", words(label).join(" "));
    let has = |phrases: &[&str]| phrases.iter().any(|phrase| text.contains(&format!(" {phrase} ")));
    if has(DOUBLE_NEGATIVES) {
        Some(true)
    } else if has(DENIALS) || text == " no " {
        Some(false)
    } else {
        has(CONFIRMATIONS).then_some(true)
    }
}

pub const DEGREES_PER_MINUTE: f64 = 1.0 / 60.0;

/// `None` if the unit is no angle. A column without a unit is taken to be in degrees.
pub fn degrees_per_unit(unit: &str) -> Option<f64> {
    let mut unit = unit.to_lowercase().replace("decimal", "");
    unit.retain(|c| !c.is_whitespace() && !"_()[]*".contains(c));
    let is_degrees = |unit: &str| matches!(unit, "°" | "º" | "deg" | "degs" | "degree" | "degrees");
    let mut without_direction = ["n", "e", "north", "east"].iter().filter_map(|end| unit.strip_suffix(end));
    match unit.as_str() {
        // `Grad` is German, and `Unit_DegreOfArc` is Volkswagen's spelling.
        "" | "-" | "dd" | "grad" | "unitdegreofarc" => Some(1.0),
        _ if is_degrees(&unit) || without_direction.any(is_degrees) => Some(1.0),
        "rad" | "radian" | "radians" => Some(1f64.to_degrees()),
        "'" | "arcmin" | "min" | "mins" | "minute" | "minutes" => Some(DEGREES_PER_MINUTE),
        "arcsec" => Some(DEGREES_PER_MINUTE / 60.0),
        "mas" => Some(DEGREES_PER_MINUTE / 60e3),
        "µdeg" | "μdeg" | "udeg" | "microdegrees" | "1e-6deg" | "dege6" => Some(1e-6),
        "1e-7deg" | "dege7" => Some(1e-7),
        _ => None,
    }
}

fn is_number(word: &str) -> bool {
    word.chars().all(char::is_numeric)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn coordinates_are_known_as_databases_spell_them() {
        for (table, latitude, longitude) in [
            ("VP1", "Latitude", "Longitude"),
            ("m", "GPSLatitude04F", "GPSLongitude04F"),
            ("m", "GPSLATITUDE", "GPSLONGITUDE"),
            ("m", "PosLat", "PosLon"),
            ("m", "GPSLAT", "GPSLON"),
            ("m", "GPS_LAT_INFO", "GPS_LONG_INFO"),
            ("m", "lat_deg", "lng_deg"),
            ("NavPos_01", "NP_LatDegree", "NP_LongDegree"),
            ("m", "GPS_Lat_301", "GPS_Lon_302"),
        ] {
            let latitude = CoordinateName::parse(table, latitude).unwrap();
            let longitude = CoordinateName::parse(table, longitude).unwrap();
            assert_eq!(
                (latitude.coordinate, longitude.coordinate),
                (Coordinate::Latitude, Coordinate::Longitude)
            );
            assert!(latitude.resembles(&longitude), "{latitude:?}");
        }
    }

    #[test]
    fn other_quantities_and_other_places_are_no_coordinates() {
        let columns = "LongAccel LatAcc LateralSpeed ACCEL_LAT GPS_Lateral_Accel Accel_Longitudinal latitudeDelta \
                       Accuracy_GPS_Pos_LLH_Latitude destinationLatitude GPS_LatVel Platform GPS_Lat_StdDev";
        for column in columns.split(' ') {
            assert_eq!(CoordinateName::parse("gps", column), None, "{column}");
        }
        assert_eq!(CoordinateName::parse("OBD2", "LongFuelTrim"), None);
        assert_eq!(CoordinateName::parse("PGN_129038_aisClassAPositionReport", "latitude"), None);
    }

    #[test]
    fn only_a_flag_about_the_position_judges_it() {
        let name = CoordinateName::parse("m", "GPS_Pos_LLH_Latitude").unwrap();
        for column in ["PositionValid", "Validity_GPS_Pos_LLH_Latitude", "FixType", "method", "GPS_valid"] {
            assert!(name.is_judged_by(column), "{column}");
        }
        for column in ["Validity_GPS_Pos_LLH_Altitude", "SpeedValid", "TimeToFix", "GPS_Status"] {
            assert!(!name.is_judged_by(column), "{column}");
        }
    }

    #[test]
    fn the_name_of_a_fix_is_judged_by_its_phrases() {
        for label in ["No error", "GPS fix, no differential correction", "Valid", "3D-fix"] {
            assert_eq!(confirms_a_fix(label), Some(true), "{label}");
        }
        for label in
            ["No fix", "NoFix", "Time only fix", "no GNSS", "Not valid", "Searching", "Init", "SNA", "No"]
        {
            assert_eq!(confirms_a_fix(label), Some(false), "{label}");
        }
        assert_eq!(confirms_a_fix("Real Time Kinematic"), None);
    }

    #[test]
    fn only_angles_have_degrees() {
        for unit in ["Deg", "°", "°N", "Decimal Degrees", "degrees_east", "degree", ""] {
            assert_eq!(degrees_per_unit(unit), Some(1.0), "{unit}");
        }
        assert_eq!(degrees_per_unit("degE7"), Some(1e-7));
        for unit in ["m", "g", "m/s^2", "deg/s", "°C", "%"] {
            assert_eq!(degrees_per_unit(unit), None, "{unit}");
        }
    }
}
