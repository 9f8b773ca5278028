"""From Python's arguments to the command's options."""

import inspect
import io
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from typing import Any, Literal, TypeAlias, TypedDict, TypeVar

from ._errors import UsageError

StrPath: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = StrPath | Iterable[StrPath]
Texts: TypeAlias = str | Iterable[str]
Dbc: TypeAlias = Paths | Mapping[str, Paths] | Mapping[int, Paths]
Duration: TypeAlias = str | timedelta
SpeedRanges: TypeAlias = str | tuple[float, float] | Iterable[str | tuple[float, float]]
StartBits: TypeAlias = Literal["msb", "lsb", "sequential", "intel"]
Moment: TypeAlias = float | str | date | timedelta

_Function = TypeVar("_Function", bound=Callable[..., object])

STDIN = "-"


class Keywords(TypedDict, total=False):
    """What `decode` and `decode_to` share. `decode` explains each, and `Options` has the defaults."""

    dbc: Dbc | None
    protocol: Literal["j1939", "nmea2000", "isotp", "gmlan", "plain"] | None
    dbc_encoding: str | None
    bus: str | None
    start_bits: StartBits | None
    columns: Mapping[str, str] | None
    keep_unavailable: bool
    diagnostics: bool
    devices: Texts | None
    layout: Paths | None
    rig: StrPath | None
    detect: bool
    signals: Texts | None
    from_: Moment | None
    to: Moment | None
    labels: bool
    timezone: str | None
    log_times: Literal["offsets", "steps"] | None
    time_unit: Literal["ns", "us"]
    join: bool
    strict: bool
    threads: int | None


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
    protocol: str | None = None
    keep_unavailable: bool = False
    diagnostics: bool = False
    dbc_encoding: str | None = None
    bus: str | None = None
    start_bits: str | None = None
    columns: list[str] = field(default_factory=list)


def spells_out_keywords(function: _Function) -> _Function:
    """Makes `help` and `inspect.signature` show each of `Keywords` in the place of `**keywords`."""
    signature = inspect.signature(function)
    own = signature.parameters.values()
    keyword_only = inspect.Parameter.KEYWORD_ONLY
    shared = [
        # A list in `Options` has no default on the class, and is None as a keyword.
        inspect.Parameter(name, keyword_only, default=getattr(Options, name, None), annotation=annotation)
        for name, annotation in Keywords.__annotations__.items()
    ]
    parameters = [
        *(parameter for parameter in own if parameter.kind < keyword_only),
        *shared,
        *(parameter for parameter in own if parameter.kind == keyword_only),
    ]
    function.__dict__["__signature__"] = signature.replace(parameters=parameters)
    return function


def from_keywords(caller: str, keywords: Keywords, *, absolute: bool = False) -> Options:
    """`caller` is the name of the public function, for the error that Python gives for an unknown keyword."""
    for name in keywords:
        if name not in Keywords.__annotations__:
            raise TypeError(f"{caller}() got an unexpected keyword argument {name!r}")
    given: dict[str, Any] = dict(keywords)
    rig = given.pop("rig", None)
    return Options(
        dbcs=dbcs(given.pop("dbc", None), absolute=absolute),
        devices=texts(given.pop("devices", None)),
        layouts=paths(given.pop("layout", None), absolute=absolute),
        rig=None if rig is None else path(rig, absolute=absolute),
        signals=texts(given.pop("signals", None)),
        columns=columns(given.pop("columns", None)),
        from_=moment(given.pop("from_", None)),
        to=moment(given.pop("to", None)),
        # The rest need no conversion.
        **given,
    )


class Alignment(TypedDict):
    """The options of `canmill align`."""

    signals: list[str]
    every: str | None
    on: str | None
    along: tuple[str, str] | None
    method: str | None
    max_gap: str
    channels: list[str]
    source_addresses: list[int]
    destination_addresses: list[int]


class RunChoice(TypedDict):
    """The options of `canmill maneuvers`."""

    brake: list[str]
    accelerate: list[str]
    speed: str | None
    speed_unit: str | None
    distance: str | None
    trigger: str | None
    channels: list[str]
    source_addresses: list[int]
    destination_addresses: list[int]


class Page(TypedDict):
    """The options of `canmill report`."""

    signals: list[str]
    title: str | None
    runs: RunChoice


def speed_ranges(given: SpeedRanges | None) -> list[str]:
    """Each as the command's `FROM-TO`. Two numbers are one range."""
    if given is None or isinstance(given, str):
        return texts(given)
    items = list(given)
    if not any(isinstance(item, Iterable) for item in items):
        return ["-".join(map(str, items))] if items else []
    return ["-".join(map(str, item)) if isinstance(item, tuple | list) else str(item) for item in items]


def path(given: StrPath, *, absolute: bool = False) -> str:
    """`~` is expanded, since no shell has done it."""
    text = os.path.expanduser(os.fsdecode(given))
    if not text:
        raise UsageError("a path is empty")
    return str(Path(text).absolute()) if absolute and text != STDIN else text


def _each(given: Paths | None) -> list[StrPath]:
    if isinstance(given, io.IOBase):  # Its lines would be taken for paths.
        raise TypeError("give a path, not an open file")
    if given is None:
        return []
    return [given] if isinstance(given, str | bytes | os.PathLike) else list(given)


def paths(given: Paths | None, *, absolute: bool = False) -> list[str]:
    return [path(one, absolute=absolute) for one in _each(given)]


def texts(given: str | int | Iterable[str | int] | None) -> list[str]:
    if given is None:
        return []
    if isinstance(given, Mapping):  # Its values would be lost.
        raise TypeError("give a string or a list of them, not a mapping")
    if isinstance(given, Iterable) and not isinstance(given, str):
        return [str(one) for one in given]
    return [str(given)]


def columns(given: Mapping[str, str] | None) -> list[str]:
    """Each as the command's `MEANING=HEADING`."""
    if given is not None and not isinstance(given, Mapping):
        raise TypeError("give the columns as a mapping from meanings to headings")
    return [f"{meaning}={heading}" for meaning, heading in (given or {}).items()]


def dbcs(given: Dbc | None, *, absolute: bool = False) -> list[str]:
    """Each file as the command's `[CHANNEL=]FILE`."""
    if isinstance(given, Mapping):
        return [f"{key}={file}" for key, files in given.items() for file in paths(files, absolute=absolute)]
    return [_dbc(os.fsdecode(one), absolute=absolute) for one in _each(given)]


def _dbc(text: str, *, absolute: bool) -> str:
    """As in the command, a file whose own path has an equals sign is taken whole."""
    channel, equals, file = text.partition("=")
    could_be_a_channel = channel != "" and "/" not in channel and "\\" not in channel
    if equals and could_be_a_channel and not os.path.exists(text):
        return f"{channel}={path(file, absolute=absolute)}"
    return path(text, absolute=absolute)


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
