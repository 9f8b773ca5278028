"""What the end-to-end tests share: running the command, and writing and reading small logs."""

import json
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

import polars as pl
import pytest

ROOT = Path(__file__).resolve().parent.parent
FIXTURES = ROOT / "fixtures"
BINARY = Path(os.environ.get("CANMILL_BINARY", ROOT / "target" / "debug" / "canmill"))

# Other projects' files, which are not in the repository. The tests that need them are skipped without it.
CORPUS = Path(os.environ.get("CANMILL_CORPUS", ROOT / "no-corpus")).resolve()
needs_corpus = pytest.mark.skipif("CANMILL_CORPUS" not in os.environ, reason="CANMILL_CORPUS is not set")

# Whether the command is canmill.exe under Wine, as `tests/windows/run` sets it up.
WINDOWS = "CANMILL_WINE_FOLDER" in os.environ
linux_only = pytest.mark.skipif(WINDOWS, reason="needs Linux's signals, limits, terminals or file names")

START = 1_700_000_000


def canmill(*arguments, status=0, **options):
    """Runs the command and checks its exit status."""
    options = {"capture_output": True, "text": True, "timeout": 120} | options
    done = subprocess.run([BINARY, *map(str, arguments)], check=False, **options)
    assert done.returncode == status, done.stderr
    return done


def candump(frames):
    """A candump log of `(seconds, "123#11 22")` or `(seconds, "123#11 22", channel)`, from `START` on."""
    lines = []
    for seconds, frame, *channel in frames:
        whole, micros = divmod(START * 10**6 + round(seconds * 10**6), 10**6)
        lines.append(f"({whole}.{micros:06d}) {channel[0] if channel else 'can0'} {frame.replace(' ', '')}\n")
    return "".join(lines)


@dataclass
class Output:
    """One log's output folder."""

    folder: Path

    @property
    def summary(self):
        return json.loads((self.folder / "summary.json").read_text(encoding="utf-8"))

    def table(self, source, table):
        return pl.read_parquet(self.folder / source / f"{table}.parquet")

    def events(self, kind=None):
        events = pl.read_parquet(self.folder / "events.parquet")
        return events.filter(pl.col("kind") == kind) if kind else events


def decode(directory, log, *options):
    """Decodes a log, given as a path or as frames for `candump`, into a new folder below `directory`."""
    number = len(list(directory.glob("out-*")))
    if not isinstance(log, Path):
        text, log = candump(log), directory / f"log-{number}.log"
        log.write_text(text)
    canmill("decode", log, *options, "-o", directory / f"out-{number}")
    (folder,) = (directory / f"out-{number}").iterdir()
    return Output(folder)
