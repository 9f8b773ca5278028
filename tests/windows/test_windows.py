"""What is different on Windows. `tests/windows/run` runs these under Wine."""

import contextlib
import os
import re
import shutil
import subprocess
from pathlib import Path

import polars as pl
import pytest
from support import FIXTURES, WINDOWS, Output, candump, canmill

pytestmark = pytest.mark.skipif(not WINDOWS, reason="tests/windows/run runs these")

WINE_FOLDER = Path(os.environ.get("CANMILL_WINE_FOLDER", ""))
SAMPLE = ["--dbc", "vehicle.dbc", "--detect"]


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_log(name, second=0):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(candump([(second, "100#00")]))
    return name


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def visible_files(folder):
    paths = (path for path in Path(folder).rglob("[!.]*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def on_both_systems(*arguments):
    """Runs a command with SYSTEM in its arguments as `windows`, and on Linux with it as `linux`."""
    canmill(*(argument.replace("SYSTEM", "windows") for argument in arguments))
    on_linux = [argument.replace("SYSTEM", "linux") for argument in arguments]
    subprocess.run([os.environ["CANMILL_LINUX_BINARY"], *on_linux], check=True, capture_output=True)


@pytest.mark.parametrize(
    ("log", "table_format"), [("rig.log", "parquet"), ("rig.asc", "csv"), ("rig.blf", "arrow")]
)
def test_every_output_equals_that_on_linux(log, table_format):
    for name in [log, "vehicle.dbc"]:
        shutil.copyfile(FIXTURES / name, name)
    on_both_systems("decode", log, *SAMPLE, "--format", table_format, "-o", "SYSTEM")
    aligned = ["--signals", "*.speed_mps", "--every", "10ms", "--method", "linear"]
    on_both_systems("align", "SYSTEM/rig", *aligned, "-o", f"SYSTEM/aligned.{table_format}")
    on_both_systems("report", "SYSTEM/rig", "-o", "SYSTEM/report.html")
    on_both_systems("frames", log, "-o", f"SYSTEM/frames.{table_format}")
    on_both_systems("frames", log, "-o", f"SYSTEM/{log}")
    on_both_systems("dbc", "-o", "SYSTEM/dbc")

    windows, linux = visible_files("windows"), visible_files("linux")
    assert f"rig/vehicle/Chassis.{table_format}" in linux and windows.keys() == linux.keys()
    assert [name for name in linux if windows[name] != linux[name]] == ["rig/summary.json"]
    summaries = [Output(Path(system, "rig")).summary for system in ["windows", "linux"]]
    for summary in summaries:
        del summary["log"]["absolute_path"], summary["checksums"]["summary.json"]
    assert summaries[0] == summaries[1]


def test_wildcards_give_the_logs_in_the_order_of_their_numbers():
    for number in [10, 9]:
        write_log(f"day1/part{number}.LOG", number)
    for other in ["day1/._part9.log", "day1/part1.txt", "$RECYCLE.BIN/part1.log"]:
        write_log(other)
    canmill("decode", r"*\*part*.log", "--join")
    assert Output(Path("decoded/part9")).summary["log"]["paths"] == [r"day1\part9.LOG", r"day1\part10.LOG"]
    canmill("decode", "Z:" + str(Path("day1/part?.log").resolve()), "-o", "single")
    assert names("single") == ["part9"]


def test_wildcards_serve_every_command_that_reads_a_file():
    shutil.copyfile(FIXTURES / "rig.blf", "rig [1].blf")
    shutil.copyfile(FIXTURES / "vehicle.dbc", "vehicle.dbc")
    Path("decoy.WheelSpeed").touch()
    canmill("decode", "rig [1].*", "--dbc", "*.dbc", "--signals", "*.WheelSpeed")
    assert "vehicle" in canmill("inspect", "*.blf", "--dbc", "*.dbc").stdout
    canmill("frames", "*.blf", "-o", "frames.csv", "--dbc", "*.dbc")
    canmill("report", r"decoded\*", "-o", "report.html")
    canmill("align", r"decoded\*", "--signals", "*.WheelSpeed", "--every", "1s", "-o", "aligned.csv")
    assert pl.read_csv("aligned.csv").columns == ["timestamp", "vehicle.Chassis.WheelSpeed"]


def test_a_wildcard_with_no_match_or_too_many_says_so():
    assert canmill("decode", "*.blf", status=1).stderr == "error: *.blf: no such file; check the path\n"
    assert "no such file" in canmill("inspect", "*.blf", status=1).stderr
    write_log("a.log")
    write_log("b.log")
    assert "matches both a.log and b.log" in canmill("inspect", "*.log", status=2).stderr


def test_paths_in_summaries_and_messages_are_ordinary_ones(tmp_path):
    canmill("decode", write_log("drive.log"))
    expected = "Z:" + str(tmp_path / "drive.log").replace("/", "\\")
    assert Output(Path("decoded/drive")).summary["log"]["absolute_path"] == expected
    assert f"read from {expected})" in canmill("decode", write_log("drive.log", 1), status=1).stderr

    Path("rigs").mkdir()
    Path("rigs/rig.toml").write_text('format_version = 1\n[[dbc]]\nfile = "dbc/missing.dbc"\n')
    assert r" rigs\dbc\missing.dbc: " in canmill("dbc", "--rig", r"rigs\rig.toml", status=2).stderr


@pytest.mark.parametrize("device", ["NUL", "nul", r"\\.\NUL"])
def test_nul_takes_any_single_file(device):
    shutil.copyfile(FIXTURES / "rig.blf", "rig.blf")
    canmill("decode", "rig.blf", "--to", 1)
    commands = ["frames rig.blf", "frames rig.blf --format blf", "report decoded/rig"]
    for command in [*commands, "align decoded/rig --signals *.speed_mps --every 1s"]:
        assert canmill(*command.split(), "-o", device).stdout == ""
    assert names(".") == ["decoded", "rig.blf"]


def test_no_work_folder_stays_behind():
    for _ in range(2):
        canmill("decode", write_log("drive.log"))
        assert names("decoded") == ["drive"]
    Path("empty.log").touch()
    canmill("decode", "empty.log", status=1)
    assert names("decoded") == ["drive"]


@contextlib.contextmanager
def held(path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(["wine", WINE_FOLDER / "hold.exe", path], **pipes) as holder:
        assert holder.stdout.readline().strip() == b"held"
        yield


@pytest.mark.parametrize(
    ("command", "path"),
    [("frames drive.log -o out\\a.csv", r"out\a.csv"), ("decode drive.log -o out", r"out\drive")],
)
def test_an_output_that_another_program_holds_is_kept_and_the_message_says_who_might(command, path):
    write_log("drive.log")
    canmill(*command.split())
    before = (names("out"), visible_files("out"))
    write_log("drive.log", 1)
    with held(path):
        message = canmill(*command.split(), "--force", status=1).stderr
    assert message.startswith(f"error: {path}: ") and "Excel" in message and "virus scanner" in message
    assert (names("out"), visible_files("out")) == before
    canmill(*command.split(), "--force")
    assert visible_files("out") != before[1]


def help_examples(*command):
    return [line.strip() for line in canmill(*command, "--help").stdout.split("Examples:\n")[1].splitlines()]


@pytest.mark.parametrize(
    "command", ["decode", "inspect", "frames", "dbc", "devices", "align", "report", "completions"]
)
def test_the_helps_examples_work_in_cmd(command):
    for name in ["drive.blf", "drive.log", "part1.log", "part2.log", "campaign/a.log"]:
        Path(name).parent.mkdir(exist_ok=True)
        shutil.copyfile(FIXTURES / f"rig{Path(name).suffix}", name)
    shutil.copyfile(FIXTURES / "vehicle.dbc", "car.dbc")
    Path("rig.toml").write_text('format_version = 1\n[[device]]\nmodel = "correvit-s"\n')
    shutil.copyfile(FIXTURES.parent / "tests/stored/v1/wheel.toml", "wheel.toml")
    if command in ["align", "report"]:
        canmill("decode", "drive.blf", "--dbc", "car.dbc", "--device", "correvit-s")
    for example in help_examples(command):
        # PowerShell is not at hand. Outside double quotes, these are the characters that it leaves alone.
        assert re.fullmatch(r"canmill [\w ./=>-]*", re.sub(r'"[^"$`%]*"', "", example)), example
        Path("example.bat").write_text(f"@{example}\r\n")
        environment = os.environ | {"WINEPATH": f"Z:{WINE_FOLDER}"}
        done = subprocess.run(
            ["wine", "cmd", "/c", "example.bat"], env=environment, capture_output=True, timeout=120
        )
        assert done.returncode == 0, (example, done.stderr)
        assert b"glob must match" not in done.stderr
        if command == "decode":
            shutil.rmtree("decoded", ignore_errors=True)
