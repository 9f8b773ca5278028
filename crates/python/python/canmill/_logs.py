"""From a log to data frames in memory."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Literal, Unpack

from . import _native, _options, _progress
from ._errors import UsageError, warn
from ._options import Dbc, Keywords, Moment, Paths, StrPath
from ._run import Run, frame

if TYPE_CHECKING:
    import polars as pl


@_options.spells_out_keywords
def decode(log: Paths, *, progress: bool = True, **keywords: Unpack[Keywords]) -> Run:
    """Decodes one recording into memory. With no `dbc`, `devices` or `rig`, it finds the built-in devices.

    Args:
        log: A CAN log of any known format. With `join`, several, or a folder of them.
        dbc: A DBC, ARXML, KCD or SYM file or a spreadsheet, several, or a mapping from channels to files.
        protocol: The protocol of DBC files that do not say, or say wrongly.
        dbc_encoding: The code page of those files, like "gbk". By default it is detected.
        bus: The bus, cluster or sheet to read from a file that has several.
        start_bits: How a spreadsheet counts start bits, where it does not say.
        columns: Headings of a spreadsheet that are not understood, by their meanings.
        keep_unavailable: Keep the numbers of J1939's and NMEA 2000's codes for "error" and "not available".
        diagnostics: Add the source `diagnostics`: J1939's fault codes, and transported messages as bytes.
        devices: Each as `[NAME=]MODEL[,key=value...]`, like "front=correvit-s,id=0x6F0".
        layout: TOML files with device models of your own.
        rig: A TOML file that holds the three above.
        detect: Look for built-in devices even though `dbc`, `devices` or `rig` is given.
        signals: Keep only the columns whose `source.table.column` matches one of these globs.
        from_: Keep the rows from here on: seconds into the log, or a date and time.
        to: Keep the rows before this.
        labels: Give value-table names as categoricals in place of numbers.
        timezone: The zone of times that name none, like "Europe/Berlin". UTC by default.
        log_times: Whether the times of a text log count from its start or from the line before.
            By default its header and its values decide.
        time_unit: The unit of the timestamps.
        join: The logs are parts of one recording, and counters are carried across them.
        strict: Damage, and frames that the logger says it lost, are errors and not warnings.
        threads: One for each core by default.
        progress: Whether long work shows a bar, on a terminal or in a notebook.

    Raises:
        UsageError: An argument, or a rig, layout or DBC file, is wrong.
        Error: The log cannot be read.
    """
    options = _options.from_keywords("decode", keywords)
    # Always joined, so that the plan is one job that lists every log.
    decoder = _native.Decoder(replace(options, join=True))
    inputs = _options.paths(log)
    ((parts, _, _),) = decoder.plan(inputs)
    if len(parts) > 1 and not options.join:
        raise UsageError(
            f"{len(parts)} logs are given; add join=True if they are parts of one recording, or use decode_to"
        )
    with _progress.bar(progress, "decoding", _progress.size(parts)) as tick:
        run = Run(decoder.decode(inputs, tick))
    warn(run.summary["warnings"])
    return run


def read_frames(
    log: StrPath,
    *,
    from_: Moment | None = None,
    to: Moment | None = None,
    timezone: str | None = None,
    log_times: Literal["offsets", "steps"] | None = None,
    dbc: Dbc | None = None,
    strict: bool = False,
    threads: int | None = None,
    progress: bool = True,
) -> pl.DataFrame:
    """A log's raw frames, with the columns of `canmill frames`.

    The arguments are those of `decode`. `dbc` is only for an ASC log that has names in the place of IDs.
    """
    log = _options.path(log)
    keywords = Keywords(
        from_=from_, to=to, timezone=timezone, log_times=log_times, dbc=dbc, strict=strict, threads=threads
    )
    options = _options.from_keywords("read_frames", keywords)
    with _progress.bar(progress, "reading", _progress.size([log])) as tick:
        table, warnings = _native.read_frames(log, options, tick)
    warn(warnings)
    return frame(table)
