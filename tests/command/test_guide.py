"""The guide, the README and the pages' first examples show what their commands really print."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import can
import cantools
import pytest
from command_kit import examples, output
from support import FIXTURES, WINDOWS, canmill

FIRST_COMMAND = "cargo run --release -- report fixtures/rig.log"


@pytest.fixture(autouse=True)
def with_the_fixtures(in_a_folder_of_its_own):
    Path("fixtures").mkdir()
    for name in ["rig.log", "vehicle.dbc"]:
        shutil.copy(FIXTURES / name, "fixtures")


def steps(page):
    """Each command in the page's `console` blocks, with the lines that are shown below it."""
    text = "".join(examples(page, "console"))
    return re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE)


def check(command, shown):
    """Runs a command and compares both its streams with `shown`, where `...` stands for one or more lines."""
    arguments = re.fullmatch(r"(?:canmill|cargo run --release --) (.*)", command)[1]
    streams = {"capture_output": False, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    status = 2 if shown.startswith("error: ") else 0
    printed = canmill(*shlex.split(arguments), status=status, encoding="utf-8", **streams).stdout
    if WINDOWS:
        printed = printed.replace("\\", "/")
    lines = [r"(?:.*\n)+?" if line == "..." else re.escape(line + "\n") for line in shown.splitlines()]
    assert re.fullmatch("".join(lines), printed), f"$ {command}\n{printed}"


def test_the_readme_shows_what_its_first_command_prints():
    command, shown = steps("../README.md")[0]
    assert command == FIRST_COMMAND
    check(command, shown)


@pytest.mark.parametrize("page", ["dbc-input.md", "dbc-files.md", "limits.md"])
def test_a_page_opens_with_a_real_example(page):
    check(*steps(page)[0])


@pytest.mark.parametrize("page", ["align.md", "maneuvers.md"])
def test_the_examples_of_a_page_run_as_they_are_written(page):
    for command, shown in steps(page):
        check(command, shown)


def test_the_guide_runs_as_it_is_written():
    # A reader has run this already, and so has the report of the same log.
    check(FIRST_COMMAND, "...")
    for command, shown in steps("guide.md"):
        check(command, shown)

    assert output("rig").table("vehicle", "Chassis").height == 1475
    page = Path("drive.html").read_text(encoding="utf-8")
    assert "front.samples.speed_mps" in page and "front.samples.distance_m" in page
    (excerpt,) = examples("guide.md", "dbc")
    assert excerpt in Path("vector/front.dbc").read_text(encoding="cp1252")

    # Other tools read the two files for CANalyzer, and find the drive's top speed on channel 1.
    message = cantools.database.load_file("vector/front.dbc", strict=True).get_message_by_name("front_data_1")
    with can.ASCReader("vector/drive.asc") as log:
        frames = [frame for frame in log if frame.arbitration_id == message.frame_id]
    assert {frame.channel + 1 for frame in frames} == {1}
    assert max(message.decode(frame.data)["speed_mps"] for frame in frames) == pytest.approx(30)
