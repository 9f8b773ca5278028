//! Cuts DBC text into statements of tokens, whatever its spacing, remarks and quoting.

use std::borrow::Cow;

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
    /// Punctuation, or the quote of a string that never ends.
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
    let end = text.find(|c: char| c.is_whitespace() || is_mark(c)).unwrap_or(text.len());
    &text[..text[..end].find("//").unwrap_or(end)]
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
fn string_length(text: &str, comment: bool) -> Option<usize> {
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
                    return Some(at);
                }
            } else if !comment || semicolon.is_some() || ends_statement(rest) {
                return Some(at);
            } else {
                bare_quote = true;
            }
        }
        if statement_inside && (bare_quote || !comment) {
            break;
        }
    }
    None
}

/// A statement starts at a keyword that opens a line, and ends there or at a semicolon.
pub fn statements(text: &str) -> impl Iterator<Item = Statement<'_>> {
    let (mut rest, mut line, mut line_start) = (text, 1, true);
    std::iter::from_fn(move || {
        let mut open: Option<Statement> = None;
        while let Some(c) = rest.chars().next() {
            let (mut length, mut token) = (c.len_utf8(), None);
            if c == '\n' {
                (line, line_start) = (line + 1, true);
            } else if rest.starts_with("//") {
                length = rest.find('\n').unwrap_or(rest.len());
            } else if c == '"' {
                let comment = open.as_ref().is_some_and(|open| open.keyword == "CM_");
                token = Some(match string_length(&rest[1..], comment) {
                    Some(inner) => {
                        let text = &rest[1..=inner];
                        length = inner + 2;
                        Token::Text(if text.contains("\\\"") {
                            text.replace("\\\"", "\"").into()
                        } else {
                            text.into()
                        })
                    }
                    None => {
                        length = rest.find('\n').unwrap_or(rest.len());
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
                if line_start && is_keyword(found) && open.as_ref().is_some_and(|open| !continues(open)) {
                    return open;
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
                    let first_line = line;
                    line += rest[..length].matches('\n').count();
                    line_start = false;
                    match (token, open.as_mut()) {
                        (token, Some(open)) => open.tokens.push(token),
                        (Token::Word(keyword), None) => {
                            *open = Some(Statement { line: first_line, keyword, tokens: Vec::new() });
                        }
                        (token, None) => {
                            *open = Some(Statement { line: first_line, keyword: "", tokens: vec![token] })
                        }
                    }
                }
            }
            rest = &rest[length..];
        }
        open
    })
}
