//! The USBoard-USS4. Each of its replies starts with the code of the command, on an ID of its own.
//!
//! That alone is not enough: the network management of many cars sends each node's number on 0x400 plus that
//! number. So a reply counts when it follows its command, or the first half of its answer.

use canmill_layout::CanId;

use super::model::MODEL;

use crate::traffic::{Finding, Series, Traffic, in_words, placed_at};

/// Each reply: its frame, its command code, and which half of an answer it is.
const REPLIES: [(&str, u64, Option<u64>); 9] = [
    ("connect_reply", 0, None),
    ("ranges_1_4", 2, Some(0)),
    ("ranges_5_8", 2, Some(1)),
    ("ranges_9_12", 3, Some(0)),
    ("ranges_13_16", 3, Some(1)),
    ("read_reply", 6, None),
    ("analog", 7, None),
    ("write_reply", 4, None),
    ("eeprom_reply", 5, None),
];

pub fn find(traffic: &Traffic) -> Option<Finding> {
    let model = MODEL.layout();
    let latest = traffic.latest().filter(|payload| payload.len() == 8)?;
    let frame = REPLIES.iter().find_map(|(name, code, half)| {
        let frame = &model.frames[model.frame(name)?];
        let pattern = *code != 0 || frame.get("pattern_7", latest) == Some(7);
        (frame.get("command", latest) == Some(*code) && frame.get("half", latest) == *half && pattern)
            .then_some(frame)
    })?;
    let offset = frame.id.resolve(&[CanId::new(0, true)])?.number();
    let base = CanId::new(traffic.id.number().checked_sub(offset)?, traffic.id.is_extended())?;

    let commands = traffic.at(model, "command", base)?;
    let (mut paired, mut asked_for, mut kinds, mut connected) = (0, 0, 0, false);
    let mut previous: Option<Series> = None;
    for (name, code, half) in REPLIES {
        let series = traffic.at(model, name, base)?;
        let is_reply = |held: &_| {
            let counts_up = || (1..8).all(|n| series.get(&format!("pattern_{n}"), held) == Some(n));
            series.get("command", held) == Some(code)
                && series.get("half", held) == half
                && (code != 0 || counts_up())
        };
        if !series.mostly(|held| held.payload().len() == 8 && is_reply(held)) {
            return None;
        }
        let asked = |reply: &&&_| {
            commands.request_for(reply).is_some_and(|ask| commands.get("command", ask) == Some(code))
        };
        asked_for += series.data.iter().filter(asked).count();
        if let Some(first) = previous.filter(|_| half == Some(1)) {
            paired += series.data.iter().filter(|second| first.just_before(second, 0.1).is_some()).count();
        }
        kinds += usize::from(series.len() > 0);
        connected |= code == 0 && series.len() > 0;
        previous = Some(series);
    }
    if !commands.mostly(|held| commands.is_listed("command", held)) {
        return None;
    }
    let factory = model.ids[0].factory(Some(base.is_extended())) == Some(base);
    let sure = match factory {
        true => connected || paired >= 2 || asked_for >= 3,
        false => kinds >= 2 && asked_for >= 8,
    };
    let signs = [
        (connected, "the test pattern"),
        (asked_for > 0, "answered commands"),
        (paired > 0, "two-frame ranges"),
    ];
    let evidence = format!("{} from base ID {base}", in_words(&signs));
    let likely = if factory { paired + asked_for > 0 } else { paired >= 2 || asked_for >= 4 };
    traffic.finding(model, &placed_at(base), sure, evidence).filter(|_| sure || likely)
}
