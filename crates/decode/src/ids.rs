//! The IDs that a device has on one channel, which a protocol may change.

use canmill_layout::{Binding, CanId, Device, Layout};

/// A device that changes its IDs more often than this keeps the first ones in its DBC file.
const MAX_HISTORY: usize = 256;

#[derive(Clone)]
pub struct Ids {
    /// The value of each ID setting.
    pub current: Vec<Option<CanId>>,
    /// What it has now, and then what it is about to have.
    listening: Vec<Binding>,
    pub history: Vec<Binding>,
    /// The IDs whose routes must be looked up again.
    pub moved: Vec<CanId>,
}

impl Ids {
    pub fn new(device: &Device) -> Self {
        Self {
            current: device.ids.clone(),
            listening: device.bindings(),
            history: device.bindings(),
            moved: Vec::new(),
        }
    }

    pub fn frame_at(&self, id: CanId) -> Option<usize> {
        self.listening.iter().find(|binding| binding.id == id).map(|binding| binding.frame)
    }

    /// Gives the device these IDs from now on.
    pub fn set(&mut self, layout: &Layout, ids: Vec<Option<CanId>>) {
        self.current = ids;
        self.expect(layout, &[]);
        for binding in &self.listening {
            if self.history.len() < MAX_HISTORY && !self.history.contains(binding) {
                self.history.push(*binding);
            }
        }
    }

    /// Has the frames on these IDs offered to the device as well.
    pub fn expect(&mut self, layout: &Layout, ids: &[Option<CanId>]) {
        let mut listening = layout.bind(&self.current);
        listening.extend(layout.bind(ids));
        self.moved.extend(self.listening.iter().chain(&listening).map(|binding| binding.id));
        self.listening = listening;
    }
}
