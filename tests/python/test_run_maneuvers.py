"""`run.maneuvers`, and `run.align` along a distance, on the sample drive."""

import canmill
import pytest
from support import FIXTURES

SPEED, DISTANCE = "correvit-s.samples.speed_mps", "correvit-s.samples.distance_m"


@pytest.fixture(scope="module")
def run():
    return canmill.decode(FIXTURES / "rig.blf")


def test_by_default_it_lists_the_launch_and_the_stop_and_names_the_speed(run):
    with pytest.warns(UserWarning, match=f"the speed is {SPEED}"):
        runs = run.maneuvers()
    assert runs["kind"].to_list() == ["accelerate", "brake"]
    assert (runs["end"] - runs["start"]).dt.total_milliseconds().to_list() == pytest.approx(
        [20_000, 6_000], abs=25
    )


@pytest.mark.parametrize("brake", ["100-0", ["100-0"], (100, 0), [(100.0, 0)], ("100-0", "100-0")])
def test_a_range_is_a_text_or_two_numbers(run, brake):
    # The stop is at 5 m/s².
    distances = run.maneuvers(brake=brake, speed=SPEED)["distance_m"].to_list()
    assert distances == pytest.approx([(100 / 3.6) ** 2 / 10], abs=0.05)


def test_no_run_is_an_empty_frame_with_a_warning(run):
    with pytest.warns(UserWarning, match="between 0.0 and 108.0 km/h"):
        runs = run.maneuvers(accelerate="0-200", speed=SPEED)
    assert runs.is_empty() and "distance_m" in runs.columns


def test_mistakes_are_usage_errors(run):
    with pytest.raises(canmill.UsageError, match="its unit is `deg`"):
        run.maneuvers(speed="correvit-s.samples.angle_deg")
    with pytest.raises(canmill.UsageError, match="as in 100-0"):
        run.maneuvers(brake=(100, 50, 0))
    with pytest.raises(canmill.UsageError, match="along and step"):
        run.align(SPEED, along=DISTANCE)


def test_the_report_takes_the_same_ranges(run, tmp_path):
    page = run.report(tmp_path / "rig.html", brake="100-0").read_text(encoding="utf-8")
    assert f">{(100 / 3.6) ** 2 / 10:.2f}<" in page


def test_align_along_a_distance(run):
    table = run.align(SPEED, along=DISTANCE, step=12)
    # The launch is at 1.5 m/s², so v² = 3 s.
    assert table.select(DISTANCE, SPEED).row(1) == (12, pytest.approx(6, abs=0.01))
