//! `canmill dbc`.

use std::collections::BTreeSet;
use std::path::PathBuf;

use canmill_decode::builtin;
use canmill_export::{DbcDevice, write_dbc};
use canmill_layout::{Device, Layout};

use super::databases::{self, DatabaseCommand};
use super::sources::SourceArgs;
use super::{status, terminal};
use crate::databases::inputs::check_ids;
use crate::output::names::UniqueNames;
use crate::output::write_file;
use crate::wording::count;
use crate::{Decoder, Error, Result};

/// IDs for the settings that have no factory value.
const EXAMPLE_IDS: [(&str, &str); 2] = [("position_id", "0x181"), ("status_id", "0x281")];

/// Write DBC files for devices; convert, check and compare databases
#[derive(clap::Args)]
#[group(skip)]
#[command(
    args_conflicts_with_subcommands = true,
    after_help = r#"Examples:
  canmill dbc -o dbc
  canmill dbc --device "front=correvit-s,id=0x6F0" --device dun-s2-15
  canmill dbc --rig rig.toml --merge --baudrate 500000
  canmill dbc convert matrix.xlsx -o body.dbc
  canmill dbc check body.dbc"#
)]
pub struct DbcArgs {
    #[command(subcommand)]
    command: Option<DatabaseCommand>,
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
    sources: SourceArgs,
}

struct ChosenDevice {
    device: Device,
    /// What the DBC file adds to its comment on the device, or nothing.
    note: String,
}

/// One file to write.
struct DbcFile<'a> {
    name: &'a str,
    devices: Vec<DbcDevice<'a>>,
}

/// Returns the exit status.
pub fn run(mut args: DbcArgs) -> Result<u8> {
    match args.command.take() {
        Some(command) => databases::run(command),
        None => write_devices(args).map(|()| status::DONE),
    }
}

fn write_devices(args: DbcArgs) -> Result<()> {
    let options = args.sources.into_options();
    let decoder = Decoder::new(&options)?;
    if options.detect {
        terminal::warning(
            "--detect has no log to look in; `canmill decode` writes a DBC file for each device that it finds",
        );
    }
    let chosen = choose_devices(&decoder, args.merge)?;
    let mut devices = Vec::new();
    for ChosenDevice { device, note } in &chosen {
        check_ids(device)?.into_iter().for_each(terminal::warning);
        devices.push(DbcDevice { device, bindings: device.bindings(), note: note.clone() });
    }

    let files = if args.merge { one_for_each_bus(devices) } else { one_for_each_device(devices) };
    let mut names = UniqueNames::default();
    for file in files {
        let path = args.output.join(names.claim(file.name) + ".dbc");
        write_file(&path, &write_dbc(file.name, &file.devices, args.baudrate), args.force)?;
        // A closed standard output is ignored, since the files are the result.
        drop(terminal::print_written(&count(file.devices.len() as u64, "device"), &path));
    }
    Ok(())
}

/// The devices that the options name. If they name no source at all, that is every built-in model.
fn choose_devices(decoder: &Decoder, merge: bool) -> Result<Vec<ChosenDevice>> {
    let named = decoder.setup.sources().filter_map(|source| source.device().cloned());
    let named: Vec<_> = named.map(|device| ChosenDevice { device, note: String::new() }).collect();
    if !named.is_empty() {
        return Ok(named);
    }
    let has_other_sources = decoder.setup.sources().next().is_some();
    if merge || has_other_sources {
        return Err(Error::usage("no device is chosen; name those on the bus with --device or --rig"));
    }
    builtin::all().map(from_the_factory).collect()
}

/// A built-in model with its factory settings, and example IDs where it has none.
fn from_the_factory(model: &Layout) -> Result<ChosenDevice> {
    let needed = EXAMPLE_IDS.iter().filter(|(key, _)| model.ids.iter().any(|id| id.name == *key));
    let settings: Vec<(String, String)> = needed.map(|&(key, id)| (key.into(), id.into())).collect();
    let examples: Vec<_> = settings.iter().map(|(key, id)| format!("{key}={id}")).collect();
    let note = if examples.is_empty() {
        String::new()
    } else {
        format!("The device has no factory IDs: {} are examples.", examples.join(" and "))
    };
    let device = Device::new(&model.model, model, &settings).map_err(Error::usage)?;
    Ok(ChosenDevice { device, note })
}

fn one_for_each_device(devices: Vec<DbcDevice<'_>>) -> Vec<DbcFile<'_>> {
    devices.into_iter().map(|entry| DbcFile { name: &entry.device.name, devices: vec![entry] }).collect()
}

/// A file for each channel that a device names. A device with no channel is in all.
fn one_for_each_bus(devices: Vec<DbcDevice<'_>>) -> Vec<DbcFile<'_>> {
    let channels: BTreeSet<&str> =
        devices.iter().filter_map(|entry| entry.device.channel.as_deref()).collect();
    if channels.is_empty() {
        return vec![DbcFile { name: "bus", devices }];
    }
    let file = |channel| {
        let is_on_it = |entry: &&DbcDevice| entry.device.channel.as_ref().is_none_or(|own| own == channel);
        DbcFile { name: channel, devices: devices.iter().filter(is_on_it).cloned().collect() }
    };
    channels.into_iter().map(file).collect()
}
