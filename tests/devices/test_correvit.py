"""The six optical sensors, with bytes worked out from their manual."""

import pytest
from device_checks import cycles, events, named, present, raised, seconds, sources, spaced
from support import decode

# 0x1234 ticks are 18.64 s, 0x0BB8 is 30 m/s, 0xFF85 is -1.23 m/s, 0xFE0C is -5 degrees, 0xABCD is 43,981 mm.
CLOCK = {"sensor_time_raw_s": 18.64, "sensor_time_s": 18.64, "speed_mps": 30.0}
SLIP = {"lateral_speed_mps": -1.23, "angle_deg": -5.0}
DISTANCE = {"distance_raw_mm": 43981, "distance_m": 0.0, "distance_estimated": False}
SERIAL = {"serial_number": 0xC30201}
HEALTHY = {
    **dict.fromkeys(["sensor_ok", "optics_ok", "led_current_ok", "vee_ok", "vdd_ok", "temperature_ok"], True),
    **dict.fromkeys(["standstill", "self_test", "led_current_high", "led_calibration"], False),
    "led_state": 1,
    "led_current_a": 2.0,
}
CYCLES = {
    "correvit-l": (
        {0: "01 02 C3 15 02", 1: "34 12 B8 0B CD AB"},
        SERIAL | {"sensor_type": 21, "status": 2} | CLOCK | DISTANCE,
    ),
    "correvit-s": (
        {0: "01 02 C3 23 03", 1: "34 12 B8 0B 85 FF 0C FE", 2: "CD AB"},
        SERIAL | {"sensor_type": 35, "status": 3} | CLOCK | SLIP | DISTANCE,
    ),
    "correvit-hs-ce": (
        {0: "01 02 C3 03 92", 1: "34 12 B8 0B 85 FF 0C FE", 2: "41 9C 2E FB D2 04 CD AB"},
        SERIAL
        | {"sensor_type": 3, "status": 0x92, "height_mm": 4000.1, "pitch_deg": -1.234, "roll_deg": 1.234}
        | (CLOCK | SLIP | DISTANCE),
    ),
    "correvit-h-ce": (
        {0: "01 02 C3 08 41 9C 01"},
        SERIAL | {"sensor_type": 8, "height_mm": 4000.1, "status": 1},
    ),
    "correvit-lf": ({0: "12 34 0B B8 00 00 00 00", 4: "AB CD EA 05 C8 FF FF FF"}, CLOCK | DISTANCE | HEALTHY),
    "correvit-sf": (
        {0: "12 34 0B B8 FF 85 FE 0C", 1: "AB CD EA 05 C8 99 FF FF"},
        CLOCK | SLIP | DISTANCE | HEALTHY | {"temperature_raw": 0x99},
    ),
}


@pytest.mark.parametrize("model", CYCLES)
def test_a_cycle_is_one_row_wherever_the_sensor_is(tmp_path, model):
    payloads, expected = CYCLES[model]
    standard, extended = (0x7FF, 0x1FFFFFFF) if model == "correvit-h-ce" else (0x7FA, 0x1FFFFFFA)
    places = {
        "default": ("", standard, 3),
        "extended": (",extended=true", extended, 8),
        "moved": (",id=0x6F0", 0x6F0, 3),
        "both": (",id=0x6F0,extended=true", 0x6F0, 8),
    }
    frames = [
        f"{base + offset:0{digits}X}#{payload}"
        for _, base, digits in places.values()
        for offset, payload in payloads.items()
    ]
    output = named(
        tmp_path, spaced(*frames), *(f"{name}={model}{place[0]}" for name, place in places.items())
    )
    for index, name in enumerate(places):
        assert present(output.table(name, "samples")) == [expected]
        assert seconds(output.table(name, "samples")) == [index * len(payloads) / 1000]
    assert (events(output), output.summary["frames"]["short"]) == ([], 0)


@pytest.mark.parametrize("model", CYCLES)
def test_longer_frames_are_accepted(tmp_path, model):
    payloads, expected = CYCLES[model]
    padded = {offset: bytes.fromhex(payload).ljust(12, b"\xa5").hex() for offset, payload in payloads.items()}
    frames = [f"{0x100 + offset:X}##0{payload}" for offset, payload in padded.items()]
    output = named(tmp_path, spaced(*frames), f"{model},id=0x100")
    assert present(output.table(model, "samples")) == [expected]


def test_a_short_frame_gives_what_it_holds(tmp_path):
    output = named(tmp_path, spaced("7FA#01 02 C3 63", "7FB#34 12 B8 0B 85", "7FC#CD AB"), "correvit-s")
    assert present(output.table("correvit-s", "samples")) == [SERIAL | {"sensor_type": 99} | CLOCK | DISTANCE]
    assert output.summary["frames"]["short"] == 2


def test_speed_is_unsigned(tmp_path):
    output = named(tmp_path, spaced("7FA#01 02 C3 15 02", "7FB#FF FF FF FF 00 00"), "correvit-l")
    assert output.table("correvit-l", "samples").select("sensor_time_s", "speed_mps").row(0) == (
        262.14,
        655.35,
    )


@pytest.mark.parametrize(
    ("model", "types"),
    [
        ("correvit-l", {1: "L-CE", 21: "L-200", 23: "LL", 25: "L-400"}),
        ("correvit-s", {2: "S-CE", 22: "SL", 26: "S-400", 27: "ST", 28: "S-200", 35: "SL-R"}),
        ("correvit-hs-ce", {3: "HS-CE"}),
        ("correvit-h-ce", {8: "H-CE"}),
    ],
)
def test_type_numbers_have_their_names(tmp_path, model, types):
    frames = spaced(*(f"100#00 00 00 {number:02X} 00 00 00" for number in [*types, 99]))
    output = decode(tmp_path, frames, "--device", f"{model},id=0x100", "--labels")
    assert output.table(model, "samples")["sensor_type"].to_list() == [*types.values(), "99"]


def test_status_codes_are_decimal_but_for_the_hs_ce(tmp_path):
    codes = [0x90, 0x91, 0x92, 0x93, 0x00, 0x13, 0x23, 0x33, 0x43, 0x53, 0x63, 0x73, 0x13]
    frames = [f"7FA#00 00 00 03 {code:02X}" for code in codes] + [f"100#00 00 00 02 0{n}" for n in range(4)]
    devices = ["--device", "correvit-hs-ce", "--device", "correvit-s,id=0x100"]
    output = decode(tmp_path, spaced(*frames, step=0.1), *devices, "--labels")
    meanings = ["standstill", "standstill", "active", "active", "HS-CE at standstill", "OK"]
    meanings += [f"H-CE {which} {state}" for state in ["at", "not on"] for which in ["1", "2", "1 and 2"]]
    for model, words in [("correvit-hs-ce", [*meanings, "OK"]), ("correvit-s", meanings[:4])]:
        for label, word in zip(output.table(model, "samples")["status"], words, strict=True):
            assert word in label
    assert [kind for kind, _ in events(output, "fault_set", "fault_cleared")] == [
        "fault_set",
        "fault_cleared",
    ] * 3


@pytest.mark.parametrize(("model", "second"), [("correvit-lf", "7FE"), ("correvit-sf", "7FB")])
def test_row_1_of_a_status_table_is_bit_0(tmp_path, model, second):
    flags = ["standstill", "sensor_ok", "self_test", "optics_ok", "led_current_high", "led_current_ok"]
    flags += ["vee_ok", "vdd_ok", "temperature_ok", "led_calibration"]
    words = [(1 << bit).to_bytes(2, "little").hex() for bit in range(12)]
    output = named(tmp_path, spaced(*(f"{second}#0000{word}00FFFFFF" for word in words), step=0.1), model)
    samples = output.table(model, "samples").drop("distance_estimated")
    assert raised(samples) == [*({flag} for flag in flags), set(), set()]
    assert samples["led_state"].to_list() == [0] * 10 + [1, 2]


def test_each_lf_fault_is_set_and_cleared_once(tmp_path):
    faults = {"sensor_ok": "E8 05", "optics_ok": "E2 05", "led_current_ok": "DA 05"}
    faults |= {"vee_ok": "AA 05", "vdd_ok": "6A 05", "temperature_ok": "EA 04"}
    statuses = [status for fault in faults.values() for status in (fault, fault, "EF 0B")]
    frames = cycles([f"7FA#{n * 25:04X}000000000000", f"7FE#0000{s}55FFFFFF"] for n, s in enumerate(statuses))
    expected = [(kind, f"not {flag}") for flag in faults for kind in ("fault_set", "fault_cleared")]
    assert events(named(tmp_path, frames, "correvit-lf")) == expected


@pytest.mark.parametrize("model", ["correvit-lf", "correvit-sf"])
@pytest.mark.parametrize(
    ("settings", "control_id"), [("", "700"), (",extended=true", "10000000"), (",control_id=0x123", "123")]
)
def test_control_frames(tmp_path, model, settings, control_id):
    frames = [f"{control_id}#{code}11223344556677" for code in ["00", "01", "02", "AA", "55"]]
    control = named(tmp_path, spaced(*frames), model + settings).table(model, "control")
    names = ["send data", "start self-test", "end self-test", "reset", None]
    assert control.select("command", "command_name").rows() == list(
        zip([0, 1, 2, 170, 85], names, strict=True)
    )


def s_cycle(number, distance=None):
    """Cycle `number` at 10 m/s and 100 ms. Its number is in each frame: serial number, angle and distance."""
    distance = number * 1000 if distance is None else distance
    fields = [number, number * 25, number, distance % 65536]
    serial, ticks, angle, raw = (value.to_bytes(2, "little").hex() for value in fields)
    return [f"7FA#{serial}001A02", f"7FB#{ticks}E8030000{angle}", f"7FC#{raw}"]


def test_lost_frames_leave_nulls_and_never_mix_two_cycles(tmp_path):
    lost = {3: [0], 6: [1], 9: [2], 12: [1, 2], 13: [0], 16: [2], 17: [0, 1]}
    bursts = [[None if i in lost.get(n, []) else f for i, f in enumerate(s_cycle(n))] for n in range(22)]
    output = named(tmp_path, cycles(bursts), "correvit-s")
    rows = (
        output.table("correvit-s", "samples").select("serial_number", "angle_deg", "distance_raw_mm").rows()
    )
    whole = [(n, n / 100, n * 1000) for n in range(22)]
    assert rows == [
        tuple(None if i in lost.get(n, []) else value for i, value in enumerate(row))
        for n, row in enumerate(whole)
    ]
    assert [round(time, 2) for time in seconds(output.events("incomplete"))] == [n / 10 for n in lost]
    assert output.table("correvit-s", "samples")["distance_m"][-1] == 21.0


@pytest.mark.parametrize(("reading", "distance"), [("cumulative", None), ("delta", 1000)])
def test_both_meanings_of_distance_survive_a_dropout(tmp_path, reading, distance):
    kept = [*range(80), *range(230, 250)]
    frames = cycles(s_cycle(n, distance) if n in kept else [] for n in range(250))
    output = named(tmp_path, frames, "correvit-s")
    samples = output.table("correvit-s", "samples")
    assert samples["distance_m"].to_list() == [float(n) for n in kept]
    assert samples["distance_estimated"].arg_true().to_list() == [80]
    assert [kind for kind, _ in events(output)] == ["gap"]
    assert sources(output)["correvit-s"]["settings"]["distance"] == reading


def test_a_reset_by_control_frame_adds_no_distance(tmp_path):
    def standing(ticks, distance):
        return [f"7FA#{ticks:04X}000000000000", f"7FE#{distance:04X}EB0555FFFFFF"]

    before, after = ([standing(first + 25 * n, mm) for n in range(10)] for first, mm in [(9000, 500), (5, 0)])
    output = named(tmp_path, cycles([*before, ["700#AA00000000000000"], *after]), "correvit-lf")
    assert output.table("correvit-lf", "samples")["distance_m"].to_list() == [0.0] * 20
    assert len(output.events("reset")) == 1


def test_an_h_ce_that_misses_requests_has_a_gap(tmp_path):
    frames = cycles(["7FF#R", None if 10 <= n < 15 else "7FF#01 02 C3 08 41 9C 02"] for n in range(25))
    output = named(tmp_path, frames, "correvit-h-ce")
    assert seconds(output.events("gap")) == [1.5005]
    assert (output.summary["frames"]["remote"], output.summary["frames"]["decoded"]) == (25, 20)
