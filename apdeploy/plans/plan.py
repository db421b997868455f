"""The base class of all plans."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from apdeploy.plans.link_budget import LinkBudget, Signal
from apdeploy.plans.profile import Profile, Robustness
from apdeploy.plans.route import Route
from apdeploy.plans.tracks import Track
from apdeploy.scenario.base import Scenario
from apdeploy.support.aliases import alias_of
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
    # The point of the line's front; None for a plan that was added to meet bounds or weights.
    point: int | None
    section_points: dict[str, int]
    reason: str
    one_more_site: str
    proven: bool = False  # whether it is proven that no plan is better by this preference
    claim: str = ""  # the sentence that states what is proven
    caveats: list[str] = field(default_factory=list)  # why the choice is not proven, even if the front is


class SitePlace(NamedTuple):
    written: str  # the chainage, as the railway writes it
    is_fixed: bool


@dataclass(frozen=True, eq=False, repr=False)
class Plan(ABC):
    """A set of sites that has been checked against a scenario, as `evaluate` and `Front.choose` return it.

    Each kind of scenario adds its own metrics, such as `max_outage` for a tunnel and `margin_db` for a main
    line.

    Attributes
    ----------
    scenario : Scenario
        The scenario that the plan was checked against.
    choice : Choice or None
        How the plan was chosen from a front. It is None for a plan from `evaluate`.
    survey : Survey or None
        The comparison with a drive test, if `evaluate` was given one.
    """

    scenario: Scenario
    choice: Choice | None = field(default=None, kw_only=True)
    survey: "Survey | None" = field(default=None, kw_only=True)

    @abstractmethod
    def as_given(self) -> Any:
        """Return the plan's sites, without its metrics.

        Returns
        -------
        object
            The sites, in a form that `evaluate` accepts.
        """

    @abstractmethod
    def parts(self) -> dict[str, "Plan"]:
        """Split the plan by section.

        Returns
        -------
        dict of str to Plan
            The plan of each section that it covers, by the section's name.
        """

    @abstractmethod
    def profile(self) -> Profile:
        """Compute the outage or the level along the track. The plan must have only one section.

        Returns
        -------
        Profile
            The values with all sites working, and with each site down.
        """

    @property
    @abstractmethod
    def robustness(self) -> Robustness | None:
        """How much link budget the plan can lose and still pass. It is None if the plan fails."""

    @property
    @abstractmethod
    def estimated_seconds(self) -> float:
        """A rough estimate of the time that its profile, robustness and checks take to compute."""

    effort = alias_of("estimated_seconds")

    @property
    @abstractmethod
    def count(self) -> int:
        """The number of sites."""

    @property
    @abstractmethod
    def cost(self) -> float | None:
        """The total price of the sites, or None if some site has no price."""

    @property
    @abstractmethod
    def feasible(self) -> bool:
        """Whether the plan meets all the scenario's requirements."""

    @abstractmethod
    def figures(self) -> dict[str, Any]:
        """Return the plan's metrics.

        Returns
        -------
        dict
            The value of every metric that a front of this kind can hold, by name.
        """

    @abstractmethod
    def rows(self) -> list[dict[str, Any]]:
        """List the plan's sites, as in `plan.csv`.

        Returns
        -------
        list of dict
            A row for each site.
        """

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Return the summary that ``apdeploy evaluate --json`` prints.

        Returns
        -------
        dict
            The verdict, the metrics, the worst places and the results of the checks, as plain values.
        """

    @abstractmethod
    def faults(self) -> list[str]:
        """Describe the ways in which the plan fails its requirements.

        Returns
        -------
        list of str
            Lines of text. The list is empty for a feasible plan.
        """

    @abstractmethod
    def tracks(self) -> list[Track]:
        """List the sections or branches of the scenario, including those that the plan does not cover.

        Returns
        -------
        list of Track
            The name and the range of chainage of each.
        """

    @abstractmethod
    def site_places(self) -> list[SitePlace]:
        """Describe where each site stands.

        Returns
        -------
        list of SitePlace
            For each row of `rows()`, the chainage as the railway writes it and whether the site is fixed.
        """

    @abstractmethod
    def link_budgets(self) -> list[LinkBudget]:
        """Itemise the link budget at the place where the plan has the least margin.

        Returns
        -------
        list of LinkBudget
            A budget for each case that the scenario requires, such as the uplink or a failed site. Each has
            a `title`, a `place`, `level_dbm`, `margin_db`, and `lines` with `words`, `value` and `unit`.
        """

    @abstractmethod
    def coverage(self) -> list[dict[str, Any]]:
        """Assess each 100 m of chainage, as in the coverage sheet of `plan.xlsx`.

        Returns
        -------
        list of dict
            A row for each interval, with its place, the values at its worst point, and its `verdict`.
        """

    @abstractmethod
    def bill_of_quantities(self) -> list[dict[str, Any]]:
        """List the items that are needed to build the plan.

        Returns
        -------
        list of dict
            Rows of `item`, `quantity`, `unit_price` and `cost`. The last two are None if the scenario gives
            no price for the item.
        """

    def signal_along(self, track: int, chainage_m: Floats) -> Signal:
        """Predict the signal from the strongest site along one track of a tunnel or a main line.

        Parameters
        ----------
        track : int
            An index into `tracks()`.
        chainage_m : numpy.ndarray
            The places on that track, in metres.

        Returns
        -------
        Signal
            The mean level, the required level and the serving site at each place.
        """
        raise NotImplementedError

    def survey_dict(self) -> dict[str, Any]:
        """Return the survey's part of `to_dict()`.

        Returns
        -------
        dict
            The survey's summary under the key `survey`. It is empty if there is no survey.
        """
        return {} if self.survey is None else {"survey": self.survey.to_dict()}

    def route(self, names: Sequence[str] | None = None) -> Route:
        """Lay out the route of a simulated train, for a tunnel or a main line.

        Parameters
        ----------
        names : sequence of str, optional
            The sections or branches to run through. By default, the scenario's ``simulation.route``.

        Returns
        -------
        Route
            The levels, stops and speed limits along the route.
        """
        raise InputError(
            f"trains do not run on a {self.scenario.kind} scenario. Use a tunnel or a main line."
        )

    def between_samples(self) -> dict[str, float]:
        """Find the metrics that are worse on the check's finer grid than at the scenario's samples.

        Returns
        -------
        dict of str to float
            The value of each such metric on the finer grid.
        """
        return {}

    def strict_verdict(self) -> bool | None:
        """Run the strictest check that this kind of scenario has.

        Returns
        -------
        bool or None
            Whether the plan passes, or None if the time limit was reached first.
        """
        return self.feasible

    def robustness_dict(self) -> dict[str, Any] | None:
        """Return `robustness` as plain values.

        Returns
        -------
        dict or None
            Its fields, or None if the plan fails or the time limit was reached first.
        """
        found = if_in_time(lambda: self.robustness)
        return None if found is None else asdict(found)

    def files(self) -> dict[str, str]:
        """Make the text files that a run folder holds for this plan in addition to `plan.csv`.

        Returns
        -------
        dict of str to str
            The content of each file, by its name.
        """
        return {}

    def to_frame(self) -> "pd.DataFrame":
        """Return the plan's sites as a table, as in `plan.csv`.

        Returns
        -------
        pandas.DataFrame
            A row for each site.
        """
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
