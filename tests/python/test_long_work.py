"""The GIL, Ctrl-C and progress, and the command that the wheel installs."""

import io
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import canmill
import pytest
import support
from package_support import CAR, LOG, chassis, needs_pipes, python
from support import candump

COMMANDS = [[Path(sys.executable).with_name("canmill")], [sys.executable, "-m", "canmill"]]


@pytest.fixture
def pipe(tmp_path):
    os.mkfifo(tmp_path / "live.log")
    return tmp_path / "live.log"


class Terminal(io.StringIO):
    def __init__(self, is_terminal=True):
        super().__init__()
        self.is_terminal, self.drawn = is_terminal, threading.Event()

    def isatty(self):
        return self.is_terminal

    def flush(self):
        self.drawn.set()


def decode_held(pipe, hold, **options):
    """Decodes a log that ends only when `hold` has returned, on another thread of this process."""

    def feed():
        with pipe.open("w") as out:
            hold()
            out.write(candump([chassis(0, 7)]))

    threading.Thread(target=feed, daemon=True).start()
    return canmill.decode(pipe, dbc=CAR, **options)


@needs_pipes
def test_other_threads_run_during_the_work(pipe):
    assert decode_held(pipe, lambda: None)["vehicle"]["Chassis"]["WheelSpeed"].to_list() == [7]


@needs_pipes
def test_long_work_shows_progress_and_then_clears_it(pipe, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    decode_held(pipe, lambda: terminal.drawn.wait(60))
    _, *drawn, blank, rest = terminal.getvalue().split("\r")
    assert drawn[0].startswith("decoding")
    assert (blank, rest) == (" " * len(drawn[-1]), "")


@needs_pipes
@pytest.mark.parametrize(
    ("is_terminal", "progress", "quiet_seconds"), [(False, True, 0), (True, False, 0), (True, True, 3600)]
)
def test_no_progress_off_a_terminal_when_unwanted_or_on_short_work(
    pipe, monkeypatch, is_terminal, progress, quiet_seconds
):
    monkeypatch.setattr(canmill._progress, "QUIET_SECONDS", quiet_seconds)
    monkeypatch.setattr(sys, "stderr", terminal := Terminal(is_terminal))
    decode_held(pipe, lambda: terminal.drawn.wait(0.3), progress=progress)
    assert terminal.getvalue() == ""


def interrupt(command, pipe):
    """Sends Ctrl-C to a process that is waiting for more of a log, and returns its status and output."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=pipe.parent) as process:
        try:
            with pipe.open("w") as out:
                print(candump([chassis(0, 7)]), end="", file=out, flush=True)
                process.send_signal(signal.SIGINT)
                return process.wait(60), process.stdout.read()
        finally:
            process.kill()


@needs_pipes
@pytest.mark.parametrize(
    "call", ["decode('live.log')", "read_frames('live.log')", "decode_to('live.log', 'out')"]
)
def test_ctrl_c_is_a_keyboard_interrupt_and_the_package_works_afterwards(pipe, call):
    code = f"""
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
import canmill, polars
try:
    canmill.{call}
except KeyboardInterrupt:
    print(canmill.read_frames({str(LOG)!r}).height)
"""
    assert interrupt(python(code), pipe) == (0, f"{len(LOG.read_text().splitlines())}\n")
    assert not (pipe.parent / "out" / "live").exists()


@needs_pipes
def test_ctrl_c_ends_the_installed_command_with_130(pipe):
    assert interrupt([*COMMANDS[0], "decode", "live.log"], pipe) == (130, "")
    assert not (pipe.parent / "decoded" / "live").exists()


@pytest.mark.parametrize("command", COMMANDS, ids=["script", "module"])
@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["decode", LOG, "--to", "1"], 0),
        (["--help"], 0),
        (["decode", "missing.log"], 1),
        (["decode", "--wrong"], 2),
    ],
)
def test_the_installed_command_is_the_command(tmp_path, command, arguments, status):
    done = subprocess.run([*command, *arguments], capture_output=True, text=True, check=False, cwd=tmp_path)
    expected = support.canmill(*arguments, status=status, cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr) == (status, expected.stdout, expected.stderr)
