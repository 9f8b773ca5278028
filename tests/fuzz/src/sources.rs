//! What the fuzz targets of DBC and layout files check.

use canmill_decode::Source;
use canmill_export::{DbcDevice, write_dbc};
use canmill_layout::{Device, Layout, text};

use crate::choices::Choices;
use crate::{layout, traffic, use_own_thread};

/// A database that loads must also decode. The frames are drawn from the file's own bytes.
pub fn check_dbc(file: &[u8]) {
    let Ok(database) = canmill_database::parse(file) else { return };
    let (layout, _) = database.into_layout(Default::default());
    let bindings = layout.bind(&[]);
    let source = Source::Dbc { name: "bus".into(), layout, channels: Vec::new() };
    use_own_thread();
    traffic::decode(source, &bindings, &mut Choices::new(file));
}

/// The input is a layout file. The frames are drawn from the file's own bytes.
pub fn check_layout(file: &[u8]) {
    check_device(&text::decode(file), &mut Choices::new(file));
}

/// The input chooses a layout, which is mostly valid, and then the frames.
pub fn check_decoding(input: &[u8]) {
    let mut choices = Choices::new(input);
    let file = layout::text(&mut choices);
    check_device(&file, &mut choices);
}

/// A layout that loads must make a device that decodes, and a DBC file that loads with no warning.
fn check_device(file: &str, choices: &mut Choices) {
    let Ok(layout) = Layout::from_toml(file) else { return };
    let Ok(device) = Device::new("device", &layout, &[]) else { return };
    let bindings = device.bindings();
    let entry = DbcDevice { device: &device, bindings: bindings.clone(), note: String::new() };
    let bytes = write_dbc("device", &[entry], None);
    let written = text::decode(&bytes);
    let database = canmill_database::parse(&bytes).unwrap_or_else(|error| panic!("{error}\n{written}"));
    let (read, warnings) = database.into_layout(Default::default());
    assert!(warnings.is_empty() && read.frames.len() == bindings.len(), "{warnings:?}\n{written}");
    use_own_thread();
    traffic::decode(Source::Device(device), &bindings, choices);
}
