"""The keys of a fading scenario file."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from apdeploy.radio.fading import FIRST_ZERO_OF_J0, correlation, doppler_phase
from apdeploy.scenario.base import ScenarioFile
from apdeploy.scenario.fields import (
    Decibels,
    FrequencyMhz,
    Name,
    NotNegative,
    Positive,
    Probability,
    Table,
    check_choices,
)

OBJECTIVES = ("max_outage", "min_capacity_bps_hz")
_MOST_SAMPLES = 200_000
_USELESS_FROM = 0.9 * FIRST_ZERO_OF_J0  # the Doppler phase above which the correlation is under 0.02

Height = Annotated[float, Field(ge=0, le=300)]
Shape = Annotated[float, Field(ge=0.5, le=100)]


class Track(Table):
    length_m: Annotated[float, Field(ge=1, le=1e6)]
    speed_kmh: NotNegative
    train_height_m: Height = 3.8


class Radio(Table):
    frequency_mhz: FrequencyMhz
    bandwidth_mhz: Annotated[float, Field(ge=1e-3, le=1e4)]
    noise_figure_db: Annotated[float, Field(ge=0, le=100)]
    exponent: Annotated[float, Field(ge=0.5, le=10)]
    rate_kbps: Positive
    estimate_age_ms: NotNegative
    channel_variance_mw: NotNegative = 1.0
    system_loss_db: Annotated[float, Field(ge=0, le=100)] = 0.0
    nakagami_m: Shape = 1.0
    mean_gain: Annotated[float, Field(ge=1e-6, le=1e6)] = 1.0

    @model_validator(mode="after")
    def _has_a_rate_within_reason(self) -> Self:
        if self.rate_kbps > 50_000 * self.bandwidth_mhz:
            raise ValueError(
                "asks for over 50 bit/s/Hz. Check that rate_kbps is in kbit/s and bandwidth_mhz in MHz."
            )
        return self


class AccessPoint(Table):
    tx_power_dbm: Decibels
    nakagami_m: Shape | None = None
    mean_gain: Annotated[float, Field(ge=1e-6, le=1e6)] | None = None


class Placement(Table):
    min_height_m: Height = 5.0
    max_height_m: Height = 10.0

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.max_height_m < self.min_height_m:
            raise ValueError("has max_height_m below min_height_m. Put them in order.")
        return self


class Grid(Table):
    site_spacing_m: Positive = 4.0
    sample_spacing_m: Positive = 0.5


class Requirements(Table):
    max_outage: Probability | None = None

    @model_validator(mode="before")
    @classmethod
    def _has_no_spare(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and "spare_db" in keys:
            raise ValueError(
                "has spare_db, which a fading scenario does not support. Lower each tx_power_dbm by that "
                "amount instead."
            )
        return keys


class Reference(Table):
    description: str = ""
    positions_m: list[float]
    heights_m: list[float] | None = None


class FadingFile(ScenarioFile):
    kind: Literal["fading"]
    objectives: list[str] = Field(default_factory=lambda: ["max_outage"])
    track: Track
    radio: Radio
    placement: Placement = Placement()
    grid: Grid = Grid()
    requirements: Requirements = Requirements()
    access_points: Annotated[list[AccessPoint], Field(min_length=1, max_length=200)]
    references: dict[Name, Reference] = Field(default_factory=dict)

    @field_validator("objectives")
    @classmethod
    def _known_objectives(cls, names: list[str]) -> list[str]:
        return check_choices(names, OBJECTIVES)

    @property
    def phase(self) -> float:
        return doppler_phase(self.track.speed_kmh, self.radio.frequency_mhz, self.radio.estimate_age_ms)

    @model_validator(mode="after")
    def _can_be_worked_out(self) -> Self:
        if self.phase >= _USELESS_FROM:
            raise ValueError(
                f"track.speed_kmh: at {self.track.speed_kmh:g} km/h, "
                f"an estimate {self.radio.estimate_age_ms:g} ms old is useless: "
                f"its correlation with the channel has fallen below {correlation(_USELESS_FROM):.2f}. "
                f"Stay under {self.track.speed_kmh * _USELESS_FROM / self.phase:.4g} km/h, "
                "or lower radio.estimate_age_ms."
            )
        if self.track.length_m / self.grid.sample_spacing_m > _MOST_SAMPLES:
            raise ValueError(f"grid.sample_spacing_m: gives over {_MOST_SAMPLES:,} samples. Widen it.")
        return self
