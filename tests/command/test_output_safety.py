"""Output appears whole or not at all, and replaces nothing but an earlier output of the same log."""

import contextlib
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest
from command_kit import CAR, DRIVE, SPEEDS, capped, decode_car, listing, output, snapshot, speeds, write
from support import BINARY, candump, canmill, linux_only

# More than a pipe holds, so that writing it returns only once canmill is at work on it.
LONG = candump((n / 1000, f"100#{n * n % 65521:04X}") for n in range(20_000)).encode()


@contextlib.contextmanager
def in_mid_run(*arguments, until=lambda: True):
    """The command, fed through a pipe that stays open, until the condition holds."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([BINARY, *arguments], **pipes) as process:
        try:
            for _ in range(200):
                process.stdin.write(LONG)
                process.stdin.flush()
                if until():
                    break
            assert until()
            yield process
        finally:
            process.kill()
            # Under Wine, the command itself ends a moment after the process that was killed.
            if not process.stdout.closed:
                process.stdout.read()


def decoding(**options):
    return in_mid_run("decode", "-", "--dbc", write("car.dbc", CAR), "--force", **options)


def earlier_output():
    decode_car("-", input=candump(DRIVE))
    return snapshot("decoded")


def test_a_kill_leaves_the_earlier_output_and_nothing_that_passes_for_a_result():
    before = earlier_output()
    with decoding(until=lambda: any(Path("decoded").rglob("Wheel.parquet.part"))) as process:
        process.kill()
    after = snapshot("decoded")
    assert before.items() < after.items()
    assert all(name.startswith(".") and name.endswith((".part", ".lock")) for name in after.keys() - before)
    decode_car(write("drive.log", DRIVE))
    assert listing("decoded") == ["drive", "stdin"]


@linux_only
@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_that_also_ends_the_pipe_is_not_the_end_of_the_log(sent):
    before = earlier_output()
    with decoding() as process:
        process.send_signal(sent)
        process.communicate(timeout=60)
    assert process.returncode == 130
    assert snapshot("decoded") == before


@linux_only
@pytest.mark.parametrize("attempt", range(5))
def test_nor_is_it_when_no_work_is_left_to_do(attempt):
    with subprocess.Popen([BINARY, "frames", "-", "-o", "out/cut.log"], stdin=subprocess.PIPE) as process:
        os.write(process.stdin.fileno(), candump(DRIVE).encode())
        while not Path("out").exists() and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
    assert (process.returncode, listing("out")) == (130, [])


@linux_only
def test_an_interrupt_ends_a_run_that_waits_for_input():
    before = earlier_output()
    with decoding() as process:
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=60) == 130
    assert before.items() <= snapshot("decoded").items()


def test_a_second_run_leaves_a_live_one_alone():
    with decoding() as process:
        decode_car(write("drive.log", DRIVE))
        process.communicate(timeout=60)
    assert (process.returncode, len(speeds("stdin")), speeds()) == (0, 20_000, SPEEDS)
    assert listing("decoded") == ["drive", "stdin"]


def test_a_file_added_in_mid_run_is_not_lost():
    earlier_output()
    with decoding() as process:
        notes = write("decoded/stdin/notes.txt", "mine")
        process.communicate(timeout=60)
    assert (process.returncode, notes.read_text(), speeds("stdin")) == (1, "mine", SPEEDS)


def test_a_file_edited_in_mid_run_is_not_lost():
    canmill("frames", write("drive.log", DRIVE), "-o", "frames.csv")
    with in_mid_run("frames", "-", "-o", "frames.csv") as process:
        write("frames.csv", "mine")
        process.communicate(timeout=60)
    assert (process.returncode, Path("frames.csv").read_text()) == (1, "mine")


def test_a_killed_frames_run_leaves_the_earlier_file_and_the_next_clears_up():
    canmill("frames", write("drive.log", DRIVE), "-o", "out/frames.csv")
    before = snapshot("out")
    with in_mid_run("frames", "-", "-o", "out/frames.csv") as process:
        process.kill()
    assert before.items() < snapshot("out").items()
    canmill("frames", "drive.log", "-o", "out/frames.csv")
    assert snapshot("out") == before


@linux_only
@pytest.mark.parametrize(
    "command",
    [["decode", "--dbc", "car.dbc", "-o", "out", "--format", name] for name in ["parquet", "csv", "arrow"]]
    + [["frames", "--force", "-o", f"out/frames.{name}"] for name in ["parquet", "csv", "log", "asc", "blf"]],
    ids=lambda command: command[-1],
)
def test_a_full_disk_leaves_the_earlier_output(command):
    write("car.dbc", CAR)
    canmill(*command, write("drive.log", DRIVE))
    before = snapshot("out")
    done = canmill(*command, write("drive.log", LONG), status=1, **capped(FSIZE=8192))
    assert done.stderr.startswith("error: out/") and "cannot be written" in done.stderr
    assert snapshot("out") == before


def test_an_earlier_output_of_the_same_log_is_replaced_whole():
    decode_car(write("drive.log", DRIVE))
    write("decoded/drive/.DS_Store", "a file manager's")
    decode_car(Path("drive.log").resolve(), "--to", 0.1)
    assert sorted(snapshot("decoded/drive")) == ["car/Wheel.parquet", "events.parquet", "summary.json"]
    assert speeds() == SPEEDS[:1]


def test_another_logs_output_needs_force():
    decode_car(write("monday/drive.log", DRIVE))
    assert "--force" in decode_car(write("tuesday/drive.log", DRIVE[:1]), status=1).stderr
    assert speeds() == SPEEDS
    decode_car("tuesday/drive.log", "--force")
    assert speeds() == SPEEDS[:1]


@pytest.mark.parametrize("foreign", ["drive", "drive/thesis.txt", "drive/a/b/c", "drive/summary.json"])
def test_what_canmill_did_not_write_is_not_replaced_even_by_force(foreign):
    write(f"decoded/{foreign}", '{"format_version": 1}')
    assert "not written by canmill" in decode_car(write("drive.log", DRIVE), "--force", status=1).stderr
    assert list(snapshot("decoded")) == [foreign]


@pytest.mark.parametrize(
    "added", ["notes.txt", "car/mine.parquet", "plots/a.png", "car/desktop.ini/a", ".nfs-notes"]
)
def test_a_file_put_inside_an_earlier_output_is_not_lost(added):
    decode_car(write("drive.log", DRIVE))
    write(f"decoded/drive/{added}", "mine")
    before = snapshot("decoded")
    assert "move it away" in decode_car("drive.log", "--force", status=1).stderr
    assert snapshot("decoded") == before


def test_an_output_is_not_put_inside_another():
    decode_car(write("drive.log", DRIVE))
    write("logs/drive/second.log", DRIVE)
    assert "inside" in decode_car("logs", status=1).stderr
    assert not output("drive/second").folder.exists()


@pytest.mark.parametrize("name", ["mine.csv", "mine.parquet", "mine.log"])
def test_frames_replaces_a_foreign_file_only_by_force(name):
    write(name, "timestamp,my,own\n1,2,3\n")
    assert "--force" in canmill("frames", write("drive.log", DRIVE), "-o", name, status=1).stderr
    assert b"my,own" in Path(name).read_bytes()
    canmill("frames", "drive.log", "-o", name, "--force")
    assert b"my,own" not in Path(name).read_bytes()


def test_frames_never_replaces_its_own_input():
    canmill("frames", write("drive.log", DRIVE), "-o", "./drive.log", "--id", "0x200", "--force", status=2)
    assert Path("drive.log").read_text() == candump(DRIVE)


def test_dbc_replaces_its_own_files_and_no_others():
    canmill("dbc", "--device", "correvit-s")
    canmill("dbc", "--device", "correvit-s")
    mine = write("dbc/correvit-s.dbc", 'VERSION ""\n' + CAR)
    canmill("dbc", "--device", "correvit-s", status=1)
    assert CAR in mine.read_text()


@pytest.mark.parametrize("second", ["drive.asc", "other/drive.log", "DRIVE.log.gz"])
def test_two_inputs_with_one_name_are_caught_before_any_work(second):
    done = decode_car(write("a.log", DRIVE), write("drive.log", DRIVE), write(second, DRIVE), status=2)
    assert f"drive.log and {second}" in done.stderr
    assert not Path("decoded").exists()


@pytest.mark.parametrize(
    "command",
    ["decode drive.log --dbc car.dbc", "inspect drive.log", "inspect drive.log --json", "dbc", "devices"]
    + ["devices correvit-s", "completions bash", "--help", "frames drive.log -o frames.csv"]
    + [f"frames drive.log -o - --format {name}" for name in ["csv", "parquet", "arrow", "log", "asc", "blf"]],
)
def test_a_closed_pipe_ends_quietly(command):
    write("drive.log", LONG)
    write("car.dbc", CAR)
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as closed:
        done = canmill(*command.split(), capture_output=False, stdout=closed, stderr=subprocess.PIPE)
    assert done.stderr == ""


@pytest.mark.parametrize("command", ["align decoded/drive --signals * --every 1ms", "report decoded/drive"])
def test_a_closed_pipe_ends_align_and_report_quietly(command):
    decode_car(write("drive.log", DRIVE))
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as closed:
        done = canmill(
            *command.split(), "-o", "-", capture_output=False, stdout=closed, stderr=subprocess.PIPE
        )
    assert done.stderr == ""


def test_decoding_goes_on_when_nobody_reads_its_messages():
    reader, writer = os.pipe()
    os.close(reader)
    logs = [write(f"{name}.log", candump(DRIVE) + "damage\n") for name in "ab"]
    with os.fdopen(writer, "wb") as closed:
        decode_car(*logs, capture_output=False, stdout=closed, stderr=closed)
    assert speeds("a") == speeds("b") == SPEEDS
