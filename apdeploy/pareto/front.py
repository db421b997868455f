"""The result of solving a scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from apdeploy.pareto.alternatives import Alternatives
from apdeploy.pareto.proof import caveats, claim, front_proof, missed_between_samples
from apdeploy.pareto.rules import Preference, candidates, make_preference, one_more_site, pick
from apdeploy.plans.kind import Kind
from apdeploy.plans.kinds import kind_of
from apdeploy.plans.plan import Choice, Plan
from apdeploy.problems.base import Figures, Layout
from apdeploy.scenario.base import Scenario
from apdeploy.support.aliases import alias_of
from apdeploy.support.errors import InputError, NoFeasiblePlan
from apdeploy.support.notebook import html_table
from apdeploy.support.parameters import whole_number
from apdeploy.support.wording import counted, listed

if TYPE_CHECKING:
    import pandas as pd

MODEL = 2  # increase this whenever a correction changes the values that saved fronts hold


@dataclass(frozen=True)
class Infeasibility:
    """Why a section has no feasible plan, as a message and as plain values for `run.json`."""

    message: str
    details: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class SectionFront:
    """The Pareto front of one section, with the sites and the metrics of each point."""

    name: str
    figures: Figures
    layouts: tuple[Layout, ...]
    proven: bool
    why_unproven: str = ""
    evaluations: int | None = None
    lower_bound: float | None = None  # no plan has a lower count or cost than this
    infeasibility: Infeasibility | None = None
    cut_at: float | None = None  # the count or cost beyond which the front was not searched

    doubt = alias_of("why_unproven")
    shortfall = alias_of("infeasibility")

    def __len__(self) -> int:
        return len(self.layouts)


@dataclass(frozen=True, eq=False)
class Front:
    """The Pareto front of each section of a scenario, as `solve` and `load_run` return it.

    A section with no feasible plan has an empty front. ``len(front)`` is the number of points in all the
    sections' fronts.

    Attributes
    ----------
    scenario : Scenario
        The scenario that was solved, with any overrides applied.
    sections : tuple of SectionFront
        The front of each section that was solved.
    algorithm : str
        The name of the algorithm that was used.
    seed : int
        The random seed of a heuristic.
    seconds : float
        The time spent solving.
    parameters : dict
        The keyword arguments that were given to a heuristic.
    model : int
        The version of apdeploy's radio model under which the metrics were computed.
    """

    scenario: Scenario
    sections: tuple[SectionFront, ...]
    algorithm: str
    seed: int
    seconds: float
    parameters: dict[str, Any] = field(default_factory=dict)
    model: int = MODEL

    def __repr__(self) -> str:
        state = f"{len(self)} points, proven {self.proven}, feasible {self.feasible}"
        return f"<Front of {self.scenario.name!r}: {state}>"

    def _repr_html_(self) -> str:
        is_proven = self.proven and not self.is_of_an_earlier_model
        caption = (
            f"The front of {self.scenario.name}: {counted(len(self), 'point')}, "
            f"{'not ' * (not is_proven)}proven"
        )
        if lacking := [each.name for each in self.sections if not len(each)]:
            caption += f", with no plan for {listed(lacking)}"
        # Leave out the masts' coordinates, which would make each row of a main line a page long.
        places = ("lon", "lat", "x", "y", "option")
        columns = [name for name in self.kind.front_columns if name not in places]
        return html_table(caption, [{name: row[name] for name in columns} for row in self.rows()])

    def __len__(self) -> int:
        return sum(map(len, self.sections))

    @property
    def objectives(self) -> tuple[str, ...]:
        """The names of the metrics that were optimised."""
        return self.scenario.objectives

    @property
    def proven(self) -> bool:
        """Whether the solver proved every section's front complete and optimal."""
        return all(section.proven for section in self.sections)

    @property
    def is_of_an_earlier_model(self) -> bool:
        """Whether the front was saved under a radio model that has since been corrected."""
        return self.model < MODEL and bool(self.kind.earlier_model)

    @property
    def is_cut(self) -> bool:
        """Whether `front.extra_sites` ended the search while larger plans were still better."""
        return any(section.cut_at is not None for section in self.sections)

    @property
    def feasible(self) -> bool:
        """Whether every section has at least one feasible plan."""
        return all(map(len, self.sections))

    @property
    def kind(self) -> Kind:
        """The operations that depend on the kind of scenario."""
        return kind_of(self.scenario)

    @property
    def line_columns(self) -> list[str]:
        """The columns of `line_front.csv`."""
        return [*self.kind.metric_names, "section_points"]

    def rows(self) -> list[dict[str, Any]]:
        """List the Pareto points of every section.

        Returns
        -------
        list of dict
            A row for each point, with its section, its sites and its metrics.
        """
        return [
            {"section": section.name}
            | layout
            | {name: values[row].item() for name, values in section.figures.items()}
            for section in self.sections
            for row, layout in enumerate(section.layouts)
        ]

    @property
    def solved(self) -> list[SectionFront]:
        """The fronts of the sections that have a feasible plan."""
        return [section for section in self.sections if len(section)]

    @cached_property
    def alternatives(self) -> Alternatives:
        """The plans for the whole line that `choose` selects from."""
        if not self.solved:
            raise NoFeasiblePlan(f"{self.scenario.origin}: there is no feasible plan to choose.")
        return Alternatives.of(
            self.kind, [each.name for each in self.solved], [each.figures for each in self.solved]
        )

    @property
    def line_rows(self) -> list[dict[str, Any]]:
        """The rows of `line_front.csv`. There are none if some section has no plan."""
        return [
            {name: values[point].item() for name, values in self.alternatives.figures.items()}
            | {"section_points": tuple((self.alternatives.rows[point] + 1).tolist())}
            for point in range(self.alternatives.front_size if self.feasible else 0)
        ]

    def proof(self) -> list[str]:
        """Describe what is proven about the front, and what is not.

        Returns
        -------
        list of str
            The sentences that ``apdeploy solve`` prints about the proof.
        """
        return front_proof(self)

    def infeasibility_messages(self) -> list[str]:
        """Explain why some sections have no feasible plan.

        Returns
        -------
        list of str
            A message for each such section, followed by any changes that would give all of them a plan.
        """
        details = [each.infeasibility.details for each in self.sections if each.infeasibility is not None]
        return [
            f"{each.name}: {'no plan is feasible' if each.proven else 'no feasible plan was found'}. "
            f"{each.infeasibility.message}"
            for each in self.sections
            if each.infeasibility is not None
        ] + self.kind.joint_remedies(details)

    def to_frame(self) -> "pd.DataFrame":
        """Return the sections' fronts as a table, as in `front.csv`.

        Returns
        -------
        pandas.DataFrame
            A row for each Pareto point of each section, with its metrics and its sites.
        """
        import pandas as pd

        return pd.DataFrame(self.rows(), columns=self.kind.front_columns)

    def line_frame(self) -> "pd.DataFrame":
        """Return the front of the whole line as a table, as in `line_front.csv`.

        Returns
        -------
        pandas.DataFrame
            A row for each Pareto point of the line. `section_points` is the point that it takes from each
            section's front, counting from 1.
        """
        import pandas as pd

        return pd.DataFrame(self.line_rows, columns=self.line_columns)

    def choose(
        self,
        rule: str | None = None,
        *,
        weights: Mapping[str, float] | None = None,
        aspiration: Mapping[str, float] | None = None,
        bounds: Mapping[str, float] | None = None,
        budget: float | None = None,
        point: int | None = None,
        section_points: Sequence[int] | None = None,
    ) -> Plan:
        """Choose one plan from the front. Sections with no feasible plan are left out of it.

        Parameters
        ----------
        rule : str, optional
            One of `fewest`, `cheapest`, `lowest-mean`, `lowest-max`, `best-under-failure`, `weighted-cost`
            and `knee`. With no arguments, the rule is `fewest`, or `cheapest` if the scenario has prices.
        weights : mapping of str to float, optional
            Instead of a rule, choose by a weighted sum of these metrics, each scaled from 0 to 1.
        aspiration : mapping of str to float, optional
            Instead of a rule, choose the plan whose metrics are nearest to these values.
        bounds : mapping of str to float, optional
            Consider only plans whose metrics for the whole line are no worse than these values.
        budget : float, optional
            The highest cost allowed, or the most sites if the scenario has no prices.
        point : int, optional
            Choose this point of the whole line's front, counting from 1.
        section_points : sequence of int, optional
            Choose one point from the front of each section that has a plan, counting from 1. It cannot be
            combined with any other argument.

        Returns
        -------
        Plan
            The plan. Its `choice` says why it was chosen, and whether it is proven to be the best.

        Raises
        ------
        NoFeasiblePlan
            If no section has a plan, or if no plan meets the bounds.

        Examples
        --------
        >>> import apdeploy
        >>> front = apdeploy.solve("hefei/JXA-HYA")
        >>> front.choose("lowest-mean", budget=8).count <= 8
        True
        """
        if section_points is not None:
            if any(each is not None for each in (rule, weights, aspiration, bounds, budget, point)):
                raise InputError(
                    "section points: name the whole plan, so nothing else is left to choose. Give no rule, "
                    "bound or point with them."
                )
            return self._picked(section_points)
        preference = make_preference(self.alternatives, rule, weights, aspiration, bounds, budget, point)
        alternatives = candidates(self.alternatives, preference)
        try:
            row, reason = pick(alternatives, preference)
        except NoFeasiblePlan as error:
            raise NoFeasiblePlan("\n".join([str(error), *caveats(self, preference, is_met=False)])) from None
        points = {
            each.name: int(taken) + 1 for each, taken in zip(self.solved, alternatives.rows[row], strict=True)
        }
        plan = self._plan_at(points)
        all_caveats = caveats(self, preference) + missed_between_samples(plan, preference.bounds)
        is_proven = self.proven and not all_caveats
        choice = Choice(
            asdict(preference),
            row + 1 if row < alternatives.numbered else None,
            points,
            reason,
            one_more_site(alternatives, row, self.is_cut),
            is_proven,
            claim(self, preference) if is_proven else "",
            all_caveats,
        )
        return replace(plan, choice=choice)

    def _picked(self, section_points: Sequence[int]) -> Plan:
        if len(section_points) != len(self.solved):
            raise InputError(
                f"section points: there are {len(section_points)}. Give one for each section that has a "
                f"plan, which is {len(self.solved)} in all."
            )
        points = {}
        for section, point in zip(self.solved, section_points, strict=True):
            points[section.name] = whole_number("section points", point, 1)
            if point > len(section):
                raise InputError(
                    f"section points: {point} is given for {section.name!r}, which has "
                    f"{counted(len(section), 'point')}. Give a number from 1 to {len(section)}."
                )
        if (rows := [each - 1 for each in points.values()]) in (numbered := self.alternatives.rows.tolist()):
            return self.choose(point=numbered.index(rows) + 1)
        preference, reason = Preference("point"), "This plan was picked section by section."
        all_caveats = caveats(self, preference) or ["It is not one of the points of the whole line's front."]
        return self.plan_of(Choice(asdict(preference), None, points, reason, "", caveats=all_caveats))

    def _plan_at(self, points: Mapping[str, int]) -> Plan:
        return self.kind.plan({each.name: each.layouts[points[each.name] - 1] for each in self.solved})

    def plan_of(self, choice: Choice) -> Plan:
        """Rebuild the plan that an earlier choice selected.

        Parameters
        ----------
        choice : Choice
            The `choice` of a plan that was chosen from this front.

        Returns
        -------
        Plan
            The same plan, checked again.
        """
        return replace(self._plan_at(choice.section_points), choice=choice)

    menu = alias_of("alternatives")
    shortfalls = alias_of("infeasibility_messages")
