"""Logs that are encoded from known values, and the Parquet files that the commands make of them.

Each log is so short that its table is one row group. So a reader keeps or skips a file by its bounds.
"""

import struct
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from math import inf, nan

from support import START, candump, canmill

LAYOUT = """
format_version = 1
model = "probe"
values.state = { 0 = "idle", 1 = "Run", 2 = "über", 3 = "" }

[[frame]]
name = "all"
id = 0x100
length = 48
signals = [
  { name = "row", byte = 0, bits = 8 },
  { name = "int32", byte = 1, bits = 32, type = "signed" },
  { name = "int64", byte = 5, bits = 64, type = "signed" },
  { name = "uint64", byte = 13, bits = 64 },
  { name = "double", byte = 21, bits = 64, type = "float", offset = -0.0 },
  { name = "scaled", byte = 29, bits = 8, type = "signed", scale = 0.5 },
  { name = "flag", byte = 30, type = "flag" },
  { name = "state", byte = 31, bits = 8, values = "state" },
]
"""
STATES = ["idle", "Run", "über", ""]
SIGNALS = ["int32", "int64", "uint64", "double", "scaled", "flag", "state"]
NO_SIGNALS = (None,) * len(SIGNALS)

# For each log its channel, and the values of `SIGNALS` in each row.
SAMPLES = [
    ("can0", [(-(2**31), -(2**63), 0, -inf, -64, False, ""), (-1, -1, 1, -2.5, -0.5, False, "Run")]),
    (
        "can1",
        [(-7, -(2**40), 5, -1.5, -3, False, "idle"), NO_SIGNALS, (7, 2**40, 2**63, 1.5, 3, True, "über")],
    ),
    (
        "vcan",
        [(1, 1, 2**63, 2.5, 0.5, True, "über"), (2**31 - 1, 2**63 - 1, 2**64 - 1, inf, 63.5, True, "über")],
    ),
    # NaN first, between, and alone
    ("can0", [(0, 0, 0, double, 0, False, "idle") for double in (nan, 1.5)]),
    ("can0", [(0, 0, 0, double, 0, False, "idle") for double in (1.5, nan, 1.5)]),
    ("can0", [(0, 0, 0, nan, 0, False, "idle")]),
    # Each zero alone
    ("can0", [(0, 0, 0, -0.0, 0, False, "idle")]),
    ("can0", [(0, 0, 0, 0.0, 0, False, "idle")]),
    # Repeats, which are stored as a dictionary
    ("can0", [(7, 1, 1, 1.5, scaled, True, "Run") for scaled in (3, -3) * 4]),
    ("can0", [NO_SIGNALS]),
]

# For each log its frames, as channel, ID and data. A remote frame has `None`.
FRAMES = [
    [("can0", 0, b""), ("can0", 0x7F, b"\x00"), ("can0", 0x80, b"\x7f\xff")],
    [("can1", 0x7FF, b"\x7f"), ("vcan", 0x800, b"\x80"), ("can1", 0x80, None)],
    [("vcan", 0x1FFFFFFF, b"\xff" * 8), ("vcan", 0x800, b"\xc3\x28")],
]


@dataclass
class Table:
    """Files with one schema, and the true rows of each."""

    paths: list[str]
    rows: list[list[dict]]
    # An integer column, by which a reader tells which rows it has kept.
    key: str


def moment(seconds):
    return datetime.fromtimestamp(START, UTC) + timedelta(seconds=seconds)


def payload(row, values):
    if values == NO_SIGNALS:
        return bytes([row])
    *numbers, scaled, flag, state = values
    return struct.pack("<BiqQdb?B16x", row, *numbers, int(scaled * 2), flag, STATES.index(state))


def decoded(folder, time_unit):
    """The tables of `canmill decode`. Row n is n seconds into the campaign."""
    (folder / "probe.toml").write_text(LAYOUT, encoding="utf-8")
    table, logs, row = Table([], [], key="row"), [], 0
    for number, (channel, samples) in enumerate(SAMPLES):
        frames, truth = [], []
        for values in samples:
            frames.append((row, f"100##0{payload(row, values).hex()}", channel))
            signals = dict(zip(SIGNALS, values, strict=True))
            truth.append({"timestamp": moment(row), "channel": channel, "row": row, **signals})
            row += 1
        logs.append(folder / f"{number}.log")
        logs[-1].write_text(candump(frames))
        table.paths.append(str(folder / "out" / str(number) / "probe" / "all.parquet"))
        table.rows.append(truth)
    options = ["--layout", folder / "probe.toml", "--labels", "--time-unit", time_unit]
    canmill("decode", *logs, *options, "-o", folder / "out")
    return table


def aligned(folder):
    """The tables of `canmill align`, at the decoded rows' own times."""
    source = decoded(folder, "ns")
    table = Table([], [], key="probe.all.row")
    for number, rows in enumerate(source.rows):
        path = folder / f"aligned-{number}.parquet"
        canmill(
            "align",
            folder / "out" / str(number),
            "--signals",
            "*",
            "--on",
            "probe.all",
            "--max-gap",
            "1ms",
            "-o",
            path,
        )
        table.paths.append(str(path))
        table.rows.append(
            [
                {"timestamp": row["timestamp"]}
                | {f"probe.all.{name}": row[name] for name in ["row", *SIGNALS]}
                for row in rows
            ]
        )
    return table


def raw_frames(folder):
    """The tables of `canmill frames`."""
    table, seconds = Table([], [], key="id"), 0
    for number, frames in enumerate(FRAMES):
        lines, truth = [], []
        for channel, can_id, data in frames:
            extended = can_id > 0x7FF
            digits = 8 if extended else 3
            lines.append((seconds, f"{can_id:0{digits}X}#{'R' if data is None else data.hex()}", channel))
            truth.append(
                {
                    "timestamp": moment(seconds),
                    "channel": channel,
                    "id": can_id,
                    "extended": extended,
                    "kind": "remote" if data is None else "data",
                    "direction": None,
                    "dlc": len(data or b""),
                    "data": data or b"",
                }
            )
            seconds += 1
        log, path = folder / f"{number}.log", folder / f"{number}.parquet"
        log.write_text(candump(lines))
        canmill("frames", log, "-o", path)
        table.paths.append(str(path))
        table.rows.append(truth)
    return table
