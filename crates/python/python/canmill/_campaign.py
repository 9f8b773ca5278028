"""Many logs to output folders, here or on an executor's workers."""

import json
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future, wait
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, TypeAlias, Unpack

from . import _native, _options, _progress
from ._errors import Error, UsageError, warn
from ._options import Keywords, Options, Paths, StrPath

# A recording's logs, the name of its folder, and the warnings about files that were passed over.
_Job: TypeAlias = tuple[list[str], str, list[str]]
# The summary as JSON and whether the job was skipped, or why it failed.
_Done: TypeAlias = tuple[str, bool] | Error

_POLL_SECONDS = 0.2
_NAMED_FAILURES = 20


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What became of one log in `decode_to`.

    Attributes:
        log: The log, or with `join` the first of them.
        folder: Its output folder. If it failed, whatever was there is left as it was.
        summary: The content of `summary.json`; empty if it failed.
        skipped: The folder was there already, and `skip_existing` is set.
        error: Why it failed, or None.
    """

    log: Path
    folder: Path
    summary: dict[str, Any] = field(default_factory=dict, repr=False, hash=False)
    skipped: bool = False
    error: Error | None = None


class CampaignError(Error):
    """Some logs failed in `decode_to`. The rest are decoded, and `outcomes` tells of every one."""

    def __init__(self, outcomes: list[Outcome]) -> None:
        super().__init__(outcomes)
        self.outcomes = outcomes

    def __str__(self) -> str:
        errors = [str(outcome.error) for outcome in self.outcomes if outcome.error]
        more = ["and more, which .outcomes has"] if len(errors) > _NAMED_FAILURES else []
        head = f"{len(errors)} of {len(self.outcomes)} logs failed:"
        return "\n  ".join([head, *errors[:_NAMED_FAILURES], *more])


@_options.spells_out_keywords
def decode_to(
    paths: Paths,
    directory: StrPath,
    *,
    format: Literal["parquet", "csv", "arrow"] = "parquet",
    skip_existing: bool = False,
    force: bool = False,
    progress: bool = True,
    executor: Executor | None = None,
    **keywords: Unpack[Keywords],
) -> list[Outcome]:
    """Decodes each log into a folder of its own, as `canmill decode` does, and tells of each in order.

    Args:
        paths: Logs, and folders of logs.
        directory: What gets a folder for each log.
        format: The file format of the tables.
        skip_existing: Leave a log alone if its output is there, and it has not grown since.
        force: Replace the output of another recording with the same name, or one with an edited file.
        executor: Gets one task for each log. Its workers must see the files under the same paths.

    The other arguments are those of `decode`.

    Raises:
        UsageError: Before any work, if an argument is wrong or two logs would have one folder.
        CampaignError: After all work, if any log failed.
    """
    # Workers have directories of their own. Summaries name these paths, so a local run spells them alike.
    directory = _options.path(directory, absolute=True)
    inputs = _options.paths(paths, absolute=True)
    if executor is not None and _options.STDIN in inputs:
        raise UsageError("an executor's workers cannot read this process's standard input")
    options = _options.from_keywords("decode_to", keywords, absolute=True)
    options = replace(options, format=format, skip_existing=skip_existing, force=force)
    decoder = _native.Decoder(options)
    jobs = decoder.plan(inputs)
    warn(decoder.warnings())
    warn(text for _, _, passed_over in jobs for text in passed_over)
    total = len(jobs) if executor is not None else sum(_progress.size(logs) for logs, _, _ in jobs)
    with _progress.bar(progress, "decoding", total) as tick:
        if executor is None:
            results = decoder.decode_to(jobs, directory, tick)
        else:
            results = _distribute(executor, options, jobs, directory, tick)
    outcomes = [_outcome(job, directory, done) for job, done in zip(jobs, results, strict=True)]
    warn(_own_warnings(jobs, outcomes, told=len(decoder.warnings())))
    if any(outcome.error for outcome in outcomes):
        raise CampaignError(outcomes)
    return outcomes


def _decode_log(options: Options, job: _Job, directory: str, _call: str) -> _Done:
    """One task. `_call` is new each time, or Dask could answer from the result of an earlier, equal task."""
    return _native.Decoder(options).decode_to([job], directory, None)[0]


def _distribute(
    executor: Executor, options: Options, jobs: list[_Job], directory: str, tick: Callable[[int], None]
) -> list[_Done]:
    call = uuid.uuid4().hex
    futures: list[Future[_Done]] = []
    try:
        for job in jobs:
            try:
                futures.append(executor.submit(_decode_log, options, job, directory, call))
            except Exception as error:  # The pool broke, but earlier tasks may have ended well.
                futures.append(Future())
                futures[-1].set_exception(error)
        # `wait` never counts a future as done that its executor cancelled at shutdown.
        while pending := [future for future in futures if not future.done()]:
            tick(len(futures) - len(pending))
            wait(pending, timeout=_POLL_SECONDS)
    except BaseException:
        for future in futures:
            future.cancel()
        raise
    return [_result(future, logs[0]) for future, (logs, _, _) in zip(futures, jobs, strict=True)]


def _result(future: Future[_Done], log: str) -> _Done:
    cause = CancelledError("the executor dropped it") if future.cancelled() else future.exception()
    if cause is None:
        return future.result()
    error = Error(f"{log}: its task failed with {type(cause).__name__}: {cause}")
    error.__cause__ = cause
    return error


def _outcome(job: _Job, directory: str, done: _Done) -> Outcome:
    logs, name, _ = job
    log = Path(logs[0])
    folder = Path(directory, name)
    if isinstance(done, Error):
        return Outcome(log=log, folder=folder, error=done)
    summary, skipped = done
    return Outcome(log=log, folder=folder, summary=json.loads(summary), skipped=skipped)


def _own_warnings(jobs: Sequence[_Job], outcomes: Sequence[Outcome], told: int) -> Iterator[str]:
    """Each log's warnings, with its name. The `told` about DBC files, and the job's, come before them."""
    for (logs, _, passed_over), outcome in zip(jobs, outcomes, strict=True):
        if outcome.skipped:
            continue
        for text in outcome.summary.get("warnings", [])[told + len(passed_over) :]:
            names_a_log = text.startswith(tuple(logs))
            yield text if names_a_log else f"{outcome.log}: {text}"
