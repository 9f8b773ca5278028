"""Turns CAN logs (candump, ASC, BLF, MF4, TRC, pcap, CSV and more) into data frames and Parquet tables.

run = canmill.decode("drive.blf", dbc="car.dbc", devices=["correvit-s"])
run["correvit-s"]["samples"]
run.align(["correvit-s.samples.speed_mps", "car.*.SPEED"], every="10ms")
"""

from ._campaign import CampaignError, Outcome, decode_to
from ._databases import Difference, Finding, check_dbc, convert_dbc, diff_dbc
from ._errors import DecodeWarning, Error, UsageError
from ._logs import decode, read_frames
from ._native import VERSION as _VERSION
from ._run import Run, Source, open

__all__ = [
    "CampaignError",
    "DecodeWarning",
    "Difference",
    "Error",
    "Finding",
    "Outcome",
    "Run",
    "Source",
    "UsageError",
    "check_dbc",
    "convert_dbc",
    "decode",
    "decode_to",
    "diff_dbc",
    "open",
    "read_frames",
]
__version__: str = _VERSION

# Tracebacks and pickles then give the public names, and the private modules are free to move.
for _class in (CampaignError, DecodeWarning, Difference, Error, Finding, Outcome, Run, Source, UsageError):
    _class.__module__ = __name__
