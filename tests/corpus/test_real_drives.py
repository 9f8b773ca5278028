"""Real drives, in each format and from other writers, give cantools' value for every signal."""

import functools
import os
import subprocess
import sys
from collections import defaultdict

import pytest
from cantools.j1939 import pgn_from_frame_id
from corpus_kit import assert_values, load, nanoseconds
from support import CORPUS, decode, needs_corpus

pytestmark = needs_corpus

# The DBC files of each drive, by channel.
DRIVES = {
    "car": {"can0": "car"},
    "gnss-imu": {"can1": "gnss-imu"},
    "truck": {"can0": "truck", "can1": "gnss-imu"},
}
# The lines of each log, and those with an ID or PGN of each DBC file, as `wc -l` and `grep -c` count them.
FRAMES = {"car": 82_558, "gnss-imu": 73_785, "truck": 57_849}
ROWS = {
    "car": {"car": 38_015},
    "gnss-imu": {"gnss-imu": 65_318},
    "truck": {"truck": 13_991, "gnss-imu": 12_278},
}

CONVERT = """
import can, sys
with can.Logger(sys.argv[2]) as writer:
    for message in can.LogReader(sys.argv[1]):
        writer(message)
"""


@functools.cache
def database(name):
    return load((CORPUS / "drives" / f"{name}.dbc").read_text(encoding="cp1252"))


@functools.cache
def truth(drive):
    """Each message's rows as (nanoseconds, channel, ID, values). Times come from the text, not a float."""
    by_pgn = {pgn_from_frame_id(message.frame_id): message for message in database("truck").messages}
    by_id = {name: {m.frame_id: m for m in database(name).messages} for name in DRIVES[drive].values()}
    rows = defaultdict(list)
    for line in (CORPUS / "drives" / f"{drive}.log").read_text().splitlines():
        time, channel, frame = line.split()
        id, data = frame.split("#")
        source, id = DRIVES[drive].get(channel), int(id, 16)
        if not source:
            continue
        message = by_pgn.get(pgn_from_frame_id(id)) if source == "truck" else by_id[source].get(id)
        if message:
            values = message.decode(bytes.fromhex(data), decode_choices=False, allow_truncated=True)
            rows[source, message.name].append(
                (int(time.strip("()").replace(".", "")) * 1000, channel, id, values)
            )
    return rows


def convert(log, writer, folder):
    """The log as another tool writes it."""
    path, utc = folder / f"drive.{writer.split()[-1]}", os.environ | {"TZ": "UTC"}
    if writer.startswith("log2asc"):
        subprocess.run(["log2asc", "-I", log, "-O", path, "can0", "can1"], check=True, env=utc)
    else:
        subprocess.run([sys.executable, "-c", CONVERT, log, path], check=True, env=utc)
    return path


@pytest.mark.parametrize("writer", ["candump", "log2asc asc", "python-can asc", "python-can blf"])
@pytest.mark.parametrize("drive", DRIVES)
def test_every_signal_of_every_frame(tmp_path, drive, writer):
    log = CORPUS / "drives" / f"{drive}.log"
    rows = truth(drive)
    first = int(log.read_text().split()[0].strip("()").replace(".", "")) * 1000
    channels = {"can0": "can0", "can1": "can1"} if writer == "candump" else {"can0": "1", "can1": "2"}
    options = [f"--dbc={channels[on]}={CORPUS}/drives/{name}.dbc" for on, name in DRIVES[drive].items()]
    out = decode(tmp_path, log if writer == "candump" else convert(log, writer, tmp_path), *options)

    # Both ASC writers count from the first frame, and cut its time short in the header.
    lost = {"log2asc asc": first % 10**9, "python-can asc": first % 10**6}.get(writer, 0)
    # python-can's BLF writer passes each time through a float, whose step is 238 ns.
    slack = 500 if writer == "python-can blf" else 0
    for (source, name), expected in rows.items():
        table = out.table(source, name)
        times, on, ids, values = zip(*expected, strict=True)
        assert_values(table, database(source).get_message_by_name(name), values)
        assert max(abs(a + lost - b) for a, b in zip(nanoseconds(table), times, strict=True)) <= slack
        assert table["channel"].to_list() == [channels[channel] for channel in on]
        if source == "truck":
            assert table["source_address"].to_list() == [id & 0xFF for id in ids]

    summary = out.summary
    assert (summary["frames"]["read"], summary["damaged"]) == (FRAMES[drive], 0)
    assert {source["name"]: sum(source["tables"].values()) for source in summary["sources"]} == ROWS[drive]
    assert summary["frames"]["decoded"] == sum(map(len, rows.values())) == sum(ROWS[drive].values())
