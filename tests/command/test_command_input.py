"""How logs reach the command, and what it says of those that it cannot read."""

import gzip
from pathlib import Path

import pytest
import zstandard
from command_kit import DRIVE, SPEEDS, decode_car, output, speeds, write
from support import candump, canmill

PACKINGS = {"": bytes, ".gz": gzip.compress, ".zst": zstandard.compress}
DAMAGED = candump(DRIVE[:2]) + "(1700000000.7) can0 100#0G\n" + candump(DRIVE[2:])


@pytest.mark.parametrize("ending", PACKINGS)
def test_compressed_logs_from_a_file_and_from_standard_input(ending):
    content = PACKINGS[ending](candump(DRIVE).encode())
    decode_car(write(f"drive.log{ending}", content))
    decode_car("-", input=content, text=False)
    assert speeds("drive") == speeds("stdin") == SPEEDS


@pytest.mark.parametrize("command", [["decode"], ["inspect"], ["frames", "-o", "frames.csv"]])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such file"),
        (b"", "empty"),
        (b"PK\x03\x04" + bytes(64), "zip"),
        (b"time,speed\n0.5,3\n", "CSV table"),
        (b"shopping list\n", "candump"),
    ],
)
def test_a_file_that_is_no_log_gets_its_own_message_and_leaves_nothing(command, content, cause):
    if content is not None:
        write("drive.log", content)
    done = canmill(*command, "drive.log", status=1)
    assert done.stderr.startswith("error: drive.log: ") and cause in done.stderr
    assert done.stdout == ""
    assert [path.name for path in Path().rglob("*") if path.is_file()] in ([], ["drive.log"])


def test_a_folder_with_no_logs():
    write("notes/readme.txt", "no log")
    assert "notes: this folder holds no" in canmill("decode", "notes", status=1).stderr


def test_damage_is_counted_and_placed_and_the_rest_is_kept():
    done = decode_car(write("drive.log", DAMAGED))
    summary = output().summary
    assert (speeds(), summary["damaged"]) == (SPEEDS, 1)
    assert summary["warnings"][0].startswith("drive.log: line 3: ")
    assert done.stderr == f"warning: {summary['warnings'][0]}\n"


@pytest.mark.parametrize("command", [["decode", "-o", "out"], ["frames", "-o", "out", "--format", "csv"]])
def test_strict_fails_on_damage_and_writes_nothing(command):
    assert "line 3" in canmill(*command, write("drive.log", DAMAGED), "--strict", status=1).stderr
    assert not any(path.is_file() for path in [Path("out"), *Path("out").rglob("*")])
    canmill(*command, write("drive.log", DRIVE), "--strict")


def test_every_frame_is_accounted_for():
    others = ["300#00", "300#01", "00000300#", "100#R", "20000080#0000000000000000", "100#01"]
    decode_car(write("drive.log", DRIVE + [(3, frame) for frame in others]))
    summary = output().summary
    assert summary["frames"] == {
        "read": 10,
        "decoded": 5,
        "unmatched": 3,
        "remote": 1,
        "error": 1,
        "short": 1,
        "duplicate": 0,
    }
    assert summary["unmatched_ids"] == [
        {"channel": "can0", "id": "0x300", "extended": False, "count": 2},
        {"channel": "can0", "id": "0x300", "extended": True, "count": 1},
    ]


def test_a_log_with_no_wall_clock_counts_from_1970_and_other_events_are_skipped():
    statistic = "2.0 1 Statistic: D 0 R 0 XD 0 XR 0 E 0 O 0 B 0.00%"
    decode_car(write("drive.asc", f"base hex timestamps absolute\n1.5 1 100 Rx d 2 0A 00\n{statistic}\n"))
    summary = output().summary
    assert (summary["log"]["clock"], sum(summary["skipped"].values()), summary["damaged"]) == (
        "relative",
        1,
        0,
    )
    assert output().table("car", "Wheel")["timestamp"].dt.epoch("ms").to_list() == [1500]


def test_a_log_with_no_times_keeps_its_rows():
    decode_car(write("drive.log", "  can0  100   [2]  0A 00\n"))
    assert output().table("car", "Wheel").rows() == [(None, "can0", 5.0, 0)]
    assert output().summary["log"]["clock"] == "none"
