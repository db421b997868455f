"""The keys of a tunnel scenario file, and the rules that hold within one of its tables."""

from typing import Annotated, Any, Literal, Self, cast

from pydantic import AfterValidator, Field, field_validator, model_validator

from apdeploy.radio import protocol
from apdeploy.radio.outage import OutageModel
from apdeploy.scenario.base import ScenarioFile
from apdeploy.scenario.fields import (
    Decibels,
    FrequencyMhz,
    Name,
    NotNegative,
    Positive,
    Probability,
    Radius,
    SpareDb,
    Table,
    check_choices,
)
from apdeploy.scenario.simulation import SimulationKeys
from apdeploy.scenario.tunnel.rows import SectionRow, SiteRow, StationRow, ZoneRow
from apdeploy.track.section import LEAST_SITE_GAP_M

OBJECTIVES = ("count", "cost", "max_outage", "mean_outage", "failure_outage", "weighted_cost")

Interferers = Literal["adjacent", "strongest-two", "all", "none"]


def _attenuation(value: float) -> float:
    if value < 0:
        raise ValueError(
            f"is a loss, so it cannot be negative: the signal would grow with distance. Write {-value:g}."
        )
    return value


Attenuation = Annotated[float, Field(le=200), AfterValidator(_attenuation)]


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
    channels: Annotated[int, Field(ge=1, le=1000)] = 1
    channel_width_mhz: Positive | None = None
    band_width_mhz: Positive | None = None
    mast_height_m: Annotated[float, Field(gt=0, le=300)] | None = None
    train_height_m: Annotated[float, Field(gt=0, le=300)] | None = None

    @model_validator(mode="after")
    def _has_one_protection_ratio(self) -> Self:
        needed = ["modulation", "bit_error_rate", "data_rate_mbps", "bandwidth_mhz"]
        if self.interferers != "none" or any(getattr(self, key) is not None for key in needed):
            optional = ["processing_gain_db", "hopping_channels"]
            _stated_or_derived(self, "protection_ratio_db", needed, optional)
        return self

    @property
    def neighbours_interfere(self) -> bool:
        return self.channels == 1 and self.interferers != "none"

    @property
    def budget_dbm(self) -> float:
        """The mean level before path loss."""
        return self.tx_power_dbm + self.tx_gain_dbi + self.rx_gain_dbi - self.system_loss_db

    @property
    def required_ratio_db(self) -> float:
        """The protection ratio, stated or derived."""
        if self.protection_ratio_db is not None:
            return self.protection_ratio_db
        if self.modulation is None:  # nothing interferes
            return 0.0
        return protocol.protection_ratio_db(
            self.modulation,
            cast(float, self.bit_error_rate),
            cast(float, self.data_rate_mbps),
            cast(float, self.bandwidth_mhz),
            (self.processing_gain_db or 0.0) + protocol.hopping_gain_db(self.hopping_channels or 1),
        )


class Requirements(Table):
    max_outage: Probability | None = None
    max_latency_ms: Annotated[float, Field(gt=0, le=10_000)] | None = None
    max_packet_loss: Probability | None = None
    design_level_dbm: Annotated[float, Field(ge=-300, lt=0)] | None = None
    coverage_probability: Probability | None = None
    train_blocking_db: SpareDb = 0.0
    survive_single_failure: bool = False
    redundancy: Literal["none", "dual"] = "none"
    min_sites: Annotated[int, Field(ge=1)] = 1
    spare_db: SpareDb = 0.0

    @model_validator(mode="after")
    def _has_one_limit(self) -> Self:
        if self.design_level_dbm is None and self.coverage_probability is None:
            _stated_or_derived(self, "max_outage", ["max_latency_ms", "max_packet_loss"], [])
        else:
            _stated_or_derived(self, "max_outage", ["design_level_dbm", "coverage_probability"], [])
            if self.max_latency_ms or self.max_packet_loss:
                raise ValueError(
                    "has both design_level_dbm and a limit from the protocol (max_latency_ms or "
                    "max_packet_loss). Keep one."
                )
            if self.outage_limit() > 0.5:
                raise ValueError(
                    "has a coverage_probability below 0.5. It is the chance that the level is reached, such "
                    "as 0.95."
                )
        self.outage_limit()
        return self

    @property
    def networks(self) -> int:
        return 2 if self.redundancy == "dual" else 1

    @property
    def tries_failures(self) -> bool:
        """Whether each site's failure must be checked.

        Dual networks need no such check, as each passes alone.
        """
        return self.survive_single_failure and self.networks == 1

    def outage_limit(self) -> float:
        """The limit, stated or derived."""
        if self.max_outage is not None:
            return self.max_outage
        if self.coverage_probability is not None:
            return round(1 - self.coverage_probability, 15)
        return protocol.outage_limit(cast(float, self.max_latency_ms), cast(float, self.max_packet_loss))


class Grid(Table):
    site_spacing_m: Annotated[float, Field(ge=LEAST_SITE_GAP_M)] = 60.0
    sample_spacing_m: Annotated[float, Field(ge=0.01)] = 5.0
    site_price: NotNegative | None = None
    listed_sites_only: bool = False


class Tunnel(Table):
    width_m: Annotated[float, Field(gt=0, le=100)] = 8.0
    attenuation_db_per_100m: Attenuation = 0.0
    through_stations: bool = False
    tracks: Annotated[list[Name], Field(min_length=1)] | None = None
    ring_length_m: Positive | None = None
    chainage_unit: Literal["km", "miles"] | None = None

    @model_validator(mode="after")
    def _can_be_laid_out(self) -> Self:
        if self.tracks and len({name.casefold() for name in self.tracks}) < len(self.tracks):
            raise ValueError("has the same name twice in tracks. Remove one.")
        if self.through_stations and self.ring_length_m is not None:
            raise ValueError(
                "has both through_stations and ring_length_m. A ring that is planned through its stations "
                "has no end for the search to start from, and is not supported. Leave one out."
            )
        return self


class Handover(Table):
    """The handover time and the train's speed. Both sites must serve the distance covered in that time."""

    time_s: Annotated[float, Field(gt=0, le=60)]
    speed_kmh: Annotated[float, Field(gt=0, le=700)]

    @property
    def overlap_m(self) -> float:
        return self.time_s * self.speed_kmh / 3.6


class Weights(Table):
    """The weighted cost is mean_outage (1000 mean)^2 + max_outage (100 max)^2 + count count^2."""

    mean_outage: NotNegative = 17.5
    max_outage: NotNegative = 2.0
    count: NotNegative = 1.0


class EnvironmentKeys(Table):
    model: Name | None = None
    exponent: Annotated[float, Field(ge=0.5, le=10)] | None = None
    shadowing_db: Annotated[float, Field(ge=0.1, le=15)] | None = None
    breakpoint_m: Annotated[float, Field(ge=1)] | None = None
    excess_loss_db: Decibels | None = None
    curve_radius_m: Radius = None
    attenuation_db_per_100m: Attenuation | None = None
    coupling_loss_db: Annotated[float, Field(ge=0, le=150)] | None = None

    def _check_feeder(self) -> Self:
        if own := [
            key for key in ("model", "exponent", "breakpoint_m", "curve_radius_m") if getattr(self, key)
        ]:
            raise ValueError(
                f"has coupling_loss_db, so it is a leaky feeder, which has no {own[0]}. Keep one."
            )
        if (self.attenuation_db_per_100m or 0.0) < 0.01 or self.shadowing_db is None:
            raise ValueError(
                "is a leaky feeder, so it needs shadowing_db, and the cable's attenuation_db_per_100m of at "
                "least 0.01. Add what is missing."
            )
        return self

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.coupling_loss_db is not None:
            return self._check_feeder()
        if self.model is not None:
            if own := [key for key in ("exponent", "breakpoint_m", "curve_radius_m") if getattr(self, key)]:
                raise ValueError(f"has both model and {own[0]}. Keep one.")
            return self
        missing = [key for key in ("exponent", "shadowing_db") if getattr(self, key) is None]
        if missing and self.curve_radius_m is None:
            raise ValueError(f"needs {' and '.join(missing)}. Add that, or give curve_radius_m.")
        return self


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
    handover: Handover | None = None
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

    @field_validator("environments", mode="before")
    @classmethod
    def _straight_may_be_amended(cls, environments: Any) -> Any:
        keys = environments.get("straight") if isinstance(environments, dict) else None
        own_laws = {"model", "exponent", "breakpoint_m", "curve_radius_m", "coupling_loss_db"}
        if isinstance(keys, dict) and not own_laws & set(keys):
            return environments | {"straight": keys | {"model": "straight"}}
        return environments

    @property
    def planning_radio(self) -> Radio:
        """The radio with its sensitivity and protection ratio raised to what the requirements demand."""
        level_dbm, blocking_db = self.requirements.design_level_dbm, self.requirements.train_blocking_db
        if level_dbm is None and not blocking_db:
            return self.radio
        asked = {
            "sensitivity_dbm": (self.radio.sensitivity_dbm if level_dbm is None else level_dbm) + blocking_db,
            "protection_ratio_db": self.radio.required_ratio_db + blocking_db,
        }
        return self.radio.model_copy(update=asked)

    def changed(self, **tables: dict[str, Any]) -> "TunnelFile":
        """Return a copy with some keys of some tables replaced. The new values are not validated."""
        return self.model_copy(
            update={name: getattr(self, name).model_copy(update=keys) for name, keys in tables.items()}
        )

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
