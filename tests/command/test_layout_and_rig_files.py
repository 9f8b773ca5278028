"""A user's own device and a rig, from the examples in the docs."""

import shlex
import struct
from pathlib import Path

import cantools
import pytest
from command_kit import CAR, examples, listing, native, output, signals, speeds, write
from support import canmill

WHEEL = "\n".join(examples("layouts.md", "toml"))
(RIG,) = examples("rigs.md", "toml")


def cycles(numbers, id=0x300, channel="can1"):
    """A wheel at 50 m/s, whose clock and distance both wrap within the first second."""
    frames = []
    for n in numbers:
        motion = struct.pack(">HH", (65_000 + 100 * n) % 2**16, 5000)
        travel = struct.pack(">HB", (64_000 + 500 * n) % 2**16, 0x81 if n == 5 else 1)
        frames += [
            (n / 10, f"{id:X}#{motion.hex()}", channel),
            (n / 10 + 0.001, f"{id + 1:X}#{travel.hex()}", channel),
        ]
    return frames


def test_the_layout_page_runs_as_it_is_written():
    # The dropout of 28 s hides two wraps of the distance.
    numbers = [*range(20), *range(300, 320)]
    write("wheel.toml", WHEEL)
    write("drive.log", cycles(numbers))
    (commands,) = examples("layouts.md", "sh")
    shown, *_ = [canmill(*shlex.split(line)[1:]).stdout for line in commands.splitlines()]
    assert "distance_m" in shown

    table = output().table("wheel", "samples")
    assert table["distance_m"].to_list() == [5.0 * n for n in numbers]
    assert (table["clock_s"] - table["clock_s"][0]).to_list() == pytest.approx([n / 10 for n in numbers])
    assert table["slipping"].to_list() == [n == 5 for n in numbers]
    assert output().events()["kind"].to_list() == ["fault_set", "fault_cleared", "gap"]
    for path, id in [("decoded/drive/wheel.dbc", 0x301), ("dbc/rear.dbc", 0x311)]:
        decoded = cantools.database.load_file(path, strict=True).decode_message(id, bytes.fromhex("010281"))
        assert decoded == {"distance_raw_cm": 258, "mode": "measuring", "slipping": 1}


def test_without_a_table_each_frame_makes_its_own():
    layout = write("wheel.toml", WHEEL[: WHEEL.index("[[table]]")])
    canmill("decode", write("drive.log", cycles([0])), "--layout", layout)
    assert signals(output().table("wheel", "motion")) == {"clock_raw_ms": [65_000], "speed_mps": [50.0]}
    assert listing("decoded/drive/wheel") == ["motion.parquet", "travel.parquet"]


def test_a_row_that_lacks_a_frame_has_nulls_and_an_event():
    frames = cycles(range(4))
    del frames[3]
    canmill("decode", write("drive.log", frames), "--layout", write("wheel.toml", WHEEL))
    assert output().table("wheel", "samples")["mode"].to_list() == [1, None, 1, 1]
    assert output().events("incomplete").height == 1


def test_counters_are_carried_across_joined_logs():
    write("whole.log", frames := cycles(range(40)))
    write("parts/drive_9.log", frames[:31])
    write("parts/drive_10.log", frames[31:])
    canmill("decode", "whole.log", "--layout", write("wheel.toml", WHEEL))
    canmill("decode", "parts", "--join", "--layout", "wheel.toml")
    joined = output("drive_9").table("wheel", "samples")
    assert joined["distance_m"].to_list() == [5.0 * n for n in range(40)]
    assert joined.equals(output("whole").table("wheel", "samples"))
    assert listing("decoded") == ["drive_9", "whole"]


def run_rig(rig, layout=WHEEL, status=0):
    write("setup/models/wheel.toml", layout)
    write("setup/car.dbc", CAR)
    log = write("drive.log", [(0, "100#0A00"), *cycles([0]), *cycles([1, 2], id=0x310)])
    return canmill("decode", log, "--rig", write("setup/rig.toml", rig), status=status)


@pytest.mark.parametrize("encoding", [None, "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_the_rig_page_runs_also_when_saved_on_windows(encoding):
    def saved(text):
        windows = text.replace('"models/wheel.toml"', r"'models\wheel.toml'").replace("\n", " # Größe\r\n")
        return windows.encode(encoding) if encoding else text

    run_rig(saved(RIG), saved(WHEEL))
    tables = {source["name"]: source["tables"] for source in output().summary["sources"]}
    assert tables == {"front": {"samples": 1}, "rear": {"samples": 2}, "car": {"Wheel": 1}}
    assert speeds() == [5.0]


@pytest.mark.parametrize(
    ("right", "wrong", "line", "cause"),
    [
        ("format_version = 1", "", 1, "format_version = 1"),
        ("format_version = 1", "format_version = 2", 1, "version 2"),
        ("layouts", "layout", 2, "unknown field `layout`"),
        ("wheel.toml", "weel.toml", 2, "weel.toml"),
        ('model = "wheel"\nchannel', "channel", 4, "no `model`"),
        ('"wheel"\nid', '"weel"\nid', 9, "unknown model `weel`"),
        ("id =", "ident =", 9, "no setting `ident`"),
        ("0x310", '"3F0"', 9, "not an ID"),
        ("0x310", "0x7FF", 9, "no room"),
        ("0x310", "[1, 2]", 9, "one value"),
        ("0x310", "0x310\nextended = 2", 9, "true, false"),
        ("0x310", "0x310\nid = 1", 13, "duplicate"),
        ('"car.dbc"', '"cat.dbc"', 15, "cat.dbc"),
        ('"can0"', '""', 15, "empty"),
        ('"car.dbc"', "car.dbc", 16, "quoted"),
        ("file =", "path =", 16, "unknown field `path`"),
    ],
)
def test_a_mistake_in_a_rig_has_its_file_and_line(right, wrong, line, cause):
    assert RIG.count(right) == 1
    message = run_rig(RIG.replace(right, wrong), status=2).stderr
    assert message.startswith(f"error: setup/rig.toml: line {line}: ") and cause in message
    assert not Path("decoded").exists()


def test_a_mistake_in_a_layout_has_its_file_and_line():
    line = WHEEL[: WHEEL.index("bit = 7")].count("\n") + 1
    message = run_rig(RIG, WHEEL.replace("bit = 7", "bit = 1"), status=2).stderr
    layout = native("setup/models/wheel.toml")
    assert message.startswith(f"error: {layout}: line {line}: `slipping` overlaps `mode`")


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("0x310", "0x301", "`front` and `rear` both claim ID 0x301 on channel can1"),
        ('"rear"', '"Front"', "two sources are named `Front`"),
    ],
)
def test_sources_that_contradict_each_other(right, wrong, cause):
    assert cause in run_rig(RIG.replace(right, wrong), status=2).stderr
