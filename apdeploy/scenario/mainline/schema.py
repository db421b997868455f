"""The keys of a main-line scenario file, and the rules that hold within one of its tables."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from apdeploy.radio.thresholds import Service
from apdeploy.scenario.base import ScenarioFile
from apdeploy.scenario.fields import (
    Chainage,
    Decibels,
    FrequencyMhz,
    Name,
    NotNegative,
    Positive,
    Probability,
    SpareDb,
    StatusWords,
    Table,
    check_choices,
)
from apdeploy.scenario.levels import Levels
from apdeploy.scenario.mainline.hardware import (
    AntennaKeys,
    Azimuths,
    Carrier,
    Channels,
    EquipmentKeys,
    Height,
    Names,
    Prices,
    Tilt,
)
from apdeploy.scenario.simulation import SimulationKeys

PRICES = ("count", "cost")
MARGINS = ("margin_db", "failure_margin_db")
UNCOVERED = "uncovered_km"

Redundancy = Literal["none", "co-sited", "interleaved"]
Speed = Annotated[float, Field(gt=0, le=700)]
Clutter = Annotated[float, Field(ge=0, le=100)]
Rasters = Name | Annotated[list[Name], Field(min_length=1)]
Spacing = Annotated[float, Field(ge=1, le=100_000)]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]


class TrackAttributes(Table):
    """The attributes that can differ from one stretch of track to the next."""

    environment: Name | None = None
    speed_kmh: Speed | None = None
    tunnel: bool | None = None
    clutter_height_m: Clutter | None = None


class Line(TrackAttributes):
    name: Name | None = None
    points: Annotated[list[Pair], Field(min_length=2)]


class Heights(Table):
    """A terrain raster in the form that a loaded scenario stores."""

    corner_m: Pair
    cell_m: Positive
    columns: int
    packed: str
    source_cell_m: Positive | None = None


class Track(Table):
    file: Name | None = None
    lines: list[Line] | None = None
    crs: Name | None = None
    snap_m: Annotated[float, Field(ge=0, le=5000)] = 50.0
    name_property: Name | None = None
    speed_property: Name | None = None
    speed_kmh: Speed | None = None
    environment: Name | None = None
    terrain: Rasters | None = None
    heights: Heights | None = None
    height_unit: Literal["m", "ft"] | None = None
    clutter_height_m: Clutter | None = None
    clutter: Rasters | None = None
    clutter_heights: Heights | None = None
    shadowing_from_terrain: bool = False
    diffraction: bool = False
    levels: Name | None = None
    level_table: Levels | None = None

    @model_validator(mode="after")
    def _has_its_sources(self) -> Self:
        if (self.file is None) == (self.lines is None):
            raise ValueError("needs either file or [[track.lines]]. Give one of the two.")
        if self.diffraction and (self.levels or self.level_table):
            raise ValueError(
                "has both diffraction and levels, but a table of levels already includes every loss. Keep "
                "one."
            )
        for key in ("shadowing_from_terrain", "diffraction", "clutter", "clutter_heights", "height_unit"):
            if getattr(self, key) and self.terrain is None and self.heights is None:
                raise ValueError(f'has {key}, but no heights. Add terrain = "heights.tif".')
        return self


class Radio(Table):
    frequency_mhz: FrequencyMhz
    tx_power_dbm: Decibels
    tx_gain_dbi: Decibels | None = None
    antenna: Name | None = None
    rx_gain_dbi: Decibels
    system_loss_db: Annotated[float, Field(ge=0, le=100)] = 0.0
    sensitivity_dbm: Annotated[float, Field(ge=-300, lt=0)] | None = None
    service: Service | None = None
    mast_height_m: Height = 30.0
    train_height_m: Height = 4.0
    train_power_dbm: Decibels | None = None
    mast_sensitivity_dbm: Annotated[float, Field(ge=-300, lt=0)] | None = None

    @model_validator(mode="after")
    def _has_one_gain_and_a_whole_uplink(self) -> Self:
        if (self.tx_gain_dbi is None) == (self.antenna is None):
            raise ValueError("needs either tx_gain_dbi, or an antenna, which has its own gain. Give one.")
        if (self.train_power_dbm is None) != (self.mast_sensitivity_dbm is None):
            raise ValueError(
                "has only one of train_power_dbm and mast_sensitivity_dbm. The uplink needs both."
            )
        return self

    @model_validator(mode="after")
    def _has_one_threshold(self) -> Self:
        if (self.sensitivity_dbm is None) == (self.service is None):
            raise ValueError(
                'needs either sensitivity_dbm, or service = "etcs" or "voice" to derive it. Give one.'
            )
        return self

    @property
    def gain_beside_the_mast_db(self) -> float:
        return self.rx_gain_dbi - self.system_loss_db


class Requirements(Table):
    coverage_probability: Probability = 0.95
    redundancy: Redundancy = "none"
    spare_db: SpareDb = 0.0
    max_uncovered_km: Positive | None = None


class Handover(Table):
    margin_db: Annotated[float, Field(ge=0, le=30)] = 3.0
    time_s: Annotated[float, Field(ge=0, le=120)] = 8.0
    speed_kmh: Speed | None = None


class Grid(Table):
    site_spacing_m: Spacing = 50.0
    sample_spacing_m: Spacing = 50.0
    site_price: NotNegative | None = None
    listed_sites_only: bool = False
    equipment: Names | None = None


class FrontKeys(Table):
    extra_sites: Annotated[int, Field(ge=0)] = 15


class EnvironmentKeys(Table):
    model: Name | None = None
    loss_at_1_km_db: Annotated[float, Field(ge=20, le=250)] | None = None
    loss_per_decade_db: Annotated[float, Field(ge=10, le=100)] | None = None
    shadowing_db: Annotated[float, Field(ge=0, le=20)] | None = None
    excess_loss_db: Decibels | None = None
    range_m: Annotated[float, Field(ge=1000, le=200_000)] | None = None
    clutter_height_m: Clutter | None = None


class ZoneRow(TrackAttributes):
    branch: Name | None = None
    start_m: Chainage | None = None
    end_m: Chainage | None = None


class BranchRow(Table):
    """The railway's own chainage at the first node of a branch, and the direction in which it runs."""

    branch: Name | None = None
    start_chainage_m: Chainage
    end_chainage_m: Chainage | None = None
    direction: Literal["rising", "falling"] | None = None
    unit: Literal["km", "miles"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _is_shown_as_it_is_written(cls, row: Any) -> Any:
        written = row.get("start_chainage_m") if isinstance(row, dict) else None
        is_in_miles = isinstance(written, str) and re.search(r"mi|ch|y|c$", written.casefold())
        return {"unit": "miles"} | row if is_in_miles else row

    @model_validator(mode="after")
    def _has_one_direction(self) -> Self:
        if self.end_chainage_m is not None and self.direction is not None:
            raise ValueError(
                "has both end_chainage_m and direction, but the end chainage already sets the direction. "
                "Keep one."
            )
        return self


class StationRow(Table):
    """A station, whose position is given in the same ways as a mast's."""

    name: Name
    lon: float | None = None
    lat: float | None = None
    x: float | None = None
    y: float | None = None
    branch: Name | None = None
    chainage_m: Chainage | None = None


class Mast(Table):
    """A mast, by lon and lat, by x and y in the track's coordinates, or by branch and chainage."""

    site: Name | None = None
    lon: float | None = None
    lat: float | None = None
    x: float | None = None
    y: float | None = None
    branch: Name | None = None
    chainage_m: Chainage | None = None
    tx_power_dbm: Decibels | None = None
    height_m: Height | None = None
    antenna: Name | None = None
    azimuth_deg: Azimuths | None = None
    tilt_deg: Tilt | None = None
    channel: Carrier | None = None

    @model_validator(mode="after")
    def _has_whole_pairs(self) -> Self:
        for first, second in (("lon", "lat"), ("x", "y")):
            if (getattr(self, first) is None) != (getattr(self, second) is None):
                raise ValueError(f"has only one of {first} and {second}. Give both.")
        return self

    @property
    def is_placed(self) -> bool:
        return (self.lon, self.x, self.chainage_m) != (None, None, None)


class MastRow(Mast):
    equipment: Name | None = None


class SiteRow(Mast):
    """A single site, or a rule for all the sites of a stretch if the row has no position of its own."""

    start_m: Chainage | None = None
    end_m: Chainage | None = None
    status: Annotated[Literal["candidate", "existing", "reusable", "fixed", "forbidden"], StatusWords] = (
        "candidate"
    )
    price: NotNegative | None = None
    equipment: Names | None = None
    upgrade_prices: Prices | None = None
    retire_price: NotNegative | None = None

    @model_validator(mode="after")
    def _is_a_place_or_a_stretch(self) -> Self:
        if self.is_placed == ((self.start_m, self.end_m) != (None, None)) and (
            self.is_placed or not self.branch
        ):
            raise ValueError(
                "needs either a place (lon and lat, x and y, or chainage_m) or a stretch (branch, "
                "start_m, end_m)."
            )
        if not self.is_placed and self.status in ("existing", "reusable", "fixed"):
            raise ValueError(f"is a stretch, which cannot be {self.status}. Give the mast's place.")
        for key in ("upgrade_prices", "retire_price"):
            if getattr(self, key) and self.status != "reusable":
                raise ValueError(
                    f'has {key}, which is for a mast that stands today. Set status = "reusable".'
                )
        if self.status == "existing" and len(self.equipment or ()) > 1:
            raise ValueError(
                'is existing, so it is kept as it is. To give it options, set status = "reusable".'
            )
        return self


class Reference(Table):
    description: str = ""
    masts: Annotated[list[MastRow], Field(min_length=1)]


def check_objectives(names: list[str]) -> list[str]:
    check_choices(names, (*PRICES, *MARGINS, UNCOVERED))
    if sum(name in PRICES for name in names) != 1 or len(names) > 2:
        raise ValueError(
            "needs one of count and cost, and may add one of margin_db, failure_margin_db and uncovered_km."
        )
    return names


class MainlineFile(ScenarioFile):
    kind: Literal["mainline"]
    objectives: list[str] | None = None
    track: Track
    radio: Radio
    requirements: Requirements = Requirements()
    handover: Handover | None = None
    grid: Grid = Grid()
    front: FrontKeys = FrontKeys()
    simulation: SimulationKeys = SimulationKeys()
    environments: dict[Name, EnvironmentKeys] = Field(default_factory=dict)
    antennas: dict[Name, AntennaKeys] = Field(default_factory=dict)
    equipment: dict[Name, EquipmentKeys] = Field(default_factory=dict)
    channels: Channels | None = None
    branches: list[BranchRow] = Field(default_factory=list)
    stations: list[StationRow] | None = None
    zones: list[ZoneRow] = Field(default_factory=list)
    sites: list[SiteRow] = Field(default_factory=list)
    references: dict[Name, Reference] = Field(default_factory=dict)

    _known_objectives = field_validator("objectives")(check_objectives)

    @model_validator(mode="after")
    def _can_have_its_margin(self) -> Self:
        if "failure_margin_db" in (self.objectives or ()) and self.requirements.redundancy == "none":
            raise ValueError(
                'objectives: failure_margin_db needs redundancy. Set requirements.redundancy = "interleaved".'
            )
        return self

    @model_validator(mode="after")
    def _can_leave_track_uncovered(self) -> Self:
        if not self.allows_gaps:
            return self
        if self.handover is not None or self.requirements.redundancy == "interleaved":
            raise ValueError(
                "uncovered_km is for coverage alone, so it cannot be combined with handovers or redundancy. "
                "Remove [handover] and any interleaved redundancy."
            )
        if set(self.objectives or ()) & set(MARGINS):
            raise ValueError(
                "objectives: a plan with uncovered track has no margin. Use uncovered_km instead."
            )
        return self

    @model_validator(mode="after")
    def _has_no_hardware_with_levels(self) -> Self:
        if (self.track.levels or self.track.level_table) and (self.antennas or self.equipment):
            raise ValueError(
                "track.levels holds each site's power and antenna already, so it cannot go with [equipment] "
                "or [antennas]. Leave those out."
            )
        return self

    @property
    def allows_gaps(self) -> bool:
        return UNCOVERED in (self.objectives or ()) or self.requirements.max_uncovered_km is not None

    @property
    def priced(self) -> bool:
        """Whether plans have a cost. Reusable masts give plans different costs even if no price is stated."""
        return self.has_prices or any(row.status == "reusable" for row in self.sites)

    @property
    def has_prices(self) -> bool:
        prices = [
            price for row in self.sites for price in (row.price, row.retire_price or None, row.upgrade_prices)
        ]
        prices += [price for each in self.equipment.values() for price in (each.price, each.upgrade_price)]
        return any(each is not None for each in (self.grid.site_price, *prices))


ROW_TYPES: dict[str, type[Table]] = {
    "zones": ZoneRow,
    "sites": SiteRow,
    "branches": BranchRow,
    "stations": StationRow,
}
