"""Writes MF4 bus logs of any size quickly, from arrays of classic frames with 8 bytes."""

import struct
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from buses import Frames

UNSIGNED, FLOAT, BYTES = 0, 4, 10
PLAIN, VARIABLE_LENGTH, MASTER = 0, 1, 2
# The most that the standard allows in a compressed block.
BLOCK_BYTES = 4 << 20

# A frame's record. `payload` is the 8 bytes, or their offset among the records of another group.
RECORD = np.dtype([("time", "<f8"), ("id", "<u4"), ("length", "u1"), ("flags", "u1"), ("payload", "<u8")])
# Each member's first bit and number of bits. They are those of a CANedge with firmware 01.03.
MEMBERS = {
    "BusChannel": (106, 2),
    "ID": (67, 29),
    "IDE": (64, 1),
    "DLC": (108, 4),
    "DataLength": (97, 7),
    "Dir": (104, 1),
    "EDL": (96, 1),
    "BRS": (105, 1),
}


@dataclass
class Writer:
    file: BinaryIO

    def block(self, kind: str, links: list[int], data: bytes = b"") -> int:
        offset = self.file.tell()
        length = 24 + 8 * len(links) + len(data)
        self.file.write(
            struct.pack(f"<4s4xQQ{len(links)}Q", f"##{kind}".encode(), length, len(links), *links)
        )
        self.file.write(data + bytes(-length % 8))
        return offset

    def text(self, text: str) -> int:
        return self.block("TX", [], text.encode() + bytes(8 - len(text) % 8))

    def channel(self, name: str, types: tuple[int, int], bits: tuple[int, int], **links: int) -> int:
        (kind, data_type), (first, count) = types, bits
        fields = (
            kind,
            kind == MASTER,
            data_type,
            first % 8,
            first // 8,
            count,
            0 if kind == MASTER else 0x400,
        )
        named = {"name": self.text(name), **links}
        order = ["next", "members", "name", "source", "conversion", "data", "unit", "comment"]
        return self.block("CN", [named.get(link, 0) for link in order], struct.pack("<BBBBIII56x", *fields))

    def frame_group(self, record_id: int, count: int, payloads: int, following: int) -> int:
        """`payloads` is the group that holds them, or 0 if they are in the records."""
        form = (VARIABLE_LENGTH if payloads else PLAIN, BYTES)
        member = self.channel("CAN_DataFrame.DataBytes", form, (112, 64), data=payloads)
        for name, bits in MEMBERS.items():
            member = self.channel(f"CAN_DataFrame.{name}", (PLAIN, UNSIGNED), bits, next=member)
        frame = self.channel("CAN_DataFrame", (PLAIN, BYTES), (64, 112), members=member)
        linear = self.block("CC", [0] * 4, struct.pack("<B5xH16xdd", 1, 2, 0, 1e-9))
        time = self.channel("Timestamp", (MASTER, FLOAT), (0, 64), next=frame, conversion=linear)
        name = self.text("CAN")
        source = self.block("SI", [name, name, 0], struct.pack("<BB6x", 2, 2))
        fields = struct.pack("<QQHH4xII", record_id, count, 6, ord("."), RECORD.itemsize, 0)
        return self.block("CG", [following, time, self.text("CAN_DataFrame"), source, 0, 0], fields)

    def header(self, data_group: int, start_us: int) -> None:
        """Writes the first bytes, or writes them anew."""
        self.file.seek(0)
        self.file.write(struct.pack("<8s8s8s4xH34x", b"MDF     ", b"4.11    ", b"bench   ", 411))
        self.block("HD", [data_group, 0, 0, 0, 0, 0], struct.pack("<Q4xB19x", 1000 * start_us, 2))


def records(frames: Frames, start_us: int) -> Frames:
    made = np.zeros(len(frames), RECORD)
    made["time"] = 1000 * (frames["us"] - start_us)
    made["id"] = frames["id"] << 3 | (frames["id"] > 0x7FF)
    made["length"] = 8 << 1
    made["flags"] = 8 << 4 | 1 << 2
    made["payload"] = np.ascontiguousarray(frames["data"]).view("<u8")[:, 0]
    return made


def write_unsorted(turns: Iterable[Frames], start_us: int, path: Path) -> None:
    """As a logger writes: two groups in one stream, one of them half a second late, and each payload
    in a record of its own after its frame's."""
    pair = np.dtype(
        [("group", "u1"), ("frame", RECORD), ("values", "u1"), ("length", "<u4"), ("data", "<u8")]
    )
    with path.open("wb") as file:
        writer = Writer(file)
        writer.header(0, start_us)
        data = writer.block("DT", [])
        counts = [0, 0]
        for frames in turns:
            is_late = frames["id"] == frames["id"].max()
            order = np.argsort(frames["us"] + 500_000 * is_late, kind="stable")
            pairs = np.zeros(len(frames), pair)
            pairs["frame"] = records(frames[order], start_us)
            pairs["data"], pairs["length"] = pairs["frame"]["payload"], 8
            for group in (0, 1):
                own = is_late[order] == group
                pairs["group"][own], pairs["values"][own] = 1 + 2 * group, 2 + 2 * group
                pairs["frame"]["payload"][own] = 12 * (counts[group] + np.arange(own.sum()))
                counts[group] += int(own.sum())
            file.write(pairs.tobytes())
        length = file.tell() - data
        file.write(bytes(-length % 8))
        first = 0
        for group in (1, 0):
            fields = struct.pack("<QQH6xQ", 2 + 2 * group, counts[group], 1, 8 * counts[group])
            values = writer.block("CG", [first, 0, 0, 0, 0, 0], fields)
            first = writer.frame_group(1 + 2 * group, counts[group], values, values)
        writer.header(writer.block("DG", [0, first, data, 0], struct.pack("<B7x", 1)), start_us)
        file.seek(data + 8)
        file.write(struct.pack("<Q", length))


def write_compressed(turns: Iterable[Frames], start_us: int, path: Path) -> None:
    """As a tool saves: one sorted group, in a list of transposed and deflated blocks."""

    def blocks() -> Iterator[Frames]:
        rows = BLOCK_BYTES // RECORD.itemsize
        for frames in turns:
            yield from (records(frames[at : at + rows], start_us) for at in range(0, len(frames), rows))

    with path.open("wb") as file:
        writer = Writer(file)
        writer.header(0, start_us)
        links, offsets = [], [0]
        for block in blocks():
            packed = zlib.compress(block.view("u1").reshape(len(block), -1).T.tobytes(), 1)
            fields = struct.pack("<2sBxIQQ", b"DT", 1, RECORD.itemsize, block.nbytes, len(packed))
            links.append(writer.block("DZ", [], fields + packed))
            offsets.append(offsets[-1] + block.nbytes)
        listed = writer.block("DL", [0, *links], struct.pack(f"<4xI{len(links)}Q", len(links), *offsets[:-1]))
        data = writer.block("HL", [listed], struct.pack("<HB5x", 0, 1))
        group = writer.frame_group(0, offsets[-1] // RECORD.itemsize, 0, 0)
        writer.header(writer.block("DG", [0, group, data, 0], bytes(8)), start_us)
