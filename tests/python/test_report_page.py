"""The report in headless Chromium."""

import statistics

import canmill
import numpy as np
import pytest
import support
import synthetic
from package_support import MARKUP, hostile
from page_kit import rows, shown, wait_for_range
from playwright.sync_api import expect

pytest_plugins = ["page_kit"]


@pytest.fixture(scope="module")
def report(drive_output, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "rig.html"
    assert (
        support.canmill("report", drive_output.folder, "-o", path).stdout == f"wrote the report to {path}\n"
    )
    return path


def test_python_writes_the_commands_page(tmp_path, drive, report):
    assert drive.report(str(tmp_path / "rig.html")).read_bytes() == report.read_bytes()
    assert report.stat().st_size < 5_000_000


def test_a_file_that_is_not_canmills_needs_force(tmp_path, drive):
    path = tmp_path / "index.html"
    path.write_text("<p>mine")
    with pytest.raises(canmill.Error, match="force"):
        drive.report(path, signals="*.Gear")
    assert path.read_text() == "<p>mine"
    drive.report(path, signals="*.Gear", force=True)
    text = drive.report(path, signals="*.Gear", title="Second try").read_text(encoding="utf-8")
    assert "<h1>Second try</h1>" in text
    assert "SteeringAngle" not in text


def test_the_page_tells_the_generators_truth(visit, report):
    page, truth = visit(report), synthetic.truth()["correvit-s", "samples"]
    speeds = [row["speed_mps"] for row in truth]
    assert "6570 m" in page.inner_text("#overview")
    (row,) = (row for row in rows(page, "statistics") if row[0] == "correvit-s.samples.speed_mps")
    assert row[1:5] == ["m/s", f"{len(speeds):,}", "0", "30"]
    expected = [statistics.mean(speeds), statistics.median(speeds), statistics.stdev(speeds)]
    assert list(map(float, row[5:])) == pytest.approx(expected, rel=1e-5)
    assert "3 faults" in page.inner_text("#overview")
    steering = next(row for row in rows(page, "statistics") if row[0] == "vehicle.Chassis.SteeringAngle")
    assert steering[5] == "0", "the slalom is symmetric"
    (gap,) = (row for row in rows(page, "gaps") if row[2] == "correvit-s.samples")
    assert float(gap[0]) == pytest.approx(70, abs=0.13)
    assert float(gap[1].removesuffix(" s")) == pytest.approx(5.12, abs=0.016), "within a tick of the logger"
    faults = [float(row[0]) for row in rows(page, "events") if row[1:3] == ["electrak-hd-sy2", "fault_set"]]
    assert faults == [pytest.approx(245, abs=0.1)]

    assert {"correvit-s.samples.speed_mps", "vehicle.Chassis.WheelSpeed"} <= set(shown(page))
    assert not [name for name in shown(page) if "_raw_" in name or "sensor_time" in name]
    plot = page.locator("figure", has_text="correvit-s.samples.speed_mps").locator(".js-plotly-plot")
    x, y = plot.evaluate("plot => [plot.data[0].x, plot.data[0].y]")
    assert y.count(None) == 1, "the line should break at the dropout"
    # A flat stretch keeps only its ends, so it is the line that must pass through every sample.
    start = next(synthetic.frames()).time
    times = [(row["time"] - start) / 1e6 for row in truth]
    line = np.interp(times, *([value for value in axis if value is not None] for axis in (x, y)))
    assert line == pytest.approx(speeds, abs=0.005)


def test_all_plots_zoom_together(visit, report):
    page = visit(report)
    whole = "from < 0 && to > 299"
    wait_for_range(page, whole)
    page.locator("#plots").evaluate("section => section.scrollIntoView()")
    box = page.locator("#stack figure:not([hidden]) .nsewdrag").nth(1).bounding_box()
    x, y = box["x"], box["y"] + box["height"] / 2
    page.mouse.move(x + box["width"] / 3, y)
    page.mouse.down()
    page.mouse.move(x + box["width"] * 2 / 3, y, steps=3)
    page.mouse.up()
    wait_for_range(page, "Math.abs(from - 100) < 3 && Math.abs(to - 200) < 3")

    page.fill("#filter", "vehicle gear")
    page.click("#hide-all")
    page.click("#show-listed")
    assert shown(page) == ["Events", "vehicle.Powertrain.Gear"]
    page.locator("figure", has_text="Powertrain.Gear").locator(".js-plotly-plot").wait_for()
    wait_for_range(page, "Math.abs(from - 100) < 3")

    page.click("#reset-zoom")
    wait_for_range(page, whole)
    page.locator("#gaps tr", has_text="correvit-s.samples").locator("button").click()
    wait_for_range(page, "from > 50 && from < 70 && to > 75 && to < 95")


def test_markup_in_names_is_shown_as_text(visit, tmp_path):
    log, rig = hostile(tmp_path)
    folder = support.decode(tmp_path, log, "--rig", rig).folder
    support.canmill("report", folder, "--title", MARKUP + "{{script}}", "-o", tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    assert page.title() == page.inner_text("h1") == MARKUP + "{{script}}"
    level, state = (f"{MARKUP}.../<sup>M.{name} [<i>bus</i>]" for name in ("=<b>level</b>,1", "state"))
    assert {level, state} <= set(shown(page))
    assert [level, "<i>m</i>%{x}", "40", "-10", "9.5"] in [row[:5] for row in rows(page, "statistics")]
    assert rows(page, "unmatched") == [["0x123", "standard", "<i>bus</i>", "1"]]

    def plot(name):
        return page.locator("figure", has=page.get_by_text(name, exact=True)).locator(".js-plotly-plot")

    expect(plot(state).locator(".ytick").first).to_have_text("<b>off</b>")
    plot(level).evaluate("plot => Plotly.Fx.hover(plot, [{curveNumber: 0, pointNumber: 0}])")
    expect(plot(level).locator(".hovertext")).to_contain_text("-10 <i>m</i>%{x}")
    assert page.locator("img, b, i, u, sup").count() == 0


def test_a_log_with_nothing_decoded_still_gets_a_page_that_says_why(visit, tmp_path):
    support.canmill("report", support.decode(tmp_path, [(0, "123#00")]).folder, "-o", tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    assert "nothing matched" in page.inner_text("#warnings")
    assert "nothing to plot" in page.inner_text("#plot-note")
    assert rows(page, "unmatched") == [["0x123", "standard", "can0", "1"]]
