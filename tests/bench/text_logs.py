"""One workload as TRC and as GVRET CSV, against python-can with cantools."""

import sys
from collections.abc import Iterator
from pathlib import Path

import can
import equality
import traffic
import workloads
from measuring import Command, Cost, once, typical
from workloads import WORK, Workload

PEER = Path(__file__).parent / "peers" / "usual.py"
OURS, THEIRS = WORK / "ours", WORK / "theirs"


def write_gvret(log: Path, table: Path) -> None:
    """Classic data frames as SavvyCAN saves them."""
    with table.open("w") as file:
        file.write("Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n")
        for frame in can.LogReader(log):
            extended = str(frame.is_extended_id).lower()
            data = frame.data.ljust(8, b"\0").hex(",").upper()
            time = round(frame.timestamp * 1e6)
            file.write(f"{time},{frame.arbitration_id:08X},{extended},Rx,0,{len(frame.data)},{data},\n")


def run(text: Workload, our_runs: int, peer_runs: int) -> Iterator[tuple[str, Cost, Cost]]:
    """A name, the peer's cost and ours for each format. `text` is a candump log of classic frames."""
    stem = text.log.stem
    trc = workloads.cached(f"{stem}.trc", lambda path: traffic.convert(text.log, path))
    gvret = workloads.cached(f"{stem}.csv", lambda path: write_gvret(text.log, path))
    # python-can cannot read GVRET, so it gets the same frames as candump.
    pairs = [
        ("TRC", trc, trc),
        ("TRC, Python from candump", trc, text.log),
        ("GVRET, Python from candump", gvret, text.log),
    ]
    for name, our_log, their_log in pairs:
        peer: Command = [sys.executable, PEER, THEIRS, ",".join(map(str, text.databases)), their_log]
        their_costs: list[Cost] = []
        our_costs: list[Cost] = []
        # They take turns, since the machine's speed may change during the peer's long run.
        for _ in range(peer_runs):
            their_costs.append(once(peer, THEIRS))
            our_costs += [once(text.ours(OURS, log=our_log), OURS) for _ in range(our_runs)]
        equality.check_messages(OURS, THEIRS)
        yield f"{text.name}, {name}", typical(their_costs), typical(our_costs)
