//! can-dbc reads each file that we write as a whole, with every message and signal in it.

use canmill_decode::builtin;
use canmill_export::{DbcDevice, write_dbc};
use canmill_layout::Device;

#[test]
fn can_dbc_loads_every_model_alone_and_all_merged() -> Result<(), Box<dyn std::error::Error>> {
    let mut devices = Vec::new();
    for (n, model) in builtin::all().enumerate() {
        // IDs of its own for each model, so that all fit on one bus.
        let ids =
            model.ids.iter().zip(0..).map(|(id, i)| (id.name.clone(), (64 * (n + 1) + 10 * i).to_string()));
        devices.push(Device::new(&model.model, model, &ids.collect::<Vec<_>>())?);
    }
    let entries: Vec<_> = devices
        .iter()
        .map(|device| DbcDevice { device, bindings: device.bindings(), note: String::new() })
        .collect();
    for members in entries.chunks(1).chain([&entries[..]]) {
        let text = String::from_utf8(write_dbc("bus", members, None))?;
        let dbc = can_dbc::Dbc::try_from(text.as_str()).map_err(|error| format!("{error:?}"))?;
        let loaded = dbc.messages.iter().map(|message| (message.id.raw(), message.signals.len()));
        let frames = members.iter().flat_map(|entry| {
            entry.bindings.iter().map(|binding| {
                let signals = &entry.device.layout.frames[binding.frame].signals;
                let split = signals.iter().filter(|signal| signal.high.is_some()).count();
                (binding.id.flagged(), signals.len() + split)
            })
        });
        assert_eq!(loaded.collect::<Vec<_>>(), frames.collect::<Vec<_>>());
        assert_eq!(dbc.nodes.len(), members.len() + 1);
        assert_eq!(dbc.comments.len(), text.matches("\nCM_ ").count());
        assert_eq!(dbc.extended_multiplex.len(), text.matches("\nSG_MUL_VAL_ ").count());
    }
    Ok(())
}
