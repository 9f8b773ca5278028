"""The workloads. Their files are made once, and kept below `target/bench`."""

import gzip
import hashlib
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import traffic
from measuring import Command

ROOT = Path(__file__).resolve().parents[2]
WORK = ROOT / "target" / "bench"
CANMILL = ROOT / "target" / "release" / "canmill"
FRAMES = 2_000_000


@dataclass(frozen=True)
class Workload:
    name: str
    # A log, or a folder of logs.
    log: Path
    # What the peer decodes with, and canmill too unless `options` say otherwise.
    databases: list[Path]
    options: Command = field(default_factory=list)

    def ours(self, output: Path, *more: str, log: Path | str | None = None) -> Command:
        sources = self.options or [word for path in self.databases for word in ("--dbc", path)]
        return [CANMILL, "decode", log or self.log, *sources, "-o", output, "--quiet", *more]


def cached(name: str, make: Callable[[Path], object]) -> Path:
    """A file or folder that is made if it is not there, and never left half made."""
    path = WORK / "inputs" / name
    if not path.exists():
        print(f"making {name}", file=sys.stderr)
        scratch = WORK / "making"
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir(parents=True)
        make(scratch / name)
        path.parent.mkdir(exist_ok=True)
        for made in sorted(scratch.iterdir(), key=lambda made: made.name == name):
            made.replace(path.parent / made.name)
    return path


def played(log: Path, times: int | None = None) -> Path:
    """A log played so many times in a row, or often enough for two million frames."""

    def make(path: Path) -> None:
        frames = traffic.read(log)
        traffic.write(frames, path, times or -(-FRAMES // len(frames)))

    tag = hashlib.sha256(f"{log.resolve()} {log.stat().st_size}".encode()).hexdigest()[:6]
    return cached(f"{log.name.split('.')[0]}-{tag}-x{times or 'n'}.log", make)


def zipped(log: Path) -> Path:
    def make(path: Path) -> None:
        with log.open("rb") as plain, gzip.open(path, "wb", compresslevel=1) as packed:
            shutil.copyfileobj(plain, packed)

    return cached(f"{log.name}.gz", make)


def formats(name: str, log: Path, database: Path) -> Iterator[Workload]:
    yield Workload(f"{name}, candump", log, [database])
    for extension in ("asc", "blf"):
        other = cached(f"{log.stem}.{extension}", lambda path: traffic.convert(log, path))
        yield Workload(f"{name}, {extension.upper()}", other, [database])


def sensors(name: str, messages: int, signals: int, bits: int, cycles: int) -> tuple[Path, Path]:
    def make(path: Path) -> None:
        traffic.write(traffic.sensors(path.with_suffix(".dbc"), messages, signals, bits, cycles), path)

    log = cached(f"{name}.log", make)
    return log, log.with_suffix(".dbc")


def rig() -> Iterator[Workload]:
    def make(folder: Path) -> None:
        generate = [
            sys.executable,
            ROOT / "fixtures" / "generate.py",
            "--seconds",
            "20500",
            "--formats",
            "log",
        ]
        subprocess.run([*generate, "--output", folder], check=True)
        subprocess.run(
            [CANMILL, "dbc", "--rig", folder / "rig.toml", "-o", folder], check=True, stdout=sys.stderr
        )

    folder = cached("rig", make)
    log, databases = folder / "rig.log", sorted(folder.glob("*.dbc"))
    yield Workload("C, devices named", log, databases, ["--rig", folder / "rig.toml"])
    yield Workload("C, detection", log, databases, ["--dbc", folder / "vehicle.dbc", "--detect"])


def multiplexed(original: Path) -> Workload:
    def without_long_names(path: Path) -> None:
        # cantools loses a multiplexer whose name has a long form.
        lines = original.read_bytes().splitlines(keepends=True)
        path.write_bytes(b"".join(line for line in lines if not line.startswith(b'BA_ "SystemSignalLong')))

    database = cached(original.name, without_long_names)
    log = cached(
        f"{database.stem}.log", lambda path: traffic.write(traffic.every_message(database, FRAMES), path)
    )
    return Workload("D, multiplexed", log, [database])


def can_fd() -> Workload:
    log, database = sensors("fd", messages=20, signals=32, bits=16, cycles=50_000)
    return Workload("D, CAN FD", log, [database])


def campaign(log: Path, database: Path) -> Workload:
    """A log cut into 1,000 small ones."""

    def make(folder: Path) -> None:
        folder.mkdir()
        lines = log.read_bytes().splitlines(keepends=True)
        size = -(-len(lines) // 1000)
        for part, start in enumerate(range(0, len(lines), size)):
            (folder / f"part-{part}.log").write_bytes(b"".join(lines[start : start + size]))

    return Workload("E, 1,000 logs", cached(f"{log.stem}-parts", make), [database])
