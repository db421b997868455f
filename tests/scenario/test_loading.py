from pathlib import Path

import pytest

from apdeploy.scenario.loading import from_dict, load_scenario
from apdeploy.support.errors import InputError
from tests.cases import SMALL_TOML, scenario

ZONE = "\n[[zones]]\nstart_m = {}\nend_m = {}\n"
LAST = 'environment = "bend"\n'


@pytest.mark.parametrize(
    ("old", "new", "place", "fix"),
    [
        ("tx_power_dbm", "tx_powr_dbm", "radio.tx_powr_dbm", "Did you mean 'tx_power_dbm'"),
        ("tx_power_dbm = 15", "tx_power_dbm = nan", "radio.tx_power_dbm", "finite number"),
        ("tx_power_dbm = 15", 'tx_power_dbm = "15 dBm"', "radio.tx_power_dbm", "no quotes or unit"),
        ("tx_power_dbm = 15", "tx_power_dbm = 15 dBm", "line 6", "no unit after a number"),
        ("length_m = 900", "length_m = -900", "sections[1].length_m", "above 0"),
        ("length_m = 900", "length_m = 9e9", "grid.sample_spacing_m", "length is in metres"),
        ("length_m = 900", "", "sections[1].length_m", "Add it"),
        ("max_outage = 0.032", "max_outage = 3.2", "requirements.max_outage", "write 0.032"),
        ("max_outage = 0.032", "max_latency_ms = 50", "requirements", "needs max_packet_loss"),
        ("frequency_mhz = 2400", "frequency_mhz = 2.4", "radio.frequency_mhz", "write 2400"),
        ("[grid]", "[grid]\nmin_sites = 2", "grid.min_sites", "belongs under [requirements]"),
        ('"chan"', '"chen"', "radio.outage_model", "'chan'"),
        ("format = 1", "format = 2", "format", "Upgrade"),
        ('kind = "tunnel"', "", "kind", 'kind = "tunnel"'),
        (LAST, 'environment = "bent"', "sections[1].environment", "Did you mean 'bend'"),
        (LAST, ZONE.format(0, 500) + ZONE.format(400, 600), "zones[2].start_m", "End one where"),
        (LAST, ZONE.format(0, 950), "zones[1].end_m", "from 0 to 900 m"),
        (LAST, "sites_m = [0, 60, 60]", "sections[1].sites_m", "Remove or move one"),
        (LAST, "[[sites]]\nposition_m = 60\nprice = 5", "grid.site_price", "Add one"),
        (LAST, '[[sites]]\nposition_m = 70\nstatus = "forbidden"', "sites[1]", "nearest is at 60 m"),
        (LAST, '[[sections]]\nname = "A-B"\nlength_m = 5', "sections[2]", "Rename one"),
        (LAST, '[references.old.positions_m]\n"A-C" = [5]', "references.old", "Did you mean 'A-B'"),
    ],
)
def test_bad_input_names_the_file_the_key_and_the_fix(run, old, new, place, fix):
    Path("bad.toml").write_text(SMALL_TOML.replace(old, new))
    ran = run("solve", "bad.toml")
    assert ran.status == 2
    assert all(part in ran.err for part in ("bad.toml", place, fix)), ran.err
    assert not Path("results").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(encoding):
    Path("line.toml").write_text(SMALL_TOML, encoding=encoding, newline="\r\n")
    assert load_scenario("line.toml").sections == scenario().sections


def test_limits_are_derived_from_the_protocol():
    stated = scenario().to_dict()
    del stated["radio"]["protection_ratio_db"]
    stated["radio"] |= {
        "modulation": "bpsk",
        "bit_error_rate": 1e-4,
        "data_rate_mbps": 1,
        "bandwidth_mhz": 22,
    }
    stated["requirements"] = {"max_latency_ms": 50, "max_packet_loss": 1e-3}
    settings = from_dict(stated, "test", "test").settings
    assert settings.radio.required_ratio_db == pytest.approx(-5.03, abs=0.005)
    assert settings.requirements.outage_limit() == pytest.approx(0.03214, abs=5e-6)


def test_sites_are_added_fixed_forbidden_and_priced():
    sites = [
        {"position_m": 100, "status": "fixed", "price": 0},
        {"start_m": 50, "end_m": 130, "price": 7},
        {"start_m": 170, "end_m": 200, "status": "forbidden"},
    ]
    (section,) = scenario({"grid.site_price": 2, "sections.A-B.length_m": 200}, sites=sites).sections
    assert [(site.position_m, site.price, site.fixed, site.forbidden) for site in section.sites] == [
        (0, 2, False, False),
        (60, 7, False, False),
        (100, 0, True, False),
        (120, 7, False, False),
        (180, 2, False, True),
    ]


def test_the_sections_own_environment_fills_the_gaps_between_zones():
    (section,) = scenario(zones=[{"start_m": 200, "end_m": 500, "curve_radius_m": 300}]).sections
    found = [(zone.start_m, zone.end_m, zone.environment.exponent) for zone in section.zones]
    assert found == [(0, 200, 5.47), (200, 500, 5.5), (500, 900, 5.47)]


def test_a_radius_that_was_never_measured_is_noted():
    case = scenario(sections=[{"name": "A-B", "length_m": 900, "curve_radius_m": 1200}])
    assert "For 1200 m" in case.notes[-1]


def test_stations_from_a_table_make_the_sections(tmp_path):
    folder = tmp_path / "line"
    folder.mkdir()
    (folder / "stations.csv").write_text(
        "name,start_chainage_m,end_chainage_m\nNA,K3+000,K3+200\n007,K2+000,K2+100\nC,K0+900,K1+000\n"
    )
    (folder / "line.toml").write_text('stations = "stations.csv"\n' + SMALL_TOML.split("[[sections]]")[0])
    sections = load_scenario(folder / "line.toml").sections
    found = [(each.name, each.length_m, each.chainage_m(100)) for each in sections]
    assert found == [("NA-007", 900, 2900), ("007-C", 1000, 1900)]


def test_a_bad_override_is_blamed_and_not_the_file():
    with pytest.raises(InputError, match=r"override of radio\.tx_power: .*Did you mean 'tx_power_dbm'"):
        scenario({"radio.tx_power": 3})
