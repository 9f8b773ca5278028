"""A decoded recording and its sources."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

from . import _display, _native, _options, _progress
from ._errors import UsageError, warn
from ._options import Duration, SpeedRanges, StrPath, Texts

if TYPE_CHECKING:
    import polars as pl

_Value = TypeVar("_Value")

# How many names a list shows before it says "and more".
_NAMES_IN_AN_ERROR = 50
_NAMES_IN_A_LINE = 8
_SIGNALS_IN_A_CELL = 12
# `timestamp` and `channel`, which every table starts with.
_COMMON_COLUMNS = 2
_MAX_ADDRESS = 255


def frame(table: _native.Table) -> pl.DataFrame:
    # Imported late, so that the command and a cluster's workers start without it.
    import polars as pl

    return pl.DataFrame(table)


class _Named(Mapping[str, _Value], Generic[_Value]):
    """A mapping over a part of the summary, whose values are made when they are asked for."""

    def __init__(self, entries: dict[str, Any], owner: str, noun: str) -> None:
        """`owner` and `noun` are what an error calls the mapping and its values."""
        self._entries = entries
        self._owner = owner
        self._noun = noun

    def _entry(self, name: str) -> Any:
        if name not in self._entries:
            known = _display.some_of(self._entries, _NAMES_IN_AN_ERROR)
            raise KeyError(f"{self._owner} has no {self._noun} {name!r}; it has {known}")
        return self._entries[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __contains__(self, name: object) -> bool:
        return name in self._entries

    def _ipython_key_completions_(self) -> list[str]:
        return list(self)

    # A mapping's own comparison would read every table, and data frames do not compare to a bool.
    __eq__ = object.__eq__
    __hash__ = object.__hash__


class Source(_Named["pl.DataFrame"]):
    """A device or a DBC file in a `Run`: a mapping from the names of its tables to data frames.

    A table with no rows is not in it.
    """

    def __init__(self, run: _native.Run, entry: dict[str, Any]) -> None:
        super().__init__(entry["tables"], repr(entry["name"]), "table")
        self._run = run
        self._name = entry["name"]

    def __getitem__(self, table: str) -> pl.DataFrame:
        self._entry(table)
        return frame(self._run.read(self._name, table))

    def metadata(self, table: str) -> dict[str, dict[str, str]]:
        """Each column's field metadata, such as `unit` and `comment`, which data frames drop."""
        self._entry(table)
        return dict(self._run.columns(self._name, table))

    def __repr__(self) -> str:
        return f"<canmill.Source {self._name!r}; tables: {_display.some_of(self, _NAMES_IN_A_LINE)}>"

    def _repr_html_(self) -> str:
        rows = []
        for index, (table, count) in enumerate(self._entries.items()):
            # A table's columns are read from its file, so only for the rows that are shown.
            is_shown = index < _display.MOST_ROWS
            signals = list(self.metadata(table))[_COMMON_COLUMNS:] if is_shown else []
            rows.append((table, count, _display.some_of(signals, _SIGNALS_IN_A_CELL)))
        return _display.html(self._name, ["table", "rows", "signals"], rows)


def _addresses(kind: str, given: int | Iterable[int] | None) -> list[int]:
    addresses = _options.texts(given)
    if not all(address.isdecimal() and int(address) <= _MAX_ADDRESS for address in addresses):
        raise UsageError(f"a {kind} address is a number from 0 to {_MAX_ADDRESS}, not {given!r}")
    return list(map(int, addresses))


def _run_choice(
    brake: SpeedRanges | None,
    accelerate: SpeedRanges | None,
    speed: str | None,
    speed_unit: str | None,
    distance: str | None,
    trigger: str | None,
) -> _options.RunChoice:
    return _options.RunChoice(
        brake=_options.speed_ranges(brake),
        accelerate=_options.speed_ranges(accelerate),
        speed=speed,
        speed_unit=speed_unit,
        distance=distance,
        trigger=trigger,
        channels=[],
        source_addresses=[],
        destination_addresses=[],
    )


class Run(_Named[Source]):
    """A decoded recording, from `decode` or `open`: a mapping from names to sources."""

    def __init__(self, run: _native.Run) -> None:
        self._run = run
        self._summary = json.loads(run.summary())
        super().__init__(
            {source["name"]: source for source in self._summary["sources"]}, "this run", "source"
        )

    def __getitem__(self, source: str) -> Source:
        return Source(self._run, self._entry(source))

    @property
    def events(self) -> pl.DataFrame:
        """Gaps, resets, faults and the like: `timestamp`, `source`, `kind` and `detail`."""
        return frame(self._run.events())

    @property
    def summary(self) -> dict[str, Any]:
        """A copy of the content of `summary.json`. A run in memory lacks the keys about files."""
        return dict(json.loads(self._run.summary()))

    def align(
        self,
        signals: Texts,
        *,
        every: Duration | None = None,
        on: str | None = None,
        along: str | None = None,
        step: float | str | None = None,
        method: Literal["hold", "linear", "nearest"] | None = None,
        max_gap: Duration = "auto",
        channel: str | int | Iterable[str | int] | None = None,
        source_address: int | Iterable[int] | None = None,
        destination_address: int | Iterable[int] | None = None,
        progress: bool = True,
    ) -> pl.DataFrame:
        """Puts signals side by side on one time base, or along a distance, as `canmill align` does.

        Args:
            signals: Globs on `source.table.column`.
            every: The step of a regular grid, like "10ms".
            on: Or the `source.table` whose times to use.
            along: Or a distance for a grid, as `source.table.column`. A speed is integrated.
            step: The step of that grid, in the distance's own unit or with one, like "10m".
            method: How a value between two samples is found: by default "hold", or "linear" along a distance.
                Flags, states and labels are never interpolated.
            max_gap: Nothing is carried across a longer gap. "auto" is 1 s, or three periods of a slow
                signal; "none" fills every gap.
            channel: Which to take from a table that has rows from several.
            source_address: The same for J1939 senders.
            destination_address: The same for J1939 receivers.
            progress: Whether long work shows that it is going on.
        """
        if [every, on, along].count(None) != 2:
            raise UsageError(
                'give one time base: every="10ms" for a regular grid, on="source.table", '
                'or along="source.table.column" with a step'
            )
        if (along is None) != (step is None):
            raise UsageError("along and step go together")
        alignment = _options.Alignment(
            signals=_options.texts(signals),
            every=None if every is None else _options.duration(every),
            on=on,
            along=None if along is None else (along, str(step)),
            method=method,
            max_gap=_options.duration(max_gap),
            channels=_options.texts(channel),
            source_addresses=_addresses("source", source_address),
            destination_addresses=_addresses("destination", destination_address),
        )
        with _progress.bar(progress, "aligning") as tick:
            return frame(self._run.align(alignment, tick))

    def maneuvers(
        self,
        *,
        brake: SpeedRanges | None = None,
        accelerate: SpeedRanges | None = None,
        speed: str | None = None,
        speed_unit: str | None = None,
        distance: str | None = None,
        trigger: str | None = None,
        channel: str | int | Iterable[str | int] | None = None,
        source_address: int | Iterable[int] | None = None,
        destination_address: int | Iterable[int] | None = None,
        progress: bool = True,
    ) -> pl.DataFrame:
        """A row for each braking and acceleration run, as `canmill maneuvers` gives.

        Without a range or a trigger, it lists the hard stops and the launches from rest.

        Args:
            brake: One range of speeds or several, each like "100-0", "60-0mph" or (100, 0) in km/h.
            accelerate: The same for acceleration, like "0-100".
            speed: As `source.table.column`; by default an optical sensor's, or else the likeliest.
            speed_unit: Its unit, if its database gives none or a wrong one.
            distance: By default the optical sensor's, or the integral of the speed.
            trigger: The signal that starts a stop as it comes on. It may end in a condition, like ">5".
            channel: Which to take from a table that has rows from several.
            source_address: The same for J1939 senders.
            destination_address: The same for J1939 receivers.
            progress: Whether long work shows that it is going on.
        """
        choice = _run_choice(brake, accelerate, speed, speed_unit, distance, trigger)
        choice["channels"] = _options.texts(channel)
        choice["source_addresses"] = _addresses("source", source_address)
        choice["destination_addresses"] = _addresses("destination", destination_address)
        with _progress.bar(progress, "finding runs") as tick:
            table, warnings = self._run.maneuvers(choice, tick)
        warn(warnings)
        return frame(table)

    def report(
        self,
        path: StrPath,
        *,
        signals: Texts | None = None,
        title: str | None = None,
        brake: SpeedRanges | None = None,
        accelerate: SpeedRanges | None = None,
        speed: str | None = None,
        speed_unit: str | None = None,
        distance: str | None = None,
        trigger: str | None = None,
        force: bool = False,
        progress: bool = True,
    ) -> Path:
        """Writes a page of runs, plots and data quality, as `canmill report` does, and returns its path.

        Args:
            path: The file to write.
            signals: Globs on `source.table.column` that limit the plots and statistics.
            title: The page's title; by default the log's name.
            force: Replace the file even if canmill did not write it, or it was edited.
            progress: Whether long work shows that it is going on.

        The other arguments choose the runs, as those of `maneuvers` do.
        """
        path = _options.path(path)
        runs = _run_choice(brake, accelerate, speed, speed_unit, distance, trigger)
        page = _options.Page(signals=_options.texts(signals), title=title, runs=runs)
        with _progress.bar(progress, "making the report") as tick:
            self._run.report(path, page, force, tick)
        return Path(path)

    def export(
        self, path: StrPath, *, signals: Texts | None = None, force: bool = False, progress: bool = True
    ) -> Path:
        """Writes the signals and events as an MF4 file, as `canmill export` does, and returns its path.

        Args:
            path: The file to write, which ends in `.mf4`.
            signals: Globs on `source.table.column`; by default all signals.
            force: Replace the file even if canmill did not write it, or it was edited.
            progress: Whether long work shows that it is going on.
        """
        path = _options.path(path)
        with _progress.bar(progress, "exporting") as tick:
            warnings = self._run.export(path, _options.texts(signals), force, tick)
        warn(warnings)
        return Path(path)

    def _headline(self) -> str:
        log = self._summary["log"]
        frames = self._summary["frames"]
        span = "" if log.get("duration_s") is None else f" in {log['duration_s']:,.1f} s"
        return f"{Path(log['path']).name!r}: {frames['decoded']:,} of {frames['read']:,} frames decoded{span}"

    def __repr__(self) -> str:
        return f"<canmill.Run {self._headline()}; sources: {_display.some_of(self, _NAMES_IN_A_LINE)}>"

    def _repr_html_(self) -> str:
        rows = [
            (
                name,
                source["model"] or "DBC file",
                _display.some_of(source["tables"], _NAMES_IN_A_LINE),
                sum(source["tables"].values()),
            )
            for name, source in self._entries.items()
        ]
        events = ", ".join(f"{kind} {count:,}" for kind, count in self._summary.get("events", {}).items())
        notes = [f"Events: {events or 'none'}", *(f"Warning: {text}" for text in self._summary["warnings"])]
        return _display.html(self._headline(), ["source", "model", "tables", "rows"], rows, notes)


def open(folder: StrPath) -> Run:
    """Opens one log's output folder, in any format. A table is read each time that it is asked for."""
    # Absolute, so that the tables are still found after a change of directory.
    return Run(_native.Run.open(_options.path(folder, absolute=True)))
