"""The keys of a tunnel's stations, sections, zones and sites."""

from typing import Annotated, Any, Literal, Self, cast

from pydantic import Field, model_validator

from apdeploy.scenario.fields import (
    Chainage,
    Name,
    NotNegative,
    Positive,
    Radius,
    StatusWords,
    Table,
)
from apdeploy.scenario.levels import Levels


class TrackRow(Table):
    track: Name | None = None


class StationRow(TrackRow):
    name: Name
    environment: Name | None = None
    code: Name | None = None
    start_chainage_m: Chainage | None = None
    end_chainage_m: Chainage | None = None
    chainage_m: Chainage | None = None  # the chainage of its middle
    length_m: NotNegative | None = None

    @model_validator(mode="after")
    def _has_ends(self) -> Self:
        ends = [self.start_chainage_m, self.end_chainage_m]
        if None in ends and (ends != [None, None] or self.chainage_m is None):
            raise ValueError(
                "needs start_chainage_m and end_chainage_m, or chainage_m and length_m. Give two."
            )
        low_m, high_m = self.ends_m
        if self.length_m is not None and abs(high_m - low_m - self.length_m) > 1:
            raise ValueError(
                f"has length_m = {self.length_m:g}, but its ends make it {high_m - low_m:g}. Correct one."
            )
        return self

    @property
    def ends_m(self) -> tuple[float, float]:
        """The chainages of the two ends, the lower first."""
        if self.start_chainage_m is None or self.end_chainage_m is None:
            middle_m, half_m = cast(float, self.chainage_m), (self.length_m or 0.0) / 2
            return middle_m - half_m, middle_m + half_m
        return min(self.start_chainage_m, self.end_chainage_m), max(
            self.start_chainage_m, self.end_chainage_m
        )

    @property
    def label(self) -> str:
        return self.code or self.name


class SurroundingsRow(TrackRow):
    environment: Name | None = None
    curve_radius_m: Radius = None

    @model_validator(mode="after")
    def _has_one_environment(self) -> Self:
        if self.environment is not None and self.curve_radius_m is not None:
            raise ValueError("has both environment and curve_radius_m. Keep one.")
        return self


class SectionRow(SurroundingsRow):
    name: Name | None = None
    from_station: Name | None = Field(None, alias="from")
    to_station: Name | None = Field(None, alias="to")
    length_m: Positive | None = None
    start_chainage_m: Chainage | None = None
    end_chainage_m: Chainage | None = None
    sites_m: Annotated[list[NotNegative], Field(min_length=1)] | None = None
    levels: Name | None = None
    level_table: Levels | None = None

    @model_validator(mode="after")
    def _has_a_name(self) -> Self:
        if (self.from_station is None) != (self.to_station is None):
            raise ValueError("has only one of from and to. Give both.")
        if self.name is None and self.from_station is None:
            raise ValueError("needs a name. Add one, or name its stations with from and to.")
        if self.sites_m is not None and (self.levels or self.level_table):
            raise ValueError("has both sites_m and levels, whose headings are its sites. Leave sites_m out.")
        return self

    @property
    def label(self) -> str:
        return self.name or f"{self.from_station}-{self.to_station}"


CHAINAGE_KEYS = {"position_m": "chainage_m", "start_m": "start_chainage_m", "end_m": "end_chainage_m"}


class PlacedRow(TrackRow):
    """A row that is placed either by its distance from the start of its section or by chainage."""

    section: Name | None = None
    start_m: NotNegative | None = None
    end_m: NotNegative | None = None
    start_chainage_m: Chainage | None = None
    end_chainage_m: Chainage | None = None

    @model_validator(mode="before")
    @classmethod
    def _k_plus_is_a_chainage(cls, row: Any) -> Any:
        if not isinstance(row, dict):
            return row
        moved = {
            key: other
            for key, other in CHAINAGE_KEYS.items()
            if isinstance(row.get(key), str) and "+" in row[key] and other not in row
        }
        return {moved.get(key, key): value for key, value in row.items()}

    def _check_placed(self, *ways: tuple[str, ...]) -> Self:
        given = {
            key for pair in CHAINAGE_KEYS.items() for key in pair if getattr(self, key, None) is not None
        }
        if given not in map(set, ways):
            raise ValueError(f"needs {', or '.join(' and '.join(way) for way in ways)}. Give one of those.")
        if self.start_m is not None and self.range_m[1] <= self.start_m:
            raise ValueError(
                f"has end_m = {self.end_m:g}, which is not past start_m = {self.start_m:g}. "
                "Put them in order."
            )
        if self.start_chainage_m is not None and self.start_chainage_m == self.end_chainage_m:
            raise ValueError("starts and ends at the same chainage. Correct one of them.")
        return self

    @property
    def range_m(self) -> tuple[float, float]:
        """The start and end of a stretch, which are known once the row has been placed in a section."""
        return cast(tuple[float, float], (self.start_m, self.end_m))


_RANGES = (("start_m", "end_m"), ("start_chainage_m", "end_chainage_m"))


class ZoneRow(PlacedRow, SurroundingsRow):
    name: Name | None = None

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        return self._check_placed(*_RANGES)


class SiteRow(PlacedRow):
    position_m: NotNegative | None = None
    chainage_m: Chainage | None = None
    status: Annotated[Literal["candidate", "fixed", "forbidden"], StatusWords] = "candidate"
    price: NotNegative | None = None

    @model_validator(mode="before")
    @classmethod
    def _a_fixed_site_needs_no_end(cls, row: Any) -> Any:
        """Read a fixed site's start chainage as its position. Tables often use one column for both."""
        if not isinstance(row, dict) or str(row.get("status")).casefold() not in ("fixed", "mandatory"):
            return row
        given = [key for pair in CHAINAGE_KEYS.items() for key in pair if key in row]
        if given == ["start_chainage_m"]:
            return {"chainage_m" if key in given else key: value for key, value in row.items()}
        return row

    @model_validator(mode="after")
    def _is_a_place_or_a_range(self) -> Self:
        return self._check_placed(("position_m",), ("chainage_m",), *_RANGES)
