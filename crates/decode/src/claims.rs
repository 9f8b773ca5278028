//! Which source's frame an ID is, by the whole ID, by J1939's parameter group or by GM's parameter ID.

use canmill_frame::j1939::{is_any_node, is_proprietary};
use canmill_layout::protocols::gmlan;
use canmill_layout::{CanId, FrameId, FrameLayout};
use foldhash::HashMap;

use crate::router::Claim;

/// A frame of a source, and the ID that the source gives it.
#[derive(Clone, Copy)]
pub struct Member {
    pub claim: Claim,
    pub id: CanId,
}

/// Each list is in the order of the sources.
#[derive(Default)]
pub struct Claims {
    by_id: HashMap<CanId, Vec<Member>>,
    by_pgn: HashMap<u32, Vec<Member>>,
    by_parameter_id: HashMap<u32, Vec<Member>>,
    /// The extended messages of files that do not say J1939, by the PGN that they would have.
    undeclared: HashMap<u32, Vec<Member>>,
    /// Those of them that are too long for a classic frame.
    undeclared_long: HashMap<u32, Vec<Member>>,
}

/// How far a message's ID is from the one on the bus. The least is the best.
pub type Misfit = [bool; 4];

impl Claims {
    pub fn add(&mut self, member: Member, frame: &FrameLayout) {
        let id = member.id;
        self.by_id.entry(id).or_default().push(member);
        match frame.id {
            FrameId::J1939(_) => self.by_pgn.entry(id.pgn()).or_default().push(member),
            FrameId::Gmlan(_) => {
                self.by_parameter_id.entry(gmlan::parameter_id(id)).or_default().push(member)
            }
            _ if frame.framing.may_be_j1939 => {
                self.undeclared.entry(id.pgn()).or_default().push(member);
                if frame.exceeds_a_classic_frame() {
                    self.undeclared_long.entry(id.pgn()).or_default().push(member);
                }
            }
            _ => {}
        }
    }

    /// Whether any message could come by a J1939 transport.
    pub fn has_parameter_groups(&self) -> bool {
        !self.by_pgn.is_empty() || !self.undeclared_long.is_empty()
    }

    pub fn exact(&self, id: CanId) -> impl Iterator<Item = (Misfit, Member)> {
        self.by_id.get(&id).into_iter().flatten().map(|&member| (Misfit::default(), member))
    }

    /// The J1939 and GMLAN messages that take this ID.
    pub fn by_part(&self, id: CanId) -> impl Iterator<Item = (Misfit, Member)> {
        let parameter = self.by_parameter_id.get(&gmlan::parameter_id(id)).filter(|_| id.is_extended());
        let of_gmlan = parameter.into_iter().flatten().map(move |&member| {
            let is_other_sender = gmlan::sender(member.id) != gmlan::sender(id);
            ([is_other_sender, gmlan::sender(member.id) != 0, false, false], member)
        });
        in_group(&self.by_pgn, id).chain(of_gmlan)
    }

    /// The messages that take a payload which a J1939 transport has carried under this ID.
    pub fn carried(&self, id: CanId) -> impl Iterator<Item = (Misfit, Member)> {
        let undeclared = in_group(&self.undeclared_long, id);
        in_group(&self.by_pgn, id)
            .chain(undeclared.filter(move |(_, member)| names_the_addresses(member.id, id)))
    }

    /// The J1939 messages with this ID's PGN, whatever their addresses.
    pub fn of_pgn(&self, id: CanId) -> &[Member] {
        self.by_pgn.get(&id.pgn()).map_or(&[], Vec::as_slice)
    }

    /// The messages that would take this ID if their files said J1939.
    pub fn if_j1939(&self, id: CanId) -> impl Iterator<Item = (Misfit, Member)> {
        in_group(&self.undeclared, id)
    }
}

fn in_group(groups: &HashMap<u32, Vec<Member>>, id: CanId) -> impl Iterator<Item = (Misfit, Member)> {
    let group = groups.get(&id.pgn()).filter(|_| id.is_extended()).into_iter().flatten();
    // Another maker's proprietary message has another layout.
    let fitting = group.filter(move |member| !is_proprietary(id.pgn()) || names_the_addresses(member.id, id));
    fitting.map(move |&member| (j1939_misfit(member.id, id), member))
}

fn names_the_addresses(own: CanId, on_bus: CanId) -> bool {
    let fits = |own: u8, on_bus: u8| own == on_bus || is_any_node(own);
    let destinations = own.destination_address().zip(on_bus.destination_address());
    fits(own.source_address(), on_bus.source_address())
        && destinations.is_none_or(|(own, on_bus)| fits(own, on_bus))
}

/// The frame's own sender is best, and then a message for any sender. The same goes for the receiver.
fn j1939_misfit(own: CanId, on_bus: CanId) -> Misfit {
    [
        own.source_address() != on_bus.source_address(),
        !is_any_node(own.source_address()),
        own.destination_address() != on_bus.destination_address(),
        !own.destination_address().is_none_or(is_any_node),
    ]
}
