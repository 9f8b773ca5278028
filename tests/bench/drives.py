"""Logs that are written line by line: real drives played many times, and optical sensors."""

import math
import random
import struct
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

import can
import cantools
from buses import START_US

JITTER_US = 50


def line(us: int, rest: str) -> str:
    return f"({us // 10**6}.{us % 10**6:06d}) {rest}\n"


def noisy_bits(message: Any) -> int:
    """The lowest two bits of each signal that looks like a measurement, as a little-endian number."""
    mask = 0
    for signal in message.signals:
        if signal.length <= 8 or signal.is_multiplexer or signal.is_float or message.is_multiplexed():
            continue
        if signal.byte_order == "little_endian":
            mask |= 0b11 << signal.start
        else:
            # These count from the first byte's highest bit.
            last = (signal.start ^ 7) + signal.length - 1
            mask |= 1 << (last ^ 7) | 1 << ((last - 1) ^ 7)
    return mask


def played(log: Path, dbc: Path) -> Iterator[str]:
    """A log's data frames as candump, over and over, with fresh noise in their times and measurements."""
    database: Any = cantools.database.load_file(dbc, strict=False)
    masks = {message.frame_id: noisy_bits(message) for message in database.messages}
    frames = [frame for frame in can.LogReader(log) if not (frame.is_remote_frame or frame.is_error_frame)]
    span = frames[-1].timestamp - frames[0].timestamp + 0.01
    chance = random.Random(1)
    for turn in count():
        for frame in frames:
            length = len(frame.data)
            noise = chance.getrandbits(8 * length) & masks.get(frame.arbitration_id, 0)
            data = (int.from_bytes(frame.data, "little") ^ noise).to_bytes(length, "little")
            number = f"{frame.arbitration_id:0{8 if frame.is_extended_id else 3}X}"
            channel = frame.channel if isinstance(frame.channel, str) else f"can{frame.channel or 0}"
            us = round((frame.timestamp + turn * span) * 1e6) + chance.randrange(JITTER_US)
            yield line(us, f"{channel} {number}{'##1' if frame.is_fd else '#'}{data.hex().upper()}")


def optical_sensors(ids: list[int]) -> Iterator[str]:
    """CORREVIT S sensors on one vehicle, each with its three frames every 4 ms."""
    chance = random.Random(1)
    distance_mm = 0.0
    for cycle in count():
        speed = 20 + 10 * math.sin(cycle / 5000)
        distance_mm += 4 * speed
        start = START_US + 4000 * cycle + chance.randrange(JITTER_US)
        for sensor, first_id in enumerate(ids):
            ticks = (cycle + 77 * sensor) % 2**16
            noise = [chance.randint(-most, most) for most in (3, 20, 50)]
            payloads = [
                bytes([sensor, 2, 3, 26, 2]),
                struct.pack("<HHhh", ticks, round(100 * speed) + noise[0], *noise[1:]),
                struct.pack("<H", int(distance_mm) % 2**16),
            ]
            for offset, payload in enumerate(payloads):
                us = start + 500 * sensor + 120 * offset
                yield line(us, f"can0 {first_id + offset:03X}#{payload.hex().upper()}")
