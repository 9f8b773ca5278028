"""What the tests of the Python package, `align` and `report` share."""

import os
import re
import sys

import pytest
from polars.testing import assert_frame_equal
from support import FIXTURES, ROOT, candump

LOG = FIXTURES / "rig.log"
RIG = FIXTURES / "rig.toml"
CAR = FIXTURES / "vehicle.dbc"

# A named pipe holds the work still for as long as a test likes, so that none depends on timing.
needs_pipes = pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")

MARKUP = '<img src=x onerror="alert(1)"></script><b>&amp;'


def python(code):
    return [sys.executable, "-c", code]


def chassis(seconds, km_h, channel="can0"):
    """A frame of `vehicle.Chassis`, for `candump`."""
    return seconds, f"120#{round(km_h * 100):04X}000000", channel


def write_log(path, frames):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(candump(frames))
    return path


def assert_same_run(run, other):
    assert {name: list(source) for name, source in run.items()} == {
        name: list(source) for name, source in other.items()
    }
    for name, source in run.items():
        for table, frame in source.items():
            assert_frame_equal(frame, other[name][table], check_exact=True)
            assert source.metadata(table) == other[name].metadata(table)
    assert_frame_equal(run.events, other.events)


def files(folder):
    """Everything below a folder, hidden or not, with the bytes of each file."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() if path.is_file() else None
        for path in folder.rglob("*")
    }


def code_blocks(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)


def hostile(directory):
    """A log and a rig with markup, formulas, quotes and path separators wherever users' text can be."""
    (directory / "car.dbc").write_text(
        """VERSION ""
NS_ :
BS_:
BU_: N
BO_ 256 M: 4 N
 SG_ level : 0|16@1- (0.5,0) [0|0] "<i>m</i>%{x}" N
 SG_ state : 16|8@1+ (1,0) [0|0] "" N
CM_ SG_ 256 level "<u>note</u>";
BA_DEF_ SG_ "SystemSignalLongSymbol" STRING ;
BA_DEF_ BO_ "SystemMessageLongSymbol" STRING ;
BA_ "SystemSignalLongSymbol" SG_ 256 level "=<b>level</b>,1";
BA_ "SystemMessageLongSymbol" BO_ 256 "../<sup>M";
VAL_ 256 state 0 "<b>off</b>" 1 "=1+1" 2 "'a;=b,c" 3 "-5" 4 "Größe" 5 "" ;
""",
        encoding="utf-8",
    )
    rig = directory / "rig.toml"
    rig.write_text(f"format_version = 1\n[[dbc]]\nfile = 'car.dbc'\nname = '{MARKUP}'\n")
    frames = [
        (tick / 10, f"100#{(tick - 20).to_bytes(2, 'little', signed=True).hex()}{tick % 7:02X}00", channel)
        for tick in range(40)
        for channel in ["<i>bus</i>", "=can1"]
    ]
    return write_log(directory / "hostile.log", [*frames, (4, "123#00", "<i>bus</i>")]), rig
