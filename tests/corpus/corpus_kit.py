"""Finding the corpus's files, and holding decoded tables against cantools."""

import math

import cantools
import polars as pl
import pytest
from support import CORPUS


def files(pattern):
    """The files as test parameters. With none, one parameter stands in and fails the test."""
    found = sorted(path for path in CORPUS.glob(pattern) if path.is_file())
    return [pytest.param(path, id=path.name) for path in found or [CORPUS / "nothing-found"]]


def load(text):
    return cantools.database.load_string(text, "dbc", strict=False)


def nanoseconds(table):
    return table["timestamp"].cast(pl.Int64).to_list()


def same(ours, theirs):
    """Exactly equal. An integer too large for any integer column is held as the nearest float."""
    if isinstance(ours, float) and theirs is not None:
        return ours == float(theirs) or (math.isnan(ours) and math.isnan(theirs))
    return ours == theirs


def assert_values(table, message, expected):
    """`expected` has what cantools gives for each row; a signal that it leaves out must be null."""
    assert table.height == len(expected), message.name
    keys = ("timestamp", "channel", "source_address", "destination_address")
    leading = [name for name in keys if name in table.columns]
    names = [signal.name for signal in message.signals]
    columns = {name: name + "_" * (name.lower() in leading) for name in names}
    assert sorted(table.columns[len(leading) :]) == sorted(columns.values())
    for name, column in columns.items():
        ours, theirs = table[column].to_list(), [row.get(name) for row in expected]
        wrong = (
            [] if ours == theirs else [(a, b) for a, b in zip(ours, theirs, strict=True) if not same(a, b)]
        )
        assert not wrong, f"{message.name}.{name}: {wrong[:3]}"
