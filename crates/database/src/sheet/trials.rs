//! Trying ways of counting on a whole sheet, and choosing among them.

use canmill_layout::{Bits, FileError};

use super::counting::{Counting, Misfit, misfits};
use super::fields::Field;
use super::matrix::Matrix;
use super::unplaced::{Unplaced, only};

/// A way of counting wins despite some faults of the sheet if every other has this many times more.
const CLEAR_LEAD: usize = 5;
/// If this many messages start at byte 1 and none at byte 0, the sheet counts from 1.
const MESSAGES_FROM_ONE: usize = 3;

/// What comes of one way of counting.
pub struct Trial {
    counting: Counting,
    /// By message and signal.
    pub places: Vec<Vec<Option<Bits>>>,
    /// The row of each signal that does not fit.
    pub misfits: Vec<(u32, Misfit)>,
}

impl Trial {
    pub fn new(counting: Counting, messages: &[Unplaced]) -> Self {
        let places: Vec<Vec<_>> = messages
            .iter()
            .map(|own| own.positions.iter().map(|position| counting.place(position)).collect())
            .collect();
        let in_frames = messages.iter().zip(&places).filter(|(own, _)| own.is_in_frame);
        let misfits = in_frames.flat_map(|(own, places)| {
            let found = misfits(&own.message.signals, places, own.room());
            found.into_iter().map(|(index, misfit)| (own.positions[index].row, misfit))
        });
        Self { counting, misfits: misfits.collect(), places }
    }
}

/// The column that complaints about places point to.
pub fn position_field(matrix: &Matrix) -> Field {
    [Field::StartBit, Field::Position]
        .into_iter()
        .find(|&field| matrix.has(field))
        .unwrap_or(Field::StartByte)
}

/// The trial that fits clearly best. They all place some signal differently.
pub fn choose(matrix: &Matrix, messages: &[Unplaced], mut trials: Vec<Trial>) -> Result<Trial, FileError> {
    let tried: Vec<Counting> = trials.iter().map(|trial| trial.counting).collect();
    trials.sort_by_key(|trial| trial.misfits.len());
    let fewest = trials[0].misfits.len();
    let enough_to_lose = if fewest == 0 { 1 } else { CLEAR_LEAD * (fewest + 1) };
    trials.retain(|trial| trial.misfits.len() < enough_to_lose);
    let starts_at_one =
        |own: &&Unplaced| own.positions.iter().any(|own| own.byte.is_some_and(|byte| byte.low == 1));
    let mut reason = if fewest == 0 {
        "the only way in which all signals fit"
    } else {
        "the way in which by far the most signals fit"
    };
    let is_byte_in_doubt = only(trials.iter().map(|trial| trial.counting.first_byte)).is_none();
    if is_byte_in_doubt && messages.iter().filter(starts_at_one).count() >= MESSAGES_FROM_ONE {
        trials.retain(|trial| trial.counting.first_byte == 1);
        reason = "since no message has a byte 0 and the signals fit";
    }
    let is_from_one = |trial: &Trial| trial.counting.first_byte == 1 && trial.counting.first_bit == 1;
    if trials.len() > 1 && matrix.has(Field::Pgn) && trials.iter().any(is_from_one) {
        trials.retain(is_from_one);
        reason = "as J1939 counts";
    }
    let field = position_field(matrix);
    if trials.len() > 1 {
        let left: Vec<Counting> = trials.iter().map(|trial| trial.counting).collect();
        let options: Vec<String> =
            left.iter().map(|&counting| format!("`{}`", as_options(counting, &left))).collect();
        let fit = if fewest == 0 { "they fit in several" } else { "in none do they all fit" };
        let cause = format!(
            "the sheet does not say in which way its signals' places are counted, and {fit}; say {}",
            options.join(" or ")
        );
        return Err(matrix.column_error(field, cause));
    }
    let chosen = trials.swap_remove(0);
    if tried.len() > 1 {
        matrix.warn_of_column(
            field,
            &format!("read as with `{}`, {reason}", as_options(chosen.counting, &tried)),
        );
    }
    Ok(chosen)
}

/// The options that set one way of counting apart from its `rivals`.
fn as_options(counting: Counting, rivals: &[Counting]) -> String {
    let mut options = Vec::new();
    if rivals.iter().any(|rival| rival.motorola != counting.motorola) {
        options.push(format!("--start-bits {}", counting.motorola.name()));
    }
    if rivals.iter().any(|rival| rival.first_byte != counting.first_byte) {
        options.push(format!("--column start-byte-from-{}=HEADING", counting.first_byte));
    }
    if rivals.iter().any(|rival| rival.first_bit != counting.first_bit) {
        options.push(format!("--column start-bit-from-{}=HEADING", counting.first_bit));
    }
    options.join(" ")
}
