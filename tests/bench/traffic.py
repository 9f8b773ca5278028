"""Makes the benchmark's logs. All of it is seeded."""

import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import can
import cantools
import numpy as np
import polars as pl

START_US = 1_700_000_000 * 10**6


def read(log: Path) -> pl.DataFrame:
    """A log's data frames: `us`, and `rest` for what follows the time in a candump line."""

    def rest(frame: can.Message) -> str:
        number = f"{frame.arbitration_id:08X}" if frame.is_extended_id else f"{frame.arbitration_id:03X}"
        channel = frame.channel if isinstance(frame.channel, str) else f"can{frame.channel or 0}"
        return f"{channel} {number}{'##1' if frame.is_fd else '#'}{frame.data.hex().upper()}"

    frames = (frame for frame in can.LogReader(log) if not (frame.is_remote_frame or frame.is_error_frame))
    return pl.DataFrame([(round(f.timestamp * 1e6), rest(f)) for f in frames], ["us", "rest"], orient="row")


def write(frames: pl.DataFrame, log: Path, times: int = 1) -> None:
    """Writes the frames as candump, so many times in a row."""
    span = int(frames["us"][-1] - frames["us"][0]) + 10_000
    with log.open("wb") as file:
        for turn in range(times):
            us = pl.col("us") + turn * span
            line = pl.format("({}.{}) {}", us // 10**6, (us % 10**6).cast(pl.String).str.zfill(6), "rest")
            frames.select(line).write_csv(file, include_header=False, quote_style="never")


def convert(log: Path, other: Path) -> None:
    with can.Logger(other) as writer:
        for frame in can.LogReader(log):
            writer.on_message_received(frame)


def write_mf4(log: Path, mf4: Path) -> None:
    """Classic frames, with 8 data bytes in a record as loggers write them."""
    from asammdf import MDF, Signal, Source

    frames = list(can.LogReader(log))
    fields = ["BusChannel", "ID", "IDE", "DLC", "DataLength", "DataBytes", "Dir", "EDL", "BRS"]
    types = {"ID": "<u4", "DataBytes": "(8,)u1"}
    records = np.zeros(len(frames), [(f"CAN_DataFrame.{name}", types.get(name, "<u1")) for name in fields])
    records["CAN_DataFrame.BusChannel"] = 1
    records["CAN_DataFrame.ID"] = [frame.arbitration_id for frame in frames]
    records["CAN_DataFrame.IDE"] = [frame.is_extended_id for frame in frames]
    records["CAN_DataFrame.DLC"] = records["CAN_DataFrame.DataLength"] = [len(frame.data) for frame in frames]
    payloads = b"".join(frame.data[:8].ljust(8, b"\0") for frame in frames)
    records["CAN_DataFrame.DataBytes"] = np.frombuffer(payloads, np.uint8).reshape(-1, 8)
    times = np.array([frame.timestamp for frame in frames])
    source = Source("CAN", "CAN", "", Source.SOURCE_BUS, Source.BUS_TYPE_CAN)
    with MDF(version="4.10") as file:
        file.append(Signal(records, times - times[0], name="CAN_DataFrame", source=source))
        file.save(mf4, overwrite=True)


def sensors(dbc: Path, messages: int, signals: int, bits: int, cycles: int) -> pl.DataFrame:
    """Writes a DBC file, and returns its messages at 100 Hz with jitter. Each signal is a noisy wave."""
    length = next(size for size in (2, 8, 24, 64) if 8 * size >= signals * bits)
    text = 'VERSION ""\n\nBS_:\n\nBU_: Unit\n'
    chance, tables = np.random.default_rng(1), []
    for index in range(messages):
        text += f"\nBO_ {0x100 + index} Sensors{index}: {length} Unit\n"
        payload = np.zeros((cycles, 8 * length), np.uint8)
        for i in range(signals):
            text += f' SG_ Value{i} : {i * bits}|{bits}@1+ (0.01,-5) [0|0] "V" Vector__XXX\n'
            wave = np.sin(np.arange(cycles) / chance.uniform(100, 5000)) * 0.4 + 0.5
            raw = (wave * 2**bits + chance.integers(-4, 5, cycles)).astype(np.int64)
            payload[:, i * bits : (i + 1) * bits] = raw[:, None] >> np.arange(bits) & 1
        digits = np.packbits(payload, axis=1, bitorder="little").tobytes().hex().upper()
        head = f"can0 {0x100 + index:03X}{'##1' if length > 8 else '#'}"
        rest = [head + digits[at : at + 2 * length] for at in range(0, len(digits), 2 * length)]
        us = (
            START_US + np.arange(cycles) * 10_000 + index * 9000 // messages + chance.integers(0, 300, cycles)
        )
        tables.append(pl.DataFrame({"us": us, "rest": rest}))
    dbc.write_text(text)
    return pl.concat(tables).sort("us", maintain_order=True)


def every_message(dbc: Path, count: int) -> pl.DataFrame:
    """All messages in turn, through all their multiplexer values. A few bits change from frame to frame."""
    database: Any = cantools.database.load_file(dbc, strict=False)
    chance = random.Random(1)

    def frames(message: Any) -> Iterator[str]:
        choices = [
            (s.multiplexer_signal, value) for s in message.signals for value in s.multiplexer_ids or []
        ]
        pages = list(dict.fromkeys(choices)) or [(None, 0)]
        states = [chance.getrandbits(8 * message.length) for _ in pages]
        number = f"{message.frame_id:08X}" if message.is_extended_frame else f"{message.frame_id:03X}"
        while True:
            for page, (name, value) in enumerate(pages):
                states[page] ^= chance.getrandbits(3) << chance.randrange(8 * message.length - 2)
                bits = states[page]
                if name:
                    selector = message.get_signal_by_name(name)
                    if selector.byte_order != "little_endian":
                        raise ValueError(f"{message.name}: only little-endian multiplexers can be set")
                    bits = bits & ~((2**selector.length - 1) << selector.start) | value << selector.start
                data = bits.to_bytes(message.length, "little").hex().upper()
                yield f"can0 {number}{'##1' if message.length > 8 else '#'}{data}"

    senders = [frames(message) for message in database.messages if message.length]
    rest = [next(senders[i % len(senders)]) for i in range(count)]
    jitter = np.random.default_rng(1).integers(0, 200, count)
    return pl.DataFrame({"us": START_US + np.arange(count) * 300 + jitter, "rest": rest})
