//! Vector's formats number their channels, from 1.

use std::io;

/// The number given to each channel name so far.
#[derive(Default)]
pub(crate) struct ChannelNumbers(Vec<(String, u16)>);

impl ChannelNumbers {
    /// The numbers of `names`. A number keeps its value and `can0` becomes 1, as with `log2asc` and
    /// python-can; a channel whose number is taken, or that has none, gets the lowest that is free.
    pub fn of(&mut self, names: &[String]) -> io::Result<Vec<u16>> {
        let as_number = |name: &str| name.parse().ok();
        let from_suffix = |name: &str| {
            let digits = &name[name.trim_end_matches(|c: char| c.is_ascii_digit()).len()..];
            digits.parse::<u16>().ok()?.checked_add(1)
        };
        // All names that are numbers come first, so that none loses its own.
        for wish in [as_number, from_suffix] {
            for name in names {
                if let (None, Some(number)) = (self.get(name), wish(name))
                    && self.is_free(number)
                {
                    self.0.push((name.clone(), number));
                }
            }
        }
        names.iter().map(|name| self.get(name).map_or_else(|| self.lowest_free(name), Ok)).collect()
    }

    fn get(&self, name: &str) -> Option<u16> {
        self.0.iter().find(|(known, _)| known == name).map(|&(_, number)| number)
    }

    fn is_free(&self, number: u16) -> bool {
        self.0.iter().all(|&(_, taken)| taken != number)
    }

    fn lowest_free(&mut self, name: &str) -> io::Result<u16> {
        let free = (1..=u16::MAX).find(|&number| self.is_free(number));
        let number = free.ok_or_else(|| {
            io::Error::new(io::ErrorKind::InvalidInput, "more channels than there are numbers")
        })?;
        self.0.push((name.to_owned(), number));
        Ok(number)
    }

    /// Lists the channels that did not keep their name.
    pub fn note(&self) -> Option<String> {
        let renamed = self.0.iter().filter(|(name, number)| *name != number.to_string());
        let list: Vec<_> = renamed.map(|(name, number)| format!("{name} is {number}")).collect();
        (!list.is_empty()).then(|| format!("channels are numbered: {}", list.join(", ")))
    }
}
