import io
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from apdeploy.scenario.loading import load_scenario
from apdeploy.scenario.tunnel.rows import SectionRow
from apdeploy.support.errors import InputError, InputWarning
from apdeploy.tables.options import TableOptions
from apdeploy.tables.rows import read_rows
from tests.cases import SMALL_TOML

CYRILLIC = "Южный"


def read(content, **options):
    path = Path("sections.csv")
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return [row.values for row in read_rows(path, SectionRow, TableOptions(**options))]


@pytest.mark.parametrize(
    "content",
    [
        "name,length_m\nSüd,1428.5\n007,900\n",
        "\ufeffname,length_m\r\nSüd,1428.5\r\n007,900\r\n",
        "name\tlength_m\nSüd\t1428.5\n007\t900\n".encode("utf-16"),
        "name ,length\n-,[km]\nSüd,1.4285\n007,0.9\n",
        "name;length_m\nSüd;1.428,5\n007;900\n",
        "name,length_m,Remarks\nSüd,1428.5 m,wet\n007,\uff19\uff10\uff10,\nTotal,2328.5,\n",
        'Line 1, tunnels\n\n Name , Length (m),\nSüd,"1,428.5",\n,,\n007, 900,\n',
    ],
)
def test_a_table_as_people_save_it_reads_like_a_clean_one(content):
    assert read(content) == [{"name": "Süd", "length_m": 1428.5}, {"name": "007", "length_m": 900}]


def test_a_row_that_is_only_called_total_is_kept():
    assert len(read("name,length_m\nA,100\nTotal,250\n")) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name;length_m\nA;1,428\n", r"line 2, length_m: '1,428' could be 1\.428 or 1428"),
        ("name,length_m\nA,1,428\n", "line 2: '428' is in column 3"),
        ("name,lenght_m\nA,5\n", "Did you mean 'length_m'"),
        ("name,length_m,length_m\nA,5,6\n", "twice"),
        (f"name,length_m\n{CYRILLIC},5\n".encode("cp1251"), "line 2: is not UTF-8.*encoding"),
        ("name,start_chainage\nA,41.044\n", "could be metres, kilometres or miles.*chainage ="),
        ("name,start_chainage (miles)\nA,41.044\n", "decimal miles, or miles with chains or yards"),
        ("name,start_chainage (miles.chains)\nA,41.85\n", "a mile or more"),
        ("", "no header line"),
    ],
)
def test_an_ambiguous_or_broken_table_names_the_cause(content, message):
    with pytest.raises(InputError, match=rf"sections\.csv.*{message}"):
        read(content)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_a_workbook_is_read_from_the_sheet_that_has_the_table():
    rows = [["Line 1"], [], ["NAME", "Length (km)"], ["NA", 1.428], [], ["007", "0,9"]]
    expected = [{"name": "NA", "length_m": 1428}, {"name": "007", "length_m": 900}]
    assert read(workbook(Cover=[["Issue", 3]], Data=rows)) == expected
    with pytest.raises(InputError, match="'Old' and 'New' fit equally"):
        read(workbook(Old=rows[:4], New=rows))
    assert read(workbook(Old=rows[:4], New=rows), sheet="New") == expected


@pytest.mark.parametrize(("name", "encoding"), [("Süd", "cp1252"), ("合肥南站", "gbk")])
def test_the_two_commonest_code_pages_are_told_with_a_note(name, encoding):
    with pytest.warns(InputWarning, match=encoding):
        assert read(f"name,length_m\n{name},5\n".encode(encoding))[0]["name"] == name


def test_options_settle_what_is_ambiguous():
    assert read(f"name,length_m\n{CYRILLIC},5\n".encode("cp1251"), encoding="cp1251")[0]["name"] == CYRILLIC
    assert [read("name;length (m)\nA;1,428\n", decimal=mark)[0]["length_m"] for mark in ".,"] == [1428, 1.428]
    found = [
        read("name,start_chainage\nA,41.044\n", chainage=unit)[0]["start_chainage_m"]
        for unit in ("m", "km", "miles", "miles.yards")
    ]
    assert found == pytest.approx([41.044, 41_044, 41.044 * 1609.344, 41 * 1609.344 + 440 * 0.9144])


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("start_chainage_m;end_chainage_m", "20116,8;21726,144"),
        ("Start (km);END CHAINAGE [km]", "20,1168;21,726144"),
        ("start;end", "K20+116.8;21K+726.144"),
        ("start;end", "12m 40ch;13 mi 880 yd"),
        ("start (miles.chains);end (miles.chains)", "12.4;13.40"),
    ],
)
@pytest.mark.parametrize("direction", [1, -1])
def test_every_notation_of_chainage_gives_the_same_section(heading, cells, direction):
    Path("rows.csv").write_text(f"name;{heading}\nA-B;{';'.join(cells.split(';')[::direction])}\n")
    Path("line.toml").write_text('sections = "rows.csv"\n' + SMALL_TOML.partition("[[sections]]")[0])
    (section,) = load_scenario("line.toml").sections
    assert (section.length_m, section.direction) == (pytest.approx(1609.344), direction)
    assert section.chainage_m(0) == pytest.approx([20116.8, 21726.144][::direction][0])


def test_an_option_can_be_given_as_an_override():
    Path("rows.csv").write_text("name;length_m\nA-B;1,428\n")
    Path("line.toml").write_text('sections = "rows.csv"\n' + SMALL_TOML.partition("[[sections]]")[0])
    overrides = {"sections.1.environment": "bend", "tables.decimal": "."}
    assert load_scenario("line.toml", overrides=overrides).sections[0].length_m == 1428


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_scenario_saved_by_notepad_is_read(encoding):
    Path("line.toml").write_bytes(SMALL_TOML.replace("A-B", "Süd").replace("\n", "\r\n").encode(encoding))
    assert load_scenario("line.toml").section_names == ("Süd",)


@pytest.mark.filterwarnings("ignore::apdeploy.support.errors.InputWarning")
@pytest.mark.parametrize("is_workbook", [False, True])
def test_a_damaged_table_gives_a_scenario_or_a_clear_error(is_workbook):
    random = np.random.default_rng(1)
    clean = b'name;Length (km);start;sites_m\n"S\xc3\xbcd";1,428;K1+200;0 700\nB;0,9;12m 40ch;\n'
    clean = workbook(Data=[["name", "length_m"], ["A", 900]]) if is_workbook else clean
    pieces = [*(bytes([each]) for each in b';,."\n\r\t+-eK 9\0\xff\xa0'), b"9" * 400, b"nan", "²٣".encode()]
    Path("line.toml").write_text('sections = "rows.csv"\n' + SMALL_TOML.partition("[[sections]]")[0])
    outcomes = set()
    for _ in range(150 if is_workbook else 600):
        content = bytearray(clean)
        for at in random.integers(len(clean), size=random.integers(1, 4)):
            content[at : at + random.integers(2)] = pieces[random.integers(len(pieces))]
        Path("rows.csv").write_bytes(content)
        try:
            outcomes.add(all(each.length_m > 0 for each in load_scenario("line.toml").sections))
        except InputError as error:
            outcomes.add("named" if "rows.csv" in str(error) or "line.toml" in str(error) else str(error))
    assert {"named"} <= outcomes <= {True, "named"}
