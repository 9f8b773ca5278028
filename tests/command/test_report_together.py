"""Signals of one unit in one plot of the report."""

from pathlib import Path

import pytest
from command_kit import write
from page_kit import lines, shown
from support import canmill

pytest_plugins = ["page_kit"]

# The name, factor and unit of signals that all read the same byte. The first three are the same speed.
SIGNALS = [
    ("True", 1, "m/s"),
    ("Wheel", 3.6, "km/h"),
    ("Dash", 3600 / 1609.344, "mph"),
    ("Front", 2, "<b>bar"),
    ("Rear", 3, "<b>bar"),
    ("Pull", 0.5, "m/s^2"),
    ("Plain1", 0.1, ""),
    ("Plain2", 0.2, ""),
    ("Dashed1", 0.1, "-"),
    ("Dashed2", 0.2, "-"),
]
RAW = [0, 10, 25, 30, 20]


def open_page(visit, signals):
    dbc = "".join(f' SG_ {name} : 0|8@1+ ({factor},0) [0|0] "{unit}" X\n' for name, factor, unit in signals)
    log = write("drive.log", [(time, f"100#{raw:02X}") for time, raw in enumerate(RAW)])
    canmill("report", log, "--dbc", write("car.dbc", f"BO_ 256 M: 1 X\n{dbc}"))
    page = visit(Path("drive.html"))
    page.click("#show-listed")
    page.check("#together")
    return page


def plots(page):
    """The columns in each plot."""
    names = page.locator("#stack figure:not([hidden])").evaluate_all(
        "all => all.map(figure => [...figure.querySelectorAll('.name')].map(name => name.textContent))"
    )
    return sorted(sorted(name.removeprefix("car.M.") for name in plot) for plot in names)


def values(page, column):
    return [y for _, y in lines(page, f"#stack figure:not([hidden]):has-text('car.M.{column}') .plot")]


def test_speeds_are_converted_and_other_quantities_stay_apart(visit):
    page = open_page(visit, SIGNALS)
    alone = [["Dashed1"], ["Dashed2"], ["Plain1"], ["Plain2"], ["Pull"]]
    assert plots(page) == sorted([["Dash", "True", "Wheel"], ["Front", "Rear"], *alone])
    assert values(page, "True") == [pytest.approx([0, 36, 90, 108, 72])] * 3
    assert sorted(page.locator(".together .note").all_text_contents()) == [
        "<b>bar",
        "<b>bar",
        "km/h",
        "km/h, converted from m/s",
        "km/h, converted from mph",
    ]
    assert values(page, "Front") == [[0, 20, 50, 60, 40], [0, 30, 75, 90, 60]]
    low, high = page.locator("figure:has-text('car.M.Front') .plot").evaluate(
        "plot => plot.layout.yaxis.range"
    )
    assert low < 0 and 90 < high < 100

    page.get_by_label("M.Wheel").uncheck()
    assert values(page, "True") == [pytest.approx([raw / 0.44704 for raw in RAW])] * 2
    page.uncheck("#together")
    assert len(plots(page)) == len(SIGNALS) - 1 and "car.M.Wheel" not in shown(page)
    assert values(page, "True") == [RAW]


def test_a_plot_has_no_more_lines_than_there_are_colours(visit):
    page = open_page(visit, [(f"Cell{number}", 0.01 * number, "V") for number in range(1, 12)])
    assert sorted(map(len, plots(page))) == [3, 8]
