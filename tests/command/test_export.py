"""`canmill export`: two other readers must find in the MF4 file what the log's frames hold."""

import json
import math
import signal
import struct
import subprocess
import time
from datetime import UTC, datetime
from pathlib import Path
from xml.etree import ElementTree

import asammdf
import mdfreader
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from command_kit import CAR, DRIVE, SPEEDS, capped, listing, output, with_dbc, write
from support import BINARY, FIXTURES, ROOT, START, canmill, linux_only

V1 = ROOT / "tests" / "stored" / "v1"
FORMATS = ["parquet", "csv", "arrow"]

TYPES = """BO_ 256 Mixed: 64 X
 SG_ Page M : 0|8@1+ (1,0) [0|0] "" X
 SG_ Speed m0 : 8|16@1+ (0.25,0) [0|300] "km/h" X
 SG_ Heat m1 : 8|8@1+ (1,-40) [0|0] "°C" X
 SG_ Long : 64|64@1- (1,0) [0|0] "" X
 SG_ Huge : 128|64@1+ (1,0) [0|0] "" X
 SG_ Serial : 192|96@1+ (1,0) [0|0] "" X
CM_ BO_ 256 "Of every type.";
CM_ SG_ 256 Speed "At the wheels.";
"""
SERIAL = b"\0ABCDEFGHI\xff\0"

NAMED = """BO_ 256 Named: 4 X
 SG_ Gear : 0|8@1+ (1,0) [0|0] "" X
 SG_ Heat : 8|8@1+ (1,-40) [0|0] "degC" X
 SG_ Level : 16|8@1+ (0.1,0) [0|0] "%" X
 SG_ Mode : 24|8@1+ (1,0) [0|0] "" X
VAL_ 256 Gear 0 "park" 1 "drive";
VAL_ 256 Heat 0 "no sensor" 255 "error";
VAL_ 256 Level 3 "reserve";
VAL_ 256 Mode 1 "spare" 2 "spare";
"""
NAMED_FRAMES = [(0, "100#00 00 03 01"), (1, "100#01 28 1E 02"), (2, "100#07 FF 05 03")]


def export(*options, run="decoded/drive", **how):
    return canmill("export", run, "-o", "drive.mf4", *options, **how)


def opened(path="drive.mf4"):
    check_structure(Path(path).read_bytes())
    return asammdf.MDF(path)


def group_names(mdf):
    return [group.channel_group.acq_name for group in mdf.groups]


def samples(mdf, name, group=None):
    """The valid samples, as seconds and numbers."""
    found = mdf.get(name, group, raw=True)
    return list(zip(found.timestamps.tolist(), found.samples.tolist(), strict=True))


def shown(mdf, name):
    """Each sample as a tool shows it: its name, or else its number."""
    found = mdf.get(name, raw=True)
    each = [found.conversion.convert(np.array([value])).tolist()[0] for value in found.samples]
    return [value.decode() if isinstance(value, bytes) else value for value in each]


def check_structure(file):
    """What the standard asks of every block, and lenient readers do not check."""
    assert file[:16] == b"MDF     4.10    "
    assert struct.unpack_from("<H30xHH", file, 28) == (410, 0, 0)
    fixed = {"HD": 104, "FH": 56, "DG": 64, "CG": 104, "CN": 160, "SI": 56, "EV": 96}
    blocks, waiting = {}, [64]
    while waiting:
        at = waiting.pop()
        if at and at not in blocks:
            mark, kind, reserved, length, count = struct.unpack_from("<2s2sIQQ", file, at)
            assert (at % 8, mark, reserved) == (0, b"##", 0)
            assert length == fixed.get(kind.decode(), length)
            links = struct.unpack_from(f"<{count}Q", file, at + 24)
            blocks[at] = (kind.decode(), links, file[at + 24 + 8 * count : at + length], length)
            waiting += links

    end = 64
    for at, (kind, links, data, length) in sorted(blocks.items()):
        assert at == end, "blocks overlap, or one is not linked"
        end = at + math.ceil(length / 8) * 8
        if kind in ("TX", "MD"):
            assert data.endswith(b"\0")
            assert "\0" not in data.rstrip(b"\0").decode()
        if kind == "MD":
            assert ElementTree.fromstring(data.rstrip(b"\0"))[0].tag == "{http://www.asam.net/mdf/v4}TX"
        if kind == "DG":
            count, values, invalidation = struct.unpack_from("<8xQ8xII", blocks[links[1]][2])
            assert len(blocks[links[2]][2]) == count * (values + invalidation)
    assert end == len(file)
    history = blocks[blocks[64][1][1]]
    tags = [
        element.tag.split("}")[1]
        for element in ElementTree.fromstring(blocks[history[1][1]][2].rstrip(b"\0"))
    ]
    assert tags == ["TX", "tool_id", "tool_vendor", "tool_version"]


def decode_types(*options):
    def frame(page, value, long, huge):
        return "100##0" + struct.pack("<BH5xqQ12s28x", page, value, long, huge, SERIAL).hex()

    frames = [
        (0.25, frame(0, 146, -(2**63), 2**64 - 1)),
        (0.5, frame(1, 30, 2**53 + 1, 0)),
        (1, "100#000400"),
    ]
    with_dbc(TYPES, frames, *options)


@pytest.mark.parametrize("format", FORMATS)
def test_asammdf_finds_the_values_times_units_and_invalid_samples(format):
    decode_types("--format", format)
    done = export()
    assert (done.stdout, done.stderr) == ("wrote 6 signals and 0 events to drive.mf4\n", "")
    mdf = opened()
    assert mdf.header.start_time == datetime.fromtimestamp(START + 0.25, UTC)
    assert group_names(mdf) == ["bus.Mixed"]
    assert samples(mdf, "Page") == [(0, 0), (0.25, 1), (0.75, 0)]
    assert samples(mdf, "Speed") == [(0, 36.5), (0.75, 1)]
    assert samples(mdf, "Heat") == [(0.25, -10)]
    assert samples(mdf, "Long") == [(0, -(2**63)), (0.25, 2**53 + 1)]
    assert samples(mdf, "Huge") == [(0, 2**64 - 1), (0.25, 0)]
    assert samples(mdf, "Serial") == [(0, list(SERIAL)), (0.25, list(SERIAL))]
    speed = mdf.get("Speed", ignore_invalidation_bits=True)
    assert speed.invalidation_bits.tolist() == [False, True, False]
    assert math.isnan(speed.samples[1])
    assert (speed.unit, speed.comment, mdf.get("Heat").unit) == ("km/h", "At the wheels.", "°C")
    assert (speed.source.name, speed.source.path) == ("bus", "can0")
    channel = mdf.get_channel_metadata("Speed")
    assert (channel.lower_limit, channel.upper_limit) == (0, 300)
    # CSV has no place for a table's comment.
    assert mdf.groups[0].channel_group.comment == ("" if format == "csv" else "Of every type.")


def test_mdfreader_finds_them_too():
    decode_types()
    export()
    mdf = mdfreader.Mdf("drive.mf4")
    assert mdf.fileMetadata["time"] == pytest.approx(START + 0.25, abs=1e-6)
    master = mdf.get_channel_master("Speed")
    assert (mdf.get_channel_data(master).tolist(), mdf.get_channel_unit(master)) == ([0, 0.25, 0.75], "s")
    assert (mdf.get_channel_unit("Speed"), mdf.get_channel_unit("Heat")) == ("km/h", "°C")

    def valid(name):
        """mdfreader's own mask takes the position of the bit for its value, so the bit is tested here."""
        byte, bit = divmod(mdf.get_invalid_bit(name), 8)
        flags = mdf.get_channel_data(mdf.get_invalid_channel(name))
        values = mdf.get_channel_data(name).tolist()
        return [None if row[byte] >> bit & 1 else value for row, value in zip(flags, values, strict=True)]

    assert valid("Speed") == [36.5, None, 1]
    assert valid("Heat") == [None, -10, None]
    assert valid("Long") == [-(2**63), 2**53 + 1, None]
    assert valid("Huge") == [2**64 - 1, 0, None]


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("labels", [[], ["--labels"]])
def test_a_value_table_names_the_raw_values_whatever_the_scale(format, labels):
    with_dbc(NAMED, NAMED_FRAMES, "--format", format, *labels)
    assert export().stderr == ""
    mdf = opened()
    assert shown(mdf, "Gear") == ["park", "drive", 7]
    assert shown(mdf, "Heat") == ["no sensor", 0, "error"]
    assert shown(mdf, "Level") == ["reserve", 3, 0.5]
    assert samples(mdf, "Gear") == [(0, 0), (1, 1), (2, 7)]
    assert samples(mdf, "Heat") == [(0, -40), (1, 0), (2, 215)]
    if labels:
        # The label does not say which of its two values it was.
        assert mdf.get("Mode").samples.tolist() == [b"spare", b"spare", b"3"]
        other = mdfreader.Mdf("drive.mf4", convert_after_read=False)
        assert other.get_channel_data("Mode").tolist() == ["spare", "spare", "3"]
    else:
        assert shown(mdf, "Mode") == ["spare", "spare", 3]


def test_an_old_folder_does_not_say_what_is_scaled_so_only_plain_codes_get_their_names():
    summary = with_dbc(NAMED, NAMED_FRAMES).summary
    del summary["sources"][0]["physical_value_tables"]
    write("decoded/drive/summary.json", json.dumps(summary))
    warnings = export().stderr
    assert "bus.Named.Gear, bus.Named.Mode: the value table is applied as if unscaled" in warnings
    assert "bus.Named.Heat, bus.Named.Level: the value table is only in the comment" in warnings
    mdf = opened()
    assert shown(mdf, "Gear") == ["park", "drive", 7]
    assert mdf.get("Heat").samples.tolist() == [-40, 0, 215]
    assert '"255":"error"' in mdf.get("Heat").comment


@pytest.mark.parametrize("format", FORMATS)
def test_the_stored_folders_are_exported_with_their_event(format):
    export(run=V1 / format)
    mdf = opened()
    assert samples(mdf, "distance_m") == [(0, 0), (0.1, 1), (0.2, 2), (0.3, 3), (0.4, 4), (2.4, 24)]
    assert samples(mdf, "Speed") == [(0.01, 36), (0.21, 36.5)]
    assert mdf.get("Gear").samples.tolist() == [b"first", b"first", b"second"]
    (event,) = mdf.events
    assert (event.name, event.sync_base, event.sync_factor) == ("gap", 2_400_000_000, 1e-9)
    assert event.comment.startswith("front: ")

    other = mdfreader.Mdf("drive.mf4")
    assert other.get_channel_data("distance_m").tolist() == [0, 1, 2, 3, 4, 24]
    assert other.get_channel_data("Gear").tolist() == ["first", "first", "second"]
    (event,) = mdfreader.mdfinfo4.Info4("drive.mf4")["EV"].values()
    assert event["ev_sync_base_value"] == 2_400_000_000


def as_asammdf_gives(value):
    if isinstance(value, bytes):
        return list(value)
    return value.encode() if isinstance(value, str) else value


def test_every_column_and_event_of_the_sample_drive_arrives():
    canmill("decode", FIXTURES / "rig.log", "--rig", FIXTURES / "rig.toml")
    export(run="decoded/rig")
    run, mdf = output("rig"), opened()
    start = mdf.header.abs_time
    tables = [(source["name"], name) for source in run.summary["sources"] for name in source["tables"]]
    assert group_names(mdf) == [f"{source}.{name}" for source, name in tables]
    for group, (source, name) in enumerate(tables):
        table = run.table(source, name).sort("timestamp", maintain_order=True)
        for column in table.columns[2:]:
            rows = table.select(pl.col("timestamp").cast(pl.Int64), column).drop_nulls().rows()
            expected = [(at, as_asammdf_gives(value)) for at, value in rows]
            found = [(start + round(at * 1e9), value) for at, value in samples(mdf, column, group)]
            assert found == expected, f"{source}.{name}.{column}"
    events = run.events().with_columns(pl.col("timestamp").cast(pl.Int64)).rows()
    assert len(events) > 1
    found = [(start + event.sync_base, event.name, event.comment) for event in mdf.events]
    assert found == [(at, kind, f"{source}: {detail}") for at, source, kind, detail in events]


def test_channels_and_j1939_senders_each_get_a_group():
    dbc = """BO_ 2364540158 EEC1: 8 X
 SG_ Rpm : 0|8@1+ (1,0) [0|0] "rpm" X
BA_DEF_ "ProtocolType" STRING;
BA_ "ProtocolType" "J1939";
"""
    sent = [("00", "can0"), ("21", "can0"), ("00", "can1"), ("00", "can0")]
    with_dbc(dbc, [(n, f"0CF004{sender}#0{n}", channel) for n, (sender, channel) in enumerate(sent)])
    assert export("--signals", "*.Rpm").stderr == ""
    mdf = opened()
    assert group_names(mdf) == ["bus.EEC1.can0.0x00", "bus.EEC1.can0.0x21", "bus.EEC1.can1.0x00"]
    assert [samples(mdf, "Rpm", group) for group in range(3)] == [[(0, 0), (3, 3)], [(1, 1)], [(2, 2)]]
    assert samples(mdf, "source_address", 1) == [(1, 0x21)]


def test_j1939_destinations_each_get_a_group():
    dbc = 'BO_ 2348875518 TSC1: 8 X\n SG_ Rpm : 0|8@1+ (1,0) [0|0] "" X\nBA_ "ProtocolType" "J1939";\n'
    with_dbc(dbc, [(0, "0C000003#01"), (1, "0C000F03#02")])
    export()
    mdf = opened()
    assert group_names(mdf) == ["bus.TSC1.can0.0x03.0x00", "bus.TSC1.can0.0x03.0x0F"]
    assert [samples(mdf, "Rpm", group) for group in range(2)] == [[(0, 1)], [(1, 2)]]


def test_a_clock_that_steps_back_gives_rows_in_time_order_and_a_warning():
    with_dbc(CAR, [(5, "100#0200"), (6, "100#0400"), (1, "100#0600"), (5, "100#0800")])
    assert "bus.Wheel: the log's time steps back" in export().stderr
    assert samples(opened(), "Speed") == [(0, 3), (4, 1), (4, 4), (5, 2)]


def test_nanoseconds_are_kept_for_97_days_and_beyond_that_is_a_warning():
    times = [START * 10**9 + offset for offset in (123, 124, 96 * 86_400 * 10**9 + 1)]
    log = "".join(f"({at // 10**9}.{at % 10**9:09}) can0 100#0200\n" for at in times)
    with_dbc(CAR, log)
    assert export().stderr == ""
    mdf = opened()
    seconds = [divmod(at, 1) for at, _ in samples(mdf, "Speed")]
    assert [mdf.header.abs_time + int(whole) * 10**9 + round(part * 1e9) for whole, part in seconds] == times

    with_dbc(CAR, [(0, "100#0200"), (100 * 86_400, "100#0200")], "--force")
    assert "over 97 days" in export().stderr


def test_a_log_with_no_wall_clock_keeps_its_own_times():
    with_dbc(CAR, "(12.500000) can0 100#0200\n(13.000000) can0 100#0400\n")
    export()
    mdf = opened()
    assert (mdf.header.abs_time, samples(mdf, "Speed")) == (0, [(12.5, 1), (13, 2)])


def decode_with_column(name, column):
    """`DRIVE`, with a column in its table `Wheel` that decoding seldom gives."""
    with_dbc(CAR, DRIVE, "--force")
    table = pq.read_table("decoded/drive/bus/Wheel.parquet")
    columns = dict(zip(table.column_names, table.columns, strict=True))
    pq.write_table(pa.table(columns | {name: column}), "decoded/drive/bus/Wheel.parquet", compression="zstd")


def test_rows_with_no_timestamp_are_left_out_and_a_log_with_none_is_refused():
    with_dbc(CAR, "can0  100   [2]  02 00\n")
    assert "no timestamps" in export(status=1).stderr
    assert not Path("drive.mf4").exists()

    decode_with_column("timestamp", pa.array([START * 10**9, None, (START + 2) * 10**9], pa.timestamp("ns")))
    assert "bus.Wheel: left out 1 row with no timestamp" in export().stderr
    assert samples(opened(), "Speed") == [(0, 5), (2, 15)]


def test_bytes_of_several_lengths_come_with_their_length():
    decode_with_column("Blob", pa.array([b"a", b"bcd", b""]))
    export()
    mdf = opened()
    assert samples(mdf, "Blob.length") == [(0, 1), (1, 3), (2, 0)]
    assert [bytes(value) for _, value in samples(mdf, "Blob")] == [b"a\0\0", b"bcd", b"\0\0\0"]


def test_text_stays_text():
    markup = "<CNcomment><TX>a & b]]></TX>\x01"
    dbc = f'{CAR}CM_ SG_ 256 Speed "{markup}";\nCM_ SG_ 256 Gear "1 < 2 & 速度";\n'
    canmill("decode", write("a&b.log", DRIVE), "--dbc", write("bus.dbc", dbc))
    export(run="decoded/a&b")
    mdf = opened()
    assert mdf.get("Gear").comment == "1 < 2 & 速度"
    (text,) = ElementTree.fromstring(mdf.get_channel_metadata("Speed").comment)
    assert text.text == markup.replace("\x01", "\ufffd")
    assert mdf.header.description == "Signals decoded from a&b.log"


def test_globs_choose_signals_and_one_that_matches_nothing_is_a_mistake():
    with_dbc(CAR, DRIVE)
    export("--signals", "*.Sp??d")
    assert [[channel.name for channel in group.channels] for group in opened().groups] == [
        ["timestamp", "Speed"]
    ]
    assert "try bus.Wheel.Speed" in export("--signals", "speed", status=2).stderr
    assert "name it .mf4" in canmill("export", "decoded/drive", "-o", "drive.csv", status=2).stderr


def test_a_run_with_no_tables_gives_an_empty_file_and_a_warning():
    with_dbc(CAR, [(0, "7FF#00")])
    assert "holds no signals" in export().stderr
    assert opened().groups == []


def test_it_replaces_its_own_file_and_no_other():
    with_dbc(CAR, DRIVE)
    export("--signals", "*.Heat")
    export()
    assert [value for _, value in samples(opened(), "Speed")] == SPEEDS
    ours = Path("drive.mf4").read_bytes()

    write("drive.mf4", ours + b"edited")
    assert "has been changed" in export(status=1).stderr
    Path("drive.mf4").unlink()
    write("drive.mf4", b"UnFinMF the logger's own file")
    assert "--force" in export(status=1).stderr
    assert Path("drive.mf4").read_bytes() == b"UnFinMF the logger's own file"
    export("--force")
    assert Path("drive.mf4").read_bytes() == ours
    assert listing(".") == ["bus.dbc", "decoded", "drive.log", "drive.mf4"]


def test_standard_output_gets_the_same_bytes():
    export(run=V1 / "parquet")
    assert canmill("export", V1 / "parquet", "-o", "-", text=False).stdout == Path("drive.mf4").read_bytes()


def decode_wide(rows):
    """Records of 4 kB, on two channels, whose times run backwards."""
    lines = "".join(f' SG_ S{n} : 0|16@1+ (0.5,{n}) [0|0] "" X\n' for n in range(500))
    frames = [(rows - row, f"100#{row.to_bytes(2, 'little').hex()}", f"can{row % 2}") for row in range(rows)]
    with_dbc(f"BO_ 256 Wide: 2 X\n{lines}", frames)


def test_a_table_too_large_for_memory_is_sorted_through_a_temporary_file():
    rows = 10_000
    decode_wide(rows)
    export()
    mdf = opened()
    for group in range(2):
        expected = [(rows - 1 - row, row / 2 + 499) for row in reversed(range(group, rows, 2))]
        assert samples(mdf, "S499", group) == expected
    assert listing(".") == ["bus.dbc", "decoded", "drive.log", "drive.mf4"]


@linux_only
def test_a_full_disk_and_ctrl_c_leave_nothing():
    decode_wide(20_000)
    before = listing(".")
    assert "drive.mf4: cannot be written" in export(status=1, **capped(FSIZE=1 << 20)).stderr
    assert listing(".") == before

    with subprocess.Popen([BINARY, "export", "decoded/drive", "-o", "drive.mf4"]) as process:
        while process.poll() is None and not Path(".drive.mf4.canmill-keys").exists():
            time.sleep(0.001)
        process.send_signal(signal.SIGINT)
    assert process.returncode == 130
    assert listing(".") == before
