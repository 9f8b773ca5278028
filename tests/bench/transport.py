"""A log that is all ISO-TP, against the usual Python pipeline. Alone: `transport.py CANMILL FOLDER`."""

import random
import sys
from pathlib import Path

import polars as pl
from measuring import Command, once, typical

PEER = Path(__file__).parent / "peers" / "transported.py"
IDS = range(0x7E8, 0x7EC)
FRAMES = 1_000_000
ANSWER_BYTES = 62
SIGNALS = 16
RUNS = 5


def write_dbc(path: Path) -> None:
    signals = "".join(f' SG_ S{n} : {31 + 16 * n}|16@0+ (0.1,0) [0|0] "" X\n' for n in range(SIGNALS))
    messages = "".join(f"BO_ {id} Unit{id:X}: {ANSWER_BYTES} X\n{signals}\n" for id in IDS)
    marks = "".join(f'BA_ "TransportProtocolType" BO_ {id} "ISOTP";\n' for id in IDS)
    definition = 'BA_DEF_ BO_ "TransportProtocolType" STRING;\n'
    path.write_text(f'VERSION ""\nNS_ :\nBS_:\nBU_: X\n{messages}{definition}{marks}')


def answer(noise: random.Random) -> list[bytes]:
    """The frames of one answer, whose values wander in their low bytes."""
    values = b"".join(bytes([n, noise.getrandbits(8)]) for n in range(ANSWER_BYTES // 2))
    payload = (b"\x62\x01\x01" + values)[:ANSWER_BYTES]
    rest = [bytes([0x20 + n]) + payload[at : at + 7] for n, at in enumerate(range(6, ANSWER_BYTES, 7), 1)]
    return [bytes([0x10, ANSWER_BYTES]) + payload[:6], *rest]


def write_log(path: Path) -> None:
    """The units answer at once, so their frames interleave."""
    noise = random.Random(1)
    lines: list[str] = []
    while len(lines) < FRAMES:
        for frames in zip(*(answer(noise) for _ in IDS), strict=True):
            for id, data in zip(IDS, frames, strict=True):
                seconds, micros = divmod(500 * len(lines) + noise.randrange(200), 10**6)
                lines.append(f"({1_700_000_000 + seconds}.{micros:06d}) can0 {id:03X}#{data.hex().upper()}\n")
    path.write_text("".join(lines))


def report(canmill: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    dbc = folder / "units.dbc"
    log = folder / "units.log"
    write_dbc(dbc)
    if not log.exists():
        write_log(log)
    theirs = once([sys.executable, PEER, folder / "theirs", dbc, log], folder / "theirs")
    command: Command = [canmill, "decode", log, "--dbc", dbc, "--quiet", "-o", folder / "ours"]
    ours = typical([once(command, folder / "ours") for _ in range(RUNS)])
    for id in IDS:
        own = pl.read_parquet(folder / "ours" / "units" / "units" / f"Unit{id:X}.parquet")
        peers = pl.read_parquet(folder / "theirs" / f"Unit{id:X}.parquet")
        if not own.drop("timestamp", "channel").equals(peers.drop("timestamp")):
            sys.exit(f"the tables of ID {id:X} differ")
    cells = [f"{cost.seconds:.3f} s, {cost.megabytes:.0f} MB" for cost in (theirs, ours)]
    print("| log | Python | canmill | times faster |\n| --- | --- | --- | --- |")
    print(f"| ISO-TP, {FRAMES:,} frames | {' | '.join(cells)} | {theirs.seconds / ours.seconds:.0f} |")


if __name__ == "__main__":
    report(Path(sys.argv[1]), Path(sys.argv[2]))
