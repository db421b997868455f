"""The tracks of a railML 2 file, with their radii, speeds, tunnels and stations."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from xml.etree.ElementTree import Element

import numpy as np

from apdeploy.importing.alignments import ALIGNMENT, curvature, elements, number, shape_m
from apdeploy.importing.survey import Feature, Survey
from apdeploy.support.arrays import Floats, segment_lengths_m
from apdeploy.support.errors import InputError, blamed_on
from apdeploy.track.plane import LOCAL, LON_LAT, convert, parse_crs, plane_for

UNPLACED = "unplaced"  # the attribute of track whose shape comes from its radii alone
_SIDINGS = ("sidingTrack", "stationTrack")
_TRANSITION = re.compile(r"^(TS|CS|UA)|cloth|spiral|parab", re.IGNORECASE)
_ON_THE_TRACK = ("trackBegin", "trackEnd", "switch", "crossing", "geoMapping", "radiusChange", "crossSection")
_MOST_MISFIT = 0.05  # the relative difference allowed between a track's drawn and stated lengths
_UNPLACED_APART_M = 5000.0


class _Track:
    """One railML track. Every place on it is a `pos`, in metres from the track's own start."""

    def __init__(self, element: Element, line: str | None) -> None:
        self.element, self.name = element, element.get("name") or element.get("code") or element.get("id", "")
        begin, end = (element.find(f"trackTopology/{each}") for each in ("trackBegin", "trackEnd"))
        if begin is None or end is None or number(end, "pos") <= number(begin, "pos"):
            raise InputError("needs a <trackBegin>, and a <trackEnd> with a higher pos. Export it again.")
        self.ends, self.ends_m = (begin, end), (number(begin, "pos"), number(end, "pos"))
        self.tags = {"name": self.name, **({"route_name": line} if line else {})}
        self.tags |= {"service": "siding"} if element.get("type") in _SIDINGS else {}
        self._radii = self._listed("radiusChange")
        self._speeds, self.tunnels_m = self._listed("speedChange"), self._ranges_m("tunnel")
        # The railML 2 schema really does spell the element "brigde".
        self._bridges_m = self._ranges_m("brigde", 0.0) + self._ranges_m("bridge", 0.0)
        places = {
            number(each, "pos"): point
            for tag in _ON_THE_TRACK
            for each in element.iter(tag)
            if (point := each.find("geoCoord")) is not None and point.get("coord")
        }
        self.placed_m = sorted(places)
        self.codes = {each.get("epsgCode") for each in places.values()} - {None}
        try:
            self.coordinates = np.array(
                [places[each].get("coord", "").split()[:2] for each in self.placed_m], float
            )
        except ValueError:
            raise InputError("has a <geoCoord> that is not a pair of numbers. Correct it.") from None

    def _listed(self, tag: str) -> list[tuple[float, Element]]:
        return sorted(
            ((number(each, "pos"), each) for each in self.element.iter(tag)), key=lambda each: each[0]
        )

    def _ranges_m(self, tag: str, length_m: float | None = None) -> list[list[float]]:
        return [
            sorted(
                [pos_m, pos_m + number(each, "length", length_m) * (-1 if each.get("dir") == "down" else 1)]
            )
            for pos_m, each in self._listed(tag)
        ]

    def _speed_kmh(self, pos_m: float) -> float | None:
        """Return the highest speed limit at a place, over both directions and all speed profiles."""
        latest = {}
        for direction, changes in (("up", self._speeds), ("down", self._speeds[::-1])):
            for at_m, each in changes:
                if (each.get("dir") == "down") == (direction == "down") and (at_m <= pos_m) == (
                    direction == "up"
                ):
                    latest[direction, each.get("profileRef")] = (
                        0.0 if each.get("vMax") == "end" else number(each, "vMax")
                    )
        return max((each for each in latest.values() if 0 < each <= 700), default=None)

    def _curvatures(self, start_m: float, end_m: float) -> tuple[float, float]:
        """Return the curvature at both ends of a stretch, positive to the left.

        railML counts a right-hand curve as positive. Each half of a transition gets the radius of its outer
        end.
        """
        middle_m = (start_m + end_m) / 2
        before = [index for index, (pos_m, _) in enumerate(self._radii) if pos_m <= middle_m]
        if not before:
            return 0.0, 0.0
        index = before[-1]
        if index in self._transitions() and middle_m > self._transitions()[index]:
            index += 1
        return (-curvature(number(self._radii[index][1], "radius")),) * 2

    def _transitions(self) -> dict[int, float]:
        """Return the middle of each transition curve, by the index of the radius change at its start."""
        return {
            index: (start_m + end_m) / 2
            for index, ((start_m, each), (end_m, _)) in enumerate(pairwise(self._radii))
            if _TRANSITION.search(each.get("geometryElementDescription", ""))
        }

    def stretches(self) -> Iterator[tuple[float, float, tuple[float, float], Feature]]:
        """Yield each uniform stretch's start, end and curvatures, and a feature with its attributes."""
        changes_m = [pos_m for pos_m, _ in self._radii + self._speeds] + list(self._transitions().values())
        edges_m = np.unique(
            np.clip([*self.ends_m, *changes_m, *np.ravel(self.tunnels_m + self._bridges_m)], *self.ends_m)
        )
        for start_m, end_m in pairwise(edges_m.tolist()):
            middle_m = (start_m + end_m) / 2
            is_tunnel = any(low_m < middle_m < high_m for low_m, high_m in self.tunnels_m) or None
            is_bridge = any(low_m < middle_m < high_m for low_m, high_m in self._bridges_m)
            like = Feature(
                np.empty((0, 2)), {"bridge": "yes"} if is_bridge else {}, is_tunnel, self._speed_kmh(middle_m)
            )
            yield start_m, end_m, self._curvatures(start_m, end_m), like

    @property
    def has_radii(self) -> bool:
        return bool(self._radii)


Chain = list[tuple[_Track, bool]]  # tracks that join end to end, each with whether it is reversed


def _chains(tracks: list[_Track]) -> list[Chain]:
    joints = {
        (index, side): found
        for index, track in enumerate(tracks)
        for side in (0, 1)
        if (found := track.ends[side].find("connection")) is not None
    }
    by_id = {each.get("id"): end for end, each in joints.items()}
    onward = {end: by_id[each.get("ref")] for end, each in joints.items() if each.get("ref") in by_id}
    chains, used = [], set[int]()
    ends = [(index, side) for side in (0, 1) for index in range(len(tracks))]
    for start in sorted(ends, key=lambda each: each in onward):
        chain, entered = Chain(), start
        while entered[0] not in used:
            used.add(entered[0])
            chain.append((tracks[entered[0]], entered[1] == 1))
            entered = onward.get((entered[0], 1 - entered[1]), entered)
        if chain:
            first, is_backward = chain[0]
            posts_m = [number(each, "absPos", number(each, "pos")) for each in first.ends]
            is_falling = (posts_m[1] < posts_m[0]) != is_backward
            chains.append([(track, not backward) for track, backward in chain[::-1]] if is_falling else chain)
    return chains


def _join_up(chain: Chain) -> None:
    """Adjust the tracks of a chain to each other.

    A tunnel continues past the end of its own track, and a station track between two running tracks is not a
    siding.
    """
    running = [index for index, (track, _) in enumerate(chain) if "service" not in track.tags]
    for track, _ in chain[running[0] : running[-1]] if running else ():
        track.tags.pop("service", None)
    # Each track's pos is its origin plus or minus the distance along the chain.
    frames, reached_m = [], 0.0
    for track, is_backward in chain:
        sign = -1 if is_backward else 1
        frames.append((track, track.ends_m[is_backward] - sign * reached_m, sign))
        reached_m += track.ends_m[1] - track.ends_m[0]
    tunnels_m = [
        [sign * (pos_m - origin_m) for pos_m in each]
        for track, origin_m, sign in frames
        for each in track.tunnels_m
    ]
    for track, origin_m, sign in frames:
        own_m = [sorted(round(origin_m + sign * at_m, 6) for at_m in each) for each in tunnels_m]
        track.tunnels_m = [each for each in own_m if each[0] < track.ends_m[1] and each[1] > track.ends_m[0]]


def _on_the_map(tracks: list[_Track], crs: str | None) -> tuple[str, bool] | None:
    """Return the coordinate system and whether north comes first, or None if no reading fits the lengths."""
    if not all(each.placed_m[:1] + each.placed_m[-1:] == list(each.ends_m) for each in tracks):
        return None
    code = next(
        (found[0] for each in tracks for one in each.codes if (found := re.search(r"\d+$", str(one)))), None
    )
    points = np.vstack([each.coordinates for each in tracks])
    system = crs or (f"EPSG:{code}" if code else LON_LAT if abs(points).max() <= 180 else LOCAL)
    is_north_first = parse_crs(system).axis_info[0].direction == "north"
    misfits = {}
    for swap in (is_north_first, not is_north_first):
        step = -1 if swap else 1
        if not parse_crs(system).is_geographic or abs(points[:, ::step][:, 1]).max() <= 90:
            plane = plane_for(points[:, ::step], system)
            drawn_m = sum(
                segment_lengths_m(convert(each.coordinates[:, ::step], system, plane)).sum()
                for each in tracks
            )
            misfits[swap] = abs(drawn_m / sum(each.ends_m[1] - each.ends_m[0] for each in tracks) - 1)
    return next(((system, swap) for swap, misfit in misfits.items() if misfit <= _MOST_MISFIT), None)


def _read_chain(
    chain: Chain, index: int, swap: bool | None, stations: dict[str | None, str], survey: Survey
) -> None:
    """Add a chain's lines and stations to the survey.

    `swap` says whether north comes first in the coordinates. If it is None, the track is drawn from its
    radii.
    """
    start = chain[0][0].ends[chain[0][1]]
    reached_m, at_m, heading = (
        number(start, "absPos", number(start, "pos")),
        1j * index * _UNPLACED_APART_M,
        0.0,
    )
    for track, is_backward in chain:
        step, tags = -1 if is_backward else 1, track.tags | {ALIGNMENT: str(index), "line": chain[0][0].name}
        calls = [(number(each, "pos"), each) for each in track.element.iter("crossSection")]
        for start_m, end_m, curvatures, like in list(track.stretches())[::step]:
            points: Floats
            if swap is None:
                local_m, turn = shape_m(end_m - start_m, *(step * each for each in curvatures))
                complex_m = at_m + local_m * np.exp(1j * heading)
                points, at_m, heading = (
                    np.column_stack([complex_m.real, complex_m.imag]),
                    complex_m[-1],
                    heading + turn,
                )
                places_m = np.linspace(start_m, end_m, len(points))
            else:
                places_m = np.array(
                    [start_m, *(each for each in track.placed_m if start_m < each < end_m), end_m]
                )
                axes = track.coordinates.T[:: -1 if swap else 1]
                points = np.column_stack([np.interp(places_m, track.placed_m, axis) for axis in axes])[::step]
            like = replace(like, tags=like.tags | tags | ({UNPLACED: "yes"} if swap is None else {}))
            (found,) = elements(
                points, (reached_m, reached_m := reached_m + end_m - start_m), curvatures, like
            )
            survey.lines.append(found if track.has_radii else replace(found, radius_m=None))
            for pos_m, each in calls:
                name = stations.get(each.get("ocpRef"), each.get("name"))
                if name and start_m <= pos_m <= end_m:
                    point = [np.interp(pos_m, places_m, axis) for axis in points[::step].T]
                    survey.add("Point", point, {"name": name, "railway": "station"})


def read_railml(root: Element, crs: str | None) -> Survey:
    """Read every track. `crs` is the coordinate system that the user named, if any."""
    if root.find(".//netElement") is not None:
        raise InputError("is railML 3, and only railML 2 can be read. Export it as railML 2, or as LandXML.")
    lines = {
        each.get("ref"): line.get("name") for line in root.iter("line") for each in line.iter("trackRef")
    }
    tracks = []
    for element in root.findall(".//tracks/track"):
        with blamed_on(f"track {element.get('id')!r}"):
            tracks.append(_Track(element, lines.get(element.get("id"))))
    placed = _on_the_map(tracks, crs) if tracks else None
    survey = Survey(crs=placed[0] if placed else LOCAL)
    if tracks and not placed:
        survey.notes.append(
            "The file has no coordinates that fit its lengths, so each track is drawn from its radii, on a "
            "local plane."
        )
    if root.find(".//mileageChange") is not None:
        survey.notes.append(
            "The file's mileage changes are not applied. Chainage runs on from the first absPos."
        )
    # An operating point that is only a junction or a signal has no platform.
    stations = {
        each.get("id"): each.get("name", each.get("id", "")) * (kind in ("station", "stoppingPoint"))
        for each in root.iter("ocp")
        for found in [each.find("propOperational")]
        for kind in ["station" if found is None else found.get("operationalType", "station")]
    }
    for index, chain in enumerate(_chains(tracks)):
        with blamed_on(f"track {chain[0][0].name!r}"):
            _join_up(chain)
            _read_chain(chain, index, placed[1] if placed else None, stations, survey)
    return survey
