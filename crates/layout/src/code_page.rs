//! The code page of a database file that is not in Unicode.
//!
//! chardetng is made for prose, and a DBC file may hold no more than a `°`. So it is asked only about text that
//! does not look Western.

use std::collections::HashSet;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, GBK, SHIFT_JIS, WINDOWS_1252};

/// Windows' numbers for the code pages that have other names on the web.
const WINDOWS_NUMBERS: [(&str, &str); 6] = [
    ("866", "ibm866"),
    ("932", "shift_jis"),
    ("936", "gbk"),
    ("949", "euc-kr"),
    ("950", "big5"),
    ("65001", "utf-8"),
];
/// As much text as detection looks at.
const MAX_SAMPLE_BYTES: usize = 1 << 18;
/// With fewer bytes in different words that are not Western, a detection is in doubt.
const ENOUGH_EVIDENCE: usize = 40;
/// Western signs that stand anywhere.
const SIGNS: &str = "°²³µ§±·€‰–—‘’“”„…×÷®©™´«»½¼¾º\u{A0}\u{AD}";
/// Western letters that are a word or a symbol on their own.
const LONE_LETTERS: &str = "àéèØøÅå";
/// In Windows-1252, quotation marks and dashes come before it.
const NO_BREAK_SPACE: u8 = 0xA0;
/// ℃ and ° in GBK, which are all that many Chinese files have beyond ASCII.
const GBK_UNITS: [&[u8]; 2] = [b"\xA1\xE6", b"\xA1\xE3"];
/// A backslash and a quote, where the backslash may be the second byte of a character.
const ESCAPED_QUOTE: &[u8] = b"\\\"";

/// An encoding of text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CodePage(pub(crate) &'static Encoding);

impl CodePage {
    /// The one with a name such as `gbk`, `shift-jis`, `windows-1251` or `cp936`.
    pub fn named(name: &str) -> Option<Self> {
        let name = name.trim().to_ascii_lowercase();
        let number =
            name.trim_start_matches("windows").trim_start_matches("cp").trim_start_matches(['-', '_']);
        let by_number = match WINDOWS_NUMBERS.iter().find(|(own, _)| *own == number) {
            Some((_, label)) => (*label).to_owned(),
            None => format!("windows-{number}"),
        };
        let labels = [name.replace('_', "-"), by_number, name];
        labels.iter().find_map(|label| Encoding::for_label_no_replacement(label.as_bytes())).map(Self)
    }

    /// The encoding, to write in it.
    pub fn encoding(self) -> &'static Encoding {
        self.0
    }
}

/// The result of detection.
pub(crate) struct Detected {
    pub encoding: &'static Encoding,
    pub is_in_doubt: bool,
}

/// The code page of these lines, none of which is UTF-8.
pub(crate) fn detect<'a>(lines: impl Iterator<Item = &'a [u8]>) -> Detected {
    let mut sample = Vec::new();
    for line in lines.filter(|line| !foreign_runs(line).is_empty()) {
        sample.extend_from_slice(line);
        if sample.len() > MAX_SAMPLE_BYTES {
            break;
        }
    }
    let foreign = foreign_runs(&sample);
    if foreign.is_empty() {
        return Detected { encoding: WINDOWS_1252, is_in_doubt: false };
    }
    if foreign.iter().all(|run| GBK_UNITS.contains(run)) {
        return Detected { encoding: GBK, is_in_doubt: true };
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, true);
    let guess = detector.guess(None, Utf8Detection::Deny);
    let evidence: usize = foreign.iter().map(|run| run.len()).sum();
    let is_thin = evidence < ENOUGH_EVIDENCE;
    let are_lone_characters = foreign.iter().all(|run| matches!(run, [0xA0..=0xFF]));
    if guess.is_single_byte() && ends_a_string_in_shift_jis(&sample) {
        Detected { encoding: SHIFT_JIS, is_in_doubt: true }
    } else if guess == WINDOWS_1252 {
        Detected { encoding: guess, is_in_doubt: is_thin && !are_lone_characters }
    } else if is_thin && are_lone_characters {
        Detected { encoding: WINDOWS_1252, is_in_doubt: true }
    } else {
        Detected { encoding: guess, is_in_doubt: is_thin || !is_valid(guess, &sample) }
    }
}

fn is_valid(encoding: &'static Encoding, bytes: &[u8]) -> bool {
    encoding.decode_without_bom_handling_and_without_replacement(bytes).is_some()
}

/// Whether a string's last byte is a backslash that is the second half of a character, as in 表.
fn ends_a_string_in_shift_jis(sample: &[u8]) -> bool {
    let is_such_an_end = |bytes: &[u8]| !bytes[0].is_ascii() && bytes.ends_with(ESCAPED_QUOTE);
    sample.windows(1 + ESCAPED_QUOTE.len()).any(is_such_an_end) && is_valid(SHIFT_JIS, sample)
}

/// The different runs of bytes above ASCII that Western text is unlikely to have.
fn foreign_runs(text: &[u8]) -> HashSet<&[u8]> {
    let mut foreign = HashSet::new();
    let mut start = 0;
    for run in text.chunk_by(|a, b| a.is_ascii() == b.is_ascii()) {
        let before = text[..start].last().copied().unwrap_or(b' ');
        let after = text.get(start + run.len()).copied().unwrap_or(b' ');
        if !run.is_ascii() && !is_western(before, run, after) {
            foreign.insert(run);
        }
        start += run.len();
    }
    foreign
}

/// Western text has its signs anywhere, and up to two accented letters in a row within a word.
fn is_western(before: u8, run: &[u8], after: u8) -> bool {
    const LONGEST_RUN: usize = 3;
    const MOST_LETTERS: usize = 2;

    let (text, _had_errors) = WINDOWS_1252.decode_without_bom_handling(run);
    let is_in_a_word = before.is_ascii_alphabetic() || after.is_ascii_alphabetic();
    let others: Vec<char> = text.chars().filter(|&c| !SIGNS.contains(c)).collect();
    let is_letter = |c: &char| ('À'..='ÿ').contains(c) || "œŒ".contains(*c);
    match others[..] {
        _ if run.len() > LONGEST_RUN => false,
        // Two signs with nothing beside them may as well be one Asian character.
        [] => {
            run.len() == 1
                || is_in_a_word
                || before.is_ascii_digit()
                || run.iter().any(|&byte| byte <= NO_BREAK_SPACE)
        }
        ['•'] => after.is_ascii_whitespace(),
        [letter] if run.len() == 1 && LONE_LETTERS.contains(letter) => true,
        _ => is_in_a_word && others.len() <= MOST_LETTERS && others.iter().all(is_letter),
    }
}
