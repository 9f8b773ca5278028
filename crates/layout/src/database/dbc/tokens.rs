//! Cuts DBC text into tokens, whatever its spacing, remarks and quoting.
//!
//! A remark is `// ...` or `/* ... */`, which means nothing. A comment is the string of a `CM_` statement.

use std::borrow::Cow;

use super::keywords::is_keyword;

const ESCAPED_QUOTE: &str = "\\\"";
const INDENT: [char; 2] = [' ', '\t'];

#[derive(Clone, Debug, PartialEq)]
pub enum DbcToken<'a> {
    /// A name or a number.
    Word(&'a str),
    /// A string, without its quotes and escapes.
    Text(Cow<'a, str>),
    /// Punctuation.
    Mark(char),
    /// What makes its statement unreadable, such as a string that never ends.
    Broken,
}

/// What a string may hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Quoting {
    /// Quotes only after a backslash, and no line that starts with a keyword.
    Strict,
    /// Bare quotes, or lines that start with a keyword. With both, it has run into another statement's
    /// string.
    Comment,
}

/// A place in DBC text, from which tokens are taken.
pub struct DbcScanner<'a> {
    text: &'a str,
    /// The offset of the next character.
    offset: usize,
    /// The line of that character, counted from 1.
    line: usize,
    /// No token has been taken from this line. Semicolons do not count.
    at_line_start: bool,
    /// The text up to this offset has been searched in vain for the end of a string. A string that starts
    /// before it must end on its own line, so that a file full of unclosed strings is not searched again for
    /// each.
    searched_to: usize,
    /// The offset of the last `*/`. A `/*` after it is known to be unclosed without a search.
    last_remark_end: Option<usize>,
}

impl<'a> DbcScanner<'a> {
    pub fn new(text: &'a str) -> Self {
        let last_remark_end = text.rfind("*/");
        Self { text, offset: 0, line: 1, at_line_start: true, searched_to: 0, last_remark_end }
    }

    /// The line of the next character, counted from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The text that has not been taken.
    pub fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    /// The next token, if it is a word and the first token of its line. It is not taken.
    pub fn word_at_line_start(&self) -> Option<&'a str> {
        self.at_line_start.then(|| first_word(self.rest())).filter(|word| !word.is_empty())
    }

    /// Moves past white space and remarks, as it must before each token.
    pub fn skip_blanks(&mut self) {
        while let Some(length) = self.blank_length() {
            let line_before = self.line;
            self.advance(length);
            self.at_line_start |= self.line > line_before;
        }
    }

    /// Moves past a semicolon, and says whether one was next.
    pub fn skip_semicolon(&mut self) -> bool {
        let found = self.rest().starts_with(';');
        if found {
            self.advance(1);
        }
        found
    }

    /// Takes the next token, unless the text has ended.
    pub fn token(&mut self, quoting: Quoting) -> Option<DbcToken<'a>> {
        let first = self.rest().chars().next()?;
        self.at_line_start = false;
        Some(if first == '"' {
            self.string(quoting)
        } else if is_mark(first) {
            self.advance(first.len_utf8());
            DbcToken::Mark(first)
        } else {
            let word = first_word(self.rest());
            self.advance(word.len());
            DbcToken::Word(word)
        })
    }

    fn advance(&mut self, length: usize) {
        self.line += self.rest()[..length].bytes().filter(|&byte| byte == b'\n').count();
        self.offset += length;
    }

    /// The length of the white space character or the remark that comes next, if one does.
    fn blank_length(&self) -> Option<usize> {
        let rest = self.rest();
        if rest.starts_with("//") {
            return Some(first_line(rest).len());
        }
        if let Some(remark) = rest.strip_prefix("/*") {
            let remark_start = self.offset + "/*".len();
            if self.last_remark_end? < remark_start {
                return None;
            }
            return remark.find("*/").map(|length| length + "/**/".len());
        }
        rest.chars().next().filter(|c| c.is_whitespace()).map(char::len_utf8)
    }

    /// Takes the string whose opening quote comes next. One that never ends costs the rest of its line.
    fn string(&mut self, quoting: Quoting) -> DbcToken<'a> {
        let rest = self.rest();
        let searchable = if self.offset < self.searched_to { first_line(rest) } else { rest };
        let after_quote = &searchable[1..];
        match find_string_end(after_quote, quoting) {
            StringEnd::At(length) => {
                self.advance(length + "\"\"".len());
                DbcToken::Text(unescape(&after_quote[..length]))
            }
            StringEnd::NotBefore(reach) => {
                if let Some(last_line_end) = after_quote[..reach].rfind('\n') {
                    self.searched_to = self.offset + 1 + last_line_end;
                }
                self.advance(first_line(rest).len());
                DbcToken::Broken
            }
        }
    }
}

/// The result of the search for a closing quote, as an offset from the string's first character.
enum StringEnd {
    /// The closing quote is here.
    At(usize),
    /// There is none, and the search was given up here.
    NotBefore(usize),
}

/// Searches the text after an opening quote for the closing one.
fn find_string_end(text: &str, quoting: Quoting) -> StringEnd {
    let mut has_keyword_line = false;
    let mut has_bare_quote = false;
    for (offset, found) in text.match_indices(['"', '\n']) {
        let after = &text[offset + 1..];
        if found == "\n" {
            has_keyword_line |= is_keyword(first_word(after.trim_start_matches(INDENT)));
        } else {
            let after_semicolon = after.trim_start().strip_prefix(';');
            let is_escaped = text[..offset].ends_with('\\');
            let closes = match quoting {
                // A string may end in a backslash, as a Windows path does.
                _ if is_escaped => after_semicolon.is_some_and(is_statement_end),
                Quoting::Strict => true,
                Quoting::Comment => after_semicolon.is_some() || is_statement_end(after),
            };
            if closes {
                return StringEnd::At(offset);
            }
            has_bare_quote |= !is_escaped;
        }
        let has_overrun = has_keyword_line && (quoting == Quoting::Strict || has_bare_quote);
        if has_overrun {
            return StringEnd::NotBefore(offset);
        }
    }
    StringEnd::NotBefore(text.len())
}

/// Whether the file ends here, or the line does and a statement or a remark comes next.
fn is_statement_end(rest: &str) -> bool {
    let ends_line = rest.trim_start_matches(INDENT).starts_with('\n');
    let next = rest.trim_start();
    let starts_something_new = || is_keyword(first_word(next)) || next.starts_with("//");
    next.is_empty() || (ends_line && starts_something_new())
}

fn unescape(string: &str) -> Cow<'_, str> {
    if string.contains(ESCAPED_QUOTE) { string.replace(ESCAPED_QUOTE, "\"").into() } else { string.into() }
}

fn is_mark(c: char) -> bool {
    matches!(c, ':' | '|' | '@' | '(' | ')' | '[' | ']' | ',' | ';' | '"')
}

/// The text up to the first white space, mark or remark. An unclosed `/*` at its very start is part of the
/// word.
fn first_word(text: &str) -> &str {
    for (offset, c) in text.char_indices() {
        let starts_remark = c == '/' && offset > 0 && text[offset + 1..].starts_with(['/', '*']);
        if c.is_whitespace() || is_mark(c) || starts_remark {
            return &text[..offset];
        }
    }
    text
}

pub fn first_line(text: &str) -> &str {
    text.split_once('\n').map_or(text, |(line, _)| line)
}
