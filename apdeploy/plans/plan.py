"""One plan, of any kind, with its figures and its checks."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from apdeploy.plans.profile import Profile, Robustness
from apdeploy.plans.route import Route
from apdeploy.scenario.base import Scenario
from apdeploy.support.clock import if_in_time
from apdeploy.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Choice:
    """How a plan was chosen from a front. Points count from 1."""

    preference: dict[str, Any]
    point: int | None  # of the line; None for a plan that only its bounds or weights bring up
    section_points: dict[str, int]
    reason: str
    one_more_site: str
    proven: bool = False  # that no plan at all is better by this preference
    claim: str = ""  # that, in words
    caveats: list[str] = field(default_factory=list)  # why it is not proven, even if the front is


@dataclass(frozen=True, eq=False, repr=False)
class Plan(ABC):
    scenario: Scenario
    choice: Choice | None = field(default=None, kw_only=True)

    @abstractmethod
    def as_given(self) -> Any:
        """Its sites, as `Kind.given_plan` takes them."""

    @abstractmethod
    def parts(self) -> dict[str, "Plan"]:
        """The plan of each section that it covers."""

    @abstractmethod
    def profile(self) -> Profile:
        """For a plan of one section."""

    @property
    @abstractmethod
    def robustness(self) -> Robustness | None:
        """None for a plan that fails already."""

    @property
    @abstractmethod
    def effort(self) -> float:
        """The order of magnitude of the seconds that its profile, robustness and checks take."""

    @property
    @abstractmethod
    def count(self) -> int: ...

    @property
    @abstractmethod
    def cost(self) -> float | None:
        """None if some site has no price."""

    @property
    @abstractmethod
    def feasible(self) -> bool: ...

    @abstractmethod
    def figures(self) -> dict[str, Any]:
        """Every figure that a front of its kind can hold, by name."""

    @abstractmethod
    def rows(self) -> list[dict[str, Any]]:
        """A row per site."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What `apdeploy evaluate --json` prints."""

    @abstractmethod
    def faults(self) -> list[str]: ...

    def route(self, names: Sequence[str] | None = None) -> Route:
        """What a train meets along these sections or branches, or else along the scenario's route."""
        raise InputError(
            f"trains do not run on a {self.scenario.kind} scenario. Use a tunnel or a main line."
        )

    def between_samples(self) -> dict[str, float]:
        """The figures that are worse on the check's finer grid than at the samples, with those values."""
        return {}

    def strict_verdict(self) -> bool | None:
        """Whether it passes the strictest check that its kind has. None if the time limit came first."""
        return self.feasible

    def robustness_dict(self) -> dict[str, Any] | None:
        found = if_in_time(lambda: self.robustness)
        return None if found is None else asdict(found)

    def files(self) -> dict[str, str]:
        """What a run folder holds of it beside `plan.csv`."""
        return {}

    def to_frame(self) -> "pd.DataFrame":
        """A row per site, as in `plan.csv`."""
        import pandas as pd

        return pd.DataFrame(self.rows())
