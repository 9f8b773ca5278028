//! Channel names and their indices.

use crate::limits::MAX_CHANNELS;
use crate::swar::{Prefix, Window};

/// Channel names in order of first use.
#[derive(Default)]
pub(crate) struct Channels {
    names: Vec<String>,
    /// Each name and the space after it, for the tuned paths.
    prefixes: Vec<Prefix>,
    /// The index of each channel whose name is one digit, by that digit.
    by_digit: [Option<u8>; 10],
}

impl Channels {
    pub fn clear(&mut self) {
        self.names.clear();
        self.prefixes.clear();
        self.by_digit.fill(None);
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The index of `name`, or `None` if it is one channel too many.
    pub fn intern(&mut self, name: &str) -> Option<u8> {
        if let Some(index) = self.names.iter().position(|known| known == name) {
            return Some(index as u8);
        }
        (self.names.len() < MAX_CHANNELS).then(|| {
            if let [digit @ b'0'..=b'9'] = name.as_bytes() {
                self.by_digit[usize::from(digit - b'0')] = Some(self.names.len() as u8);
            }
            self.names.push(name.to_owned());
            self.prefixes.push(Prefix::new(format!("{name} ").as_bytes()));
            (self.names.len() - 1) as u8
        })
    }

    /// The known channel whose whole name is this character, if that is a digit.
    #[inline(always)]
    pub fn numbered(&self, digit: u8) -> Option<u8> {
        *self.by_digit.get(usize::from(digit.wrapping_sub(b'0')))?
    }

    /// The known channel whose name stands at `at` before a space, and the position after that space.
    #[inline(always)]
    pub fn find(&self, window: Window<'_>, at: usize) -> Option<(u8, usize)> {
        let mut prefixes = self.prefixes.iter().enumerate();
        prefixes.find_map(|(index, prefix)| Some((index as u8, prefix.skip(window, at)?)))
    }
}
