"""What every search is given, and what it gives back."""

import math
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import Any

from apdeploy.support.arrays import Plans
from apdeploy.support.clock import StopSignal, time_limit

DEFAULT_EVALUATIONS = 10_000
DEFAULT_TIME_LIMIT_S = 300.0  # for each section

AT_THE_LIMIT = "the search stopped at its time limit; raise it with --time-limit"
INTERRUPTED = "the search was stopped with Ctrl-C"
OUT_OF_MEMORY = "the search ran out of memory"

Progress = Callable[[float, str], None]  # the share of the work that is done, and what is under way


def no_progress(share: float, activity: str) -> None:
    pass


@dataclass(frozen=True)
class Options:
    """The seed, the limits and the progress callback of one search."""

    seed: int = 1
    evaluations: int | None = None
    deadline: float = math.inf  # a value of time.time(), which is the same in every worker process
    jobs: int = 1
    parameters: Mapping[str, Any] = field(default_factory=dict)
    progress: Progress = no_progress
    grace_s: float = 1.0  # extra time after the deadline, for the set-up and a first plan
    stop: StopSignal = field(default_factory=StopSignal)

    @property
    def expired(self) -> bool:
        return time.time() >= self.deadline or self.stop.is_set

    @property
    def why_stopped(self) -> str:
        return INTERRUPTED if self.stop.is_set else AT_THE_LIMIT

    def limited(self, with_grace: bool = False) -> AbstractContextManager[None]:
        """Return a context in which `check_time` raises OutOfTime once the search has to stop."""
        return time_limit(self.deadline + self.grace_s * with_grace, self.stop)

    def with_default_time_limit(self) -> "Options":
        return (
            replace(self, deadline=time.time() + DEFAULT_TIME_LIMIT_S) if math.isinf(self.deadline) else self
        )


@dataclass(frozen=True)
class Outcome:
    """The result of a search, with the front's plans in order.

    If `proven` is true and there are no plans, then no feasible plan exists.
    """

    plans: Plans
    proven: bool
    why_unproven: str = ""  # a clause for the user, which is empty if the front is proven
    evaluations: int | None = None
    closest: Plans | None = None  # the least infeasible plan seen
    lower_bound: float | None = None  # on the count or cost of any plan
    cut_at: float | None = None  # the count or cost beyond which the front was not searched
    is_set_up: bool = True  # False if the search stopped before it could look at any plan

    @property
    def was_cut_short(self) -> bool:
        return any(cause in self.why_unproven for cause in (AT_THE_LIMIT, INTERRUPTED, OUT_OF_MEMORY))
