//! A device, a database or the diagnostics, as the decoder sees it.

use std::sync::LazyLock;

use canmill_layout::{Device, Layout};

/// Something that claims IDs and fills tables.
#[derive(Debug)]
pub enum Source {
    /// A built-in or a user's device.
    Device(Device),
    /// A DBC file.
    Dbc {
        /// The name that its output goes by.
        name: String,
        /// What the file says.
        layout: Layout,
        /// The channels that it is on; all, if empty.
        channels: Vec<String>,
    },
    /// Fault codes and the messages of transport protocols, on all channels.
    Diagnostics,
}

/// The layout of a source that has no frames of its own.
static NO_FRAMES: LazyLock<Layout> = LazyLock::new(Layout::default);

impl Source {
    /// The name that its output goes by.
    pub fn name(&self) -> &str {
        match self {
            Self::Device(device) => &device.name,
            Self::Dbc { name, .. } => name,
            Self::Diagnostics => canmill_catalog::DIAGNOSTICS,
        }
    }

    /// Its frames and tables.
    pub fn layout(&self) -> &Layout {
        match self {
            Self::Device(device) => &device.layout,
            Self::Dbc { layout, .. } => layout,
            Self::Diagnostics => &NO_FRAMES,
        }
    }

    /// The device, if it is one.
    pub fn device(&self) -> Option<&Device> {
        match self {
            Self::Device(device) => Some(device),
            Self::Dbc { .. } | Self::Diagnostics => None,
        }
    }

    /// The channels that it is on; all, if empty.
    pub fn channels(&self) -> &[String] {
        match self {
            Self::Device(device) => device.channel.as_slice(),
            Self::Dbc { channels, .. } => channels,
            Self::Diagnostics => &[],
        }
    }

    pub(crate) fn is_on(&self, channel: &str) -> bool {
        self.channels().is_empty() || self.channels().iter().any(|own| own == channel)
    }

    /// In words, a channel that both are on.
    pub(crate) fn common_channel(&self, other: &Self) -> Option<String> {
        let common = |a: &Self, b: &Self| a.channels().iter().find(|channel| b.is_on(channel)).cloned();
        let named = common(self, other).or_else(|| common(other, self)).map(|name| format!("channel {name}"));
        named.or_else(|| {
            (self.channels().is_empty() && other.channels().is_empty()).then(|| "every channel".into())
        })
    }
}
