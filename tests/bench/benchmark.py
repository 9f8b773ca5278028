"""Times canmill against its peers, each after a check that their outputs are equal. Prints Markdown."""

import argparse
import json
import os
import sys
from dataclasses import dataclass
from pathlib import Path

import can
import equality
import mf4_logs
import text_logs
import traffic
import workloads
from measuring import Command, Cost, in_turn, once, typical
from workloads import CANMILL, WORK, Workload

PEERS = Path(__file__).parent / "peers"
READER = WORK / "reader" / "release" / "bench-reader"
OURS, THEIRS = WORK / "ours", WORK / "theirs"


@dataclass(frozen=True)
class Runs:
    ours: int
    peers: int


def heading(*names: str) -> None:
    print()
    row(*names)
    row(*["---"] * len(names))


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def shown(cost: Cost) -> str:
    return f"{cost.seconds:.3f} s, {cost.megabytes:.0f} MB"


def ratio(a: Cost, b: Cost) -> str:
    return f"{a.seconds / b.seconds:.{0 if a.seconds > 30 * b.seconds else 2}f}"


def parquet_size(folder: Path) -> str:
    return f"{sum(path.stat().st_size for path in folder.rglob('*.parquet')) / 1e6:.1f} MB"


def against_python(loads: list[Workload], runs: Runs) -> None:
    heading("workload", "frames", "Python", "canmill", "times faster", "Parquet: Python", "canmill")
    for load in loads:
        logs = sorted(load.log.iterdir()) if load.log.is_dir() else [load.log]
        peer: Command = [
            sys.executable,
            PEERS / "usual.py",
            THEIRS,
            ",".join(map(str, load.databases)),
            *logs,
        ]
        # The script takes long, so the run whose output is checked counts as its first.
        costs = [once(peer, THEIRS)]
        once(load.ours(OURS), OURS)
        (equality.check_measurements if load.options else equality.check_messages)(OURS, THEIRS)
        theirs = typical(costs + [once(peer, THEIRS) for _ in range(runs.peers - 1)])
        (ours,) = in_turn([load.ours(OURS)], OURS, runs.ours)
        frames = sum(json.loads(path.read_text())["frames"]["read"] for path in OURS.glob("*/summary.json"))
        sizes = parquet_size(THEIRS), parquet_size(OURS)
        row(load.name, f"{frames:,}", shown(theirs), shown(ours), ratio(theirs, ours), *sizes)


def against_others(main: list[Workload], runs: Runs) -> None:
    heading("peer", "its cost", "canmill", "times faster")
    text = main[0]
    mf4 = workloads.cached(f"{text.log.stem}.mf4", lambda path: traffic.write_mf4(text.log, path))
    peer: Command = [sys.executable, PEERS / "mdf.py", THEIRS, text.databases[0], mf4]
    once(peer, THEIRS)
    once(text.ours(OURS), OURS)
    equality.check_messages(OURS, THEIRS)
    (theirs,), (ours,) = (
        in_turn([peer], THEIRS, max(3, runs.peers)),
        in_turn([text.ours(OURS)], OURS, runs.ours),
    )
    row(f"asammdf from MF4, against {text.name}", shown(theirs), shown(ours), ratio(theirs, ours))

    ids = [frame.arbitration_id for frame in can.LogReader(text.log)]
    for load in main[1:]:
        reading: Command = [READER, "peer", load.log]
        equality.require(once(reading).printed == str((len(ids), sum(ids))), "the frames that blf_asc reads")
        theirs, ours = in_turn([reading, load.ours(OURS)], OURS, runs.ours)
        row(f"blf_asc, reading only: {load.name}", shown(theirs), shown(ours), ratio(theirs, ours))


def from_mf4(log: Path, database: Path, runs: Runs) -> None:
    heading("log", "frames", "asammdf", "canmill", "times faster")
    for name, frames, theirs, ours in mf4_logs.run(log, database, runs.ours, max(3, runs.peers)):
        cells = (shown(theirs), shown(ours), ratio(theirs, ours)) if theirs else ("", shown(ours), "")
        row(name, f"{frames:,}", *cells)


def from_other_text(text: Workload, runs: Runs) -> None:
    heading("log", "Python", "canmill", "times faster")
    for name, theirs, ours in text_logs.run(text, runs.ours, max(3, runs.peers)):
        row(name, shown(theirs), shown(ours), ratio(theirs, ours))


def against_itself(loads: list[Workload], runs: Runs) -> None:
    heading(
        "workload",
        "1 thread",
        "2 threads",
        "speed-up",
        "floor",
        "times the floor",
        "from a pipe",
        "from gzip",
    )
    for load in loads:
        commands = [load.ours(OURS, "--threads", "1"), load.ours(OURS, "--threads", "2")]
        one, two = in_turn(commands, OURS, runs.ours)
        rest = ["", "", "", ""]
        if load.log.is_file():
            (floor,) = in_turn([[READER, "floor", load.log]], None, runs.ours)
            piped = once(load.ours(OURS, log="-"), OURS, piped=load.log)
            zipped = once(load.ours(OURS, log=workloads.zipped(load.log)), OURS)
            rest = [f"{floor.seconds:.3f} s", ratio(two, floor), shown(piped), shown(zipped)]
        row(load.name, shown(one), shown(two), ratio(one, two), *rest)


def with_more(pairs: list[tuple[str, Command, Command]], runs: Runs) -> None:
    heading("change", "before", "after", "times the time")
    for name, plain, changed in pairs:
        before, after = in_turn([plain, changed], OURS, runs.ours)
        row(name, shown(before), shown(after), ratio(after, before))


def against_pandas(runs: Runs) -> None:
    heading("one hour of 50 signals at 100 Hz", "pandas", "canmill align", "times faster")
    for messages in (5, 50):
        log, database = workloads.sensors(f"hour-{messages}", messages, 50 // messages, 16, 360_000)
        once(Workload("", log, [database]).ours(OURS), OURS)
        run, our_file, their_file = OURS / log.stem, WORK / "aligned.parquet", WORK / "merged.parquet"
        for method in ("hold", "linear"):
            options = ["--signals", "*", "--every", "10ms", "--method", method]
            commands: list[Command] = [
                [sys.executable, PEERS / "merge.py", run, method, their_file],
                [CANMILL, "align", run, *options, "-o", our_file],
            ]
            in_turn(commands, None, 1)
            equality.check_aligned(our_file, their_file)
            theirs, ours = in_turn(commands, None, max(3, runs.peers))
            row(f"in {messages} tables, {method}", shown(theirs), shown(ours), ratio(theirs, ours))


def main() -> None:
    parser = argparse.ArgumentParser(prog="tests/bench/run", description=__doc__)
    parser.add_argument("--log", type=Path, help="your own log in place of the synthetic one; needs --dbc")
    parser.add_argument("--dbc", type=Path, help="its DBC file")
    parser.add_argument(
        "--corpus", type=Path, help="a folder with drives/ and dbc/, for workloads A, B and D"
    )
    parser.add_argument("--align", action="store_true", help="time align against pandas, and nothing else")
    parser.add_argument("--formats", action="store_true", help="time the loggers' formats, and nothing else")
    parser.add_argument("--runs", type=int, default=9, help="timed runs of each quick command")
    parser.add_argument("--peer-runs", type=int, default=1, help="timed runs of each Python script")
    options = parser.parse_args()
    if bool(options.log) != bool(options.dbc):
        parser.error("--log and --dbc go together")
    runs = Runs(options.runs, options.peer_runs)
    print(f"Whole processes on {os.cpu_count()} cores: median wall time, and peak memory.")
    if options.align:
        return against_pandas(runs)

    others: list[Workload] = []
    if options.log:
        name, log, database = options.log.name, workloads.played(options.log), options.dbc
    elif options.corpus:
        drives = options.corpus / "drives"
        name, log, database = "A", workloads.played(drives / "gnss-imu.log", 28), drives / "gnss-imu.dbc"
    else:
        name, (log, database) = "synthetic", workloads.sensors("imu", 4, 6, 10, 500_000)
    if options.formats:
        from_mf4(log, database, runs)
        return from_other_text(Workload(name, log, [database]), runs)
    first = list(workloads.formats(name, log, database))
    if options.corpus and not options.log:
        drives = options.corpus / "drives"
        others += workloads.formats("B", workloads.played(drives / "car.log", 25), drives / "car.dbc")
    changes: list[tuple[str, Command, Command]] = []
    if not options.log:
        named, detected = workloads.rig()
        others += [named, detected]
        others += [workloads.multiplexed(options.corpus / "dbc" / "Model3CAN.dbc")] if options.corpus else []
        others += [workloads.can_fd(), workloads.campaign(log, database)]
        changes.append(("C: detection in place of names", named.ours(OURS), detected.ours(OURS)))
    for load in [first[0], *(load for load in others if load.name.startswith("D"))]:
        longer = load.ours(OURS, log=workloads.played(load.log, 10))
        changes.append((f"{load.name}: ten times the size", load.ours(OURS), longer))

    against_python(first + others, runs)
    against_others(first, runs)
    against_itself(first + others, runs)
    with_more(changes, runs)


if __name__ == "__main__":
    main()
