//! Tables that read well in a terminal and are Markdown as well.

pub fn table<const N: usize>(heading: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let escape = |cell: String| cell.replace('|', "\\|").replace('\n', " ");
    let rows: Vec<[String; N]> = rows.into_iter().map(|row| row.map(escape)).collect();

    let mut widths = heading.map(|cell| cell.chars().count());
    for row in &rows {
        // The last column holds prose, and padding it would only make lines wrap.
        for (width, cell) in widths.iter_mut().zip(&row[..N - 1]) {
            *width = cell.chars().count().max(*width);
        }
    }

    let line = |cells: &[String; N]| {
        let padded = cells.iter().zip(widths).map(|(cell, width)| format!("| {cell:width$} "));
        padded.collect::<String>() + "|\n"
    };
    let mut text = line(&heading.map(String::from));
    text += &line(&widths.map(|width| "-".repeat(width)));
    text.extend(rows.iter().map(line));
    text
}
