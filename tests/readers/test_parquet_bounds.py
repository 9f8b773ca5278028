"""Other tools open our Parquet files, skip row groups by their bounds, and lose no row by it.

These run with the newest readers, and again with old ones by `run-old`.
"""

import importlib
import math
import os
import re
import tomllib
from contextlib import suppress
from itertools import product
from pathlib import Path

import duckdb
import known_tables
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from parquet_readers import IS_NULL, OPERATORS, READERS, Filter
from support import FIXTURES, ROOT, canmill, decode

MAKERS = {
    "decode": lambda folder: known_tables.decoded(folder, "ns"),
    "decode-us": lambda folder: known_tables.decoded(folder, "us"),
    "align": known_tables.aligned,
    "frames": known_tables.raw_frames,
}
COLUMNS = [
    *(("decode", name) for name in ["timestamp", "channel", *known_tables.SIGNALS]),
    ("decode-us", "timestamp"),
    *(("align", name) for name in ["timestamp", "probe.all.double", "probe.all.state"]),
    *(("frames", name) for name in ["timestamp", "channel", "id", "extended", "kind", "dlc", "data"]),
]
PAGE_ERRORS = (OSError, duckdb.Error, pl.exceptions.ComputeError)
# polars 1.32 panics on a range that holds only an integer type's last value, also in its own files.
OLD_POLARS_PANICS = {
    ("<", 1),
    *(("<=", lowest) for lowest in [0, -(2**31), -(2**63)]),
    *((">=", highest) for highest in [2**31 - 1, 2**63 - 1, 2**64 - 1]),
}
every_column = pytest.mark.parametrize(("command", "column"), COLUMNS)
every_reader = pytest.mark.parametrize("reader", READERS)


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    return {command: make(tmp_path_factory.mktemp(command)) for command, make in MAKERS.items()}


def is_nan(value):
    return isinstance(value, float) and math.isnan(value)


def true_bounds(rows, column):
    """`None` where there can be none."""
    values = [row[column] for row in rows if row[column] is not None]
    return (min(values), max(values)) if values and not any(map(is_nan, values)) else None


def pins(path):
    return dict(re.findall(r"^(\S+)==(\S+)$", (ROOT / path).read_text(), re.MULTILINE))


@every_reader
def test_the_reader_has_the_pinned_version(reader):
    pinned = pins(os.environ.get("CANMILL_READER_PINS", "tests/requirements.txt"))
    assert importlib.import_module(reader).__version__ == pinned[reader]


def test_the_old_polars_is_the_oldest_that_the_package_allows():
    oldest = pins("tests/readers/requirements-old.txt")["polars"].removesuffix(".0")
    assert (
        f"polars>={oldest}" in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    )


@every_column
def test_the_bounds_are_the_lowest_and_the_highest_value(tables, command, column):
    table = tables[command]
    for path, rows in zip(table.paths, table.rows, strict=True):
        metadata = pq.read_metadata(path)
        statistics = metadata.row_group(0).column(metadata.schema.names.index(column)).statistics
        bounds = (statistics.min, statistics.max) if statistics and statistics.has_min_max else None
        assert bounds == true_bounds(rows, column), path
        if statistics:
            assert statistics.null_count == sum(row[column] is None for row in rows), path


@every_reader
@every_column
def test_a_filter_at_any_bound_gives_the_right_rows(tables, command, column, reader):
    table, reader = tables[command], READERS[reader]
    bounds = sorted({bound for rows in table.rows for bound in true_bounds(rows, column) or ()})
    if column == "timestamp":
        bounds = bounds[:4]
    filters = [Filter(column, operator, bound) for bound in bounds for operator in OPERATORS]
    if reader is READERS["polars"] and pl.__version__ == "1.32.0" and isinstance(bounds[0], int):
        filters = [test for test in filters if (test.operator, test.value) not in OLD_POLARS_PANICS]
    all_rows = [row for rows in table.rows for row in rows]
    for test in [Filter(column, IS_NULL), *filters]:
        expected = [row[table.key] for row in all_rows if test.passes(row[column], reader.nan_is_highest)]
        assert sorted(reader.select(table.paths, table.key, test)) == sorted(expected), test


def without_pages(path, copy):
    """A copy with only the footer intact, so that a reader fails unless it skips the row group."""
    content = Path(path).read_bytes()
    magic = len(b"PAR1")
    footer = pq.read_metadata(path).serialized_size + 4 + magic
    copy.write_bytes(content[:magic] + b"\xff" * (len(content) - magic - footer) + content[-footer:])
    return [str(copy)]


def skipping(path, key, filters, folder):
    """The readers and filters with which the file's pages are not read."""
    paths = without_pages(path, folder / f"footer-{Path(path).name}")
    skipped = set()
    for (name, reader), test in product(READERS.items(), filters):
        with suppress(*PAGE_ERRORS):
            assert reader.select(paths, key, test) == []
            skipped.add((name, test))
    return skipped


@every_column
def test_readers_skip_a_row_group_wherever_they_do_in_pyarrows_own_file(tables, command, column, tmp_path):
    """No reader uses the bounds of every type for every comparison, so pyarrow's writer is the measure."""
    table = tables[command]
    lowest, highest = true_bounds(table.rows[0], column)
    outside = max(true_bounds(table.rows[2], column) + true_bounds(table.rows[1], column))
    filters = [Filter(column, "<", lowest), Filter(column, ">", highest), Filter(column, "=", outside)]
    model = tmp_path / "model.parquet"
    pq.write_table(pq.read_table(table.paths[0]), model)
    expected = skipping(model, table.key, filters, tmp_path)
    assert expected
    assert skipping(table.paths[0], table.key, filters, tmp_path) >= expected
    assert not skipping(table.paths[0], table.key, [Filter(column, "=", highest)], tmp_path)


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    """Every table of the fixture drive, its frames, and an aligned table of several row groups."""
    folder = tmp_path_factory.mktemp("drive")
    options = ["--rig", FIXTURES / "rig.toml", "--labels"]
    files = []
    for kind in ["parquet", "arrow"]:
        run = decode(folder, FIXTURES / "rig.log", *options, "--format", kind).folder
        frames, aligned = folder / f"frames.{kind}", folder / f"aligned.{kind}"
        canmill("frames", FIXTURES / "rig.log", "-o", frames)
        canmill("align", run, "--signals", "*.samples.speed_mps", "--every", "100us", "-o", aligned)
        files.append([*sorted(run.rglob(f"*.{kind}")), frames, aligned])
    assert pq.read_metadata(files[0][-1]).num_row_groups > 1
    return list(zip(*files, strict=True))


WHOLE_FILE_READERS = {
    "polars": lambda path: pl.read_parquet(path).to_arrow(),
    "pyarrow": pq.read_table,
    "pandas": lambda path: pa.Table.from_pandas(pd.read_parquet(path, dtype_backend="pyarrow")),
    "duckdb": lambda path: pa.table(duckdb.read_parquet(str(path))),
}


@every_reader
def test_a_whole_drive_reads_as_its_arrow_files_do(drive, reader):
    for parquet, arrow in drive:
        expected = pa.ipc.open_file(arrow).read_all()
        read = WHOLE_FILE_READERS[reader](parquet)
        assert read.column_names == expected.column_names
        for name, column in zip(read.column_names, expected.columns, strict=True):
            kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
            assert read[name].cast(kind).equals(column.cast(kind)), (parquet, name)
