"""The workloads. Each file is made when it is first needed, and kept below the benchmark's folder."""

import gzip
import hashlib
import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from pathlib import Path

import buses
import drives
import log_files
import pyarrow
from buses import Bus, Frames
from measuring import Command, Cost, once

ROOT = Path(__file__).resolve().parents[2]
WORK = Path(os.environ.get("CANMILL_BENCH", ROOT / "target" / "bench"))
CANMILL = Path(os.environ.get("CANMILL_BINARY", ROOT / "target" / "release" / "canmill"))
OURS, THEIRS = WORK / "ours", WORK / "theirs"
FRAMES = 2_000_000


@dataclass(frozen=True)
class Workload:
    name: str
    # Gives a log, or a folder of logs, with about so many frames.
    make: Callable[[int], Path]
    # What the peers decode with, and canmill too unless `options` say otherwise.
    databases: list[Path]
    options: Command = field(default_factory=list)
    frames: int = FRAMES
    is_piped: bool = False

    @property
    def log(self) -> Path:
        return self.make(self.frames)

    def times(self, factor: float) -> "Workload":
        return replace(self, frames=round(self.frames * factor))

    def command(self, *more: str, binary: Path = CANMILL, output: Path = OURS) -> Command:
        sources = self.options or [word for path in self.databases for word in ("--dbc", path)]
        return [
            binary,
            "decode",
            "-" if self.is_piped else self.log,
            *sources,
            "-o",
            output,
            "--quiet",
            *more,
        ]

    def run(self, *more: str, binary: Path = CANMILL, output: Path = OURS) -> Cost:
        return once(
            self.command(*more, binary=binary, output=output), output, self.log if self.is_piped else None
        )


def cached(name: str, make: Callable[[Path], object]) -> Path:
    """A file or folder that is made if it is not there, and never left half made."""
    path = WORK / "inputs" / name
    if not path.exists():
        print(f"making {name}", file=sys.stderr)
        scratch = WORK / "making" / name
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir(parents=True)
        make(scratch / name)
        path.parent.mkdir(exist_ok=True)
        (scratch / name).replace(path)
        shutil.rmtree(scratch)
    return path


def of_traffic(
    name: str, stem: str, dbc: str, traffic: Callable[[int], Iterable[Frames]], ending: str
) -> Workload:
    def make(frames: int) -> Path:
        return cached(
            f"{stem}-{frames}{ending}", lambda path: log_files.WRITERS[ending](traffic(frames), path)
        )

    return Workload(name, make, [cached(f"{stem}.dbc", lambda path: path.write_text(dbc))])


def of_bus(name: str, bus: Bus, ending: str = ".log") -> Workload:
    return of_traffic(name, bus.name, bus.dbc(), bus.traffic, ending)


def of_lines(stem: str, lines: Callable[[], Iterator[str]]) -> Callable[[int], Path]:
    def make(frames: int) -> Path:
        return cached(f"{stem}-{frames}.log", lambda path: path.write_text("".join(islice(lines(), frames))))

    return make


def of_drive(name: str, log: Path, dbc: Path) -> Workload:
    tag = hashlib.sha256(f"{log.resolve()} {log.stat().st_size}".encode()).hexdigest()[:6]
    return Workload(name, of_lines(f"{log.name.split('.')[0]}-{tag}", lambda: drives.played(log, dbc)), [dbc])


def derived(load: Workload, name: str, ending: str, convert: Callable[[Path, Path], object]) -> Workload:
    def make(frames: int) -> Path:
        log = load.make(frames)
        return cached(log.stem + ending, lambda path: convert(log, path))

    return replace(load, name=name, make=make)


def convert(log: Path, other: Path) -> None:
    once([CANMILL, "frames", log, "-o", other])


def pack(log: Path, packed: Path) -> None:
    start = partial(gzip.open, mode="wb", compresslevel=1)
    if packed.suffix == ".zst":
        start = partial(pyarrow.CompressedOutputStream, compression="zstd")
    with log.open("rb") as plain, start(packed) as out:
        shutil.copyfileobj(plain, out)


def cut(log: Path, folder: Path) -> None:
    folder.mkdir()
    lines = log.read_bytes().splitlines(keepends=True)
    size = FRAMES // 1000
    for start in range(0, len(lines), size):
        (folder / f"part-{start // size}.log").write_bytes(b"".join(lines[start : start + size]))


def in_three_formats(load: Workload) -> list[Workload]:
    return [
        replace(load, name=f"{load.name}, candump"),
        derived(load, f"{load.name}, ASC", ".asc", convert),
        derived(load, f"{load.name}, BLF", ".blf", convert),
    ]


def streamed(load: Workload) -> list[Workload]:
    return [
        replace(load, name=f"{load.name}, from a pipe", is_piped=True),
        derived(load, f"{load.name}, gzip", ".log.gz", pack),
    ]


def in_other_formats() -> list[Workload]:
    """Workload A in the formats that are newer than the first release."""
    endings = {
        "MF4, unsorted": "-unsorted.mf4",
        "MF4, compressed": "-compressed.mf4",
        "TRC": ".trc",
        "GVRET CSV": ".csv",
        "CRTD": ".crtd",
        "BUSMASTER": "-busmaster.log",
        "pcap": ".pcap",
        "pcapng": ".pcapng",
    }
    return [of_bus(f"A, {name}", buses.IMU, ending) for name, ending in endings.items()]


def databases_of(name: str, options: Command) -> list[Path]:
    """The DBC files of some devices, for the peer."""
    return sorted(
        cached(f"{name}-dbc", lambda folder: once([CANMILL, "dbc", *options, "-o", folder])).glob("*.dbc")
    )


def rig() -> list[Workload]:
    def generate(folder: Path) -> None:
        arguments = ["--seconds", "20500", "--formats", "log", "--output", str(folder)]
        subprocess.run([sys.executable, ROOT / "fixtures" / "generate.py", *arguments], check=True)

    def lines() -> Iterator[str]:
        with (folder / "rig.log").open() as log:
            yield from log

    folder = cached("rig", generate)
    named: Command = ["--rig", folder / "rig.toml"]
    vehicle = folder / "vehicle.dbc"
    load = Workload("C, the rig", of_lines("rig", lines), [vehicle, *databases_of("rig", named)], named)
    return [load, replace(load, name="C, the rig by detection", options=["--dbc", vehicle, "--detect"])]


def sensors(name: str, ids: list[int]) -> Workload:
    stem = f"sensors{len(ids)}"
    options: Command = [f"--device=s{index}=correvit-s,id={number:#x}" for index, number in enumerate(ids)]
    return Workload(
        name, of_lines(stem, lambda: drives.optical_sensors(ids)), databases_of(stem, options), options
    )


def can_fd() -> Workload:
    return of_bus("D, CAN FD", buses.CAN_FD).times(0.5)


def standard() -> list[Workload]:
    imu = of_bus("A", buses.IMU)
    return [
        *in_three_formats(imu),
        *streamed(imu),
        *in_three_formats(of_bus("B", buses.CAR)),
        *rig(),
        sensors("C, three sensors at 4 ms", [0x7FA, 0x700, 0x710]),
        sensors("C, one sensor at 4 ms", [0x7FA]),
        of_bus("D, multiplexed", buses.MULTIPLEXED),
        can_fd(),
        derived(imu, "E, 1,000 logs", "-parts", cut),
    ]
