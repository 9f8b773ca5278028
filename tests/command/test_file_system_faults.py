"""Failed closes, busy files and two runs at once, which `faults.c` brings about."""

import contextlib
import os
import subprocess
import time
from pathlib import Path

import pytest
from command_kit import CAR, DRIVE, SPEEDS, decode_car, listing, snapshot, speeds, write
from support import BINARY, candump, canmill, linux_only

pytestmark = linux_only

SINGLE_FILES = [
    f"frames drive.log -o out/a.{name}" for name in ["parquet", "csv", "arrow", "log", "asc", "blf"]
]
SINGLE_FILES += [
    "dbc --device a=correvit-s -o out",
    "align decoded/drive --signals * --every 1s -o out/a.parquet",
    "report decoded/drive -o out/a.html",
]


@pytest.fixture(scope="module")
def faults(tmp_path_factory):
    """Gives the environment for the faults named, as in `faults(BUSY_RENAMES=3)`."""
    library = tmp_path_factory.mktemp("faults") / "faults.so"
    source = Path(__file__).with_name("faults.c")
    subprocess.run(["cc", "-shared", "-fPIC", source, "-o", library, "-ldl"], check=True)
    return lambda **chosen: os.environ | {"LD_PRELOAD": str(library)} | {k: str(v) for k, v in chosen.items()}


@pytest.mark.parametrize(
    ("table_format", "failing"),
    [(name, f"Wheel.{name}") for name in ["parquet", "csv", "arrow"]]
    + [("arrow", "Wheel.arrow.scratch")]
    + [("parquet", name) for name in ["events.parquet", "summary.json", "front.dbc"]],
)
def test_a_folder_is_not_published_if_closing_any_of_its_files_fails(faults, table_format, failing):
    options = [
        write("drive.log", DRIVE),
        "--device",
        "front=correvit-s",
        "--labels",
        "--format",
        table_format,
    ]
    decode_car(*options)
    before = snapshot("decoded")
    message = decode_car(*options, status=1, env=faults(FAIL_CLOSE=failing)).stderr
    assert failing.removesuffix(".scratch") in message and "No space left" in message
    assert snapshot("decoded") == before


@pytest.mark.parametrize("command", SINGLE_FILES)
def test_a_file_is_not_published_if_closing_it_fails(faults, command):
    decode_car(write("drive.log", DRIVE))
    canmill(*command.split())
    before = snapshot("out")
    message = canmill(*command.split(), "--force", status=1, env=faults(FAIL_CLOSE="/out/")).stderr
    assert message.startswith("error: out/a.") and "No space left" in message
    assert snapshot("out") == before


def test_a_rename_is_tried_again_while_the_file_is_busy(faults):
    decode_car(write("drive.log", DRIVE), env=faults(BUSY_RENAMES=1))
    canmill("frames", "drive.log", "-o", "out/copy.log", env=faults(BUSY_RENAMES=1))
    assert (speeds(), Path("out/copy.log").read_text()) == (SPEEDS, candump(DRIVE))


@pytest.mark.parametrize(
    "command", ["decode drive.log --dbc car.dbc -o out", "frames drive.log -o out/a.csv"]
)
def test_a_file_that_stays_busy_fails_with_who_might_hold_it(faults, command):
    write("drive.log", DRIVE)
    write("car.dbc", CAR)
    message = canmill(*command.split(), status=1, env=faults(BUSY_RENAMES=10**9)).stderr
    assert "Excel" in message and "virus scanner" in message
    assert listing("out") == []


def wait_for(condition, process):
    while not condition():
        assert process.poll() is None
        time.sleep(0.01)


@contextlib.contextmanager
def writing_from_a_pipe(**options):
    command = [BINARY, "frames", "-", "-o", "out/a.log", "--force"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def overtaken_before_its_lock(faults):
    """A run that has opened its lock file, and waits while a second run does the whole job."""
    with writing_from_a_pipe(env=faults(PAUSE_LOCK="paused")) as late:
        wait_for(Path("paused").exists, late)
        canmill("frames", write("drive.log", DRIVE), "-o", "out/a.log")
        yield late


def test_a_late_run_does_not_truncate_what_another_has_just_published(faults):
    with overtaken_before_its_lock(faults) as late:
        Path("paused").unlink()
        late.communicate(b"this is no log\n", timeout=60)
    assert (late.returncode, snapshot("out")) == (1, {"a.log": candump(DRIVE).encode()})


def test_nor_does_it_take_over_the_work_of_a_third(faults):
    with overtaken_before_its_lock(faults) as late, writing_from_a_pipe() as third:
        wait_for(Path("out/.a.log.canmill-part").exists, third)
        Path("paused").unlink()
        assert b"another canmill is writing it" in late.communicate(b"", timeout=60)[1]
        third.communicate(candump(DRIVE[:1]).encode(), timeout=60)
    assert (third.returncode, snapshot("out")) == (0, {"a.log": candump(DRIVE[:1]).encode()})


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_a_leftover_that_is_also_another_file_is_not_written_to(link):
    mine = write("mine.txt", "mine")
    link(mine, ".a.csv.canmill-part")
    canmill("frames", write("drive.log", DRIVE), "-o", "a.csv")
    assert (mine.read_text(), listing(".")) == ("mine", ["a.csv", "drive.log", "mine.txt"])
