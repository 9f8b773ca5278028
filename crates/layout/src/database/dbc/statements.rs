//! Groups the tokens of DBC text into statements.
//!
//! A statement ends at a semicolon, or before a keyword that opens a line. So it may run over several lines,
//! and a missing semicolon costs nothing.

use super::keywords::is_keyword;
use super::tokens::{DbcScanner, DbcToken, Quoting, first_line};

/// Bounds the memory of one statement. A value table of every 16-bit number has half as many.
const MAX_TOKENS: usize = 1 << 18;

#[derive(Debug)]
pub struct Statement<'a> {
    /// The line on which it starts.
    pub line: usize,
    /// The line on which its last token ends.
    pub last_line: usize,
    /// Its first word, which in stray text is no keyword. Empty if it starts with a string or a mark.
    pub keyword: &'a str,
    /// The tokens after the keyword, without the semicolon. At most `MAX_TOKENS`.
    pub tokens: Vec<DbcToken<'a>>,
    pub has_semicolon: bool,
}

impl<'a> Statement<'a> {
    /// Adds a token. One too many makes the statement unreadable.
    fn push(&mut self, token: DbcToken<'a>) {
        if self.tokens.len() < MAX_TOKENS {
            self.tokens.push(token);
        } else {
            self.tokens[MAX_TOKENS - 1] = DbcToken::Broken;
        }
    }

    /// Whether it is a whole message or signal, up to its last node. Those end with their line.
    fn ends_in_a_node(&self) -> bool {
        use DbcToken::{Mark, Text, Word};
        matches!(
            (self.keyword, self.tokens.as_slice()),
            ("BO_", [.., Mark(':'), Word(_), Word(_)]) | ("SG_", [.., Text(_) | Mark(','), Word(_)])
        )
    }

    /// Whether its next token may say what it is about, as the `BO_` of `CM_ BO_ 256 "text";` does.
    fn awaits_object_type(&self) -> bool {
        match self.keyword {
            "CM_" | "BA_DEF_" => self.tokens.is_empty(),
            // The attribute's name comes first.
            "BA_" => self.tokens.len() == 1,
            _ => false,
        }
    }
}

/// The statements of a text, in its order.
pub fn statements(text: &str) -> impl Iterator<Item = Statement<'_>> {
    let mut scanner = DbcScanner::new(text);
    std::iter::from_fn(move || next_statement(&mut scanner))
}

fn next_statement<'a>(scanner: &mut DbcScanner<'a>) -> Option<Statement<'a>> {
    let mut statement = start_statement(scanner)?;
    let quoting = if statement.keyword == "CM_" { Quoting::Comment } else { Quoting::Strict };
    loop {
        scanner.skip_blanks();
        statement.has_semicolon = scanner.skip_semicolon();
        if statement.has_semicolon || starts_another(scanner, &statement) {
            return Some(statement);
        }
        match scanner.token(quoting) {
            Some(token) => statement.push(token),
            None => return Some(statement),
        }
        statement.last_line = scanner.line();
    }
}

/// Takes the first token of the next statement, unless the text has ended.
fn start_statement<'a>(scanner: &mut DbcScanner<'a>) -> Option<Statement<'a>> {
    scanner.skip_blanks();
    while scanner.skip_semicolon() {
        scanner.skip_blanks();
    }
    let line = scanner.line();
    let lost = lost_keyword(scanner);
    let first = scanner.token(Quoting::Strict)?;
    let last_line = scanner.line();
    Some(match first {
        DbcToken::Word(keyword) if lost.is_none() => {
            Statement { line, last_line, keyword, tokens: Vec::new(), has_semicolon: false }
        }
        token => Statement {
            line,
            last_line,
            keyword: lost.unwrap_or(""),
            tokens: vec![token],
            has_semicolon: false,
        },
    })
}

/// Whether the next token starts another statement, although `current` has had no semicolon.
fn starts_another(scanner: &DbcScanner, current: &Statement) -> bool {
    match scanner.word_at_line_start() {
        // `CM_` and its `BO_ 256 "text";` may stand on two lines.
        Some("BO_" | "SG_" | "BU_" | "EV_") if current.awaits_object_type() => is_definition(scanner.rest()),
        Some(word) => is_keyword(word) || current.ends_in_a_node() || lost_keyword(scanner).is_some(),
        None => false,
    }
}

/// Whether the first line defines an object rather than speaks of one: it has a colon before any string.
fn is_definition(text: &str) -> bool {
    first_line(text).chars().take_while(|&c| c != '"').any(|c| c == ':')
}

/// The keyword of the line that comes next, if that line starts with none and yet is shaped like a message or
/// a signal. To pass over such a line would drop a signal unseen, or give a message's signals to the one
/// above.
fn lost_keyword(scanner: &DbcScanner) -> Option<&'static str> {
    if is_keyword(scanner.word_at_line_start()?) {
        return None;
    }
    let before_strings_and_remarks = first_line(scanner.rest()).split(['"', '/']).next()?;
    let (head, tail) = before_strings_and_remarks.split_once(':')?;
    // A signal has its start bit after the colon, and a message its length.
    if !tail.trim_start().starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    // As in `sg_ Name : 0|8@1+`.
    if tail.contains('|') && tail.contains('@') {
        return Some("SG_");
    }
    // As in `BO_256 Name: 8`.
    let has_name = head.split_whitespace().nth(1).is_some();
    let starts_like_a_message = head.get(.."BO".len())?.eq_ignore_ascii_case("BO");
    (has_name && starts_like_a_message).then_some("BO_")
}
