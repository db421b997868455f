"""The keys of a tunnel scenario file, and the rules that hold within one of its tables."""

from typing import Annotated, Any, Literal, Self, cast

from pydantic import Field, field_validator, model_validator

from apdeploy.radio import protocol
from apdeploy.radio.outage import OutageModel
from apdeploy.scenario.base import ScenarioFile
from apdeploy.scenario.fields import (
    Chainage,
    Decibels,
    FrequencyMhz,
    Name,
    NotNegative,
    Positive,
    Probability,
    Radius,
    Table,
    check_choices,
)
from apdeploy.scenario.levels import Levels
from apdeploy.scenario.simulation import SimulationKeys
from apdeploy.track.section import LEAST_SITE_GAP_M

OBJECTIVES = ("count", "cost", "max_outage", "mean_outage", "failure_outage", "weighted_cost")

Interferers = Literal["adjacent", "strongest-two", "all"]


def _stated_or_derived(table: Table, key: str, needed: list[str], optional: list[str]) -> None:
    given = [name for name in needed + optional if getattr(table, name) is not None]
    missing = [name for name in needed if name not in given]
    if getattr(table, key) is not None:
        if given:
            raise ValueError(f"has both {key} and {', '.join(given)}, which would derive it. Keep one.")
    elif not given:
        raise ValueError(f"needs {key}. State it, or give {', '.join(needed)} to derive it.")
    elif missing:
        raise ValueError(
            f"needs {', '.join(missing)} too, to derive {key}. Add that, or state {key} instead."
        )


class Radio(Table):
    frequency_mhz: FrequencyMhz
    tx_power_dbm: Decibels
    tx_gain_dbi: Decibels
    rx_gain_dbi: Decibels
    system_loss_db: Annotated[float, Field(ge=0, le=100)] = 0.0
    sensitivity_dbm: Annotated[float, Field(ge=-300, lt=0)]
    protection_ratio_db: Decibels | None = None
    modulation: protocol.Modulation | None = None
    bit_error_rate: Annotated[float, Field(gt=0, lt=0.5)] | None = None
    data_rate_mbps: Positive | None = None
    bandwidth_mhz: Positive | None = None
    processing_gain_db: Decibels | None = None
    hopping_channels: Annotated[int, Field(ge=1)] | None = None
    outage_model: OutageModel = "chan"
    interferers: Interferers = "adjacent"

    @model_validator(mode="after")
    def _has_one_protection_ratio(self) -> Self:
        needed = ["modulation", "bit_error_rate", "data_rate_mbps", "bandwidth_mhz"]
        _stated_or_derived(self, "protection_ratio_db", needed, ["processing_gain_db", "hopping_channels"])
        return self

    @property
    def budget_dbm(self) -> float:
        """The mean level before path loss."""
        return self.tx_power_dbm + self.tx_gain_dbi + self.rx_gain_dbi - self.system_loss_db

    @property
    def required_ratio_db(self) -> float:
        """The protection ratio, stated or derived."""
        if self.protection_ratio_db is not None:
            return self.protection_ratio_db
        return protocol.protection_ratio_db(
            cast(protocol.Modulation, self.modulation),
            cast(float, self.bit_error_rate),
            cast(float, self.data_rate_mbps),
            cast(float, self.bandwidth_mhz),
            (self.processing_gain_db or 0.0) + protocol.hopping_gain_db(self.hopping_channels or 1),
        )


class Requirements(Table):
    max_outage: Probability | None = None
    max_latency_ms: Annotated[float, Field(gt=0, le=10_000)] | None = None
    max_packet_loss: Probability | None = None
    survive_single_failure: bool = False
    min_sites: Annotated[int, Field(ge=1)] = 1

    @model_validator(mode="after")
    def _has_one_limit(self) -> Self:
        _stated_or_derived(self, "max_outage", ["max_latency_ms", "max_packet_loss"], [])
        self.outage_limit()
        return self

    def outage_limit(self) -> float:
        """The limit, stated or derived."""
        if self.max_outage is not None:
            return self.max_outage
        return protocol.outage_limit(cast(float, self.max_latency_ms), cast(float, self.max_packet_loss))


class Grid(Table):
    site_spacing_m: Annotated[float, Field(ge=LEAST_SITE_GAP_M)] = 60.0
    sample_spacing_m: Annotated[float, Field(ge=0.01)] = 5.0
    site_price: NotNegative | None = None
    listed_sites_only: bool = False


class Tunnel(Table):
    width_m: Annotated[float, Field(gt=0, le=100)] = 8.0


class Weights(Table):
    """The weighted cost is mean_outage (1000 mean)^2 + max_outage (100 max)^2 + count count^2."""

    mean_outage: NotNegative = 17.5
    max_outage: NotNegative = 2.0
    count: NotNegative = 1.0


class EnvironmentKeys(Table):
    exponent: Annotated[float, Field(ge=0.5, le=10)] | None = None
    shadowing_db: Annotated[float, Field(ge=0.1, le=15)] | None = None
    breakpoint_m: Annotated[float, Field(ge=1)] | None = None
    excess_loss_db: Decibels | None = None
    curve_radius_m: Radius = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        missing = [key for key in ("exponent", "shadowing_db") if getattr(self, key) is None]
        if missing and self.curve_radius_m is None:
            raise ValueError(f"needs {' and '.join(missing)}. Add that, or give curve_radius_m.")
        return self


class StationRow(Table):
    name: Name
    code: Name | None = None
    start_chainage_m: Chainage | None = None
    end_chainage_m: Chainage | None = None
    chainage_m: Chainage | None = None  # of its middle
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
        """The lower first."""
        if self.start_chainage_m is None or self.end_chainage_m is None:
            middle_m, half_m = cast(float, self.chainage_m), (self.length_m or 0.0) / 2
            return middle_m - half_m, middle_m + half_m
        return min(self.start_chainage_m, self.end_chainage_m), max(
            self.start_chainage_m, self.end_chainage_m
        )

    @property
    def label(self) -> str:
        return self.code or self.name


class SurroundingsRow(Table):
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


class PlacedRow(Table):
    """Its place is counted from the start of its section, or is a chainage."""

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
        """Of a stretch, once it has been placed in a section."""
        return cast(tuple[float, float], (self.start_m, self.end_m))


_RANGES = (("start_m", "end_m"), ("start_chainage_m", "end_chainage_m"))


class ZoneRow(PlacedRow, SurroundingsRow):
    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        return self._check_placed(*_RANGES)


class SiteRow(PlacedRow):
    position_m: NotNegative | None = None
    chainage_m: Chainage | None = None
    status: Literal["candidate", "fixed", "forbidden"] = "candidate"
    price: NotNegative | None = None

    @model_validator(mode="after")
    def _is_a_place_or_a_range(self) -> Self:
        return self._check_placed(("position_m",), ("chainage_m",), *_RANGES)


class Reference(Table):
    description: str = ""
    positions_m: Annotated[dict[Name, list[NotNegative]], Field(min_length=1)]


def check_objectives(names: list[str]) -> list[str]:
    return check_choices(names, OBJECTIVES)


class TunnelFile(ScenarioFile):
    kind: Literal["tunnel"]
    objectives: list[str] | None = None
    radio: Radio
    requirements: Requirements
    grid: Grid = Grid()
    tunnel: Tunnel = Tunnel()
    weights: Weights = Weights()
    simulation: SimulationKeys = SimulationKeys()
    environments: dict[Name, EnvironmentKeys] = Field(default_factory=dict)
    stations: list[StationRow] = Field(default_factory=list)
    sections: list[SectionRow] = Field(default_factory=list)
    zones: list[ZoneRow] = Field(default_factory=list)
    sites: list[SiteRow] = Field(default_factory=list)
    references: dict[Name, Reference] = Field(default_factory=dict)

    _known_objectives = field_validator("objectives")(check_objectives)

    @property
    def priced(self) -> bool:
        return self.grid.site_price is not None or any(row.price is not None for row in self.sites)


# The lists that may be given as the path of a CSV file.
ROW_TYPES: dict[str, type[Table]] = {
    "stations": StationRow,
    "sections": SectionRow,
    "zones": ZoneRow,
    "sites": SiteRow,
}
