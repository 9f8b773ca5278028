"""Several sources on one rig, and the commands that describe logs and models."""

import json

import pytest
from device_checks import cycles, events, named, on, sources, spaced, together
from device_traffic import MODELS, traffic
from support import FIXTURES, candump, canmill, decode


def distances(output, source, channel="can0"):
    return output.table(source, "samples").filter(channel=channel)["distance_m"].to_list()


def test_without_a_channel_each_channel_keeps_its_own_state(tmp_path):
    standing = on("can1", traffic("correvit-s", moving=False, start=0.0002))
    output = named(tmp_path, together(traffic("correvit-s"), standing), "correvit-s")
    assert distances(output, "correvit-s") == [float(n) for n in range(20)]
    assert distances(output, "correvit-s", "can1") == [0.0] * 20
    assert events(output) == []


def test_two_models_have_one_id_on_different_channels(tmp_path):
    frames = together(
        traffic("correvit-s"), on("can1", traffic("correvit-sf", 5)), on("can2", traffic("correvit-s", 1))
    )
    output = named(tmp_path, frames, "front=correvit-s,channel=can0", "rear=correvit-sf,channel=can1")
    assert {name: source["tables"] for name, source in sources(output).items()} == {
        "front": {"samples": 20},
        "rear": {"samples": 5},
    }
    assert output.summary["frames"]["unmatched"] == 3


def test_sensors_share_a_control_frame(tmp_path):
    output = named(tmp_path, spaced("700#0100000000000000"), "a=correvit-lf", "b=correvit-sf,id=0x600")
    assert [output.table(name, "control")["command"].to_list() for name in "ab"] == [[1], [1]]
    assert output.summary["frames"]["decoded"] == 1


def test_a_device_that_moves_onto_another_source_does_not_take_its_id(tmp_path):
    frames = spaced("7E9#01 01 01 20", "120#01 01 00 00 01 00 00 02")
    output = decode(tmp_path, frames, "--device", "temposonics-c207", "--dbc", FIXTURES / "vehicle.dbc")
    assert [list(source["tables"]) for source in sources(output).values()] == [["commands"], ["Chassis"]]
    assert any("0x120" in warning for warning in output.summary["warnings"])


@pytest.mark.parametrize(
    ("first", "second", "identifier"),
    [
        ("--device=one=correvit-s", "--device=two=correvit-lf", "0x7FA"),
        ("--device=one=correvit-s", "--device=two=correvit-l,id=0x7FC,channel=can0", "0x7FC"),
        ("--device=one=correvit-lf", "--device=two=correvit-h-ce,id=0x700", "0x700"),
        ("--device=one=usboard-uss4,id=0x2F8,extended=true", "--device=two=dun-s2-15", "0x300x"),
        ("--device=one=temposonics-c207,node=1", "--device=two=temposonics-c207,node=1", "0x7E5"),
        ("--device=one=electrak-hd-sy2", "--device=two=electrak-hd-sy2", "0x006"),
        ("--device=one=usboard-uss4,id=0x118", f"--dbc={FIXTURES / 'vehicle.dbc'}", "0x120"),
    ],
)
def test_two_sources_on_one_id_are_refused_before_any_work(tmp_path, first, second, identifier):
    done = canmill("decode", FIXTURES / "rig.log", first, second, "-o", tmp_path / "out", status=2)
    assert all(word in done.stderr for word in ["one", "vehicle" if "dbc" in second else "two", identifier])
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("device", "advice"),
    [
        ("correvit-s,id=0x7FE", "data_2"),
        ("correvit-s,id=0x800,extended=false", "0x7FF"),
        ("correvit-s,control_id=1", "it has id, extended"),
        ("dun-s2-15,cyclic_id=0x101", "0x101x"),
        ("electrak-hd-sy2,load=B001", "B017"),
        ("correvit-x", "correvit-s"),
    ],
)
def test_a_wrong_device_is_explained(tmp_path, device, advice):
    assert advice in canmill("dbc", "--device", device, "-o", tmp_path, status=2).stderr


@pytest.fixture
def known_log(tmp_path):
    """Intervals on 0x123 of 9, 10 and 11 ms in turn and one of 500 ms, beside a sensor and some oddities."""
    times = [n / 100 - (n % 3 == 1) / 1000 - (n % 3 == 2) / 1000 + 0.49 * (n > 151) for n in range(302)]
    uneven = [(time, "123#0102" if n else "123#01") for n, time in enumerate(times)]
    odd = spaced("00000123##1" + "00" * 12, "456#R", "20000004#0004000000000000", start=1)
    log = tmp_path / "known.log"
    log.write_text(candump(together(uneven, on("can1", traffic("correvit-l")), on("can1", odd))))
    return log


def test_inspect_as_json(known_log):
    facts = json.loads(canmill("inspect", known_log, "--json").stdout)
    assert facts["log"]["duration_s"] == 3.499
    assert [(c["name"], c["frames"], c["error_frames"]) for c in facts["channels"]] == [
        ("can0", 302, 0),
        ("can1", 43, 1),
    ]
    keys = ["channel", "id", "extended", "fd", "count", "remote", "min_length", "max_length", "period_ms"]
    assert [
        [entry[key] for key in [*keys, "longest_gap_ms", "source", "frame"]] for entry in facts["ids"]
    ] == [
        ["can0", "0x123", False, False, 302, 0, 1, 2, 10.0, 500.0, None, None],
        ["can1", "0x456", False, False, 0, 1, None, None, None, None, None, None],
        ["can1", "0x7FA", False, False, 20, 0, 5, 5, 100.0, 100.0, "correvit-l", "identity"],
        ["can1", "0x7FB", False, False, 20, 0, 6, 6, 100.0, 100.0, "correvit-l", "data_1"],
        ["can1", "0x123", True, True, 1, 0, 12, 12, None, None, None, None],
    ]
    assert facts["ids"][0]["jitter_ms"] == pytest.approx((201 / 300) ** 0.5, rel=1e-4)
    assert facts["ids"][0]["longest_gap_start"] == "2023-11-14T22:13:21.509Z"
    assert facts["ids"][2]["jitter_ms"] == 0


def test_inspect_for_a_person(known_log):
    text = canmill("inspect", known_log).stdout
    rows = [
        [cell.strip() for cell in line.split("|")[1:-1]]
        for line in text.splitlines()
        if line.startswith("| can")
    ]
    assert rows[0] == ["can0", "0x123", "302", "0", "1-2", "86.3", "10.000", "0.819", "500.000", "-"]
    assert rows[1] == ["can1", "0x456", "0", "1", "-", "0.0", "-", "-", "-", "-"]
    assert rows[2][-1] == "correvit-l: identity"
    assert all(fact in text for fact in ["3.499 s", "can1: 43 frames, 1 error frame\n", "L-200"])


def test_inspect_samples_a_long_log_evenly(tmp_path):
    log = tmp_path / "long.log"
    log.write_text(candump(cycles([["123#"]] * 1000, 0.05) + cycles([["123#"]] * 9000, 0.01, start=50)))
    (entry,) = json.loads(canmill("inspect", log, "--json").stdout)["ids"]
    assert (entry["period_ms"], entry["longest_gap_ms"]) == (10, 50)


def test_devices_lists_the_ten_models():
    lines = canmill("devices").stdout.splitlines()[2:]
    assert sorted(line.split()[1] for line in lines) == sorted(MODELS)


def test_devices_shows_the_columns_that_decode_writes(tmp_path):
    device = "temposonics-c207,position_id=0x181,magnets=3,resolution_um=5"
    section = canmill("devices", device).stdout.split("### Table `positions`")[1].split("###")[0]
    shown = [line.split()[1] for line in section.splitlines() if line.startswith("|")][2:]
    table = named(tmp_path, traffic("temposonics-c207"), device).table("temposonics-c207", "positions")
    assert shown == table.columns[2:] == ["position_1_mm", "position_2_mm", "position_3_mm"]
    assert "positions 2-4 big-endian x0.005 if block = 2" in section
