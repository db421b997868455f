"""Zones, sites and stations by chainage, against the same ones placed by hand."""

from pathlib import Path

import pytest

import apdeploy
from tests.cases import scenario

RISING = [("A", 1000, 1100), ("B", 2000, 2100), ("C", 2900, 3000)]


def line(stations=RISING, overrides=None, **top):
    rows = [{"name": name, "start_chainage_m": start, "end_chainage_m": end} for name, start, end in stations]
    return scenario(overrides, **{"stations": rows, "sections": []} | top)


def zone(section, start_m, end_m):
    return {"section": section, "start_m": start_m, "end_m": end_m, "curve_radius_m": 350}


@pytest.mark.parametrize(
    ("stations", "by_hand"),
    [
        (RISING, [zone("A-B", 700, 900), zone("B-C", 0, 250)]),
        (RISING[::-1], [zone("C-B", 550, 800), zone("B-A", 0, 200)]),
    ],
)
@pytest.mark.parametrize(
    "place",
    [
        {"start_chainage_m": 1800, "end_chainage_m": 2350},
        {"start_chainage_m": "K2+350", "end_chainage_m": "1.8 km"},
        {"start_m": "K1+800", "end_m": "K2+350"},
    ],
)
def test_a_curve_through_a_station_reaches_into_both_sections(stations, by_hand, place):
    assert (
        line(stations, zones=[place | {"curve_radius_m": 350}]).sections
        == line(stations, zones=by_hand).sections
    )


def test_tables_by_chainage_survive_a_run_folder():
    Path("curves.csv").write_text(
        "No.,Start chainage,End chainage,Radius (m)\n1,K1+800,K2+350,350\n2,K2+910,K2+990,300\n"
    )
    Path("sites.csv").write_text("Chainage,Start,End,Status\nK2+555,,,fixed\n,K1+100,K1+300,forbidden\n")
    sites = [
        {"section": "B-C", "position_m": 455, "status": "fixed"},
        {"section": "A-B", "start_m": 0, "end_m": 200, "status": "forbidden"},
    ]
    by_hand = line(zones=[zone("A-B", 700, 900), zone("B-C", 0, 250)], sites=sites)
    saved = apdeploy.save_run(apdeploy.solve(line(zones="curves.csv", sites="sites.csv")))
    assert apdeploy.load_run(saved).scenario.sections == by_hand.sections


def test_a_station_may_be_given_by_its_middle():
    Path("stations.csv").write_text(
        "Station,Chainage,Platform length\nA,K1+050,100\nB,K2+050,100\nC,K2+950,100\n"
    )
    assert scenario(stations="stations.csv", sections=[]).sections == line().sections


def test_an_override_reaches_a_section_that_only_the_stations_imply():
    changed = line(overrides={"sections.B-C.curve_radius_m": 350})
    assert (
        changed.sections
        == line(sections=[{"name": "B-C", "curve_radius_m": 350}]).sections
        != line().sections
    )
    with pytest.raises(apdeploy.InputError, match=r"override of sections\.B-X.*names no two neighbouring"):
        line(overrides={"sections.B-X.curve_radius_m": 350})


@pytest.mark.parametrize(
    ("top", "advice"),
    [
        ({"zones": [{"start_chainage_m": 5000, "end_chainage_m": 5100}]}, "from 1000 to 3000 m"),
        ({"zones": [{"start_chainage_m": 1500, "end_m": 100}]}, "or start_chainage_m and end_chainage_m"),
        ({"zones": [{"start_m": 10, "end_m": 100}]}, "or place it by chainage"),
        ({"sites": [{"chainage_m": 2050}]}, "apart from the stations"),
        ({"sites": [{"section": "A-B", "chainage_m": 2500}]}, "from 1100 to 2000 m"),
    ],
)
def test_a_place_that_does_not_fit_is_refused(top, advice):
    with pytest.raises(apdeploy.InputError, match=advice):
        line(**top)


def test_sections_that_share_a_chainage_must_be_named():
    sections = [{"name": name, "start_chainage_m": 0, "length_m": 900} for name in ("up", "down")]
    with pytest.raises(apdeploy.InputError, match="up and down both fit"):
        scenario(sections=sections, zones=[{"start_chainage_m": 100, "end_chainage_m": 300}])


def test_an_environment_that_nothing_uses_is_pointed_out():
    assert scenario().notes == ()
    assert "Nothing uses the environment 'bend'" in line().notes[0]
    keys = {"loss_at_1_km_db": 100, "loss_per_decade_db": 35, "shadowing_db": 4}
    assert (
        "Nothing uses the environment 'own'"
        in apdeploy.get_problem("mesh", overrides={"environments.own": keys}).railway.notes[-1]
    )
