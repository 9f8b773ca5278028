"""Synthetic buses: their DBC files, and seeded traffic that never repeats."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

# The fields `us`, `id` and `data`.
Frames = NDArray[Any]

START_US = 1_700_000_000 * 10**6
CYCLE_US = 10_000
FRAMES_AT_A_TIME = 500_000


@dataclass(frozen=True)
class Signal:
    """A slow wave over most of its range, in little-endian bits of one 8-byte word."""

    start: int
    bits: int
    # The most that noise adds to the raw value or takes from it.
    noise: int = 0
    # The multiplexer's value, which is in the first byte.
    page: int | None = None
    scale: float = 0.01


@dataclass(frozen=True)
class Message:
    id: int
    # Without any, it has random bytes and is not in the DBC file.
    signals: tuple[Signal, ...] = ()
    # It comes once in so many cycles.
    every: int = 1

    @property
    def pages(self) -> int:
        return len({signal.page for signal in self.signals} - {None})


@dataclass(frozen=True)
class Bus:
    name: str
    messages: tuple[Message, ...]
    length: int = 8
    # Random bytes in place of waves, which are quicker to make.
    is_random: bool = False

    def dbc(self) -> str:
        text = 'VERSION ""\n\nBS_:\n\nBU_: Unit\n'
        for message in (message for message in self.messages if message.signals):
            text += f"\nBO_ {message.id} Message{message.id}: {self.length} Unit\n"
            if message.pages:
                text += ' SG_ Page M : 0|8@1+ (1,0) [0|0] "" Vector__XXX\n'
            for index, signal in enumerate(message.signals):
                role = "" if signal.page is None else f" m{signal.page}"
                place = f"{signal.start}|{signal.bits}@1+"
                text += f' SG_ Value{index}{role} : {place} ({signal.scale},-5) [0|0] "V" Vector__XXX\n'
        return text

    def traffic(self, count: int) -> Iterator[Frames]:
        """So many frames in the order of their times, some at a time."""
        chance = np.random.default_rng(1)
        cycles = round(min(count, FRAMES_AT_A_TIME) / sum(1 / message.every for message in self.messages))
        first = 0
        while count > 0:
            span = np.arange(first, first + cycles)
            frames = np.concatenate([self._sent(index, span, chance) for index in range(len(self.messages))])
            yield frames[np.argsort(frames["us"], kind="stable")][:count]
            count -= len(frames)
            first += cycles

    def _sent(self, index: int, span: NDArray[Any], chance: np.random.Generator) -> Frames:
        message = self.messages[index]
        cycles = span[span % message.every == 0]
        frames = blank(len(cycles), self.length)
        slot = index * 9000 // len(self.messages)
        frames["us"] = START_US + cycles * CYCLE_US + slot + chance.integers(0, 300, len(cycles))
        frames["id"] = message.id
        pages = cycles // message.every % max(1, message.pages)
        if self.is_random or not message.signals:
            frames["data"] = chance.integers(0, 256, frames["data"].shape, np.uint8)
        else:
            words = np.zeros((len(cycles), self.length // 8), "<u8")
            periods = np.random.default_rng(message.id).uniform(100, 5000, len(message.signals))
            for signal, period in zip(message.signals, periods, strict=True):
                rows = slice(None) if signal.page is None else pages == signal.page
                wave = (np.sin(cycles[rows] / period) * 0.4 + 0.5) * 2**signal.bits
                raw = wave + chance.integers(-signal.noise, signal.noise + 1, len(wave))
                words[rows, signal.start // 64] |= raw.astype("<u8") << np.uint64(signal.start % 64)
            frames["data"] = words.view(np.uint8)
        if message.pages:
            frames["data"][:, 0] = pages
        return frames


def blank(count: int, length: int = 8) -> Frames:
    return np.zeros(count, [("us", "<i8"), ("id", "<u4"), ("data", "u1", length)])


def packed(widths: list[int], start: int = 0, page: int | None = None) -> tuple[Signal, ...]:
    """Signals side by side. Those of more than 8 bits are noisy measurements, and the rest are states."""
    starts = accumulate(widths[:-1], initial=start)
    return tuple(
        Signal(at, bits, 4, page) if bits > 8 else Signal(at, bits, 0, page, 1)
        for at, bits in zip(starts, widths, strict=True)
    )


IMU = Bus(
    "imu",
    (
        Message(0x009, packed([1, 10, 10, 10, 11, 11, 11])),
        *(Message(number, packed([1, 28, 29, 6]), every=100) for number in range(1, 9)),
        Message(0x7D0, every=8),
    ),
)
CAR = Bus(
    "car",
    (
        *(Message(0x100 + number, packed([16, 16, 8, 2, 1])) for number in range(8)),
        *(Message(0x200 + number, every=(1, 5, 10, 10)[number % 4]) for number in range(27)),
    ),
)
PAGES = tuple(signal for page in range(8) for signal in packed([1, 2, 4, 8, 8, 12, 16], 8, page))
PLAIN = packed([1, 1, 2, 2, 4, 4, 8, 10, 12, 16])
MULTIPLEXED = Bus("multiplexed", tuple(Message(0x100 + n, PLAIN if n % 5 else PAGES) for n in range(150)))
# The last message is 1% of the frames.
RARE_FD_ID = 0x200
CAN_FD = Bus(
    "fd",
    (*(Message(0x100 + n, packed([16] * 32)) for n in range(20)), Message(RARE_FD_ID, packed([16] * 32), 5)),
    length=64,
)
MANY_MESSAGES = Bus("messages", tuple(Message(n, packed([4] * 16)) for n in range(1000)), is_random=True)
WIDE = Bus(
    "wide",
    (Message(0x100, tuple(signal for page in range(100) for signal in packed([8] * 6, 8, page))),),
    is_random=True,
)


def hour_of_signals(messages: int) -> Bus:
    """50 signals at 100 Hz."""
    each = 50 // messages
    signals = packed([16] * each)
    return Bus(
        f"hour{messages}", tuple(Message(0x100 + n, signals) for n in range(messages)), 24 if each > 4 else 8
    )


COUNTER_DBC = f"""BO_ {0x100} Counter: 8 Unit
 SG_ Count : 0|32@1+ (1,0) [0|0] "" Vector__XXX
VAL_ {0x100} Count 0 "reset";
"""


def counted(count: int, ids: int = 1) -> Iterator[Frames]:
    """Frames that hold their own number, on the ID 0x100 or on so many extended ones in turn."""
    for first in range(0, count, FRAMES_AT_A_TIME):
        numbers = np.arange(first, min(count, first + FRAMES_AT_A_TIME))
        frames = blank(len(numbers))
        frames["us"] = START_US + 100 * numbers
        frames["id"] = 0x100 if ids == 1 else 0x1000_0000 + numbers % ids
        frames["data"] = numbers.astype("<u8")[:, None].view(np.uint8)
        yield frames
