"""The keys for what stands on a mast: its equipment, its antenna and its channel."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from apdeploy.scenario.fields import Decibels, Name, NotNegative, Positive, Table
from apdeploy.tables.numbers import read_number

MOST_PANELS = 4


def _as_a_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _names(value: Any) -> Any:
    """Split a table cell into names at its semicolons."""
    return [name.strip() for name in value.split(";") if name.strip()] if isinstance(value, str) else value


def _angles(value: Any) -> Any:
    """Read a list of azimuths, which a mast register may write as 90/270 or as 90°; 270°."""
    found = []
    for each in _as_a_list(value):
        words = each.translate(str.maketrans("/;°", "   ")).split() if isinstance(each, str) else None
        found += (
            [each]
            if words is None
            else [word if (it := read_number(word, None)) is None else it for word in words]
        )
    if any(isinstance(each, float) and abs(each) >= 1000 for each in found):
        raise ValueError("is not an angle. Write the azimuths of several panels as 90/270.")
    return found


def _prices(value: Any) -> Any:
    """Read prices by equipment name from a table cell such as `tall=50; high=80`."""
    if not isinstance(value, str):
        return value
    pairs = [each.rpartition("=") for each in _names(value)]
    prices = {name.strip(): read_number(price.strip(), None) for name, _, price in pairs}
    if not all(prices) or None in prices.values():
        raise ValueError(f"{value!r} is not a list of prices. Write it as tall=50000; taller=80000.")
    return prices


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


Height = Annotated[float, Field(ge=1, le=300)]
Tilt = Annotated[float, Field(ge=-30, le=30)]
Azimuths = Annotated[
    list[Annotated[float, Field(ge=-360, le=360)]],
    Field(min_length=1, max_length=MOST_PANELS),
    BeforeValidator(_angles),
]
Names = Annotated[list[Name], BeforeValidator(_names)]
Prices = Annotated[dict[Name, NotNegative], BeforeValidator(_prices)]
Carrier = Annotated[int, Field(ge=0, le=10_000_000), BeforeValidator(_whole)]
Plane = Annotated[list[Annotated[list[float], Field(min_length=2, max_length=2)]], Field(min_length=1)]


class Pattern(Table):
    """An antenna pattern in the form that a loaded scenario stores: pairs of angle and loss in each plane."""

    gain_dbi: Decibels
    horizontal: Plane
    vertical: Plane
    frequency_mhz: Positive | None = None


class AntennaKeys(Table):
    gain_dbi: Decibels | None = None
    horizontal_beamwidth_deg: Annotated[float, Field(ge=1, le=360)] | None = None
    vertical_beamwidth_deg: Annotated[float, Field(ge=1, le=180)] | None = None
    front_to_back_db: Annotated[float, Field(ge=6, le=60)] | None = None
    file: Name | None = None
    pattern: Pattern | None = None
    tilt_deg: Tilt = 0.0
    splitter_loss_db: Annotated[float, Field(ge=0, le=20)] | None = None

    @model_validator(mode="after")
    def _has_one_pattern(self) -> Self:
        beam = ("gain_dbi", "horizontal_beamwidth_deg", "vertical_beamwidth_deg", "front_to_back_db")
        given = [key for key in beam if getattr(self, key) is not None]
        if self.file or self.pattern:
            if given:
                raise ValueError(f"has both a file and {given[0]}, which the file states. Keep one.")
        elif self.gain_dbi is None:
            raise ValueError("needs gain_dbi, or a file. Add one.")
        elif (self.horizontal_beamwidth_deg or self.vertical_beamwidth_deg) and not self.front_to_back_db:
            raise ValueError(
                "has a beamwidth, so it needs front_to_back_db, which is its largest loss in any direction. "
                "Add that."
            )
        return self


class EquipmentKeys(Table):
    tx_power_dbm: Decibels | None = None
    height_m: Height | None = None
    tx_gain_dbi: Decibels | None = None
    antenna: Name | None = None
    price: NotNegative | None = None
    upgrade_price: NotNegative | None = None

    @model_validator(mode="after")
    def _has_one_gain(self) -> Self:
        if self.antenna is not None and self.tx_gain_dbi is not None:
            raise ValueError("has both antenna and tx_gain_dbi, and an antenna has its own gain. Keep one.")
        return self


class Channels(Table):
    """Carriers whose numbers differ by one are adjacent."""

    carriers: Annotated[list[Carrier], Field(min_length=1, max_length=200)]
    co_channel_db: Annotated[float, Field(ge=0, le=60)]
    adjacent_channel_db: Annotated[float, Field(ge=-80, le=60)]
    neighbour_separation: Annotated[int, Field(ge=1, le=10)] = 1

    @model_validator(mode="after")
    def _has_each_once(self) -> Self:
        if len(set(self.carriers)) < len(self.carriers):
            raise ValueError("has the same number twice in carriers. Remove one.")
        return self
