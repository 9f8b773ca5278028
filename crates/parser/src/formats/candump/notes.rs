//! The lines that candump or the shell prints among the frames.

use nom::bytes::complete::{tag, take_until};
use nom::character::complete::{char, space0};
use nom::combinator::{eof, opt};
use nom::sequence::{delimited, preceded, terminated};

use super::prefix::channel;
use crate::text::{Line, NonFrame};
use crate::tokens::{Rest, field, keyword, number, word};

/// How the lines start that `-e` prints under an error frame.
const EXPLANATIONS: [&str; 10] = [
    "tx-timeout",
    "lost-arbitration",
    "controller-problem",
    "protocol-violation",
    "transceiver-status",
    "no-acknowledgement-on-tx",
    "bus-off",
    "bus-error",
    "restarted-after-bus-off",
    "error-counter-tx-rx",
];

/// What `line` is, if it is a known line without a frame.
pub(super) fn note<'a>(line: &'a [u8], first_interface: &str) -> Option<Line<'a>> {
    match interface(line) {
        Some(name) if name == first_interface => Some(NonFrame::Structure.into()),
        Some(_) => Some(
            NonFrame::Warning("another interface starts here, but its frames keep the first one's name")
                .into(),
        ),
        None => drop_count(Rest(line)).or_else(|| Some(NonFrame::Skipped(remark(line)?).into())),
    }
}

/// The channel in the first line of the older candump: `interface = can0, family = 29, ...`.
pub(super) fn interface(line: &[u8]) -> Option<&str> {
    let name = Rest(line).take(preceded((keyword("interface"), keyword("=")), take_until(",")))?;
    Rest(name).take(terminated(channel, eof))
}

/// The note of `-d`: `DROPCOUNT: dropped 5 CAN frames on 'can0' socket (total drops 9)`.
fn drop_count(mut rest: Rest<'_>) -> Option<Line<'_>> {
    rest.take((tag("DROPCOUNT"), opt(char(':')), space0))?;
    let frames = rest.take(delimited(keyword("dropped"), field(number(10, 1, 20)), keyword("CAN")));
    let name = rest.take(delimited((word, keyword("on"), char('\'')), take_until("'"), char('\'')));
    let channel = name.and_then(|name| Rest(name).take(terminated(channel, eof)));
    Some(Line::Lost { channel, frames, time: None })
}

/// The kind of a line that is passed over.
fn remark(line: &[u8]) -> Option<&'static str> {
    if EXPLANATIONS.iter().any(|start| line.starts_with(start.as_bytes())) {
        Some("error_explanation")
    } else {
        let has = |text: &[u8]| memchr::memmem::find(line, text).is_some();
        let is_prompt = has(b"@") && has(b":") && (line.ends_with(b"$") || line.ends_with(b"#"));
        (is_prompt || has(b"$ candump") || has(b"# candump")).then_some("note")
    }
}
