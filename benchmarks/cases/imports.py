"""Importing real maps and a made-up network, and refusing a file that is too large."""

import contextlib
import subprocess
import time

import inputs

from cases.measuring import Case, command


def slowest_import() -> float:
    files = {
        "london_northern_line.osm.pbf": ["--line", "Northern"],
        "london_northern_line_rail.osm": ["--line", "Northern"],
        "hefei_metro_lines.geojson": [
            "--line",
            "1",
            "--stations",
            inputs.track_file("hefei_metro_stations.geojson"),
        ],
        "ventimiglia_albenga_overpass.geojson": [],
        "cambrian_line_nr_mileposts.geojson": [],
        "nr_mileposts.csv": [],
        "brittany_lines.geojson": [],
    }
    return max(command("import", inputs.track_file(name), *options) for name, options in files.items())


def refusing() -> float:
    with open("vast.geojson", "wb") as file:
        file.truncate(2 * 10**9)
    started = time.perf_counter()
    with contextlib.suppress(subprocess.CalledProcessError):
        command("import", "vast.geojson")
        raise RuntimeError("the file was not refused")
    return time.perf_counter() - started


CASES = {
    "import": Case("The slowest import of seven real files", slowest_import, 10, needs_tracks=True),
    "national": Case(
        "Importing 30,000 km of double track",
        lambda: command("import", inputs.lattice(28, 20, 2)),
        None,
        most_memory_mb=2000,
    ),
    "refusal": Case("Refusing a file of 2 GB", refusing, 2),
}
