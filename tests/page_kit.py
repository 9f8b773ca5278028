"""The report in headless Chromium: the one on PATH, or the one that CANMILL_CHROMIUM names.

A test module gets the fixture `visit` with `pytest_plugins = ["page_kit"]`. It has imported this module
by then, so pytest must not try to rewrite it: PYTEST_DONT_REWRITE
"""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
RANGES = (
    "[...document.querySelectorAll('figure:not(.track) .plot')]"
    ".filter(plot => plot.layout).map(plot => plot.layout.xaxis.range)"
)


@pytest.fixture(scope="module")
def browser():
    names = [os.environ.get("CANMILL_CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is not installed")
    # Chromium refuses to start as root with its sandbox on.
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_playwright() as playwright:
        flags = [*OFFLINE, "--disable-gpu", "--no-first-run"]
        yield playwright.chromium.launch(executable_path=path, args=flags, chromium_sandbox=not is_root)


@pytest.fixture
def visit(browser):
    """Opens a report. Afterwards it must have had no error, no dialog and no request for anything else."""
    page, trouble = browser.new_page(viewport={"width": 1300, "height": 1000}, offline=True), []
    page.set_default_timeout(60_000)
    expect.set_options(timeout=60_000)
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.is_navigation_request() or trouble.append(request.url))

    def visit(path):
        page.goto(path.resolve().as_uri())
        assert page.wait_for_selector("body[data-ready]").get_attribute("data-ready") == "true"
        return page

    yield visit
    page.close()
    assert trouble == [], trouble


def rows(page, section):
    return page.locator(f"#{section} tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    )


def shown(page):
    return page.locator("#stack figure:not([hidden]) figcaption .name").all_text_contents()


def wait_for_range(page, condition):
    """Waits until every plot has one range, whose `from` and `to` meet the condition."""
    same = f"{RANGES}.every(([from, to], _, all) => all.length > 1 && from === all[0][0] && to === all[0][1]"
    page.wait_for_function(f"() => {same} && {condition})")


def lines(page, selector):
    """The x and y of each trace of a plot, which is first brought onto the screen."""
    page.locator(selector).scroll_into_view_if_needed()
    plot = page.locator(selector).and_(page.locator(".js-plotly-plot"))
    return page.wait_for_function(
        "plot => plot.data?.map(trace => [trace.x, trace.y])", arg=plot.element_handle()
    ).json_value()
