"""The C207 position sensor, with bytes worked out from its manual."""

import pytest
from device_checks import cycles, events, named, present, raised, seconds, sources, spaced, together
from device_traffic import diagnostics
from support import canmill

MODEL = "temposonics-c207"


def packet(identifier, counts):
    """The blocks of these positions, with a filler in an unused last slot."""
    slots = [f"{count:06X}" for count in counts] + ["ABCDEF"]
    blocks = (len(counts) + 1) // 2
    return [f"{identifier}#{i + 1:02X}{blocks:02X}{slots[2 * i]}{slots[2 * i + 1]}" for i in range(blocks)]


def positions(output, source=MODEL):
    return [list(row.values()) for row in present(output.table(source, "positions"))]


def test_every_request_and_reply(tmp_path):
    serial = {"serial_number": 97020235, "serial_number_bcd": 0x97020235}
    dialogue = [
        ("7E5#01 97 02 02 35", "node_request", "read node", serial),
        ("7E4#01 97 02 02 35 07", "node_reply", "read node", serial | {"node": 7}),
        ("7E5#02 97 02 02 35 09", "node_request", "set node", serial | {"node": 9}),
        ("7E4#02 97 02 02 35 09", "node_reply", "set node", serial | {"node": 9}),
        ("7EA#09 01", "request", "read position ID", {}),
        ("7E9#09 01 01 81", "reply", "read position ID", {"position_id": 0x181}),
        ("7EA#09 02 01 81", "request", "set position ID", {"position_id": 0x181}),
        ("7E9#09 02 01 81", "reply", "set position ID", {"position_id": 0x181}),
        ("7EA#09 03", "request", "read status ID", {}),
        ("7E9#09 03 02 81", "reply", "read status ID", {"status_id": 0x281}),
        ("7EA#09 04 02 81", "request", "set status ID", {"status_id": 0x281}),
        ("7E9#09 04 02 81", "reply", "set status ID", {"status_id": 0x281}),
        ("7EA#09 05", "request", "read magnet count", {}),
        ("7E9#09 05 1E", "reply", "read magnet count", {"magnets": 30}),
        ("7EA#09 06 03", "request", "set magnet count", {"magnets": 3}),
        ("7E9#09 06 03", "reply", "set magnet count", {"magnets": 3}),
    ]
    output = named(tmp_path, spaced(*(frame for frame, *_ in dialogue), "7E9#09 77"), MODEL)
    *rows, unlisted = present(output.table(MODEL, "commands"))
    for row, (frame, message, name, values) in zip(rows, dialogue, strict=True):
        head = {"command": int(frame[4:6])} if "node" in message else {"node": 9, "command": int(frame[7:9])}
        assert row == {"message": message, "command_name": name} | head | values
    assert unlisted == {"message": "reply", "node": 9, "command": 0x77}
    assert output.summary["frames"]["short"] == 0
    learned = {"node": 9, "position_id": "0x181", "status_id": "0x281", "magnets_reported": 3}
    assert sources(output)[MODEL]["settings"] == learned


@pytest.mark.parametrize("magnets", [1, 2, 3, 29, 30])
@pytest.mark.parametrize("told_by", ["setting", "reply"])
def test_a_packet_is_one_row_of_its_magnets(tmp_path, magnets, told_by):
    rows = [[0xF00000 + 0x010203 * cycle + 1000 * n for n in range(magnets)] for cycle in range(3)]
    frames = cycles([[f"7E9#01 05 {magnets:02X}"], *(["181#R", *packet("181", row)] for row in rows)])
    device = f"{MODEL},position_id=0x181" + (f",magnets={magnets}" if told_by == "setting" else "")
    output = named(tmp_path, frames[told_by == "setting" :], device)
    table = output.table(MODEL, "positions")
    columns = magnets if told_by == "setting" else 30
    assert table.columns[2:] == [f"position_{n + 1}_counts" for n in range(columns)]
    assert positions(output) == rows
    assert seconds(table) == [0.1005, 0.2005, 0.3005]
    assert (events(output), output.summary["frames"]["short"]) == ([], 0)


def test_the_last_slot_is_kept_until_the_magnets_are_known_to_be_odd(tmp_path):
    frames = cycles([packet("181", [1, 2, 3]), ["7E9#01 06 03"], packet("181", [4, 5, 6])])
    assert positions(named(tmp_path, frames, f"{MODEL},position_id=0x181")) == [
        [1, 2, 3, 0xABCDEF],
        [4, 5, 6],
    ]


def test_byte_order_is_that_of_positions_and_ids_only(tmp_path):
    frames = [
        "7E5#01 97 02 02 35",
        "7E9#01 01 81 01",
        "7E9#01 03 81 02",
        "181#01 01 01 02 03 04 05 06",
        "281#21",
    ]
    output = named(tmp_path, spaced(*frames), f"{MODEL},byte_order=little")
    assert positions(output) == [[0x030201, 0x060504]]
    assert output.table(MODEL, "commands")["serial_number"][0] == 97020235
    assert present(output.table(MODEL, "status")) == [
        {"sensor_fault": True, "eeprom_fault": False, "magnet_state": 2}
    ]


@pytest.mark.parametrize(("resolution", "millimetres"), [("5", 617.285), ("0.5", 61.7285), ("2", 246.914)])
def test_a_resolution_gives_millimetres(tmp_path, resolution, millimetres):
    device = f"{MODEL},position_id=0x181,magnets=1,resolution_um={resolution}"
    table = named(tmp_path, spaced(*packet("181", [123457])), device).table(MODEL, "positions")
    assert present(table) == [{"position_1_mm": millimetres}]


def test_status_bits_and_their_events(tmp_path):
    frames = spaced(*(f"281#{byte}" for byte in ["00", "01", "02", "10", "20", "30", "CC"]))
    output = named(tmp_path, frames, f"{MODEL},status_id=0x281")
    status = output.table(MODEL, "status")
    assert raised(status) == [set(), {"sensor_fault"}, {"eeprom_fault"}, set(), set(), set(), set()]
    assert status["magnet_state"].to_list() == [0, 0, 0, 1, 2, 3, 0]
    faults = ["sensor_fault", "eeprom_fault", *(f"magnet_state: {s}" for s in ["too few", "too many", 3])]
    assert events(output) == [(kind, fault) for fault in faults for kind in ("fault_set", "fault_cleared")]


def test_lost_blocks_leave_nulls_and_never_mix_two_packets(tmp_path):
    lost = {2: [0], 4: [1], 6: [2], 8: [1, 2], 9: [0]}
    rows = [[100 * n + magnet for magnet in range(6)] for n in range(12)]
    bursts = [
        ["181#R", *(None if i in lost.get(n, []) else block for i, block in enumerate(packet("181", row)))]
        for n, row in enumerate(rows)
    ]
    output = named(tmp_path, cycles(bursts, period=0.02), f"{MODEL},position_id=0x181,magnets=6")
    assert output.table(MODEL, "positions").drop("timestamp", "channel").rows() == [
        tuple(None if i // 2 in lost.get(n, []) else count for i, count in enumerate(row))
        for n, row in enumerate(rows)
    ]
    assert [kind for kind, _ in events(output)] == ["incomplete"] * len(lost)


def test_short_and_impossible_blocks(tmp_path):
    frames = spaced("181#01 01 00 00 07 00", "181#10 10 00 00 01 00 00 02", "181#", step=0.1)
    output = named(tmp_path, frames, f"{MODEL},position_id=0x181")
    assert positions(output) == [[7]]
    assert [kind for kind, _ in events(output)] == ["out_of_range"]
    assert (output.summary["frames"]["short"], output.summary["frames"]["decoded"]) == (2, 3)


@pytest.mark.parametrize("devices", [[MODEL], [f"{MODEL},node=1"], []])
def test_a_new_id_is_followed_from_the_reply_on(tmp_path, devices):
    frames = cycles(
        [
            ["7EA#01 01", "7E9#01 01 01 81"],
            packet("181", [1, 2]),
            ["7EA#01 02 01 90"],
            packet("181", [3, 4]),
            ["7E9#01 02 01 90"],
            packet("190", [5, 6]),
            ["181#FF"],
        ]
    )
    output = named(tmp_path, frames, *devices)
    assert positions(output) == [[1, 2], [3, 4], [5, 6]]
    assert events(output, "id_changed") == [("id_changed", "position_id: 0x181 to 0x190")]
    assert output.summary["frames"]["unmatched"] == 1


def test_an_id_that_was_nobodys_becomes_the_sensors(tmp_path):
    stray = packet("190", [9, 9])
    moving = [["7EA#01 02 01 90"], ["7E9#01 02 01 90"]]
    after = [packet("190", [count, count]) for count in (2, 3, 4)]
    frames = cycles([*[stray] * 20, packet("181", [1, 1]), *moving, *after])
    output = named(tmp_path, frames, f"{MODEL},node=1,position_id=0x181")
    assert positions(output) == [[1, 1], [2, 2], [3, 3], [4, 4]]
    assert output.summary["frames"]["unmatched"] == 20


def test_a_new_node_number_is_followed_by_serial_number(tmp_path):
    frames = ["7E4#01 97 02 02 35 01", "7E4#02 97 02 02 35 05", "7E9#01 01 01 11", "7E9#05 01 01 81"]
    output = named(tmp_path, spaced(*frames, *packet("181", [1, 2])), f"{MODEL},node=1")
    assert positions(output) == [[1, 2]]
    assert events(output) == [("id_changed", "node: 1 to 5")]


@pytest.mark.parametrize(
    "devices",
    [
        [f"{MODEL},node=1", f"{MODEL}-2={MODEL},node=2"],
        [f"{MODEL},position_id=0x181", f"{MODEL}-2={MODEL},position_id=0x182"],
        [MODEL],
        [],
    ],
)
def test_two_nodes_share_the_command_ids(tmp_path, devices):
    replies = ["01 01 01 81", "01 03 02 81", "01 05 01", "02 01 01 82", "02 03 02 82", "02 05 04"]
    polled = [*packet("181", [11]), *packet("182", [21, 22, 23, 24]), "281#00", "282#01"]
    output = named(tmp_path, cycles([[f"7E9#{reply}" for reply in replies], polled, polled]), *devices)
    for name, node, counts in [(MODEL, 1, [11]), (f"{MODEL}-2", 2, [21, 22, 23, 24])]:
        assert positions(output, name) == [counts] * 2
        assert output.table(name, "status")["sensor_fault"].to_list() == [node == 2] * 2
        assert output.table(name, "commands")["node"].to_list() == [node] * 3
    assert events(output, "id_changed") == []


@pytest.mark.parametrize("node", [2, 3, 0x21])
@pytest.mark.parametrize("devices", [[MODEL], []])
def test_a_cars_diagnostics_are_not_the_sensors(tmp_path, node, devices):
    own = cycles([[f"7E9#{node:02X} 01 01 81"], *[packet("181", [1, 2])] * 20], start=0.0503)
    output = named(tmp_path, together(own, diagnostics(rounds=3)), *devices)
    assert positions(output) == [[1, 2]] * 20
    assert len(output.table(MODEL, "commands")) == 1
    assert (events(output), output.summary["warnings"]) == ([], [])


def test_padded_replies_are_accepted(tmp_path):
    frames = ["7E4#01 97 02 02 35 01 00 00", "7E9#01 01 01 81 DE AD BE EF", *packet("181", [1, 2])]
    output = named(tmp_path, spaced(*frames), MODEL)
    assert (positions(output), len(output.table(MODEL, "commands"))) == ([[1, 2]], 2)


def test_an_unknown_position_id_is_asked_for(tmp_path):
    (warning,) = named(tmp_path, spaced("7E9#01 05 02", *packet("181", [1, 2])), MODEL).summary["warnings"]
    assert "position_id=" in warning


def test_packets_that_no_reply_names_complete_the_devices_option(tmp_path):
    frames = cycles([["181#R", *packet("181", [1, 2])]] * 9)
    warnings = named(tmp_path, frames, f"own={MODEL}").summary["warnings"]
    (warning,) = (warning for warning in warnings if "perhaps" in warning)
    device = warning.split("change its option to --device ")[1]
    assert positions(named(tmp_path, frames, device), "own") == [[1, 2]] * 9


@pytest.mark.parametrize(
    "setting", ["magnets=0", "magnets=31", "node=256", "resolution_um=0", "byte_order=x"]
)
def test_impossible_settings_are_refused(setting):
    assert setting in canmill("devices", f"{MODEL},{setting}", status=2).stderr
