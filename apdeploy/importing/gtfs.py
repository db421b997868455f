"""The rail routes of a GTFS feed."""

import io
import math
import unicodedata
from collections import defaultdict
from itertools import combinations, pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from apdeploy.importing.survey import Survey
from apdeploy.support.errors import InputError
from apdeploy.support.wording import counted, listed
from apdeploy.tables.limits import MOST_EXPANDED_MB, check_size
from apdeploy.tables.text import read_text

if TYPE_CHECKING:
    import pandas as pd

FILES = ("agency.txt", "routes.txt", "trips.txt", "shapes.txt", "stops.txt", "stop_times.txt")
FROM_STOPS = "drawn_from_stops"  # marks a line drawn straight between stops, because it has no shape

_BASIC_TYPES = {0: "tram", 1: "subway", 2: "rail", 5: "tram", 7: "funicular", 12: "monorail", 405: "monorail"}
_TYPES_BY_HUNDREDS = {1: "rail", 3: "rail", 4: "subway", 5: "subway", 6: "subway", 9: "tram", 14: "funicular"}


def _railway(route_type: str) -> str | None:
    """Return the kind of railway for a basic or extended GTFS route type, or None for other modes."""
    number = int(whole) if (whole := route_type.removesuffix(".0")).isdecimal() else -1
    return _BASIC_TYPES.get(number) or _TYPES_BY_HUNDREDS.get(number // 100)


class _Feed:
    def __init__(self, folder: Path, origin: Path, encoding: str | None) -> None:
        self._folder, self._origin, self._encoding = folder, origin, encoding

    def table(self, name: str, *wanted: str, is_needed: bool = True) -> "pd.DataFrame":
        """Read the wanted columns as trimmed text.

        The first of them is required, and the others may be absent.
        """
        import pandas as pd  # slow to load, and no other format needs it

        path = self._folder / name
        if not path.is_file() or path.stat().st_size < 4:
            if is_needed:
                raise InputError(
                    f"{self._origin}: has no {name}, which a GTFS feed needs. Use a feed that has it."
                )
            return pd.DataFrame(columns=wanted, dtype=str)
        check_size(path, MOST_EXPANDED_MB)
        with path.open("rb") as file:  # a spreadsheet may have saved it with its own separator
            header = file.readline(2000)
        separator = max(",;\t", key=lambda each: header.count(each.encode()))

        def read(source: "Path | io.StringIO") -> "pd.DataFrame":
            return pd.read_csv(
                source,
                sep=separator,
                dtype="category",
                keep_default_na=False,
                skipinitialspace=True,
                index_col=False,
                usecols=lambda key: key.strip().casefold() in wanted,
            ).rename(columns=lambda key: key.strip().casefold())

        try:
            try:
                found = read(path)
            except UnicodeError:
                found = read(io.StringIO(read_text(path, self._encoding)))
        except ValueError as error:
            raise InputError(
                f"{self._origin}: {name} cannot be read ({error}). Save it as CSV UTF-8."
            ) from None
        if wanted[0] not in found:
            raise InputError(
                f"{self._origin}: {name} has no column {wanted[0]} in its first line. Save it with commas "
                "between the values, and with nothing above the header."
            )
        # Each distinct value is trimmed once, since stop_times.txt may have millions of rows.
        trimmed = {key: [*map(str.strip, map(str, found[key].cat.categories)), ""] for key in found}
        columns = {
            key: pd.Series(values, dtype=object).to_numpy()[found[key].cat.codes]
            for key, values in trimmed.items()
        }
        table = pd.DataFrame(columns, dtype=object).reindex(columns=wanted, fill_value="")
        return table[table[wanted[0]] != ""]

    def in_sequence(self, table: "pd.DataFrame", column: str) -> "pd.DataFrame":
        import pandas as pd

        return table.sort_values(column, key=lambda each: pd.to_numeric(each, errors="coerce"), kind="stable")


def _hops(patterns: set[tuple[str, ...]]) -> list[tuple[str, str]]:
    """Return the pairs of neighbouring stations. An express that skips a station does not add a pair."""
    trips = defaultdict(list)  # by hop, the stations of each trip that makes it
    for pattern in patterns:
        for pair in pairwise(pattern):
            trips[min(pair), max(pair)].append(set(pattern))
    for pattern in patterns:
        for first, last in combinations(range(len(pattern)), 2):
            hop = min(pattern[first], pattern[last]), max(pattern[first], pattern[last])
            if hop in trips and (between := set(pattern[first:last]) - set(hop)):
                # A trip that also calls at those between has gone round a ring, and has skipped nothing.
                trips[hop] = [each for each in trips[hop] if each & between]
    return sorted(hop for hop, found in trips.items() if found and hop[0] != hop[1])


def _place(lon: str, lat: str) -> list[float] | None:
    try:
        place = [float(unicodedata.normalize("NFKC", each).replace(",", ".")) for each in (lon, lat)]
    except ValueError:
        return None
    return place if all(map(math.isfinite, place)) and any(place) else None


def read_gtfs(folder: Path, origin: Path, encoding: str | None = None) -> Survey:
    feed = _Feed(folder, origin, encoding)
    agencies = feed.table("agency.txt", "agency_name", is_needed=False)["agency_name"].tolist()
    survey = Survey(credit=f"Track data from the GTFS feed of {', '.join(agencies) or origin.name}.")
    routes = feed.table("routes.txt", "route_id", "route_short_name", "route_long_name", "route_type")
    if len(routes) and not routes["route_type"].any():
        raise InputError(f"{origin}: routes.txt gives no route_type. Add that column, with 1 for a metro.")
    tags = {
        route_id: {"ref": short or ("" if long else route_id), "name": long, "railway": railway}
        for route_id, short, long, route_type in routes.itertuples(index=False)
        if (railway := _railway(route_type))
    }
    survey.skipped["that are routes of other modes"] += len(routes) - len(tags)
    trips = feed.table("trips.txt", "route_id", "trip_id", "shape_id")
    trips = trips[trips["route_id"].isin(tags)]
    shapes = feed.table(
        "shapes.txt", "shape_id", "shape_pt_lon", "shape_pt_lat", "shape_pt_sequence", is_needed=False
    )
    shapes = feed.in_sequence(shapes[shapes["shape_id"].isin(trips["shape_id"])], "shape_pt_sequence")
    drawn = {
        name: each[["shape_pt_lon", "shape_pt_lat"]].to_numpy().tolist()
        for name, each in shapes.groupby("shape_id")
    }
    for route_id, _, shape_id in trips.drop_duplicates(["route_id", "shape_id"]).itertuples(index=False):
        if shape_id in drawn:
            survey.add("LineString", drawn[shape_id], tags[route_id])

    stops = feed.table("stops.txt", "stop_id", "stop_name", "stop_lon", "stop_lat", "parent_station")
    places = {
        stop_id: (name or stop_id, place)
        for stop_id, name, lon, lat, _ in stops.itertuples(index=False)
        if (place := _place(lon, lat))
    }
    parents = {row[0]: row[4] if row[4] in places else row[0] for row in stops.itertuples(index=False)}
    parents = {stop_id: parent for stop_id, parent in parents.items() if parent in places}
    calls = feed.table("stop_times.txt", "trip_id", "stop_id", "stop_sequence")
    calls = calls[calls["trip_id"].isin(trips["trip_id"])]
    if unplaced := sorted(set(calls["stop_id"].unique()) - set(parents) - {""}):
        survey.notes.append(
            f"Passed over {counted(len(unplaced), 'stop')} that stops.txt gives no coordinates for: "
            f"{listed([*map(repr, unplaced[:10]), *['more'] * (len(unplaced) > 10)])}."
        )
    calls = calls[calls["stop_id"].isin(parents)].merge(trips)
    calls["station"] = calls["stop_id"].map(parents).map(parents)  # a boarding area's parent is a platform
    for route_id, own in calls.groupby("route_id"):
        route = tags[route_id]
        for station in own["station"].unique():
            served = {"line": f"{route['ref']};{route['name']}", "railway": "station"}
            survey.add("Point", places[station][1], {"name": places[station][0], **served})
        has_shape = own["shape_id"].isin(drawn)
        on_a_shape = set(own.loc[has_shape, "station"])
        patterns = feed.in_sequence(own[~has_shape], "stop_sequence").groupby("trip_id")["station"].agg(tuple)
        for hop in _hops(set(patterns)):
            if not on_a_shape.issuperset(hop):
                survey.add("LineString", [places[each][1] for each in hop], route | {FROM_STOPS: "yes"})
    has_track = {(each.tags.get("ref", ""), each.tags.get("name", "")) for each in survey.lines}
    for route in tags.values():
        names = tuple(" ".join(route[key].split()) for key in ("ref", "name"))
        survey.undrawn += [names] * (names not in has_track)
    return survey
