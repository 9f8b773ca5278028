"""Checks that canmill's tables equal a peer's. Any difference ends the benchmark."""

import json
import sys
from pathlib import Path

import numpy as np
import polars as pl


def require(holds: bool, what: object) -> None:
    if not holds:
        sys.exit(f"canmill and its peer differ: {what}")


def same_values(ours: pl.Series, theirs: pl.Series, tolerance: float = 0.0) -> bool:
    a, b = (series.cast(pl.Float64).to_numpy() for series in (ours, theirs))
    return a.shape == b.shape and bool(np.allclose(a, b, rtol=1e-12, atol=tolerance, equal_nan=True))


def same_but_for_repeats(ours: pl.Series, theirs: pl.Series, repeats: int) -> bool:
    """The same values in any order. The peer also has those of the frames that the logger repeated."""
    our_values, our_counts = np.unique(ours.drop_nulls().round(9).to_numpy(), return_counts=True)
    their_values, their_counts = np.unique(theirs.drop_nulls().round(9).to_numpy(), return_counts=True)
    if not same_values(pl.Series(our_values), pl.Series(their_values)):
        return False
    surplus = their_counts - our_counts
    return bool(surplus.min(initial=0) >= 0 and surplus.sum() <= repeats)


def check_messages(ours: Path, theirs: Path) -> None:
    """Every signal of every frame, for the logs that are decoded with a DBC file."""
    pairs = [
        (path, theirs / path.parent.parent.name / path.name) for path in sorted(ours.glob("*/*/*.parquet"))
    ]
    # cantools cannot unpack a message whose signals overlap, and a real DBC file may have a few.
    both = [(our, their) for our, their in pairs if their.exists()]
    require(len(list(theirs.glob("*/*.parquet"))) == len(both) > 0.98 * len(pairs), "the number of tables")
    for path, their_path in both:
        our = pl.read_parquet(path).drop("channel", "source_address", strict=False)
        their = pl.read_parquet(their_path)
        since_first = (our["timestamp"] - our["timestamp"][0]).dt.total_nanoseconds() / 1e9
        require(same_values(since_first, their["timestamp"] - their["timestamp"][0], 2e-6), f"{path}: times")
        require(set(their.columns) <= set(our.columns), f"{path}: columns")
        for column in our.drop("timestamp"):
            expected = their.get_column(column.name, default=pl.Series([None] * len(their)))
            require(same_values(column, expected), f"{path}: {column.name}")


def check_measurements(ours: Path, theirs: Path) -> None:
    """The values of every signal with a unit, for devices, whose rows are not frames."""
    (folder,) = ours.iterdir()
    summary = json.loads((folder / "summary.json").read_text())
    endings = ("_mps", "_deg", "_mm", "_cm", "_counts", "_a", "_c", "_raw_s")
    for source in (source for source in summary["sources"] if source["model"]):
        our = [pl.read_parquet(folder / file) for file in source["files"].values()]
        messages = theirs.glob(f"*/{source['name'].replace('-', '_')}_*.parquet")
        their = [pl.read_parquet(path) for path in messages]
        names = {name for table in their for name in table.columns if name.endswith(endings)}
        names &= {name for table in our for name in table.columns}
        require(len(names) > 0, f"{source['name']}: no signal in common")
        for name in names:
            a, b = (pl.concat(t[name].cast(pl.Float64) for t in side if name in t) for side in (our, their))
            require(same_but_for_repeats(a, b, summary["frames"]["duplicate"]), f"{source['name']}: {name}")


def check_releases(ours: Path, theirs: Path) -> None:
    """Every table of a DBC file, as two releases of canmill wrote them."""
    our_files, their_files = (sorted(folder.glob("*/*/*.parquet")) for folder in (ours, theirs))
    require(len(our_files) == len(their_files) > 0, "the number of tables")
    for our, their in zip(our_files, their_files, strict=True):
        require(pl.read_parquet(our).equals(pl.read_parquet(their)), our)


def check_aligned(ours: Path, theirs: Path) -> None:
    our, their = pl.read_parquet(ours), pl.read_parquet(theirs)
    require(sorted(our.columns) == sorted(their.columns), "the aligned columns")
    require(our["timestamp"].equals(their["timestamp"]), "the grid")
    for column in our.drop("timestamp"):
        require(same_values(column, their[column.name], 1e-6), column.name)
