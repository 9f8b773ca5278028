//! The C207 position sensor. Cars use its command IDs for diagnostics, so a reply alone proves nothing.

use canmill_layout::{CanId, FrameLayout, Layout};

use super::model::{MAX_BLOCKS, MODEL};

use super::diagnostics::could_be_diagnostic;
use crate::held::Held;
use crate::message::CLASSIC_BYTES;
use crate::traffic::{Finding, Series, Traffic, mostly};

/// So many frames on an ID that no reply names are worth a hint.
const HINT_FRAMES: usize = 8;
/// So many answered requests prove a sensor that sends no positions.
const MIN_REPLIES: usize = 2;

/// "Block `number` of `count`", as a frame says it.
#[derive(Clone, Copy)]
struct BlockOf {
    number: u64,
    count: u64,
}

impl BlockOf {
    fn read(frame: &FrameLayout, payload: &[u8]) -> Option<Self> {
        Some(Self { number: frame.get("block", payload)?, count: frame.get("block_count", payload)? })
    }

    fn is_followed_by(self, next: Self) -> bool {
        self.count > 0 && next.number == self.number % self.count + 1
    }
}

fn is_valid_block(frame: &FrameLayout, payload: &[u8]) -> bool {
    let is_in_range = |block: BlockOf| (1..=block.count).contains(&block.number) && block.count <= MAX_BLOCKS;
    payload.len() == frame.length && BlockOf::read(frame, payload).is_some_and(is_in_range)
}

/// The number of blocks in a packet, if the frames count "1 of n" to "n of n" again and again.
fn blocks(series: &Series) -> Option<u64> {
    let block = |held: &Held| BlockOf::read(series.frame, held.payload());
    let count = block(series.data.last()?)?.count;
    if (series.len() as u64) < count || !series.mostly(|held| is_valid_block(series.frame, held.payload())) {
        return None;
    }
    // An echo repeats a block, and so does a sensor at rest whose packet has only one.
    let is_whole_packet = |held| block(held).is_some_and(|block| block.number == 1 && block.count == 1);
    let steps: Vec<_> =
        series.pairs().filter(|(a, b)| a.payload() != b.payload() || is_whole_packet(a)).collect();
    let in_turn =
        steps.iter().filter(|(a, b)| block(a).zip(block(b)).is_some_and(|(a, b)| a.is_followed_by(b)));
    let mostly_in_turn = 4 * in_turn.count() >= 3 * steps.len();
    let has_few_repeats = 3 * steps.len() + 1 >= series.len();
    (mostly_in_turn && has_few_repeats).then_some(count)
}

pub fn find(traffic: &Traffic) -> Option<Finding> {
    let model = MODEL.layout();
    if is_valid_block(&model.frames[model.frame("positions")?], traffic.latest()?)
        && let Some(finding) = from_positions(model, traffic)
    {
        return Some(finding);
    }
    model.frames[model.frame("reply")?].id.resolve(&[]).filter(|id| *id == traffic.id)?;
    from_dialogue(model, traffic)
}

/// Packets on an ID that a reply has named.
fn from_positions(model: &'static Layout, traffic: &Traffic) -> Option<Finding> {
    let positions = traffic.read(model, "positions", Some(traffic.id))?;
    let count = blocks(&positions)?;
    let mut replies = traffic.factory(model, "reply")?.whole();
    let requests = traffic.factory(model, "request")?.whole();
    // What could be the rest of a car's diagnostic answer counts only after the sensor's own, short request.
    let asked =
        |held: &Held| requests.request_for(held).is_some_and(|ask| ask.payload().len() < CLASSIC_BYTES);
    replies.data.retain(|held| !could_be_diagnostic(held.payload()) || asked(held));
    let naming = replies.data.iter().rev().find_map(|held| {
        let number = replies.get("position_id", held)? as u16;
        let little =
            [number, number.swap_bytes()].iter().position(|&n| u32::from(n) == traffic.id.number())? == 1;
        Some((replies.get("node", held)?, little))
    });
    let Some((node, little)) = naming else {
        let evidence = format!("{count}-block packets at {}, an ID that no reply names,", traffic.id);
        // A rolling counter passes through 0.
        let from_one = positions.data.iter().all(|held| positions.get("block", held) != Some(0));
        let is_polled = 2 * positions.answers() > positions.len();
        let likely = from_one && positions.len() >= HINT_FRAMES && (count > 1 || is_polled);
        return traffic
            .finding(model, &[("position_id", traffic.id.to_string())], false, evidence)
            .filter(|_| likely);
    };
    let mut settings = vec![("node", node.to_string())];
    settings.extend(little.then(|| ("byte_order", "little".to_owned())));
    settings.extend(traffic.id.is_extended().then(|| ("extended", "true".to_owned())));
    // With the ID given, the packets from before the reply are decoded too. A sensor that was moved there
    // is followed from its earlier ID instead.
    for key in ["position_id", "status_id"] {
        let own = replies.data.iter().filter(|held| replies.get("node", held) == Some(node));
        let mut reported: Vec<_> = own.filter_map(|held| Some(replies.get(key, held)? as u16)).collect();
        reported.dedup();
        let [number] = reported[..] else { continue };
        let id =
            CanId::new(if little { number.swap_bytes() } else { number }.into(), traffic.id.is_extended());
        settings.extend(
            id.filter(|id| key == "position_id" || *id != traffic.id).map(|id| (key, id.to_string())),
        );
    }
    let evidence =
        format!("{count}-block packets at {}, the position ID that node {node} reports,", traffic.id);
    traffic.finding(model, &settings, true, evidence)
}

/// Requests and their replies, in exactly the manual's lengths, from a sensor that sends no positions.
fn from_dialogue(model: &'static Layout, traffic: &Traffic) -> Option<Finding> {
    let requests = traffic.factory(model, "request")?;
    let replies = traffic.factory(model, "reply")?;
    let node = replies.get("node", replies.data.last()?)?;
    let own: Vec<_> = replies.data.iter().filter(|held| replies.get("node", held) == Some(node)).collect();
    let answered = own.iter().map(|reply| {
        let same = |name| {
            requests.request_for(reply).is_some_and(|ask| requests.get(name, ask) == replies.get(name, reply))
        };
        let exact = reply.payload().len() <= replies.frame.length && replies.is_tidy(reply, 0);
        exact && replies.is_listed("command", reply) && same("node") && same("command")
    });
    let sends_positions = own.iter().filter_map(|held| replies.get("position_id", held)).any(|number| {
        let ids = [number as u16, (number as u16).swap_bytes()]
            .into_iter()
            .flat_map(|n| [false, true].map(|x| CanId::new(n.into(), x)));
        ids.filter_map(|id| traffic.read(model, "positions", id))
            .any(|positions| blocks(&positions).is_some())
    });
    let evidence = format!("replies of node {node} to its requests at {}", traffic.id);
    traffic
        .finding(model, &[("node", node.to_string())], own.len() >= MIN_REPLIES, evidence)
        .filter(|_| !sends_positions && mostly(answered))
}
