"""Real logs of transport protocols give the messages that can-isotp, can-j1939 and nmea2000 give."""

from collections import Counter, defaultdict

import can
import isotp
import j1939
import pytest
from corpus_kit import assert_values, files, load
from nmea2000.decoder import DecoderBase, canboat
from support import CORPUS, decode, needs_corpus

pytestmark = needs_corpus

FOLDER = CORPUS / "transport"
J1939_TRANSPORT = (0xEB, 0xEC)
# The messages of each log, and how many are broken, as the corpus's notes give them. Requests count too.
MESSAGES = {
    "j1939-bam": (16, 0),
    "made-isotp-fd": (6, 0),
    "made-j1939-rts-cts": (6, 0),
    "n2k-gnss": (521, 0),
    "obd-vin": (15_298, 0),
    "uds-ev6-lossy": (None, 14),
    "uds-kona": (270, 30),
    "uds-leaf": (52, 0),
    "truck": (152, 0),
}


def by_can_isotp(frames):
    by_id = defaultdict(list)
    for frame in frames:
        if not frame.is_extended_id and frame.arbitration_id >= 0x700:
            by_id[frame.arbitration_id].append(isotp.CanMessage(frame.arbitration_id, frame.dlc, frame.data))
    messages = {}
    for id, own in by_id.items():
        waiting = iter(own)
        address = isotp.Address(isotp.AddressingMode.Normal_11bits, rxid=id, txid=0)
        settings = {"listen_mode": True, "max_frame_size": 10_000}
        layer = isotp.TransportLayerLogic(
            lambda timeout, waiting=waiting: next(waiting, None),
            lambda _: None,
            address,
            lambda _: None,
            settings,
        )
        for _ in own:
            layer.process()
        messages["isotp", id] = [bytes(payload) for payload in iter(layer.recv, None)]
    return messages


def by_can_j1939(frames):
    """One unit listens in the place of each receiver, and is kept from the other side's answers."""
    messages = defaultdict(list)
    transport = [f for f in frames if f.is_extended_id and f.arbitration_id >> 16 & 0x1FF in J1939_TRANSPORT]
    for receiver in {frame.arbitration_id >> 8 & 0xFF for frame in transport}:
        unit = j1939.ElectronicControlUnit(max_cmdt_packets=255, send_message=lambda *_, **__: None)
        unit.subscribe(lambda _, pgn, source, __, data: messages[pgn, source].append(bytes(data)), receiver)
        for frame in transport:
            is_answer = frame.arbitration_id >> 16 & 0xFF == 0xEC and frame.data[0] in (17, 19)
            if frame.arbitration_id >> 8 & 0xFF == receiver and not is_answer:
                unit.notify(frame.arbitration_id, frame.data, frame.timestamp)
        unit.stop()
    return messages


def by_nmea2000(frames):
    messages = defaultdict(list)
    reassembler = canboat.Reassembler()
    for frame in frames:
        pgn, source, destination, priority = DecoderBase.extract_header(frame.arbitration_id)
        if frame.is_extended_id and (pgn >= 0x1FF00 or DecoderBase.is_fast_pgn(pgn)):
            payload = reassembler.push(pgn, bytes(frame.data), source, destination, priority)
            if payload is not None:
                messages[pgn, source].append(bytes(payload))
    return messages


def by_the_libraries(log):
    frames = list(can.LogReader(log))
    found = by_can_isotp(frames) | by_can_j1939(frames) | (by_nmea2000(frames) if "n2k" in log.name else {})
    return {key: payloads for key, payloads in found.items() if payloads}


@pytest.mark.parametrize("log", files("transport/*.log") + files("drives/truck.log"))
def test_every_message(tmp_path, log):
    out = decode(tmp_path, log, "--diagnostics")
    ours = defaultdict(list)
    for table in {"messages", "fast_packets"} & set(out.summary["sources"][0]["tables"]):
        for row in out.table("diagnostics", table).iter_rows(named=True):
            key = ("isotp", row["id"]) if row["pgn"] is None else (row["pgn"], row["source_address"])
            ours[key].append(row["data"])
    assert ours == by_the_libraries(log)
    whole, broken = MESSAGES[log.stem]
    assert whole in (None, sum(map(len, ours.values())))
    assert out.events("incomplete").height == broken


@pytest.mark.parametrize(
    ("name", "table", "key", "signal", "first"),
    [
        ("j1939-bam", "EC1", (65251, 0), "EngineSpeedAtPoint5", 1566.5),
        ("n2k-gnss", "gnssPositionData", (129029, 0x23), "latitude", 42.66101),
        ("uds-kona", "Battery", ("isotp", 0x7EC), "M_SID_0x220101_StateOfChargeBMS", 50.0),
        ("uds-leaf", "SoC_Temp", ("isotp", 0x7BB), "SoC", 89.2286),
    ],
)
def test_signals_with_no_option(tmp_path, name, table, key, signal, first):
    out = decode(tmp_path, FOLDER / f"{name}.log", "--dbc", FOLDER / f"{name}.dbc")
    ours = out.table(name, table)
    assert ours[signal].drop_nulls()[0] == pytest.approx(first, abs=1e-5)
    assert not any("--protocol" in warning for warning in out.summary["warnings"])

    message = load((FOLDER / f"{name}.dbc").read_text(encoding="cp1252")).get_message_by_name(table)
    payloads = by_the_libraries(FOLDER / f"{name}.log")[key]
    # These files of diagnostic answers count the length byte.
    payloads = [bytes([len(payload)]) + payload if key[0] == "isotp" else payload for payload in payloads]
    assert_values(ours, message, [message.decode(data, False, allow_truncated=True) for data in payloads])


def test_worked_bytes(tmp_path):
    lossy = decode(tmp_path, FOLDER / "uds-ev6-lossy.log", "--diagnostics").table("diagnostics", "messages")
    assert next(data for data in lossy["data"] if data.startswith(b"\x62\x01\x01"))[7] == 167
    assert sum(len(data) > 7 for data in lossy["data"]) == 100
    fd = decode(tmp_path, FOLDER / "made-isotp-fd.log", "--diagnostics").table("diagnostics", "messages")
    assert fd["data"].to_list() == [
        bytes(n % 251 for n in range(size)) for size in (7, 8, 62, 63, 4095, 5000)
    ]


def test_obd_single_frames_are_decoded_as_they_are(tmp_path):
    table = decode(tmp_path, FOLDER / "obd-vin.log", "--dbc", FOLDER / "obd.dbc").table("obd", "OBD_RX")
    answers = [
        f.data for f in can.LogReader(FOLDER / "obd-vin.log") if f.arbitration_id == 0x7E8 and f.data[0] < 8
    ]
    assert table.height == len(answers)
    (speed,) = (name for name in table.columns if name.startswith("S01PID0D"))
    assert table[speed].to_list() == [data[3] if data[1:3] == b"\x41\x0d" else None for data in answers]


def test_a_file_of_fast_packet_frames_gets_each_frame(tmp_path):
    out = decode(tmp_path, FOLDER / "n2k-gnss.log", "--dbc", FOLDER / "canboat.dbc", "--protocol", "nmea2000")
    counters = out.table("canboat", "PGN_129029_gnssPositionData")["fastPacketSequenceCounter"]
    assert [counter % 32 for counter in counters] == list(range(7)) * 60


def test_the_trucks_faults(tmp_path):
    out = decode(tmp_path, CORPUS / "drives" / "truck.log", "--diagnostics")
    faults = out.table("diagnostics", "j1939_faults").select("spn", "fmi", "occurrences")
    assert Counter(faults.rows()) == dict.fromkeys(
        [(980, 9, 126), (3216, 20, 2), (609, 9, 1), (609, 12, 3)], 127
    )
    assert out.summary["events"] == {"fault_set": 4}
