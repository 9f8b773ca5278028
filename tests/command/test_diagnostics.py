"""`--diagnostics`: J1939's fault codes, and transported messages as bytes, with no DBC file."""

import re
from pathlib import Path

from command_kit import output, signals, write
from support import canmill
from transport_kit import bam, column, fast_packet, frame, iso_tp, j1939_transfer, rows, timed, warnings

DM1 = 0xFECA
# The malfunction and amber lamps are on, the red one is off, and nothing is said of the last.
LAMPS = bytes([0b01_00_01_11, 0xFF])


def dtc(spn, fmi, count):
    return bytes([spn & 0xFF, spn >> 8 & 0xFF, spn >> 16 << 5 | fmi, count])


def diagnosed(frames, *options):
    canmill("decode", write("drive.log", timed(frames)), "--diagnostics", *options)
    return output()


def faults(pgn, *codes, source=0):
    payload = LAMPS + b"".join(codes)
    return (
        bam(pgn, payload, source)
        if len(codes) > 1
        else [frame(0x18000000 | pgn << 8 | source, payload + b"\xff\xff")]
    )


OIL = dtc(100, 1, 3)
MAKERS = dtc(520_192, 31, 127)
DRIVE = [
    *faults(DM1, OIL),
    *faults(DM1, dtc(100, 1, 4), MAKERS),
    *faults(DM1, bytes(4), source=3),
    *faults(DM1, MAKERS),
    *faults(DM1 + 1, OIL),
    *faults(DM1, b"\xff" * 4),
]


def test_each_fault_of_each_dm1_and_dm2_is_a_row():
    out = diagnosed(DRIVE)
    table = out.table("diagnostics", "j1939_faults")
    assert table.select("source_address", "active", "spn", "fmi", "occurrences").rows() == [
        (0, True, 100, 1, 3),
        (0, True, 100, 1, 4),
        (0, True, 520_192, 31, None),
        (0, True, 520_192, 31, None),
        (0, False, 100, 1, 3),
    ]
    lamps = table.select("malfunction_lamp", "red_stop_lamp", "amber_warning_lamp", "protect_lamp")
    assert set(lamps.rows()) == {(True, False, True, None)}
    assert out.summary["frames"]["decoded"] == len(DRIVE)
    assert [
        (kind, detail.split(" from")[0]) for kind, detail in out.events().select("kind", "detail").rows()
    ] == [
        ("fault_set", "SPN 100 FMI 1"),
        ("fault_set", "SPN 520192 FMI 31"),
        ("fault_cleared", "SPN 100 FMI 1"),
        ("fault_cleared", "SPN 520192 FMI 31"),
    ]


def test_an_spn_in_an_older_layout_is_not_guessed():
    out = diagnosed(faults(DM1, dtc(100, 1, 0x83)))
    table = out.table("diagnostics", "j1939_faults")
    assert table.select("spn", "fmi", "occurrences", "dtc").rows() == [(None, 1, 3, dtc(100, 1, 0x83))]
    assert "older layouts" in warnings(out)


def test_the_report_lists_each_fault_once():
    diagnosed(DRIVE)
    canmill("report", "decoded/drive", "-o", "page.html")
    page = Path("page.html").read_text(encoding="utf-8")
    body = re.search(r'<section id="faults">.*?<tbody>(.*?)</tbody>', page, re.DOTALL)[1]
    cells = [re.sub("<.*?>", "", row.replace("</td><td", "|<td")) for row in body.splitlines()]
    assert cells == [
        "can0|0|active (DM1)|100|1|far too low|4|0.000|0.020|2|malfunction, amber warning",
        "can0|0|active (DM1)|520192|31|condition exists||0.020|0.100|2|malfunction, amber warning",
        "can0|0|earlier (DM2)|100|1|far too low|3|0.120|0.120|1|malfunction, amber warning",
    ]


def test_messages_as_bytes():
    vin = b"\x49\x02\x01WVWZZZ1JZXW000001"
    frames = [
        *bam(0xFEEC, b"0123456789"),
        *j1939_transfer(16, 0xFEDA, b"version 1.0", 0x21, 0xF9),
        *iso_tp(0x7DF, b"\x09\x02"),
        *iso_tp(0x7BB, vin),
        *iso_tp(0x18DAF110, b"\x7e\x00"),
        *fast_packet(0x0DF80523, bytes(43)),
    ]
    out = diagnosed(frames)
    assert signals(out.table("diagnostics", "messages")) == {
        "protocol": ["j1939", "j1939", "isotp", "isotp", "isotp"],
        "id": [0x18FEEC00, 0x18FEDA21, 0x7DF, 0x7BB, 0x18DAF110],
        "pgn": [0xFEEC, 0xFEDA, None, None, 0xDA00],
        "source_address": [0, 0x21, None, None, 0x10],
        "destination_address": [255, 0xF9, None, None, 0xF1],
        "data": [b"0123456789", b"version 1.0", b"\x09\x02", vin, b"\x7e\x00"],
    }
    assert column(out, "fast_packets", "data", "diagnostics") == [bytes(43)]
    assert out.summary["frames"]["unmatched"] == 0
    canmill("export", "decoded/drive", "-o", "drive.mf4")


def test_other_traffic_on_those_ids_is_no_message():
    canopen = ["705#05", "705#7F", "7E5#0112345678"]
    counted = [frame(0x7A0, [n, 0, 0, 0, 0, 0, 0, 0]) for n in range(256)]
    status = [frame(0x750, [1, 0, 0, 0, 0, 0, 0, 0])] * 3
    out = diagnosed(canopen + counted + status + iso_tp(0x123, bytes(20)))
    assert (rows(out, "diagnostics"), out.summary["events"]) == ({}, {})
