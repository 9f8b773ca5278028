"""A progress bar for long work, on a terminal or in a notebook."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

# Work that ends sooner shows nothing.
QUIET_SECONDS = 1.0
REDRAW_SECONDS = 0.2
WIDTH = 30


class _Terminal:
    def __init__(self) -> None:
        self._length = 0

    def draw(self, label: str, share: float | None, status: str) -> None:
        bar = "" if share is None else f" [{'#' * int(share * WIDTH):{WIDTH}}]"
        line = f"{label}{bar} {status}".ljust(self._length)
        self._length = len(line)
        print(f"\r{line}", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._length:
            print(f"\r{' ' * self._length}\r", end="", file=sys.stderr, flush=True)


class _Notebook:
    def __init__(self) -> None:
        self._handle: Any = None

    def draw(self, label: str, share: float | None, status: str) -> None:
        value = "" if share is None else f' value="{share:.3f}"'
        data = {
            "text/plain": f"{label} {status}",
            "text/html": f"{label} <progress{value}></progress> {status}",
        }
        if self._handle is None:
            self._handle = sys.modules["IPython.display"].display(data, raw=True, display_id=True)
        else:
            self._handle.update(data, raw=True)

    def clear(self) -> None:
        if self._handle is not None:
            self._handle.update({"text/plain": "", "text/html": ""}, raw=True)


def _screen() -> _Terminal | _Notebook | None:
    shell = sys.modules["IPython"].get_ipython() if "IPython.display" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _Notebook()
    return _Terminal() if hasattr(sys.stderr, "isatty") and sys.stderr.isatty() else None


def size(logs: Iterable[str]) -> int:
    """The bytes in those of the logs that are files."""
    return sum(os.path.getsize(log) for log in logs if os.path.isfile(log))


@contextmanager
def bar(wanted: bool, label: str, total: int = 0) -> Iterator[Callable[[int], None]]:
    """Gives a function to call often with the amount done. With no total, only the time is shown."""
    screen = _screen() if wanted else None
    start = time.monotonic()
    due = start + QUIET_SECONDS

    def tick(done: int) -> None:
        nonlocal due
        now = time.monotonic()
        if screen is not None and now >= due:
            due = now + REDRAW_SECONDS
            share = min(done / total, 1.0) if total else None
            elapsed = f"{now - start:.0f} s"
            screen.draw(label, share, elapsed if share is None else f"{share:.0%}, {elapsed}")

    try:
        yield tick
    finally:
        if screen is not None:
            screen.clear()
