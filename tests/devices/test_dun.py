"""The DUN-S2-15 inclinometer, with bytes worked out from its manual."""

import pytest
from device_checks import cycles, events, named, present, raised, seconds, spaced

MODEL = "dun-s2-15"
REQUEST, RESPONSE, CYCLIC, COMMAND, REPLY = "00000100#", "00000101#", "00000201#", "00000300#", "00000301#"
FLAGS = [
    "cyclic_mode",
    "default_parameters",
    "eeprom_error",
    "command_error",
    "sensor_x_error",
    "sensor_y_error",
]
SAMPLE = "30 01 B0 04 64 FB 1F"
BOOT_UP = "FF 00 00 03 00 80 67 00"


def arguments(output):
    return present(output.table(MODEL, "commands").drop("message", "command", "command_name", *FLAGS))


def test_the_manuals_angles_and_temperatures(tmp_path):
    frames = [REQUEST + "00", RESPONSE + "00 00 B0 04 64 FB 1F", CYCLIC + "30 00 64 FB B0 04 F8 55"]
    output = named(tmp_path, spaced(*frames, RESPONSE + "00 00 B0 04 64", "100#00", "201#" + SAMPLE), MODEL)
    samples = output.table(MODEL, "samples").select("command", "angle_x_deg", "angle_y_deg", "temperature_c")
    assert samples.rows() == [(0x00, 12.0, -11.8, 31), (0x30, -11.8, 12.0, -8), (0x00, 12.0, None, None)]
    assert output.table(MODEL, "commands").select("message", "command").rows() == [("request", 0)]
    # Standard 0x100 and 0x201 are someone else's.
    assert (output.summary["frames"]["unmatched"], output.summary["frames"]["short"]) == (2, 1)


def test_status_flags_and_their_events(tmp_path):
    output = named(tmp_path, spaced(*(f"{CYCLIC}30{1 << bit:02X}0000000014" for bit in range(8))), MODEL)
    assert raised(output.table(MODEL, "samples")) == [*({flag} for flag in FLAGS), set(), set()]
    assert events(output) == [(kind, flag) for flag in FLAGS[2:] for kind in ("fault_set", "fault_cleared")]


def test_an_angle_beyond_15_degrees_is_kept_and_reported(tmp_path):
    frames = spaced(*(f"{CYCLIC}3000{x}000014" for x in ["DC05", "DD05", "DE05", "24FA", "23FA"]))
    output = named(tmp_path, frames, MODEL)
    assert output.table(MODEL, "samples")["angle_x_deg"].to_list() == [15.0, 15.01, 15.02, -15.0, -15.01]
    assert seconds(output.events("out_of_range")) == [0.001, 0.004]


def test_every_command_and_its_reply(tmp_path):
    extended, standard = (
        {"can_id": 0x361, "can_id_extended": True},
        {"can_id": 0x7FF, "can_id_extended": False},
    )
    roles = ["request", "response", "cyclic", "command", "reply"]
    dialogue = [
        ("02", "read status", "", {}, "", {}),
        ("03", "set interval in RAM", "E8 03", {"interval_ms": 1000}, "", {}),
        ("04", "set cyclic mode in RAM", "01", {"cyclic_enabled": 1}, "", {}),
        ("11", "read interval", "", {}, "FA 00", {"interval_ms": 250}),
        ("12", "read cyclic mode", "", {}, "00", {"cyclic_enabled": 0}),
        *((f"1{3 + n}", f"read {role} ID", "", {}, "61 03 00 80", extended) for n, role in enumerate(roles)),
        ("18", "read bit rate", "", {}, "06", {"baudrate_code": 6, "baudrate_name": "250 kbit/s"}),
        ("21", "set interval", "FF FF", {"interval_ms": 65535}, "", {}),
        ("22", "set cyclic mode", "00", {"cyclic_enabled": 0}, "", {}),
        *((f"2{3 + n}", f"set {role} ID", "FF 07 00 00", standard, "", {}) for n, role in enumerate(roles)),
        ("28", "set bit rate", "0A", {"baudrate_code": 10}, "", {}),
        (
            "40",
            "restore defaults",
            "52 45 53 54 4F 52 45",
            {f"data_{n}": c for n, c in enumerate(b"RESTORE")},
            "",
            {},
        ),
        ("20", None, "E8 03", {}, "", {}),
    ]
    identity = {"serial_number": 0xF4030201, "firmware_version": 1.03}
    dialogue.append(("05", "read serial number and version", "", {}, "01 02 03 F4 67 00", identity))
    frames = [
        f for code, _, ask, _, tell, _ in dialogue for f in (COMMAND + code + ask, f"{REPLY}{code}02{tell}")
    ]
    output = named(tmp_path, spaced(*frames), MODEL)
    assert arguments(output) == [values for entry in dialogue for values in (entry[3], entry[5])]
    assert output.table(MODEL, "commands").select("message", "command", "command_name", FLAGS[1]).rows() == [
        (message, int(code, 16), name, flag)
        for code, name, *_ in dialogue
        for message, flag in [("command", None), ("reply", True)]
    ]
    assert output.summary["frames"]["short"] == 0


def test_code_61_keeps_its_bytes(tmp_path):
    output = named(tmp_path, spaced(COMMAND + "61 0A 0B 0C 0D", REPLY + "61 00 0B 0C"), MODEL)
    assert arguments(output) == [{f"data_{n}": 10 + n for n in range(4)}, {"data_1": 11, "data_2": 12}]


def test_bit_rates(tmp_path):
    output = named(tmp_path, spaced(*(f"{COMMAND}28 0{code}" for code in range(10))), MODEL)
    rates = [f"{rate} kbit/s" for rate in [10, 20, 50, 62.5, 100, 125, 250, 500, 800]]
    assert output.table(MODEL, "commands")["baudrate_name"].to_list() == [*rates, "1 Mbit/s"]


@pytest.mark.parametrize("identifier", [RESPONSE, CYCLIC, REPLY])
def test_boot_up_on_any_of_its_ids_is_one_reset(tmp_path, identifier):
    output = named(tmp_path, spaced(COMMAND + "01", identifier + BOOT_UP, identifier + BOOT_UP), MODEL)
    assert arguments(output) == [
        {},
        *[{"can_id": 0x300, "can_id_extended": True, "firmware_version": 1.03}] * 2,
    ]
    assert output.table(MODEL, "commands")["command_name"].to_list() == ["reset", "boot-up", "boot-up"]
    assert events(output) == [("reset", "boot-up")]
    assert not (output.folder / MODEL / "samples.parquet").exists()


@pytest.mark.parametrize("devices", [[MODEL], []])
@pytest.mark.parametrize(
    ("argument", "new", "shown"), [("61 03 00 80", "00000361#", "0x361x"), ("61 03 00 00", "361#", "0x361")]
)
def test_a_new_id_takes_effect_at_boot_up(tmp_path, devices, argument, new, shown):
    both = [CYCLIC + SAMPLE, new + SAMPLE]
    frames = [
        *[CYCLIC + SAMPLE] * 2,
        COMMAND + "25" + argument,
        REPLY + "25 00",
        *both,
        *[REPLY + BOOT_UP] * 2,
        *both,
    ]
    output = named(tmp_path, spaced(*frames), *devices)
    assert seconds(output.table(MODEL, "samples")) == [0, 0.001, 0.004, 0.009]
    assert events(output, "id_changed") == [("id_changed", f"cyclic_id: 0x201x to {shown}")]
    assert seconds(output.events("id_changed")) == [0.006]


def test_all_five_ids_change_together_and_are_restored(tmp_path):
    moves = [f for n in range(5) for f in (f"{COMMAND}2{3 + n} 1{n} 00 00 00", f"{REPLY}2{3 + n} 00")]
    moved = ["014#FF 00 13 00 00 00 67 00"] * 2 + ["010#00", "011#00 00 B0 04 64 FB 1F", "012#" + SAMPLE]
    restore = ["013#40 52 45 53 54 4F 52 45", "014#40 00", "013#01", *[REPLY + BOOT_UP] * 2, CYCLIC + SAMPLE]
    output = named(tmp_path, spaced(*moves, COMMAND + "01", *moved, *restore), MODEL)
    assert (len(output.table(MODEL, "samples")), output.summary["frames"]["unmatched"]) == (3, 0)
    defaults = {"request": 0x100, "response": 0x101, "cyclic": 0x201, "command": 0x300, "reply": 0x301}
    places = [(role, f"0x{old:X}x", f"0x01{n}") for n, (role, old) in enumerate(defaults.items())]
    assert [detail for _, detail in events(output, "id_changed")] == [
        *(f"{role}_id: {old} to {new}" for role, old, new in places),
        *(f"{role}_id: {new} to {old}" for role, old, new in places),
    ]


@pytest.mark.parametrize("reply", ["25 08", "25 04", "24 00", None])
def test_a_refused_or_unanswered_id_changes_nothing(tmp_path, reply):
    frames = [
        COMMAND + "25 61 03 00 80",
        reply and REPLY + reply,
        REPLY + BOOT_UP,
        CYCLIC + SAMPLE,
        "00000361#" + SAMPLE,
    ]
    output = named(tmp_path, cycles([frames]), MODEL)
    assert seconds(output.table(MODEL, "samples")) == [0.0015]
    assert events(output, "id_changed") == []


def test_a_reset_command_stands_in_for_lost_boot_up_messages(tmp_path):
    frames = [COMMAND + "25 61 03 00 80", REPLY + "25 00", COMMAND + "01", "00000361#" + SAMPLE]
    assert len(named(tmp_path, spaced(*frames), MODEL).table(MODEL, "samples")) == 1


@pytest.mark.parametrize(
    "setting",
    ["cyclic_id=0x361", "cyclic_id=0x80000361", "cyclic_id=0x361s", "cyclic_id=0x361,extended=false"],
)
def test_ids_are_extended_unless_said_otherwise(tmp_path, setting):
    output = named(tmp_path, spaced("00000361#" + SAMPLE, "361#" + SAMPLE), f"{MODEL}=dun-a1-s2-15,{setting}")
    assert seconds(output.table(MODEL, "samples")) == [0.001 if setting.endswith(("s", "false")) else 0]


def test_a_pause_is_a_gap_unless_it_was_ordered(tmp_path):
    running = [[CYCLIC + SAMPLE]] * 12
    off, on = ([COMMAND + f"04 0{mode}", REPLY + f"04 0{mode}"] for mode in (0, 1))
    frames = cycles([*running, off, *[[]] * 9, on, *running, *[[]] * 5, *running], period=0.25)
    assert seconds(named(tmp_path, frames, MODEL).events("gap")) == [10.0]
