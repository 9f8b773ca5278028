"""canmill against other tools, each after a check that their outputs are equal."""

import sys
from functools import partial
from pathlib import Path

import buses
import equality
import polars as pl
import workloads
from measuring import Command, Cost, in_turn, once
from printing import heading, ratio, row
from workloads import CANMILL, OURS, THEIRS, WORK, Workload

PEERS = Path(__file__).parent / "peers"
READER = WORK / "reader" / "release" / "bench-reader"
# The Python script gets one in so many of the frames.
SHARE = 10
PEER_RUNS = 3


def parquet_size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*.parquet"))


def script(load: Workload, logs: list[Path]) -> Cost:
    return once(
        [sys.executable, PEERS / "usual.py", THEIRS, ",".join(map(str, load.databases)), *logs], THEIRS
    )


def python(loads: list[Workload], runs: int) -> None:
    heading("python", "workload", "frames", "canmill", "Python", "times faster", "size of the files")
    for load in (load for load in loads if not load.is_piped):
        part = load.times(1 / SHARE)
        logs = sorted(part.log.iterdir()) if part.log.is_dir() else [part.log]
        # Only the work on the frames is scaled up, and not the start, which a run without a log shows.
        start = script(load, [])
        (before,) = in_turn(runs // 2 + 1, load.run)
        theirs = script(load, logs)
        part.run()
        (equality.check_measurements if load.options else equality.check_messages)(OURS, THEIRS)
        sizes = parquet_size(OURS) / parquet_size(THEIRS)
        (after,) = in_turn(runs // 2 + 1, load.run)
        ours = Cost((before.seconds + after.seconds) / 2, max(before.megabytes, after.megabytes), "")
        seconds = start.seconds + SHARE * max(0, theirs.seconds - start.seconds)
        row(
            load.name,
            f"{load.frames:,}",
            ours,
            f"{seconds:.1f} s",
            f"{seconds / ours.seconds:.0f}",
            f"{sizes:.2f}",
        )


def others(runs: int) -> None:
    heading("others", "peer", "its cost", "canmill", "times faster")
    for load in (load for load in workloads.in_other_formats() if "MF4" in load.name):
        peer = partial(once, [sys.executable, PEERS / "mdf.py", THEIRS, load.databases[0], load.log], THEIRS)
        theirs, ours = in_turn(PEER_RUNS, peer, load.run)
        equality.check_messages(OURS, THEIRS)
        row(f"asammdf: {load.name}", theirs, ours, ratio(theirs, ours))

    ids = pl.concat(pl.Series(frames["id"]).cast(pl.Int64) for frames in buses.IMU.traffic(workloads.FRAMES))
    for load in workloads.in_three_formats(workloads.of_bus("A", buses.IMU))[1:]:
        theirs, ours = in_turn(runs, partial(once, [READER, "peer", load.log]), load.run)
        equality.require(theirs.printed == str((len(ids), ids.sum())), "the frames that blf_asc reads")
        row(f"blf_asc, reading only: {load.name}", theirs, ours, ratio(theirs, ours))


def pandas() -> None:
    heading("align", "one hour of 50 signals at 100 Hz", "pandas", "canmill align", "times faster")
    for messages in (5, 50):
        load = workloads.of_bus("", buses.hour_of_signals(messages)).times(
            360_000 * messages / workloads.FRAMES
        )
        load.run()
        run, our_file, their_file = OURS / load.log.stem, WORK / "aligned.parquet", WORK / "merged.parquet"
        for method in ("hold", "linear"):
            options = ["--signals", "*", "--every", "10ms", "--method", method]
            peer: Command = [sys.executable, PEERS / "merge.py", run, method, their_file]
            own: Command = [CANMILL, "align", run, *options, "-o", our_file, "--force"]
            theirs, ours = in_turn(PEER_RUNS, partial(once, peer), partial(once, own))
            equality.check_aligned(our_file, their_file)
            row(f"in {messages} tables, {method}", theirs, ours, ratio(theirs, ours))
