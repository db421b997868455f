"""The keys of a scenario's [simulation] table. Those left as None take the default of the scenario's kind."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from apdeploy.scenario.fields import Name, NotNegative, Positive, Table

Rate = Annotated[float, Field(ge=0.01, le=10)]
Speed = Annotated[float, Field(ge=1, le=700)]
Seconds = Annotated[float, Field(ge=0, le=1e7)]


class SpeedLimit(Table):
    start_m: NotNegative
    end_m: NotNegative
    speed_kmh: Speed

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.end_m <= self.start_m:
            raise ValueError("has end_m not past start_m. Put them in order.")
        return self


class SiteFailure(Table):
    """A failure of some sites, given by their rows in the plan (from 1) or by a stretch of the route."""

    sites: list[Annotated[int, Field(ge=1)]] | None = None
    start_m: NotNegative | None = None
    end_m: NotNegative | None = None
    start_s: Seconds = 0.0
    end_s: Seconds | None = None

    @model_validator(mode="after")
    def _names_its_sites_once(self) -> Self:
        if (self.start_m is None) != (self.end_m is None) or (self.sites is None) == (self.start_m is None):
            raise ValueError("needs either sites, or start_m and end_m. Give one of the two.")
        if self.end_s is not None and self.end_s <= self.start_s:
            raise ValueError("has end_s not past start_s. Put them in order.")
        return self


class SimulationKeys(Table):
    route: Annotated[list[Name], Field(min_length=1)] | None = None
    duration_s: Annotated[float, Field(ge=1, le=1e7)] | None = None

    trains: Annotated[int, Field(ge=1, le=1000)] = 1
    headway_s: Seconds = 120.0
    train_length_m: Annotated[float, Field(ge=0, le=5000)] = 120.0
    max_speed_kmh: Speed | None = None
    acceleration_m_s2: Rate | None = None
    braking_m_s2: Rate | None = None
    dwell_s: Annotated[float, Field(ge=0, le=3600)] = 30.0
    stops_m: list[Positive] = Field(default_factory=list)
    speed_limits: list[SpeedLimit] = Field(default_factory=list)
    rolling: bool = False
    safety_margin_m: Annotated[float, Field(ge=0.1, le=5000)] = 30.0
    timeout_s: Positive | None = None

    interval_s: Annotated[float, Field(ge=0.01, le=10)] | None = None
    correlation_m: Annotated[float, Field(ge=0, le=1e5)] | None = None
    service: Literal["hysteresis", "strongest-mean"] = "hysteresis"
    hysteresis_db: Annotated[float, Field(ge=0, le=30)] | None = None
    handover_delay_s: Seconds | None = None
    handover_break_s: Seconds | None = None
    reception: Literal["ber", "threshold"] = "ber"
    bit_error_rate: Annotated[float, Field(gt=0, lt=0.5)] | None = None
    noise_dbm: Annotated[float, Field(ge=-300, lt=0)] | None = None
    packet_bytes: Annotated[int, Field(ge=1, le=65_535)] = 64
    retries: Annotated[int, Field(ge=0, le=15)] = 2
    station_loss: Annotated[float, Field(ge=0, le=1)] = 0.0
    failures: list[SiteFailure] = Field(default_factory=list)
