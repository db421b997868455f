"""The validated types of the values in users' files."""

import re
import unicodedata
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from apdeploy.support.errors import suggest
from apdeploy.track.chainage import parse_chainage_m


class Table(BaseModel):
    """A TOML table or a CSV row. Unknown keys, NaN, and text in place of a number are all rejected."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


def check_choices(names: list[str], choices: tuple[str, ...]) -> list[str]:
    if not names:
        raise ValueError(f"is empty. Choose from: {', '.join(choices)}.")
    for name in names:
        if name not in choices:
            raise ValueError(f"{name!r} is not an objective. {suggest(name, choices)}")
        if names.count(name) > 1:
            raise ValueError(f"has {name!r} twice. Remove one.")
    return names


def clean_name(text: str) -> str:
    name = unicodedata.normalize("NFC", text.strip())
    if not name:
        raise ValueError("is empty. Give it a name.")
    if any(unicodedata.category(character) in ("Cc", "Zl", "Zp") for character in name):
        raise ValueError(f"{text!r} has a line break or control character. Remove it.")
    return name


def _probability(value: float) -> float:
    if 1 <= value < 100:
        raise ValueError(f"is a probability, below 1. For {value:g} %, write {value / 100:g}.")
    if not 0 < value < 1:
        raise ValueError(f"is a probability, so it must be above 0 and below 1, not {value:g}.")
    return value


def _frequency(value: float) -> float:
    if 0 < value < 30:
        raise ValueError(f"is in MHz. For {value:g} GHz, write {value * 1000:g}.")
    if not 30 <= value <= 100_000:
        raise ValueError(f"is in MHz, and must be from 30 to 100000, not {value:g}.")
    return value


def _chainage(value: Any) -> Any:
    return parse_chainage_m(value) if isinstance(value, str) else value


def _radius(value: Any) -> Any:
    """Read a curve radius as alignment tables write it.

    They use 0 or infinity for straight track, and a sign or a letter for a left or right curve.
    """
    if isinstance(value, str):
        word = value.strip().casefold()
        if word in ("straight", "inf", "infinity", "∞", "-", "\u2013", "\u2014"):
            return None
        sided = re.fullmatch(
            r"[lr]\s*=?\s*(-?\d+(?:\.\d\d?)?)|(\d+(?:\.\d\d?)?)\s*(?:[lr]h?|left|right)", word
        )
        value = float(sided[1] or sided[2]) if sided else value
    return abs(value) or None if type(value) in (int, float) else value


def _status(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    word = " ".join(re.findall(r"\w+", value.casefold()))
    return next((status for status, words in _OTHER_STATUSES.items() if word in (status, *words)), value)


_OTHER_STATUSES = {
    "fixed": ("mandatory", "required"),
    "forbidden": ("no install", "no go", "prohibited", "not allowed", "excluded"),
}

StatusWords = BeforeValidator(_status)
Name = Annotated[str, AfterValidator(clean_name)]
Probability = Annotated[float, AfterValidator(_probability)]
FrequencyMhz = Annotated[float, AfterValidator(_frequency)]
Positive = Annotated[float, Field(gt=0, le=1e12)]
NotNegative = Annotated[float, Field(ge=0, le=1e12)]
Decibels = Annotated[float, Field(ge=-100, le=100)]
SpareDb = Annotated[float, Field(ge=0, le=60)]
Chainage = Annotated[float, Field(ge=-1e8, le=1e8), BeforeValidator(_chainage)]
Radius = Annotated[Positive | None, BeforeValidator(_radius)]
