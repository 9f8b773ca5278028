"""Writes frames in the loggers' formats, quickly. All but candump take classic frames with standard IDs."""

import struct
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import mf4_files
import numpy as np
from buses import START_US, Frames
from numpy.typing import NDArray

DIGITS = np.frombuffer(b"0123456789ABCDEF", np.uint8)
HEX_PAIRS = np.array([b"%02X" % byte for byte in range(256)], "S2")
SOCKETCAN = 227

Writer = Callable[[Iterable[Frames], Path], None]


def lines(template: str, frames: Frames, **numbers: NDArray[Any]) -> bytes:
    """A line for each frame. In the template, `i` stands for a hex digit of the ID, `d` for one of the
    data, and the names of `numbers` for their decimal digits."""
    pattern = np.frombuffer(template.encode(), np.uint8)
    text = np.tile(pattern, (len(frames), 1))
    text[:, pattern == ord("d")] = HEX_PAIRS[frames["data"]].view(np.uint8)
    for letter, values in {"i": frames["id"], **numbers}.items():
        for column in np.flatnonzero(pattern == ord(letter))[::-1]:
            values, digit = np.divmod(values, 16 if letter == "i" else 10)
            text[:, column] = DIGITS[digit]
    return text.tobytes()


def writer(header: bytes, encode: Callable[[Frames], bytes]) -> Writer:
    def write(traffic: Iterable[Frames], path: Path) -> None:
        with path.open("wb") as file:
            file.write(header)
            file.writelines(map(encode, traffic))

    return write


def candump(frames: Frames) -> bytes:
    length = frames["data"].shape[1]
    number = "iiiiiiii" if frames["id"].max() > 0x7FF else "iii"
    template = f"(tttttttttt.tttttt) can0 {number}{'##1' if length > 8 else '#'}{'dd' * length}\n"
    return lines(template, frames, t=frames["us"])


def trc(frames: Frames) -> bytes:
    template = f"      1 ttttttttt.ttt DT 1      iiii Rx -  8   {' dd' * 8}\r\n"
    return lines(template, frames, t=frames["us"] - START_US)


def gvret(frames: Frames) -> bytes:
    return lines(f"{'z' * 16},iiiiiiii,false,Rx,0,8,{'dd,' * 8}\n", frames, z=frames["us"])


def crtd(frames: Frames) -> bytes:
    return lines(f"tttttttttt.tttttt 1R11 iii{' dd' * 8}\n", frames, t=frames["us"])


def busmaster(frames: Frames) -> bytes:
    seconds, ticks = np.divmod((frames["us"] - START_US) // 100, 10_000)
    clock = (seconds // 3600 * 100 + seconds // 60 % 60) * 100 + seconds % 60
    return lines(f"tt:tt:tt:tttt Rx 1 0xiii s 8{' dd' * 8}\r\n", frames, t=clock * 10_000 + ticks)


PACKET = [("id", ">u4"), ("length", "<u4"), ("data", "u1", 8)]


def packets(frames: Frames, head: list[Any], tail: list[int]) -> bytes:
    """Each frame as a SocketCAN packet, between these 32-bit words."""
    records = np.zeros(len(frames), [("head", "<u4", (len(head),)), *PACKET, ("tail", "<u4", (len(tail),))])
    for index, word in enumerate(head):
        records["head"][:, index] = word
    records["id"], records["length"], records["data"], records["tail"] = frames["id"], 8, frames["data"], tail
    return records.tobytes()


def pcap(frames: Frames) -> bytes:
    return packets(frames, [*np.divmod(frames["us"], 10**6), 16, 16], [])


def pcapng(frames: Frames) -> bytes:
    return packets(frames, [6, 48, 0, *np.divmod(frames["us"], 2**32), 16, 16], [48])


TRC_HEADER = b";$FILEVERSION=2.1\r\n;$STARTTIME=45244.9259259259\r\n;$COLUMNS=N,O,T,B,I,d,R,L,D\r\n"
GVRET_HEADER = b"Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n"
BUSMASTER_HEADER = (
    b"***BUSMASTER Ver 3.2.2***\r\n***START DATE AND TIME 14:11:2023 22:13:20:0***\r\n"
    b"***HEX***\r\n***ABSOLUTE MODE***\r\n"
)
PCAP_HEADER = struct.pack("<IHH8xII", 0xA1B2C3D4, 2, 4, 65535, SOCKETCAN)
PCAPNG_HEADER = struct.pack(
    "<3IHHqI2IH2xII", 0x0A0D0D0A, 28, 0x1A2B3C4D, 1, 0, -1, 28, 1, 20, SOCKETCAN, 0, 20
)

# By the ending of the file's name.
WRITERS: dict[str, Writer] = {
    ".log": writer(b"", candump),
    ".trc": writer(TRC_HEADER, trc),
    ".csv": writer(GVRET_HEADER, gvret),
    ".crtd": writer(b"", crtd),
    "-busmaster.log": writer(BUSMASTER_HEADER, busmaster),
    ".pcap": writer(PCAP_HEADER, pcap),
    ".pcapng": writer(PCAPNG_HEADER, pcapng),
    "-unsorted.mf4": lambda traffic, path: mf4_files.write_unsorted(traffic, START_US, path),
    "-compressed.mf4": lambda traffic, path: mf4_files.write_compressed(traffic, START_US, path),
}
