"""`decode_to`, by itself and on executors."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import canmill
import pytest
import support
from distributed import Client, LocalCluster
from package_support import CAR, LOG, RIG, chassis, code_blocks, files, write_log
from support import FIXTURES

needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="finds a pipe's reader in /proc")
pytestmark = pytest.mark.filterwarnings("ignore::canmill.DecodeWarning")

NAMES = ["a", "bad", "day2/a", "day2/cut", "z"]


@pytest.fixture
def campaign(tmp_path, monkeypatch):
    """Four good logs, one of them damaged, and a bad one, under relative paths."""
    monkeypatch.chdir(tmp_path)
    for number, name in enumerate(NAMES):
        write_log(Path(f"logs/{name}.log"), [chassis(tick / 10, number + tick) for tick in range(50)])
    Path("logs/bad.log").write_text("not a log\n")
    with Path("logs/day2/cut.log").open("a") as cut:
        cut.write("(1700000009.000000) can0 120#ZZ\n")
    Path("car.dbc").write_bytes(CAR.read_bytes())


def decode_campaign(directory, paths="logs", **options):
    with pytest.raises(canmill.CampaignError) as raised:
        canmill.decode_to(paths, directory, dbc="car.dbc", **options)
    return raised.value.outcomes


def told(outcomes):
    return [(outcome.log, outcome.summary, str(outcome.error)) for outcome in outcomes]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """Its workers start in a directory that is not the tests'."""
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "local_directory": tmp_path_factory.mktemp("dask"),
    }
    # Even with no dashboard the scheduler serves HTTP, by default on a fixed port that may be taken.
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        yield client


def test_the_output_is_the_commands_byte_for_byte(campaign, tmp_path):
    outcomes = decode_campaign("python", format="csv")
    options = ["--dbc", tmp_path / "car.dbc", "--format", "csv"]
    done = support.canmill("decode", tmp_path / "logs", *options, "-o", "command", status=1)
    assert files(Path("python")) == files(Path("command"))
    assert [outcome.folder for outcome in outcomes] == [tmp_path / "python" / name for name in NAMES]
    assert [outcome.summary.get("damaged") for outcome in outcomes] == [0, None, 0, 1, 0]
    assert f"error: {outcomes[1].error}\n" in done.stderr


def test_failures_and_warnings_name_their_logs(campaign):
    write_log(Path("logs/other.log"), [(0, "123#00")])
    with pytest.warns(canmill.DecodeWarning) as caught, pytest.raises(canmill.Error) as raised:
        canmill.decode_to("logs", "out", dbc="car.dbc")
    assert {Path(str(warning.message).split(": ")[0]).name for warning in caught} == {"cut.log", "other.log"}
    error = pickle.loads(pickle.dumps(raised.value))
    assert str(error).startswith(f"1 of 6 logs failed:\n  {Path('logs/bad.log').absolute()}: ")
    assert told(error.outcomes) == told(raised.value.outcomes)


def test_mistakes_are_caught_before_any_work(campaign):
    with ThreadPoolExecutor() as executor:
        for paths, options, message in [
            (["logs/z.log", "logs/a.log", "logs/day2/a.log"], {}, "would both be written to `a`"),
            (["logs"], {"format": "xlsx"}, "parquet, csv or arrow"),
            ([], {}, "no log is given"),
            (["-"], {}, "standard input"),
        ]:
            with pytest.raises(canmill.UsageError, match=message):
                canmill.decode_to(paths, "out", executor=executor, **options)
    assert not Path("out").exists()


def test_skip_existing_force_strict_and_join(campaign):
    canmill.decode_to(Path("logs").glob("a.*"), "out", dbc=CAR)
    outcomes = decode_campaign("out", skip_existing=True, strict=True)
    assert [outcome.skipped for outcome in outcomes] == [True, False, False, False, False]
    assert [outcome.log.name for outcome in outcomes if outcome.error] == ["bad.log", "cut.log"]
    with pytest.raises(canmill.CampaignError, match="output of another log"):
        canmill.decode_to("logs/day2/a.log", "out", dbc=CAR)
    (joined,) = canmill.decode_to("logs/day2", "out", dbc=CAR, force=True, join=True)
    assert (joined.folder.name, joined.summary["frames"]["decoded"]) == ("a", 100)


def processes(workers=2):
    return ProcessPoolExecutor(workers, mp_context=multiprocessing.get_context("spawn"))


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, processes])
def test_a_pool_gives_a_local_runs_output(campaign, pool):
    with pool() as executor:
        assert told(decode_campaign("pool", executor=executor)) == told(decode_campaign("local"))
    assert files(Path("pool")) == files(Path("local"))


class Twice(ThreadPoolExecutor):
    """Runs every task twice at once, as a scheduler does that has lost touch with a worker."""

    def submit(self, *task):
        self.twins = [*getattr(self, "twins", []), super().submit(*task)]
        return super().submit(*task)


def test_a_task_may_run_twice_at_once(campaign):
    with Twice(4) as executor:
        outcomes = decode_campaign("twice", executor=executor)
    assert told(outcomes) == told(decode_campaign("local"))
    assert [isinstance(twin.result(), canmill.Error) for twin in executor.twins] == [
        name == "bad" for name in NAMES
    ]
    assert files(Path("twice")) == files(Path("local"))


def holds_open(pid, name):
    for descriptor in Path(f"/proc/{pid}/fd").iterdir():
        with suppress(FileNotFoundError):
            if name in os.readlink(descriptor):
                return True
    return False


def decode_and_kill(executor, pids):
    """Kills the worker that is half-way through `z.log`, which is a pipe until then and a file afterwards."""
    log = Path("logs/z.log")
    real = log.rename("real")
    os.mkfifo(log)
    paths = ["logs/a.log", "logs/bad.log", log]
    with ThreadPoolExecutor() as background:
        result = background.submit(decode_campaign, "killed", paths, executor=executor)
        with log.open("wb", buffering=0) as pipe:
            pipe.write(real.read_bytes()[:1000])
            real.replace(log)
            while not (readers := [pid for pid in pids() if holds_open(pid, "z.log")]):
                time.sleep(0.01)
            os.kill(readers[0], signal.SIGKILL)
            return paths, result.result(120)


@needs_linux
def test_dask_retries_the_task_of_a_killed_worker(campaign, client):
    pids = list(client.run(os.getpid).values())
    paths, outcomes = decode_and_kill(client.get_executor(), lambda: pids)
    assert told(outcomes) == told(decode_campaign("local", paths))
    assert files(Path("killed")) == files(Path("local"))
    assert [outcome.error is None for outcome in outcomes] == [True, False, True]


def test_dask_gives_a_local_runs_output_each_time_it_is_asked(campaign, client):
    for frames in (1, 2):
        write_log(Path("logs/a.log"), [chassis(second, 1) for second in range(frames)])
        outcomes = decode_campaign("dask", executor=client.get_executor())
        assert outcomes[0].summary["frames"]["read"] == frames
    assert told(outcomes) == told(decode_campaign("local"))
    assert files(Path("dask")) == files(Path("local"))


@needs_linux
def test_a_broken_pool_tells_of_every_log_and_a_second_call_finishes_the_work(campaign):
    others = set(multiprocessing.active_children())
    with processes(1) as executor:
        paths, outcomes = decode_and_kill(
            executor, lambda: [child.pid for child in set(multiprocessing.active_children()) - others]
        )
        assert outcomes[0].error is None
        assert "z.log: its task failed with BrokenProcessPool" in str(outcomes[2].error)
        assert not Path("killed/z").exists()
        assert all(outcome.error for outcome in decode_campaign("killed", paths, executor=executor))
    decode_campaign("killed", paths, skip_existing=True)
    decode_campaign("local", paths)
    assert files(Path("killed")) == files(Path("local"))


def test_the_campaign_pages_code_runs(tmp_path, client):
    (tmp_path / "campaign").mkdir()
    for name, source in [("campaign/mon.log", LOG), ("campaign/tue.blf", FIXTURES / "rig.blf")]:
        (tmp_path / name).symlink_to(source)
    (tmp_path / "campaign/wed.log").write_text("not a log\n")
    for source in (RIG, CAR):
        (tmp_path / source.name).symlink_to(source)
    code = "\n".join(code_blocks("campaigns.md")).replace("tcp://scheduler:8786", client.scheduler.address)
    code += "\nprint(by_polars.select('top_mps', pl.col('km').round(2)).rows())"
    code += "\nprint([(top, round(km, 2)) for _, top, km in by_duckdb.fetchall()])"
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=False, cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    *failures, by_polars, by_duckdb = done.stdout.splitlines()
    assert failures and all("wed.log" in line for line in failures)
    # The areas under the drive's speed profile: 300 + 2040 + 240 + 1440 + 360 + 2100 + 90 m.
    assert by_polars == by_duckdb == "[(30.0, 6.57), (30.0, 6.57)]"
