//! Settings that reshape a built-in model: what the manuals leave to the order code.

use crate::{ByteOrder, Device, Layout, Protocol, Setting, SettingError};

/// The current limit's range in A, by supply variant. The manual prints HD12 as MD12.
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

pub(crate) fn settings(layout: &Layout) -> Vec<Setting> {
    match layout.protocol {
        Some(Protocol::C207) => vec![
            Setting::new("node", "learned", "The sensor's node number, 0 to 255."),
            Setting::new(
                "magnets",
                "none",
                "The number of magnets, 1 to 30. Without it there are 30 columns.",
            ),
            Setting::new("resolution_um", "none", "Micrometres per count. With it, positions are in mm."),
            Setting::new("byte_order", "big", "The byte order of positions and IDs: big or little."),
        ],
        Some(Protocol::Electrak) => vec![
            Setting::new("supply", "none", "HD12, HD24 or HD48. Gives the range of current_limit_a."),
            Setting::new(
                "load",
                "none",
                "B017, B026, B045, B068, B100 or B160. Gives the range of target_speed_mmps.",
            ),
        ],
        _ => Vec::new(),
    }
}

pub(crate) fn apply(device: &mut Device) -> Result<(), SettingError> {
    match device.layout.protocol {
        Some(Protocol::C207) => c207(device),
        Some(Protocol::Electrak) => electrak(device),
        _ => Ok(()),
    }
}

fn c207(device: &mut Device) -> Result<(), SettingError> {
    device.number("node", 0..=255)?;
    let magnets = device.number("magnets", 1..=30)?.unwrap_or(30);
    let order = device.choice("byte_order", &[("big", ByteOrder::Big), ("little", ByteOrder::Little)])?;
    let resolution = device.settings.get("resolution_um").map(|text| {
        let value = text.parse::<f64>().ok().filter(|value| (1e-6..=1e6).contains(value));
        value.ok_or_else(|| {
            SettingError(format!("`resolution_um={text}`: give a positive number, such as 5 or 0.5"))
        })
    });
    let resolution = resolution.transpose()?;
    let magnet = |name: &str| name.strip_prefix("position_")?.strip_suffix("_counts")?.parse::<u64>().ok();
    for frame in &mut device.layout.frames {
        // The positions come after their multiplexer, so that its index stays.
        frame.signals.retain(|signal| magnet(&signal.name).is_none_or(|number| number <= magnets));
        // The manual does give the order of the serial number.
        for signal in frame.signals.iter_mut().filter(|signal| signal.bcd_column.is_none()) {
            signal.bits.order = order.unwrap_or(signal.bits.order);
            if let Some((number, resolution)) = magnet(&signal.name).zip(resolution) {
                signal.name = format!("position_{number}_mm");
                signal.column = Some(signal.name.clone());
                (signal.scale, signal.unit) = (resolution / 1000.0, "mm".into());
            }
        }
    }
    Ok(())
}

fn electrak(device: &mut Device) -> Result<(), SettingError> {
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
