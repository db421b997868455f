"""The reports, in headless Chromium."""

import math
import os
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import apdeploy
from tests.cases import SMALL_TOML, scenario
from tests.experiment.configs import write_config
from tests.networks import HANDOVER, line, railway

pytestmark = pytest.mark.slow

HOSTILE = "</script><b>x"
FLAGS = ["--disable-background-networking", "--disable-component-update", "--enable-unsafe-swiftshader"]


@pytest.fixture(scope="module")
def browser():
    give_up = pytest.fail if os.environ.get("APDEPLOY_NEEDS_BROWSER") else pytest.skip
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        program = None
    if program is None:
        give_up("the reports were not tried in a browser: that needs Playwright, and chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture
def visit(browser):
    """Opens a folder's report. Any error in the console, and any request, fails the test."""
    context, complaints = browser.new_context(viewport={"width": 1400, "height": 900}), []

    def open_report(folder):
        page, address = context.new_page(), Path(folder, "report.html").absolute().as_uri()
        page.on("pageerror", complaints.append)
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        page.on("request", lambda request: request.url != address and complaints.append(request.url))
        page.goto(address)
        return page

    yield open_report
    context.close()
    assert complaints == []


def show(visit, front, **options):
    page = visit(apdeploy.save_run(front, **options))
    page.wait_for_selector("body[data-ready]")
    return page


def click_point(page, plot, role, index):
    """With the mouse, where the point is drawn."""
    page.locator(f"#{plot}").scroll_into_view_if_needed()
    x, y = page.evaluate(
        """([id, role, index]) => {
            const plot = byId(id), box = plot.getBoundingClientRect();
            const trace = plot._fullData.find((each) => each.meta?.role === role);
            const at = (axis, value) => { const a = plot._fullLayout[axis[0] + "axis" + axis.slice(1)]; return a._offset + a.d2p(value); };
            return [box.x + at(trace.xaxis, trace.x[index]), box.y + at(trace.yaxis, trace.y[index])];
        }""",  # noqa: E501
        [plot, role, index],
    )
    page.mouse.move(x, y)
    page.wait_for_timeout(150)
    page.mouse.click(x, y, delay=30)


def heights(page, role):
    script = "(role) => byId('profile').data.filter((t) => t.meta.role === role).flatMap((t) => t.y)"
    return [y for y in page.evaluate(script, role) if y is not None]


def column(page, number):
    return page.locator(f"#schedule tbody td:nth-child({number})").all_text_contents()


def download(page):
    with page.expect_download() as started:
        page.click("#download")
    started.value.save_as("downloaded.csv")
    return "downloaded.csv"


def test_a_click_on_the_front_changes_the_profile_the_table_and_the_download(visit, run):
    front = apdeploy.solve("hefei")
    page = show(visit, front)
    assert [page.inner_text(f"#{name}") for name in ("count", "saving")] == ["50", "16 fewer"]
    before = heights(page, "served")
    page.select_option("#scope", "JXA-HYA (9)")
    click_point(page, "front", "front", 8)
    page.wait_for_function("byId('count').textContent === '52'")
    assert len(column(page, 1)) == 52
    assert heights(page, "served") != before
    ran = run("evaluate", "hefei", "--plan", download(page), "--json")
    assert (ran.status, ran.json["count"]) == (0, 52)
    assert page.inner_text("#spare") == f"{ran.json['robustness']['link_budget_db']:.1f} dB"
    margins = [
        f"{each.margin_db:+.1f}" for each in apdeploy.evaluate("hefei", "downloaded.csv").link_budgets()
    ]
    assert page.locator("#budgets tr:last-child td.number").all_inner_texts() == margins


def two_curves():
    sections = [
        {"name": "A", "length_m": 2182, "environment": "bend"},
        {"name": "B", "length_m": 1900, "curve_radius_m": 300},
    ]
    return apdeploy.solve(scenario(sections=sections))


def test_pinned_plans_are_compared_survive_a_reload_and_become_the_folders(visit, run):
    front = two_curves()
    page = show(visit, front, folder="a run's folder")
    first = front.choose()
    page.press("#pin-a", "Enter")
    page.press("#scope", "ArrowDown")
    page.press("#point", "End")
    page.press("#pin-b", "Space")
    second = front.choose(section_points=[len(front.sections[0]), first.choice.section_points["B"]])
    assert second.choice.point is None  # so that only the section points can name it

    def places(plan):
        return {
            (row["section"], each.written) for row, each in zip(plan.rows(), plan.site_places(), strict=True)
        }

    expected = {(*each, "only in A") for each in places(first) - places(second)}
    expected |= {(*each, "only in B") for each in places(second) - places(first)}
    page.reload()
    page.wait_for_selector("body[data-ready]")
    rows = [row.split("\t") for row in page.locator("#differences tbody tr").all_inner_texts()]
    assert {(row[0], row[1], row[4]) for row in rows} == expected != set()
    assert list(map(float, column(page, 3))) == [row["position_m"] for row in second.rows()]
    assert page.is_visible("#unsaved")

    assert run(*shlex.split(page.inner_text("#command"))[1:]).status == 0
    assert apdeploy.evaluate(front.scenario, "a run's folder/plan.xlsx").positions_m == second.positions_m
    page.reload()
    page.wait_for_selector("body[data-ready]")
    assert (page.is_visible("#unsaved"), page.is_visible("#differences")) == (False, True)
    page.fill("#weights-count", "1")
    page.fill("#bounds-count", "1")
    ran = run(*shlex.split(page.inner_text("#command"))[1:], "--dry-run", "--json").json
    assert ran["choice"]["preference"]["rule"] == "weights"
    assert list(map(float, column(page, 3))) == [
        x for each in ran["plan"]["sections"] for x in each["positions_m"]
    ]


def test_on_paper_every_section_is_drawn_within_a4_and_no_control_shows(visit):
    page = show(visit, two_curves())
    unlabelled = """[...document.querySelectorAll("main :is(input, select, button):not(.modebar *)")].filter(
        (each) => !(each.ariaLabel || each.labels.length || (each.tagName === "BUTTON" &&
        each.textContent))).length"""
    assert page.evaluate(unlabelled) == 0
    page.select_option("#track", "B")
    page.evaluate(
        "addEventListener('beforeprint', () => (window.drawn = "
        "byId('sheets').querySelectorAll('.trace').length))"
    )
    box = re.search(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)", page.pdf(prefer_css_page_size=True))
    assert list(map(float, box.groups())) == pytest.approx([595, 842], abs=1)
    assert page.evaluate("drawn") > 0  # by the time that the browser lays out its pages
    assert page.evaluate("byId('profile').querySelector('svg').clientWidth") > 1100

    page.set_viewport_size({"width": 688, "height": 1000})  # A4, within its margins
    page.emulate_media(media="print")
    page.wait_for_selector("#sheets .js-plotly-plot")
    assert [each[0] for each in page.locator("#sheets h3").all_inner_texts()] == ["A", "B"]
    assert page.locator("main :is(input, select, button, nav):visible").count() == 0
    rights = (
        "[...document.querySelectorAll('.main-svg, table')].map((each) => each.getBoundingClientRect().right)"
    )
    assert 650 < max(page.evaluate(rights)) <= 689
    assert page.evaluate("byId('profile').layout.xaxis.range[0]") < 0  # the whole line, and not just B


def test_the_pages_choice_is_pythons(visit):
    front = two_curves()
    page = show(visit, front)
    seen = set()

    def assert_selected(plan):
        assert list(map(float, column(page, 3))) == [row["position_m"] for row in plan.rows()]
        assert page.inner_text("#one-more") == plan.choice.one_more_site
        seen.add(plan.choice.point)

    for rule in ("lowest-mean", "lowest-max", "best-under-failure", "weighted-cost", "knee", "fewest"):
        page.select_option("#rule", rule)
        assert_selected(front.choose(rule))
    for weights in ((1, 9, 2), (0, 3, 3), (10, 1, 1), (2, 0, 7)):
        for name, weight in zip(front.objectives, weights, strict=True):
            page.fill(f"#weights-{name}", str(weight))
        assert_selected(front.choose(weights=dict(zip(front.objectives, weights, strict=True))))
    page.select_option("#rule", "lowest-max")
    page.fill("#bounds-count", "0")
    assert_selected(front.choose("lowest-max", budget=front.choose().count))
    assert len(seen) >= 4
    for name in ("max_outage", "mean_outage"):
        page.fill(f"#bounds-{name}", "0")
    assert "No plan is within" in page.inner_text("#unmet")


def test_a_click_on_a_mast_shows_the_line_with_it_down(visit, run):
    lines = [line([(0, 0), (20_000, 0)], name="=1+1"), line([(9000, 0), (9000, 12_000)], name="B, north")]
    front = apdeploy.solve(railway(lines, handover=HANDOVER, front={"extra_sites": 2}))
    plan = front.choose("highest-margin")
    page = show(visit, front, plan=plan)
    assert page.inner_text("#count") == str(plan.count)
    assert min(heights(page, "served")) == pytest.approx(plan.min_level_dbm, abs=0.06)
    click_point(page, "layout", "sites", int(plan.to_dict()["worst_failure"]["failed_site"]) - 1)
    page.wait_for_selector("#schedule tr.down")
    assert min(heights(page, "down")) - plan.min_level_dbm == pytest.approx(
        plan.failure_margin_db - plan.margin_db, abs=0.06
    )
    assert apdeploy.evaluate(front.scenario, download(page)).rows() == [
        pytest.approx(row) for row in plan.rows()
    ]
    page.select_option("#track", "B, north")
    on_the_strip = page.evaluate("tracesOf(byId('strip'), 'sites')[0].x.filter((x) => x !== null)")
    own_km = [row["chainage_m"] / 1000 for row in plan.rows() if row["branch"] == "B, north"]
    assert on_the_strip == pytest.approx(own_km, abs=1e-3)
    for view in ("3d", "parallel"):
        page.click(f"#views [value='{view}']")
    click_point(page, "front", "front", 0)
    page.wait_for_function(f"byId('count').textContent === '{front.choose().count}'")


def test_names_stay_text_and_read_back(visit, run):
    more = (
        f'[[sections]]\nname = "=1+1"\nlength_m = 500\n[references."{HOSTILE}".positions_m]\n"=1+1" = '
        "[100, 400]\n"
    )
    Path("line.toml").write_text(f'name = "{HOSTILE}"\n' + SMALL_TOML.replace("A-B", HOSTILE) + more)
    page = show(visit, apdeploy.solve("line.toml"))
    assert page.inner_text("h1") == HOSTILE
    assert set(column(page, 2)) == {HOSTILE, "=1+1"}
    assert HOSTILE in page.locator("#layout .x2tick text").all_text_contents()
    page.select_option("#scope", "=1+1 (1)")
    page.check("#references")
    assert HOSTILE in page.locator("#front .legendtext").all_text_contents()
    assert "nothing to trade" in page.inner_text("#front-note")
    assert page.locator("main b").count() == 0
    assert ",'=1+1," in Path(download(page)).read_text(encoding="utf-8")
    ran = run("evaluate", "line.toml", "--plan", "downloaded.csv", "--json")
    assert [each["section"] for each in ran.json["sections"]] == [HOSTILE, "=1+1"]


def test_pages_for_a_failing_plan_and_for_no_plan_say_so(visit, run):
    run("evaluate", "cambrian", "--plan", "existing", "--out", "failing")
    page = visit("failing")
    page.wait_for_selector("body[data-ready]")
    assert "Handovers that are too short" in page.inner_text("#remarks")
    assert "does not meet" in page.inner_text("#outcome")
    assert not page.is_visible("#saving-tile")  # its only reference is the plan itself
    marks = page.evaluate("tracesOf(byId('layout'), 'short handover')[0].x.filter((x) => x !== null).length")
    assert marks == len(apdeploy.evaluate("cambrian", "existing").to_dict()["short_handovers"]) > 0
    run("solve", "tunnel6", "--set", "requirements.max_outage=0.02", "--out", "none")
    assert "no plan is feasible" in visit("none").inner_text(".warning")


def test_a_fading_front_is_chosen_from_like_any_other(visit):
    front = apdeploy.solve("two-ap", objectives="max_outage,min_capacity_bps_hz", evaluations=1500)
    page = show(visit, front)
    page.fill("#weights-max_outage", "0")
    expected = front.choose(weights={"min_capacity_bps_hz": 1})
    assert (
        apdeploy.evaluate("two-ap", download(page)).positions_m
        == expected.positions_m
        != front.choose().positions_m
    )


def test_the_simulation_page_draws_each_plans_trains(visit, run):
    run("solve", "tunnel6", "--out", "=run")
    run("simulate", "tunnel6", "--plan", "published", "--plan", "=run", "--seeds", 2, "--out", "trains")
    page = visit("trains")
    assert page.locator("section").first.inner_text().count("No train was delayed") == 2
    page.select_option("#plan", "=run")
    assert page.locator("#journeys .legendtext").all_text_contents() == ["=run", "ideal radio"]
    assert page.locator("#link .legendtext").all_text_contents() == ["published", "=run"]


def test_the_experiment_page_switches_between_problems(visit, run):
    config = write_config(
        f'{{ name = "{HOSTILE}", algorithm = "nsga2" }}, "abfs"',
        '"mesh", { scenario = "mesh", name = "007", objectives = ["count"] }',
    )
    folder = apdeploy.run_experiment(config).folder
    assert run("report", folder).status == 0
    page = visit(folder)
    page.select_option("#problem", "007")
    assert HOSTILE in page.locator("#convergence-1 .legendtext").all_text_contents()
    assert page.locator(".problem:visible h2").all_inner_texts() == ["007"]
    page.emulate_media(media="print")
    page.wait_for_selector("#convergence-0 .legendtext")
    assert page.locator(".problem:visible h2").all_inner_texts() == ["mesh", "007"]


def test_the_page_filters_each_section_before_it_merges_them(visit):
    front = apdeploy.solve("hefei")
    page = show(visit, front)
    assert "Proven" in page.inner_text("#proof")
    for rule in ("fewest", "best-under-failure", "lowest-mean", "knee"):
        for bounds in ({"failure_outage": 0.02}, {"count": 50}, {"failure_outage": 0.02, "count": 51}):
            plan = front.choose(rule, bounds=bounds)
            page.evaluate("(change) => chooseAgain(change)", {"rule": rule, "bounds": bounds})
            assert list(map(float, column(page, 3))) == [row["position_m"] for row in plan.rows()]
            assert page.inner_text("#caveats").strip() == "\n".join(plan.choice.caveats)
            assert ("Not proven" in page.inner_text("#proof")) == (not plan.choice.proven)


def test_the_page_shows_the_relief_and_the_ground_under_any_places_path(visit):
    front = apdeploy.solve("valley", objectives="count")
    plan, page = front.choose(), show(visit, front)
    assert page.locator("#layout image").count() == 1
    page.fill("#place", "120")
    page.wait_for_function("byId('path-note').textContent.startsWith('At K11+9')")
    ground = page.evaluate("byId('path').data.find((trace) => trace.name === 'ground')")
    ends_m = np.array([plan.found.masts.xy_m[plan.found.server[120]], plan.scenario.corridor.xy_m[120]])
    shares, length_m = np.linspace(0, 1, len(ground["y"]) - 2), math.dist(*ends_m)
    heights_m = plan.scenario.conditions.terrain.height_m(ends_m[0] + np.outer(shares, ends_m[1] - ends_m[0]))
    assert ground["y"][1:-1] == pytest.approx(
        heights_m + length_m**2 * shares * (1 - shares) / 16.99e6, abs=0.5
    )
    zone = page.evaluate("byId('path').data.find((trace) => trace.name === 'first Fresnel zone').y")
    assert zone[30] - zone[90] == pytest.approx(math.sqrt(length_m * 0.3331), rel=0.01)


def test_two_tubes_have_a_lane_each_and_zones_their_names(visit):
    zones = [{"name": HOSTILE, "track": "down", "start_m": 100, "end_m": 300, "environment": "two-ray"}]
    keys = {"tunnel.tracks": ["up", "down"], "radio.mast_height_m": 4, "radio.train_height_m": 3}
    page = show(visit, apdeploy.solve(scenario(keys | {"requirements.redundancy": "dual"}, zones=zones)))
    assert page.evaluate("[...new Set(tracesOf(byId('layout'), 'sites')[0].y)]") == [0, -1]
    assert HOSTILE in page.locator("#layout").text_content()
    assert page.locator("main, body").first.inner_text().count("Outage is counted") == 1
    is_shaded = "byId('profile').data.find((trace) => trace.name === 'open air').y.some((y) => y !== null)"
    assert not page.evaluate(is_shaded)
    page.select_option("#track", "A-B (down)")
    page.wait_for_function(is_shaded)


def test_an_upgrade_shows_its_actions_its_carriers_and_its_own_mileage(visit):
    sites = [
        {"site": name, "chainage_m": chainage_m, "status": "reusable", "price": price}
        for name, chainage_m, price in (("kept", 45_000, 1), (HOSTILE, 44_000, 500))
    ]
    keys = {"carriers": [1, 2, 3, 4], "co_channel_db": 12, "adjacent_channel_db": -6}
    branches = [{"start_chainage_m": 50_000, "direction": "falling", "unit": "miles"}]
    case = railway(
        overrides={"grid.site_price": 100, "objectives": ["cost"]},
        sites=sites,
        channels=keys,
        branches=branches,
    )
    page = show(visit, apdeploy.solve(case))
    assert page.evaluate(
        "['keep', 'sites', 'retire'].map((role) => tracesOf(byId('layout'), role)[0].x.length)"
    ) == [1, 2, 1]
    assert HOSTILE in page.locator("#retired").inner_text()
    assert "keeps 1, builds 2, retires 1" in page.locator("#changes").inner_text()
    assert (
        page.evaluate("Math.min(...tracesOf(byId('carriers'), 'ratio')[0].y.filter((y) => y !== null))") >= 12
    )
    assert page.evaluate(
        "tracesOf(byId('profile'), 'keep').concat(tracesOf(byId('profile'), 'sites'))[0].x[0]"
    ) == pytest.approx(45_000 / 1609.344, abs=0.01)
