//! The tables of the databases' messages, in which each message is a row.

use canmill_frame::Frame;
use canmill_layout::{Container, FrameLayout};
use foldhash::HashMap;

use crate::events::Journal;
use crate::message::{CLASSIC_BYTES, Message};
use crate::router::Claim;
use crate::setup::Setup;
use crate::table::{Buffer, Records, RowHead, WordHead};

/// The tables of the messages that have come.
#[derive(Default)]
pub struct MessageTables {
    /// None is ever removed.
    pub tables: Vec<MessageTable>,
    by_claim: HashMap<Claim, usize>,
}

impl MessageTables {
    /// Where a message's table is among `tables`. It is made when first asked for.
    pub fn index(&mut self, setup: &Setup, claim: Claim) -> usize {
        *self.by_claim.entry(claim).or_insert_with(|| {
            self.tables.push(MessageTable::new(setup, claim));
            self.tables.len() - 1
        })
    }

    pub fn get(&mut self, setup: &Setup, claim: Claim) -> &mut MessageTable {
        let index = self.index(setup, claim);
        &mut self.tables[index]
    }
}

pub struct MessageTable {
    pub buffer: Buffer,
    pub claim: Claim,
    /// A payload of this length cannot be short.
    enough: usize,
    /// Its rows are wanted, and each is a frame of up to 8 bytes as it is.
    takes_words: bool,
    container: Option<Container>,
}

impl MessageTable {
    fn new(setup: &Setup, claim: Claim) -> Self {
        let frame = setup.frame(claim);
        // A database has one table for each frame, in the same order.
        let plan = setup.sources[claim.source].plan(claim.frame, &setup.options);
        let container = frame.framing.container;
        let mut buffer = Buffer::new(plan.clone());
        buffer.records = plan.shape.long_extent.is_none().then(|| Records::new(&plan.shape));
        Self {
            buffer,
            claim,
            enough: frame.extent().max(frame.length),
            takes_words: plan.heading.wanted && plan.shape.stride == CLASSIC_BYTES && container.is_none(),
            container,
        }
    }

    fn frame(&self) -> &FrameLayout {
        &self.buffer.plan.source.layout().frames[self.claim.frame]
    }

    /// From now on, a row may come after rows whose first frames are later than its own.
    pub fn expect_late_rows(&mut self) {
        self.buffer.keep_in_order();
    }

    /// The head of a data frame's record, if its payload is a row as it is.
    #[inline(always)]
    pub fn word_head(&self, frame: &Frame, channel: u8) -> Option<WordHead> {
        let len = frame.payload_len();
        let is_row = self.takes_words && (self.enough..=CLASSIC_BYTES).contains(&len);
        WordHead::new(frame.id as u16, channel, len).filter(|_| is_row)
    }

    /// Adds the row of a frame that has this [`MessageTable::word_head`], unless the table keeps no records.
    #[inline(always)]
    pub fn push_word(&mut self, frame: &Frame, head: WordHead) -> Option<()> {
        self.buffer.records.as_mut()?.push_word(frame.time, head, frame.word()?);
        Some(())
    }

    pub fn push(&mut self, message: &Message, journal: &mut Journal) {
        let Some(container) = self.container else { return self.push_row(message, journal) };
        let mut rest = message.payload;
        loop {
            let (pdu, next) = self.first_pdu(container, rest);
            self.push_row(&Message { payload: pdu, ..*message }, journal);
            rest = next;
            let id = &self.frame().signals[container.id_signal];
            let is_padding = id.raw(rest).is_none_or(|raw| raw == 0 || raw == id.mask());
            if is_padding || rest.len() < container.header_bytes {
                return;
            }
        }
    }

    /// A container's first PDU with its header, and what follows it.
    fn first_pdu<'a>(&self, container: Container, payload: &'a [u8]) -> (&'a [u8], &'a [u8]) {
        let length = self.frame().signals[container.length_signal].raw(payload);
        let end = length.and_then(|length| container.header_bytes.checked_add(length.try_into().ok()?));
        end.and_then(|end| payload.split_at_checked(end)).unwrap_or((payload, &[]))
    }

    fn push_row(&mut self, message: &Message, journal: &mut Journal) {
        if message.payload.len() < self.enough {
            journal.note_length(self.frame(), message.payload);
        }
        if !self.buffer.plan.heading.wanted {
            return;
        }
        let head =
            RowHead { time: message.at.time, tag: message.id.number() as u16, channel: message.channel };
        match &mut self.buffer.records {
            Some(records) => records.push(head, message.payload),
            None => self.buffer.push(message),
        }
    }
}
