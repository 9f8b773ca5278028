"""TRC, BUSMASTER, CRTD and CSV logs, through the command."""

import csv
import gzip
import io
import struct
from pathlib import Path

import asammdf
import can
import polars as pl
import pytest
from command_kit import DRIVE, SPEEDS, decode_car, listing, output, speeds, write
from support import FIXTURES, START, candump, canmill

TRC_HEADER = ";$FILEVERSION=2.0\n;$STARTTIME=45244.9259259259\n;$COLUMNS=N,O,T,I,d,l,D\n"
BUSMASTER_HEADER = (
    "***BUSMASTER Ver 3.2.2***\n***START DATE AND TIME 14:11:2023 22:13:20:0***\n"
    "***HEX***\n***ABSOLUTE MODE***\n"
)
GVRET_HEADER = "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n"
CSS_HEADER = "TimestampEpoch;BusChannel;ID;IDE;DLC;DataLength;Dir;EDL;BRS;DataBytes\n"

# Each format's header, and its line for a frame `s` seconds after START with ID `i` and data `d`.
FORMATS = {
    "trc": (TRC_HEADER, lambda s, i, d: f"1 {s * 1000:.3f} DT {i:04X} Rx {len(d)} {d.hex(' ')}"),
    "busmaster": (
        BUSMASTER_HEADER,
        lambda s, i, d: f"00:00:{s:07.4f} Rx 1 0x{i:03X} s {len(d)} {d.hex(' ')}".replace(".", ":"),
    ),
    "crtd": ("", lambda s, i, d: f"{START + s:.6f} R11 {i:03X} {d.hex(' ')}"),
    "gvret": (
        GVRET_HEADER,
        lambda s, i, d: f"{(START + s) * 1e6:.0f},{i:08X},false,Rx,0,{len(d)},{d.hex(',')},",
    ),
    "csv": (CSS_HEADER, lambda s, i, d: f"{START + s:.6f};1;{i:X};0;{len(d)};{len(d)};0;0;0;{d.hex()}"),
}


def log(name, frames=DRIVE):
    header, line = FORMATS[name]
    parts = ((seconds, *frame.split("#")) for seconds, frame in frames)
    return header + "".join(line(s, int(i, 16), bytes.fromhex(d)) + "\n" for s, i, d in parts)


def frames_of(path, *options):
    canmill("frames", path, "-o", "frames.parquet", "--force", *options)
    return pl.read_parquet("frames.parquet")


@pytest.mark.parametrize("name", FORMATS)
def test_from_a_file_a_pipe_gzip_and_joined_parts(name):
    assert decode_car(write("drive.dat", log(name))).stderr == ""
    decode_car("-", input=gzip.compress(log(name).encode("utf-16")), text=False)
    decode_car(write("a.txt", log(name, DRIVE[:2])), write("b.txt", log(name, DRIVE[2:])), "--join")
    for folder in ("drive", "stdin", "a"):
        times = output(folder).table("car", "Wheel")["timestamp"].cast(pl.Int64).to_list()
        assert (speeds(folder), times) == (SPEEDS, [(START + second) * 10**9 for second in range(3)])
        assert output(folder).summary["log"]["format"] == name


@pytest.mark.parametrize(("name", "hours"), [("trc", 1), ("busmaster", 1), ("crtd", 0), ("csv", 0)])
def test_the_zone_moves_only_wall_clocks(name, hours):
    first = frames_of(write("drive.dat", log(name)), "--timezone", "Europe/Berlin")["timestamp"][0]
    assert first.timestamp() == START - 3600 * hours


@pytest.mark.parametrize("extension", ["trc", "csv"])
def test_what_python_can_writes_and_the_devices_in_it(extension):
    frames = [frame for frame in can.LogReader(FIXTURES / "rig.log") if not frame.is_error_frame]
    frames = [frame for frame in frames if not frame.is_remote_frame and not frame.is_fd]
    with can.Logger(f"drive.{extension}") as writer:
        for frame in frames:
            writer.on_message_received(frame)
    ours = frames_of(f"drive.{extension}", "--strict")
    assert ours.select("id", "extended", "data").rows() == [
        (frame.arbitration_id, frame.is_extended_id, frame.data) for frame in frames
    ]
    assert ours["timestamp"].cast(pl.Int64).to_list() == pytest.approx(
        [round(frame.timestamp * 1e6) * 1000 for frame in frames], abs=1000, rel=0
    )
    canmill("decode", f"drive.{extension}", FIXTURES / "rig.log")
    found, known = (
        {source["model"] for source in output(name).summary["sources"]} for name in ("drive", "rig")
    )
    assert found == known != set()


def test_our_own_table_reads_back_also_after_a_spreadsheet():
    frames = [
        "123#0012",
        "00000123#",
        "123#R5",
        "7E8#1122334455667788_E",
        "123##3" + "0A" * 10,
        "20000080#0004",
    ]
    original = frames_of(write("drive.log", [(index / 8, frame) for index, frame in enumerate(frames)]))
    for _ in range(2):
        canmill("frames", "drive.log", "-o", "table.csv")
    assert frames_of("table.csv", "--strict").equals(original)

    def as_excel(cell):
        return (
            str(int(cell))
            if cell.isdigit() and len(cell) < 16
            else cell.upper()
            if cell in ("true", "false")
            else cell
        )

    text = io.StringIO()
    rows = csv.reader(Path("table.csv").read_text().splitlines())
    csv.writer(text, delimiter=";").writerows(map(as_excel, row) for row in rows)
    assert frames_of(write("again.csv", text.getvalue().encode("utf-8-sig")), "--strict").equals(original)


def test_an_overrun_is_an_event_and_fails_under_strict():
    write("drive.trc", log("trc") + "5 2500.000 ST Rx 00 00 00 40\n")
    assert "line 8: the logger lost frames" in decode_car("drive.trc").stderr
    assert output().events("lost").height == 1
    decode_car("drive.trc", "--strict", "-o", "strict", status=1)


def test_a_folder_gives_its_logs_and_passes_over_other_tables_and_traces():
    for name, extension in zip(FORMATS, ["trc", "log", "txt", "csv", "csv"], strict=True):
        write(f"logs/{name}.{extension}", log(name))
    write("logs/weights.csv", "axle,kg\nfront,900\n")
    write("logs/other.trc", "@ TEXT @ 2 @ 64 @\r")
    write("logs/oracle.trc", "Trace file of a database\n")
    decode_car(write("drive.log", DRIVE), "--format", "csv", "-o", "logs/earlier")
    write("logs/Wheel.csv", Path("logs/earlier/drive/car/Wheel.csv").read_text())

    done = decode_car("logs")
    assert listing("decoded") == sorted(FORMATS)
    assert done.stderr.count("passed over") == 2 and "CarBusAnalyzer" in done.stderr
    for name, cause in [
        ("weights.csv", "not a CAN log"),
        ("Wheel.csv", "not a CAN log"),
        ("other.trc", "CarBus"),
    ]:
        assert cause in decode_car(f"logs/{name}", status=1).stderr


@pytest.mark.parametrize("options", [[], ["--join"]])
def test_a_folder_passes_over_signals_and_captures_of_other_networks(options):
    write("logs/drive.log", DRIVE)
    with asammdf.MDF(version="4.10") as signals:
        signals.append(asammdf.Signal([1.0, 2.0], [0.0, 1.0], name="speed"))
        signals.save("logs/drive.mf4")
    ethernet = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1) + struct.pack("<4I", 0, 0, 60, 60)
    write("logs/office.pcap.gz", gzip.compress(ethernet + bytes(60)))
    assert decode_car("logs", *options).stderr.count("passed over") == 2
    assert (listing("decoded"), speeds()) == (["drive"], SPEEDS)
    assert "signals" in decode_car("logs/drive.mf4", "-o", "other", status=1).stderr


@pytest.mark.parametrize("options", [[], ["--join"]])
def test_a_file_with_no_logs_extension_and_no_frame_does_not_fail_its_folder(options):
    write("logs/drive.log", DRIVE)
    write("logs/inca.dat", b"MDF     3.30    ".ljust(300, b"\0"))
    write("logs/mirror.ltrc", ";$FILEVERSION=1.1\n1) 307281 Pub 05 2 00 00 7A Enhanced\n")
    stderr = decode_car("logs", *options).stderr
    assert stderr.count("passed over") == 2
    assert "inca.dat: passed over: MDF 3" in stderr and "mirror.ltrc: passed over: no frame" in stderr
    assert (listing("decoded"), speeds()) == (["drive"], SPEEDS)
    assert Path("decoded/drive/summary.json").read_text().count("passed over") == 2


@pytest.mark.parametrize("other", ["drive.log", "DRIVE.asc.txt", "drive/part1.log"])
def test_a_table_gives_way_to_the_log_whose_folder_it_would_take(other):
    canmill("frames", write(f"logs/{other}", DRIVE), "-o", "logs/drive.csv")
    done = decode_car("logs")
    assert "drive.csv: passed over, as it may be a copy of" in done.stderr
    (summary,) = Path("decoded").rglob("summary.json")
    assert Path(other).name in summary.read_text()


def test_a_container_gives_way_to_the_log_that_was_made_from_it():
    write("logs/drive.MFC", b"Generic File" + bytes(64))
    write("logs/drive.log", DRIVE)
    assert "drive.MFC: passed over" in decode_car("logs").stderr
    assert speeds() == SPEEDS


def test_a_joined_folder_takes_tables_only_if_it_has_no_other_logs():
    write("logs/a.csv", log("gvret", DRIVE[:2]))
    write("logs/b.csv", log("gvret", DRIVE[2:]))
    decode_car("logs", "--join")
    assert speeds("a") == SPEEDS
    write("logs/drive.log", candump(DRIVE))
    assert decode_car("logs", "--join").stderr.count("passed over") == 2
    assert speeds() == SPEEDS
