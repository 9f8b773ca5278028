//! The fields of each type of object that holds a CAN frame.
//!
//! Each function reads a body up to its payload, and gives `None` if the body is too short for that.

use canmill_frame::{Flags, MAX_CLASSIC_LEN, MAX_EXTENDED_ID, MAX_FD_LEN, MAX_STANDARD_ID};

use super::layout::{
    ERROR_BRS, ERROR_ESI, ERROR_FDF, EXTENDED_ID, MESSAGE_BRS, MESSAGE_ESI, MESSAGE_FDF, MESSAGE_REMOTE,
    MESSAGE_TX, RECEIVED, TX_REQUEST, WIDE_BRS, WIDE_ESI, WIDE_FDF, WIDE_REMOTE, WIDE_XL,
};
use crate::fields::Fields;

/// What the body of a frame's object says.
pub(super) enum Body {
    Frame(FrameFields),
    /// No classic or CAN FD frame on the bus after all, but a record of this kind.
    Skipped(&'static str),
}

/// A frame's fields as stated, which may contradict each other.
pub(super) struct FrameFields {
    pub channel: u16,
    /// With the bit for an extended ID.
    pub id: u32,
    pub flags: Flags,
    pub dlc: u8,
    pub len: usize,
    /// Where in the object optional fields follow the payload, even if that cuts it short.
    pub payload_end: Option<usize>,
}

/// CAN_MESSAGE and CAN_MESSAGE2.
#[inline]
pub(super) fn message(body: &mut Fields<'_>) -> Option<Body> {
    let channel = body.u16()?;
    let flags = message_flags(body.u8()?);
    let dlc = body.u8()?;
    let id = body.u32()?;
    Some(Body::Frame(FrameFields { channel, id, flags, dlc, len: classic_len(dlc), payload_end: None }))
}

/// CAN_FD_MESSAGE.
#[inline]
pub(super) fn fd_message(body: &mut Fields<'_>) -> Option<Body> {
    let channel = body.u16()?;
    let bits = body.u8()?;
    let dlc = body.u8()?;
    let id = body.u32()?;
    let _duration = body.u32()?;
    let _arbitration_bit_count = body.u8()?;
    let fd_bits = body.u8()?;
    let len = body.u8()?.into();
    let _reserved = body.bytes::<5>()?;
    let flags = message_flags(bits)
        | Flags::FD.when(fd_bits & MESSAGE_FDF != 0)
        | Flags::BRS.when(fd_bits & MESSAGE_BRS != 0)
        | Flags::ESI.when(fd_bits & MESSAGE_ESI != 0);
    Some(Body::Frame(FrameFields { channel, id, flags, dlc, len, payload_end: None }))
}

/// CAN_FD_MESSAGE_64.
#[inline]
pub(super) fn fd_message_64(body: &mut Fields<'_>) -> Option<Body> {
    let channel = body.u8()?.into();
    let dlc = body.u8()?;
    let len = body.u8()?.into();
    let _tx_count = body.u8()?;
    let id = body.u32()?;
    let _duration = body.u32()?;
    let bits = body.u32()?;
    let _bit_timings = body.bytes::<16>()?;
    let _bit_count = body.u16()?;
    let direction = body.u8()?;
    let payload_end = optional_offset(body.u8()?);
    let _crc = body.u32()?;
    if direction == TX_REQUEST {
        return Some(Body::Skipped("tx_request"));
    }
    Some(Body::Frame(FrameFields { channel, id, flags: wide_flags(direction, bits), dlc, len, payload_end }))
}

/// CAN_XL_CHANNEL_FRAME, which may hold a classic or CAN FD frame too.
#[inline]
pub(super) fn xl_channel_frame(body: &mut Fields<'_>) -> Option<Body> {
    let channel = body.u8()?.into();
    let _tx_count = body.u8()?;
    let direction = body.u8()?;
    let _duration_and_bit_count = body.bytes::<9>()?;
    let id = body.u32()?;
    let _service_type = body.u16()?;
    let dlc = body.u16()?;
    let len = usize::from(body.u16()?);
    let _xl_fields_and_crc = body.bytes::<26>()?;
    let bits = body.u32()?;
    let _bit_timings = body.bytes::<52>()?;
    if bits & WIDE_XL != 0 {
        return Some(Body::Skipped("can_xl"));
    }
    if direction == TX_REQUEST {
        return Some(Body::Skipped("tx_request"));
    }
    let flags = wide_flags(direction, bits) | Flags::EXTENDED.when(id > MAX_STANDARD_ID);
    let dlc = dlc.try_into().ok()?;
    (len <= MAX_FD_LEN).then_some(Body::Frame(FrameFields {
        channel,
        id,
        flags,
        dlc,
        len,
        payload_end: None,
    }))
}

/// CAN_ERROR.
pub(super) fn error(body: &mut Fields<'_>) -> Option<Body> {
    let channel = body.u16()?;
    Some(Body::Frame(FrameFields { channel, id: 0, flags: Flags::ERROR, dlc: 0, len: 0, payload_end: None }))
}

/// CAN_ERROR_EXT.
pub(super) fn error_ext(body: &mut Fields<'_>) -> Option<Body> {
    let channel = body.u16()?;
    let _cause = body.bytes::<8>()?;
    let dlc = body.u8()?;
    let _reserved = body.u8()?;
    let _duration = body.u32()?;
    let id = body.u32()?;
    let _extended_flags = body.u32()?;
    let len = classic_len(dlc);
    Some(Body::Frame(FrameFields { channel, id, flags: Flags::ERROR, dlc, len, payload_end: None }))
}

/// CAN_FD_ERROR_64.
pub(super) fn fd_error_64(body: &mut Fields<'_>) -> Option<Body> {
    let channel = body.u8()?.into();
    let dlc = body.u8()?;
    let len = body.u8()?.into();
    let _cause = body.bytes::<5>()?;
    let bits = body.u16()?;
    let payload_end = optional_offset(body.u8()?);
    let _reserved = body.u8()?;
    let id = body.u32()?;
    let _timings_and_crc = body.bytes::<28>()?;
    let flags = Flags::ERROR
        | Flags::FD.when(bits & ERROR_FDF != 0)
        | Flags::BRS.when(bits & ERROR_BRS != 0)
        | Flags::ESI.when(bits & ERROR_ESI != 0);
    Some(Body::Frame(FrameFields { channel, id, flags, dlc, len, payload_end }))
}

/// The ID and its flag, from the field that holds both.
#[inline(always)]
pub(super) fn split_id(field: u32) -> (u32, Flags) {
    (field & MAX_EXTENDED_ID, Flags::EXTENDED.when(field & EXTENDED_ID != 0))
}

/// The flags of CAN_MESSAGE, CAN_MESSAGE2 and CAN_FD_MESSAGE.
#[inline(always)]
pub(super) fn message_flags(bits: u8) -> Flags {
    let direction = if bits & MESSAGE_TX != 0 { Flags::TX } else { Flags::RX };
    direction | Flags::REMOTE.when(bits & MESSAGE_REMOTE != 0)
}

/// How many bytes a classic data frame with this DLC has.
#[inline(always)]
pub(super) fn classic_len(dlc: u8) -> usize {
    usize::from(dlc).min(MAX_CLASSIC_LEN)
}

/// The flags of CAN_FD_MESSAGE_64 and CAN_XL_CHANNEL_FRAME.
#[inline]
fn wide_flags(direction: u8, bits: u32) -> Flags {
    let direction = if direction == RECEIVED { Flags::RX } else { Flags::TX };
    direction
        | Flags::REMOTE.when(bits & WIDE_REMOTE != 0)
        | Flags::FD.when(bits & WIDE_FDF != 0)
        | Flags::BRS.when(bits & WIDE_BRS != 0)
        | Flags::ESI.when(bits & WIDE_ESI != 0)
}

/// An offset of 0 says that there are no optional fields.
#[inline]
fn optional_offset(field: u8) -> Option<usize> {
    (field != 0).then_some(field.into())
}
