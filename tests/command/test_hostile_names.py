"""Names and text from a DBC file, a rig or a log stay harmless in files, spreadsheets and terminals."""

import csv
import json
import re
from pathlib import Path

import polars as pl
import pytest
from command_kit import CAR, DRIVE, decode_car, listing, output, with_dbc, write
from support import canmill, linux_only

NAMES = ["../../../out", "/out", "..", ".hidden", "C:\\out", "CON", "nul.txt", "com1", "a/b", "a?b", "A_B"]
NAMES += ["a_b", "dot.", "summary.json", "events.parquet", "x" * 300, "x" * 301, "é" * 200, "new\nline"]


def assert_portable(folder):
    paths = [path for path in Path(folder).rglob("*") if path.name in listing(path.parent)]
    assert len({str(path).casefold() for path in paths}) == len(paths) > 0
    for path in paths:
        assert not re.search(r'[<>:"\\|?*\x00-\x1f]|[. ]$|^\.', path.name)
        assert not re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", path.name.split(".")[0], re.IGNORECASE)


def test_names_of_messages():
    dbc = "".join(
        f'BO_ {n} M{n}: 1 X\n SG_ S : 0|8@1+ (1,0) [0|0] "" X\n'
        f'BA_ "SystemMessageLongSymbol" BO_ {n} "{name}";\n'
        for n, name in enumerate(NAMES)
    )
    out = with_dbc(dbc, [(0, f"{n:03X}#{n:02X}") for n in range(len(NAMES))])
    files = out.summary["sources"][0]["files"].values()
    assert sorted(pl.read_parquet(out.folder / file)["S"].item() for file in files) == list(range(len(NAMES)))
    assert {Path(file).parent for file in files} == {Path("bus")}
    assert listing(".") == ["bus.dbc", "decoded", "drive.log"]
    assert_portable("decoded")


def test_names_of_devices_and_channels():
    names = [name for name in NAMES if name != "A_B"] + ["a_b.dbc"]
    entry = '[[device]]\nmodel = "correvit-s"\nname = {}\nid = {}\n'
    entries = [entry.format(json.dumps(name), 16 * n) for n, name in enumerate(names)]
    rig = write("rig.toml", "format_version = 1\n" + "".join(entries))
    log = write("drive.log", [(0, f"{16 * n:03X}#0100001602") for n in range(len(names))])
    canmill("decode", log, "--rig", rig, "-o", "out/decoded")
    canmill("dbc", "--rig", rig, "-o", "out/dbc")
    canmill("dbc", "--device", "correvit-s,channel=../../x", "--merge", "-o", "out/merged")
    assert len(list(Path("out/decoded/drive").glob("*/samples.parquet"))) == len(names)
    assert (len(listing("out/dbc")), len(listing("out/merged"))) == (len(names), 1)
    assert listing(".") == ["drive.log", "out", "rig.toml"]
    assert_portable("out")


@linux_only
def test_names_of_logs():
    logs = [write(name, DRIVE) for name in ["aux.log", "...log", "a:b.log", ".canmill-work.log"]]
    decode_car(*logs, write("\udcff.log", DRIVE), errors="replace")
    assert len(list(Path("decoded").glob("*/summary.json"))) == 5
    assert_portable("decoded")


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("=1+1", "'=1+1"),
        ("+A1", "'+A1"),
        ("-A1", "'-A1"),
        ("@A1", "'@A1"),
        (" =A1", "' =A1"),
        ("\t=A1", "'\t'=A1"),
        ("a;=A1;b", "a;'=A1;b"),
        ("a\n=A1", "a\n'=A1"),
        ("-5", "-5"),
        ('a, "b"; -5', 'a, "b"; -5'),
    ],
)
def test_text_in_csv_is_no_formula(text, written):
    escaped = text.replace('"', '\\"')
    dbc = CAR.replace("park", escaped) + f'BA_ "SystemSignalLongSymbol" SG_ 256 Gear "{escaped}";'
    out = with_dbc(dbc, DRIVE[:1], "--format", "csv", "--labels")
    with open(out.folder / "bus/Wheel.csv", newline="") as file:
        assert [row[3] for row in csv.reader(file)] == [written, written]


def test_a_channel_in_csv_is_no_formula():
    done = canmill("frames", write("drive.log", [(0, "100#00", "=A1")]), "-o", "-")
    assert list(csv.reader(done.stdout.splitlines()))[1][1] == "'=A1"


def test_a_name_cannot_steer_the_terminal():
    dbc = write("bus.dbc", CAR + 'BA_ "SystemMessageLongSymbol" BO_ 256 "a\x1b[2Jb";\nVAL_ 256 \x1bc 1 "";')
    for command in ["decode", "inspect"]:
        done = canmill(command, write("drive.log", DRIVE), "--dbc", dbc)
        assert "[2Jb" in done.stdout and "line 8" in done.stderr
        assert "\x1b" not in done.stdout + done.stderr
    assert "a\x1b[2Jb" in output().summary["sources"][0]["tables"]
