"""How much of a run's work can be on only one thread at a time, from the call stacks that `perf` samples."""

import re
import shutil
import subprocess
from collections import Counter
from dataclasses import dataclass, fields

from workloads import OURS, WORK, Workload

# A page fault can take a twentieth of a short run, so several runs are sampled.
RUNS = 5
SAMPLES_PER_RUN = 1000

# A sample belongs to the first of these that a function on its stack matches, from the innermost outwards.
STEPS = {
    "parallel": r"rayon::iter|rayon_core::join|canmill_export::table|common_lines|any_line|TextChunk.*parse"
    r"|libdeflate|BinaryChunk::inflate|cutter::read_lines|Sorter::sort",
    # Cutting and finishing are two steps that overlap, so their sum is an upper limit.
    "reading": r"Input::fill|Splitter|(?<!rounds::)Cutter|cutter::Finisher",
    "rows": r"RowWriter::write_next",
    "windows": r"make_output",
    "ordered": r"canmill_decode::decoder|blf::walk|Pipeline",
}
# Of the other samples, these are of the start or the end. The rest are tasks on the thread pool.
ENDS = r"canmill::|__libc_start|do_exit|_dl_"


@dataclass(frozen=True)
class Shares:
    """Of the processor time on one thread. All but the last overlap with each other and the rest."""

    reading: float
    ordered: float
    # A device's two steps, of all devices together, since a stack does not show which one it is:
    # gathering its frames in windows, and writing its rows.
    windows: float
    rows: float
    # Starting and ending, which overlap with nothing.
    ends: float

    def speed_up(self, cores: int) -> float:
        """The most that so many cores can give, if memory and the disk keep up and the devices take turns."""
        longest = max(self.reading, self.ordered, self.windows, self.rows, (1 - self.ends) / cores)
        return 1 / (self.ends + longest)


def step_of(stack: list[str], is_campaign: bool) -> str:
    # Small logs are decoded side by side.
    if is_campaign and any("run_job" in function or "broadcast" in function for function in stack):
        return "parallel"
    # The ordered step appends a row group to its file, unless a task has.
    if all(any(name in function for function in stack) for name in ("Checksummed", "Pipeline")):
        return "ordered"
    matches = (step for function in stack for step, pattern in STEPS.items() if re.search(pattern, function))
    return next(matches, "ends" if re.search(ENDS, "".join(stack)) else "parallel")


def stacks_of_run(load: Workload, rate: int) -> list[list[str]]:
    """Sampled so many times a second. Empty if `perf` is not allowed."""
    shutil.rmtree(OURS, ignore_errors=True)
    data = WORK / "perf.data"
    record = ["perf", "record", "-q", "-F", str(rate), "-m", "32M", "--call-graph", "dwarf,16384", "-o", data]
    if subprocess.run([*record, *load.command("--threads", "1")], capture_output=True).returncode:
        return []
    script = ["perf", "script", "-i", data, "-F", "ip,sym", "--no-inline"]
    samples = subprocess.run(script, capture_output=True, text=True).stdout.split("\n\n")
    data.unlink()
    return [sample.splitlines() for sample in samples if sample.strip()]


def measure(load: Workload, seconds: float) -> Shares | None:
    """`seconds` is about what it takes on one thread. `None` if `perf` is not there, or not allowed."""
    if not shutil.which("perf"):
        return None
    rate = min(5000, round(SAMPLES_PER_RUN / seconds))
    is_campaign = load.log.is_dir()
    steps = Counter(step_of(stack, is_campaign) for _ in range(RUNS) for stack in stacks_of_run(load, rate))
    if not steps["ordered"] + steps["ends"]:
        return None
    return Shares(**{step.name: steps[step.name] / steps.total() for step in fields(Shares)})
