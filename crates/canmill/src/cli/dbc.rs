//! `canmill dbc`.

use std::path::PathBuf;

use canmill_decode::builtin;
use canmill_export::{DbcDevice, write_dbc};
use canmill_layout::Device;

use super::frames::tell_written;
use super::sources::Sources;
use super::terminal::{self, count};
use crate::output::names::Unique;
use crate::output::write_file;
use crate::{Decoder, Error, Options, Result};

/// IDs for the settings that have no factory value.
const EXAMPLE_IDS: [(&str, &str); 2] = [("position_id", "0x181"), ("status_id", "0x281")];

/// Write DBC files for the chosen devices, or for every built-in model
#[derive(clap::Args)]
#[group(skip)]
#[command(after_help = r#"Examples:
  canmill dbc -o dbc
  canmill dbc --device "front=correvit-s,id=0x6F0" --device dun-s2-15
  canmill dbc --rig rig.toml --merge --baudrate 500000"#)]
pub struct Args {
    /// The directory for the files
    #[arg(short, long, value_name = "DIR", default_value = "dbc")]
    output: PathBuf,
    /// One file for each bus, named after its channel, in place of one for each device
    #[arg(long)]
    merge: bool,
    /// The bit rate to state [default: the devices' factory setting]
    #[arg(long, value_name = "BIT/S", value_parser = clap::value_parser!(u32).range(1..=i64::from(i32::MAX)))]
    baudrate: Option<u32>,
    /// Replace files that canmill did not write, or that were edited
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    sources: Sources,
}

/// A built-in model as it comes from the factory, and a note on any example IDs.
fn example(model: &canmill_layout::Layout) -> Result<(Device, String)> {
    let needed = EXAMPLE_IDS.iter().filter(|(key, _)| model.ids.iter().any(|id| id.name == *key));
    let settings: Vec<(String, String)> = needed.map(|(key, id)| ((*key).into(), (*id).into())).collect();
    let stated = settings.iter().map(|(key, id)| format!("{key}={id}")).collect::<Vec<_>>().join(" and ");
    let note = if stated.is_empty() {
        stated
    } else {
        format!("The device has no factory IDs: {stated} are examples.")
    };
    Ok((Device::new(&model.model, model, &settings).map_err(Error::usage)?, note))
}

pub fn run(args: Args) -> Result<()> {
    let options = Options::from(args.sources);
    let decoder = Decoder::new(&options)?;
    if options.detect {
        terminal::complain(
            "warning",
            "--detect has no log to look in; `canmill decode` writes a DBC file for each device that it finds",
        );
    }
    let mut devices: Vec<_> = decoder
        .setup
        .sources()
        .filter_map(|source| Some((source.device()?.clone(), String::new())))
        .collect();
    if devices.is_empty() && (args.merge || decoder.setup.sources().next().is_some()) {
        return Err(Error::usage("no device is chosen; name those on the bus with --device or --rig"));
    } else if devices.is_empty() {
        devices = builtin::all().map(example).collect::<Result<_>>()?;
    }
    for (device, _) in &devices {
        let unset: Vec<_> = device
            .layout
            .ids
            .iter()
            .zip(&device.ids)
            .filter(|(_, id)| id.is_none())
            .map(|(id, _)| &id.name)
            .collect();
        if let Some(key) = unset.first() {
            let advice = format!("{}: {key} has no factory value; add {key}=ID to the device", device.name);
            if unset.len() == device.ids.len() {
                return Err(Error::usage(advice));
            }
            terminal::complain("warning", &format!("{advice}, or its frame is left out"));
        }
    }

    let entries = devices.iter().map(|(device, note)| DbcDevice {
        device,
        bindings: device.bindings(),
        note: note.clone(),
    });
    let entries: Vec<_> = entries.collect();
    let mut names = Unique::default();
    for (name, members) in if args.merge {
        buses(&entries)
    } else {
        entries.iter().map(|e| (e.device.name.as_str(), vec![e.clone()])).collect()
    } {
        let path = args.output.join(names.claim(name, &[""]) + ".dbc");
        write_file(&path, &write_dbc(name, &members, args.baudrate), args.force)?;
        // The files are the result, so the work goes on if nobody reads this.
        drop(tell_written(&count(members.len() as u64, "device"), &path));
    }
    Ok(())
}

/// The devices of each named channel. A device with no channel is on all.
fn buses<'a>(entries: &[DbcDevice<'a>]) -> Vec<(&'a str, Vec<DbcDevice<'a>>)> {
    let mut channels: Vec<&str> =
        entries.iter().filter_map(|entry| entry.device.channel.as_deref()).collect();
    channels.sort_unstable();
    channels.dedup();
    let on = |channel: &str| {
        entries
            .iter()
            .filter(|entry| entry.device.channel.as_ref().is_none_or(|own| own == channel))
            .cloned()
            .collect()
    };
    if channels.is_empty() {
        vec![("bus", entries.to_vec())]
    } else {
        channels.into_iter().map(|channel| (channel, on(channel))).collect()
    }
}
