//! Writing HTML in which users' text stays text and no list grows without bound.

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

pub enum Cell {
    Text(String),
    /// Text, and more of it on hovering.
    Noted(String, String),
    /// Seconds into the log, as a button that zooms the plots to that many seconds from there.
    Moment(f64, f64),
}

impl<T: ToString> From<T> for Cell {
    fn from(text: T) -> Self {
        Self::Text(text.to_string())
    }
}

/// A titled table, or nothing if there are no rows.
///
/// A heading that starts with `#` is that of a column of numbers. Rows past `max_bytes` are counted
/// in a closing line.
pub fn table(
    id: &str,
    title: &str,
    headings: &[&str],
    max_bytes: usize,
    rows: impl Iterator<Item = Vec<Cell>>,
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
            let content = match cell {
                Cell::Text(text) => escape(&text),
                Cell::Noted(text, note) => {
                    format!("<span title=\"{}\">{}</span>", escape(&note), escape(&text))
                }
                Cell::Moment(at, length) => {
                    format!("<button data-at=\"{at}\" data-for=\"{length}\">{at:.3}</button>")
                }
            };
            body.push_str(&format!("<td{}>{content}</td>", class(heading)));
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
        "<section id=\"{id}\"><h2>{title}</h2><div class=scroll><table><thead><tr>{head}</tr></thead>\n\
         <tbody>{body}</tbody></table></div>{more}</section>\n"
    )
}

/// `1,234,567`
pub fn count(number: u64) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", count(thousands), number % 1000),
    }
}

/// The nearest number with so many significant digits.
pub fn round(value: f64, digits: usize) -> f64 {
    let rounded = format!("{value:.*e}", digits - 1).parse().ok();
    rounded.filter(|rounded: &f64| rounded.is_finite()).unwrap_or(value)
}

pub fn number(value: f64, digits: usize) -> String {
    let value = round(value, digits);
    if value == 0.0 || (1e-4..1e12).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

pub fn duration(seconds: f64) -> String {
    let whole = seconds.round() as u64;
    match seconds {
        ..1.0 => format!("{} ms", number(seconds * 1e3, 4)),
        ..120.0 => format!("{} s", number(seconds, 4)),
        _ if whole < 3600 => format!("{} min {} s", whole / 60, whole % 60),
        _ => format!("{} h {} min", whole / 3600, whole / 60 % 60),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn filled_text_is_not_taken_for_a_slot() {
        assert_eq!(fill("{{a}}, {{b}}.", &[("a", "{{b}}".into()), ("b", "{{a}}".into())]), "{{b}}, {{a}}.");
    }

    #[test]
    fn figures_read_as_people_write_them() {
        assert_eq!([0, 999, 1000, 12_003_040].map(count), ["0", "999", "1,000", "12,003,040"]);
        assert_eq!(
            [0.1 + 0.2, -1234.5678, 2e-9, 0.0].map(|v| number(v, 6)),
            ["0.3", "-1234.57", "2e-9", "0"]
        );
        assert_eq!([0.01, 5.25, 125.0, 3599.99].map(duration), ["10 ms", "5.25 s", "2 min 5 s", "1 h 0 min"]);
    }

    #[test]
    fn long_text_is_cut_between_characters() {
        assert_eq!(clip(&"я".repeat(500)), format!("{}…", "я".repeat(400)));
    }
}
