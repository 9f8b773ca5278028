"""Exceptions and warnings."""

import warnings
from collections.abc import Iterable


class Error(Exception):
    """A log or a run could not be read, or an output could not be written. The base of canmill's errors."""


class UsageError(Error, ValueError):
    """An argument, or a rig, layout or DBC file, is wrong."""


class DecodeWarning(UserWarning):
    """The result is there, but something was damaged, passed over or not matched."""


def warn(messages: Iterable[str]) -> None:
    """Warns at the line that called the public function that calls this."""
    for message in messages:
        warnings.warn(message, DecodeWarning, stacklevel=3)
