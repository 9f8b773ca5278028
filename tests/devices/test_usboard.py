"""The USBoard-USS4, with bytes worked out from its manual."""

import pytest
from device_checks import cycles, events, named, present, raised, seconds, spaced

MODEL = "usboard-uss4"
PARAMETERS = bytes(range(200, 254))
# 54 * (200 + 253) / 2 = 12231 = 0x2FC7
SUM = 12231


def blocks(identifier, command, data=PARAMETERS):
    return [f"{identifier}#{command:02X}{n:02X}{data[6 * n : 6 * n + 6].hex()}" for n in range(9)]


def write(command=4, total="C7 2F", data=PARAMETERS):
    """The nine frames of a write, each with its reply."""
    replies = [f"{0x404 + command:X}#{command:02X}{told}0000000000" for told in ["0000"] * 8 + [total]]
    return [frame for pair in zip(blocks("400", command, data), replies, strict=True) for frame in pair]


def sets(output):
    return output.table(MODEL, "parameter_sets").drop("timestamp", "channel").rows()


@pytest.mark.parametrize(
    ("settings", "base", "digits"), [("", 0x400, 3), (",id=0x120", 0x120, 3), (",extended=true", 0x400, 8)]
)
def test_ranges_and_analog_inputs(tmp_path, settings, base, digits):
    payloads = {
        2: "02 00 01 02 03 04 00 00",
        3: "02 01 05 06 07 FF 00 00",
        4: "03 00 5A 64 6E 78 00 00",
        5: "03 01 82 8C 96 A0 00 00",
        7: "07 11 22 33 FF BA FC 00",
    }
    frames = [f"{base + offset:0{digits}X}#{payload}" for offset, payload in payloads.items()]
    output = named(tmp_path, spaced(*frames), MODEL + settings)
    assert present(output.table(MODEL, "ranges")) == [
        {f"range_{n}_cm": 255 if n == 8 else n for n in range(1, 9)},
        {f"range_{n}_cm": 10 * n for n in range(9, 17)},
    ]
    assert seconds(output.table(MODEL, "ranges")) == [0, 0.002]
    analog = {"analog_1": 0xA11, "analog_2": 0xB22, "analog_3": 0xC33, "analog_4": 0xFFF}
    assert present(output.table(MODEL, "analog")) == [analog]
    assert events(output) == []


def test_every_command_has_its_name(tmp_path):
    names = ["CONNECT", "SET_CHANNEL_ACTIVE", "GET_DATA_1TO8", "GET_DATA_9TO16", "WRITE_PARASET"]
    names += ["WRITE_PARASET_TO_EEPROM", "READ_PARASET", "GET_ANALOGIN", None]
    output = named(tmp_path, spaced(*(f"400#{code:02X}00000000000000" for code in range(9))), MODEL)
    assert output.table(MODEL, "commands").select("command", "command_name").rows() == list(enumerate(names))


def test_the_connect_reply_counts_to_seven(tmp_path):
    output = named(tmp_path, spaced("401#00 01 02 03 04 05 06 07", "401#00 01 02 03 04 05 06 09"), MODEL)
    expected = {"message": "connect_reply", "command": 0, "command_name": "CONNECT"}
    assert present(output.table(MODEL, "commands"))[0] == expected | {f"pattern_{n}": n for n in range(1, 8)}
    assert seconds(output.events("out_of_range")) == [0.001]


def test_active_channels(tmp_path):
    masks = ["1F00", *((1 << bit).to_bytes(2, "little").hex() for bit in range(16))]
    output = named(tmp_path, spaced(*(f"400#01{mask}0000000000" for mask in masks)), MODEL)
    active = [range(1, 6), *([n] for n in range(1, 17))]
    assert raised(output.table(MODEL, "commands")) == [{f"sensor_{n}_active" for n in on} for on in active]


def test_parameter_sets_read_and_written(tmp_path):
    frames = ["400#0600000000000000", *blocks("406", 6), *write(4), *write(5), *write(4, "0000", bytes(54))]
    output = named(tmp_path, spaced(*frames), MODEL)
    assert sets(output) == [
        ("read", PARAMETERS, SUM, None, None),
        ("write", PARAMETERS, SUM, SUM, True),
        ("write_eeprom", PARAMETERS, SUM, SUM, True),
        ("write", bytes(54), 0, 0, True),
    ]
    assert seconds(output.table(MODEL, "parameter_sets")) == [0.001, 0.010, 0.028, 0.046]
    assert events(output) == []


def test_a_wrong_sum_is_an_event(tmp_path):
    output = named(tmp_path, spaced(*write(total="C8 2F")), MODEL)
    assert sets(output) == [("write", PARAMETERS, SUM, SUM + 1, False)]
    assert [kind for kind, _ in events(output)] == ["checksum_mismatch"]


@pytest.mark.parametrize(
    ("lost", "expected"),
    [
        (0, ("write", None, None, SUM, None)),
        (16, ("write", None, None, SUM, None)),
        (3, ("write", PARAMETERS, SUM, SUM, True)),
        (17, ("write", PARAMETERS, SUM, None, None)),
    ],
)
def test_a_write_with_a_lost_frame_keeps_its_place_in_the_table(tmp_path, lost, expected):
    frames = [frame for index, frame in enumerate(write()) if index != lost]
    output = named(tmp_path, spaced(*frames, *blocks("406", 6)), MODEL)
    assert sets(output) == [expected, ("read", PARAMETERS, SUM, None, None)]
    assert [kind for kind, _ in events(output)] == ["incomplete"] * (expected[-1] is None)


def test_halves_of_two_reads_are_not_one_set(tmp_path):
    read = blocks("406", 6)
    frames = spaced(*read[:4], "400#0600000000000000", *read[4:], *read[:4]) + spaced(
        *read[4:8], *write(), start=9
    )
    output = named(tmp_path, frames, MODEL)
    assert [row[:2] for row in sets(output)] == [("read", None)] * 4 + [("write", PARAMETERS)]
    assert len(output.events("incomplete")) == 4


def test_halves_of_two_answers_are_not_one_row(tmp_path):
    def answer(n):
        first, second = (f"40{2 + half}#020{half}{n:02X}0000000000" for half in (0, 1))
        return ["400#0200000000000000", None if n in (4, 9) else first, None if n in (3, 7) else second]

    output = named(tmp_path, cycles(map(answer, range(12)), period=0.05), MODEL)
    assert output.table(MODEL, "ranges").select("range_1_cm", "range_5_cm").rows() == [
        (None if n in (4, 9) else n, None if n in (3, 7) else n) for n in range(12)
    ]
    assert [kind for kind, _ in events(output)] == ["incomplete"] * 4


def test_an_analog_input_without_its_high_bits_is_null(tmp_path):
    output = named(tmp_path, spaced("407#07 11 22 33 44 BA"), MODEL)
    assert present(output.table(MODEL, "analog")) == [{"analog_1": 0xA11, "analog_2": 0xB22}]
    assert output.summary["frames"]["short"] == 1
