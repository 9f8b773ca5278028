//! The decoder's warnings in words, with the command's options as their remedies.

use canmill_decode::Warning;

pub(crate) fn in_words(warning: &Warning) -> String {
    match warning {
        Warning::Text(text) => text.clone(),
        Warning::PossibleDevice { evidence, device, replaces_given, others_detected } => {
            let action = if *replaces_given { "change its option to" } else { "add" };
            let keep = if *others_detected { " (with --detect, to keep the devices found)" } else { "" };
            format!(
                "perhaps a device, not decoded: {evidence}; to decode it, {action} --device {device}{keep}"
            )
        }
        Warning::IdKnownLate { source, id, channel, frames } => format!(
            "{source}: {frames} frames of ID {id} on channel {channel} are not decoded, since the ID was not \
             known to be the device's at the time; to decode them, give the device and the ID with --device"
        ),
        Warning::NoTimesToChooseBy => "the log has no times, so --from and --to are not applied".into(),
    }
}
