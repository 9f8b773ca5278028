"""MF4 files that python-can and asammdf write, through each way in."""

import gzip
import shutil
import struct
from datetime import UTC, datetime
from pathlib import Path

import can
import numpy as np
import polars as pl
import pytest
from asammdf import MDF, Signal
from command_kit import DRIVE, SPEEDS, decode_car, output, speeds, write
from support import FIXTURES, START, canmill

FIELDS = [("BusChannel", "u1"), ("ID", "<u4"), ("IDE", "u1"), ("DataLength", "u1"), ("DataBytes", "u1", 8)]
RECORD = np.dtype([(f"CAN_DataFrame.{name}", *form) for name, *form in FIELDS])


def save(name, signals, *, version="4.10", start=None, compression=0):
    """Saves a group for each signal, in blocks of a few records."""
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    with MDF(version=version) as file:
        file.header.start_time = start or datetime.fromtimestamp(START, UTC)
        file.configure(write_fragment_size=4 * RECORD.itemsize)
        for signal in signals:
            file.append(signal)
        return Path(file.save(name, compression=compression)).replace(name)


def bus_log(name, frames, **options):
    """Frames as for `candump`, with a group for each ID."""
    signals = []
    for number in sorted({frame.split("#")[0] for _, frame in frames}):
        own = [
            (time, bytes.fromhex(frame.split("#")[1])) for time, frame in frames if frame.startswith(number)
        ]
        rows = [(1, int(number, 16), 0, len(data), list(data.ljust(8, b"\0"))) for _, data in own]
        times = np.array([time for time, _ in own], float)
        signals.append(Signal(np.array(rows, RECORD), times, name="CAN_DataFrame"))
    return save(name, signals, **options)


def signals_only(name, **options):
    return save(name, [Signal(np.array([1.0, 2.0]), np.array([0.0, 1.0]), name="Speed")], **options)


def frames_of(log, *options):
    canmill("frames", log, "-o", "frames.parquet", "--strict", "--force", *options)
    return pl.read_parquet("frames.parquet").with_columns(pl.col("timestamp").cast(pl.Int64))


@pytest.mark.parametrize("compression", [0, 1, 2])
def test_python_cans_frames_of_every_kind(compression):
    messages = [
        can.Message(arbitration_id=0x123, is_extended_id=False, data=b"\x11\x22", channel=1),
        can.Message(arbitration_id=0x123, is_remote_frame=True, dlc=5, channel=2, is_rx=False),
        can.Message(arbitration_id=0x1FFFFFFF, data=range(48), is_fd=True, bitrate_switch=True, channel=1),
        can.Message(is_error_frame=True, is_extended_id=False, channel=2),
    ]
    with can.MF4Writer("bus.mf4", compression_level=compression) as writer:
        for number, message in enumerate(messages):
            message.timestamp = START + 0.000_123 * number
            writer.on_message_received(message)
    frames = frames_of("bus.mf4")
    assert frames.select("channel", "kind", "id", "extended", "brs", "direction", "dlc", "data").rows() == [
        ("1", "data", 0x123, False, False, "rx", 2, b"\x11\x22"),
        ("2", "remote", 0x123, True, False, "tx", 5, b""),
        ("1", "data", 0x1FFFFFFF, True, True, "rx", 14, bytes(range(48))),
        ("2", "error", 0, False, False, "rx", 0, b""),
    ]
    assert frames["timestamp"].diff().to_list()[1:] == [123_000] * 3


@pytest.mark.parametrize("version", ["4.00", "4.10", "4.11", "4.20"])
@pytest.mark.parametrize("compression", [0, 1, 2])
def test_asammdfs_groups_are_merged_by_time(version, compression):
    frames = [(step / 4, f"{0x100 + step % 3:03X}#{step:02X}") for step in range(100)]
    read = frames_of(bus_log("bus.mf4", frames, version=version, compression=compression))
    assert read["data"].to_list() == [bytes([step]) for step in range(100)]
    assert read["timestamp"].to_list() == [START * 10**9 + step * 250_000_000 for step in range(100)]


@pytest.mark.parametrize("compression", [3, 4, 5, 6], ids=["zstd", "zstd-turned", "lz4", "lz4-turned"])
def test_the_compressions_of_mdf_4_3(compression):
    records = np.zeros(20_000, RECORD)
    records["CAN_DataFrame.DataLength"] = 8
    records["CAN_DataFrame.DataBytes"][:10_000] = np.random.default_rng(1).integers(0, 256, (10_000, 8))
    with MDF(version="4.30") as file:
        file.append(Signal(records, np.arange(1, 20_001) / 8, name="CAN_DataFrame"))
        file.save("bus.mf4", compression=compression)
    assert b"".join(frames_of("bus.mf4")["data"]) == records["CAN_DataFrame.DataBytes"].tobytes()


@pytest.mark.parametrize("is_flat", [False, True])
@pytest.mark.parametrize("element", ["u1", "<i8", "<f8"])
def test_a_script_may_use_any_numbers_except_for_the_bytes(element, is_flat):
    fields = [("ID", "<i8"), ("DataBytes", element, 8), ("DLC", "<f8")]
    rows = [(1, [1, 0, 3, 0, 0, 0, 0, 0], 4), (2, [9, 8, 7, 6, 5, 4, 3, 2], 8)]
    records = np.array(rows, [(f"CAN_DataFrame.{name}", *form) for name, *form in fields])
    columns = (
        {name: records[name].copy() for name in records.dtype.names}
        if is_flat
        else {"CAN_DataFrame": records}
    )
    signals = [Signal(samples, np.array([1.0, 2.0]), name=name) for name, samples in columns.items()]
    log = save("bus.mf4", [signals])
    if element == "u1":
        expected = [(number, bytes(data[:dlc])) for number, data, dlc in rows]
        assert frames_of(log).select("id", "data").rows() == expected
    else:
        # asammdf has kept only one element for each frame.
        assert "is one number instead of bytes" in decode_car(log, status=1).stderr


def test_a_file_a_pipe_and_gzip_decode_alike_whatever_the_name():
    content = bus_log("drive.mf4", DRIVE).read_bytes()
    decode_car("drive.mf4", write("packed.mf4.gz", gzip.compress(content)), write("other.bin", content))
    assert speeds() == speeds("packed") == speeds("other") == SPEEDS
    assert output().summary["log"]["format"] == "mf4"
    decode_car("-", "-o", "piped", input=content, text=False)
    (folder,) = Path("piped").iterdir()
    assert speeds(folder.name, "piped") == SPEEDS


def test_only_a_local_start_time_takes_the_zone():
    local = bus_log("local.mf4", DRIVE, start=datetime.fromtimestamp(START, UTC).replace(tzinfo=None))
    for log, seconds in [(local, START - 3600), (bus_log("utc.mf4", DRIVE), START)]:
        assert frames_of(log, "--timezone", "Europe/Berlin")["timestamp"][0] == seconds * 10**9


def test_parts_are_joined():
    decode_car(bus_log("part1.mf4", DRIVE[:2]), bus_log("part2.mf4", DRIVE[2:]), "--join")
    assert speeds("part1") == SPEEDS


def test_devices_are_detected_as_in_the_same_frames_as_text():
    with can.MF4Writer("rig.mf4") as writer:
        for message in can.LogReader(FIXTURES / "rig.log"):
            writer.on_message_received(message)
    canmill("decode", "rig.mf4", shutil.copy(FIXTURES / "rig.log", "text.log"), "--detect")
    found = [[source["model"] for source in output(name).summary["sources"]] for name in ("rig", "text")]
    assert found[0] == found[1] != []
    assert output("rig").summary["frames"] == output("text").summary["frames"]


def test_a_folder_passes_over_signals_and_names_them():
    bus_log("card/00000001.MF4", DRIVE)
    signals_only("card/exported.mf4")
    done = decode_car("card")
    assert "exported.mf4: passed over: this MF4 file holds only signals" in done.stderr
    assert len(list(Path("decoded").rglob("Wheel.parquet"))) == 1


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: signals_only("signals.mf4"), "holds only signals and no CAN frames"),
        (lambda: signals_only("old.mdf", version="3.30"), "MDF 3 files are not read"),
        (lambda: write("00000001.MFC", b"Generic File" + bytes(100)), "mdf2finalized"),
        (lambda: write("cut.mf4", bus_log("whole.mf4", DRIVE).read_bytes()[:400]), "cut off"),
    ],
)
def test_what_is_not_read_is_named(make, words):
    assert words in decode_car(make(), status=1).stderr


def test_a_log_that_its_logger_has_added_to_is_the_same_recording():
    content = bytearray(bus_log("whole.mf4", [(0, "100#0A00")]).read_bytes())
    (data_group,) = struct.unpack_from("<Q", content, 64 + 24)
    struct.pack_into("<Q", content, data_group + 40, len(content))
    content[:8], content[60] = b"UnFinMF ", 0x25
    content += struct.pack("<4s4xQQ", b"##DT", 24, 0)
    for second in range(3):
        content += struct.pack("<dBIBB8s", second, 1, 0x100, 0, 2, bytes([10 + 10 * second]))
        decode_car(write("drive.mf4", bytes(content)), "--skip-existing")
        assert speeds() == SPEEDS[: second + 1]
