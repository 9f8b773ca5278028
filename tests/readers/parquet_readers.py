"""One way to ask each Parquet reader for the rows that pass a filter."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
import pyarrow.parquet as pq

OPERATORS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
IS_NULL = "is null"


@dataclass(frozen=True)
class Filter:
    column: str
    operator: str
    value: object = None

    def passes(self, cell, nan_is_highest):
        """The right answer for one cell."""
        if self.operator == IS_NULL or cell is None:
            return self.operator == IS_NULL and cell is None
        if nan_is_highest and isinstance(cell, float) and math.isnan(cell):
            return self.operator in ("!=", ">=", ">")
        return OPERATORS[self.operator](cell, self.value)


def with_polars(paths, key, test):
    table, column = pl.scan_parquet(paths), pl.col(test.column)
    if test.operator == IS_NULL:
        condition = column.is_null()
    else:
        kind = table.collect_schema()[test.column]
        value = pl.lit(test.value, pl.String if kind == pl.Categorical else kind)
        condition = OPERATORS[test.operator](column, value)
    return table.filter(condition).select(key).collect()[key].to_list()


def arrow_condition(paths, test):
    if test.operator == IS_NULL:
        return pc.field(test.column).is_null()
    kind = pq.read_schema(paths[0]).field(test.column).type
    value = pa.scalar(test.value, kind.value_type if pa.types.is_dictionary(kind) else kind)
    return OPERATORS[test.operator](pc.field(test.column), value)


def with_pyarrow(paths, key, test):
    return ds.dataset(paths).to_table([key], filter=arrow_condition(paths, test))[key].to_pylist()


def with_pandas(paths, key, test):
    return pd.read_parquet(paths, columns=[key], filters=arrow_condition(paths, test))[key].to_list()


def with_duckdb(paths, key, test):
    query = f'select "{key}" from read_parquet({paths}) where "{test.column}" {test.operator}'
    if test.operator == IS_NULL:
        return [row[0] for row in duckdb.execute(query).fetchall()]
    return [row[0] for row in duckdb.execute(f"{query} ?", [test.value]).fetchall()]


@dataclass(frozen=True)
class Reader:
    # From the files' paths, a column's name and a filter to that column's values in the rows that pass.
    select: Callable
    # Otherwise NaN compares as IEEE 754 has it.
    nan_is_highest: bool


READERS = {
    "polars": Reader(with_polars, nan_is_highest=True),
    "pyarrow": Reader(with_pyarrow, nan_is_highest=False),
    "pandas": Reader(with_pandas, nan_is_highest=False),
    "duckdb": Reader(with_duckdb, nan_is_highest=True),
}
