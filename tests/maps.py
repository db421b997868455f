"""One small metro, in every format that `import` takes."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
import shapely

from apdeploy.track.plane import LON_LAT, convert
from tests.networks import CRS, ORIGIN_M

RADIUS_M = 350.0
ARC_M = RADIUS_M * np.pi / 2
STATIONS_M = {"West": 0.0, "NA": 1000.0, "North": 2000.0 + ARC_M}


def metro_m(chainage_m, offset_m=0.0):
    """East for 1,400 m, a quarter circle to the left, and then north."""
    angle = np.clip((chainage_m - 1400) / RADIUS_M, 0, np.pi / 2)
    east_m = np.minimum(chainage_m, 1400) + (RADIUS_M + offset_m) * np.sin(angle)
    north_m = RADIUS_M - (RADIUS_M + offset_m) * np.cos(angle) + np.maximum(chainage_m - 1400 - ARC_M, 0)
    return np.column_stack([east_m, north_m])


def lon_lat(points_m):
    return convert(np.array(points_m, float) + ORIGIN_M, CRS, LON_LAT).round(7).tolist()


def lines():
    along_m, tags = np.linspace(0, STATIONS_M["North"], 120), {"railway": "subway", "name": "Red"}
    return [
        *(
            (lon_lat(metro_m(along_m, each)), tags | {"tunnel": "yes", "maxspeed": "50 mph"})
            for each in (0, 15)
        ),
        (lon_lat([(200, 0), (500, 400)]), tags | {"service": "siding"}),
        (lon_lat([(900, 0), (900, -3000)]), tags | {"railway": "disused"}),
        (lon_lat([(0, 5000), (4000, 5000)]), tags | {"name": "Blue"}),
    ]


def stations():
    points = lon_lat(metro_m(np.array(list(STATIONS_M.values())), 7))
    return [
        (point, {"railway": "station", "name": name}) for point, name in zip(points, STATIONS_M, strict=True)
    ]


def geojson(path, features=None):
    features = features or [*lines(), *stations()]
    shapes = [
        {"type": "Point" if np.ndim(each) == 1 else "LineString", "coordinates": each} for each, _ in features
    ]
    listed = [
        {"type": "Feature", "geometry": shape, "properties": tags}
        for shape, (_, tags) in zip(shapes, features, strict=True)
    ]
    Path(path).write_text(json.dumps({"type": "FeatureCollection", "features": listed}))


def overpass(path):
    nodes = [{"type": "node", "lon": lon, "lat": lat, "tags": tags} for (lon, lat), tags in stations()]
    ways = [
        {"type": "way", "geometry": [{"lon": lon, "lat": lat} for lon, lat in each], "tags": tags}
        for each, tags in lines()
    ]
    Path(path).write_text(
        json.dumps({"elements": [each | {"id": at} for at, each in enumerate(nodes + ways)]})
    )


def osm(path):
    osmium = pytest.importorskip("osmium")
    nodes, ways = stations(), []
    for points, tags in lines():
        ways.append((list(range(len(nodes) + 1, len(nodes) + 1 + len(points))), tags))
        nodes += [(point, {}) for point in points]
    with osmium.SimpleWriter(path) as writer:
        for number, (point, tags) in enumerate(nodes, start=1):
            writer.add_node(osmium.osm.mutable.Node(id=number, location=tuple(point), tags=tags))
        for number, (members, tags) in enumerate(ways, start=1):
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=members, tags=tags))


def gtfs(path):
    shapes = [f"s,{lat},{lon},{at}" for at, (lon, lat) in enumerate(lines()[0][0])]
    tables = {
        "agency": ["agency_name", "City Metro"],
        "routes": ["\ufeffroute_id,route_short_name,route_long_name,route_type", "r,1,Red,1", "b,9,Bus,3"],
        "trips": ["route_id,trip_id,shape_id", "r,t,s", "b,u,s"],
        "shapes": ["shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence", *reversed(shapes)],
        "stops": [
            "stop_id,stop_name,stop_lon,stop_lat",
            *(f"{tags['name']},{tags['name']},{lon},{lat}" for (lon, lat), tags in stations()),
        ],
        "stop_times": ["trip_id,stop_id", *(f"t,{name}" for name in STATIONS_M)],
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, rows in tables.items():
            archive.writestr(f"feed/{name}.txt", "\r\n".join(rows))


def layers(path):
    """A GeoPackage with two layers, or a Shapefile of the lines. Both are in a projected system."""
    pyogrio = pytest.importorskip("pyogrio")
    for kind, features in {"LineString": lines(), "Point": stations() * path.endswith(".gpkg")}.items():
        if features:
            points_m = [convert(np.reshape(each, (-1, 2)), LON_LAT, CRS) for each, _ in features]
            shapes = shapely.to_wkb([getattr(shapely, kind)(each) for each in points_m])
            keys = sorted({key for _, tags in features for key in tags})
            columns = [np.array([tags.get(key) for _, tags in features], object) for key in keys]
            pyogrio.raw.write(path, shapes, columns, keys, layer=kind, geometry_type=kind, crs=CRS)


def zipped_shapefile(path):
    layers("track.shp")
    with zipfile.ZipFile(path, "w") as archive:
        for part in Path().glob("track.*"):
            archive.write(part)


def kml(path, inside=""):
    pytest.importorskip("pyogrio")
    marks = [
        ("Red", "LineString", lines()[0][0]),
        *((tags["name"], "Point", [each]) for each, tags in stations()),
    ]
    body = "".join(
        f"<Placemark><name>{name}</name><{kind}><coordinates>{' '.join(f'{x},{y}' for x, y in points)}"
        f"</coordinates></{kind}></Placemark>"
        for name, kind, points in marks
    )
    Path(path).write_text(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{inside}{body}</Document></kml>'
    )


def gpx(path):
    pytest.importorskip("pyogrio")
    marks = "".join(
        f'<wpt lon="{x}" lat="{y}"><name>{tags["name"]}</name></wpt>' for (x, y), tags in stations()
    )
    points = "".join(f'<trkpt lon="{x}" lat="{y}"/>' for x, y in lines()[0][0])
    Path(path).write_text(
        f'<gpx version="1.1">{marks}<trk><name>Red</name><trkseg>{points}</trkseg></trk></gpx>'
    )
