//! Cuts DBC text into statements of tokens, whatever its spacing, remarks and quoting.

use std::borrow::Cow;

/// Bounds the memory of one statement. A value table of every 16-bit number has half as many.
const MAX_TOKENS: usize = 1 << 18;

const KEYWORDS: [&str; 35] = [
    "BO_",
    "SG_",
    "CM_",
    "BA_",
    "VAL_",
    "BA_DEF_",
    "BA_DEF_DEF_",
    "SG_MUL_VAL_",
    "SIG_VALTYPE_",
    "VERSION",
    "NS_",
    "BS_",
    "BU_",
    "EV_",
    "VAL_TABLE_",
    "BO_TX_BU_",
    "SIG_GROUP_",
    "ENVVAR_DATA_",
    "EV_DATA_",
    "BA_REL_",
    "BA_DEF_REL_",
    "BA_DEF_DEF_REL_",
    "SGTYPE_",
    "SGTYPE_VAL_",
    "BA_DEF_SGTYPE_",
    "BA_SGTYPE_",
    "SIG_TYPE_REF_",
    "SIGTYPE_VALTYPE_",
    "NS_DESC_",
    "CAT_DEF_",
    "CAT_",
    "FILTER",
    "BU_SG_REL_",
    "BU_EV_REL_",
    "BU_BO_REL_",
];

#[derive(Clone, Debug, PartialEq)]
pub enum Token<'a> {
    /// A name or a number.
    Word(&'a str),
    /// A string, without its quotes and escapes.
    Text(Cow<'a, str>),
    /// Punctuation. A quote stands for a string that never ends, or for the tokens past the limit.
    Mark(char),
}

#[derive(Debug)]
pub struct Statement<'a> {
    pub line: usize,
    pub keyword: &'a str,
    pub tokens: Vec<Token<'a>>,
}

fn is_mark(c: char) -> bool {
    matches!(c, ':' | '|' | '@' | '(' | ')' | '[' | ']' | ',' | ';' | '"')
}

fn word(text: &str) -> &str {
    let ends = |&(at, c): &(usize, char)| {
        c.is_whitespace() || is_mark(c) || (c == '/' && at > 0 && text[at + 1..].starts_with(['/', '*']))
    };
    &text[..text.char_indices().find(ends).map_or(text.len(), |(at, _)| at)]
}

fn first_line(text: &str) -> &str {
    &text[..text.find('\n').unwrap_or(text.len())]
}

/// The keyword of a line that has lost it, yet is shaped like a message or a signal. To pass over
/// such a line would drop a signal unseen, or give a message's signals to the one above.
fn lost_keyword(text: &str) -> Option<&'static str> {
    let (head, tail) = first_line(text).split(['"', '/']).next()?.split_once(':')?;
    let sized = tail.trim_start().starts_with(|c: char| c.is_ascii_digit());
    if sized && tail.contains('|') && tail.contains('@') {
        return Some("SG_");
    }
    let named = head.split_whitespace().nth(1).is_some();
    (sized && named && head.get(..2)?.eq_ignore_ascii_case("BO")).then_some("BO_")
}

pub fn is_keyword(word: &str) -> bool {
    KEYWORDS.contains(&word)
}

/// Whether the line ends here, and the next one that holds anything starts a statement.
fn ends_statement(rest: &str) -> bool {
    let rest = rest.trim_start_matches([' ', '\t']);
    let next = rest.trim_start();
    next.is_empty() || (rest.starts_with('\n') && (is_keyword(word(next)) || next.starts_with("//")))
}

/// The length of the string that `text` starts inside. A comment may hold bare quotes and any lines.
/// If it never ends, the error is how far the search went.
fn string_length(text: &str, comment: bool) -> Result<usize, usize> {
    let (mut statement_inside, mut bare_quote) = (false, false);
    for (at, found) in text.match_indices(['"', '\n']) {
        let rest = &text[at + 1..];
        if found == "\n" {
            statement_inside |= is_keyword(word(rest.trim_start_matches([' ', '\t'])));
        } else {
            let semicolon = rest.trim_start().strip_prefix(';');
            if text[..at].ends_with('\\') {
                // A string may also end in a backslash, as a Windows path does.
                if semicolon.is_some_and(ends_statement) {
                    return Ok(at);
                }
            } else if !comment || semicolon.is_some() || ends_statement(rest) {
                return Ok(at);
            } else {
                bare_quote = true;
            }
        }
        if statement_inside && (bare_quote || !comment) {
            return Err(at);
        }
    }
    Err(text.len())
}

/// A statement starts at a keyword that opens a line, and ends there or at a semicolon.
pub fn statements(text: &str) -> impl Iterator<Item = Statement<'_>> {
    let (mut rest, mut line, mut line_start) = (text, 1, true);
    // Both keep a file full of unclosed strings or remarks from being searched again for each.
    let (mut searched, last_close) = (0, text.rfind("*/"));
    std::iter::from_fn(move || {
        let mut open: Option<Statement> = None;
        while let Some(c) = rest.chars().next() {
            let (at, mut length, mut token) = (text.len() - rest.len(), c.len_utf8(), None);
            if c == '\n' {
                (line, line_start) = (line + 1, true);
            } else if rest.starts_with("//") {
                length = first_line(rest).len();
            } else if rest.starts_with("/*") && last_close.is_some_and(|close| close >= at + 2) {
                length = rest[2..].find("*/").map_or(rest.len(), |inner| inner + 4);
                let lines = rest[..length].matches('\n').count();
                (line, line_start) = (line + lines, line_start || lines > 0);
            } else if c == '"' {
                let comment = open.as_ref().is_some_and(|open| open.keyword == "CM_");
                let within = if at < searched { first_line(rest) } else { rest };
                let found = string_length(&within[1..], comment);
                token = Some(match found {
                    Ok(inner) => {
                        let text = &rest[1..=inner];
                        length = inner + 2;
                        Token::Text(if text.contains("\\\"") {
                            text.replace("\\\"", "\"").into()
                        } else {
                            text.into()
                        })
                    }
                    Err(reach) => {
                        let passed = rest[..=reach].rfind('\n').unwrap_or(0);
                        (length, searched) = (first_line(rest).len(), searched.max(at + passed));
                        Token::Mark('"')
                    }
                });
            } else if is_mark(c) {
                token = Some(Token::Mark(c));
            } else if !c.is_whitespace() {
                let found = word(rest);
                // `CM_` and its `BO_ 1 "..."` may stand on two lines, but a definition has a colon.
                let continues = |open: &Statement| {
                    let line = rest.lines().next().unwrap_or("");
                    matches!((open.keyword, open.tokens.len()), ("CM_" | "BA_DEF_", 0) | ("BA_", 1))
                        && matches!(found, "BO_" | "SG_" | "BU_" | "EV_")
                        && !line.split('"').next().unwrap_or("").contains(':')
                };
                let lost = (line_start && !is_keyword(found)).then(|| lost_keyword(rest)).flatten();
                let starts = lost.is_some() || (line_start && is_keyword(found));
                if starts && open.as_ref().is_some_and(|open| !continues(open)) {
                    return open;
                }
                if let Some(keyword) = lost {
                    open = Some(Statement { line, keyword, tokens: Vec::new() });
                }
                (length, token) = (found.len(), Some(Token::Word(found)));
            }
            match (token, &mut open) {
                (None, _) => {}
                (Some(Token::Mark(';')), _) => {
                    rest = &rest[1..];
                    match open {
                        Some(_) => return open,
                        None => continue,
                    }
                }
                (Some(token), open) => {
                    let own_line = line;
                    line += rest[..length].matches('\n').count();
                    line_start = false;
                    match (token, open.as_mut()) {
                        (token, Some(open)) if open.tokens.len() < MAX_TOKENS => open.tokens.push(token),
                        (_, Some(open)) => open.tokens[MAX_TOKENS - 1] = Token::Mark('"'),
                        (Token::Word(keyword), None) => {
                            *open = Some(Statement { line: own_line, keyword, tokens: Vec::new() });
                        }
                        (token, None) => {
                            *open = Some(Statement { line: own_line, keyword: "", tokens: vec![token] })
                        }
                    }
                }
            }
            rest = &rest[length..];
        }
        open
    })
}
