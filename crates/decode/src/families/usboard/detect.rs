//! The USBoard-USS4. Each of its replies starts with the code of the command, on an ID of its own.
//!
//! That alone is not enough: the network management of many cars sends each node's number on 0x400 plus that
//! number. So a reply counts when it follows its command, or the first half of its answer.

use canmill_layout::CanId;

use super::model::MODEL;

use crate::message::CLASSIC_BYTES;
use crate::traffic::{Finding, Series, Traffic, in_words, placed_at};

/// The code of the command whose reply is a test pattern: the bytes 1 to 7.
const CONNECT: u64 = 0;
const PATTERN_END: u64 = 7;
/// The second half of an answer follows the first within so many seconds.
const HALF_TIME: f64 = 0.1;

/// So many signs prove a board at its factory ID.
const MIN_PAIRS: usize = 2;
const MIN_ANSWERS: usize = 3;
/// At another ID, so many answers of so many kinds prove it. Half as many are worth a hint.
const MIN_ANSWERS_ELSEWHERE: usize = 8;
const MIN_KINDS_ELSEWHERE: usize = 2;

struct Reply {
    frame: &'static str,
    code: u64,
    /// Which half of an answer it is, if that has two.
    half: Option<u64>,
}

/// A second half comes right after its first.
const REPLIES: [Reply; 9] = [
    Reply { frame: "connect_reply", code: CONNECT, half: None },
    Reply { frame: "ranges_1_4", code: 2, half: Some(0) },
    Reply { frame: "ranges_5_8", code: 2, half: Some(1) },
    Reply { frame: "ranges_9_12", code: 3, half: Some(0) },
    Reply { frame: "ranges_13_16", code: 3, half: Some(1) },
    Reply { frame: "read_reply", code: 6, half: None },
    Reply { frame: "analog", code: 7, half: None },
    Reply { frame: "write_reply", code: 4, half: None },
    Reply { frame: "eeprom_reply", code: 5, half: None },
];

pub fn find(traffic: &Traffic) -> Option<Finding> {
    let model = MODEL.layout();
    let latest = traffic.latest().filter(|payload| payload.len() == CLASSIC_BYTES)?;
    let frame = REPLIES.iter().find_map(|reply| {
        let frame = &model.frames[model.frame(reply.frame)?];
        let has_code =
            frame.get("command", latest) == Some(reply.code) && frame.get("half", latest) == reply.half;
        let has_pattern = || frame.get("pattern_7", latest) == Some(PATTERN_END);
        (has_code && (reply.code != CONNECT || has_pattern())).then_some(frame)
    })?;
    let offset = frame.id.resolve(&[CanId::new(0, true)])?.number();
    let base = CanId::new(traffic.id.number().checked_sub(offset)?, traffic.id.is_extended())?;

    let commands = traffic.at(model, "command", base)?;
    let mut paired = 0;
    let mut asked_for = 0;
    let mut kinds = 0;
    let mut connected = false;
    let mut previous: Option<Series> = None;
    for Reply { frame, code, half } in REPLIES {
        let series = traffic.at(model, frame, base)?;
        let is_reply = |held: &_| {
            let counts_up =
                || (1..=PATTERN_END).all(|n| series.get(&format!("pattern_{n}"), held) == Some(n));
            series.get("command", held) == Some(code)
                && series.get("half", held) == half
                && (code != CONNECT || counts_up())
        };
        if !series.mostly(|held| held.payload().len() == CLASSIC_BYTES && is_reply(held)) {
            return None;
        }
        let asked = |reply: &&&_| {
            commands.request_for(reply).is_some_and(|ask| commands.get("command", ask) == Some(code))
        };
        asked_for += series.data.iter().filter(asked).count();
        if let Some(first) = previous.filter(|_| half == Some(1)) {
            paired +=
                series.data.iter().filter(|second| first.just_before(second, HALF_TIME).is_some()).count();
        }
        kinds += usize::from(series.len() > 0);
        connected |= code == CONNECT && series.len() > 0;
        previous = Some(series);
    }
    if !commands.mostly(|held| commands.is_listed("command", held)) {
        return None;
    }
    let factory = model.ids[0].factory(Some(base.is_extended())) == Some(base);
    let sure = match factory {
        true => connected || paired >= MIN_PAIRS || asked_for >= MIN_ANSWERS,
        false => kinds >= MIN_KINDS_ELSEWHERE && asked_for >= MIN_ANSWERS_ELSEWHERE,
    };
    let signs = [
        (connected, "the test pattern"),
        (asked_for > 0, "answered commands"),
        (paired > 0, "two-frame ranges"),
    ];
    let evidence = format!("{} from base ID {base}", in_words(&signs));
    let likely = if factory {
        paired + asked_for > 0
    } else {
        paired >= MIN_PAIRS || 2 * asked_for >= MIN_ANSWERS_ELSEWHERE
    };
    traffic.finding(model, &placed_at(base), sure, evidence).filter(|_| sure || likely)
}
