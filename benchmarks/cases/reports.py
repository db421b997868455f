"""The size of a report, and the time that a browser takes to open it."""

import shutil
import statistics
import time
from functools import partial
from pathlib import Path

import inputs

import apdeploy
from cases.measuring import Case


def report(scenario: str, overrides: inputs.Overrides | None = None) -> Path:
    return (apdeploy.save_run(apdeploy.solve(scenario, overrides=overrides)) / "report.html").absolute()


def report_opening(until_drawn: bool) -> float:
    """Time a fresh browser until the report's verdict is written, or until every plot is drawn."""
    from playwright.sync_api import sync_playwright

    address, times = report("hefei").as_uri(), []
    for _ in range(3):
        with sync_playwright() as driver:
            page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.goto("data:text/html,blank")
            page.screenshot()
            started = time.perf_counter()
            page.goto(address)
            page.wait_for_selector("body[data-ready]")
            drawn_s = time.perf_counter() - started
            written_ms = page.evaluate(
                "performance.getEntriesByType('navigation')[0].domContentLoadedEventEnd"
            )
            times.append(drawn_s if until_drawn else written_ms / 1000)
    return statistics.median(times)


CASES = {
    "page": Case("Hefei's report", lambda: report("hefei").stat().st_size / 1e6, 8, "MB"),
    "verdict": Case(
        "Opening it in Chromium: the verdict and the schedule", partial(report_opening, False), None
    ),
    "opening": Case("The same, with every plot drawn", partial(report_opening, True), 2),
    "large-page": Case(
        "Brittany's report",
        lambda: report("cambrian", inputs.brittany()).stat().st_size / 1e6,
        20,
        "MB",
        None,
        2000,
        True,
    ),
}
