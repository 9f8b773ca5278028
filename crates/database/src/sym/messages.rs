//! From the blocks of a SYM file to messages.
//!
//! A multiplexed message has a block for each `Mux=`, and only the first needs the ID. Several `Mux=` in one
//! block must all hold.

use std::collections::{BTreeSet, HashMap};

use canmill_frame::MAX_CLASSIC_LEN;
use canmill_layout::{CanId, Encoding, FileError, MessageDef, Selection};

use super::contents::{Block, Contents, Statement};
use super::variables::{self, SPN};
use super::words;
use crate::StartBits;
use crate::gather::{self, Gathering, SignalList, signals};

/// A range of IDs gives a message for each, up to so many.
const MAX_ID_RANGE: u32 = 2048;
const MAX_MUX_LINES: usize = 8;
/// Version 6 writes an extended ID with so many digits.
const EXTENDED_DIGITS: usize = 8;
const KNOWN_KEYS: [&str; 13] = [
    "ID",
    "Type",
    "DLC",
    "Len",
    "Mux",
    "Var",
    "Sig",
    "CycleTime",
    "Timeout",
    "MinInterval",
    "Color",
    "BRS",
    "Picture",
];

/// What `ID=` and `Type=` say.
#[derive(Clone, Copy)]
struct Identity {
    first: CanId,
    /// The number of IDs in its range, from 1.
    count: u32,
    is_fd: bool,
    is_j1939: bool,
}

/// The blocks of one message. There is at least one.
struct Symbol<'a> {
    identity: Identity,
    blocks: Vec<&'a Block<'a>>,
}

pub fn add_all(contents: &Contents, gathering: &mut Gathering) -> Result<(), FileError> {
    for symbol in symbols(contents, gathering)? {
        let result = add(&symbol, contents, gathering);
        gathering.attempt(&symbol.blocks[0].name, result)?;
    }
    Ok(())
}

fn symbols<'a>(contents: &'a Contents, gathering: &mut Gathering) -> Result<Vec<Symbol<'a>>, FileError> {
    let mut symbols: Vec<Symbol> = Vec::new();
    // Indices of the latest symbols, by name and ID, and by the ID of those with a multiplexer.
    let mut by_name: HashMap<&str, usize> = HashMap::new();
    let mut multiplexed: HashMap<(CanId, u32), usize> = HashMap::new();
    for block in &contents.blocks {
        let namesake = by_name.remove(block.name.as_str());
        let earlier = namesake.map(|index| symbols[index].identity);
        let Some(identity) = gathering.attempt(&block.name, identity(block, earlier, contents))? else {
            continue;
        };
        let ids = (identity.first, identity.count);
        let has_mux = block.get("Mux").is_some();
        let is_continued = earlier.is_some_and(|earlier| (earlier.first, earlier.count) == ids);
        let sibling = multiplexed.get(&ids).copied().filter(|_| has_mux);
        let index = namesake.filter(|_| is_continued).or(sibling).unwrap_or(symbols.len());
        if index == symbols.len() {
            symbols.push(Symbol { identity, blocks: Vec::new() });
        }
        symbols[index].blocks.push(block);
        by_name.insert(&block.name, index);
        if has_mux {
            multiplexed.insert(ids, index);
        }
    }
    Ok(symbols)
}

/// `earlier` is that of the latest block with the same name.
fn identity(block: &Block, earlier: Option<Identity>, contents: &Contents) -> Result<Identity, FileError> {
    let Some(id) = block.get("ID") else {
        return earlier.ok_or_else(|| FileError::on(block.line, "it has no ID"));
    };
    let (first, last) = id.value.split_once('-').unwrap_or((id.value, id.value));
    let stated_type = block.get("Type");
    let type_name = stated_type.map(|statement| statement.value.to_ascii_lowercase()).unwrap_or_default();
    let is_j1939 = type_name.contains("j1939");
    let is_extended = match stated_type {
        None => !contents.is_version_5 && first.trim().len() > EXTENDED_DIGITS,
        Some(_) if type_name.contains("extended") || is_j1939 => true,
        Some(_) if type_name.contains("standard") => false,
        Some(other) => return Err(other.fault(format!("its type `{}` is unknown", other.value))),
    };
    let read = |word| {
        words::count(Some(word), "ID")
            .and_then(|number| gather::can_id(number, is_extended))
            .map_err(|cause| id.fault(cause))
    };
    let first = read(first)?;
    if let Some(earlier) =
        earlier.filter(|earlier| stated_type.is_none() && earlier.first.number() == first.number())
    {
        return Ok(earlier);
    }
    let further = read(last)?.number().checked_sub(first.number());
    let count = further.ok_or_else(|| id.fault("its range of IDs runs backwards"))? + 1;
    Ok(Identity { first, count, is_fd: type_name.contains("fd"), is_j1939 })
}

fn add(symbol: &Symbol, contents: &Contents, gathering: &mut Gathering) -> Result<(), FileError> {
    let Symbol { identity, blocks } = symbol;
    let head = blocks[0];
    let mut reader =
        SignalReader { message: &head.name, list: SignalList::default(), multiplexers: HashMap::new() };
    for block in blocks {
        let result = reader.add_block(block, contents, gathering);
        gathering.attempt(&format!("[{}]", block.name), result)?;
    }
    let signals = reader.finish().finish();
    let extent = signals.iter().map(|definition| definition.signal.end()).max().unwrap_or(0);
    let has_spn = signals.iter().any(|definition| definition.attributes.contains_key(SPN));
    let cycles =
        blocks.iter().filter_map(|block| words::words(block.get("CycleTime")?.value).next()?.parse().ok());
    let message = MessageDef {
        is_fd: identity.is_fd,
        is_j1939: identity.first.is_extended() && (identity.is_j1939 || has_spn),
        cycle_ms: cycles.filter(|&ms| ms > 0).min(),
        comment: head.get("ID").map_or("", |id| id.comment).to_owned(),
        signals,
        line: Some(head.line),
        ..MessageDef::new(
            &head.name,
            identity.first,
            stated_length(blocks)?.unwrap_or(extent.max(MAX_CLASSIC_LEN)),
        )
    };
    if identity.count > MAX_ID_RANGE {
        let cause = format!("`{}` has only its first ID: its range is over {MAX_ID_RANGE} long", head.name);
        gathering.warn(FileError::on(head.line, cause))?;
        return gathering.add(message);
    }
    for id in (0..identity.count).filter_map(|offset| identity.first.plus(offset)) {
        if id != identity.first {
            message.signals.iter().try_for_each(|signal| gathering.count_signal(signal))?;
        }
        gathering.add(MessageDef { id, ..message.clone() })?;
    }
    Ok(())
}

/// The longest that any block states.
fn stated_length(blocks: &[&Block]) -> Result<Option<usize>, FileError> {
    let mut longest = None;
    for statement in blocks.iter().filter_map(|block| block.get("Len").or(block.get("DLC"))) {
        let length =
            words::count(words::words(statement.value).next(), "length").and_then(signals::message_length);
        longest = longest.max(Some(length.map_err(|cause| statement.fault(cause))?));
    }
    Ok(longest)
}

/// What tells the multiplexers of a message apart.
#[derive(PartialEq, Eq, Hash)]
struct MultiplexerKey {
    /// The index and value of the multiplexer above it.
    above: Option<(usize, u64)>,
    /// Its bits, the least significant first.
    positions: Vec<usize>,
}

struct SignalReader<'a> {
    message: &'a str,
    list: SignalList,
    /// Their indices in `list`.
    multiplexers: HashMap<MultiplexerKey, usize>,
}

impl SignalReader<'_> {
    fn add_block(
        &mut self,
        block: &Block,
        contents: &Contents,
        gathering: &mut Gathering,
    ) -> Result<(), FileError> {
        let mut when = None;
        for (count, mux) in block.statements.iter().filter(|statement| statement.is("Mux")).enumerate() {
            if count == MAX_MUX_LINES {
                return Err(mux.fault(format!("it has more than the limit of {count} `Mux=`")));
            }
            when = self.add_mux(mux, when).map_err(|cause| mux.fault(cause))?;
        }
        for statement in &block.statements {
            if statement.is("Var") || statement.is("Sig") {
                let result = variables::read(statement, self.message, contents, gathering);
                if let Some(mut definition) =
                    gathering.attempt(&format!("{}.{}", self.message, statement.name()), result)?
                {
                    definition.signal.when = when.clone();
                    self.list.add(definition);
                }
            } else if !KNOWN_KEYS.iter().any(|key| statement.is(key)) {
                gathering
                    .warn(statement.fault(format!("`{}=` is unknown, and is ignored", statement.key)))?;
            }
        }
        Ok(())
    }

    /// Reads `Mux=Name 0,8 1Ah -m`, and gives what it selects among the frames that `above` does.
    fn add_mux(&mut self, mux: &Statement, above: Option<Selection>) -> Result<Option<Selection>, String> {
        let fields = variables::fields(mux.value);
        let start = words::count(fields.get(1).copied(), "start bit")?;
        let length = words::count(fields.get(2).copied(), "length")?;
        let value = words::count(fields.get(3).copied(), "value")?;
        match length {
            // Every frame has these no bits.
            0 => return Ok(above),
            65.. => return Err("its multiplexer has more than 64 bits".into()),
            _ => {}
        }
        let bits = signals::bits(start, length, variables::byte_order(&fields[1..]), StartBits::Sequential)?;
        let key = MultiplexerKey {
            above: above.as_ref().map(|when| (when.selector, *when.values[0].start())),
            positions: bits.positions().collect(),
        };
        let mut definition = signals::unscaled(&mux.name(), bits, Encoding::Unsigned, mux.line)?;
        definition.signal.comment = mux.comment.to_owned();
        definition.signal.when = above;
        let selector = *self.multiplexers.entry(key).or_insert_with(|| self.list.add_multiplexer(definition));
        let when = self.list.selection(selector, value)?;
        self.list.get_mut(selector).signal.values.entry(value.into()).or_insert_with(|| mux.name());
        Ok(Some(when))
    }

    /// A multiplexer has the name of its first `Mux=`, and each value that of its own, unless all are alike.
    fn finish(mut self) -> SignalList {
        for &index in self.multiplexers.values() {
            let values = &mut self.list.get_mut(index).signal.values;
            if values.values().collect::<BTreeSet<_>>().len() == 1 {
                values.clear();
            }
        }
        self.list
    }
}
