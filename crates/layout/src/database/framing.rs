//! Reads from a message's definition how it is likely to lie in frames.

use canmill_frame::{MAX_CLASSIC_LEN, MAX_FD_LEN, j1939};

use super::choices::BusProtocol;
use super::model::Transport;
use crate::protocols::{diagnostic, nmea2000};
use crate::{CanId, Container, FrameId, FrameLayout, Framing, Likelihood, Protocol, Signal};

/// An ISO-TP payload starts after at most an address byte and a length byte.
const LATEST_PAYLOAD_START: usize = 2;
/// A fast packet's first frame has so many bytes before the payload, and its number has so many bits.
const FAST_PACKET_HEADER: usize = 2;
const FRAME_NUMBER_BITS: u32 = 5;

const SERVICE_NAMES: [&str; 4] = ["service", "serviceid", "service_id", "response_sid"];
const LENGTH_NAMES: [&str; 3] = ["length", "len", "pci"];
/// Parts of the names that files give to the first byte of a fast packet's frame.
const FRAME_NUMBER_WORDS: [&str; 2] = ["frame", "packet"];
/// The same for names that the first byte of a payload may have as well.
const COUNTER_WORDS: [&str; 2] = ["counter", "index"];

/// What the file says of one message beyond its signals.
#[derive(Clone, Copy)]
pub struct Marks {
    pub id: CanId,
    pub is_fd: bool,
    pub transport: Option<Transport>,
    pub bus: BusProtocol,
}

pub fn of(frame: &FrameLayout, marks: Marks) -> Framing {
    if marks.bus.is(Protocol::Plain) {
        return Framing::default();
    }
    let message = Clues { frame, marks, service_byte: service_byte(frame) };
    let iso_tp = message.iso_tp();
    Framing {
        iso_tp,
        iso_tp_on_fd: message.iso_tp_on_fd(iso_tp),
        fast_packet: message.fast_packet(),
        payload_start: message.payload_start(),
        is_single_frame: iso_tp == Likelihood::RuledOut && message.is_single_frame(),
        is_frame_or_payload: message.is_frame_or_payload(),
        container: container(frame),
        may_be_j1939: marks.id.is_extended() && matches!(frame.id, FrameId::Fixed(_)),
    }
}

struct Clues<'a> {
    frame: &'a FrameLayout,
    marks: Marks,
    /// Where a multiplexer has the number of a diagnostic service.
    service_byte: Option<usize>,
}

impl Clues<'_> {
    fn is_long(&self) -> bool {
        self.frame.length > MAX_CLASSIC_LEN
    }

    /// The file calls it CAN FD, and one such frame holds it.
    fn is_one_fd_frame(&self) -> bool {
        self.marks.is_fd && self.frame.length <= MAX_FD_LEN
    }

    fn iso_tp(&self) -> Likelihood {
        match self.marks.transport {
            Some(Transport::IsoTp) => return Likelihood::Stated,
            Some(Transport::FastPacket) => return Likelihood::RuledOut,
            None => {}
        }
        let is_diagnostic_id = diagnostic::is_usual_id(self.marks.id);
        let is_other_pgn = matches!(self.frame.id, FrameId::J1939(_)) && !is_diagnostic_id;
        let user_says_so = self.marks.bus.is(Protocol::IsoTp);
        let has_service = self.service_byte.is_some();
        let overhangs = has_service && self.frame.extent() > MAX_CLASSIC_LEN;
        let is_candidate = if self.is_long() || overhangs {
            has_service || !self.is_one_fd_frame()
        } else {
            // On the wire, byte 0 is never the service.
            let may_be_a_payload =
                user_says_so && self.payload_start().is_none() && self.selectors().next().is_none();
            is_diagnostic_id && (self.service_byte == Some(0) || may_be_a_payload)
        };
        if !is_candidate || (is_other_pgn && !has_service && !user_says_so) {
            Likelihood::RuledOut
        } else if user_says_so {
            Likelihood::Stated
        } else if has_service || is_diagnostic_id {
            Likelihood::Likely
        } else {
            Likelihood::Possible
        }
    }

    fn iso_tp_on_fd(&self, on_classic: Likelihood) -> Likelihood {
        let is_diagnostic_id = diagnostic::is_usual_id(self.marks.id);
        let user_says_so = self.marks.bus.is(Protocol::IsoTp);
        let is_made_for_it = self.marks.transport.is_some() || self.service_byte.is_some();
        if self.frame.length > MAX_FD_LEN || is_made_for_it || (user_says_so && is_diagnostic_id) {
            on_classic
        } else if user_says_so || (is_diagnostic_id && self.selectors().next().is_some()) {
            on_classic.min(Likelihood::Possible)
        } else {
            Likelihood::RuledOut
        }
    }

    fn payload_start(&self) -> Option<usize> {
        if self.marks.transport == Some(Transport::IsoTp) {
            return Some(0);
        }
        let byte_named = |names: &[&str]| {
            let is_it = |signal: &&Signal| {
                signal.when.is_none() && names.iter().any(|name| signal.name.eq_ignore_ascii_case(name))
            };
            self.frame.signals.iter().find(is_it).map(|signal| signal.bits.byte)
        };
        let after_length = || byte_named(&LENGTH_NAMES).filter(|&byte| byte == 0).map(|byte| byte + 1);
        let start = byte_named(&SERVICE_NAMES).or_else(after_length).or(self.service_byte);
        start.filter(|&byte| byte <= LATEST_PAYLOAD_START)
    }

    fn is_single_frame(&self) -> bool {
        // A file that knows of first and consecutive frames tells them apart by byte 0.
        let first_selector = self.selectors().map(|selector| selector.bits.byte).min();
        let fits = match self.payload_start() {
            Some(start) => start == 1 && first_selector != Some(0),
            None => matches!(first_selector, Some(1 | 2)),
        };
        fits && !self.is_long() && diagnostic::is_usual_id(self.marks.id)
    }

    fn fast_packet(&self) -> Likelihood {
        match self.marks.transport {
            Some(Transport::FastPacket) => return Likelihood::Stated,
            Some(Transport::IsoTp) => return Likelihood::RuledOut,
            None => {}
        }
        let pgn = self.marks.id.pgn();
        let is_nmea_bus = self.marks.bus.is(Protocol::Nmea2000);
        let is_known = nmea2000::is_fast_packet(pgn) && (is_nmea_bus || !j1939::is_proprietary(pgn));
        if !self.marks.id.is_extended() || self.is_one_fd_frame() {
            Likelihood::RuledOut
        } else if !self.frame.exceeds_a_classic_frame() {
            // A short message may be a short payload, or a description of each frame.
            let is_payload = is_known && !self.describes_fast_frames();
            if is_payload { Likelihood::Possible } else { Likelihood::RuledOut }
        } else if is_known || (is_nmea_bus && nmea2000::has_pgn(pgn)) {
            Likelihood::Likely
        } else if is_nmea_bus || nmea2000::has_pgn(pgn) {
            Likelihood::Possible
        } else {
            Likelihood::RuledOut
        }
    }

    /// Whether the file knows that byte 0 of a fast packet's frame is its number.
    fn describes_fast_frames(&self) -> bool {
        let is_frame_number =
            |selector: &Signal| selector.end() == 1 && selector.width() == FRAME_NUMBER_BITS;
        self.selectors().any(is_frame_number) || self.names_byte_0(&FRAME_NUMBER_WORDS)
    }

    fn is_frame_or_payload(&self) -> bool {
        let skips_the_header = self.frame.signals.iter().all(|signal| signal.bits.byte >= FAST_PACKET_HEADER);
        let may_count_frames =
            self.selectors().any(|selector| selector.bits.byte == 0) || self.names_byte_0(&COUNTER_WORDS);
        let is_open = self.marks.transport.is_none() && !self.frame.exceeds_a_classic_frame();
        is_open && (skips_the_header || may_count_frames)
    }

    /// Whether a signal in byte 0 has one of these words in its name.
    fn names_byte_0(&self, words: &[&str]) -> bool {
        let in_byte_0 = self.frame.signals.iter().filter(|signal| signal.bits.byte == 0);
        in_byte_0
            .map(|signal| signal.name.to_lowercase())
            .any(|name| words.iter().any(|word| name.contains(word)))
    }

    /// The multiplexer of each signal that has one.
    fn selectors(&self) -> impl Iterator<Item = &Signal> {
        self.frame.signals.iter().filter_map(Signal::selector).map(|selector| &self.frame.signals[selector])
    }
}

/// The byte that is an outermost multiplexer, and selects by the answers of diagnostic services alone.
fn service_byte(frame: &FrameLayout) -> Option<usize> {
    let mut byte = None;
    for when in frame.signals.iter().filter_map(|signal| signal.when.as_ref()) {
        let Signal { bits, when: outer, .. } = &frame.signals[when.selector];
        if outer.is_some() || bits.byte > LATEST_PAYLOAD_START || (bits.shift, bits.len) != (0, u8::BITS) {
            continue;
        }
        for value in when.values.iter().map(|range| *range.start() as u8) {
            if value & diagnostic::ANSWER_BIT == 0 {
                return None;
            }
            if diagnostic::is_answer_with_values(value) {
                byte = Some(bits.byte);
            }
        }
    }
    byte
}

/// DBC has no containers, so converters write one as a message that is multiplexed by its first header.
fn container(frame: &FrameLayout) -> Option<Container> {
    let named = |name: &str| frame.signals.iter().position(|signal| signal.name.eq_ignore_ascii_case(name));
    let id_signal = named("Header_ID").filter(|&signal| frame.is_selector(signal))?;
    let length_signal = named("Header_DLC")?;
    let header_bytes = frame.signals[id_signal].end().max(frame.signals[length_signal].end());
    Some(Container { id_signal, length_signal, header_bytes })
}
