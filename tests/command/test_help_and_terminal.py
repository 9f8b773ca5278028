"""Help, completions, and what goes to which stream."""

import contextlib
import json
import os
import pty
import re
import shlex
import subprocess

import pytest
from command_kit import CAR, DRIVE, decode_car, native, write
from support import BINARY, ROOT, canmill, linux_only

COMMANDS = [
    "decode",
    "inspect",
    "frames",
    "dbc",
    "devices",
    "align",
    "maneuvers",
    "report",
    "export",
    "completions",
]


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_examples_whose_options_exist(command):
    assert re.search(rf"^  {command} ", canmill("--help").stdout, re.MULTILINE)
    text = canmill(command, "--help", env=os.environ | {"COLUMNS": "80"}).stdout
    # An example that is too long gets wrapped, and can no longer be pasted.
    assert all(line.startswith("  can") for line in text.split("Examples:\n")[1].splitlines())
    examples = re.findall(rf"canmill {command}\b([^>\n]*)", text.split("Examples:")[1])
    assert examples
    for example in examples:
        canmill(command, *shlex.split(example), "--help")


@pytest.mark.parametrize("command", ["decode", "inspect", "frames", "dbc"])
def test_the_docs_name_every_option(command):
    options = set(re.findall(r"--[a-z-]+", canmill(command, "--help").stdout))
    assert options <= set(re.findall(r"--[a-z-]+", (ROOT / "docs/commands.md").read_text(encoding="utf-8")))


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish", "powershell", "elvish"])
def test_completions_know_the_commands_and_options(shell):
    script = canmill("completions", shell).stdout
    assert all(word in script for word in [*COMMANDS, "skip-existing"])


def test_bash_completes_an_option():
    call = "COMP_WORDS=(canmill decode --ski); COMP_CWORD=2; _canmill canmill --ski decode; echo $COMPREPLY"
    script = canmill("completions", "bash").stdout + call
    done = subprocess.run(["bash"], input=script, capture_output=True, text=True, check=True)
    assert done.stdout == "--skip-existing\n"


def test_no_command_is_wrong_usage():
    done = canmill(status=2)
    assert done.stdout == "" and "Usage:" in done.stderr


def test_results_go_to_standard_output_and_a_pipe_gets_no_progress():
    done = decode_car(write("drive.log", DRIVE))
    folder = native("decoded/drive")
    assert done.stdout == f"drive.log: decoded 4 of 4 frames into {folder}\n  car: Engine 1, Wheel 3\n"
    assert done.stderr == ""


def test_warnings_stay_out_of_json():
    done = canmill(
        "inspect", write("drive.log", "(1.0) can0 100#00\n(2.0) can0 10\n(3.0) can0 100#00\n"), "--json"
    )
    assert json.loads(done.stdout)["damaged"] == 1
    assert done.stderr.startswith("warning: drive.log: line 2")


@linux_only
@pytest.mark.parametrize(("options", "shown"), [([], True), (["--quiet"], False)])
def test_a_terminal_gets_a_progress_bar(options, shown):
    command = [BINARY, "decode", write("drive.log", DRIVE * 1000), "--dbc", write("car.dbc", CAR), *options]
    screen, terminal = pty.openpty()
    streams = {"stdout": subprocess.DEVNULL, "stderr": terminal}
    with subprocess.Popen(command, **streams, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(terminal)
        drawn = b""
        # Linux ends a terminal's output with an error.
        with contextlib.suppress(OSError):
            while piece := os.read(screen, 4096):
                drawn += piece
    os.close(screen)
    assert (process.returncode, b" left" in drawn, bool(drawn)) == (0, shown, shown)
