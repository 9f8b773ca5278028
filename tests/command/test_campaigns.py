"""Many logs at once."""

import gzip
import lzma
from pathlib import Path

import duckdb
import polars as pl
from command_kit import DRIVE, SPEEDS, decode_car, listing, output, snapshot, speeds, write
from support import candump


def results(directory="decoded"):
    return sorted(
        path.parent.relative_to(directory).as_posix() for path in Path(directory).rglob("summary.json")
    )


def test_a_folder_keeps_its_paths_and_what_is_no_log_is_passed_over():
    write("logs/a.log", DRIVE)
    write("logs/monday/b.LOG.gz", gzip.compress(candump(DRIVE).encode()))
    write("logs/monday/pasted.txt", DRIVE)
    write("logs/monday/notes.txt", "dry road")
    write("logs/monday/tyres.xlsx", b"PK\x03\x04" + bytes(60))
    write("logs/.trash/c.log", DRIVE)
    Path("logs/monday/loop").symlink_to("..")
    for _ in range(2):
        decode_car("logs", "-o", "logs/decoded")
        assert results("logs/decoded") == ["a", "monday/b", "monday/pasted"]
    assert speeds("monday/b", "logs/decoded") == SPEEDS


def test_a_log_in_an_archive_that_is_not_read_fails_aloud():
    write("logs/a.log", DRIVE)
    write("logs/b.log.xz", lzma.compress(candump(DRIVE).encode()))
    assert "b.log.xz: xz" in decode_car("logs", status=1).stderr
    assert listing("decoded") == ["a"]


def test_one_failure_does_not_stop_the_rest():
    logs = [write("a.log", DRIVE), write("b.log", ""), "c.log", write("d.log", DRIVE)]
    done = decode_car(*logs, status=1)
    assert listing("decoded") == ["a", "d"]
    assert sorted(line.split(": ")[1] for line in done.stderr.splitlines()) == ["b.log", "c.log"]
    assert done.stdout.endswith("2 logs decoded into decoded, 0 skipped, 2 failed\n")


def test_skip_existing_does_only_the_new_logs():
    decode_car(write("logs/a.log", DRIVE))
    before = snapshot("decoded/a")
    write("logs/b.log", DRIVE)
    assert "1 skipped" in decode_car("logs", "--skip-existing", "--labels").stdout
    assert (snapshot("decoded/a"), speeds("b")) == (before, SPEEDS)


def test_skip_existing_does_not_take_another_logs_output_for_done():
    decode_car(write("monday/a.log", DRIVE))
    assert "another log" in decode_car(write("tuesday/a.log", DRIVE[1:]), "--skip-existing", status=1).stderr


def test_skip_existing_does_not_take_the_first_part_for_the_whole():
    decode_car(write("a.log", DRIVE[:2]))
    decode_car("a.log", write("b.log", DRIVE[2:]), "--join", "--skip-existing")
    assert speeds("a") == SPEEDS
    assert "skipped" in decode_car("a.log", "b.log", "--join", "--skip-existing").stdout


def test_joined_parts_equal_the_unsplit_log():
    frames = [(time, frame, channel) for (time, frame), channel in zip(DRIVE, "abba", strict=True)]
    decode_car(write("whole.log", frames), "--from", 1)
    decode_car(write("z.log", frames[:2]), write("y.log", frames[2:]), "--join", "--from", 1)
    assert output("z").table("car", "Wheel").equals(output("whole").table("car", "Wheel"))
    assert output("z").table("car", "Wheel")["channel"].to_list() == ["b", "a"]
    assert output("z").summary["frames"] == output("whole").summary["frames"]
    assert output("z").summary["log"]["paths"] == ["z.log", "y.log"]


def test_one_glob_reads_a_campaign_since_the_schema_does_not_depend_on_the_data():
    logs = {"full": DRIVE, "nulls": [(0, "100#")], "timeless": "  vcan7  100   [2]  FF FF\n"}
    for options in [[], ["--labels"]]:
        decode_car(*(write(f"{name}.log", log) for name, log in logs.items()), *options)
        schemas = [output(name).table("car", "Wheel").schema for name in logs]
        assert schemas[0] == schemas[1] == schemas[2]
        assert pl.read_parquet("decoded/*/car/Wheel.parquet")["Speed"].sum() == 157.5
        assert duckdb.sql("select sum(Speed) from 'decoded/*/car/Wheel.parquet'").fetchall() == [(157.5,)]
