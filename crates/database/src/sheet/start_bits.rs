//! Working out how a sheet counts its bytes and bits.
//!
//! An option counts first, then the sheet's own word. Failing both, every way of counting that the numbers allow
//! is tried, and the one is taken under which the signals fit their frames. If that leaves a choice, the user
//! has to make it.

use canmill_frame::MAX_CLASSIC_LEN;
use canmill_layout::{Encoding, FileError};

use super::counting::{Counting, Misfit};
use super::fields::Field;
use super::matrix::Matrix;
use super::trials::{Trial, choose, position_field};
use super::unplaced::{CLASSIC_BITS, Unplaced, all, fill_in_orders, only, order_in_title};
use super::words::Order;
use crate::StartBits;

const MOTOROLA_WAYS: [StartBits; 3] = [StartBits::Msb, StartBits::Lsb, StartBits::Sequential];
/// Under it, canmatrix counts bytes from 1.
const CANMATRIX_BYTE_HEADING: &str = "Signal Byte No.";

/// Gives each signal its bits.
pub fn place(matrix: &Matrix, messages: &mut [Unplaced]) -> Result<(), FileError> {
    let bits_are_in_byte = bits_are_in_byte(matrix, messages)?;
    let has_no_orders = all(messages).all(|own| own.order.is_none());
    // Where other signals have a byte order, the fault is in this row and not in the header.
    let lacking = all(messages).find(|own| own.order.is_none()).filter(|_| !has_no_orders).map(|own| own.row);
    let is_intel_assumed = fill_in_orders(matrix, messages);
    let mut trials = try_all(matrix, messages, bits_are_in_byte);
    if is_intel_assumed && has_no_orders && trials.iter().all(|trial| !trial.misfits.is_empty()) {
        for position in messages.iter_mut().flat_map(|own| &mut own.positions) {
            position.order = Some(Order::Motorola(None));
        }
        trials = try_all(matrix, messages, bits_are_in_byte);
        if trials.iter().all(|trial| !trial.misfits.is_empty()) {
            return Err(no_byte_order(matrix, lacking));
        }
        matrix.warn_of_sheet(
            "no byte order is given, and the signals fit only as Motorola; --start-bits confirms that",
        );
    } else if is_intel_assumed {
        check_intel(matrix, messages, &trials, lacking)?;
    }
    let Trial { places, misfits, .. } = choose(matrix, messages, trials)?;
    for (own, places) in messages.iter_mut().zip(places) {
        for ((definition, position), bits) in own.message.signals.iter_mut().zip(&own.positions).zip(places) {
            let fault = |cause| matrix.error_at(position.row, matrix.column(position_field(matrix)), cause);
            let bits = bits.ok_or_else(|| {
                fault("counted so, this signal cannot lie in its message; see --start-bits")
            })?;
            if definition.signal.encoding == Encoding::Bytes && bits.shift != 0 {
                return Err(fault("a signal of more than 64 bits has to fill whole bytes"));
            }
            definition.signal.bits = bits;
        }
    }
    for (row, misfit) in misfits.into_iter().filter(|_| !matrix.is_own) {
        matrix.warn_of_row(row, match misfit {
            Misfit::Outside => "this signal ends beyond its message; if the sheet counts in another way, see --start-bits",
            Misfit::Overlaps => "this signal overlaps an earlier one; if the sheet counts in another way, see --start-bits",
        });
    }
    Ok(())
}

/// One trial for each way of counting that places some signal differently.
fn try_all(matrix: &Matrix, messages: &[Unplaced], bits_are_in_byte: bool) -> Vec<Trial> {
    let mut trials: Vec<Trial> = Vec::new();
    for counting in countings(matrix, messages, bits_are_in_byte) {
        let trial = Trial::new(counting, messages);
        if !trials.iter().any(|earlier| earlier.places == trial.places) {
            trials.push(trial);
        }
    }
    trials
}

/// Whether a column of bits beside one of bytes counts within the byte. If so, gives each signal its byte.
fn bits_are_in_byte(matrix: &Matrix, messages: &mut [Unplaced]) -> Result<bool, FileError> {
    let pairs: Vec<(u32, u32)> =
        all(messages).filter_map(|own| Some((own.byte?.low, own.bit?.low))).collect();
    // From byte 2 on, the two ways cannot give the same number.
    let (within, through): (Vec<_>, Vec<_>) =
        pairs.iter().filter(|(byte, _)| *byte >= 2).partition::<Vec<&(u32, u32)>, _>(|(_, bit)| *bit < 8);
    let is_in_byte = match (within.len(), through.len()) {
        _ if position_field(matrix) == Field::Position => true,
        (0, 0) => !pairs.is_empty() && pairs.iter().all(|(_, bit)| *bit < 8),
        (within, _) => {
            within > through.iter().filter(|(_, bit)| *bit > 8).count()
                || through.iter().any(|&&(byte, bit)| byte > 2 && bit == 8)
        }
    };
    for own in messages.iter_mut().filter(|_| is_in_byte) {
        let mut byte_above = None;
        for position in &mut own.positions {
            let fault = |field, cause| Err(matrix.error_at(position.row, matrix.column(field), cause));
            if position.bit.is_some_and(|bit| bit.low > 8) {
                return fault(
                    Field::StartBit,
                    "this bit is beyond a byte, and the other rows count within their byte",
                );
            }
            if position.byte.is_none() {
                if byte_above.is_none() {
                    return fault(Field::StartByte, "this signal has no start byte");
                }
                matrix.warn_of_row(
                    position.row,
                    "this signal has no start byte, so it is given that of the signal above",
                );
            }
            position.byte = position.byte.or(byte_above);
            byte_above = position.byte;
        }
    }
    Ok(is_in_byte)
}

/// With no word of byte order, Intel is taken only where the order of bytes plays no part.
fn check_intel(
    matrix: &Matrix,
    messages: &[Unplaced],
    trials: &[Trial],
    lacking: Option<u32>,
) -> Result<(), FileError> {
    let is_harmless = |trial: &Trial| {
        let mut places = trial.places.iter().flatten().zip(all(messages));
        trial.misfits.is_empty()
            && places.all(|(bits, own)| {
                bits.is_some_and(|bits| bits.span() == 1) || own.order != Some(Order::Intel)
            })
    };
    if trials.iter().any(is_harmless) {
        matrix.warn_of_sheet("signals with no byte order are read as Intel; --start-bits says what they are");
        return Ok(());
    }
    Err(no_byte_order(matrix, lacking))
}

fn no_byte_order(matrix: &Matrix, lacking: Option<u32>) -> FileError {
    if let Some(row) = lacking {
        let cause = "this signal has no byte order, and the others differ in theirs; write Intel or Motorola";
        return matrix.error_at(row, matrix.column(Field::ByteOrder), cause);
    }
    let cause = "the byte order is not given for every signal; say --start-bits intel, or for Motorola --start-bits msb, \
                 lsb or sequential, or name the column with --column byte-order=HEADING";
    matrix.error_at(matrix.header.row, matrix.column(Field::ByteOrder), cause)
}

/// The ways of counting that the sheet allows, the more usual first.
fn countings(matrix: &Matrix, messages: &[Unplaced], bits_are_in_byte: bool) -> Vec<Counting> {
    let remarks = |field| matrix.column(field).map(|column| &column.remarks);
    let stated_first = |field| match position_field(matrix) {
        Field::Position => Some(1),
        _ if matrix.is_own => Some(0),
        _ => remarks(field)?.first_number(),
    };
    let has_byte_0 = all(messages).any(|own| own.byte.is_some_and(|byte| byte.low == 0));
    let is_of_canmatrix = matrix.has(Field::FactorAndUnit)
        && matrix.column(Field::StartByte).is_some_and(|column| column.heading == CANMATRIX_BYTE_HEADING);
    let first_bytes = match stated_first(Field::StartByte) {
        Some(first) => vec![first],
        None if has_byte_0 => vec![0],
        None if is_of_canmatrix => vec![1],
        None => vec![1, 0],
    };
    let may_be_from_one = bits_may_be_from_one(messages, bits_are_in_byte);
    let first_bits = stated_first(Field::StartBit)
        .map_or(if may_be_from_one { vec![0, 1] } else { vec![0] }, |first| vec![first]);
    let by_title = || match only(matrix.titles().filter_map(|title| order_in_title(&title)))? {
        Order::Motorola(way) => way,
        Order::Intel => None,
    };
    let stated_way = (matrix.options.start_bits.filter(|&way| way != StartBits::Intel && !matrix.is_own))
        .or(matrix.is_own.then_some(StartBits::Msb))
        .or_else(|| remarks(Field::StartBit)?.start_bits())
        .or_else(by_title)
        // A byte alone is the signal's first.
        .or((position_field(matrix) == Field::StartByte).then_some(StartBits::Msb));
    let ways = stated_way.map_or(MOTOROLA_WAYS.to_vec(), |way| vec![way]);
    let mut countings = Vec::new();
    for &first_byte in &first_bytes {
        for &first_bit in &first_bits {
            countings.extend(ways.iter().map(|&motorola| Counting {
                first_byte,
                first_bit,
                bits_are_in_byte,
                motorola,
            }));
        }
    }
    countings
}

/// Nearly all sheets count bits from 0, so 1 is tried only on a sign of it.
fn bits_may_be_from_one(messages: &[Unplaced], bits_are_in_byte: bool) -> bool {
    let starts: Vec<(u32, u32)> = all(messages).filter_map(|own| Some((own.bit?.low, own.length))).collect();
    let whole_bytes = starts.iter().filter(|(_, length)| length.is_multiple_of(8));
    let are_whole_bytes_at_one = only(whole_bytes.map(|(bit, _)| bit % 8)) == Some(1);
    let past_last = if bits_are_in_byte { 8 } else { CLASSIC_BITS };
    let is_classic = messages.iter().all(|own| own.room() <= MAX_CLASSIC_LEN);
    let has_one_past_last =
        all(messages).filter_map(|own| own.bit).any(|bit| bit.high.unwrap_or(bit.low) == past_last);
    let do_all_start_at_one = only(
        messages.iter().filter_map(|own| own.positions.iter().filter_map(|own| Some(own.bit?.low)).min()),
    ) == Some(1);
    starts.iter().all(|(bit, _)| *bit > 0)
        && (are_whole_bytes_at_one
            || do_all_start_at_one
            || has_one_past_last && (bits_are_in_byte || is_classic))
}
