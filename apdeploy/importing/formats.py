"""Opening a file of geodata, by what it holds.

GDAL has formats that point to network addresses, and tells formats by their content. So a file reaches it
only once its own content has shown it to be a Shapefile, GeoPackage, KML or GPX.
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
from apdeploy.importing.osm import read_osm, read_overpass
from apdeploy.importing.survey import OSM_CREDIT, Survey
from apdeploy.scenario.base import USE_OF_A_TABLE
from apdeploy.scenario.mainline.geodata import features_of, is_json, load_json, read_points, stated_crs
from apdeploy.support.errors import InputError, missing_extra
from apdeploy.tables.columns import column_of
from apdeploy.tables.limits import MOST_GEODATA_MB, check_size, open_archive
from apdeploy.tables.options import TableOptions
from apdeploy.tables.sheets import read_sheet
from apdeploy.tables.text import read_text

_UNPACKED = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".kml", ".gpkg", ".geojson", ".gpx")
_TOLD_BY_THEIR_START = (".shp", ".gpkg", ".kml", ".kmz", ".gpx", ".osm", ".pbf", ".zip")
_REPEATS = ("track_points", "route_points")  # layers of GPX that hold the lines' own vertices


def read_survey(path: Path, options: TableOptions) -> Survey:
    if path.is_dir():
        return gtfs.read_gtfs(path, path)
    check_size(path, MOST_GEODATA_MB)
    with path.open("rb") as file:
        start = file.read(200)
    try:
        if start.startswith(b"PK") and path.suffix.lower() != ".xlsx":
            return _read_archive(path, options)
        if b"OSMHeader" in start[:20]:
            return read_osm(path, "pbf")
        if start.startswith(b"SQLite format 3\0"):
            _check_holds_its_own_tables(path)
            return _read_layers(path, path)
        if start.startswith(b"\0\0\x27\x0a"):
            return _read_layers(path, path)
        if start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
            return _read_xml(path, start)
    except ImportError as error:
        raise missing_extra(f"{path}: reading it", error.name or "a library", "geo") from None
    if is_json(path):
        return _read_json(path)
    if path.suffix.lower() in _TOLD_BY_THEIR_START:
        raise InputError(f"{path}: does not hold what its name says. Export it again.")
    return _read_table(path, options)


def _read_xml(path: Path, start: bytes) -> Survey:
    declared = re.search(rb"encoding=.([\w-]+)", start)
    try:
        if re.search(rb"<osm[\s>]", start):  # read as a stream, since it may be vast
            next(ElementTree.iterparse(path, ("start",), forbid_dtd=True))
            return read_osm(path, "osm")
        # GDAL knows few encodings, so it gets a copy in UTF-8.
        text = re.sub(r"^\s*<\?xml[^>]*>", "", read_text(path, declared[1].decode() if declared else None))
        root = ElementTree.fromstring(text, forbid_dtd=True).tag.rpartition("}")[2]
    except DefusedXmlException:
        raise InputError(
            f"{path}: declares a document type or entities, which are never expanded. Remove its DOCTYPE."
        ) from None
    except InputError:
        raise
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"{path}: is not valid XML ({error}). Export it again.") from None
    if root not in ("osm", "kml", "gpx"):
        raise InputError(f"{path}: is XML, but not OpenStreetMap, KML or GPX. Export it as one of those.")
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, f"map.{root}")
        copy.write_text(re.sub(r"<!--.*?-->", "", text, flags=re.DOTALL), encoding="utf-8")
        return read_osm(copy, "osm") if root == "osm" else _read_layers(copy, path)


def _check_holds_its_own_tables(path: Path) -> None:
    """A virtual table other than an index can stand for another file, or for an address."""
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
        raise InputError(f"{path}: has a table that stands for another file. Export the track's layer alone.")


def _read_archive(path: Path, options: TableOptions) -> Survey:
    with open_archive(path) as archive, tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        try:
            for member in archive.infolist():
                name = PurePosixPath(
                    member.filename.replace("\\", "/")
                ).name  # so nothing lands outside the folder
                if name in gtfs.FILES or (
                    name.lower().endswith(_UNPACKED) and not name.startswith(".") and ":" not in name
                ):
                    with archive.open(member) as source, (folder / name).open("wb") as target:
                        shutil.copyfileobj(source, target)
        except (zipfile.BadZipFile, zlib.error, RuntimeError, OSError) as error:
            raise InputError(
                f"{path}: cannot be unpacked ({error}). Unpack it yourself, and name the file inside."
            ) from None
        if (folder / "routes.txt").is_file():
            return gtfs.read_gtfs(folder, path)
        inside = [
            each
            for each in sorted(folder.iterdir())
            if each.suffix.lower() in (".shp", *_UNPACKED[5:]) and not zipfile.is_zipfile(each)
        ]
        if len(inside) != 1:
            raise InputError(
                f"{path}: holds {len(inside)} files of geodata, and no GTFS feed. Unpack it, "
                "and name the one with the track."
            )
        return read_survey(inside[0], options)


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
    for _, geometry, properties in features:
        survey.add(geometry["type"], geometry.get("coordinates"), properties)
    return survey


def _read_table(path: Path, options: TableOptions) -> Survey:
    try:
        lines, crs, _ = read_points(path, options, lambda heading: None)
    except InputError:
        if read_sheet(
            path, options, lambda cells: any(column_of(cell, ("lon", "x")) for cell in cells[:200])
        ):
            raise
        raise InputError(
            f"{path}: has no columns lon and lat, or x and y, so it is no map. {USE_OF_A_TABLE}"
        ) from None
    survey = Survey(crs=crs)
    for line in lines:
        survey.add("LineString", line.points, line.model_dump(exclude={"points"}))
    return survey


def _read_layers(file: Path, path: Path) -> Survey:
    """`path` is for messages."""
    import pyogrio

    survey = Survey()
    try:
        with warnings.catch_warnings(action="ignore"):
            for layer, _ in pyogrio.list_layers(file.absolute()):
                if layer not in _REPEATS:
                    about, _, shapes, columns = pyogrio.raw.read(file.absolute(), layer=layer, force_2d=True)
                    _add_layer(survey, about, shapes, columns, path)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError) as error:
        raise InputError(f"{path}: cannot be read ({error}). Export it again, or as GeoJSON.") from None
    return survey


def _add_layer(survey: Survey, about: dict[str, Any], shapes: Any, columns: list[Any], path: Path) -> None:
    if shapes is None or len(shapes) == 0:
        return
    if survey.crs not in (None, about["crs"]):
        raise InputError(
            f"{path}: its layers have different coordinate systems. Export the track's layer alone."
        )
    survey.crs = about["crs"]
    for row, shape in enumerate(shapely.from_wkb(shapes, on_invalid="ignore")):
        tags = {key: column[row] for key, column in zip(about["fields"], columns, strict=True)}
        for part in [] if shape is None or shape.is_empty else shapely.get_parts(shapely.get_parts(shape)):
            points = shapely.get_coordinates(part)
            survey.add(part.geom_type, points[0] if part.geom_type == "Point" else points, tags)
        survey.skipped["with no geometry"] += shape is None or shape.is_empty
