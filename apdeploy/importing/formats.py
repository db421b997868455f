"""Reading a file of geodata, whose format is recognised by its content.

GDAL also recognises formats by content, and some of its formats can refer to network addresses. A file is
therefore passed to GDAL only after it has been identified as a Shapefile, GeoPackage, KML or GPX.
"""

import re
import shutil
import sqlite3
import tempfile
import warnings
import zipfile
import zlib
from contextlib import closing
from pathlib import Path, PurePosixPath
from typing import Any
from xml.etree.ElementTree import ParseError

import shapely
from defusedxml import DefusedXmlException, ElementTree

from apdeploy.importing import gtfs
from apdeploy.importing.alignments import without_namespaces
from apdeploy.importing.landxml import read_landxml
from apdeploy.importing.osm import overpass_elements, read_osm, read_overpass
from apdeploy.importing.railml import read_railml
from apdeploy.importing.survey import OSM_CREDIT, TUNNEL_LAYER, Survey
from apdeploy.scenario.base import USE_OF_A_TABLE
from apdeploy.scenario.fields import Name, Table
from apdeploy.scenario.mainline.geodata import features_of, is_json, load_json, stated_crs
from apdeploy.scenario.mainline.point_tables import read_points
from apdeploy.scenario.messages import Source, validate
from apdeploy.support.errors import InputError, blamed_on, missing_extra
from apdeploy.tables.limits import MOST_GEODATA_MB, check_size, open_archive
from apdeploy.tables.options import TableOptions
from apdeploy.tables.rows import find_table, read_rows
from apdeploy.tables.sheets import split_sheet
from apdeploy.tables.text import read_text
from apdeploy.track.plane import LON_LAT

_UNPACKED = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".kml", ".gpkg", ".geojson", ".gpx", ".railml")
_COPY = "unnamed"  # the name of a copy for GDAL, which gives it to a layer that has none
_TOLD_BY_THEIR_START = (".shp", ".gpkg", ".kml", ".kmz", ".gpx", ".osm", ".pbf", ".zip")
_UNTITLED = re.compile(r"untitled (path|placemark|polygon)|(line|point) \d+|kml_\d+", re.IGNORECASE)
_REPEATS = ("track_points", "route_points")  # layers of GPX that hold the lines' own vertices


def is_a_table(path: Path) -> bool:
    return split_sheet(path)[0].suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")


def read_survey(path: Path, options: TableOptions, crs: str | None = None, as_points: bool = False) -> Survey:
    """Read the lines and points of a file, or of a folder of GTFS files.

    `crs` is the coordinate system that the user named, if any. If `as_points` is set, a table is read as a
    list of stations and not as the points of a line.
    """
    if path.is_dir():
        return _read_feeds(path, path, options)
    check_size(file := split_sheet(path)[0], MOST_GEODATA_MB)
    with file.open("rb") as stream:
        start = stream.read(1000)
    try:
        if start.startswith(b"PK") and not is_a_table(path):
            return _read_archive(path, options, crs)
        if b"OSMHeader" in start[:20]:
            return read_osm(path, "pbf")
        if start.startswith(b"SQLite format 3\0"):
            _check_holds_its_own_tables(path)
            return _read_layers(path, path)
        if start.startswith(b"\0\0\x27\x0a"):
            return _read_layers(path, path)
        if start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
            return _read_xml(path, start, crs)
    except ImportError as error:
        raise missing_extra(f"{path}: reading it", error.name or "a library", "geo") from None
    if is_json(path):
        return _read_json(path)
    if path.suffix.lower() in _TOLD_BY_THEIR_START:
        raise InputError(
            f"{path}: its content does not match its extension. Export it again, or correct the extension."
        )
    return _read_table(path, options, as_points)


def _read_xml(path: Path, start: bytes, crs: str | None) -> Survey:
    declared = re.search(rb"encoding=.([\w-]+)", start[:200])
    try:
        # A map is read as a stream, since it may be vast. Overpass's ways may carry their own coordinates.
        if re.search(rb"<osm[\s>]", start) and (b"Overpass" not in start or path.stat().st_size > 1e8):
            next(ElementTree.iterparse(path, ("start",), forbid_dtd=True))
            return read_osm(path, "osm")
        # GDAL knows few encodings, so it gets a copy in UTF-8.
        text = re.sub(r"^\s*<\?xml[^>]*>", "", read_text(path, declared[1].decode() if declared else None))
        root = without_namespaces(ElementTree.fromstring(text, forbid_dtd=True))
    except DefusedXmlException:
        raise InputError(
            f"{path}: declares a document type or entities, which are never expanded. Remove its DOCTYPE."
        ) from None
    except InputError:
        raise
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"{path}: is not valid XML ({error}). Export it again.") from None
    kind = root.tag.casefold()
    if kind in ("landxml", "railml", "infrastructure"):
        with blamed_on(str(path)):
            return (read_landxml if kind == "landxml" else read_railml)(root, crs)
    if kind not in ("osm", "kml", "gpx"):
        raise InputError(
            f"{path}: is XML, but not OpenStreetMap, KML, GPX, LandXML or railML. Export it as one of those."
        )
    if kind == "osm" and root.find(".//nd[@lon]") is not None:
        return read_overpass(path, overpass_elements(root))
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, f"{_COPY}.{kind}")
        text = re.sub(r"<!--.*?-->", "", text, flags=re.DOTALL)
        copy.write_text(_with_outer_folders(text) if kind == "kml" else text, encoding="utf-8")
        return read_osm(copy, "osm") if kind == "osm" else _read_layers(copy, path)


def _with_outer_folders(kml: str) -> str:
    """Prefix each KML folder's name with those of its parents, which GDAL would otherwise discard."""
    names: list[str] = []

    def renamed(match: re.Match[str]) -> str:
        if match["opening"] is None:
            del names[-1:]
            return match[0]
        names.append((match["name"] or "").strip())
        return f"{match['opening']}<name>{';'.join(filter(None, names))}</name>" if names[-1] else match[0]

    opening = r"(?P<opening><Folder(?:\s[^>]*)?(?<!/)>)(?:\s*<name>(?P<name>.*?)</name>)?"
    return re.sub(rf"{opening}|</Folder>", renamed, kml, flags=re.DOTALL)


def _check_holds_its_own_tables(path: Path) -> None:
    """Refuse a GeoPackage with a virtual table that can refer to another file or an address."""
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)) as database:
            statements = database.execute(
                "select sql from sqlite_master where sql like '%virtual%'"
            ).fetchall()
    except sqlite3.Error as error:
        raise InputError(f"{path}: is a damaged GeoPackage ({error}). Export it again.") from None
    if any(
        re.search(r"virtual(ogr|shape|text|dbf|xl|geojson)", each, re.IGNORECASE) for (each,) in statements
    ):
        raise InputError(
            f"{path}: has a virtual table that refers to another file, which is not allowed. Export the "
            "track's layer alone."
        )


def _read_feeds(folder: Path, origin: Path, options: TableOptions) -> Survey:
    """The GTFS feed in a folder, or all the feeds in the folders under it."""
    survey = Survey()
    under = [] if (folder / "routes.txt").is_file() else sorted(folder.glob("*/routes.txt"))
    for feed in [each.parent for each in under] or [folder]:
        survey.absorb(gtfs.read_gtfs(feed, origin, options.encoding))
    survey.notes += [f"Read all {len(under)} feeds in {origin.name}."] * (len(under) > 1)
    return survey


def _read_archive(path: Path, options: TableOptions, crs: str | None) -> Survey:
    with open_archive(path) as archive, tempfile.TemporaryDirectory() as scratch:
        folder, numbers = Path(scratch), dict[PurePosixPath, int]()
        try:
            for member in archive.infolist():
                inside = PurePosixPath(member.filename.replace("\\", "/"))
                is_geodata = inside.name.lower().endswith(_UNPACKED) and ":" not in inside.name
                if (inside.name in gtfs.FILES or is_geodata) and not inside.name.startswith("."):
                    # The archive's own folders are numbered, so that nothing lands outside this one.
                    target = folder / str(numbers.setdefault(inside.parent, len(numbers))) / inside.name
                    target.parent.mkdir(exist_ok=True)
                    with archive.open(member) as source, target.open("wb") as copy:
                        shutil.copyfileobj(source, copy)
        except (zipfile.BadZipFile, zlib.error, RuntimeError, OSError) as error:
            raise InputError(
                f"{path}: cannot be unpacked ({error}). Unpack it yourself, and name the file inside."
            ) from None
        if any(folder.glob("*/routes.txt")):
            return _read_feeds(folder, path, options)
        files = [
            each
            for each in sorted(folder.glob("*/*"))
            if each.suffix.lower() in (".shp", *_UNPACKED[5:]) and not zipfile.is_zipfile(each)
        ]
        if len(files) != 1:
            raise InputError(
                f"{path}: holds {len(files)} files of geodata, and no GTFS feed. Unpack it, "
                "and name the one with the track."
            )
        return read_survey(files[0], options, crs)


def _read_json(path: Path) -> Survey:
    data = load_json(path)
    if isinstance(data, dict) and "elements" in data:
        return read_overpass(path, data["elements"])
    features = features_of(path, data)
    words = " ".join(str(data.get(key, "")) for key in ("name", "generator", "copyright")).lower()
    is_osm = any(mark in words for mark in ("openstreetmap", "overpass", "_osm"))
    stated = next(
        (data[key] for key in ("attribution", "copyright", "license") if isinstance(data.get(key), str)), ""
    )
    survey = Survey(crs=stated_crs(data), credit=OSM_CREDIT if is_osm else stated)
    for place, geometry, properties in features:
        survey.add(geometry["type"], geometry.get("coordinates"), properties, place.rpartition(", ")[2])
    return survey


def _read_table(path: Path, options: TableOptions, as_points: bool) -> Survey:
    purpose = None if options.sheet else "stations" if as_points else "track"
    if find_table(path, ("lon", "x"), options, purpose) is None:
        raise InputError(
            f"{path}: has no columns lon and lat, or x and y, so it cannot be read as a map. {USE_OF_A_TABLE}"
        )
    if as_points:
        survey = Survey()
        for row in read_rows(path, _StationRow, options, purpose=purpose):
            point = validate(_StationRow, row.values, Source.at(row.place))
            place = [point.x, point.y] if point.lon is None else [point.lon, point.lat]
            if None in place:
                raise InputError(f"{row.place}: needs lon and lat, or x and y. Add them, or remove the row.")
            survey.add("Point", place, point.model_dump(exclude={"lon", "lat", "x", "y"}))
            survey.crs = survey.crs if point.lon is None else LON_LAT
        return survey
    lines, crs, notes = read_points(path, options, purpose)
    survey = Survey(crs=crs, notes=notes)
    for line in lines:
        survey.add("LineString", line.points, line.model_dump(exclude={"points"}))
    return survey


class _StationRow(Table):
    name: Name
    lon: float | None = None
    lat: float | None = None
    x: float | None = None
    y: float | None = None
    line: Name | None = None
    type: Name | None = None


def _read_layers(file: Path, path: Path) -> Survey:
    """Read every layer of `file` through GDAL. `path` is the name to use in messages."""
    import pyogrio

    survey = Survey()
    try:
        with warnings.catch_warnings(action="ignore"):
            for layer, _ in pyogrio.list_layers(file.absolute()):
                if layer not in _REPEATS:
                    about, _, shapes, columns = pyogrio.raw.read(file.absolute(), layer=layer, force_2d=True)
                    _add_layer(survey, about, shapes, columns, _tags_of_layer(layer, file), path)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError) as error:
        raise InputError(f"{path}: cannot be read ({error}). Export it again, or as GeoJSON.") from None
    return survey


def _tags_of_layer(layer: str, file: Path) -> dict[str, str]:
    """Return the attributes that a layer gives its features: its KML folder, and whether it holds tunnels."""
    is_a_folder = file.suffix == ".kml" and not re.fullmatch(rf"{_COPY}|Layer ?#?\d+", layer)
    names = re.sub(r" \(#\d+\)$", "", layer).split(";")  # GDAL numbers the layers that share a name
    tags = {"folder": ";".join(names)} if is_a_folder else {}
    holds_tunnels = any(re.fullmatch("tunnels?", each.strip().casefold()) for each in names)
    return tags | ({"tunnel": "yes", TUNNEL_LAYER: "yes"} if holds_tunnels else {})


def _add_layer(
    survey: Survey, about: dict[str, Any], shapes: Any, columns: list[Any], shared: dict[str, str], path: Path
) -> None:
    if shapes is None or len(shapes) == 0:
        return
    if survey.crs not in (None, about["crs"]):
        raise InputError(
            f"{path}: its layers have different coordinate systems. Export the track's layer alone."
        )
    survey.crs = about["crs"]
    for row, shape in enumerate(shapely.from_wkb(shapes, on_invalid="ignore")):
        tags = {key: column[row] for key, column in zip(about["fields"], columns, strict=True)}
        if _UNTITLED.fullmatch(str(tags.get("Name"))):
            del tags["Name"]
        for part in [] if shape is None or shape.is_empty else shapely.get_parts(shapely.get_parts(shape)):
            points = shapely.get_coordinates(part)
            coordinates = {"Point": points[0], "Polygon": [points]}.get(part.geom_type, points)
            survey.add(part.geom_type, coordinates, shared | tags, f"feature {row + 1}")
        survey.skipped["with no geometry"] += shape is None or shape.is_empty
