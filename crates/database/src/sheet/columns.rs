//! What each column holds, where its heading alone leaves that open.

use canmill_layout::FileError;

use super::cells::CellKind;
use super::fields::Field;
use super::header::{Column, POSITION_FIELDS, labels};
use super::headings::Certainty;
use super::matrix::Matrix;
use super::words::{self, is_one_of, key};
use super::{messages, values};

/// Gives each field at most one column, and says which columns are not read.
pub fn settle(matrix: &mut Matrix) -> Result<(), FileError> {
    for place in 0..matrix.header.columns.len() {
        let column = &matrix.header.columns[place];
        if column.certainty != Certainty::Given {
            let field = by_content(matrix, column);
            let column = &mut matrix.header.columns[place];
            if field == Some(Field::AnyLength) {
                // `Bits` and `Bytes` are their own units.
                column.remarks.add(&column.heading);
            }
            column.field = field;
        }
    }
    assign_names(matrix);
    assign_lengths(matrix);
    assign_value_names(matrix);
    keep_one_of_each(matrix)?;
    if !matrix.header.is_of_message_list() {
        check_needed(matrix)?;
    }
    report_unknown(matrix)
}

/// The cells of a column that say something.
fn texts<'a>(matrix: &Matrix<'a>, column: &'a Column) -> impl Iterator<Item = &'a str> + use<'a> {
    let cells =
        matrix.rows().filter_map(|row| row.cell(column.index)).filter(|cell| cell.kind != CellKind::Unusable);
    let is_heading = |text: &str| {
        column.heading.contains(text) && text.len() > 2 && key(&column.heading).starts_with(&key(text))
    };
    cells.map(|cell| cell.text.trim()).filter(move |text| !words::is_placeholder(text) && !is_heading(text))
}

/// The field of a column, by its cells where they say more than its heading.
fn by_content(matrix: &Matrix, column: &Column) -> Option<Field> {
    let is_filled = texts(matrix, column).next().is_some();
    let all = |test: fn(&str) -> bool| is_filled && texts(matrix, column).all(test);
    let most = |test: fn(&str) -> bool| {
        2 * texts(matrix, column).filter(|text| test(text)).count() > texts(matrix, column).count()
    };
    let has_ranges =
        || texts(matrix, column).any(|text| text.contains(['-', '~', ':', '–']) || text.contains(".."));
    let has_other = |fields: &[Field]| {
        let mut others = matrix.header.columns.iter().filter(|other| other.index != column.index);
        others.any(|other| other.field.is_some_and(|field| fields.contains(&field)))
    };
    let heading = key(&column.heading);
    let may_be_node =
        matches!(column.field, None | Some(Field::Senders | Field::SourceAddress | Field::IsExtended))
            || column.certainty == Certainty::Misspelled;
    match column.field {
        _ if matrix.is_own => column.field,
        // `s` and `u` are types, but `s` alone marks a sender.
        _ if may_be_node
            && !is_one_of(&heading, "type typ dir direction richtung 方向")
            && most(|text| words::role(text).is_some()) =>
        {
            Some(Field::Node)
        }
        Some(Field::StartBit)
            if heading == "bits"
                && !has_ranges()
                && has_other(&POSITION_FIELDS)
                && !has_other(&[Field::Length, Field::AnyLength]) =>
        {
            Some(Field::AnyLength)
        }
        Some(Field::StartByte) if heading == "bytes" && !has_ranges() && has_other(&POSITION_FIELDS) => {
            Some(Field::AnyLength)
        }
        Some(Field::StartBit)
            if heading.contains("pos")
                && !heading.contains("bit")
                && has_other(&[Field::Pgn])
                && all(|text| text != "0") =>
        {
            Some(Field::Position)
        }
        Some(Field::Bus) if all(|text| is_one_of(&key(text), "can canfd")) => Some(Field::MessageType),
        Some(Field::ByteOrder) if heading == "order" && !all(|text| words::order(text).is_some()) => None,
        Some(Field::Transport) if !all(|text| messages::transport(text).is_some()) => None,
        Some(Field::Attributes | Field::NodeAttributes | Field::Groups | Field::Entry) => None,
        Some(_) => column.field,
        None if all(|text| text.len() > 1 && words::order(text).is_some())
            && !has_other(&[Field::ByteOrder]) =>
        {
            Some(Field::ByteOrder)
        }
        None if is_type_column(matrix, column, &heading) && !has_other(&[Field::Type]) => Some(Field::Type),
        None if all(|text| words::frame_format(text).is_some() && text.parse::<u32>().is_err()) => {
            Some(Field::FrameFormat)
        }
        None if most(values::is_list) && !has_other(&[Field::Values]) => Some(Field::Values),
        None => None,
    }
}

fn is_type_column(matrix: &Matrix, column: &Column, heading: &str) -> bool {
    let is_type = |text: &str| words::signal_type(text).is_some();
    let may_be_type = ["typ", "format", "encoding", "类型"].iter().any(|word| heading.contains(word));
    let is_sign = |text: &str| key(text).contains("signed");
    if may_be_type {
        return texts(matrix, column).any(is_type);
    }
    texts(matrix, column).any(is_sign) && texts(matrix, column).all(is_type)
}

fn places_of(matrix: &Matrix, field: Field) -> Vec<usize> {
    let columns = &matrix.header.columns;
    (0..columns.len()).filter(|&place| columns[place].field == Some(field)).collect()
}

/// Gives the columns at `places` those of the two fields that are missing. A message's comes first.
fn assign(matrix: &mut Matrix, places: Vec<usize>, of_message: Field, of_signal: Field) {
    let mut missing: Vec<Field> =
        [of_message, of_signal].into_iter().filter(|&field| !matrix.has(field)).collect();
    if !POSITION_FIELDS.iter().any(|&field| matrix.has(field)) {
        missing.retain(|&field| field == of_message);
    } else if missing.len() > places.len() {
        missing.remove(0);
    }
    for (nth, place) in places.into_iter().enumerate() {
        matrix.header.columns[place].field = missing.get(nth).copied();
    }
}

fn assign_names(matrix: &mut Matrix) {
    let signal_column = matrix.column(Field::SignalName).map(|column| column.index);
    let (places, others) = places_of(matrix, Field::AnyName).into_iter().partition::<Vec<_>, _>(|&place| {
        signal_column.is_none_or(|signal| matrix.header.columns[place].index < signal)
    });
    // A name to the right of the signal's is a second name of the signal.
    for place in others {
        matrix.header.columns[place].field = None;
    }
    assign(matrix, places, Field::MessageName, Field::SignalName);
}

fn assign_lengths(matrix: &mut Matrix) {
    let signal_column = matrix.column(Field::SignalName).map_or(0, |column| column.index);
    for place in places_of(matrix, Field::AnyLength) {
        let column = &mut matrix.header.columns[place];
        if column.remarks.say_bits() && column.index > signal_column {
            column.field = Some(Field::Length);
        } else if column.remarks.say_bytes() && column.index < signal_column {
            column.field = Some(Field::MessageLength);
        }
    }
    assign(matrix, places_of(matrix, Field::AnyLength), Field::MessageLength, Field::Length);
}

/// A description beside a column of bare values names those values.
fn assign_value_names(matrix: &mut Matrix) {
    for place in places_of(matrix, Field::Values) {
        let columns = &matrix.header.columns;
        let is_bare = |text: &str| !text.contains([':', '=', '：', '"', ' ']);
        let has_bare_values =
            texts(matrix, &columns[place]).next().is_some() && texts(matrix, &columns[place]).all(is_bare);
        let names_values = |next: &Column| {
            next.field == Some(Field::Values)
                || next.field == Some(Field::Comment)
                    && ["roh", "raw"].iter().any(|word| key(&columns[place].heading).contains(word))
                || is_one_of(&key(&next.heading), "meaning bedeutung 含义")
        };
        if has_bare_values
            && columns[place].field == Some(Field::Values)
            && columns.get(place + 1).is_some_and(names_values)
        {
            matrix.header.columns[place + 1].field = Some(Field::ValueName);
        }
    }
}

/// Of several columns with one field, keeps the surest.
fn keep_one_of_each(matrix: &mut Matrix) -> Result<(), FileError> {
    let mut fields: Vec<Field> = matrix.header.columns.iter().filter_map(|column| column.field).collect();
    fields.sort_by_key(|&field| field as u8);
    fields.dedup();
    for field in fields.into_iter().filter(|field| !matches!(field, Field::Node | Field::Ignored)) {
        let places = places_of(matrix, field);
        let columns = &matrix.header.columns;
        let rank = |place: usize| {
            let column = &columns[place];
            let is_filled = texts(matrix, column).next().is_some();
            (column.certainty == Certainty::Given, is_filled, column.certainty, column.remarks.radix())
        };
        let Some(kept) = places.iter().copied().rev().max_by_key(|&place| rank(place)) else { continue };
        let contradicts = |&place: &usize| {
            rank(place) == rank(kept)
                && columns[place].remarks == columns[kept].remarks
                && !texts(matrix, &columns[place]).eq(texts(matrix, &columns[kept]))
        };
        if field.changes_values()
            && let Some(rival) = places.iter().copied().find(contradicts)
        {
            let option = field.option_name();
            let cause = format!(
                "column {} could mean the same; pick one with --column {option}=HEADING",
                columns[rival].label()
            );
            return Err(matrix.error_at(matrix.header.row, Some(&columns[kept]), cause));
        }
        for place in places.into_iter().filter(|&place| place != kept) {
            // These are often given in both radixes.
            matrix.header.columns[place].field =
                matches!(field, Field::Id | Field::Pgn).then_some(Field::Ignored);
        }
        if matrix.header.columns[kept].certainty == Certainty::Misspelled && field.changes_values() {
            let cause =
                format!("is read as the {}; if it is not, use --column ignore=HEADING", field.option_name());
            matrix.warn_of_column(field, &cause);
        }
    }
    Ok(())
}

fn check_needed(matrix: &Matrix) -> Result<(), FileError> {
    if !matrix.has(Field::SignalName) {
        return Err(matrix.header.lacks(matrix.sheet, "the signals' names", Field::SignalName));
    }
    if !POSITION_FIELDS.iter().any(|&field| matrix.has(field)) {
        return Err(matrix.header.lacks(matrix.sheet, "the start bits", Field::StartBit));
    }
    Ok(())
}

/// A column that is not understood may be a factor or an offset, without which values would be wrong.
fn report_unknown(matrix: &Matrix) -> Result<(), FileError> {
    let is_unknown = |column: &&Column| column.field.is_none() && texts(matrix, column).next().is_some();
    let unknown: Vec<&Column> = matrix.header.columns.iter().filter(is_unknown).collect();
    if unknown.is_empty() {
        return Ok(());
    }
    let has_factor = [Field::Factor, Field::Divisor, Field::Formula, Field::FactorAndUnit]
        .iter()
        .any(|&field| matrix.has(field));
    let has_offset = matrix.has(Field::Offset) || matrix.has(Field::Formula);
    for column in &unknown {
        let suspect = if !has_factor && texts(matrix, column).any(is_small_fraction) {
            "factor"
        } else if !has_offset
            && key(&column.heading).contains("offset")
            && texts(matrix, column).any(|text| text.starts_with('-'))
        {
            "offset"
        } else {
            continue;
        };
        let cause = format!(
            "this column is not understood, and may hold the {suspect}s; say --column {suspect}=HEADING or --column ignore=HEADING"
        );
        return Err(matrix.error_at(matrix.header.row, Some(column), cause));
    }
    let cause = format!(
        "columns that are not read: {}; --column MEANING=HEADING says what one holds",
        labels(unknown)
    );
    let has_sign = matrix.has(Field::Type) || matrix.has(Field::IsSigned);
    if has_factor && has_offset && has_sign {
        matrix.leave_out_of_sheet(&cause);
    } else {
        matrix.warn_of_sheet(&cause);
    }
    Ok(())
}

/// Such as `0.25`, `0,1 V` or `1/256`.
fn is_small_fraction(text: &str) -> bool {
    let rest = ["0.", "0,", "1/"].iter().find_map(|start| text.strip_prefix(start));
    rest.is_some_and(|rest| {
        rest.starts_with(|letter: char| letter.is_ascii_digit()) && !rest.contains(['/', '.'])
    })
}
