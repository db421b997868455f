"""The rail routes of a GTFS feed."""

from pathlib import Path

from apdeploy.importing.survey import Survey
from apdeploy.support.errors import InputError
from apdeploy.tables.limits import MOST_EXPANDED_MB, check_size

FILES = ("agency.txt", "routes.txt", "trips.txt", "shapes.txt", "stops.txt", "stop_times.txt")


def _railway(route_type: str) -> str | None:
    """From the basic and the extended route types."""
    number = int(route_type) if route_type.isdecimal() else -1
    return {0: "tram", 1: "subway", 2: "rail", 12: "monorail"}.get(number) or {
        1: "rail",
        4: "subway",
        9: "tram",
    }.get(number // 100)


def read_gtfs(folder: Path, origin: Path) -> Survey:
    import pandas as pd  # slow to load, and no other format needs it

    def table(name: str, *wanted: str) -> pd.DataFrame:
        if not (folder / name).is_file():
            raise InputError(
                f"{origin}: has no {name}, which a GTFS feed needs for its track. Use a feed that has it."
            )
        check_size(folder / name, MOST_EXPANDED_MB)
        try:
            found = pd.read_csv(
                folder / name, dtype=str, keep_default_na=False, usecols=lambda key: key.strip() in wanted
            )
        except ValueError as error:
            raise InputError(f"{origin}: {name} cannot be read ({error}). Save it as CSV UTF-8.") from None
        return found.rename(columns=str.strip).reindex(columns=wanted, fill_value="")

    agencies = (
        table("agency.txt", "agency_name")["agency_name"].tolist()
        if (folder / "agency.txt").is_file()
        else []
    )
    survey = Survey(credit=f"Track data from the GTFS feed of {', '.join(agencies) or origin.name}.")
    routes = table("routes.txt", "route_id", "route_short_name", "route_long_name", "route_type")
    routes["railway"] = routes["route_type"].map(_railway)
    survey.skipped["that are routes of other modes"] += int(routes["railway"].isna().sum())
    trips = table("trips.txt", "route_id", "trip_id", "shape_id").merge(routes.dropna(subset="railway"))
    shapes = table("shapes.txt", "shape_id", "shape_pt_lon", "shape_pt_lat", "shape_pt_sequence")
    shapes = shapes[shapes["shape_id"].isin(trips["shape_id"])].sort_values(
        "shape_pt_sequence", key=lambda each: pd.to_numeric(each, errors="coerce")
    )
    points = {
        name: each[["shape_pt_lon", "shape_pt_lat"]].to_numpy().tolist()
        for name, each in shapes.groupby("shape_id")
    }
    for row in trips.drop_duplicates(["route_id", "shape_id"]).to_dict("records"):
        tags = {"ref": row["route_short_name"], "name": row["route_long_name"], "railway": row["railway"]}
        survey.add("LineString" if row["shape_id"] in points else "empty", points.get(row["shape_id"]), tags)
    calls = (
        table("stop_times.txt", "trip_id", "stop_id")
        .merge(trips)
        .merge(table("stops.txt", "stop_id", "stop_name", "stop_lon", "stop_lat"))
    )
    for row in calls.drop_duplicates(["route_id", "stop_id"]).to_dict("records"):
        survey.add(
            "Point",
            [row["stop_lon"], row["stop_lat"]],
            {"name": row["stop_name"], "line": f"{row['route_short_name']};{row['route_long_name']}"},
        )
    return survey
