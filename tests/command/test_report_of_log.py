"""`canmill report LOG`: the page of decode and report, in one step that leaves nothing else behind."""

import contextlib
import os
import pty
import signal
import subprocess
import time
from pathlib import Path

import pytest
from command_kit import CAR, DRIVE, decode_car, listing, native, write
from support import BINARY, FIXTURES, candump, canmill, linux_only


def report_car(*arguments, **options):
    return canmill("report", *arguments, "--dbc", write("car.dbc", CAR), **options)


@contextlib.contextmanager
def waiting_for_input():
    """The command in mid-work, on a pipe that stays open."""
    command = [BINARY, "report", "-", "--dbc", write("car.dbc", CAR), "-o", "out/page.html"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        os.write(process.stdin.fileno(), candump(DRIVE).encode())
        while not any(Path("out").glob(".canmill-work/*/*/.canmill-work/*/0")) and process.poll() is None:
            time.sleep(0.02)
        yield process


@pytest.mark.parametrize(
    ("decoding", "showing"),
    [
        ([], []),
        (["--dbc", FIXTURES / "vehicle.dbc", "--labels", "--to", "40"], ["--signals", "*.Gear"]),
        (["--rig", FIXTURES / "rig.toml", "--from", "260", "--threads", "1"], ["--title", "Stop"]),
    ],
)
def test_the_page_is_that_of_decode_and_report(decoding, showing):
    log = FIXTURES / "rig.blf"
    done = canmill("report", log, *decoding, *showing)
    assert listing(".") == ["rig.html"]
    decoded = canmill("decode", log, *decoding)
    canmill("report", "decoded/rig", *showing, "-o", "two-steps.html")
    assert Path("rig.html").read_bytes() == Path("two-steps.html").read_bytes()
    account = decoded.stdout.replace(f" into {native('decoded/rig')}", "")
    assert (done.stdout, done.stderr) == (account + "wrote the report to rig.html\n", decoded.stderr)


def test_the_page_is_named_after_the_log_or_its_folder():
    report_car(write("logs/run.2024.05.01.log", DRIVE))
    report_car("-", input=candump(DRIVE))
    decode_car(write("logs/drive.log", DRIVE))
    canmill("report", "decoded/drive/")
    pages = [name for name in listing(".") if name.endswith(".html")]
    assert pages == ["drive.html", "run.2024.05.01.html", "stdin.html"]


def test_standard_output_gets_the_page_alone():
    Path("temporary").mkdir()
    report_car(write("drive.log", DRIVE))
    environment = os.environ | {"TMPDIR": str(Path("temporary").resolve())}
    done = report_car("drive.log", "-o", "-", text=False, env=environment)
    assert done.stdout == Path("drive.html").read_bytes()
    assert (listing("."), listing("temporary")) == (["car.dbc", "drive.html", "drive.log", "temporary"], [])


def test_warnings_are_printed_once_and_are_on_the_page():
    log = write("drive.log", candump(DRIVE[:2]) + "(1700000000.7) can0 10\n" + candump(DRIVE[2:]))
    assert report_car(log).stderr.count("warning: drive.log: line 3") == 1
    assert "drive.log: line 3" in Path("drive.html").read_text(encoding="utf-8")
    quiet = report_car(log, "--quiet")
    assert (quiet.stdout, quiet.stderr) == ("", "")


def test_parts_need_join():
    parts = [write("card/part1.log", DRIVE[:2]), write("card/part2.log", DRIVE[2:])]
    assert "add --join" in report_car(*parts, status=2).stderr
    assert f"such as {native('card/part1.log')}, or add --join" in report_car("card", status=2).stderr
    for given in [parts, ["card"]]:
        assert "decoded 4 of 4 frames" in report_car(*given, "--join").stdout
        assert "2 files" in Path("part1.html").read_text(encoding="utf-8")


def test_an_output_folder_cannot_be_decoded_again_and_stands_alone():
    decode_car(write("drive.log", DRIVE))
    refusal = report_car("decoded/drive", "--from", "1", status=2).stderr
    assert "decoded already, so --from, --dbc cannot be applied" in refusal
    assert "give it alone" in canmill("report", "drive.log", "decoded/drive", status=2).stderr
    assert f"try {native('decoded/drive')}" in canmill("report", "decoded", status=1).stderr
    assert canmill("report", "decoded/drive", "--quiet", "--threads", "1").stdout == ""


@pytest.mark.parametrize(
    ("log", "options", "status", "message"),
    [
        ([(0, "123#00")], [], 1, "nothing was decoded; give its bus's database with --dbc"),
        ("date Tue May 14 09:30:00 2024\nbase hex  timestamps absolute\n", [], 1, "it holds no frames"),
        (DRIVE, ["--from", "100"], 1, "check any --from and --to"),
        (candump(DRIVE) + "(1700000003.0) can0 10\n" + candump(DRIVE), ["--strict"], 1, "--strict is set"),
        (DRIVE, ["--signals", "*.Sped"], 2, "no signal matches `*.Sped`"),
        (DRIVE, ["-o", "."], 2, "is a folder"),
    ],
)
def test_a_failure_says_why_and_leaves_nothing(log, options, status, message):
    assert message in report_car(write("drive.log", log), *options, status=status).stderr.splitlines()[-1]
    assert listing(".") == ["car.dbc", "drive.log"]


def test_a_missing_log_is_named():
    assert "gone.blf: no such file" in canmill("report", "gone.blf", status=1).stderr
    assert listing(".") == []


@pytest.mark.parametrize("name", ["drive.log", "./drive.log", "car.dbc"])
def test_not_even_force_replaces_an_input(name):
    done = report_car(write("drive.log", DRIVE), "-o", name, "--force", status=2)
    assert "the report is made from" in done.stderr
    assert (Path("drive.log").read_text(), Path("car.dbc").read_text()) == (candump(DRIVE), CAR)


def test_the_default_name_does_not_replace_a_file_of_the_users():
    write("drive.html", "<p>mine")
    assert "--force" in report_car(write("drive.log", DRIVE), status=1).stderr
    # A pipe is refused unread.
    assert report_car("-", "-o", "drive.html", input=candump(DRIVE), status=1).stdout == ""
    assert Path("drive.html").read_text() == "<p>mine"
    assert listing(".") == ["car.dbc", "drive.html", "drive.log"]


@linux_only
@pytest.mark.parametrize("input_ends", [True, False])
def test_an_interrupt_leaves_nothing(input_ends):
    with waiting_for_input() as process:
        process.send_signal(signal.SIGINT)
        if input_ends:
            process.stdin.close()
        assert process.wait(timeout=60) == 130
    assert listing("out") == []


@linux_only
def test_the_next_run_removes_what_a_kill_left():
    with waiting_for_input() as process:
        process.kill()
    assert listing("out") == [".canmill-work"]
    report_car(write("drive.log", DRIVE), "-o", "out/other.html")
    assert listing("out") == ["other.html"]


@linux_only
def test_a_terminal_gets_a_progress_bar():
    command = [BINARY, "report", write("drive.log", DRIVE * 1000), "--dbc", write("car.dbc", CAR)]
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=terminal, env=environment) as process:
        assert b" left" in os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    assert process.returncode == 0
