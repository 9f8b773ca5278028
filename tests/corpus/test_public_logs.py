"""ASC and BLF files of other writers give python-can's frames, but for the differences named here."""

import gzip

import can
import polars as pl
import pytest
from can.util import len2dlc
from corpus_kit import files, nanoseconds
from support import canmill, needs_corpus

pytestmark = [needs_corpus, pytest.mark.usefixtures("in_utc")]

# python-can knows neither CAN_ERROR nor CAN_FD_ERROR_64. Each file holds two, whose fields are filled
# with a pattern: the channel is 0x1111, or 0x11 where it has one byte.
UNSEEN_ERROR_FRAMES = {"test_CanErrorFrame.blf": "4369", "test_CanFdErrorFrame64.blf": "17"}

# python-can takes every CANFD line for CAN FD. That has no remote frames, and these lines' flags
# (200050) lack its bit, 1000. A classic frame has no ESI either.
CLASSIC_REMOTE_IN_A_CANFD_LINE = {"logfile.asc", "test_CanFdRemoteMessage.asc"}

# python-can keeps 8 bytes of any classic line. This file's line holds 64, which count up from 0.
CAN_FD_IN_A_CLASSIC_LINE = "single_frame.asc"


def theirs(path):
    if ".asc" not in path.suffixes:
        return list(can.BLFReader(path))
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="cp1252") as file:
        return list(can.ASCReader(file, relative_timestamp=False))


def as_row(message, is_asc):
    row = {"channel": str(message.channel + 1), "id": message.arbitration_id, "data": bytes(message.data)}
    if message.is_error_frame:
        # python-can gives an error frame its defaults for all else.
        return row | {"kind": "error"}
    return row | {
        "kind": "remote" if message.is_remote_frame else "data",
        "extended": message.is_extended_id,
        "fd": message.is_fd,
        "brs": message.bitrate_switch,
        "esi": message.error_state_indicator,
        "direction": "rx" if message.is_rx else "tx",
        # Ours is the code on the wire. python-can turns it into a length, except in a classic BLF frame.
        "dlc": len2dlc(message.dlc) if is_asc or message.is_fd else min(message.dlc, 15),
    }


@pytest.mark.parametrize("path", files("formats/*") + files("formats/other-objects/*"))
def test_frames(path, tmp_path):
    canmill("frames", path, "-o", tmp_path / "frames.parquet", "--strict")
    ours, messages = pl.read_parquet(tmp_path / "frames.parquet"), theirs(path)
    if path.name in UNSEEN_ERROR_FRAMES:
        assert messages == []
        assert ours.select("kind", "channel").rows() == [("error", UNSEEN_ERROR_FRAMES[path.name])] * 2
        return
    assert messages or path.parent.name == "other-objects"
    assert ours.height == len(messages)
    for row, stamp, message in zip(ours.to_dicts(), nanoseconds(ours), messages, strict=True):
        expected = as_row(message, ".asc" in path.suffixes)
        if path.name in CLASSIC_REMOTE_IN_A_CANFD_LINE and message.is_remote_frame and message.is_fd:
            expected |= {"fd": False, "esi": False}
        if path.name == CAN_FD_IN_A_CLASSIC_LINE:
            expected |= {"fd": True, "data": bytes(range(64))}
        assert {key: row[key] for key in expected} == expected
        assert stamp / 1e9 == pytest.approx(message.timestamp, abs=1e-6, rel=0)
