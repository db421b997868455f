"""The title block, the assumptions, the workbook, the KML file, and tables in a notebook."""

import html
import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest

import apdeploy
from apdeploy.plans.tunnel import plan as tunnel_plan
from apdeploy.report.accuracy import DRIVE_TEST_DB
from apdeploy.scenario.loading import load_scenario
from tests import maps
from tests.cases import ROOT, SMALL_TOML, scenario
from tests.networks import RADIO, line, railway

NAMES = ["=1+1", "#N/A", "007", "<b>&é"]


def text_of(folder):
    main = (
        Path(folder, "report.html").read_text(encoding="utf-8").partition("<main>")[2].partition("</main>")[0]
    )
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", main)).split())


def sheet_of(folder, title):
    headings, *rows = openpyxl.load_workbook(Path(folder, "plan.xlsx"))[title].values
    return [dict(zip(headings, row, strict=True)) for row in rows]


@pytest.mark.parametrize(
    "keys",
    [
        'project = "Line 2"\nrevision = 3\nauthor = "Planning"\ndate = 2026-03-01',
        'project = { name = "Line 2", revision = "3", author = "Planning", date = "2026-03-01" }',
    ],
)
def test_the_title_block_is_the_scenarios_and_survives_the_run_folder(run, keys):
    Path("line.toml").write_text(f"{keys}\n{SMALL_TOML}")
    run("solve", "line.toml", "--out", "out")
    Path("out/report.html").unlink()
    run("report", "out")
    assert "Project Line 2 Revision 3 Author Planning Date 2026-03-01" in text_of("out")


def test_a_title_block_is_never_made_up_or_taken_from_one_of_two_values():
    assert "Author not stated Date not stated" in text_of(apdeploy.save_run(apdeploy.solve("tunnel6")))
    with pytest.raises(apdeploy.InputError, match=r"both revision and project\.revision"):
        scenario(revision="A", project={"revision": "B"})


def test_the_assumptions_are_in_words_with_each_zone_under_its_own_name_and_chainage():
    environments = {"viaduct": {"exponent": 2.6, "shadowing_db": 4}}
    sections = [{"name": "A", "start_chainage_m": "12m 10ch", "length_m": 900}]
    zones = [{"start_m": 201.168, "end_m": 402.336, "environment": "viaduct"}]
    folder = apdeploy.save_run(
        apdeploy.evaluate(scenario(sections=sections, zones=zones, environments=environments), [300, 600])
    )
    text = text_of(folder)
    assert "A 12m 20ch 12m 30ch 201 viaduct exponent 2.6 4.0" in text
    assert "Transmit power 15 dBm" in text
    assert re.findall(r"\w+_\w+", text) == []
    assert load_scenario(folder / "run.json").sections[0].written(0) == "12m 10ch"


def test_the_accuracy_that_a_report_states_is_the_manuals():
    table = re.findall(
        r"^\| `([\w-]+)` \| ([-+].*) \|$", (ROOT / "docs/models/accuracy.md").read_text("utf-8"), re.M
    )
    assert {name: tuple(map(float, cells.split("|"))) for name, cells in table} == DRIVE_TEST_DB
    own = railway(environments={"mountain": {"loss_at_1_km_db": 100}})
    assert "11.7 dB" in text_of(apdeploy.save_run(apdeploy.evaluate(railway(), [100])))
    assert "11.7 dB" not in text_of(apdeploy.save_run(apdeploy.evaluate(own, [100])))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("tables", [{}, {"decimal": ",", "chainage": "km", "sheet": "Line"}])
def test_a_tunnels_workbook_reads_back_with_its_names_as_text(tables):
    sections = [{"name": name, "length_m": 500.5} for name in NAMES]
    front = apdeploy.solve(
        scenario({"grid.site_price": 12.5, "radio.channels": 2}, sections=sections, tables=tables)
    )
    plan, folder = front.choose(), apdeploy.save_run(front)
    assert apdeploy.evaluate(front.scenario, folder / "plan.xlsx").rows() == plan.rows()
    book = openpyxl.load_workbook(folder / "plan.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    assert list(dict.fromkeys(row["Section"] for row in sheet_of(folder, "Coverage"))) == NAMES
    assert [row["Cost"] for row in sheet_of(folder, "Bill of quantities")] == [12.5 * plan.count] * 2


@pytest.mark.filterwarnings("error")
def test_a_main_lines_workbook_reads_back_and_its_kml_has_the_same_sites():
    sites = [
        {"site": name, "chainage_m": 2000 + 7000 * rank, "status": "fixed"} for rank, name in enumerate(NAMES)
    ]
    radio = {key: value for key, value in RADIO.items() if key != "tx_gain_dbi"} | {"antenna": "panel"}
    panel = {"gain_dbi": 17, "horizontal_beamwidth_deg": 65, "front_to_back_db": 25}
    front = apdeploy.solve(railway(sites=sites, radio=radio, antennas={"panel": panel}), objectives="count")
    rows, folder = front.choose().rows(), apdeploy.save_run(front)
    for read, row in zip(apdeploy.evaluate(front.scenario, folder / "plan.xlsx").rows(), rows, strict=True):
        assert read.pop("azimuth_deg") == row.pop("azimuth_deg")
        assert read == pytest.approx(row)
    marks = ElementTree.parse(folder / "plan.kml").findall(".//{*}Point/..")
    assert [each.findtext("{*}name") for each in marks] == [row["site"] for row in rows]
    places = [tuple(map(float, each.findtext(".//{*}coordinates").split(","))) for each in marks]
    assert places == [pytest.approx((row["lon"], row["lat"]), abs=1e-7) for row in rows]


def test_a_placement_reads_back_and_a_local_plane_has_no_kml():
    plan = apdeploy.evaluate("two-ap", {"positions_m": [57.5, 337], "heights_m": [5, 8]})
    assert apdeploy.evaluate("two-ap", apdeploy.save_run(plan) / "plan.xlsx").rows() == plan.rows()
    local = apdeploy.evaluate(railway([line([(0, 0), (5000, 0)])], {"track.crs": "local"}), [2500])
    assert {each.name for each in apdeploy.save_run(local).glob("plan.*")} == {"plan.csv", "plan.xlsx"}


def test_the_workbook_has_no_time_in_it_and_an_edited_one_is_never_lost(run, monkeypatch):
    run("solve", "tunnel6", "--out", "out")
    first = Path("out/plan.xlsx").read_bytes()
    monkeypatch.setattr("time.time", lambda: 2e9)
    run("choose", "out")
    assert Path("out/plan.xlsx").read_bytes() == first
    assert b"dcterms:modified" not in zipfile.ZipFile("out/plan.xlsx").read("docProps/core.xml")
    book = openpyxl.load_workbook("out/plan.xlsx")
    book["Site schedule"]["E2"] = "K9+999"
    book.save("out/plan.xlsx")
    edited = Path("out/plan.xlsx").read_bytes()
    assert "'K9+999', is passed over" in run("evaluate", "tunnel6", "--plan", "out/plan.xlsx", "--json").err
    assert "plan.xlsx: has been edited" in run("choose", "out").err
    run("choose", "out", "--overwrite")
    assert (Path("out/plan.edited.xlsx").read_bytes(), Path("out/plan.xlsx").read_bytes()) == (edited, first)


def test_a_report_assesses_each_sections_plan_once(monkeypatch):
    assessed, assess = [], tunnel_plan.assess
    monkeypatch.setattr(
        tunnel_plan, "assess", lambda *given: assessed.append((given[0].name, given[2])) or assess(*given)
    )
    apdeploy.save_run(apdeploy.solve("hefei/JXA-HYA"))
    assert len(assessed) == len(set(assessed)) > 9


def test_section_points_are_checked(run):
    run("solve", "hefei/JXA-HYA", "--out", "out")
    for points, words in (("1,1", "Give one for each"), ("10", "has 9 points"), ("x", "write a number")):
        assert words in run("choose", "out", "--section-points", points).err
    assert "Give no rule" in run("choose", "out", "--section-points", "1", "--rule", "knee").err


def test_a_main_lines_stations_come_from_a_table_or_an_import(run):
    Path("stations.csv").write_text("Station,Chainage\nMiddle,K15+000\n")
    assert [tuple(each) for each in railway(stations="stations.csv").stations] == [
        ("Middle", 0, pytest.approx(15_000))
    ]
    with pytest.raises(apdeploy.InputError, match=r"stations\[1\]: has no place"):
        railway(stations=[{"name": "Nowhere"}])
    open_lines = [(points, tags | {"railway": "rail", "tunnel": "no"}) for points, tags in maps.lines()[:1]]
    maps.geojson("city.geojson", [*open_lines, *maps.stations()])
    assert run("import", "city.geojson", "--out", "main.toml").status == 0
    found = {each.name: each.chainage_m for each in load_scenario("main.toml").stations}
    assert found == pytest.approx(maps.STATIONS_M, abs=5)


def test_a_front_and_a_plan_show_as_tables_in_a_notebook():
    front = apdeploy.solve(scenario(sections=[{"name": "<b>$1$", "length_m": 1500, "environment": "bend"}]))
    for shown, count in ((front, len(front)), (front.choose(), front.choose().count)):
        table = ElementTree.fromstring(f"<div>{shown._repr_html_()}</div>")
        assert len(table.findall(".//tbody/tr")) == count > 1
        assert "<b>$1$" in ["".join(cell.itertext()) for cell in table.iter("td")]


def test_a_simulation_shows_no_empty_plot_and_no_vanishing_error_rate(run):
    Path("line.toml").write_text(SMALL_TOML.replace("length_m = 900", "length_m = 100"))
    Path("plan.csv").write_text("position_m\n50\n")
    ran = run("simulate", "line.toml", "--plan", "plan.csv", "--seeds", 2, "--out", "out")
    assert "highest BER < 1e-12" in text_of("out")
    assert re.findall(r"e-(?:1[3-9]|[2-9]\d|\d{3})", text_of("out") + ran.out) == []
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert ('id="link"' in page, 'id="errors"' in page, "packets lost, %" in page) == (True, False, False)
