"""`canmill frames`: every format and filter."""

import io
import time

import can
import polars as pl
import pytest
from command_kit import CAR, write
from support import START, canmill

LOG = f"""({START}.000250) can0 123#1122 R
({START + 1}.000000) can1 00000123#33 T
({START + 2}.500000) can0 1FF#R3 R
({START + 3}.000001) can1 18FEF100##3000102030405060708090A0B T
({START + 4}.000000) can0 20000080#0000000000000000
"""
COLUMNS = {
    "timestamp": pl.Datetime("ns", "UTC"),
    "channel": pl.String,
    "id": pl.UInt32,
    "extended": pl.Boolean,
    "kind": pl.String,
    "fd": pl.Boolean,
    "brs": pl.Boolean,
    "esi": pl.Boolean,
    "direction": pl.String,
    "dlc": pl.UInt8,
    "data": pl.Binary,
}
MICROS = [250, 1_000_000, 2_500_000, 3_000_001, 4_000_000]
ROWS = [
    ("can0", 0x123, False, "data", False, False, False, "rx", 2, b"\x11\x22"),
    ("can1", 0x123, True, "data", False, False, False, "tx", 1, b"\x33"),
    ("can0", 0x1FF, False, "remote", False, False, False, "rx", 3, b""),
    ("can1", 0x18FEF100, True, "data", True, True, True, "tx", 9, bytes(range(12))),
    ("can0", 0x80, False, "error", False, False, False, None, 8, bytes(8)),
]


def read_csv(source):
    table = pl.read_csv(source, schema=COLUMNS | {"data": pl.String})
    return table.with_columns(pl.col("data").fill_null("").str.decode("hex"))


@pytest.mark.parametrize(
    ("name", "read"), [("parquet", pl.read_parquet), ("ARROW", pl.read_ipc), ("csv", read_csv)]
)
def test_tables_to_a_file_and_to_standard_output(name, read):
    assert (
        canmill("frames", write("drive.log", LOG), "-o", f"f.{name}").stdout
        == f"wrote 5 frames to f.{name}\n"
    )
    piped = canmill("frames", "-", "-o", "-", "--format", name.lower(), input=LOG.encode(), text=False)
    for table in [read(f"f.{name}"), read(io.BytesIO(piped.stdout))]:
        assert list(table.schema.items()) == list(COLUMNS.items())
        assert table.drop("timestamp").rows() == ROWS
        assert (table["timestamp"].dt.epoch("us") - START * 10**6).to_list() == MICROS
    # It knows its own file again.
    canmill("frames", "drive.log", "-o", f"f.{name}")


@pytest.fixture(params=["UTC", "Europe/Berlin"])
def zone(request, monkeypatch):
    """The machine's zone, in which python-can reads start times."""
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "UTC" if request.param == "UTC" else "CET-1")
        time.tzset()
        yield request.param
    time.tzset()


@pytest.mark.parametrize("name", ["log", "asc", "blf"])
def test_python_can_reads_back_frame_for_frame(name, zone):
    # Unlike its ASC reader, python-can's BLF reader takes every start time for UTC.
    canmill(
        "frames", write("drive.log", LOG), "-o", f"f.{name}", "--timezone", "UTC" if name == "blf" else zone
    )
    with can.LogReader(f"f.{name}", relative_timestamp=False) as reader:
        *messages, error = reader
    assert error.is_error_frame
    assert [round((m.timestamp - START) * 1e6) for m in [*messages, error]] == MICROS
    for m, row in zip(messages, ROWS[:-1], strict=True):
        assert (
            m.channel if name == "log" else f"can{m.channel}",
            m.arbitration_id,
            m.is_extended_id,
            "remote" if m.is_remote_frame else "data",
            m.is_fd,
            m.bitrate_switch,
            m.error_state_indicator,
            "rx" if m.is_rx else "tx",
            can.util.len2dlc(m.dlc),
            bytes(m.data),
        ) == row


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ("--id 0x123", [0, 1]),
        ("--id 0x123x", [1]),
        ("--id 291s", [0]),
        ("--id 0x0-0x1FF", [0, 1, 2]),
        ("--id 0x100x-0x1FF", [1]),
        ("--id 0x100-0x1FFFFFFF", [0, 1, 2, 3]),
        ("--id 0x1FF,0x18FEF100", [2, 3]),
        ("--channel can1", [1, 3]),
        ("--channel can0 --channel can1 --id 0x123 --from 0.5", [1]),
        ("--from 2023-11-14T22:13:21 --to 2023-11-14T22:13:24", [1, 2, 3]),
        ("--channel can7", []),
    ],
)
def test_filters(options, kept):
    done = canmill("frames", write("drive.log", LOG), "-o", "-", *options.split())
    assert read_csv(done.stdout.encode()).drop("timestamp").rows() == [ROWS[i] for i in kept]
    assert ("nothing matched" in done.stderr) == (not kept)


@pytest.mark.parametrize(
    ("options", "cause"),
    [("-o f.xlsx", "--format"), ("-o f.csv --id 7FA", "0x6F0"), ("-o f.csv --id 2-1", "backwards")],
)
def test_wrong_usage(options, cause):
    assert cause in canmill("frames", write("drive.log", LOG), *options.split(), status=2).stderr


def test_a_dbc_gives_the_id_of_a_name_in_an_asc_log():
    log = write("drive.asc", "base hex\n1.0 1 Engine Rx d 1 3C\n")
    done = canmill("frames", log, "-o", "-", "--dbc", write("car.dbc", CAR), "--strict")
    assert read_csv(done.stdout.encode())["id"].to_list() == [512]
