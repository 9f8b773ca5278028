//! Messages whose signals have no bits yet, and the byte order of those signals that state none.

use canmill_frame::{MAX_CLASSIC_LEN, MAX_FD_LEN};
use canmill_layout::MessageDef;

use super::fields::Field;
use super::matrix::Matrix;
use super::positions::Position;
use super::words::{self, Order, key};
use crate::StartBits;

/// The bits of a classic frame, and so the highest number of one in a sheet that counts from 1.
pub const CLASSIC_BITS: u32 = 8 * MAX_CLASSIC_LEN as u32;

/// A message whose signals have no bits yet.
pub struct Unplaced {
    pub message: MessageDef,
    /// In bytes, if the sheet states it.
    pub length: Option<usize>,
    /// False for the signals that are in no message, which may lie anywhere.
    pub is_in_frame: bool,
    /// One for each signal.
    pub positions: Vec<Position>,
}

impl Unplaced {
    /// The number of bytes that its signals have to fit.
    pub fn room(&self) -> usize {
        let is_past_classic = |own: &Position| {
            own.bit.is_some_and(|bit| bit.low > CLASSIC_BITS)
                || own.byte.is_some_and(|byte| byte.low > MAX_CLASSIC_LEN as u32)
                || own.length > CLASSIC_BITS
        };
        match self.length {
            Some(length) => length,
            None if !self.positions.iter().any(is_past_classic) => MAX_CLASSIC_LEN,
            None if self.message.is_j1939 => usize::MAX,
            None => MAX_FD_LEN,
        }
    }
}

/// The positions of all signals.
pub fn all(messages: &[Unplaced]) -> impl Iterator<Item = &Position> {
    messages.iter().flat_map(|own| &own.positions)
}

/// Gives each signal a byte order. Returns whether some have Intel only for want of any word.
pub fn fill_in_orders(matrix: &Matrix, messages: &mut [Unplaced]) -> bool {
    let option = matrix.options.start_bits;
    let by_option =
        option.map(|way| if way == StartBits::Intel { Order::Intel } else { Order::Motorola(None) });
    let by_title = only(matrix.titles().filter_map(|title| order_in_title(&title)));
    let by_others = only(all(messages).filter_map(|own| own.order));
    let mut is_intel_assumed = false;
    for own in messages {
        let by_protocol = (own.message.is_j1939 || matrix.has(Field::Position)).then_some(Order::Intel);
        for position in &mut own.positions {
            if position.order.is_none() && by_option.or(by_title).is_none() && by_others.is_some() {
                matrix.warn_of_row(
                    position.row,
                    "this signal has no byte order, so it is given that of the others",
                );
            }
            let order = position.order.or(by_option).or(by_title).or(by_others).or(by_protocol);
            is_intel_assumed |= order.is_none();
            position.order = Some(match order.unwrap_or(Order::Intel) {
                Order::Motorola(_) if option.is_some_and(|way| way != StartBits::Intel) && !matrix.is_own => {
                    Order::Motorola(None)
                }
                order => order,
            });
        }
    }
    is_intel_assumed
}

/// The byte order in a line such as `Byte order: Motorola LSB`.
pub fn order_in_title(title: &str) -> Option<Order> {
    // Intel is also a company, and the start of "intelligent".
    let is_about_order = ["order", "endian", "format", "reihenfolge", "字节序", "格式"]
        .iter()
        .any(|word| key(title).contains(word));
    words::order(&title.to_lowercase().replace("intell", "")).filter(|_| is_about_order)
}

/// The value that all items have.
pub fn only<T: PartialEq>(mut items: impl Iterator<Item = T>) -> Option<T> {
    let first = items.next()?;
    items.all(|item| item == first).then_some(first)
}
