"""can-utils reads what `canmill frames` writes, and canmill reads what can-utils writes."""

import re
import shutil
import subprocess

import pytest
from command_kit import write
from support import canmill

pytestmark = pytest.mark.skipif(not shutil.which("asc2log"), reason="can-utils is not installed")

LINE = re.compile(r"\((\d+)\.(\d+)\) \w+ (\S+)")
LOGS = {
    "nanoseconds": (
        ["(1600000000.000000250) can0 0A1#01", "(1600000000.020000999) can0 0A1#02"],
        [(0, "0A1#01"), (20_000, "0A1#02")],
    ),
    "a clock that is set": (
        ["(12.500000) can0 0A1#01", "(1600000012.750000) can0 0A1#02"],
        [(0, "0A1#01"), (1_600_000_000_250_000, "0A1#02")],
    ),
    "a length that CAN FD lacks": (
        ["(1600000000.000000) can0 0A1##0" + "5A" * 13],
        [(0, "0A1##" + "5A" * 13 + "00" * 3)],
    ),
}


def run(*command, text):
    return subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout


def converted(text, name):
    return canmill("frames", write("drive.txt", text), "-o", "-", "--format", name, "--strict").stdout


def frames(log):
    """Microseconds since the first frame, as can-utils counts them, and each frame without its FD flags.

    asc2log reads an ASC file's date only where the en_US locale is installed.
    """
    rows = [(int(whole) * 10**6 + int(micros), frame) for whole, micros, frame in LINE.findall(log)]
    return [(time - rows[0][0], re.sub("##.", "##", frame)) for time, frame in rows]


@pytest.mark.parametrize("name", LOGS)
def test_asc2log_reads_our_asc(name):
    lines, expected = LOGS[name]
    assert frames(run("asc2log", text=converted("\n".join(lines) + "\n", "asc"))) == expected


@pytest.mark.parametrize("name", LOGS)
def test_log2asc_reads_our_candump_log_and_we_read_its_asc(name):
    lines, expected = LOGS[name]
    asc = run("log2asc", "can0", text=converted("\n".join(lines) + "\n", "log"))
    assert frames(converted(asc, "log")) == expected
