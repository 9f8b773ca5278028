"""pcap and pcapng captures in the commands. The reader's own tests have the corners of the formats."""

import gzip
import struct

import polars as pl
import pytest
from command_kit import DRIVE, SPEEDS, decode_car, listing, output, speeds, write
from support import START, canmill

SOCKETCAN, ETHERNET = 227, 1


def packets(frames):
    """Microseconds since 1970 and a SocketCAN packet for each of `(seconds, "123#1122")`."""
    for seconds, frame in frames:
        number, data = frame.split("#")
        packet = struct.pack(">IB3x8s", int(number, 16), len(data) // 2, bytes.fromhex(data))
        yield round((START + seconds) * 10**6), packet


def pcap(frames, link_type=SOCKETCAN):
    header = struct.pack("<IHH8xII", 0xA1B2C3D4, 2, 4, 65535, link_type)
    records = (struct.pack("<4I", *divmod(at, 10**6), 16, 16) + packet for at, packet in packets(frames))
    return header + b"".join(records)


def block(kind, body):
    return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)


def pcapng(frames, dropped=0):
    blocks = [
        block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1)),
        block(1, struct.pack("<H6xHH8s", SOCKETCAN, 2, 5, b"CAN 1")),
        *(
            block(6, struct.pack("<5I", 0, *divmod(at, 2**32), 16, 16) + packet)
            for at, packet in packets(frames)
        ),
        block(5, struct.pack("<12xHHQ", 5, 8, dropped)),
    ]
    return b"".join(blocks)


@pytest.mark.parametrize(("capture", "channel"), [(pcap, "can0"), (pcapng, "CAN 1")])
def test_a_capture_is_known_by_its_content_and_its_times_are_utc(capture, channel):
    done = decode_car(write("drive.bin", capture(DRIVE)), "--timezone", "Asia/Tokyo")
    assert (speeds(), done.stderr) == (SPEEDS, "")
    table = output().table("car", "Wheel")
    assert table["timestamp"].cast(pl.Int64).to_list() == [(START + seconds) * 10**9 for seconds in range(3)]
    assert set(table["channel"]) == {channel}
    assert output().summary["log"].items() >= {"format": "pcap", "clock": "absolute"}.items()


@pytest.mark.parametrize("capture", [pcap, pcapng])
def test_it_is_read_from_a_pipe_compressed_and_in_parts(capture):
    decode_car("-", input=capture(DRIVE), text=False)
    assert speeds("stdin") == SPEEDS
    parts = [write("a.pcap.gz", gzip.compress(capture(DRIVE[:2]))), write("b.pcapng", capture(DRIVE[2:]))]
    decode_car("--join", *parts)
    assert speeds("a") == SPEEDS


def test_a_capture_becomes_a_candump_log_that_can_be_read():
    canmill("frames", write("capture.pcapng", pcapng(DRIVE)), "-o", "drive.log")
    decode_car("drive.log")
    assert speeds() == SPEEDS


def test_dropped_packets_are_lost_frames():
    log = write("drive.pcapng", pcapng(DRIVE, dropped=7))
    assert "lost 7 frames" in decode_car(log).stderr
    assert output().events("lost").height == 1
    decode_car(log, "--strict", status=1)


def test_a_cut_capture_keeps_its_whole_packets():
    done = decode_car(write("drive.pcap", pcap(DRIVE)[:-3]))
    assert "byte 120: the file ends inside a record" in done.stderr
    assert (speeds(), output().summary["damaged"]) == (SPEEDS[:2], 1)


def test_a_capture_of_another_network_is_named_as_such_and_passed_over_in_a_folder():
    office = write("card/office.pcap", pcap(DRIVE, ETHERNET))
    assert "a network capture with no CAN frames" in decode_car(office, status=1).stderr
    write("card/drive.pcap", pcap(DRIVE))
    decode_car("card")
    assert (listing("decoded"), speeds()) == (["drive"], SPEEDS)
