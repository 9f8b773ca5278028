//! Which part of which kind of row a device's frame is.

use canmill_layout::{Layout, Selection};

use crate::message::Message;

/// A frame's index in the layout, its stream, and its part in that stream's rows.
#[derive(Clone, Copy)]
pub struct RowPart {
    pub frame: usize,
    pub stream: usize,
    pub part: usize,
}

/// Where some payloads of a frame go.
struct PartRoute {
    when: Option<Selection>,
    to: RowPart,
}

pub struct PartRoutes {
    /// For each frame. Each has at least one.
    of_frames: Vec<Vec<PartRoute>>,
}

impl PartRoutes {
    pub fn new(layout: &Layout) -> Self {
        let mut of_frames: Vec<Vec<PartRoute>> = layout.frames.iter().map(|_| Vec::new()).collect();
        for (stream, row) in layout.tables.iter().flat_map(|table| &table.rows).enumerate() {
            for (part, spec) in row.parts.iter().enumerate() {
                let to = RowPart { frame: spec.frame, stream, part };
                of_frames[spec.frame].push(PartRoute { when: spec.when.clone(), to });
            }
        }
        Self { of_frames }
    }

    /// Where all of a frame's payloads go, unless they part ways.
    pub fn only(&self, frame: usize) -> Option<RowPart> {
        if let [only] = &self.of_frames[frame][..] { Some(only.to) } else { None }
    }

    /// A request goes with the frame's first route, and a payload that is too short to tell with its last.
    #[inline]
    pub fn destination(&self, layout: &Layout, frame: usize, message: &Message) -> RowPart {
        let routes = &self.of_frames[frame];
        if routes.len() == 1 || message.remote {
            return routes[0].to;
        }
        let selector = routes[0].when.as_ref().map(|when| when.selector);
        let code = selector.and_then(|selector| layout.frames[frame].read(selector, message.payload));
        let fits = |route: &&PartRoute| {
            route.when.as_ref().zip(code).is_some_and(|(when, code)| when.contains(code))
        };
        routes.iter().find(fits).unwrap_or(&routes[routes.len() - 1]).to
    }
}
