"""`frames`, `dbc`, `align` and `report` replace only what is as canmill wrote it."""

import shutil
import subprocess
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet
import pytest
from command_kit import DRIVE, decode_car, listing, write
from support import ROOT, candump, canmill, linux_only

LOGS = ["log", "asc", "blf"]
TABLES = ["parquet", "csv", "arrow"]
STORED = ROOT / "tests/stored/v1"

# By the file that it writes: a command, and options that make the file different.
COMMANDS = {f"f.{name}": (f"frames drive.log -o f.{name}", "--id 0x100") for name in TABLES + LOGS}
COMMANDS |= {
    f"a.{name}": (f"align decoded/drive --signals *.Speed --every 100ms -o a.{name}", "--method linear")
    for name in TABLES
}
COMMANDS |= {
    "r.html": ("report decoded/drive -o r.html", "--title Brakes"),
    "d.dbc": ("dbc --device d=correvit-s -o .", "--baudrate 125000"),
}


@pytest.fixture(params=COMMANDS)
def written(request):
    """A file that a command has written, that command, and the same with other options."""
    command, change = (text.split() for text in COMMANDS[request.param])
    decode_car(write("drive.log", DRIVE))
    canmill(*command)
    return Path(request.param), command, command + change


def rewrite_as_new(path):
    """As a download or a checkout does: the bytes stay, and whatever canmill kept with them goes."""
    content = path.read_bytes()
    path.unlink()
    Path(f".{path.name}.canmill").unlink(missing_ok=True)
    path.write_bytes(content)


def test_a_command_can_be_run_again_also_with_other_options(written):
    path, command, changed = written
    first = path.read_bytes()
    canmill(*command)
    canmill(*changed)
    assert path.read_bytes() != first
    rewrite_as_new(path)
    canmill(*changed)
    canmill(*command)
    assert path.read_bytes() == first
    assert listing(".") == sorted(["car.dbc", "decoded", "drive.log", path.name])


def test_a_file_with_one_byte_changed_needs_force(written):
    path, command, _ = written
    first = path.read_bytes()
    edited = bytearray(first)
    edited[len(edited) // 2] ^= 1
    path.write_bytes(edited)
    message = canmill(*command, status=1).stderr
    assert f"{path}: has been changed" in message and "--force" in message
    assert path.read_bytes() == edited
    canmill(*command, "--force")
    assert path.read_bytes() == first


@pytest.mark.parametrize("name", ["f.csv", "a.csv", "f.log", "r.html", "d.dbc"])
def test_a_text_that_an_editor_saved_as_a_new_file_needs_force(name):
    command = COMMANDS[name][0].split()
    decode_car(write("drive.log", DRIVE))
    canmill(*command)
    edited = Path(name).read_bytes() + b"\n"
    write("saved", edited).replace(name)
    assert "--force" in canmill(*command, status=1).stderr
    assert Path(name).read_bytes() == edited


def test_a_users_table_with_times_like_ours_is_kept():
    mine = write("mine.csv", "timestamp,tyre_bar\n2023-02-03T04:05:06.000007Z,2.4\n")
    canmill("frames", write("drive.log", DRIVE), "-o", mine, status=1)
    assert "tyre_bar" in mine.read_text()


@pytest.mark.parametrize(
    ("name", "save"), [("parquet", pyarrow.parquet.write_table), ("arrow", pyarrow.feather.write_feather)]
)
def test_a_users_table_that_mentions_canmill_is_kept(name, save):
    table = pa.table({"note": ["decoded with canmill version 0.1.0"]})
    save(table.replace_schema_metadata({"created_by": "canmill version 0.1.0"}), f"mine.{name}")
    before = Path(f"mine.{name}").read_bytes()
    canmill("frames", write("drive.log", DRIVE), "-o", f"mine.{name}", status=1)
    assert Path(f"mine.{name}").read_bytes() == before


@pytest.mark.parametrize(("name", "read"), [("parquet", pl.read_parquet), ("arrow", pl.read_ipc)])
def test_a_table_of_the_first_release_is_known_by_its_footer(name, read):
    shutil.copyfile(STORED / name / f"car/Drive.{name}", f"old.{name}")
    canmill("frames", write("drive.log", DRIVE), "-o", f"old.{name}")
    assert read(f"old.{name}")["id"].to_list() == [0x100, 0x200, 0x100, 0x100]


def test_an_empty_file_holds_nothing_to_lose():
    canmill("frames", write("drive.log", DRIVE), "-o", write("copy.log", ""))
    assert Path("copy.log").read_text() == candump(DRIVE)


@pytest.mark.parametrize("name", LOGS)
def test_a_converted_log_is_replaced_only_from_the_same_recording(name):
    command = ["frames", "drive.log", "-o", f"copy.{name}"]
    write("drive.log", DRIVE[:2])
    canmill(*command)
    write("drive.log", DRIVE)
    assert "wrote 4 frames" in canmill(*command).stdout
    before = Path(f"copy.{name}").read_bytes()
    write("drive.log", [(3600 + time, frame) for time, frame in DRIVE])
    assert "only copy" in canmill(*command, status=1).stderr
    assert Path(f"copy.{name}").read_bytes() == before


def test_from_a_pipe_the_refusal_comes_before_anything_is_read():
    canmill("frames", "-", "-o", "capture.blf", input=candump(DRIVE))
    assert "only copy" in canmill("frames", "-", "-o", "capture.blf", input="unread", status=1).stderr
    for _ in range(2):
        canmill("frames", "-", "-o", "frames.csv", input=candump(DRIVE))


@linux_only
@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "/dev/fd/{}"])
def test_a_file_that_the_shell_has_opened_is_added_to(name):
    canmill("frames", write("drive.log", DRIVE[:2]), "-o", "all.log")
    write("drive.log", DRIVE)
    with open("all.log", "a") as file:
        command = ["frames", "drive.log", "--format", "log", "-o", name.format(file.fileno())]
        canmill(*command, capture_output=False, stdout=file, stderr=subprocess.PIPE, pass_fds=[file.fileno()])
    assert Path("all.log").read_text() == candump(DRIVE[:2] + DRIVE)


@linux_only
def test_a_link_to_a_file_that_is_not_there_yet_stays_a_link():
    link = Path("links/latest.log")
    link.parent.mkdir()
    link.symlink_to("../copy.log")
    canmill("frames", write("drive.log", DRIVE), "-o", link)
    assert link.is_symlink()
    assert Path("copy.log").read_text() == candump(DRIVE)


@pytest.mark.parametrize("table", ["events", "car/Wheel"])
@pytest.mark.parametrize("name", TABLES)
def test_a_table_of_an_output_folder_is_not_replaced_by_another_logs_frames(table, name):
    decode_car(write("drive.log", DRIVE), "--format", name)
    path = Path(f"decoded/drive/{table}.{name}")
    before = path.read_bytes()
    assert "output folder" in canmill("frames", write("other.log", DRIVE[:1]), "-o", path, status=1).stderr
    assert path.read_bytes() == before
