"""The radio environment along each section."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from apdeploy.propagation.free_space import loss_at_1_m_db
from apdeploy.propagation.model import range_notes
from apdeploy.propagation.plug_in import PlugIn
from apdeploy.propagation.registry import advice_on, get_model, is_a_model
from apdeploy.propagation.tunnel import MEASURED_RADII_M, STRAIGHT, Environment, curve_environment
from apdeploy.propagation.two_ray import TwoRay
from apdeploy.scenario.messages import Path, Source
from apdeploy.scenario.tunnel.layout import Span
from apdeploy.scenario.tunnel.rows import SurroundingsRow, ZoneRow
from apdeploy.scenario.tunnel.schema import EnvironmentKeys, TunnelFile
from apdeploy.support.errors import InputError, blamed_on
from apdeploy.support.wording import TextTable
from apdeploy.track.section import SAME_PLACE_M, Landmark, Section, Zone

_HEIGHTS = ("mast_height_m", "train_height_m")


class Environments:
    """A file's environments by name or by curve radius, and notes on what had to be assumed for them."""

    def __init__(self, file: TunnelFile, source: Source) -> None:
        self._file = file
        self._source = source
        self._unmeasured_radii_m: set[float] = set()
        self._straight = replace(STRAIGHT, attenuation_db_per_100m=file.tunnel.attenuation_db_per_100m)
        self._named = {"straight": self._straight}
        self._used: dict[Environment, float] = {}  # the length of the longest section that uses each
        self._named |= {
            name: replace(self._define(keys, ("environments", name)), what=name)
            for name, keys in file.environments.items()
        }

    def _curve(self, radius_m: float) -> Environment:
        if not MEASURED_RADII_M[0] <= radius_m <= MEASURED_RADII_M[-1]:
            self._unmeasured_radii_m.add(radius_m)
        curve = curve_environment(radius_m, self._file.tunnel.width_m)
        return replace(curve, attenuation_db_per_100m=self._straight.attenuation_db_per_100m)

    def _from_registry(self, name: str, path: Path) -> Environment:
        radio = self._file.radio
        with blamed_on(self._source.place(*path)):
            model = get_model(name)
            if isinstance(model, Environment):
                return self._straight if model is STRAIGHT else replace(model, what=name)
            if model.validity.needs_terrain:
                raise InputError(
                    f"the model {name!r} needs terrain, which a tunnel scenario does not have. Use another "
                    "model."
                )
            for key in _HEIGHTS:
                if getattr(model.validity, key) and getattr(radio, key) is None:
                    raise InputError(f"the model {name!r} depends on the antennas' heights. Add radio.{key}.")
            heights_m = radio.mast_height_m or 1.0, radio.train_height_m or 1.0
            if isinstance(model, TwoRay):
                breakpoint_m = float(model.breakpoint_m(radio.frequency_mhz, *heights_m))
                return Environment(
                    4.0, model.shadowing_db, breakpoint_m, 0.0, model.validity, what="open air"
                )
            plug_in = PlugIn(name, model, radio.frequency_mhz, heights_m)
            excess_db = plug_in.at_1_m_db - loss_at_1_m_db(radio.frequency_mhz)
        return Environment(2.0, model.shadowing_db, 1.0, excess_db, model.validity, plug_in, what=name)

    def _define(self, keys: EnvironmentKeys, path: Path) -> Environment:
        stated = keys.model_dump(exclude_none=True, exclude={"curve_radius_m", "model"})
        if keys.model is not None:
            found = self._from_registry(keys.model, (*path, "model"))
            stated["excess_loss_db"] = found.excess_loss_db + (keys.excess_loss_db or 0.0)
            return replace(found, **stated)
        if keys.coupling_loss_db is not None:
            # The coupling loss runs from the cable to the train's receiver, in place of the antennas' gains.
            radio = self._file.radio
            in_place_db = radio.tx_gain_dbi + radio.rx_gain_dbi - loss_at_1_m_db(radio.frequency_mhz)
            stated["excess_loss_db"] = keys.coupling_loss_db + in_place_db + (keys.excess_loss_db or 0.0)
            return Environment(exponent=0.0, **stated)
        if keys.curve_radius_m is None:
            return Environment(**stated)
        return replace(self._curve(keys.curve_radius_m), **stated)

    def of(self, row: SurroundingsRow, path: Path, length_m: float) -> Environment:
        """Return the environment of a row, and check that its model holds over a section of this length."""
        found = self._of(row, path)
        if found.plug_in and length_m > self._used.get(found, 0.0):
            with blamed_on(self._source.place(*path, "environment")):
                found.plug_in.check_rises(length_m)
        self._used[found] = max(length_m, self._used.get(found, 0.0))
        return found

    def _of(self, row: SurroundingsRow, path: Path) -> Environment:
        if row.curve_radius_m is not None:
            return self._curve(row.curve_radius_m)
        name = row.environment or "straight"
        if name not in self._named and is_a_model(name):
            self._named[name] = self._from_registry(name, (*path, "environment"))
        if name not in self._named:
            problem = f"{name!r} is not defined under [environments]. {advice_on(name, list(self._named))}"
            raise self._source.error((*path, "environment"), problem)
        return self._named[name]

    def notes(self) -> list[str]:
        named = {
            row.environment for key in ("stations", "sections", "zones") for row in getattr(self._file, key)
        }
        notes = [
            f'Nothing uses the environment {name!r}. Name it in a section or zone, or call it "straight" to '
            "use it wherever no other environment is given."
            for name in self._file.environments
            if name not in {*named, "straight"}
        ]
        if self._unmeasured_radii_m:
            found = [f"{radius:g}" for radius in sorted(self._unmeasured_radii_m)]
            radii = (
                ", ".join(found) if len(found) < 5 else f"{len(found)} radii from {found[0]} to {found[-1]}"
            )
            notes.append(
                f"Curves were measured for radii of {MEASURED_RADII_M[0]:g} to {MEASURED_RADII_M[-1]:g} m. "
                f"For {radii} m, the exponent and shadowing are those of the nearest measured radius."
            )
        radio = self._file.radio
        mast_m, train_m = radio.mast_height_m or 0.0, radio.train_height_m or 0.0
        for each, length_m in self._used.items():
            name = each.plug_in.name if each.plug_in else each.what
            heights_m = (mast_m, mast_m), (train_m, train_m)
            notes += range_notes(name, each.validity, radio.frequency_mhz, heights_m, length_m)
        for key in _HEIGHTS:
            if getattr(radio, key) and not any(getattr(each.validity, key) for each in self._used):
                notes.append(f"radio.{key} has no effect, since none of these environments depends on it.")
        if any(each.coupling_loss_db is not None for each in self._used):
            notes.append(
                "Along a leaky feeder a site is a feed point, and the coupling loss takes the place of both "
                "antennas' gains."
            )
        straight_db, curve_db = (
            each.attenuation_db_per_100m for each in (self._named["straight"], self._straight)
        )
        if straight_db != curve_db and (curve_db or any(each.what == "curve" for each in self._used)):
            notes.append(
                f"Straight tunnel loses {straight_db:g} dB per 100 m, by [environments.straight]. Curves of "
                f"a given radius lose {curve_db:g} dB, by tunnel.attenuation_db_per_100m."
            )
        if self._straight.attenuation_db_per_100m:
            notes += [
                f"tunnel.attenuation_db_per_100m does not apply to the environment {name!r}, which has a law "
                "of its own. Set attenuation_db_per_100m there too, even if it is 0."
                for name, keys in self._file.environments.items()
                if keys.exponent and not keys.curve_radius_m and keys.attenuation_db_per_100m is None
            ]
        return list(dict.fromkeys(notes))


def _surroundings(span: Span, environments: Environments) -> list[Zone]:
    """Return the zones that apply where none is listed. Gaps in a joined section are straight tunnel."""
    found, reached_m = [], 0.0
    for part in sorted(span.parts, key=lambda each: min(map(span.position_m, each.ends_m))):
        start_m, end_m = sorted(map(span.position_m, part.ends_m))
        if start_m > reached_m + SAME_PLACE_M:
            found.append(Zone(reached_m, start_m, environments.of(span.row, span.path, span.length_m)))
        found.append(Zone(start_m, reached_m := end_m, environments.of(part.row, part.path, span.length_m)))
    return found or [Zone(0.0, span.length_m, environments.of(span.row, span.path, span.length_m))]


def zones_of(
    span: Span, rows: list[tuple[Path, ZoneRow]], environments: Environments, source: Source
) -> tuple[tuple[Zone, ...], tuple[Landmark, ...]]:
    """The section's zones in order, with its own environment in the gaps between the listed ones."""
    surroundings = _surroundings(span, environments)
    zones: list[Zone] = []
    landmarks: list[Landmark] = []

    def extend_to(end_m: float, environment: Environment, name: str | None = None) -> None:
        start_m = zones[-1].end_m if zones else 0.0
        if end_m - start_m > SAME_PLACE_M and (name or environment.what != "straight"):
            landmarks.append(Landmark(start_m, end_m, environment.what, name))
        if zones and (zones[-1].environment == environment or end_m - start_m <= SAME_PLACE_M):
            zones[-1] = replace(zones[-1], end_m=end_m)
        elif end_m > start_m:
            zones.append(Zone(start_m, end_m, environment))

    def fill_to(end_m: float) -> None:
        for each in surroundings:
            if each.start_m < end_m and each.end_m >= (zones[-1].end_m if zones else 0.0):
                extend_to(min(end_m, each.end_m), each.environment)

    previous_m = (0.0, 0.0)
    for path, row in sorted(rows, key=lambda entry: entry[1].range_m):
        start_m, end_m = row.range_m
        if end_m > span.length_m + SAME_PLACE_M:
            raise source.error((*path, "end_m"), past_the_end(end_m, span.row.label, span.length_m))
        if start_m < previous_m[1] - SAME_PLACE_M:
            raise source.error(
                (*path, "start_m"),
                f"the zone from {start_m:g} to {end_m:g} m overlaps the one from "
                f"{previous_m[0]:g} to {previous_m[1]:g} m in {span.row.label!r}. "
                "End one where the other starts.",
            )
        fill_to(start_m)
        extend_to(end_m, environments.of(row, path, span.length_m), row.name)
        previous_m = row.range_m
    fill_to(span.length_m)
    if len({each.environment.coupling_loss_db is None for each in zones}) > 1:
        raise source.error(
            span.path,
            f"{span.row.label!r} has both leaky feeder and antennas, and the model has no loss from one to "
            "the other. Make the feeder a section of its own.",
        )
    return tuple(zones), tuple(landmarks)


def environment_table(sections: Sequence[Section]) -> TextTable:
    """A row for each environment in use, with the sections that have it."""
    lengths_m: dict[tuple[str, ...], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    has_attenuation = any(
        zone.environment.attenuation_db_per_100m for each in sections for zone in each.zones
    )
    for section in sections:
        for zone in section.zones:
            found = zone.environment
            loss = (f"{found.exponent:.3g}", f"{found.breakpoint_m:.0f}", f"{found.excess_loss_db:.3g}")
            loss = (f"model {found.plug_in.name}", "", "") if found.plug_in else loss
            if found.coupling_loss_db is not None:
                loss = (f"feeder, coupling loss {found.coupling_loss_db:g} dB", "", "")
            cells = ("tabled", "", "") if section.levels else loss
            attenuation = ["" if section.levels else f"{found.attenuation_db_per_100m:.3g}"] * has_attenuation
            lengths_m[(*cells, *attenuation, f"{found.shadowing_db:.3g}")][section.name] += (
                zone.end_m - zone.start_m
            )
    rows = [
        [
            ", ".join(where) if len(where) <= 4 else f"{len(where)} sections",
            f"{sum(where.values()):,.0f}",
            *cells,
        ]
        for cells, where in lengths_m.items()
    ]
    headings = ["in", "length, m", "path-loss exponent", "breakpoint, m", "excess loss, dB"]
    headings += [*["attenuation, dB/100 m"] * has_attenuation, "shadowing, dB"]
    return TextTable("", "", headings, rows, "<".ljust(len(headings), ">"))


def past_the_end(position_m: float, section: str, length_m: float) -> str:
    return (
        f"{position_m:.10g} m is outside {section!r}. "
        f"Give the distance from the section's start, from 0 to {length_m:.10g} m."
    )
