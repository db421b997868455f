"""One plan, of any kind, with its figures and its checks."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from apdeploy.plans.link_budget import LinkBudget, Signal
from apdeploy.plans.profile import Profile, Robustness
from apdeploy.plans.route import Route
from apdeploy.plans.tracks import Track
from apdeploy.scenario.base import Scenario
from apdeploy.support.arrays import Floats
from apdeploy.support.clock import if_in_time
from apdeploy.support.errors import InputError
from apdeploy.support.notebook import html_table
from apdeploy.support.quantities import QUANTITIES
from apdeploy.support.wording import counted

if TYPE_CHECKING:
    import pandas as pd

    from apdeploy.plans.survey import Survey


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


class SitePlace(NamedTuple):
    written: str  # the chainage, as the railway writes it
    is_fixed: bool


@dataclass(frozen=True, eq=False, repr=False)
class Plan(ABC):
    scenario: Scenario
    choice: Choice | None = field(default=None, kw_only=True)
    survey: "Survey | None" = field(default=None, kw_only=True)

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
    def estimated_seconds(self) -> float:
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

    @abstractmethod
    def tracks(self) -> list[Track]:
        """All the sections or branches of its scenario."""

    @abstractmethod
    def site_places(self) -> list[SitePlace]:
        """One for each of its rows."""

    @abstractmethod
    def link_budgets(self) -> list[LinkBudget]:
        """The link budget, line by line, at the place where the plan has the least margin.

        Returns
        -------
        list of LinkBudget
            One for each case that the scenario asks about, such as the uplink or a site that is down. Each
            has a `title`, a `place`, `lines` with `words`, `value` and `unit`, `level_dbm` and `margin_db`.
        """

    @abstractmethod
    def coverage(self) -> list[dict[str, Any]]:
        """The plan for each 100 m of chainage, as in the coverage sheet of `plan.xlsx`.

        Returns
        -------
        list of dict
            A row for each interval, with its place, its values where they are worst, and its `verdict`.
        """

    @abstractmethod
    def bill_of_quantities(self) -> list[dict[str, Any]]:
        """What the plan takes to build.

        Returns
        -------
        list of dict
            Rows of `item`, `quantity`, `unit_price` and `cost`. The last two are None where the scenario
            gives no price.
        """

    def signal_along(self, track: int, chainage_m: Floats) -> Signal:
        """What a receiver would hear at these places of one track, from the strongest site."""
        raise NotImplementedError

    def survey_dict(self) -> dict[str, Any]:
        return {} if self.survey is None else {"survey": self.survey.to_dict()}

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

    def _repr_html_(self) -> str:
        values = [
            f"{QUANTITIES[name].words} {QUANTITIES[name].shown(value)}"
            for name, value in self.figures().items()
            if name in (*self.scenario.objectives, "max_outage", "margin_db")
            and name != "count"
            and value is not None
        ]
        verdict = "meets" if self.feasible else "FAILS"
        caption = f"A plan for {self.scenario.name} that {verdict} its requirements: "
        return html_table(caption + ", ".join([counted(self.count, "site"), *values]), self.rows())
