//! Writing HTML in which users' text stays text and no list grows without bound.

use super::numbers::count;

// The most that a table may take of the page. Tables, tracks and runs together leave room for the plots.
pub const SHORT_LIST_BYTES: usize = 40_000;
pub const LONG_LIST_BYTES: usize = 220_000;
pub const STATISTICS_BYTES: usize = 800_000;

/// Longer text is cut, so that no one name or comment can use up the page.
const MAX_CHARACTERS: usize = 400;

pub fn clip(text: &str) -> String {
    match text.char_indices().nth(MAX_CHARACTERS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// Text that is safe between tags and in a quoted attribute.
pub fn escape(text: &str) -> String {
    clip(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Replaces each `{{name}}`. What is put in is not searched again, since it holds users' text.
pub fn fill(template: &str, slots: &[(&str, String)]) -> String {
    let mut parts = template.split("{{");
    let mut page = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let (name, rest) = part.split_once("}}").unwrap_or(("", part));
        page.extend(slots.iter().filter(|(slot, _)| *slot == name).map(|(_, text)| text.as_str()));
        page.push_str(rest);
    }
    page
}

pub enum HtmlCell {
    Text(String),
    WithTooltip {
        text: String,
        tooltip: String,
    },
    /// A time on the page's axis, as a button that zooms the plots to the stretch that starts there.
    Zoom {
        start_s: f64,
        length_s: f64,
    },
}

impl HtmlCell {
    fn html(&self) -> String {
        match self {
            Self::Text(text) => escape(text),
            Self::WithTooltip { text, tooltip } => {
                format!("<span title=\"{}\">{}</span>", escape(tooltip), escape(text))
            }
            Self::Zoom { start_s, length_s } => {
                format!("<button data-at=\"{start_s}\" data-for=\"{length_s}\">{start_s:.3}</button>")
            }
        }
    }
}

impl<T: ToString> From<T> for HtmlCell {
    fn from(text: T) -> Self {
        Self::Text(text.to_string())
    }
}

/// A section with a [`scrolling_table`], or nothing if there are no rows.
pub fn table(
    id: &str,
    title: &str,
    headings: &[&str],
    max_bytes: usize,
    rows: impl Iterator<Item = Vec<HtmlCell>>,
) -> String {
    match scrolling_table(headings, max_bytes, rows) {
        table if table.is_empty() => table,
        table => format!("<section id=\"{id}\"><h2>{title}</h2>{table}</section>\n"),
    }
}

/// A table, or nothing if there are no rows.
///
/// A heading that starts with `#` is that of a column of numbers. Rows past `max_bytes` are counted
/// in a closing line.
pub fn scrolling_table(
    headings: &[&str],
    max_bytes: usize,
    rows: impl Iterator<Item = Vec<HtmlCell>>,
) -> String {
    let class = |heading: &str| if heading.starts_with('#') { " class=n" } else { "" };
    let mut body = String::new();
    let mut left_out = 0;
    for row in rows {
        if body.len() > max_bytes {
            left_out += 1;
            continue;
        }
        body.push_str("<tr>");
        for (heading, cell) in headings.iter().zip(row) {
            body.push_str(&format!("<td{}>{}</td>", class(heading), cell.html()));
        }
        body.push_str("</tr>\n");
    }
    if body.is_empty() {
        return body;
    }
    let head: String =
        headings.iter().map(|h| format!("<th{}>{}</th>", class(h), h.trim_start_matches('#'))).collect();
    let more = match left_out {
        0 => String::new(),
        _ => format!("<p class=note>{} more rows are left out to keep the file small.</p>", count(left_out)),
    };
    format!(
        "<div class=scroll><table><thead><tr>{head}</tr></thead>\n<tbody>{body}</tbody></table></div>{more}"
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn filled_text_is_not_taken_for_a_slot() {
        assert_eq!(fill("{{a}}, {{b}}.", &[("a", "{{b}}".into()), ("b", "{{a}}".into())]), "{{b}}, {{a}}.");
    }

    #[test]
    fn long_text_is_cut_between_characters() {
        assert_eq!(clip(&"я".repeat(500)), format!("{}…", "я".repeat(400)));
    }
}
