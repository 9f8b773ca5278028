"""Converting, checking and comparing databases: DBC, ARXML, KCD and SYM files, and spreadsheets."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from . import _native, _options
from ._errors import UsageError, warn
from ._options import Paths, StartBits, StrPath, Texts


@dataclass(frozen=True)
class Finding:
    """One thing that is wrong with a database file. `rule` is a word for its kind, like "overlap"."""

    file: str
    line: int | None
    severity: Literal["fault", "warning"]
    rule: str
    message: str
    remedy: str


@dataclass(frozen=True)
class Difference:
    """An object that only one database has, or one changed property of an object."""

    change: Literal["added", "removed", "changed"]
    object: str
    name: str
    id: str | None
    property: str | None
    old: str | None
    new: str | None


def _reading(
    dbc_encoding: str | None, bus: str | None, start_bits: StartBits | None, columns: Mapping[str, str] | None
) -> _options.Options:
    return _options.Options(
        dbc_encoding=dbc_encoding, bus=bus, start_bits=start_bits, columns=_options.columns(columns)
    )


def convert_dbc(
    files: Paths | None,
    output: StrPath,
    *,
    devices: Texts | None = None,
    layout: Paths | None = None,
    rig: StrPath | None = None,
    protocol: Literal["j1939", "nmea2000", "isotp", "gmlan", "plain"] | None = None,
    dbc_encoding: str | None = None,
    bus: str | None = None,
    start_bits: StartBits | None = None,
    columns: Mapping[str, str] | None = None,
    baudrate: int | None = None,
    output_encoding: str | None = None,
    force: bool = False,
) -> Path:
    """Merges databases and devices into one file, as `canmill dbc convert` does, and returns its path.

    What is left out, each clash and each mistake that is kept is a `DecodeWarning`.

    Args:
        files: A database or several. Of two that define one ID, the first wins.
        output: The file to write: .dbc, .xlsx or .csv.
        baudrate: The bit rate to state, in place of the inputs' own.
        output_encoding: The code page of a DBC file. By default Windows-1252, or UTF-8 if the text needs it.
        force: Replace a file that canmill did not write, or that was edited.

    The other keywords are those of `decode`.
    """
    options = replace(
        _reading(dbc_encoding, bus, start_bits, columns),
        devices=_options.texts(devices),
        layouts=_options.paths(layout),
        rig=None if rig is None else _options.path(rig),
        protocol=protocol,
        force=force,
    )
    path = _options.path(output)
    warn(_native.convert_dbc(_options.paths(files), path, options, baudrate, output_encoding))
    return Path(path)


def check_dbc(
    files: Paths,
    *,
    dbc_encoding: str | None = None,
    bus: str | None = None,
    start_bits: StartBits | None = None,
    columns: Mapping[str, str] | None = None,
) -> list[Finding]:
    """What is wrong with a database or several, as `canmill dbc check` tells it. Keywords as in `decode`."""
    paths = _options.paths(files)
    if not paths:
        raise UsageError("no file is given")
    found = _native.check_dbc(paths, _reading(dbc_encoding, bus, start_bits, columns))
    return [Finding(*fields) for fields in found]


def diff_dbc(
    old: StrPath,
    new: StrPath,
    *,
    dbc_encoding: str | None = None,
    bus: str | None = None,
    start_bits: StartBits | None = None,
    columns: Mapping[str, str] | None = None,
) -> list[Difference]:
    """What has changed between two databases, as `canmill dbc diff` tells it. Keywords as in `decode`."""
    options = _reading(dbc_encoding, bus, start_bits, columns)
    differences, warnings = _native.diff_dbc(_options.path(old), _options.path(new), options)
    warn(warnings)
    return [Difference(*fields) for fields in differences]
