"""An import from start to finish."""

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import filterfalse
from pathlib import Path

import numpy as np

from apdeploy.importing.account import Account, Station, kilometres
from apdeploy.importing.alignments import ALIGNMENT
from apdeploy.importing.corridor import links_for_loose_ends, one_corridor
from apdeploy.importing.drafts import Draft, mainline_draft, speed_notes, tunnel_draft
from apdeploy.importing.gtfs import FROM_STOPS
from apdeploy.importing.journeys import OFF_THE_ROUTE, OTHER_TUBE, Journey, TrackGraph, stations_named
from apdeploy.importing.metro import Metro
from apdeploy.importing.railml import UNPLACED
from apdeploy.importing.selection import METROS, line_table, railway_of, select, structures_between
from apdeploy.importing.sources import Request, Sources
from apdeploy.importing.stations import (
    LEAST_SPACING_M,
    distinct,
    remove_kept_from_passed_over,
    stations_beside,
)
from apdeploy.importing.survey import Feature, total_m
from apdeploy.support.errors import InputError, blamed_on, suggest, warn

MOST_TRACK_KM = 200_000
_NO_ROUTE = "no track joins those stations. Check --from and --to, or pick the line with --line or --where."


@dataclass(frozen=True)
class Imported:
    files: dict[str, str]  # by name, the scenario first
    said: list[str]  # what to tell the user
    account: Account
    description: str
    credit: str


class Importer:
    def __init__(self, request: Request, sources: Sources, stem: str) -> None:
        self._request, self._sources, self._stem = request, sources, stem
        self._account = Account(sources.read_m)
        self._account.dropped |= {reason: list(lines) for reason, lines in sources.dropped.items()}
        self._description = f"{request.line or 'Track'}, from {request.file.name}"
        self._credit = sources.credit if request.credit is None else request.credit

    def run(self) -> Imported:
        request, account, everything = self._request, self._account, self._sources.lines
        with blamed_on(str(request.file)):
            lines = select(everything, request.line, request.where)
            lines = lines + self._structures(lines)
            _check(lines)
            account.dropped["other lines"] = others = _without(everything, lines)
            kind = self._kind(lines)
            stations = distinct(stations_beside(self._sources.points, lines, others, account))
            # Of two stations that are too close, the first is kept, so the route's own ends go first.
            ends = {each.casefold() for each in (request.start, request.end) if each}
            stations.sort(key=lambda each: each.name.casefold() not in ends)
            files, said = (
                self._main_line(lines, stations) if kind == "mainline" else self._metro(lines, stations)
            )
        remove_kept_from_passed_over(account)
        count = len(line_table(lines).rows)
        several = f"The track is on {count:,} lines. See them with --list, and pick one with --line."
        said = [
            *account.length_sentences(),
            *[several] * (count > 1 and not request.line),
            *self._sources.notes,
            *account.notes,
            *said,
            # A main line's stations are only labels, so the page alone lists those that were passed over.
            *account.station_sentences() * (kind == "tunnel"),
        ]
        return Imported(files, said, account, self._description, self._credit)

    def _structures(self, lines: list[Feature]) -> list[Feature]:
        """Return the tunnels and bridges of other names that fill gaps in the chosen line."""
        if self._request.line is None or self._request.where:
            return []
        if found := structures_between(lines, _without(self._sources.lines, lines)):
            self._account.notes.append(
                f"Also took {kilometres(total_m(found))} of tunnels and bridges that have other names, since "
                "they fill gaps in the line."
            )
        return found

    def _kind(self, lines: list[Feature]) -> str:
        """Decide whether the scenario is a tunnel or a main line, and check that the options suit it."""
        request = self._request
        metro_m = total_m(each for each in lines if railway_of(each) in METROS)
        is_all_tunnel = all(each.is_tunnel for each in lines)
        is_metro = request.stations or is_all_tunnel or metro_m > total_m(lines) / 2
        kind = request.kind or ("tunnel" if is_metro else "mainline")
        if kind == "mainline" and is_all_tunnel:
            raise InputError(
                "that track is all in tunnel, so it cannot be planned as a main line with masts. Leave "
                "--kind out."
            )
        if kind == "tunnel" and request.terrain:
            raise InputError(
                "--terrain is for a main line, but this track was read as a metro. Give --kind mainline."
            )
        is_picked = bool(request.line or request.where or request.start or request.end)
        if (
            kind == "tunnel"
            and not is_picked
            and len(names := [row[0] for row in line_table(lines).rows]) > 1
        ):
            raise InputError(
                f"holds several lines. Pick one with --line, or with --from and --to. {suggest('', names)}"
            )
        if kind == "mainline" and request.both_tubes:
            warn("--both-tubes is for tunnels. A main line's tracks share their masts.")
        if kind == "tunnel" and request.speeds:
            warn("--speeds is for main lines. A metro has one speed, which is handover.speed_kmh.")
        return kind

    def _journeys(self, lines: list[Feature], stations: list[Station]) -> list[Journey]:
        """The route, and its second tube if that is asked for and there is one."""
        request, account = self._request, self._account
        if _is_one_alignment(lines):
            return [self._along_the_alignment(Journey(lines), stations)]
        if len(stations) < 2:  # otherwise two tubes that meet at a terminus would look like one long track
            kept, links = one_corridor(lines, account)
            lines, account.read_m = kept + links, account.read_m + total_m(links)
        graph = TrackGraph(lines, stations, account)
        if (journey := graph.take(request.start, request.end)) is None:
            raise InputError(_NO_ROUTE)
        found = [journey]
        if request.both_tubes:
            ends = [each.name for each in journey.stations(stations)[0]] or [None]  # type: ignore[list-item]
            found += filter(None, [graph.take(ends[0], ends[0 if journey.is_ring else -1])])
        graph.drop_unused_track(journey)
        return found

    def _along_the_alignment(self, journey: Journey, stations: list[Station]) -> Journey:
        """Cut an alignment at the route's end stations. It keeps its own direction."""
        request, calls = self._request, journey.stations(stations)[0]
        ends_m = [0.0, float(journey.edges_m[-1])]
        if len(calls) > 1 and (request.kind == "tunnel" or request.stations):
            ends_m = [calls[0].along_m, calls[-1].along_m]
        for side, name in enumerate((request.start, request.end)):
            ends_m[side] = stations_named(calls, name)[-side].along_m if name else ends_m[side]
        if ends_m[0] == ends_m[1]:
            raise InputError(_NO_ROUTE)
        pieces = list[Feature]()
        for piece, start_m in zip(journey.pieces, journey.edges_m, strict=False):
            cuts_m = [0.0, *np.clip(np.sort(ends_m) - start_m, 0, piece.length_m), piece.length_m]
            beyond = self._account.dropped[OFF_THE_ROUTE]
            for low_m, high_m, fate in zip(cuts_m, cuts_m[1:], (beyond, pieces, beyond), strict=False):
                fate += [piece.part(low_m, high_m)] if high_m - low_m > 1e-6 else []
        return Journey(pieces)

    def _main_line(self, lines: list[Feature], stations: list[Station]) -> Draft:
        """Draft a main-line scenario.

        Its terrain is read now, so that a bad raster fails before any writing.
        """
        request, account, notes = self._request, self._account, speed_notes(lines)
        if request.start or request.end:
            journey = self._journeys(lines, stations)[0]
            stations = journey.stations(stations)[0]
            # The other tracks of the route count too, for their speeds and tunnels.
            lines = journey.pieces + account.dropped.pop(OTHER_TUBE, [])
        if _is_one_alignment(lines):
            account.kept = lines
        else:
            kept, links = one_corridor(lines, account)
            account.links = links + links_for_loose_ends(kept + links)
            account.kept = [replace(each, chainage_m=None) for each in kept]
        account.stations = stations
        if any(FROM_STOPS in each.tags for each in lines):
            notes.append(
                "The feed has no shape for some of this track, so it runs straight from stop to stop."
            )
        if request.terrain:
            from apdeploy.scenario.mainline.heights import coarseness_notes, read_heights

            with blamed_on("--terrain"):
                points_m = np.vstack([each.points for each in account.kept])
                heights, more = read_heights(request.terrain, self._sources.plane, points_m, None)
            notes += more + coarseness_notes(heights)
        names = [_path_from(request.folder, each) for each in request.terrain]
        files, said = mainline_draft(
            account, self._sources.plane, self._stem, self._description, self._credit, names
        )
        return files, said + notes

    def _metro(self, lines: list[Feature], stations: list[Station]) -> Draft:
        account, journeys = self._account, self._journeys(lines, stations)
        knows_tunnels = any(each.is_tunnel for each in self._sources.lines) or any(
            each.is_tunnel is False for each in lines
        )
        calls, close, elsewhere = journeys[0].stations(stations)
        account.passed_over[f"they are within {LEAST_SPACING_M:g} m of another station"] += close
        account.passed_over["they are not on this route (use --from and --to)"] += elsewhere
        metro = Metro(journeys[0], calls, knows_tunnels)
        account.passed_over["a route needs two stations"] += calls * (not metro.stations)
        account.stations = metro.stations
        account.curves = [(each, metro.points_between(each.start_m, each.end_m)) for each in metro.curves]
        account.kept = [
            replace(piece, is_tunnel=True) if metro.is_tunnel_assumed else piece
            for journey in journeys
            for piece in journey.pieces
        ]
        files, said = tunnel_draft(metro, self._stem, self._description, self._credit)
        if len(journeys) > 1:
            second = Metro(journeys[1], journeys[1].stations(stations)[0], knows_tunnels)
            more, added = tunnel_draft(
                second, f"{self._stem}-2", f"{self._description}: the second tube", self._credit
            )
            return files | more, [*said, added[0]]
        if self._request.both_tubes:
            return files, [*said, "The file has no second track from end to end."]
        if (beside_m := total_m(account.dropped[OTHER_TUBE])) > metro.length_m / 2:
            said.append(
                f"The other tube ({kilometres(beside_m)}) needs sites of its own. Import it with "
                "--both-tubes."
            )
        return files, said


def _without(lines: list[Feature], unwanted: list[Feature]) -> list[Feature]:
    return list(filterfalse(set(unwanted).__contains__, lines))


def _is_one_alignment(lines: list[Feature]) -> bool:
    return all(each.chainage_m for each in lines) and len({each.tags.get(ALIGNMENT) for each in lines}) == 1


def _check(lines: list[Feature]) -> None:
    for line in lines:
        if line.error:
            raise InputError(line.error)
    if not 0 < (total_km := total_m(lines) / 1000) <= MOST_TRACK_KM:
        raise InputError(
            f"has {total_km:,.0f} km of running track, but an import needs more than 0 and at most "
            f"{MOST_TRACK_KM:,} km. Check its coordinates, or pick a line."
        )
    if UNPLACED in lines[0].tags and not _is_one_alignment(lines):
        names = [row[0] for row in line_table(lines).rows]
        raise InputError(
            "has several tracks, and no coordinates to place them by. Pick one with --line. "
            f"{suggest('', names)}"
        )


def _path_from(folder: Path, path: Path) -> str:
    """Return `path` relative to `folder`. It is returned unchanged if it is absolute or cannot be related."""
    with suppress(ValueError):
        path = path if path.is_absolute() else Path(os.path.relpath(path.resolve(), folder.resolve()))
    return path.as_posix()
