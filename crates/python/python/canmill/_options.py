"""From Python's arguments to the command's options."""

import io
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from typing import TypeAlias, TypedDict

from ._errors import UsageError

StrPath: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = StrPath | Iterable[StrPath]
Texts: TypeAlias = str | Iterable[str]
Dbc: TypeAlias = Paths | Mapping[str, Paths] | Mapping[int, Paths]
Duration: TypeAlias = str | timedelta
Moment: TypeAlias = float | str | date | timedelta

STDIN = "-"


@dataclass(frozen=True)
class Options:
    """The options of `canmill decode`, as plain values that can be sent to another process."""

    dbcs: list[str] = field(default_factory=list)
    devices: list[str] = field(default_factory=list)
    layouts: list[str] = field(default_factory=list)
    rig: str | None = None
    detect: bool = False
    signals: list[str] = field(default_factory=list)
    from_: str | None = None
    to: str | None = None
    labels: bool = False
    timezone: str | None = None
    log_times: str | None = None
    time_unit: str = "ns"
    format: str = "parquet"
    join: bool = False
    skip_existing: bool = False
    force: bool = False
    strict: bool = False
    threads: int | None = None


class Alignment(TypedDict):
    """The options of `canmill align`."""

    signals: list[str]
    every: str | None
    on: str | None
    method: str
    max_gap: str
    channels: list[str]
    source_addresses: list[int]


def path(given: StrPath, *, absolute: bool = False) -> str:
    """`~` is expanded, since no shell has done it."""
    text = os.path.expanduser(os.fsdecode(given))
    if not text:
        raise UsageError("a path is empty")
    return str(Path(text).absolute()) if absolute and text != STDIN else text


def _each(given: Paths | None) -> list[StrPath]:
    if isinstance(given, io.IOBase):  # Its lines would be taken for paths.
        raise TypeError("give a path, not an open file")
    return [] if given is None else [given] if isinstance(given, str | bytes | os.PathLike) else list(given)


def paths(given: Paths | None, *, absolute: bool = False) -> list[str]:
    return [path(one, absolute=absolute) for one in _each(given)]


def texts(given: str | int | Iterable[str | int] | None) -> list[str]:
    if given is None:
        return []
    if isinstance(given, Mapping):  # Its values would be lost.
        raise TypeError("give a string or a list of them, not a mapping")
    return (
        [str(one) for one in given]
        if isinstance(given, Iterable) and not isinstance(given, str)
        else [str(given)]
    )


def dbcs(given: Dbc | None, *, absolute: bool = False) -> list[str]:
    """Each file as the command's `[CHANNEL=]FILE`."""
    if isinstance(given, Mapping):
        return [f"{key}={file}" for key, files in given.items() for file in paths(files, absolute=absolute)]
    arguments = []
    for text in map(os.fsdecode, _each(given)):
        channel, equals, file = text.partition("=")
        has_channel = equals and channel and not {"/", "\\"} & set(channel) and not os.path.exists(text)
        arguments += (
            dbcs({channel: file}, absolute=absolute) if has_channel else [path(text, absolute=absolute)]
        )
    return arguments


def duration(given: Duration) -> str:
    return f"{given // timedelta(microseconds=1)}us" if isinstance(given, timedelta) else str(given)


def moment(given: Moment | None) -> str | None:
    match given:
        case None | str():
            return given
        case date():
            return given.isoformat()
        case timedelta():
            return duration(given)
        case _:
            return f"{given:.9f}"
