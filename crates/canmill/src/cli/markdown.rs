//! Tables that read well in a terminal and are Markdown as well.

pub fn table<const N: usize>(heading: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let rows: Vec<_> = rows.into_iter().collect();
    long_table(heading, rows.iter().cloned())
}

/// The same for rows that are made twice, to measure and to print them, rather than held.
pub fn long_table<const N: usize>(
    heading: [&str; N],
    rows: impl Iterator<Item = [String; N]> + Clone,
) -> String {
    let escape = |cell: String| cell.replace('|', "\\|").replace('\n', " ");
    let rows = rows.map(|row| row.map(escape));

    let mut widths = heading.map(|cell| cell.chars().count());
    for row in rows.clone() {
        // The last column holds prose, and padding it would only make lines wrap.
        for (width, cell) in widths.iter_mut().zip(&row[..N - 1]) {
            *width = cell.chars().count().max(*width);
        }
    }

    let line = |cells: [String; N]| {
        let padded = cells.iter().zip(widths).map(|(cell, width)| format!("| {cell:width$} "));
        padded.collect::<String>() + "|\n"
    };
    let mut text = line(heading.map(String::from));
    text += &line(widths.map(|width| "-".repeat(width)));
    text.extend(rows.map(line));
    text
}
