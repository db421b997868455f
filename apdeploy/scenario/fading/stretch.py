"""Loading a fading scenario, and reading the plans that users give for it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from apdeploy.scenario.base import Reader, Scenario
from apdeploy.scenario.fading.schema import AccessPoint, FadingFile, Reference
from apdeploy.scenario.fields import Table
from apdeploy.scenario.messages import Source, validate
from apdeploy.support.errors import InputError
from apdeploy.tables.rows import read_rows

SECTION = "track"

Places = dict[str, tuple[float, ...]]  # positions_m and heights_m, in the order of the access points


class PlanRow(Table):
    site: str | None = None
    position_m: float
    height_m: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class FadingScenario(Scenario):
    kind = "fading"

    settings: FadingFile
    references: dict[str, Places]

    @property
    def objectives(self) -> tuple[str, ...]:
        return tuple(self.settings.objectives)

    @property
    def section_names(self) -> tuple[str, ...]:
        return (SECTION,)

    @property
    def candidate_count(self) -> int:
        return len(self.settings.access_points)

    def contents(self) -> dict[str, list[dict[str, Any]]]:
        return {
            "access_points": [
                {"site": number, "tx_power_dbm": each.tx_power_dbm}
                for number, each in enumerate(self.settings.access_points, start=1)
            ],
            "references": [
                {"reference": name, "description": each.description}
                for name, each in self.settings.references.items()
            ],
        }

    def load_plan(self, plan: Any) -> Places:
        if isinstance(plan, str) and plan in self.references:
            return self.references[plan]
        if isinstance(plan, str | Path):
            path = self.plan_file(plan)
            rows = [
                validate(PlanRow, row.values, Source.at(row.place))
                for row in read_rows(path, PlanRow, self.settings.tables, purpose="plan")
            ]
            heights_m = [
                best_height_m(self.settings) if row.height_m is None else row.height_m for row in rows
            ]
            return _checked(self.settings, [row.position_m for row in rows], heights_m, str(path))
        given = plan if isinstance(plan, Mapping) else {"positions_m": plan}
        keys = validate(
            Reference, {key: list(map(float, values)) for key, values in given.items()}, Source("the plan")
        )
        return _checked(self.settings, keys.positions_m, keys.heights_m, "the plan")


def best_height_m(settings: FadingFile) -> float:
    """Return the allowed height that is nearest to the train's antenna, which gives the shortest paths."""
    return min(
        max(settings.track.train_height_m, settings.placement.min_height_m), settings.placement.max_height_m
    )


def _checked(
    settings: FadingFile, positions_m: Sequence[float], heights_m: Sequence[float] | None, place: str
) -> Places:
    count, placement = len(settings.access_points), settings.placement
    places = {
        "positions_m": positions_m,
        "heights_m": [best_height_m(settings)] * count if heights_m is None else heights_m,
    }
    ranges_m = ((0.0, settings.track.length_m), (placement.min_height_m, placement.max_height_m))
    for (key, values), (low_m, high_m) in zip(places.items(), ranges_m, strict=True):
        if len(values) != count:
            raise InputError(
                f"{place}: has {len(values)} {key}. Give one for each of the {count} access points, "
                "in their order."
            )
        for value in values:
            if not low_m <= value <= high_m:
                raise InputError(
                    f"{place}: {key}: {value:g} is outside its range. Make it from {low_m:g} to {high_m:g} m."
                )
    return {key: tuple(values) for key, values in places.items()}


def resolve(data: dict[str, Any], source: Source, default_name: str, folder: Path) -> FadingScenario:
    file = validate(FadingFile, data, source)
    references = {
        name: _checked(file, each.positions_m, each.heights_m, source.place("references", name))
        for name, each in file.references.items()
    }
    return FadingScenario(file.name or default_name, source.file, file, (), references)


READER = Reader({"access_points": AccessPoint}, resolve)
