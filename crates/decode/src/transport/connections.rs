//! All connections of a recording, within limits.

use canmill_frame::SortSeldom;
use canmill_layout::CanId;
use foldhash::HashMap;

use super::connection::{Connection, SMALL_MESSAGE_BYTES};
use super::receiver::{Cause, MAX_MESSAGE_BYTES, MIB, Origin, Receiver};

/// At this many, the quarter that has been silent longest is forgotten.
const MAX_CONNECTIONS: usize = 4096;
/// The open messages that are not small, together.
const MAX_LARGE_BYTES: usize = 32 * MIB;

/// What tells a connection from all others.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Key {
    pub channel: u8,
    /// The ID of its pieces, with no priority where that may vary.
    pub id: CanId,
    pub address: Option<u8>,
}

#[derive(Default)]
pub struct Connections {
    by_key: HashMap<Key, Connection>,
}

impl Connections {
    pub(super) fn find(&mut self, key: Key) -> Option<&mut Connection> {
        self.by_key.get_mut(&key)
    }

    /// The connection with this key, which is made if there is none.
    pub(super) fn get(&mut self, key: Key, origin: Origin, receiver: &mut dyn Receiver) -> &mut Connection {
        if self.by_key.len() >= MAX_CONNECTIONS && !self.by_key.contains_key(&key) {
            self.forget_the_silent(receiver);
        }
        self.by_key.entry(key).or_insert_with(|| Connection::new(origin))
    }

    #[cold]
    fn forget_the_silent(&mut self, receiver: &mut dyn Receiver) {
        let mut by_silence: Vec<_> = self.by_key.iter().map(|(key, each)| (each.last.seq, *key)).collect();
        by_silence.sort_unstable_by_key(|(seq, key)| (*seq, key.id));
        for (_, key) in &by_silence[..MAX_CONNECTIONS / 4] {
            if let Some(mut connection) = self.by_key.remove(key) {
                connection.fail(Cause::TooManyOpen, receiver);
            }
        }
    }

    /// Gives up the large messages that have been silent longest, until a new one of this size fits.
    pub(super) fn make_room(&mut self, key: Key, size: usize, receiver: &mut dyn Receiver) {
        if size <= SMALL_MESSAGE_BYTES || size > MAX_MESSAGE_BYTES {
            return;
        }
        let others = self.by_key.iter_mut().filter(|(other, _)| **other != key).map(|(_, each)| each);
        let mut large: Vec<_> =
            others.filter(|each| each.is_open() && each.size() > SMALL_MESSAGE_BYTES).collect();
        large.sort_seldom_by_key(|each| each.last.seq);
        let mut total = size + large.iter().map(|each| each.size()).sum::<usize>();
        for connection in large {
            if total > MAX_LARGE_BYTES {
                total -= connection.size();
                connection.fail(Cause::TooManyOpen, receiver);
            }
        }
    }

    /// Gives up the open messages that `is_meant`, oldest first.
    pub fn fail_all(
        &mut self,
        is_meant: impl Fn(&Origin) -> bool,
        cause: Cause,
        receiver: &mut dyn Receiver,
    ) {
        let is_due = |each: &&mut Connection| each.is_open() && is_meant(&each.origin);
        let mut open: Vec<_> = self.by_key.values_mut().filter(is_due).collect();
        open.sort_seldom_by_key(|each| each.origin.at.seq);
        open.into_iter().for_each(|connection| connection.fail(cause, receiver));
    }
}
