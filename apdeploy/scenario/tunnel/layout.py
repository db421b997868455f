"""The position of each section, from the stations or from the section's own row."""

from dataclasses import dataclass
from itertools import pairwise

from apdeploy.scenario.messages import Path, Source
from apdeploy.scenario.tunnel.rows import SectionRow, StationRow
from apdeploy.support.errors import suggest

_ROUNDING_M = 0.5  # lengths are often given to the metre


@dataclass(frozen=True)
class Span:
    row: SectionRow
    path: Path  # the section's row in the file, or the station that implies the section
    start_chainage_m: float
    length_m: float
    direction: int
    parts: tuple["Span", ...] = ()  # the sections and stations that it was joined from

    def chainage_m(self, position_m: float) -> float:
        return self.start_chainage_m + self.direction * position_m

    def position_m(self, chainage_m: float) -> float:
        return round(self.direction * (chainage_m - self.start_chainage_m), 9) + 0.0

    @property
    def ends_m(self) -> list[float]:
        """The chainages of the two ends, the lower first."""
        return sorted(map(self.chainage_m, (0.0, self.length_m)))


Sections = list[tuple[Path, SectionRow]]
Stations = list[tuple[Path, StationRow]]


def lay_out(rows: Sections, stations: Stations, ring_length_m: float | None, source: Source) -> list[Span]:
    """Lay out the sections of one track."""
    if ring_length_m is not None and len(stations) < 2:
        problem = "a ring closes from its last station to its first. List two stations or more."
        raise source.error(("tunnel", "ring_length_m"), problem)
    spans = (
        _between_stations(rows, stations, ring_length_m, source) if stations else _end_to_end(rows, source)
    )
    if not spans:
        raise source.error(
            ("sections",), "there are none. Add a [[sections]] table, or two or more stations."
        )
    names = set()
    for span in spans:
        if span.row.label in names:
            raise source.error(span.path, f"two sections are called {span.row.label!r}. Rename one.")
        names.add(span.row.label)
    return spans


def _span(row: SectionRow, path: Path, start_m: float, end_m: float, source: Source) -> Span:
    """Make a section between two chainages, and check that the values in its row agree with them."""
    length_m = round(abs(end_m - start_m), 9)
    if length_m == 0:
        raise source.error(path, "starts and ends at the same chainage. Correct one of them.")
    for key, value in (("length_m", length_m), ("start_chainage_m", start_m), ("end_chainage_m", end_m)):
        stated = getattr(row, key)
        if stated is not None and abs(stated - value) > _ROUNDING_M:
            problem = (
                f"is {stated:.10g}, but the chainages make it {value:.10g}. Correct it, or leave it out."
            )
            raise source.error((*path, key), problem)
    return Span(row, path, start_m, length_m, 1 if end_m > start_m else -1)


def _end_to_end(rows: Sections, source: Source) -> list[Span]:
    spans = []
    reached_m, direction = 0.0, 1
    for path, row in rows:
        start_m, end_m = row.start_chainage_m, row.end_chainage_m
        if start_m is None:
            backwards = end_m is not None and row.length_m is not None
            start_m = end_m - direction * row.length_m if backwards else reached_m  # type: ignore[operator]
        if end_m is None:
            if row.length_m is None:
                raise source.error((*path, "length_m"), "is missing. Add it, or give end_chainage_m.")
            end_m = start_m + direction * row.length_m
        spans.append(_span(row, path, start_m, end_m, source))
        reached_m, direction = end_m, spans[-1].direction
    return spans


def _check_stations(rows: Stations, source: Source) -> None:
    stations = [row for _, row in rows]
    labels = [station.label for station in stations]
    step = 1 if stations[-1].ends_m >= stations[0].ends_m else -1
    for index, pair in enumerate(pairwise(stations), start=1):
        if labels[index] in labels[:index]:
            raise source.error(rows[index][0], f"two stations are called {labels[index]!r}. Rename one.")
        lower, higher = pair[::step]
        if higher.ends_m[0] <= lower.ends_m[1]:
            raise source.error(
                rows[index][0],
                f"{labels[index]!r} overlaps {labels[index - 1]!r} or is out of order. "
                "List the stations in order of chainage, with tunnel between them.",
            )


def _gap_of(
    row: SectionRow, path: Path, stations: list[StationRow], is_ring: bool, source: Source
) -> tuple[int, int]:
    """Return the indices of the two stations that a section runs between."""
    if row.from_station is None:
        gaps = {
            f"{stations[first].label}-{stations[second].label}": (first, second)
            for way in (-1, 1)  # on a ring of two stations both gaps fit a name, and the listed order wins
            for index in range(1, len(stations))
            for first, second in [(index - 1, index)[::way]]
        }
        if row.label not in gaps:
            problem = f"{row.label!r} names no two neighbouring stations, and the row has no from and to."
            raise source.error((*path, "name"), f"{problem} {suggest(row.label, gaps)}")
        return gaps[row.label]
    once = list(enumerate(stations[: -1 if is_ring else None]))
    indices = {station.name: index for index, station in once}
    indices |= {station.label: index for index, station in once}
    ends = []
    for key, name in (("from", row.from_station), ("to", str(row.to_station))):
        if name not in indices:
            raise source.error((*path, key), f"there is no station {name!r}. {suggest(name, indices)}")
        ends.append(indices[name])
    if is_ring and sorted(ends) == [0, len(once) - 1] and (len(once) > 2 or ends[1] == 0):
        ends[ends.index(0)] = len(once)
    if abs(ends[0] - ends[1]) != 1:
        raise source.error(path, "its stations are not neighbours. Give a row to each gap between stations.")
    return ends[0], ends[1]


def _first_station_a_lap_on(stations: list[StationRow], ring_length_m: float, source: Source) -> StationRow:
    """Return a copy of the first station one lap further on, which closes the ring."""
    first, last = stations[0].ends_m, stations[-1].ends_m
    if ring_length_m <= (reach_m := max(*first, *last) - min(*first, *last)):
        raise source.error(
            ("tunnel", "ring_length_m"),
            f"is {ring_length_m:.10g}, but the stations alone reach over {reach_m:.10g} m. Give the "
            "length of one whole lap.",
        )
    start_m, end_m = (each + ring_length_m * (1 if last > first else -1) for each in first)
    return stations[0].model_copy(update={"start_chainage_m": start_m, "end_chainage_m": end_m})


def _between_stations(
    rows: Sections, listed: Stations, ring_length_m: float | None, source: Source
) -> list[Span]:
    _check_stations(listed, source)
    stations = [row for _, row in listed]
    if ring_length_m is not None:
        stations.append(_first_station_a_lap_on(stations, ring_length_m, source))
    described: dict[int, tuple[SectionRow, Path, tuple[int, int]]] = {}
    for path, row in rows:
        gap = _gap_of(row, path, stations, ring_length_m is not None, source)
        if min(gap) in described:
            raise source.error(
                path, f"{row.label!r} is described twice. Remove one row, or give each its track."
            )
        described[min(gap)] = (row, path, gap)
    spans = []
    for index, (before, after) in enumerate(pairwise(stations)):
        plain = SectionRow(name=f"{before.label}-{after.label}")  # type: ignore[call-arg]
        row, path, gap = described.get(index, (plain, listed[index][0], (index, index + 1)))
        origin_m, goal_m = (stations[each].ends_m for each in gap)
        start_m, end_m = (origin_m[1], goal_m[0]) if origin_m < goal_m else (origin_m[0], goal_m[1])
        spans.append(_span(row, path, start_m, end_m, source))
    return spans
