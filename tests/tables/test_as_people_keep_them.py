import io
from pathlib import Path

import openpyxl
import pytest

import apdeploy
from apdeploy.scenario.loading import load_scenario
from apdeploy.support.errors import InputError, InputWarning
from apdeploy.tables.headings import columns_of
from apdeploy.tables.truths import read_truth
from apdeploy.track.chainage import parse_chainage_m
from tests.tables.test_rows import read, workbook

pytestmark = pytest.mark.filterwarnings("ignore::apdeploy.support.errors.InputWarning")


def test_one_reader_of_yes_and_no():
    assert all(
        read_truth(each) is True for each in ("Y", "yes", "T", "TRUE", 1, 1.0, "1.0", True, "Ja", "oui")
    )
    assert all(read_truth(each) is False for each in ("N", "No", "F", "false", 0, 0.0, "0.0", False, "nein"))
    assert [read_truth(each) for each in (None, "", float("nan"))] == [None] * 3
    for each in ("maybe", 2, "x", "0.5"):
        with pytest.raises(InputError, match="neither yes nor no"):
            read_truth(each)


def test_merged_cells_carry_their_value_and_unsaved_formulas_are_refused(case):
    case("workbook-cells")
    assert [apdeploy.solve(f"{name}.toml").choose().count for name in ("merged", "right")] == [13, 13]
    for name, cell in (("formula", "D3"), ("tunnel_formula", "C2")):
        with pytest.raises(
            InputError, match=f"sheet 'Sheet', row .*cell {cell} has a formula but no saved value"
        ):
            load_scenario(f"{name}.toml")


def test_a_header_of_two_rows_a_merged_total_and_a_formula_in_an_unread_column():
    book = openpyxl.Workbook()
    for row in (["Name", "Chainage", None, "Notes"], [None, "Start (m)", "End (m)"], ["A", 0, 900, "=1+1"]):
        book.active.append(row)
    for cells in ("A1:A2", "B1:C1", "D1:D2"):
        book.active.merge_cells(cells)
    book.save(content := io.BytesIO())
    assert read(content.getvalue()) == [{"name": "A", "start_chainage_m": 0, "end_chainage_m": 900}]
    with pytest.raises(InputError, match="cell A2 holds the error #REF!"):
        read(workbook(Data=[["name", "length_m"], ["#REF!", 900]]))


def test_stationing_in_feet(case):
    case("us-stationing")
    assert load_scenario("line.toml").sections[0].length_m == pytest.approx(586.74)
    assert parse_chainage_m("12+50 ft") == parse_chainage_m("STA 12+50'") == 381
    Path("sections.csv").write_text("name,start,end\nA-B,12+50,31+75\n")
    with pytest.raises(InputError, match="could be hundreds of feet"):
        load_scenario("line.toml")
    assert load_scenario("line.toml", overrides={"tables.chainage": "ft"}).sections[0].start_chainage_m == 381
    with pytest.warns(InputWarning, match="two digits after the plus"):
        assert parse_chainage_m("12+50") == 12_050


def test_an_empty_start_is_never_0(case):
    case("blank-start")
    with pytest.raises(InputError, match="line 2, start_chainage_m: is empty"):
        load_scenario("line.toml")
    case("workbook-cells")
    Path("zones.csv").write_text("start_m,end_m,environment\n20000,30000,urban\n,5000,urban\n")
    with pytest.raises(InputError, match="line 3, start_m: is empty"):
        load_scenario("right.toml", overrides={"zones": "zones.csv"})


def test_a_radius_may_be_zero_or_have_a_side(case):
    case("radius-zero")
    assert load_scenario("line.toml").settings.sections[0].curve_radius_m is None
    Path("sections.csv").write_text("name,length,radius\nA,900,-350\nB,900,350 L\nC,900,R350\nD,900,∞\n")
    assert [each.curve_radius_m for each in load_scenario("line.toml").settings.sections] == [350] * 3 + [
        None
    ]


def test_each_list_finds_its_own_sheet(case):
    case("wrong-sheet")
    assert load_scenario("line.toml").section_names[:2] == ("APT-OLD", "OLD-CEN")
    lists = dict.fromkeys(("zones", "sites"), "line3.xlsx") | {"tunnel.tracks": ["Up", "Down"]}
    line = load_scenario("line.toml", overrides=lists)
    assert [each.curve_radius_m for each in line.settings.zones[:2]] == [350, 365]
    assert [(each.status, each.track) for each in line.settings.sites] == [
        ("forbidden", None),
        ("fixed", None),
    ]


def test_a_list_can_name_its_sheet_and_errors_name_it_too(case):
    case("sheet-key-global")
    with pytest.raises(InputError, match=r"'Zones Up' and 'Zones Down' fit equally.*line3c\.xlsx#Zones Up"):
        load_scenario("d.toml")
    with pytest.raises(InputError, match="sheet 'Zones Up', row 6, environment"):
        load_scenario("e.toml")
    heights = {"radio.mast_height_m": 30, "radio.train_height_m": 4}
    up = load_scenario("e.toml", overrides=heights)
    down = load_scenario("d.toml", overrides=heights | {"zones": "line3c.xlsx#zones down"})
    assert [each.settings.zones[0].curve_radius_m for each in (up, down)] == [350, 365]
    assert len(up.settings.sites) == len(down.settings.sites) == 2


def test_an_unknown_column_is_passed_over_unless_it_looks_like_a_mistake():
    with pytest.warns(InputWarning, match="passed over 'Lining' and 'Start date'"):
        assert read("name,Lining,length_m,Start date\nA,steel,900,2020\n") == [{"name": "A", "length_m": 900}]
    for heading, message in [
        ("enviroment", "Did you mean 'environment'"),
        ("raduis", "Did you mean 'curve_radius_m'"),
        ("radius (furlongs)", "unit that is not known"),
        ("radius_mm", "unit that is not known"),
    ]:
        with pytest.raises(InputError, match=message):
            read(f"name,length_m,{heading}\nA,900,300\n")


def test_coordinates_in_feet_are_not_just_to_be_renamed():
    with pytest.raises(InputError, match="unit of their coordinate system, which is metres"):
        columns_of("track.csv", ["x (ft)", "y (ft)"], ["x", "y"], None)


def test_short_distances_with_no_unit_are_refused_or_noted():
    with pytest.raises(InputError, match="could be metres, kilometres or miles"):
        read("name,length\nA,2\nB,3\n")
    with pytest.warns(InputWarning, match="read as metres"):
        read("name,start,end\nA,0,12\nB,12,40\n")


def test_environments_match_in_any_letter_case(case):
    case("workbook-cells")
    Path("zones.csv").write_text(
        "start_m,end_m,environment\n0,10000,Urban\n20000,30000,URBAN\n40000,50000,Town\n"
    )
    keys = {"zones": "zones.csv", "track.environment": "Plain", "environments.town.model": "Urban"}
    assert apdeploy.solve("right.toml", overrides=keys).choose().count == 13
    case("radius-zero")
    Path("sections.csv").write_text("name,length,environment\nA,900,CrossOver\n")
    line = load_scenario(
        "line.toml", overrides={"environments.crossover": {"exponent": 2.6, "shadowing_db": 5}}
    )
    assert line.sections[0].zones[0].environment.exponent == 2.6


@pytest.mark.parametrize("name", ["extra.csv", "dms.csv", "lettered.csv"])
def test_a_register_of_masts(case, name):
    case("mast-register")
    Path("lettered.csv").write_text("site,lon,lat\nM1,10.05°E,N 50.0\nM2,10° 9' E,50°N\n")
    assert apdeploy.evaluate("s.toml", name).to_frame()["lon"].tolist() == pytest.approx([10.05, 10.15])


def test_two_priced_options_at_one_place(case):
    case("two-options-one-site")
    assert apdeploy.solve("s.toml").choose().cost == 1.2


def test_from_chainage_is_a_chainage_also_in_plain_metres(case):
    case("us-stationing")
    Path("zones.csv").write_text("From chainage (m),To chainage (m),Radius\n481,581,350\n")
    zone = load_scenario("line.toml", overrides={"zones": "zones.csv"}).sections[0].zones[1]
    assert (zone.start_m, zone.end_m) == (100, 200)


@pytest.mark.parametrize(
    "text",
    [
        ",Chainage (km),\nName,Start,End\nA,1200,1202\n",
        "Name,km from,km to\nA,1200,1202\n",
        "Name,Start Sta. (km),End Sta. (km)\nA,1200,1202\n",
    ],
)
def test_a_unit_above_or_before_a_heading_counts(text):
    assert read(text) == [{"name": "A", "start_chainage_m": 1_200_000, "end_chainage_m": 1_202_000}]


@pytest.mark.parametrize(
    "text",
    [
        "All distances in feet\nname,length\nA,3000\n",
        "name,length,unit\nA,3000,ft\n",
        "name,length\nA,1.2 km\nB,0.9\nC,900\n",
    ],
)
def test_bare_numbers_are_refused_where_the_file_speaks_of_another_unit(text):
    with pytest.raises(InputError, match="Put the unit in the heading"):
        read(text)


def test_a_unit_in_a_cells_number_format_counts():
    def shown_as(number_format):
        book = openpyxl.Workbook()
        book.active.append(["name", "length"])
        book.active.append(["A", 3000])
        book.active["B2"].number_format = number_format
        book.save(content := io.BytesIO())
        return read(content.getvalue())[0]["length_m"]

    assert [shown_as(each) for each in ('0" ft"', '#,##0.0\\ "m"', "0.00", "0.00E+00")] == [
        914.4,
        3000,
        3000,
        3000,
    ]
    with pytest.raises(InputError, match="stationing in hundreds"):
        shown_as('0"+"00')


def test_a_register_may_have_an_owner_and_degrees_in_other_forms(case):
    case("mast-register")
    Path("s.csv").write_text("site,lon,lat,Owner\nM1,10d03m00sE,50-00-00.0 N,Us\n")
    (site,) = load_scenario("s.toml", overrides={"sites": "s.csv"}).settings.sites
    assert (site.lon, site.lat) == pytest.approx((10.05, 50))


def test_hidden_rows_are_read_with_a_note():
    book = openpyxl.Workbook()
    for row in (["name", "length_m"], ["A", 900], ["B", 800]):
        book.active.append(row)
    book.active.row_dimensions[3].hidden = True
    book.save(content := io.BytesIO())
    with pytest.warns(InputWarning, match="hidden rows are read like any other, and there are 1, from row 3"):
        assert len(read(content.getvalue())) == 2


def test_a_platforms_centre_is_not_taken_for_its_end(case):
    case("wrong-sheet")
    Path("s.csv").write_text("Station,Platform centre (km),Platform length (m)\nA,1.0,100\nB,2.0,100\n")
    (section,) = load_scenario("line.toml", overrides={"stations": "s.csv"}).sections
    assert (section.start_chainage_m, section.length_m) == (1050, 900)
