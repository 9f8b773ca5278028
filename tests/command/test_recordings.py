"""An output folder belongs to a recording, which is known by its content."""

import gzip
import json
import os
import shutil
import struct
import unicodedata
from pathlib import Path

import polars as pl
import pytest
import zstandard
from command_kit import (
    CAR,
    DRIVE,
    SPEEDS,
    blf_container,
    blf_frame,
    decode_car,
    listing,
    output,
    snapshot,
    speeds,
    write,
)
from support import ROOT, candump, canmill, linux_only

AGAIN = pytest.mark.parametrize("options", [[], ["--skip-existing"]], ids=["again", "skip"])
STORED = ROOT / "tests/stored/v1"

# Longer than any buffer or head that a reader might look at.
IDLING = [(n / 1000, "200#3C") for n in range(10_000)]


def assert_refused(*arguments):
    before = snapshot("decoded")
    message = decode_car(*arguments, status=1).stderr
    assert "another log" in message and "--force" in message
    assert snapshot("decoded") == before


def is_skipped(*arguments):
    return "skipped" in decode_car(*arguments, "--skip-existing").stdout


@AGAIN
@pytest.mark.parametrize(
    "later",
    [
        [*IDLING, (10, "100#0B00"), (11, "100#0A00")],
        [*IDLING, (10, "100#0B00"), (11, "100#0A00"), (12, "100#0A00")],
        [*IDLING, (10, "100#0A00")],
    ],
    ids=["as long", "longer", "cut short"],
)
def test_the_next_cards_log_at_the_same_path_is_another_recording(later, options):
    decode_car(write("card/00000001.log", [*IDLING, (10, "100#0A00"), (11, "100#0A00")]))
    assert_refused(write("card/00000001.log", later), *options)
    decode_car("card/00000001.log", "--force", *options)
    assert output("00000001").summary["frames"]["read"] == len(later)


@pytest.mark.parametrize(
    ("name", "pack"),
    [
        ("drive.log", str.encode),
        ("drive.log.gz", lambda text: gzip.compress(text.encode())),
        ("drive.log.zst", lambda text: zstandard.compress(text.encode())),
        ("drive.txt", lambda text: text.encode("utf-16")),
    ],
)
def test_a_log_is_known_in_another_place_and_packing(name, pack):
    decode_car(write("card/drive.log", DRIVE[:2]))
    copy = write(f"archive/{name}", pack(candump(DRIVE[:2])))
    assert is_skipped(copy)
    assert "decoded 2 of 2" in decode_car(copy).stdout
    assert not is_skipped(write(copy, pack(candump(DRIVE))))
    assert speeds() == SPEEDS


@AGAIN
@pytest.mark.parametrize("pack", [bytes, gzip.compress], ids=["plain", "gzip"])
def test_a_log_that_was_decoded_in_mid_write_has_only_grown(pack, options):
    whole = pack(candump([*IDLING, *((10 + time, frame) for time, frame in DRIVE)]).encode())
    decode_car(write("drive.log", whole[: len(whole) // 2 + 3]))
    assert is_skipped("drive.log")
    decode_car(write("drive.log", whole), *options)
    assert speeds() == SPEEDS


def recorded_blf(values, hour):
    """A BLF log whose header has its size, count and times, as after a flush. With no hour they are blank."""
    objects = b"".join(blf_container(blf_frame(speed)) for speed in values)
    header = struct.pack("<4sI8x", b"LOGG", 144)
    if hour is not None:
        header += struct.pack("<QQII", 144 + len(objects), 144 + len(objects), len(values), 0)
        header += b"".join(
            struct.pack("<8H", 2024, 5, 3, 1, hour, 0, second, 0) for second in [0, len(values)]
        )
    return header.ljust(144, b"\0") + objects


@AGAIN
@pytest.mark.parametrize(("frames", "hour"), [(1, 9), (1, None), (3, None)])
def test_a_blf_log_whose_header_was_rewritten_has_only_grown(frames, hour, options):
    decode_car(write("drive.blf", recorded_blf(SPEEDS[:frames], hour)))
    decode_car(write("drive.blf", recorded_blf(SPEEDS, 9)), *options)
    assert (speeds(), output().summary["log"]["start"]) == (SPEEDS, "2024-05-01T09:00:00Z")
    assert is_skipped("drive.blf")


@AGAIN
def test_blf_logs_that_differ_only_in_their_start_time_are_two_recordings(options):
    decode_car(write("drive.blf", recorded_blf(SPEEDS, 9)))
    assert_refused(write("drive.blf", recorded_blf(SPEEDS, 14)), *options)


@AGAIN
def test_every_part_of_a_joined_recording_counts(options):
    joined = [write("a.log", DRIVE[:2]), write("b.log", DRIVE[2:3]), "--join", *options]
    decode_car(*joined)
    write("b.log", DRIVE[2:])
    decode_car(*joined)
    assert speeds("a") == SPEEDS
    assert_refused("a.log", *options)
    write("b.log", [(1, "100#FF01"), (2, "100#FF02")])
    assert_refused(*joined)


def test_from_a_pipe_the_refusal_comes_before_anything_is_read():
    decode_car("-", input=candump(DRIVE))
    assert "another log" in decode_car("-", input="unread", status=1).stderr


@pytest.mark.parametrize("name", ["car/Wheel.csv", "front.dbc", "summary.json"])
def test_an_edited_file_in_an_output_needs_force(name):
    options = [write("drive.log", DRIVE), "--device", "front=correvit-s", "--format", "csv"]
    decode_car(*options)
    first = snapshot("decoded")
    path = Path("decoded/drive", name)
    times = path.stat()
    path.write_bytes(path.read_bytes().replace(b"can0", b"can1").replace(b"correvit", b"my-model"))
    os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
    edited = snapshot("decoded")
    message = decode_car(*options, status=1).stderr
    assert f"{path.name}: has been changed" in message and "--force" in message
    assert is_skipped(*options)
    assert snapshot("decoded") == edited != first
    decode_car(*options, "--force")
    assert snapshot("decoded") == first


def test_a_deleted_table_is_written_again():
    decode_car(write("drive.log", DRIVE))
    shutil.rmtree("decoded/drive/car")
    decode_car("drive.log")
    assert speeds() == SPEEDS


@pytest.mark.parametrize(
    "name",
    [
        "._summary.json",
        "car/._Wheel.parquet",
        "car/.nfs00000000012f40a300000004",
        ".fuse_hidden0000000200000001",
        "Desktop.ini",
        "car/~$Wheel.csv",
        "car/.~lock.Wheel.csv#",
        "car/@eaDir/Wheel.parquet@SynoEAStream",
        pytest.param("summary.json:Zone.Identifier", marks=linux_only),
    ],
)
def test_what_a_system_leaves_in_an_output_does_not_block_it(name):
    decode_car(write("drive.log", DRIVE))
    first = snapshot("decoded")
    write(f"decoded/drive/{name}", "not the user's")
    decode_car("drive.log")
    assert snapshot("decoded") == first


@AGAIN
@pytest.mark.parametrize("left", [[], [".DS_Store", "car/.nfs00000000012f40a300000004"]])
def test_a_folder_that_has_been_emptied_is_filled_again(left, options):
    Path("decoded/drive").mkdir(parents=True)
    for name in left:
        write(f"decoded/drive/{name}", "not the user's")
    decode_car(write("drive.log", DRIVE), *options)
    assert speeds() == SPEEDS
    assert listing("decoded") == ["drive"]


def test_names_that_the_file_system_has_decomposed_are_still_known():
    dbc = write("Tür.dbc", CAR + 'BA_ "SystemMessageLongSymbol" BO_ 256 "Räder";\n')
    command = ["decode", write("drive.log", DRIVE), "--dbc", dbc]
    canmill(*command)
    first = snapshot("decoded")
    for path in [Path("decoded/drive/Tür/Räder.parquet"), Path("decoded/drive/Tür")]:
        path.rename(path.with_name(unicodedata.normalize("NFD", path.name)))
    canmill(*command)
    assert snapshot("decoded") == first


def test_a_cards_system_folders_are_not_searched():
    write("card/drive.log", DRIVE)
    for folder in [
        "$RECYCLE.BIN/S-1-5-21",
        "$Recycle.Bin",
        "System Volume Information",
        "lost+found",
        "@eaDir",
    ]:
        write(f"card/{folder}/deleted.log", DRIVE)
    decode_car("card")
    assert listing("decoded") == ["drive"]


def from_the_first_release(table_format="parquet", **log):
    """Lays out tiny.log and its output as that release left them. Returns the command that made it."""
    command = ["decode", "tiny.log", "--rig", STORED / "rig.toml", "--format", table_format]
    command += ["--labels", "--time-unit", "us"] if table_format == "arrow" else []
    write("tiny.log", (STORED / "tiny.log").read_bytes())
    canmill(*command, "-o", "probe")
    shutil.copytree(STORED / table_format, "decoded/tiny", copy_function=shutil.copyfile)
    summary = output("tiny").summary
    summary["log"] |= {"absolute_path": output("tiny", "probe").summary["log"]["absolute_path"]} | log
    write("decoded/tiny/summary.json", json.dumps(summary))
    return command


def append_a_frame():
    write("tiny.log", Path("tiny.log").read_text() + candump([(9, "555#00")]))


@pytest.mark.parametrize("place", [{}, {"absolute_path": "/media/card/tiny.log"}], ids=["in place", "moved"])
@pytest.mark.parametrize("table_format", ["parquet", "csv", "arrow"])
def test_a_folder_of_the_first_release_is_skipped_and_replaced(table_format, place):
    command = from_the_first_release(table_format, **place)
    before = snapshot("decoded")
    assert "skipped" in canmill(*command, "--skip-existing").stdout
    assert snapshot("decoded") == before
    canmill(*command)
    assert snapshot("decoded") == snapshot("probe")


@AGAIN
def test_its_log_may_have_grown(options):
    command = from_the_first_release()
    append_a_frame()
    canmill(*command, *options)
    assert output("tiny").summary["frames"]["read"] == 26


@AGAIN
def test_the_next_cards_log_does_not_replace_it(options):
    command = from_the_first_release()
    write("tiny.log", Path("tiny.log").read_text().replace("(17000", "(17001"))
    assert "another log" in canmill(*command, *options, status=1).stderr


@AGAIN
def test_nor_does_a_log_in_another_place_that_differs_only_in_its_values(options):
    command = from_the_first_release(absolute_path="/media/card/tiny.log")
    first, *rest = Path("tiny.log").read_text().splitlines(keepends=True)
    frame, payload = first.split("#")
    write("tiny.log", "".join([f"{frame}#{'1' * len(payload.strip())}\n", *rest]))
    assert "another log" in canmill(*command, *options, status=1).stderr


def test_without_a_wall_clock_a_longer_log_is_not_taken_for_its_own():
    command = from_the_first_release(clock="relative")
    append_a_frame()
    assert "another log" in canmill(*command, status=1).stderr


def test_if_that_release_read_no_frame_there_is_nothing_to_lose():
    command = from_the_first_release(start=None, end=None, duration_s=None)
    summary = output("tiny").summary
    write("decoded/tiny/summary.json", json.dumps(summary | {"frames": {"read": 0}}))
    canmill(*command)
    assert output("tiny").summary["frames"]["read"] == 25


def make_newer_than_the_summary(path):
    later = Path("decoded/tiny/summary.json").stat().st_mtime + 60
    os.utime(path, (later, later))


def test_an_edited_file_in_it_is_noticed_and_a_copied_one_is_not_taken_for_that():
    command = from_the_first_release()
    dbc = Path("decoded/tiny/wheel.dbc")
    write(dbc, dbc.read_bytes() + b'CM_ "Mine";\r\n')
    make_newer_than_the_summary(dbc)
    assert "wheel.dbc: has been changed" in canmill(*command, status=1).stderr
    shutil.copyfile("probe/tiny/wheel.dbc", dbc)
    make_newer_than_the_summary(dbc)
    canmill(*command)


def test_a_table_in_it_that_another_tool_has_rewritten_is_noticed():
    command = from_the_first_release()
    pl.DataFrame({"Speed": [1.0]}).write_parquet("decoded/tiny/car/Drive.parquet")
    assert "Drive.parquet: has been changed" in canmill(*command, status=1).stderr
