"""Measures canmill, and prints the Markdown tables of docs/performance.md.

Inputs are kept in target/bench, or in the folder that CANMILL_BENCH names.
CANMILL_BINARY names another canmill.
"""

import argparse
import os
from pathlib import Path

import against_itself
import against_peers
import memory
import transport
import workloads
from workloads import CANMILL, WORK, Workload

SECTIONS = ["python", "others", "transport", "release", "threads", "memory", "align"]
# These take any workloads. The rest have their own.
FOR_ANY_LOG = ["python", "release", "threads"]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="tests/bench/run", description=__doc__)
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}; default: all"
    )
    parser.add_argument("--log", type=Path, help="your own log in place of the synthetic ones; needs --dbc")
    parser.add_argument("--dbc", type=Path, help="its DBC file")
    parser.add_argument("--corpus", type=Path, help="the same for the two drives in this folder's drives/")
    parser.add_argument(
        "--only", default="", metavar="TEXT", help="the workloads whose names start with this"
    )
    parser.add_argument(
        "--release", type=Path, help=f"a built {against_itself.RELEASE}, instead of building it"
    )
    parser.add_argument("--runs", type=int, default=5, help="timed runs of each quick command")
    options = parser.parse_args()
    if bool(options.log) != bool(options.dbc):
        parser.error("--log and --dbc go together")
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")
    return options


def chosen_workloads(options: argparse.Namespace) -> list[Workload]:
    drives = [(options.log, options.dbc)] if options.log else []
    if options.corpus:
        logs = [options.corpus / "drives" / name for name in ("gnss-imu.log", "car.log")]
        drives += [(log, log.with_suffix(".dbc")) for log in logs]
    played = [workloads.of_drive(log.name.split(".")[0], log, dbc) for log, dbc in drives]
    loads = [load for drive in played for load in workloads.in_three_formats(drive)] or workloads.standard()
    return [load for load in loads if load.name.startswith(options.only)]


def main() -> None:
    options = parse_arguments()
    has_own_workloads = options.log or options.corpus or options.only
    print(f"Whole processes on {os.cpu_count()} cores: median wall time, and peak memory.")
    for section in options.sections or (FOR_ANY_LOG if has_own_workloads else SECTIONS):
        match section:
            case "python":
                against_peers.python(chosen_workloads(options), options.runs)
            case "others":
                against_peers.others(options.runs)
            case "transport":
                print("\n<!-- transport -->\n")
                transport.report(CANMILL, WORK / "transport")
            case "release":
                binary = options.release or against_itself.build_release()
                against_itself.release(chosen_workloads(options), options.runs, binary)
            case "threads":
                against_itself.threads(chosen_workloads(options), options.runs)
            case "memory":
                memory.report()
            case "align":
                against_peers.pandas()


if __name__ == "__main__":
    main()
