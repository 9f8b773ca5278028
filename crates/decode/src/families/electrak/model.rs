//! The model, and the settings for what its manual leaves to the order code.

use canmill_layout::{BuiltIn, Device, Setting, SettingError};

use crate::family::{Model, model};

static BUILT_IN: BuiltIn = BuiltIn { settings, apply };

pub static MODEL: Model = model!("electrak-hd-sy2", &BUILT_IN);

/// Each actuator reports this often, in seconds.
pub const ROUND: f64 = 0.1;
/// The most actuators that are told apart in a round.
pub const MAX_ACTUATORS: usize = 64;

/// The highest current limit in A, by supply variant. The manual prints HD12 as MD12.
const SUPPLIES: [(&str, f64); 7] =
    [("HD12", 25.0), ("HD24", 12.5), ("HD48", 6.5), ("12", 25.0), ("24", 12.5), ("48", 6.5), ("MD12", 25.0)];

/// The target speed's range in mm/s, by load variant.
const LOADS: [(&str, (f64, f64)); 6] = [
    ("B017", (11.0, 58.0)),
    ("B026", (6.0, 32.0)),
    ("B045", (4.0, 19.0)),
    ("B068", (3.0, 14.0)),
    ("B100", (2.0, 9.0)),
    ("B160", (1.0, 5.0)),
];

fn settings() -> Vec<Setting> {
    vec![
        Setting::new("supply", "none", "HD12, HD24 or HD48. Gives the range of current_limit_a."),
        Setting::new(
            "load",
            "none",
            "B017, B026, B045, B068, B100 or B160. Gives the range of target_speed_mmps.",
        ),
    ]
}

fn apply(device: &mut Device) -> Result<(), SettingError> {
    let current = device.choice("supply", &SUPPLIES)?.map(|highest| (0.0, highest));
    let speed = device.choice("load", &LOADS)?;
    for signal in device.layout.frames.iter_mut().flat_map(|frame| &mut frame.signals) {
        match signal.name.as_str() {
            "current_limit_a" => signal.range = current,
            "target_speed_mmps" => signal.range = speed,
            _ => {}
        }
    }
    Ok(())
}
