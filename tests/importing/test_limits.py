"""What no input file may do. The only server here is the test's own."""

import json
import sqlite3
import subprocess
import sys
import threading
import tracemalloc
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from tests import maps
from tests.cases import SMALL_TOML


def refusal(run, *arguments):
    """The message, once it is known that no memory was taken for the file."""
    run(*arguments)  # loads the modules
    tracemalloc.start()
    ran = run(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (ran.status, peak < 5e6) == (2, True)
    return ran.err


@pytest.mark.parametrize(
    ("command", "name", "size"),
    [("calibrate", "a.csv", 3e8), ("import", "a.geojson", 2e9), ("solve", "a.toml", 2e9)],
)
def test_a_file_that_is_too_large_is_not_read(run, command, name, size):
    with open(name, "wb") as file:
        file.truncate(int(size))
    assert "MB is the most" in refusal(run, command, name)


@pytest.mark.parametrize(("command", "name"), [("import", "a.zip"), ("calibrate", "a.xlsx")])
def test_an_archive_that_expands_too_far_is_not_unpacked(run, command, name):
    with zipfile.ZipFile(name, "w") as archive:
        archive.writestr("routes.txt", "0")
        archive.filelist[0].file_size = 3 * 10**9
    assert "expands to 3,000 MB" in refusal(run, command, name)


@pytest.mark.parametrize(
    ("kind", "change"),
    [
        ("hefei", "grid.sample_spacing_m=0.01"),
        ("a.toml", "sections.1.length_m=1e6"),
        ("mesh", "grid.site_spacing_m=0.1"),
    ],
)
def test_too_many_sites_or_samples_are_not_laid_out(run, kind, change):
    Path("a.toml").write_text(SMALL_TOML)
    assert "spacing_m" in refusal(run, "solve", kind, "--set", change)


@pytest.mark.parametrize("root", ["osm", "kml", "gpx"])
def test_entities_are_not_expanded(run, root):
    entities = "".join(f'<!ENTITY e{at + 1} "{f"&e{at};" * 10}">' for at in range(9))
    Path("a.xml").write_text(f'<!DOCTYPE {root} [<!ENTITY e0 "x">{entities}]><{root}>&e9;</{root}>')
    assert "never expanded" in refusal(run, "import", "a.xml")


@pytest.fixture
def server():
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    with HTTPServer(("127.0.0.1", 0), Handler) as listening:
        threading.Thread(target=listening.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{listening.server_port}/x", asked
        listening.shutdown()


def test_no_file_makes_the_program_open_an_address(server):
    pytest.importorskip("rasterio")
    address, asked = server
    source = f"<SrcDataSource>/vsicurl/{address}.geojson</SrcDataSource>"
    for name in ("a.gpkg", "a.shp", "a.vrt"):
        Path(name).write_text(
            f'<OGRVRTDataSource><OGRVRTLayer name="a">{source}</OGRVRTLayer></OGRVRTDataSource>'
        )
    maps.kml(
        "link.kml",
        f"<NetworkLink><Link><href>{address}.kml</href></Link></NetworkLink><Placemark><styleUrl>{address}#s</styleUrl></Placemark>",
    )
    maps.kml(
        "both.kml",
        f'<!-- <OGRVRTDataSource><OGRVRTLayer name="a">{source}</OGRVRTLayer></OGRVRTDataSource> -->',
    )
    maps.geojson("crs.geojson")
    linked = {"crs": {"type": "link", "properties": {"href": address, "name": address}}}
    Path("crs.geojson").write_text(json.dumps(json.loads(Path("crs.geojson").read_text()) | linked))
    maps.layers("virtual.gpkg")
    with sqlite3.connect("virtual.gpkg") as database:
        database.execute("pragma writable_schema = on")
        statement = f"CREATE VIRTUAL TABLE far USING VirtualOGR('/vsicurl/{address}.geojson')"
        database.execute("insert into sqlite_master values ('table', 'far', 'far', 0, ?)", [statement])
        database.execute("insert into gpkg_contents (table_name, data_type) values ('far', 'attributes')")
    band = f"<SimpleSource><SourceFilename>/vsicurl/{address}.tif</SourceFilename></SimpleSource>"
    Path("heights.tif").write_text(
        '<VRTDataset rasterXSize="9" rasterYSize="9"><SRS>EPSG:4326</SRS><GeoTransform>-180,40,0,90,0,-20'
        f'</GeoTransform><VRTRasterBand dataType="Int16" band="1">{band}</VRTRasterBand></VRTDataset>'
    )
    names = ("a.gpkg", "a.shp", "a.vrt", "link.kml", "both.kml", "crs.geojson", "virtual.gpkg", address)
    commands = [["import", name, "--list"] for name in names]
    commands += [
        ["solve", "mesh", "--set", f"track.terrain={each}"]
        for each in (Path("heights.tif").absolute(), address)
    ]
    # In another process, since GDAL would hold up this one's server while it waited for an answer.
    code = (
        f"from apdeploy.cli.app import app\nfor each in {commands}: print('status', app(each, "
        "standalone_mode=False))"
    )
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert (asked, out.count("status")) == ([], len(commands))
