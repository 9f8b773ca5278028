"""The usual pipeline: python-can, cantools and polars. `usual.py OUTPUT DBC[,DBC...] LOG...`"""

import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

import can
import cantools
import polars as pl


def decode(log: Path, messages: list[Any], output: Path) -> None:
    by_id = {(message.frame_id, message.is_extended_frame): message for message in messages}
    pgn = cantools.j1939.pgn_from_frame_id
    by_pgn = {pgn(message.frame_id): message for message in messages if message.protocol == "j1939"}
    rows = defaultdict(list)
    for frame in can.LogReader(log):
        message = by_id.get((frame.arbitration_id, frame.is_extended_id))
        if message is None and by_pgn and frame.is_extended_id:
            message = by_pgn.get(pgn(frame.arbitration_id))
        if message is None or frame.is_remote_frame or frame.is_error_frame:
            continue
        try:
            row = message.decode(frame.data, decode_choices=False, allow_truncated=True)
        except cantools.database.DecodeError:
            continue
        row["timestamp"] = frame.timestamp
        rows[message].append(row)

    output.mkdir(parents=True)
    for message, table in rows.items():
        # Only a multiplexed message needs every row looked at for its columns.
        data = pl.DataFrame(table, infer_schema_length=None if message.is_multiplexed() else 100)
        data.write_parquet(output / f"{message.name}.parquet")


def main() -> None:
    output, databases, *logs = sys.argv[1:]
    messages: list[Any] = []
    for path in databases.split(","):
        database: Any = cantools.database.load_file(path, strict=False)
        messages += database.messages
    for log in map(Path, logs):
        decode(log, messages, Path(output) / Path(log.name.removesuffix(".gz")).stem)


if __name__ == "__main__":
    main()
