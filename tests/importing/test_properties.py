"""Made-up maps: a winding line with a second track, a branch, tunnels, speeds and sidings."""

from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import shapely

from apdeploy.importing.importer import Importer
from apdeploy.importing.sources import Request, Sources
from apdeploy.importing.survey import shapes_of
from apdeploy.scenario.loading import load_scenario
from tests import maps


def winding(random, start, heading, count):
    headings = heading + np.cumsum(np.repeat(random.normal(0, 0.03, count // 10), 10))
    return np.append(start, start + np.cumsum(50 * np.exp(1j * headings)))


def stretches(random, path, tags):
    cuts = [0, *sorted(random.choice(np.arange(2, len(path) - 2), 6, replace=False)), len(path) - 1]
    for start, stop in pairwise(cuts):
        own = {"maxspeed": str(random.choice([80, 120, 200]))} | (
            {"tunnel": "yes"} if random.random() < 0.35 else {}
        )
        yield path[start : stop + 1], tags | own


def made_up(random, railway):
    main = winding(random, 0, 0, 160)
    beside = (main + 1j * np.exp(1j * np.angle(np.gradient(main))) * random.uniform(6, 30))[
        random.integers(40) :
    ]
    fork = int(random.integers(40, 120))
    branch = winding(random, main[fork], np.angle(main[fork + 1] - main[fork]) - 0.5, 50)
    tags = {"railway": railway, "name": "Main"}
    lines = [each for path in (main, beside, branch) for each in stretches(random, path, tags)]
    lines.append((winding(random, main[10], 1.5, 10), tags | {"service": "siding"}))
    stations = [(main[at], {"railway": "station", "name": f"S{at}"}) for at in range(0, 161, 20)]
    return lines, stations


def shuffled(random, lines):
    """In another order, in other directions, and cut at and between their points."""
    found = []
    for path, tags in lines:
        at = random.integers(1, len(path))
        path = np.insert(path, at, (path[at - 1] + path[at]) / 2)
        cuts = sorted({0, at, random.integers(len(path)), len(path) - 1})
        found += [(path[start : stop + 1][:: random.choice([1, -1])], tags) for start, stop in pairwise(cuts)]
    return [found[each] for each in random.permutation(len(found))]


def run_import(features):
    drawn = [
        (np.column_stack([np.real(each), np.imag(each)]), tags, np.ndim(each)) for each, tags in features
    ]
    maps.geojson("m.geojson", [((each if depth else each[0]).tolist(), tags) for each, tags, depth in drawn])
    request = Request(Path("m.geojson"), crs="local")
    imported = Importer(request, Sources(request), "line").run()
    for name, text in imported.files.items():
        Path(name).write_text(text)
    return imported.account, load_scenario("line.toml")


def lengths_m(lines):
    found = Counter()
    for each in lines:
        found[bool(each.is_tunnel), each.speed_kmh] += each.length_m
    return dict(found)


@pytest.mark.parametrize("seed", [*range(25), 95, 109, 114, 248])
def test_a_main_line(seed):
    random = np.random.default_rng(seed)
    lines, _ = made_up(random, "rail")
    account, railway = run_import(lines)
    other, again = run_import(shuffled(random, lines))
    assert lengths_m(other.kept) == pytest.approx(lengths_m(account.kept), abs=2)
    assert again.geometry.network.length_m == pytest.approx(railway.geometry.network.length_m, abs=5)

    read_m = sum(abs(np.diff(path)).sum() for path, _ in lines)
    assert account.kept_m + sum(account.dropped_m.values()) == pytest.approx(read_m, abs=50)
    assert account.read_m == pytest.approx(read_m)

    # Each metre has track of its own kind within the corridor, in the scenario as `solve` sees it.
    steps = [
        (shapely.LineString(pair), railway.geometry.lines[line])
        for branch in railway.geometry.network.branches
        for pair, line in zip(pairwise(branch.points_m), branch.lines, strict=True)
    ]
    for path, tags in lines[:-1]:
        alike = [
            shape
            for shape, line in steps
            if bool(line.tunnel) == ("tunnel" in tags) and line.speed_kmh >= float(tags["maxspeed"])
        ]
        middles = (path[1:] + path[:-1]) / 2
        assert (
            shapely.distance(
                shapely.multilinestrings(alike), shapely.points(middles.real, middles.imag)
            ).max()
            < 50
        )
    tunnels = shapely.MultiLineString(
        [np.column_stack([p.real, p.imag]) for p, tags in lines if "tunnel" in tags]
    )
    assert all(
        tunnels.buffer(2).contains(each)
        for each in shapes_of(each for each in account.kept if each.is_tunnel)
    )


@pytest.mark.parametrize("seed", range(10))
def test_a_metro(seed):
    random = np.random.default_rng(seed)
    lines, stations = made_up(random, "subway")
    account, line = run_import(lines + stations)
    _, again = run_import([stations[each] for each in random.permutation(9)] + shuffled(random, lines))
    assert (again.section_names, len(line.sections)) == (line.section_names, 8)
    assert [each.length_m for each in again.sections] == pytest.approx(
        [each.length_m for each in line.sections], abs=1
    )
    assert account.kept_m + sum(account.dropped_m.values()) == pytest.approx(account.read_m, abs=50)

    def open_m(scenario):
        return sum(each.end_m - each.start_m for each in scenario.settings.zones if each.environment)

    assert open_m(again) == pytest.approx(open_m(line), abs=5)
    not_tunnel_m = sum(each.length_m for each in account.kept if not each.is_tunnel)
    assert not_tunnel_m - 8 * 120 - 5 <= open_m(line) <= not_tunnel_m + 5
