"""asammdf's `extract_bus_logging`, from MF4 to Parquet. `mdf.py OUTPUT DBC MF4`"""

import sys
from pathlib import Path

import polars as pl
from asammdf import MDF


def main() -> None:
    output, database, log = map(Path, sys.argv[1:])
    decoded = MDF(log).extract_bus_logging({"CAN": [(database, 0)]})
    (output / log.stem).mkdir(parents=True)
    for index, group in enumerate(decoded.groups):
        signals = decoded.select([(None, index, i) for i in range(1, len(group.channels))], raw=True)
        columns = {
            signal.name: signal.physical(ignore_value2text_conversions=True).samples for signal in signals
        }
        table = pl.DataFrame({"timestamp": signals[0].timestamps, **columns})
        # A channel's long name is CAN1.message.signal.
        message = next(name for name in group.channels[1].display_names if "." in name).split(".")[-2]
        table.write_parquet(output / log.stem / f"{message}.parquet")


if __name__ == "__main__":
    main()
