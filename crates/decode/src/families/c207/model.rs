//! The model, and the settings for what its manual leaves to the order code.

use canmill_layout::{BuiltIn, ByteOrder, Device, Setting, SettingError};

use crate::family::{Model, model};

static BUILT_IN: BuiltIn = BuiltIn { settings, apply };

pub static MODEL: Model = model!("temposonics-c207", &BUILT_IN);

const MAX_NODE: u64 = 255;
const MAX_MAGNETS: u64 = 30;
/// A packet has a block for every two magnets.
pub const MAGNETS_PER_BLOCK: u64 = 2;
pub const MAX_BLOCKS: u64 = MAX_MAGNETS / MAGNETS_PER_BLOCK;
const RESOLUTIONS_UM: std::ops::RangeInclusive<f64> = 1e-6..=1e6;

fn settings() -> Vec<Setting> {
    vec![
        Setting::new("node", "learned", "The sensor's node number, 0 to 255."),
        Setting::new("magnets", "none", "The number of magnets, 1 to 30. Without it there are 30 columns."),
        Setting::new("resolution_um", "none", "Micrometres per count. With it, positions are in mm."),
        Setting::new("byte_order", "big", "The byte order of positions and IDs: big or little."),
    ]
}

/// The `node` setting, if it was given.
pub fn node(device: &Device) -> Option<u64> {
    device.number("node", 0..=MAX_NODE).ok().flatten()
}

/// The `magnets` setting, if it was given.
pub fn magnets(device: &Device) -> Result<Option<u64>, SettingError> {
    device.number("magnets", 1..=MAX_MAGNETS)
}

fn resolution_um(device: &Device) -> Result<Option<f64>, SettingError> {
    let Some(text) = device.settings.get("resolution_um") else { return Ok(None) };
    match text.parse() {
        Ok(resolution) if RESOLUTIONS_UM.contains(&resolution) => Ok(Some(resolution)),
        _ => Err(SettingError(format!("`resolution_um={text}`: give a positive number, such as 5 or 0.5"))),
    }
}

/// The number of the magnet whose position a signal holds.
fn magnet_of(signal: &str) -> Option<u64> {
    signal.strip_prefix("position_")?.strip_suffix("_counts")?.parse().ok()
}

fn apply(device: &mut Device) -> Result<(), SettingError> {
    device.number("node", 0..=MAX_NODE)?;
    let magnets = magnets(device)?.unwrap_or(MAX_MAGNETS);
    let order = device.choice("byte_order", &[("big", ByteOrder::Big), ("little", ByteOrder::Little)])?;
    let resolution_um = resolution_um(device)?;
    for frame in &mut device.layout.frames {
        // The positions come after their multiplexer, so its index stays when some are removed.
        frame.signals.retain(|signal| magnet_of(&signal.name).is_none_or(|magnet| magnet <= magnets));
        // The serial number is the one signal whose byte order the manual gives.
        for signal in frame.signals.iter_mut().filter(|signal| signal.bcd_column.is_none()) {
            signal.bits.order = order.unwrap_or(signal.bits.order);
            if let Some((magnet, resolution_um)) = magnet_of(&signal.name).zip(resolution_um) {
                signal.name = format!("position_{magnet}_mm");
                signal.column = Some(signal.name.clone());
                signal.scale = resolution_um / 1000.0;
                signal.unit = "mm".into();
            }
        }
    }
    Ok(())
}

/// Whether nothing in its settings says which of several sensors it is.
pub fn is_anonymous(device: &Device) -> bool {
    node(device).is_none() && device.ids.iter().all(Option::is_none)
}

pub fn are_distinct(a: &Device, b: &Device) -> bool {
    let have_one_node = node(a).is_some() && node(a) == node(b);
    !is_anonymous(a) && !is_anonymous(b) && !have_one_node
}
