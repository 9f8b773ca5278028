//! Units of speed and length, as databases spell them.

pub const MPS_PER_KPH: f64 = 1.0 / 3.6;
const METRES_PER_MILE: f64 = 1609.344;
const METRES_PER_NAUTICAL_MILE: f64 = 1852.0;
const METRES_PER_FOOT: f64 = 0.3048;
const SECONDS_PER_HOUR: f64 = 3600.0;

/// Metres per second in one of `unit`. `None` if it is no speed, or could be two, as `kph/mph`.
pub fn speed_factor_mps(unit: &str) -> Option<f64> {
    // With a capital N it is a force.
    if unit.contains("kN") || unit.contains("KN") {
        return None;
    }
    let unit = plain(unit);
    match unit.as_str() {
        "kph" | "kmh" | "kmph" | "kmh-1" | "kmh^-1" | "км/ч" | "公里/小时" | "千米/小时" => {
            return Some(MPS_PER_KPH);
        }
        "mph" => return Some(METRES_PER_MILE / SECONDS_PER_HOUR),
        "mps" | "m/sec" | "м/с" => return Some(1.0),
        "mmps" => return Some(0.001),
        "kn" | "kt" | "kts" | "knot" | "knots" => return Some(METRES_PER_NAUTICAL_MILE / SECONDS_PER_HOUR),
        _ => {}
    }
    let (length, time) = unit.split_once('/').or_else(|| unit.split_once("per"))?;
    let seconds = match time {
        "s" | "sec" | "secon" | "second" => 1.0,
        // `m/h` is written for miles as well as for metres.
        "h" | "hr" | "hour" if length != "m" => SECONDS_PER_HOUR,
        _ => return None,
    };
    Some(length_factor_m(length)? / seconds)
}

/// Metres in one of `unit`. `None` if it is no length.
pub fn length_factor_m(unit: &str) -> Option<f64> {
    let unit = plain(unit).replace("metre", "meter");
    Some(match unit.as_str() {
        "mm" | "millimeter" | "millimeters" => 0.001,
        "cm" | "centimeter" | "centimeters" => 0.01,
        "dm" => 0.1,
        "m" | "meter" | "meters" | "м" => 1.0,
        "km" | "kilometer" | "kilometers" | "км" => 1000.0,
        "ft" | "foot" | "feet" => METRES_PER_FOOT,
        "mi" | "mile" | "miles" => METRES_PER_MILE,
        _ => return None,
    })
}

/// A number that is not negative, and the text after it.
pub fn number_and_unit(text: &str) -> Option<(f64, &str)> {
    let text = text.trim();
    let unit = text.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
    let number: f64 = text[..text.len() - unit.len()].parse().ok()?;
    number.is_finite().then(|| (number, unit.trim()))
}

/// In lower case, without spaces, brackets and the `Unit_` that some makers put in front.
fn plain(unit: &str) -> String {
    let unit = unit.to_lowercase();
    unit.strip_prefix("unit_").unwrap_or(&unit).replace([' ', '_', '[', ']', '(', ')'], "")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn speeds_are_known_by_any_usual_spelling() {
        let spellings = [
            (
                1.0,
                vec![
                    "km/h",
                    "KPH",
                    "km/hr",
                    "Km/H",
                    "kmh",
                    "[km/h]",
                    "Unit_KiloMeterPerHour",
                    "kilometres per hour",
                ],
            ),
            (3.6, vec!["m/s", "mps", "m / s", "Unit_MeterPerSecon"]),
            (1.609_344, vec!["mph", "MPH", "mi/h", "miles/hour"]),
            (1.852, vec!["kn", "knots"]),
            (0.036, vec!["cm/s"]),
        ];
        for (kph, units) in spellings {
            for unit in units {
                assert!((speed_factor_mps(unit).unwrap() * 3.6 - kph).abs() < 1e-12, "{unit}");
            }
        }
    }

    #[test]
    fn what_only_resembles_a_speed_is_none() {
        let units =
            ["", "rpm", "m/s^2", "m/s/s", "m/s²", "kph/mph", "km/h or MPH", "kN", "ms", "m/h", "Nm/s", "km"];
        for unit in units.into_iter().chain(["Unit_MeterPerSeconSquar", "L/h", "km/h/s"]) {
            assert_eq!(speed_factor_mps(unit), None, "{unit}");
        }
    }
}
