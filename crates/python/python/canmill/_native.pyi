from collections.abc import Callable, Sequence
from typing import Literal, Self, TypeAlias, final

from ._errors import Error
from ._options import Alignment, Options, StrPath

__all__ = [
    "VERSION",
    "Decoder",
    "Run",
    "Table",
    "check_dbc",
    "command",
    "convert_dbc",
    "diff_dbc",
    "read_frames",
]

_Tick: TypeAlias = Callable[[int], None] | None
_Job: TypeAlias = tuple[list[str], str, list[str]]
_Finding: TypeAlias = tuple[str, int | None, Literal["fault", "warning"], str, str, str]
_Change: TypeAlias = Literal["added", "removed", "changed"]
_Difference: TypeAlias = tuple[_Change, str, str, str | None, str | None, str | None, str | None]

VERSION: str

@final
class Table:
    def __arrow_c_stream__(self, requested_schema: object | None = None) -> object: ...

@final
class Run:
    @staticmethod
    def open(folder: StrPath) -> Run: ...
    def summary(self) -> str: ...
    def columns(self, source: str, table: str) -> list[tuple[str, dict[str, str]]]: ...
    def read(self, source: str, table: str) -> Table: ...
    def events(self) -> Table: ...
    def align(self, alignment: Alignment, tick: _Tick) -> Table: ...
    def report(
        self, path: StrPath, signals: list[str], title: str | None, force: bool, tick: _Tick
    ) -> None: ...
    def export(self, path: StrPath, signals: list[str], force: bool, tick: _Tick) -> list[str]: ...

@final
class Decoder:
    def __new__(cls, options: Options) -> Self: ...
    def warnings(self) -> list[str]: ...
    def plan(self, inputs: Sequence[StrPath]) -> list[_Job]: ...
    def decode(self, logs: Sequence[StrPath], tick: _Tick) -> Run: ...
    def decode_to(
        self, jobs: list[_Job], directory: StrPath, tick: _Tick
    ) -> list[tuple[str, bool] | Error]: ...

def read_frames(log: StrPath, options: Options, tick: _Tick) -> tuple[Table, list[str]]: ...
def convert_dbc(
    files: Sequence[StrPath],
    output: StrPath,
    options: Options,
    baudrate: int | None,
    output_encoding: str | None,
) -> list[str]: ...
def check_dbc(files: Sequence[StrPath], options: Options) -> list[_Finding]: ...
def diff_dbc(old: StrPath, new: StrPath, options: Options) -> tuple[list[_Difference], list[str]]: ...
def command(arguments: list[str]) -> int: ...
