//! What makes a family of built-in devices: its models, its protocol and its detectors.

use std::sync::OnceLock;

use canmill_layout::{BuiltIn, Device, Layout};

use crate::options::Options;
use crate::protocol::Protocol;
use crate::source::Source;
use crate::table::Computed;
use crate::traffic::{Finding, Traffic};

/// All that the rest of the crate knows of a family. No field has a default, so a new family answers each.
pub struct Family {
    pub models: &'static [&'static Model],
    /// Makes the state of one device on one channel. `None` if the layout lacks a signal that it reads.
    pub protocol: fn(&Device) -> Option<Box<dyn Protocol>>,
    /// Each is shown the traffic around every unclaimed ID.
    pub detectors: &'static [Detect],
    /// Makes the table that the protocol fills, beside those of the layout.
    pub computed_table: Option<fn(&Source, &Options) -> Computed>,
    pub fault_events: FaultEvents,
    pub sharing: Sharing,
    pub routing: Routing,
}

/// Judges whether the frames of one ID, with those around it, come from a device of the family.
pub type Detect = fn(&Traffic) -> Option<Finding>;

/// What turns the fault flags of a layout into events.
#[derive(Clone, Copy, PartialEq)]
pub enum FaultEvents {
    /// Each change of a flag is an event.
    ByFrame,
    /// The protocol does, since one frame does not show the whole device.
    ByProtocol,
}

/// What decides which frames are a device's.
#[derive(Clone, Copy, PartialEq)]
pub enum Routing {
    /// Its settings alone. The protocol never declines a frame or changes an ID, so it can run later, on any thread.
    BySettings,
    /// The protocol has a say, so it sees each frame before the next is routed.
    ByProtocol,
}

/// When two devices on one bus may both have a frame that their layout marks as `shared`.
pub enum Sharing {
    Always,
    /// The shared frames hold an address, so the devices' settings have to tell them apart.
    ByAddress {
        /// Whether nothing in a device's settings says which of several it is. It then follows the first
        /// that answers, and the family's detectors look for the others even without detection.
        is_anonymous: fn(&Device) -> bool,
        are_distinct: fn(&Device, &Device) -> bool,
    },
}

impl Family {
    pub fn is_anonymous(&self, device: &Device) -> bool {
        match self.sharing {
            Sharing::Always => false,
            Sharing::ByAddress { is_anonymous, .. } => is_anonymous(device),
        }
    }

    pub fn can_share(&self, a: &Device, b: &Device) -> bool {
        match self.sharing {
            Sharing::Always => true,
            Sharing::ByAddress { are_distinct, .. } => are_distinct(a, b),
        }
    }
}

/// A built-in model. Its layout file is the only place where its bits are written down.
pub struct Model {
    pub name: &'static str,
    file: &'static str,
    pub built_in: &'static BuiltIn,
    layout: OnceLock<Layout>,
}

impl Model {
    pub const fn new(name: &'static str, file: &'static str, built_in: &'static BuiltIn) -> Self {
        Self { name, file, built_in, layout: OnceLock::new() }
    }

    /// Parsed on first use, so that a run pays only for the models that it needs.
    pub fn layout(&self) -> &Layout {
        self.layout.get_or_init(|| {
            let mut layout = Layout::from_toml(self.file).expect("the tests load every built-in model");
            layout.built_in = Some(self.built_in);
            layout
        })
    }
}

/// The model of this name, from the file `NAME.toml` beside the caller's.
macro_rules! model {
    ($name:literal, $built_in:expr) => {
        $crate::family::Model::new($name, include_str!(concat!($name, ".toml")), $built_in)
    };
}
pub(crate) use model;
