//! A logger's own notes of lost frames.

use canmill_parser::{Batch, Frame};

use crate::asc::HEADER;
use crate::blf_files::*;
use crate::*;

/// The number of frames before a loss, its time, its channel and its count.
type Lost = (usize, i64, Option<String>, Option<u64>);

/// The losses of a log that is not damaged, which must be the same for any size of chunk, and its warnings.
#[track_caller]
fn losses(log: impl AsRef<[u8]>) -> (Vec<Lost>, Vec<String>) {
    let read_in = |size| {
        let mut losses = Vec::new();
        let mut frames = 0;
        let reader = ReaderBuilder::new().chunk_size(size).open(log.as_ref()).expect("a log");
        let report = reader.for_each(|batch| {
            for loss in batch.losses() {
                let channel = loss.channel.map(|index| batch.channels()[usize::from(index)].clone());
                losses.push((frames + loss.before, loss.time, channel, loss.frames));
            }
            frames += batch.frames().len();
            Ok::<_, Error>(())
        });
        let report = report.expect("a readable log");
        assert_eq!((report.damaged, report.losses), (0, losses.len() as u64), "{report:?}");
        (losses, report.warnings)
    };
    let whole = read_in(1 << 20);
    assert_eq!((&read_in(1), &read_in(100)), (&whole, &whole));
    whole
}

fn on(channel: &str) -> Option<String> {
    Some(channel.to_owned())
}

#[test]
fn candump_drop_counts() {
    let (found, warnings) = losses(
        "DROPCOUNT: dropped 1 CAN frame on 'can1' socket (total drops 1)\n\
         (1.000000) can0 001#\n\
         (2.000000) can1 002#\n\
         DROPCOUNT: dropped 250 CAN frames on 'can0' socket (total drops 250)\n\
         (3.000000) can0 003#\n\
         DROPCOUNT: dropped 2",
    );
    let expected = [
        (0, Frame::NO_TIME, on("can1"), Some(1)),
        (2, 2 * SECOND, on("can0"), Some(250)),
        (3, 3 * SECOND, None, None),
    ];
    assert_eq!(found, expected);
    assert_eq!(warnings[1], "line 4: the logger lost 250 frames here");
}

#[test]
fn a_controller_that_overflowed() {
    // The second is a transmit overflow, and the third a warning level.
    let log = ["0001", "0002", "0004"].map(|start| format!("(1.000000) can0 20000004#{start}000000000000\n"));
    assert_eq!(losses(log.concat()).0, [(0, SECOND, on("can0"), None)]);
}

#[test]
fn asc_overruns() {
    let log = format!(
        "{HEADER}1.0 1  C4  Rx   d   1 4B\n\
         2.0 2  C4  Rx   d # 1 4B\n\
         3.0 1  C4  Rx   r # 1 00\n\
         4.0 CANFD 1 Rx c4   #      1 0 1  1 4b 0 0 203000 0 0 0 0 0\n\
         5.0 1    ErrorFrame   #\n\
         6.0 CAN 2 Status:rx buffer overrun\n\
         7.0 CAN 2 Status:tx queue overflow\n"
    );
    let lost = |before, second: i64, channel| (before, T + second * SECOND, on(channel), None);
    let expected = [lost(1, 2, "2"), lost(2, 3, "1"), lost(3, 4, "1"), lost(4, 5, "1"), lost(5, 5, "2")];
    assert_eq!(losses(&log).0, expected);
    let lengths: Vec<_> = read(log).0.iter().map(|row| row.data.len()).collect();
    assert_eq!(lengths, [1, 1, 0, 1, 0]);
}

#[test]
fn blf_objects() {
    let begin = |time| object(125, time, &[0; 4]);
    let packed_end = object(126, 20, &fields(16, &[(4, &[10]), (12, &[77])]));
    let aligned_end = object(126, 30, &fields(24, &[(8, &[30]), (12, &[1]), (16, &[5, 1])]));
    let overrun = |bus| object(91, 40, &fields(8, &[(0, &[bus]), (4, &[3])]));
    let lin = 5;
    let objects = [
        messages([1]),
        begin(10),
        packed_end,
        messages([2]),
        aligned_end,
        overrun(1),
        overrun(lin),
        begin(50),
    ];
    let expected = [
        (1, T + 10, None, Some(77)),
        (2, T + 30, None, Some(261)),
        (2, T + 40, on("3"), None),
        (2, T + 50, None, None),
    ];
    for body in [containers(ZLIB, &objects.concat(), 30), objects.concat()] {
        let (found, warnings) = losses(file(&body));
        assert_eq!(found, expected);
        assert!(warnings[0].starts_with("byte ") && warnings[0].contains("lost 77 frames"), "{warnings:?}");
    }
}

#[test]
fn a_loss_keeps_its_place_when_frames_are_dropped() {
    let mut batch = Batch::new(vec!["can0".into()]);
    for id in 0..4 {
        batch.push(Frame::new(0, 0, id, Flags::NONE, 0), &[]);
        batch.push_loss(0, None, None);
    }
    batch.retain(|frame| frame.id % 2 == 1);
    assert_eq!(batch.losses().iter().map(|loss| loss.before).collect::<Vec<_>>(), [0, 1, 1, 2]);
}
