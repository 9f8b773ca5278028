"""Electrak HD actuators, with bytes worked out from their manual."""

import random
import struct

import pytest
from device_checks import cycles, events, named, on, present, raised, seconds, spaced, together

MODEL = "electrak-hd-sy2"
MOTION = ["extending", "retracting", "saturated", "waiting"]
FAULTS = ["parameter_error", "current_overload", "voltage_error", "temperature_error", "backdrive"]
FAULTS += ["message_timeout", "fatal_error", "too_few_units"]


def feedback(position, faults=0):
    return "007#" + struct.pack("<HHHBB", position, 0, 0, 0, faults).hex()


def control(current, speed):
    return "006#" + struct.pack("<HHHxB", 1000, round(current * 10), round(speed * 10), 1).hex()


def test_the_manuals_control_example_follows_its_layout(tmp_path):
    frames = spaced("006#E8 03 41 00 BE 03 00 01", "006#E8 03 41 00 BE 00 FF 02", "006#E8 03 41")
    output = named(tmp_path, frames, MODEL)
    both = {"target_position_mm": 100.0, "current_limit_a": 6.5}
    assert present(output.table(MODEL, "control")) == [
        both | {"target_speed_mmps": 95.8, "enable": True, "override": False},
        both | {"target_speed_mmps": 19.0, "enable": False, "override": True},
        {"target_position_mm": 100.0},
    ]
    assert (events(output), output.summary["frames"]["short"]) == ([], 1)


def test_feedback_values_flags_and_faults(tmp_path):
    flags = [f"{1 << bit:02X}00" for bit in range(4)] + [f"00{1 << bit:02X}" for bit in range(8)] + ["F000"]
    output = named(tmp_path, cycles([f"007#11 27 7D 00 44 02 {flag}"] for flag in flags), MODEL)
    table = output.table(MODEL, "feedback")
    assert set(table.select("position_mm", "current_a", "speed_mmps").rows()) == {(1000.1, 12.5, 58.0)}
    assert raised(table) == [*({flag} for flag in MOTION + FAULTS), set()]
    for kind, first in [("fault_set", 4), ("fault_cleared", 5)]:
        assert output.events(kind)["detail"].to_list() == FAULTS
        assert seconds(output.events(kind)) == [(first + n) / 10 for n in range(8)]


def test_the_manuals_parameter_example_is_kept_as_sent(tmp_path):
    frames = ["00A#01 FF 04 00 B8 A7 F6 E5", "00A#01 01 02 00 F4 01 00 00", "00A#02 F0 01 00 00 00 00 00"]
    service = named(tmp_path, spaced(*frames), MODEL).table(MODEL, "service")
    assert service.select("type", "type_name", "parameter_name", "length", "value", "unit").rows() == [
        (1, "WRITE_REQUEST", "password", 4, 0xE5F6A7B8, None),
        (1, "WRITE_REQUEST", "soft start time", 2, 500, "ms"),
        (2, None, "store parameters", 1, 0, None),
    ]


def test_each_parameter_has_its_name_and_unit(tmp_path):
    rates = {0: "1 Mbit/s", 2: "500 kbit/s", 3: "250 kbit/s", 4: "125 kbit/s", 1: None}
    parameters = [
        ("01 02 00 F4 01 00 00", "soft start time", 500, "ms", None),
        ("02 02 00 7D 00 00 00", "soft stop distance", 12.5, "mm", None),
        *((f"04 01 00 0{code} 00 00 00", "baud rate", code, None, rate) for code, rate in rates.items()),
        ("06 02 00 FA 00 00 00", "timeout", 250, "ms", None),
        ("08 02 00 BE 00 00 00", "speed", 19.0, "mm/s", None),
        ("FF 04 00 B8 A7 F6 E5", "password", 0xE5F6A7B8, None, "unlocks soft start and soft stop"),
        ("FF 04 00 6D 7C 8B 9A", "password", 0x9A8B7C6D, None, "unlocks baud rate and timeout"),
        ("FF 04 00 9A 8D 7C 6B", "password", 0x6B7C8D9A, None, "unlocks speed"),
        ("F0 04 00 01 00 00 00", "store parameters", 1, None, None),
        ("33 04 00 01 02 03 04", None, 0x04030201, None, None),
    ]
    service = named(tmp_path, spaced(*(f"00B#10{p[0]}" for p in parameters)), MODEL).table(MODEL, "service")
    assert service.select("parameter_name", "value", "unit", "value_name").rows() == [
        p[1:] for p in parameters
    ]
    assert service["parameter"].to_list() == [int(p[0][:2], 16) for p in parameters]


def test_message_types_and_error_codes(tmp_path):
    errors = {1: "OBJECT_NOT_FOUND/INCORRECT_PASSWORD", 2: "WRONG_SIZE", 4: "INCORRECT_PERMISSION"}
    errors |= {8: "WRONG_ID", 9: None}
    frames = ["00A#00 08 02 00 00 00 00 00", "00B#10 08 02 00 0A 00 00 00", "00B#11 08 02 00 0A 00 00 00"]
    frames += [f"00B#13 08 02 00 0{code} FF 00 00" for code in errors]
    service = named(tmp_path, spaced(*frames), MODEL).table(MODEL, "service")
    assert service.select("message", "type_name", "value", "error_code", "error_name").rows() == [
        ("request", "READ_REQUEST", None, None, None),
        ("response", "READ_RESPONSE", 1.0, None, None),
        ("response", "WRITE_CONFIRMATION", 1.0, None, None),
        *(("response", "ERROR_RESPONSE", None, 0xFF00 + code, name) for code, name in errors.items()),
    ]
    assert set(service["parameter_name"]) == {"speed"}


@pytest.mark.parametrize(
    ("phases", "jitter"),
    [
        ([0], 4),
        ([0, 1, 2], 0),
        ([0, 1, 2, 3], 4),
        ([0, 33, 66], 4),
        ([0, 50], 4),
        ([0, 80], 2),
        ([0, 40, 97], 1),
    ],
)
def test_a_round_holds_each_actuator_once(tmp_path, phases, jitter):
    chance = random.Random(1)
    frames = [
        ((10 + 100 * n + phase + chance.uniform(-jitter, jitter) * (n > 3)) / 1000, feedback(1000 + 7 * unit))
        for n in range(200)
        for unit, phase in enumerate(phases)
    ]
    output = named(tmp_path, together(frames), MODEL)
    spread = 7 * (len(phases) - 1)
    # The log may begin and end within a round.
    rounds = output.table(MODEL, "system").drop("timestamp", "channel").rows()[1:-1]
    assert set(rounds) == {(len(phases), 100.0, (1000 + spread) / 10, spread / 10)}
    assert events(output) == []


def test_one_actuators_fault_does_not_flicker(tmp_path):
    rounds = [[feedback(1), feedback(2, faults=2 * (3 <= n < 9)), feedback(3)] for n in range(12)]
    rounds[5][1] = None
    output = named(tmp_path, cycles(rounds), MODEL)
    assert events(output) == [
        ("fault_set", "current_overload"),
        ("incomplete", "2 of 3 actuators answered"),
        ("fault_cleared", "current_overload"),
    ]
    assert seconds(output.events()) == [0.3005, 0.5, 0.9]


def test_lost_rounds_are_one_gap(tmp_path):
    frames = cycles([] if 5 <= n < 8 else [feedback(1), feedback(2)] for n in range(12))
    assert seconds(named(tmp_path, frames, MODEL).events()) == [0.8]


@pytest.mark.parametrize(
    ("supply", "load", "current", "slowest", "fastest"),
    [
        ("HD12", "B017", 25, 11, 58),
        ("HD24", "B026", 12.5, 6, 32),
        ("HD48", "B045", 6.5, 4, 19),
        ("MD12", "B068", 25, 3, 14),
        ("24", "B100", 12.5, 2, 9),
        ("hd48", "b160", 6.5, 1, 5),
    ],
)
def test_each_variant_has_its_ranges(tmp_path, supply, load, current, slowest, fastest):
    orders = [(0, slowest), (current, fastest), (current + 0.1, fastest), (0, fastest + 0.1), (0, fastest)]
    frames = spaced(*(control(*order) for order in [*orders, (0, slowest - 0.1)]))
    outside = named(tmp_path, frames, f"{MODEL},supply={supply},load={load}").events("out_of_range")
    assert seconds(outside) == [0.002, 0.003, 0.005]
    assert [detail.split()[0] for detail in outside["detail"]] == [
        "current_limit_a",
        *["target_speed_mmps"] * 2,
    ]


def test_internal_ids_are_the_devices_unless_another_source_claims_them(tmp_path):
    frames = spaced(
        "600#00", feedback(1), "6FF#00", "5FF#00", "700#00", "00000600#00", "650#01 02 C3 08 41 9C 01"
    )
    output = named(tmp_path, frames + on("can1", spaced("601#00", start=1)), MODEL, "correvit-h-ce,id=0x650")
    unmatched = [
        (entry["channel"], int(entry["id"], 16), entry["extended"])
        for entry in output.summary["unmatched_ids"]
    ]
    assert sorted(unmatched) == [
        ("can0", 0x5FF, False),
        ("can0", 0x600, True),
        ("can0", 0x700, False),
        ("can1", 0x601, False),
    ]
    assert (output.summary["frames"]["decoded"], len(output.table("correvit-h-ce", "samples"))) == (4, 1)
