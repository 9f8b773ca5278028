//! A database that is being read, and the limit on its size.

use std::collections::{BTreeMap, HashMap, HashSet};

use canmill_frame::{EXTENDED_FLAG, MAX_CLASSIC_LEN, MAX_FD_LEN, MAX_STANDARD_ID};
use canmill_layout::text::MIB;
use canmill_layout::{CanId, Database, FileError, MessageDef, SignalDef};

/// These formats define a thing once and use it many times, so a small file can stand for a huge database.
const MAX_DATABASE_BYTES: usize = 512 * MIB as usize;
/// About what an entry of a list or a table takes beside its text.
const ENTRY_BYTES: usize = 64;

/// A database to which a reader adds. Each method that returns an error does so when the limit is passed.
#[derive(Default)]
pub struct Gathering {
    pub database: Database,
    /// The index of the message with each ID.
    by_id: HashMap<CanId, usize>,
    /// An estimate of all that was made so far, including what has been dropped again.
    bytes: usize,
}

impl Gathering {
    /// Tells of something that decoded tables lack, or that had to be assumed.
    pub fn warn(&mut self, warning: FileError) -> Result<(), FileError> {
        self.spend(warning.cause.len())?;
        self.database.warnings.add(warning);
        Ok(())
    }

    /// Tells of something that a converted file lacks, and that changes no number.
    pub fn leave_out(&mut self, note: FileError) -> Result<(), FileError> {
        self.spend(note.cause.len())?;
        self.database.left_out.add(note);
        Ok(())
    }

    /// The result of reading the part called `name`. If that failed, the part is passed over with a warning.
    pub fn attempt<T>(&mut self, name: &str, result: Result<T, FileError>) -> Result<Option<T>, FileError> {
        match result {
            Ok(part) => Ok(Some(part)),
            Err(fault) if self.bytes > MAX_DATABASE_BYTES => Err(fault),
            Err(FileError { line, cause }) => {
                self.warn(FileError { line, cause: format!("`{name}` is passed over: {cause}") })?;
                Ok(None)
            }
        }
    }

    pub fn count_signal(&mut self, definition: &SignalDef) -> Result<(), FileError> {
        let signal = &definition.signal;
        let texts = [&signal.name, &signal.unit, &signal.comment];
        self.count_values(&signal.values)?;
        self.spend(size_of::<SignalDef>() + bytes_of(texts) + bytes_of(&definition.receivers))
    }

    pub fn count_values(&mut self, values: &BTreeMap<i128, String>) -> Result<(), FileError> {
        self.spend(bytes_of(values.values()))
    }

    fn spend(&mut self, bytes: usize) -> Result<(), FileError> {
        self.bytes = self.bytes.saturating_add(ENTRY_BYTES + bytes);
        if self.bytes > MAX_DATABASE_BYTES {
            let limit = MAX_DATABASE_BYTES as u64 / MIB;
            return Err(FileError::whole(format!("its definitions expand beyond the limit of {limit} MiB")));
        }
        Ok(())
    }

    /// Adds a message whose signals have been counted. Of two with one ID the later is used, as in a DBC file,
    /// unless only the earlier has signals: a remote frame has the ID of the message that it asks for.
    pub fn add(&mut self, mut message: MessageDef) -> Result<(), FileError> {
        let texts = [&message.name, &message.comment];
        self.spend(size_of::<MessageDef>() + bytes_of(texts) + bytes_of(&message.senders))?;
        let needs_fd = (MAX_CLASSIC_LEN + 1..=MAX_FD_LEN).contains(&message.length);
        message.is_fd |= needs_fd && !message.is_j1939;
        let messages = &mut self.database.messages;
        let index = *self.by_id.entry(message.id).or_insert(messages.len());
        let Some(earlier) = messages.get_mut(index) else {
            messages.push(message);
            return Ok(());
        };
        if is_repeated(earlier, &message) {
            earlier.senders.append(&mut message.senders);
            return Ok(());
        }
        let keeps_earlier = message.signals.is_empty() && !earlier.signals.is_empty();
        let dropped = if keeps_earlier { message } else { std::mem::replace(earlier, message) };
        let cause = format!("`{}` is passed over: `{}` has the same ID", dropped.name, earlier.name);
        self.warn(FileError { line: dropped.line, cause })
    }

    /// The database. If every message has been passed over, the first reason is an error.
    pub fn finish(mut self) -> Result<Database, FileError> {
        if self.database.messages.is_empty()
            && let Some(first) = self.database.warnings.all().into_iter().next()
        {
            return Err(FileError { cause: format!("no message can be read; {}", first.cause), ..first });
        }
        for message in &mut self.database.messages {
            keep_first_of_each(&mut message.senders);
            message.signals.iter_mut().for_each(|signal| keep_first_of_each(&mut signal.receivers));
        }
        Ok(self.database)
    }
}

/// The ID with this number. One that is too high for a standard ID can only be extended.
pub fn can_id(number: u64, is_extended: bool) -> Result<CanId, String> {
    let id = u32::try_from(number)
        .ok()
        .and_then(|number| CanId::new(number & !EXTENDED_FLAG, is_extended || number > MAX_STANDARD_ID));
    id.ok_or_else(|| format!("its ID 0x{number:X} has more than 29 bits"))
}

fn bytes_of<'a>(texts: impl IntoIterator<Item = &'a String>) -> usize {
    texts.into_iter().map(|text| ENTRY_BYTES + text.len()).sum()
}

/// Whether the same message is given again, as it is for each direction in some files.
fn is_repeated(a: &MessageDef, b: &MessageDef) -> bool {
    let is_same =
        |(a, b): (&SignalDef, &SignalDef)| a.signal.decodes_like(&b.signal) && a.signal.when == b.signal.when;
    a.name == b.name && a.signals.len() == b.signals.len() && a.signals.iter().zip(&b.signals).all(is_same)
}

fn keep_first_of_each(names: &mut Vec<String>) {
    if names.len() > 1 {
        let mut seen = HashSet::new();
        names.retain(|name| seen.insert(name.clone()));
    }
}
