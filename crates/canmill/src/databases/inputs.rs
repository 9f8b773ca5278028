//! The files and devices of a conversion, merged into one database.

use std::collections::BTreeSet;
use std::path::PathBuf;

use canmill_database::{IdClash, Merger, mistakes};
use canmill_decode::{Setup, Source};
use canmill_export::{DbcDevice, describe_devices};
use canmill_frame::SortSeldom;
use canmill_layout::{Database, Device, FileError, Finding, Protocol, Severity};

use crate::config::{Catalog, DbcSpec};
use crate::{Error, Options, Result};

/// What the devices are called in messages.
const DEVICES: &str = "the devices";

/// Reads and merges `files`, and after them the databases and devices that the `options` name.
pub(super) fn merge(files: &[PathBuf], options: &Options, warnings: &mut Vec<String>) -> Result<Database> {
    let (catalog, named_files) = Catalog::without_databases(options)?;
    let mut files: Vec<DbcSpec> = files.iter().map(|path| DbcSpec::new(path)).chain(named_files).collect();
    let mut devices: Vec<&Device> = catalog.sources.iter().filter_map(Source::device).collect();
    if let Some(channel) = pick_channel(&files, &devices, options)? {
        files.retain(|file| file.channel.as_ref().is_none_or(|own| *own == channel));
        devices.retain(|device| device.channel.as_ref().is_none_or(|own| *own == channel));
    }
    if files.is_empty() && devices.is_empty() {
        return Err(Error::usage("there is nothing to convert; give a file, --device or --rig"));
    }

    let mut merger = Merger::default();
    for file in &files {
        let name = file.path.display().to_string();
        let database = read(file, options, warnings)?;
        let (id_clashes, others) = merger.add(&name, database);
        let left_out = |clash: &IdClash| FileError {
            line: clash.dropped.line,
            cause: format!("`{}` is left out: {}", clash.dropped.name, explain(clash)),
        };
        let all = id_clashes.iter().map(|clash| left_out(clash).to_string()).chain(others);
        warnings.extend(all.map(|clash| format!("{name}: {clash}")));
    }
    if !devices.is_empty() {
        let (id_clashes, others) = merger.add(DEVICES, describe(&devices, options, warnings)?);
        if let Some(clash) = id_clashes.first() {
            let cause = format!("`{}` cannot be added: {}", clash.dropped.name, explain(clash));
            return Err(Error::usage(format!("{cause}; give the device other IDs")));
        }
        warnings.extend(others.iter().map(|clash| format!("{DEVICES}: {clash}")));
    }
    let mut database = merger.finish();
    // Each file's own names are unique by now, and these lines would not say of which file they are.
    warnings.extend(database.make_names_unique().into_iter().map(|renamed| renamed.cause));
    Ok(database)
}

/// The channel to convert, if the inputs are on several.
fn pick_channel(files: &[DbcSpec], devices: &[&Device], options: &Options) -> Result<Option<String>> {
    let of_files = files.iter().filter_map(|file| file.channel.as_ref());
    let channels: BTreeSet<_> =
        of_files.chain(devices.iter().filter_map(|own| own.channel.as_ref())).collect();
    let channels = Vec::from_iter(channels);
    if channels.len() < 2 {
        return Ok(None);
    }
    let picked = options.for_databases()?.pick_bus(&channels);
    Ok(Some(channels[picked.map_err(|error| Error::usage_from(error).within("the setup"))?].clone()))
}

/// A file's database. All that it loses, and each mistake that it keeps, is a warning.
fn read(file: &DbcSpec, options: &Options, warnings: &mut Vec<String>) -> Result<Database> {
    let mut database = file.read(&options.for_databases()?)?;
    let mut told = database.warnings.all();
    told.extend(database.left_out.all());
    if let Some(protocol) = file.protocol.or(options.protocol) {
        told.extend(state_protocol(&mut database, protocol.for_layout()));
    }
    told.extend(database.make_names_unique());
    // The other warnings of a check are no concern of Vector's tools.
    let is_told = |own: &Finding| own.severity == Severity::Fault || matches!(own.rule, "length" | "pgn");
    let kept = mistakes(&database).into_iter().filter(is_told);
    told.extend(
        kept.map(|own| FileError { line: own.line, cause: format!("{}; {}", own.message, own.remedy) }),
    );
    told.sort_seldom_by_key(|warning| warning.line);
    warnings.extend(told.iter().map(|warning| format!("{}: {warning}", file.path.display())));
    Ok(database)
}

/// Makes the database say what `--protocol` does, or tells that it cannot.
fn state_protocol(database: &mut Database, protocol: Protocol) -> Option<FileError> {
    if protocol == Protocol::IsoTp {
        return Some(FileError::whole(
            "a file cannot say --protocol isotp, so give that again when you decode",
        ));
    }
    database.protocol = Some(protocol).filter(|own| matches!(own, Protocol::Nmea2000 | Protocol::Gmlan));
    database.attributes.remove(canmill_layout::dbc_names::PROTOCOL_TYPE);
    for message in &mut database.messages {
        message.is_j1939 =
            message.id.is_extended() && matches!(protocol, Protocol::J1939 | Protocol::Nmea2000);
        message.transport = message.transport.filter(|_| protocol != Protocol::Plain);
    }
    None
}

fn explain(clash: &IdClash) -> String {
    let IdClash { kept_from, kept, dropped, differences } = clash;
    let more = match differences.len() - 1 {
        0 => String::new(),
        count => format!(", and {count} more"),
    };
    format!("its ID {} clashes with `{kept}` of {kept_from} ({}{more})", dropped.id, differences[0])
}

fn describe(devices: &[&Device], options: &Options, warnings: &mut Vec<String>) -> Result<Database> {
    let sources = devices.iter().map(|&device| Source::Device(device.clone())).collect();
    Setup::new(sources, options.for_decoder(false)?).map_err(Error::usage_from)?;
    let mut entries = Vec::new();
    for device in devices {
        warnings.extend(check_ids(device)?);
        entries.push(DbcDevice { device, bindings: device.bindings(), note: String::new() });
    }
    // Its name and comment are those of a file that holds nothing else.
    Ok(Database { name: String::new(), comment: String::new(), ..describe_devices("", &entries, None) })
}

/// An error if none of the device's IDs is known, and a warning if only some are.
pub(crate) fn check_ids(device: &Device) -> Result<Option<String>> {
    let Some(first_unknown) = device.ids.iter().position(Option::is_none) else { return Ok(None) };
    let key = &device.layout.ids[first_unknown].name;
    let advice = format!("{}: {key} has no factory value; add {key}=ID to the device", device.name);
    if device.ids.iter().all(Option::is_none) {
        return Err(Error::usage(advice));
    }
    Ok(Some(format!("{advice}, or its frame is left out")))
}
