"""The committed drive is the generator's, and decodes to the generator's truth."""

import gzip
import zlib
from itertools import pairwise

import can
import polars as pl
import pytest
import synthetic
from device_checks import sources
from generate import generate
from support import FIXTURES, decode
from synthetic.drive import START

MODELS = {"correvit-s", "correvit-lf", "temposonics-c207", "usboard-uss4", "dun-s2-15", "electrak-hd-sy2"}
START_US = int(START.timestamp()) * 10**6


@pytest.fixture(scope="module")
def truth():
    return synthetic.truth()


def blf_content(path):
    """A BLF file's counts and times, and its inflated containers: another zlib may pack them differently."""
    data = path.read_bytes()
    parts, at = [data[24:144]], 144
    while at < len(data):
        size = int.from_bytes(data[at + 8 : at + 12], "little")
        parts.append(zlib.decompress(data[at + 32 : at + size]))
        at += size + size % 4
    return parts


def test_the_committed_files_are_the_generators(tmp_path):
    generate(tmp_path, synthetic.SECONDS, ["log", "asc", "blf"])
    for name in ["rig.log", "rig.asc", "rig.toml", "vehicle.dbc"]:
        same = (tmp_path / name).read_bytes() == (FIXTURES / name).read_bytes()
        assert same, f"{name} is stale: run `python fixtures/generate.py`"
    assert blf_content(tmp_path / "rig.blf") == blf_content(FIXTURES / "rig.blf")


@pytest.mark.parametrize("extension", ["log", "asc", "blf"])
def test_python_can_reads_the_generators_frames(extension):
    with can.LogReader(FIXTURES / f"rig.{extension}") as reader:
        messages = list(reader)
    frames = list(synthetic.frames())
    for message, frame in zip(messages, frames, strict=True):
        elapsed = round((message.timestamp - messages[0].timestamp) * 1e6)
        read = int(str(message.channel)[-1]), message.arbitration_id, bytes(message.data)
        assert (frames[0].time + elapsed, *read, message.is_extended_id, message.is_remote_frame) == frame


def check_tables(output, truth, channels):
    written = {(name, table) for name, source in sources(output).items() for table in source["tables"]}
    assert written == set(truth)
    for (source, table), expected in truth.items():
        frame = output.table(source, table).with_columns(time=pl.col("timestamp").dt.epoch("us") - START_US)
        frame = frame.with_columns(pl.col("channel").replace_strict(channels, [0, 1]))
        for row, true in zip(frame.drop("timestamp", "^.*_name$").to_dicts(), expected, strict=True):
            ours = {name: row.pop(name) for name in true}
            # A DBC file multiplies by 0.01 where the truth divides by 100.
            assert ours == true or (source == "vehicle" and ours == pytest.approx(true, rel=1e-12))
            assert table in ("commands", "service") or all(value in (None, False) for value in row.values())


@pytest.mark.parametrize(
    ("extension", "channels"), [("log", ["can0", "can1"]), ("asc", ["1", "2"]), ("blf", ["1", "2"])]
)
def test_the_rig_file_gives_the_truth(tmp_path, truth, extension, channels):
    output = decode(tmp_path, FIXTURES / f"rig.{extension}", "--rig", FIXTURES / "rig.toml")
    check_tables(output, truth, channels)
    assert (output.summary["frames"]["unmatched"], output.summary["warnings"]) == (0, [])


def test_no_options_find_the_whole_rig(tmp_path, truth):
    packed = tmp_path / "rig.log.gz"
    packed.write_bytes(gzip.compress((FIXTURES / "rig.log").read_bytes(), 1))
    output = decode(tmp_path, packed)
    assert {name: source["model"] for name, source in sources(output).items()} == {m: m for m in MODELS}
    check_tables(output, {key: rows for key, rows in truth.items() if key[0] != "vehicle"}, ["can0", "can1"])
    assert [entry["id"] for entry in output.summary["unmatched_ids"]] == ["0x120", "0x2A0", "0x3C0"]
    assert output.summary["warnings"] == []
    assert "3 actuators" in sources(output)["electrak-hd-sy2"]["evidence"]
    frames = [frame[1:] for frame in synthetic.frames() if frame.channel == 0]
    assert output.summary["frames"]["duplicate"] == sum(a == b for a, b in pairwise(frames)) > 20
    for source in ["correvit-s", "correvit-lf"]:
        (counter,) = sources(output)[source]["counters"]
        assert (counter["total"], counter["uncertainty"]) == (6570, pytest.approx(65.536, abs=0.002))

    happened = output.events().with_columns(second=(pl.col("timestamp").dt.epoch("us") - START_US) // 10**6)
    assert set(happened.select("second", "source", "kind").rows()) == {
        (0, "dun-s2-15", "reset"),
        *((75, model, "gap") for model in MODELS),
        (230, "correvit-lf", "fault_set"),
        (231, "correvit-lf", "fault_cleared"),
        (245, "electrak-hd-sy2", "fault_set"),
        (247, "electrak-hd-sy2", "fault_cleared"),
    }


@pytest.mark.parametrize("source", ["correvit-s", "correvit-lf"])
def test_the_drive_wraps_both_counters_and_hides_wraps(truth, source):
    samples = pl.DataFrame(truth[source, "samples"])
    assert samples["sensor_time_s"].max() > 262.144 > samples["sensor_time_s"].min()
    assert samples["distance_m"].diff().max() > 2 * 65.536
    # The area under the speed profile.
    assert samples["distance_m"].max() == 300 + 2040 + 240 + 1440 + 360 + 2100 + 90
