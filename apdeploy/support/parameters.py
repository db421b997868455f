"""Checks on the parameters of algorithms and operators, since pymoo accepts bad values silently."""

import math
from numbers import Integral, Real
from typing import Any

from apdeploy.support.errors import InputError


def whole_number(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name}: is {value!r}. Make it a whole number, at least {least}.")
    return int(value)


def number(name: str, value: Any, most: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= most:
        raise InputError(
            f"{name}: is {value!r}. Make it a number from 0 {'up' if most == math.inf else f'to {most:g}'}."
        )
    return float(value)
