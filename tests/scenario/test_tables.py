from pathlib import Path

import pytest

from apdeploy.errors import InputError
from apdeploy.scenario.tables import read_rows
from apdeploy.scenario.tunnel.schema import SectionRow


def read(content):
    path = Path("sections.csv")
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return [row.values for row in read_rows(path, SectionRow)]


@pytest.mark.parametrize(
    "content",
    [
        "name,length_m\nSüd,1428.5\n007,900\n",
        "\ufeffname,length_m\r\nSüd,1428.5\r\n007,900\r\n",
        "name\tlength_m\nSüd\t1428.5\n007\t900\n".encode("utf-16"),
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
        ("name,length_m\nSüd,5\n".encode("cp1252"), "line 2: is not UTF-8"),
        ("", "no header line"),
    ],
)
def test_an_ambiguous_or_broken_table_names_the_cause(content, message):
    with pytest.raises(InputError, match=rf"sections\.csv.*{message}"):
        read(content)
