"""The options that resolve a table which could be read in more than one way."""

import codecs
from typing import Literal

from pydantic import BaseModel, ConfigDict, field_validator


class TableOptions(BaseModel):
    """A scenario's [tables], or the options of the same names on `import` and `calibrate`."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)

    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    chainage: Literal["m", "km", "ft", "miles", "miles.chains", "miles.yards"] | None = None
    sheet: str | None = None

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str | None) -> str | None:
        try:
            codecs.decode(b"    ", name or "ascii", "replace").strip("")
        except (LookupError, TypeError, ValueError, AssertionError):
            raise ValueError(
                f"{name!r} is not an encoding. Write one such as cp1252, cp1250 or gbk."
            ) from None
        return name


PLAIN = TableOptions()


def option(key: str, example: str) -> str:
    """How to give an option, for messages."""
    return f'{key} = "{example}" under [tables]' + f" (--{key} for import and calibrate)" * (
        key != "chainage"
    )
