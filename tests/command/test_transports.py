"""Messages of several frames: which are joined, under which convention, and what becomes of broken ones."""

import json
import random

import pytest
from command_kit import output, signals, with_dbc, write
from support import START, canmill
from transport_kit import (
    J1939,
    NMEA2000,
    bam,
    column,
    fast_packet,
    frame,
    iso_tp,
    j1939_transfer,
    message,
    rows,
    timed,
    warnings,
)

COUNTING = bytes(range(100, 140))
EC1 = 0xFEE3
GNSS = 0x0DF80523
ANSWER = bytes.fromhex("620101") + COUNTING
ISOTP = 'BA_ "TransportProtocolType" BO_ 2024 "ISOTP";\n'


def long_message(id, length=40):
    return message(id, "M", length, "First : 0|8@1+", "Tenth : 72|8@1+")


def uds(start, length=62):
    """Byte 8 of the answer to identifier 0x0101, with the service at byte `start`."""
    signals = [
        f"S M : {8 * start}|8@1+",
        f"D m98M : {8 * start + 15}|16@0+",
        f"V m257 : {8 * start + 64}|8@1+",
    ]
    return (
        message(0x7E8, "M", length, *signals) + "SG_MUL_VAL_ 2024 D S 98-98;\nSG_MUL_VAL_ 2024 V D 257-257;\n"
    )


@pytest.mark.parametrize(
    ("dbc", "frames"),
    [
        (long_message(0x18FEE3FE) + J1939, bam(EC1, COUNTING)),
        (long_message(0x18FEE3FE, 8) + J1939, bam(EC1, COUNTING)),
        (long_message(0x18FEE3FE), bam(EC1, COUNTING)),
        (long_message(0x18FEE3FE, 32), bam(EC1, COUNTING)),
        (long_message(0x0CFEE300), bam(EC1, COUNTING)),
        (long_message(0x18FEE3FE) + J1939, j1939_transfer(16, EC1, COUNTING, 0, 0xF9)),
        (long_message(0x19F805FE) + J1939, fast_packet(GNSS, COUNTING)),
        (long_message(0x19F805FE) + J1939, bam(0x1F805, COUNTING)),
        (long_message(0x19F805FE, 51), fast_packet(GNSS, COUNTING)),
        (long_message(GNSS, 48), fast_packet(GNSS, COUNTING)),
        (long_message(0x19FF10FE) + J1939, fast_packet(0x19FF1023, COUNTING)),
        (long_message(0x18FF10FE) + NMEA2000, fast_packet(0x18FF1023, COUNTING)),
        (long_message(0x7E8) + ISOTP, iso_tp(0x7E8, COUNTING)),
        (
            long_message(0x7E8)
            + 'BA_DEF_ BO_ "TransportProtocolType" ENUM "","ISOTP","NMEATP";\n'
            + 'BA_ "TransportProtocolType" BO_ 2024 1;\n',
            iso_tp(0x7E8, COUNTING),
        ),
    ],
)
def test_a_long_message_is_one_row_with_its_first_frames_time(dbc, frames):
    out = with_dbc(dbc, timed(frames, start=5))
    table = out.table("bus", "M")
    assert table.select("First", "Tenth").rows() == [(100, 109)]
    assert table["timestamp"].dt.epoch("ms").item() == (START + 5) * 1000
    assert out.summary["frames"]["decoded"] == len(frames)
    assert (out.summary["warnings"], out.summary["events"]) == ([], {})


@pytest.mark.parametrize("options", [[], ["--protocol", "isotp"]])
@pytest.mark.parametrize(
    "dbc",
    [
        uds(0) + ISOTP,
        uds(0),
        uds(1),
        uds(1, length=8),
        message(0x7E8, "M", 62, "D M : 15|16@0+", "V m257 : 64|8@1+"),
        message(0x7E8, "M", 62, "D M : 23|16@0+", "V m257 : 72|8@1+"),
        message(0x7E8, "M", 62, "S M : 13|6@0+", "V m34 : 72|8@1+"),
        message(0x7E8, "M", 62, "SD M : 15|24@0+", "V m6422785 : 72|8@1+"),
        message(0x7E8, "M", 62, "Length : 0|8@1+", "V : 72|8@1+"),
    ],
)
def test_iso_tp_with_and_without_a_length_byte(dbc, options):
    out = with_dbc(dbc, timed(iso_tp(0x7E8, ANSWER) * 2), *options)
    assert column(out, "M", "V") == [105, 105]


def test_a_file_that_does_not_show_its_convention_gives_no_rows_until_it_is_stated():
    frames = timed(iso_tp(0x7E8, COUNTING))
    out = with_dbc(long_message(0x7E8), frames)
    assert rows(out) == {}
    assert out.summary["frames"]["unmatched"] == len(frames)
    assert "--protocol isotp" in warnings(out)
    assert column(with_dbc(long_message(0x7E8), frames, "--protocol", "isotp"), "M", "Tenth") == [109]


def test_an_identifier_that_starts_like_a_service_is_none():
    dbc = message(0x7E8, "M", 62, "D M : 15|16@0+", f"V m{0x41A3} : 24|8@1+")
    assert column(with_dbc(dbc, timed(iso_tp(0x7E8, b"\x62\x41\xa3" + COUNTING))), "M", "V") == [100]


@pytest.mark.parametrize(
    "entries",
    [
        ["S M : 8|8@1+", "V m65 : 24|8@1+"],
        ["S M : 11|4@0+", "V m1 : 24|8@1+"],
        ["Pid M : 16|8@1+", "V m13 : 24|8@1+"],
    ],
)
def test_a_file_of_single_frames_is_not_given_fragments(entries):
    dbc = message(0x7E8, "M", 8, *entries)
    # A consecutive frame of this VIN starts with 0x41, as an answer of service 1 does.
    vin = iso_tp(0x7E8, b"\x49\x02\x01WVWA1234567890123")
    frames = [*iso_tp(0x7E8, b"\x41\x0d\x32"), *vin, *iso_tp(0x7E8, b"\x41\x0d\x33")]
    out = with_dbc(dbc, timed(frames))
    assert (column(out, "M", "V"), warnings(out)) == ([0x32, 0x33], "")
    out = with_dbc(dbc, timed(frames + iso_tp(0x7E8, bytes.fromhex("410D340C1F400550"))))
    assert "1 answers of several frames are left out" in warnings(out)


@pytest.mark.parametrize("options", [[], ["--protocol", "isotp"]])
@pytest.mark.parametrize(
    ("id", "length", "entries", "first_byte"),
    [
        (0x2A0, 64, ["Page M : 0|6@1+", "A m1 : 16|8@1+", "B m2 : 16|8@1+"], lambda n: 1 + n % 2),
        (0x720, 8, ["Page M : 0|6@1+", "A m1 : 16|8@1+", "B m2 : 16|8@1+"], lambda n: 1 + n % 2),
        (0x720, 8, ["Page M : 8|6@1+", "A m1 : 16|8@1+"], lambda n: n * 37 % 256),
        (0x120, 32, ["Counter : 0|4@1+"], lambda n: n % 16),
        (0x19F21010, 8, ["Alive : 0|4@1+"], lambda n: n % 16),
    ],
)
def test_ordinary_messages_that_look_a_little_like_fragments(id, length, entries, first_byte, options):
    payloads = [bytes([first_byte(n), 25, 0, n]).ljust(length, b"\0") for n in range(200)]
    dbc = message(id, "M", length, *entries, "N : 24|8@1+")
    out = with_dbc(dbc, timed([frame(id, data) for data in payloads]), *options)
    assert (column(out, "M", "N"), warnings(out)) == (list(range(200)), "")


@pytest.mark.parametrize("id", [0x100, 0x7E8, GNSS])
def test_can_fd_frames_are_never_fragments(id):
    lookalikes = [bytes([first, 70]).ljust(64, b"\x01") for first in (0x10, 0x21, 0x00, 0x01)]
    out = with_dbc(long_message(id, 64) + J1939, timed([frame(id, data) for data in lookalikes]))
    assert column(out, "M", "First") == [0x10, 0x21, 0x00, 0x01]
    assert out.summary["warnings"] == []


@pytest.mark.parametrize("id", [0x100, 0x18FECA00, 0x19FF1000])
def test_ordinary_frames_that_are_shorter_than_their_message_stay_rows(id):
    generator = random.Random(id)
    payloads = [generator.randbytes(8) for _ in range(1500)]
    out = with_dbc(long_message(id, 16) + J1939, timed([frame(id, data) for data in payloads]))
    assert column(out, "M", "First") == [data[0] for data in payloads]


def test_a_pgn_may_come_in_one_frame_or_in_several():
    frames = [frame(0x18FEE300, [1] * 8), *bam(EC1, COUNTING), frame(0x18FEE300, [2] * 8)]
    frames.insert(3, frame(0x18FEE301, [3] * 8))
    out = with_dbc(long_message(0x18FEE3FE) + J1939, timed(frames))
    assert out.table("bus", "M").select("First", "Tenth").rows() == [
        (1, None),
        (100, 109),
        (3, None),
        (2, None),
    ]


def test_a_file_that_describes_the_frames_keeps_getting_them():
    dbc = message(0x19F805FE, "M", 8, "FrameCounter : 0|8@1+") + message(0x1CEBFFFE, "DT", 8, "N : 0|8@1+")
    out = with_dbc(dbc + NMEA2000, timed(fast_packet(GNSS, bytes(20)) + bam(EC1, bytes(9))))
    assert column(out, "M", "FrameCounter") == [0, 1, 2]
    assert column(out, "DT", "N") == [1, 2]


def test_a_short_message_in_fast_packets_is_decoded_from_the_payload_with_a_warning():
    frames = [text for n in range(3) for text in fast_packet(GNSS, bytes([50 + n] * 5), n)]
    out = with_dbc(message(0x19F805FE, "M", 5, "Sid : 0|8@1+") + NMEA2000, timed(frames))
    assert column(out, "M", "Sid") == [50, 51, 52]
    assert "--protocol plain" in warnings(out)


@pytest.mark.parametrize("entries", [["SequenceCounter : 0|8@1+"], ["Instance M : 0|8@1+", "A m0 : 8|8@1+"]])
def test_a_short_message_that_may_mean_frames_or_payload_gives_no_rows(entries):
    dbc = message(0x19F805FE, "M", 8, *entries)
    frames = timed(fast_packet(GNSS, bytes(range(20))))
    out = with_dbc(dbc + NMEA2000, frames)
    assert (rows(out), "--protocol plain" in warnings(out)) == ({}, True)
    # A signal beyond the frame settles it.
    assert column(with_dbc(dbc + ' SG_ Far : 80|8@1+ (1,0) [0|0] "" X\n' + NMEA2000, frames), "M", "Far") == [
        10
    ]


def test_plain_joins_nothing_and_a_rig_can_say_so():
    frames = timed(fast_packet(GNSS, bytes(13)) + fast_packet(GNSS + 1, bytes(13)))
    assert column(with_dbc(long_message(GNSS) + NMEA2000, frames, "--protocol", "plain"), "M", "First") == [
        0,
        1,
    ]
    write("rig.toml", 'format_version = 1\n[[dbc]]\nfile = "bus.dbc"\nprotocol = "plain"\n')
    canmill("decode", "drive.log", "--rig", "rig.toml", "--protocol", "nmea2000", "-o", "rig")
    assert column(output(directory="rig"), "M", "First") == [0, 1]
    write("rig.toml", 'format_version = 1\n[[dbc]]\nfile = "bus.dbc"\nprotocol = "uds"\n')
    assert "line 4: the protocol is" in canmill("decode", "drive.log", "--rig", "rig.toml", status=2).stderr


WHOLE = bam(EC1, COUNTING)
CONNECTION = j1939_transfer(16, EC1, COUNTING, 0, 0xF9)


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        (timed(WHOLE[:2] + WHOLE[3:]), "a frame is missing or out of order after 7 of 40 bytes"),
        (timed(WHOLE[1:]), "its first frame is missing"),
        (timed(WHOLE[:-1]), "it timed out after 35 of 40 bytes"),
        (timed(WHOLE[:3]) + timed(WHOLE[3:], start=0.8), "it timed out"),
        (timed([*WHOLE[:2], WHOLE[2][:-2], *WHOLE[3:]]), "a frame has the wrong length"),
        (timed([*CONNECTION[:3], frame(0x1CEC00F9, bytes.fromhex("FF03FFFFFFE3FE00"))]), "it was aborted"),
        (timed([*CONNECTION[:3], frame(0x1CECF900, bytes.fromhex("FF03FFFFFFE3FE00"))]), "it was aborted"),
    ],
)
def test_a_broken_message_gives_an_event_and_no_row(frames, cause):
    out = with_dbc(long_message(0x18FEE3FE) + J1939, frames + timed(bam(EC1, bytes(40)), start=10))
    assert column(out, "M", "First") == [0]
    assert out.events().select("source", "kind").rows() == [("bus", "incomplete")]
    assert cause in out.events()["detail"].item()


def test_a_lost_packet_may_be_sent_again():
    again = frame(0x1CEC00F9, bytes.fromhex("110102FFFFE3FE00"))
    frames = [*CONNECTION[:2], *CONNECTION[3:], again, CONNECTION[2]]
    out = with_dbc(long_message(0x18FEE3FE) + J1939, timed(frames))
    assert (column(out, "M", "Tenth"), out.summary["events"]) == ([109], {})


def test_clear_to_send_may_be_logged_after_the_first_packet():
    frames = [*CONNECTION[:2], frame(0x1CEC00F9, bytes.fromhex("110601FFFFE3FE00")), *CONNECTION[2:]]
    assert column(with_dbc(long_message(0x18FEE3FE) + J1939, timed(frames)), "M", "Tenth") == [109]


def test_the_end_of_one_answer_is_not_taken_from_the_next():
    """The numbers fit and the time-out is not reached, so only the usual pace shows the loss."""
    polls = [timed(iso_tp(0x7E8, bytes([n] * 20)), start=n / 5, step=0.005) for n in range(20)]
    frames = [each for poll in polls for each in poll]
    del frames[3 * 15 + 1 : 3 * 16 + 1]
    out = with_dbc(long_message(0x7E8, 20) + ISOTP, frames)
    assert out.table("bus", "M").select("First", "Tenth").rows() == [
        (n, n) for n in range(20) if n not in (15, 16)
    ]
    assert "next message was due" in out.events("incomplete")["detail"].item()


@pytest.mark.parametrize(("id", "frames"), [(0x18FEE3FE, WHOLE), (0x7E8, iso_tp(0x7E8, COUNTING))])
def test_a_loss_that_the_logger_notes_ends_the_open_messages(id, frames):
    lines = write("drive.log", timed(frames)).read_text().splitlines(keepends=True)
    lines.insert(2, "DROPCOUNT: dropped 7 CAN frames on 'can0' socket (total drops 7)\n")
    canmill(
        "decode",
        write("drive.log", "".join(lines)),
        "--dbc",
        write("bus.dbc", long_message(id) + J1939 + ISOTP),
    )
    assert rows(output()) == {}
    assert "the logger lost frames" in output().events("incomplete")["detail"].item()


def test_fast_packet_frames_may_overtake_their_neighbours():
    frames = fast_packet(GNSS, COUNTING)
    frames[1], frames[2] = frames[2], frames[1]
    assert column(with_dbc(long_message(0x19F805FE) + J1939, timed(frames, step=0.001)), "M", "Tenth") == [
        109
    ]


@pytest.mark.parametrize(("id", "frames"), [(0x18FEE3FE, WHOLE), (0x7E8, iso_tp(0x7E8, COUNTING))])
def test_a_message_runs_across_joined_parts(id, frames):
    parts = [write("a.log", timed(frames)[:3]), write("b.log", timed(frames)[3:])]
    canmill("decode", *parts, "--join", "--dbc", write("bus.dbc", long_message(id) + J1939 + ISOTP))
    assert column(output("a"), "M", "Tenth") == [109]


def test_a_signal_far_into_a_long_payload():
    payloads = [bytes(n % 251 for n in range(size)) for size in (4095, 3001, 3000, 5)]
    dbc = message(0x7E8, "M", 4095, "Far : 24000|8@1+", "Text : 16|1200@1+") + ISOTP
    out = with_dbc(dbc, timed([text for payload in payloads for text in iso_tp(0x7E8, payload)]))
    assert signals(out.table("bus", "M")) == {
        "Far": [3000 % 251, 3000 % 251, None, None],
        "Text": [payloads[0][2:152]] * 3 + [None],
    }


def test_each_pdu_of_a_container_is_a_row():
    head = ["Header_ID M : 7|24@0+", "Header_DLC : 24|8@1+"]
    dbc = message(0x100, "Box", 64, *head, "A m1 : 32|16@1+", "B m2 : 32|8@1+")
    data = bytes.fromhex("00000102 0A00 00000201 14 00000101 07").ljust(24, b"\0")
    table = with_dbc(dbc, [(0, frame(0x100, data))]).table("bus", "Box")
    assert table.select("A", "B").rows() == [(10, None), (None, 20), (None, None)]


def test_inspect_shows_pgns_and_transports():
    frames = [
        *WHOLE,
        *WHOLE[:-1],
        *fast_packet(GNSS, COUNTING),
        *iso_tp(0x123, ANSWER),
        "100#0102030405060708",
    ]
    log = write("drive.log", timed(frames))
    found = json.loads(canmill("inspect", log, "--json").stdout)
    keys = ["protocol", "id", "pgn", "messages", "incomplete", "max_length"]
    assert [[transport[key] for key in keys] for transport in found["transports"]] == [
        ["J1939 BAM", "0x18FEE300", EC1, 1, 1, 40],
        ["fast packet", "0xDF80523", 129029, 1, 0, 40],
        ["ISO-TP", "0x123", None, 1, 0, 43],
    ]
    assert [id["pgn"] for id in found["ids"]] == [None, None, 129029, 0xEC00, 0xEB00]
    text = canmill("inspect", log).stdout
    assert "| - (PGN 129029) |" in text
    assert "| J1939 BAM " in text
