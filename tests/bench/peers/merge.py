"""The steps of `canmill align --every 10ms` in pandas. `merge.py RUN hold|linear OUTPUT`"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

STEP = "10ms"


def main() -> None:
    run, method, output = sys.argv[1:]
    tables = []
    for path in sorted(Path(run).glob("*/*.parquet")):
        table = pd.read_parquet(path).drop(columns="channel").set_index("timestamp")
        tables.append(table.add_prefix(f"{path.parent.name}.{path.stem}."))
    first, last = min(table.index[0] for table in tables), max(table.index[-1] for table in tables)
    grid = pd.date_range(first.ceil(STEP), last, freq=STEP, name="timestamp", unit="ns")
    aligned = []
    for table in tables:
        if method == "hold":
            times = pd.DataFrame(index=grid)
            limit = pd.Timedelta("1s")
            aligned.append(pd.merge_asof(times, table, left_index=True, right_index=True, tolerance=limit))
        else:
            # numpy is the quickest way that a pandas user has, though it knows nothing of gaps.
            wanted, known = (grid - first).asi8, (table.index - first).asi8
            columns = {name: np.interp(wanted, known, table[name], np.nan, np.nan) for name in table}
            aligned.append(pd.DataFrame(columns, index=grid))
    pd.concat(aligned, axis=1).reset_index().to_parquet(output, compression="zstd")


if __name__ == "__main__":
    main()
