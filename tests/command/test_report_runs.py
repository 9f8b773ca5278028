"""The report's braking and acceleration runs, on drives of known, constant accelerations."""

from pathlib import Path

import numpy as np
import pytest
from command_kit import write
from page_kit import lines, rows, shown, wait_for_range
from support import FIXTURES, canmill

pytest_plugins = ["page_kit"]

CAR = """BO_ 256 Motion: 4 X
 SG_ Speed : 0|16@1+ (0.01,0) [0|0] "km/h" X
 SG_ Tick : 16|16@1+ (1,0) [0|0] "" X
"""
# Seconds and m/s. Two launches at 4 and 2 m/s², and stops at 8 and 5 m/s².
CORNERS = [(0, 0), (5, 0), (11, 24), (20, 24), (23, 0), (30, 0), (40, 20), (50, 20), (54, 0), (60, 0)]
# Kind, start, from, to, time, distance and deceleration
RUNS = [
    ("accelerate", 5, 0, 86.4, 6, 72, None),
    ("brake", 20, 86.4, 0, 3, 36, 8),
    ("accelerate", 30, 0, 72, 10, 100, None),
    ("brake", 50, 72, 0, 4, 40, 5),
]


def drive(channel="can0", scale=1):
    """The second stop loses 0.8 s of its frames."""
    times = [tick / 50 for tick in range(3000) if not 51 < tick / 50 < 51.8]
    speeds = np.interp(times, *zip(*CORNERS, strict=True)) * 360 * scale
    data = [
        round(speed).to_bytes(2, "little") + tick.to_bytes(2, "little") for tick, speed in enumerate(speeds)
    ]
    return [(time, f"100#{payload.hex()}", channel) for time, payload in zip(times, data, strict=True)]


def report(*options, frames=None, dbc=CAR):
    return canmill("report", write("drive.log", frames or drive()), "--dbc", write("car.dbc", dbc), *options)


PAGE = Path("drive.html")


def figures(row):
    return [float(cell) if cell else None for cell in row[1:7]]


def test_the_table_needs_no_javascript(browser):
    report()
    with browser.new_context(java_script_enabled=False, offline=True) as context:
        page = context.new_page()
        page.goto(PAGE.resolve().as_uri())
        table = [line.split("\t") for line in page.inner_text("#runs tbody").strip().splitlines()]
        assert "Speed from car.Motion.Speed, distance integrated" in page.inner_text("#runs")
    assert [row[0] for row in table] == [f"{number} {run[0]}" for number, run in enumerate(RUNS, 1)]
    assert [figures(row) for row in table] == [pytest.approx(run[1:], abs=0.05) for run in RUNS]
    assert [row[7] for row in table] == ["yes: integrated"] * 3 + ["yes: dropout of 0.80 s, integrated"]


def test_runs_are_overlaid_by_kind_as_speed_against_distance(visit):
    report()
    page = visit(PAGE)
    for kind, accelerations in [("accelerate", [4, 2]), ("brake", [-8, -5])]:
        runs = [run for run in RUNS if run[0] == kind]
        curves = lines(page, f"#overlay-{kind}")
        for (metres, kph), run, acceleration in zip(curves, runs, accelerations, strict=True):
            squares = (np.array(kph) / 3.6) ** 2 - (run[2] / 3.6) ** 2
            assert metres == pytest.approx(squares / (2 * acceleration), abs=0.05)
            assert (metres[0], metres[-1]) == pytest.approx((0, run[5]), abs=0.05)
    dashes = page.evaluate("document.getElementById('overlay-brake').data.map(trace => trace.line.dash)")
    assert dashes == ["solid", "dash"]

    # Near its end, the longer stop's curve is alone.
    area = page.locator("#overlay-brake .nsewdrag").bounding_box()
    page.mouse.move(area["x"] + area["width"] * 38 / 40, area["y"] + area["height"] * 0.82)
    page.locator("#overlay-brake .hovertext").wait_for()
    page.mouse.down()
    page.mouse.up()
    assert page.inner_text("#runs .chosen td") == "4 brake"


def test_a_click_zooms_to_a_run_and_shows_its_speed_although_that_was_not_chosen(visit):
    report("--signals", "*.Tick")
    page = visit(PAGE)
    page.get_by_label("Motion.Speed").uncheck()
    assert shown(page) == ["car.Motion.Tick"]
    page.locator("#runs tbody tr").nth(1).locator("button").click()
    wait_for_range(page, "from > 17 && from < 20 && to > 23 && to < 26")
    assert shown(page) == ["car.Motion.Speed", "car.Motion.Tick"]
    shaded = page.evaluate("document.getElementById('plot-0').layout.shapes.map(({x0, x1}) => [x0, x1])")
    assert shaded == [pytest.approx([20, 23], abs=0.025)]
    assert page.inner_text("#runs .chosen td") == "2 brake"
    page.click("#reset-zoom")
    wait_for_range(page, "from < 0 && to > 59")
    assert page.locator("#runs .chosen, .shapelayer path").count() == 0


def test_the_optical_sensor_of_the_sample_drive_gives_measured_distances(visit):
    """It launches at 1.5 m/s² from 12 s, and brakes from 30 m/s at 5 m/s² from 275 s."""
    canmill("report", FIXTURES / "rig.blf", "--brake", "100-0", "--accelerate", "0-100")
    page = visit(Path("rig.html"))
    launch, stop = rows(page, "runs")
    speed = 100 / 3.6
    assert figures(launch) == pytest.approx([12, 0, 100, speed / 1.5, speed**2 / 3, None], abs=0.05)
    assert figures(stop) == pytest.approx([281 - speed / 5, 100, 0, speed / 5, speed**2 / 10, 5], abs=0.05)
    assert (launch[7], stop[7]) == ("no", "no")
    assert "distance from correvit-s.samples.distance_m" in page.inner_text("#runs")


def test_of_two_channels_the_one_that_was_measured_heads_the_plots(visit):
    frames = sorted(drive("can0", 0.5)[::2] + drive("can1"))
    report(frames=frames)
    assert shown(visit(PAGE))[0] == "car.Motion.Speed [can1]"
    report("--channel", "can0", frames=frames)
    assert rows(visit(PAGE), "runs")[0][3] == "43.2"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--speed", "<i>Sped"], "no signal matches `<i>Sped`"),
        (["--speed", "car.Motion.Tick"], "car.Motion.Tick cannot be the speed"),
        (["--brake", "200-0"], "no run of 200-0 km/h was found"),
    ],
)
def test_runs_that_cannot_be_had_do_not_cost_the_page(visit, options, message):
    assert message in report(*options).stderr
    page = visit(PAGE)
    assert message in page.inner_text("#runs")
    assert "car.Motion.Speed" in shown(page)


def test_a_log_without_a_speed_has_no_runs_unless_they_are_asked_for():
    without_speed = CAR.replace("km/h", "rpm")
    assert report(dbc=without_speed).stderr == ""
    assert '<section id="runs"' not in PAGE.read_text(encoding="utf-8")
    assert "there is no speed" in report("--brake", "50-0", dbc=without_speed).stderr
    assert "there is no speed" in PAGE.read_text(encoding="utf-8")


def test_a_range_that_no_log_can_have_is_refused_at_once():
    assert "higher speed comes first" in canmill("report", "-", "--brake", "0-100", status=2).stderr
