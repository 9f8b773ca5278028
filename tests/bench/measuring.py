"""The wall time and peak memory of a whole process."""

import shlex
import shutil
import statistics
import subprocess
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

# A child starts with its parent's peak memory, so a small interpreter stands between it and the benchmark.
LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print(time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(os.waitstatus_to_exitcode(status))
"""

Command = list[str | Path]


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    printed: str

    def __str__(self) -> str:
        return f"{self.seconds:.{3 if self.seconds < 10 else 1}f} s, {self.megabytes:.0f} MB"


def once(command: Command, output: Path | None = None, piped: Path | None = None) -> Cost:
    """Runs a command, with `output` removed first and the file `piped` coming through a pipe."""
    if output:
        shutil.rmtree(output, ignore_errors=True)
    words = [str(word) for word in command]
    if piped:
        words = ["sh", "-c", f"cat {shlex.quote(str(piped))} | {shlex.join(words)}"]
    done = subprocess.run([sys.executable, "-S", "-c", LAUNCHER, *words], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{shlex.join(words)} failed:\n{done.stderr}")
    *printed, figures = done.stdout.splitlines()
    seconds, size = map(float, figures.split())
    return Cost(seconds, size / 1e6, "\n".join(printed))


def typical(costs: Sequence[Cost]) -> Cost:
    """The median time and the highest memory."""
    return Cost(
        statistics.median(c.seconds for c in costs), max(c.megabytes for c in costs), costs[0].printed
    )


def in_turn(runs: int, *measures: Callable[[], Cost]) -> list[Cost]:
    """The typical cost of each. They take turns, so that a busy moment hits all alike."""
    rounds = [[measure() for measure in measures] for _ in range(runs)]
    return [typical(costs) for costs in zip(*rounds, strict=True)]
