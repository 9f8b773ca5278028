"""Short ways to lay frames out in time, and to look at what they were decoded to."""

import polars as pl
from support import START, decode


def spaced(*frames, step=0.001, start=0.0):
    """Frames one after another."""
    return [(start + index * step, frame) for index, frame in enumerate(frames)]


def cycles(bursts, period=0.1, start=0.0):
    """One burst of frames in each period. `None` stands for a lost frame."""
    timed = (spaced(*burst, step=0.0005, start=start + index * period) for index, burst in enumerate(bursts))
    return [(time, frame) for burst in timed for time, frame in burst if frame]


def together(*logs):
    return sorted((frame for log in logs for frame in log), key=lambda frame: frame[0])


def on(channel, frames):
    return [(time, frame, channel) for time, frame, *_ in frames]


def named(directory, frames, *devices):
    """Decodes with one `--device` option for each device."""
    return decode(directory, frames, *(word for device in devices for word in ("--device", device)))


def present(table):
    """Each row's values, without its time, its channel and its nulls."""
    rows = table.drop("timestamp", "channel").to_dicts()
    return [{name: value for name, value in row.items() if value is not None} for row in rows]


def raised(table):
    """The names of the flags that are set in each row."""
    return [{name for name, value in row.items() if value is True} for row in table.to_dicts()]


def seconds(table):
    return [(ns - START * 10**9) / 1e9 for ns in table["timestamp"].cast(pl.Int64)]


def events(output, *kinds):
    """The kind and detail of each event, or of those of some kinds."""
    return [row for row in output.events().select("kind", "detail").rows() if not kinds or row[0] in kinds]


def sources(output):
    return {source["name"]: source for source in output.summary["sources"]}
