//! A layout, and a device that has one. They refer to each other, since a built-in model reshapes its
//! devices.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use crate::{CanId, FrameLayout, IdSetting, Repeats, Setting, SettingError, Table};

/// The frames and tables of one device model or one database.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    /// The model's name; empty for a database.
    pub model: String,
    /// The device in a few words.
    pub title: String,
    /// Other names of the model.
    pub aliases: Vec<String>,
    /// The default bit rate of the bus, in bit/s.
    pub baudrate: Option<u32>,
    /// Present for a built-in model, whose protocol is followed by code.
    pub built_in: Option<&'static BuiltIn>,
    /// The IDs that the owner can change.
    pub ids: Vec<IdSetting>,
    /// Standard IDs of traffic that belongs to the device and is not decoded.
    pub internal_ids: Option<RangeInclusive<u32>>,
    /// Its frames.
    pub frames: Vec<FrameLayout>,
    /// Its tables.
    pub tables: Vec<Table>,
}

impl Layout {
    /// The index of the frame with this name.
    pub fn frame(&self, name: &str) -> Option<usize> {
        self.frames.iter().position(|frame| frame.name == name)
    }

    /// The index of the table with this name.
    pub fn table(&self, name: &str) -> Option<usize> {
        self.tables.iter().position(|table| table.name == name)
    }

    /// The ID of each frame, given a value for each of [`Layout::ids`]. Frames without one are left out.
    pub fn bind(&self, ids: &[Option<CanId>]) -> Vec<Binding> {
        let bind = |(index, frame): (usize, &FrameLayout)| {
            Some(Binding { frame: index, id: frame.id.resolve(ids)? })
        };
        self.frames.iter().enumerate().filter_map(bind).collect()
    }
}

/// A frame of a layout at one ID.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Binding {
    /// The frame's index.
    pub frame: usize,
    /// Its ID.
    pub id: CanId,
}

/// The settings that a built-in model has beyond those of its file.
#[derive(Debug)]
pub struct BuiltIn {
    /// Lists them.
    pub settings: fn() -> Vec<Setting>,
    /// Checks their values, and reshapes the device's layout by them.
    pub apply: fn(&mut Device) -> Result<(), SettingError>,
}

/// One device on a bus.
#[derive(Clone, Debug)]
pub struct Device {
    /// The name that its output goes by.
    pub name: String,
    /// Its model, as the settings have shaped it.
    pub layout: Layout,
    /// The value of each of the layout's ID settings, where it is known.
    pub ids: Vec<Option<CanId>>,
    /// The only channel that it is on.
    pub channel: Option<String>,
    /// The settings as given.
    pub settings: BTreeMap<String, String>,
    /// What becomes of frames that seem to be logged twice.
    pub repeats: Repeats,
}

impl Device {
    /// The ID of each frame that has one.
    pub fn bindings(&self) -> Vec<Binding> {
        self.layout.bind(&self.ids)
    }
}
