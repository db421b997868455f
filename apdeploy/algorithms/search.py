"""What every search is given, and what it gives back."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from apdeploy.arrays import Plans

DEFAULT_EVALUATIONS = 10_000
DEFAULT_TIME_LIMIT_S = 300.0  # for each section

Progress = Callable[[float, str], None]  # the share of the work that is done, and what is under way


def no_progress(share: float, activity: str) -> None:
    pass


class OutOfTime(Exception):
    pass


@dataclass(frozen=True)
class Options:
    seed: int = 1
    evaluations: int | None = None
    deadline: float = math.inf  # by time.time(), which worker processes share
    jobs: int = 1
    parameters: Mapping[str, Any] = field(default_factory=dict)
    progress: Progress = no_progress

    @property
    def expired(self) -> bool:
        return time.time() >= self.deadline

    def with_default_time_limit(self) -> "Options":
        return (
            replace(self, deadline=time.time() + DEFAULT_TIME_LIMIT_S) if math.isinf(self.deadline) else self
        )

    def check_time(self) -> None:
        if self.expired:
            raise OutOfTime


@dataclass(frozen=True)
class Outcome:
    """The front's plans in order. `proven` with no plans means that none is feasible."""

    plans: Plans
    proven: bool
    doubt: str = ""  # why it is not proven
    evaluations: int | None = None
    closest: Plans | None = None  # the least infeasible plan seen
    lower_bound: float | None = None  # on the count or cost of any plan
