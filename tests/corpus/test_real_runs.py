"""The real car's runs, against its speed as python-can and cantools give it."""

import io

import can
import cantools
import numpy as np
import polars as pl
import pytest
from support import CORPUS, canmill, decode, needs_corpus

pytestmark = needs_corpus

LOG, DBC = CORPUS / "drives" / "car.log", CORPUS / "drives" / "car.dbc"


@pytest.fixture(scope="module")
def speed():
    """Seconds since 1970, and km/h."""
    message = cantools.database.load_file(DBC).get_message_by_name("ID_D1")
    frames = [frame for frame in can.CanutilsLogReader(LOG) if frame.arbitration_id == message.frame_id]
    kph = [message.decode(bytes(frame.data))["SPEED"] * 3.6 for frame in frames]
    return np.array([frame.timestamp for frame in frames]), np.array(kph)


def runs(tmp_path, *options):
    done = canmill("maneuvers", decode(tmp_path, LOG, "--dbc", DBC).folder, *options, "-o", "-")
    return pl.read_csv(io.StringIO(done.stdout), try_parse_dates=True).to_dicts(), done.stderr


@pytest.mark.parametrize(("low", "high"), [(30, 60), (40, 100), (80, 120)])
def test_its_pulls_through_the_gears(tmp_path, speed, low, high):
    times, kph = speed
    (run,), _ = runs(tmp_path, "--accelerate", f"{low}-{high}")
    last = np.argmax(kph >= high)
    first = np.flatnonzero(kph[:last] <= low)[-1]
    # Whole samples are up to 20 ms off at either end, and the noise as much again.
    assert (run["start"].timestamp(), run["end"].timestamp()) == pytest.approx(
        (times[first], times[last]), abs=0.06
    )
    inside = np.linspace(run["start"].timestamp(), run["end"].timestamp(), 5000)
    assert run["distance_m"] == pytest.approx(
        np.trapezoid(np.interp(inside, times, kph) / 3.6, inside), abs=0.05
    )


def test_it_drives_off_once_and_then_cruises(tmp_path, speed):
    times, kph = speed
    (launch,), _ = runs(tmp_path)
    # The signal is 0 below 0.7 km/h, which at this pace is a fifth of a second.
    assert 0 < times[np.flatnonzero(kph == 0)[-1] + 1] - launch["start"].timestamp() < 0.3
    assert launch["to_kph"] == pytest.approx(np.interp(launch["end"].timestamp(), times, kph), abs=0.2)
    # It then stays under 25 km/h for a quarter of a minute.
    assert kph[times < launch["end"].timestamp() + 15].max() < 25
    none, warnings = runs(tmp_path, "--accelerate", "0-100")
    assert none == [] and "given up" in warnings
