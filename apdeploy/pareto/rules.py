"""The rules for choosing one plan from the alternatives, and the reasons given for a choice."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real

import numpy as np

from apdeploy.pareto.alternatives import RANKINGS, Alternatives, is_within, losses, ranking
from apdeploy.plans.kind import Kind
from apdeploy.problems.base import Figures
from apdeploy.support.arrays import Bools, Ints
from apdeploy.support.errors import InputError, NoFeasiblePlan, suggest
from apdeploy.support.parameters import whole_number
from apdeploy.support.quantities import QUANTITIES
from apdeploy.support.wording import counted

RULES = (*RANKINGS, "knee", "weights", "aspiration", "point")
# Aliases for main lines, whose metrics are levels, for which higher is better.
_OTHER_NAMES = {"highest-mean": "lowest-mean", "highest-margin": "lowest-max"}


@dataclass(frozen=True)
class Preference:
    """How to choose a plan: a rule, its arguments, and the bounds that the plan must meet."""

    rule: str = "fewest"
    weights: dict[str, float] = field(default_factory=dict)
    aspiration: dict[str, float] = field(default_factory=dict)
    bounds: dict[str, float] = field(default_factory=dict)
    point: int | None = None


def check_rule(rule: str) -> str:
    if _OTHER_NAMES.get(rule, rule) not in RULES:
        raise InputError(
            f"{rule!r} is not a rule for choosing a plan. {suggest(rule, [*RULES, *_OTHER_NAMES])}"
        )
    return _OTHER_NAMES.get(rule, rule)


def _check_applies(rule: str, kind: Kind) -> None:
    figures: Figures = {name: np.empty(0) for name in kind.metric_names}
    rules = [each for each in RANKINGS if ranking(kind, each, figures | kind.derived_metrics(figures))]
    if rule in RANKINGS and rule not in rules:
        raise InputError(
            f"the rule {rule!r} is not for a {kind.scenario.kind} scenario. {suggest('', rules)}"
        )


def check_plain_rule(rule: str, kind: Kind) -> None:
    """Check the rule of `solve --choose` before the search, so that a mistake wastes no time."""
    _check_applies(check_rule(rule), kind)
    if check_rule(rule) not in (*RANKINGS, "knee"):
        raise InputError(
            f"the rule {rule!r} needs values. Solve first, and then use `apdeploy choose --{rule}`."
        )


def _checked(alternatives: Alternatives, what: str, values: Mapping[str, float] | None) -> dict[str, float]:
    for name, value in (values or {}).items():
        if name not in alternatives.figures:
            raise InputError(
                f"{what}: {name!r} is not a metric of this front. {suggest(name, alternatives.figures)}"
            )
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"{what}: {name} is {value!r}. Make it a number.")
        if what != "weights" and QUANTITIES[name].unit == "%" and not 0 <= float(value) <= 1:
            raise InputError(
                f"{what}: {name} is a probability. For {value:g} %, write {abs(float(value)) / 100:g}."
            )
    return {name: float(value) for name, value in (values or {}).items()}


def make_preference(
    alternatives: Alternatives,
    rule: str | None,
    weights: Mapping[str, float] | None,
    aspiration: Mapping[str, float] | None,
    bounds: Mapping[str, float] | None,
    budget: float | None,
    point: int | None,
) -> Preference:
    """Check the arguments of `Front.choose`, and combine them. If no rule is given, the others imply one."""
    implied = [
        name
        for name, given in (("weights", weights), ("aspiration", aspiration), ("point", point))
        if given is not None
    ]
    rule = check_rule(
        rule
        or (
            implied[0]
            if implied
            else alternatives.kind.default_rule
            if budget is None
            else alternatives.kind.rule_for_a_budget
        )
    )
    if implied != [rule] * (rule in ("weights", "aspiration", "point")):
        raise InputError(
            f"the rule {rule!r} was given with {' and '.join(implied) or 'no values'}. Give one rule, "
            "and only what it needs."
        )
    _check_applies(rule, alternatives.kind)
    limits = _checked(alternatives, "bounds", bounds)
    if budget is not None:
        ((price, most),) = _checked(
            alternatives, "budget", {"cost" if "cost" in alternatives.figures else "count": budget}
        ).items()
        limits[price] = min(most, limits.get(price, most))
    preference = Preference(
        rule,
        _checked(alternatives, "weights", weights),
        _checked(alternatives, "aspiration", aspiration),
        limits,
        point,
    )
    if rule == "weights" and (
        min(preference.weights.values(), default=0) < 0 or not any(preference.weights.values())
    ):
        raise InputError("weights: must be 0 or more, and not all 0, as in count=1,mean_outage=2.")
    if rule == "aspiration" and not preference.aspiration:
        raise InputError("aspiration: is empty. Give a value for at least one metric.")
    if point is not None and whole_number("point", point, 1) > len(alternatives):
        raise InputError(
            f"point: is {point}, but there are {len(alternatives)} to choose from. Give a number from 1 to "
            f"{len(alternatives)}."
        )
    return preference


def _listed(values: Mapping[str, float], verb: str = "") -> str:
    def bound(name: str) -> str:
        return verb and ("at least " if QUANTITIES[name].sign < 0 else "at most ")

    return " and ".join(
        f"{bound(name)}{QUANTITIES[name].shown(value)} sites"
        if name == "count"
        else f"{QUANTITIES[name].words} {bound(name)}{QUANTITIES[name].shown(value)}"
        for name, value in values.items()
    )


def _within_bounds(alternatives: Alternatives, bounds: dict[str, float]) -> Bools:
    allowed, excess = is_within(alternatives.figures, bounds), np.zeros(len(alternatives))
    for name, bound in bounds.items():
        excess += np.maximum(alternatives.scaled(name) - alternatives.scaled(name, np.array([bound])), 0.0)
    if not allowed.any():
        row = next(each for each in alternatives.order_by(excess) if each < alternatives.numbered)
        closest = {name: float(alternatives.figures[name][row]) for name in dict.fromkeys(["count", *bounds])}
        raise NoFeasiblePlan(
            f"No plan on the front has {_listed(bounds, 'bound')}. The closest is point {row + 1}, "
            f"with {_listed(closest)}."
        )
    return allowed


def ranked(alternatives: Alternatives, preference: Preference) -> tuple[Ints, str]:
    """Return the alternatives' indices, best first, and a phrase that says why the first is best."""
    if preference.rule in RANKINGS:
        varying_first = sorted(
            alternatives.rules[preference.rule],
            key=lambda name: bool(np.ptp(alternatives.figures[name]) == 0),
        )
        first, second, *_ = (QUANTITIES[name] for name in varying_first)
        return alternatives.order(
            preference.rule
        ), f"has the {first.best}, with ties going to the {second.best}"
    if preference.point is not None:
        return alternatives.order_by(
            1.0 * (np.arange(len(alternatives)) != preference.point - 1)
        ), f"is point {preference.point}"
    if preference.rule == "aspiration":
        gaps = [
            alternatives.scaled(name) - alternatives.scaled(name, np.array([value]))
            for name, value in preference.aspiration.items()
        ]
        return alternatives.order_by(
            np.linalg.norm(gaps, axis=0)
        ), f"is the nearest to {_listed(preference.aspiration)}"
    weights = preference.weights or dict.fromkeys(alternatives.kind.scenario.objectives, 1.0)
    order = alternatives.order_by(
        sum(weight * alternatives.scaled(name) for name, weight in weights.items())
        / np.array(sum(weights.values()))
    )
    if preference.rule == "knee":
        return order, "is the knee: on average, its objectives are closest to their best values"
    return (
        order,
        "has the best score under the weights "
        f"{', '.join(f'{QUANTITIES[name].words} {weight:g}' for name, weight in weights.items())}",
    )


def deciding_names(alternatives: Alternatives, preference: Preference) -> list[str]:
    """Return the metrics that decide a choice, leaving out those that only break ties."""
    if preference.rule in RANKINGS:
        return alternatives.rules[preference.rule][:1]
    weighed = [name for name, weight in preference.weights.items() if weight]
    return weighed or list(preference.aspiration or alternatives.kind.scenario.objectives)


def candidates(alternatives: Alternatives, preference: Preference) -> Alternatives:
    is_ranking = preference.rule in RANKINGS
    names = alternatives.rules[preference.rule] if is_ranking else deciding_names(alternatives, preference)
    return (
        alternatives
        if preference.point is not None
        else alternatives.widened(preference.bounds, names, is_ranking)
    )


def pick(alternatives: Alternatives, preference: Preference) -> tuple[int, str]:
    """Return the index of the best plan within the bounds, and a sentence that says why it is best."""
    allowed = _within_bounds(alternatives, preference.bounds)
    order, why = ranked(alternatives, preference)
    if preference.point is not None and not allowed[preference.point - 1]:
        raise NoFeasiblePlan(f"Point {preference.point} does not have {_listed(preference.bounds, 'bound')}.")
    among = counted(int(allowed.sum()), "plan") + f" with {_listed(preference.bounds, 'bound')}" * bool(
        preference.bounds
    )
    reason = f"Of {among}, this {why}." if allowed.sum() > 1 else f"There is only {among} to choose from."
    return int(order[allowed[order]][0]), reason


def one_more_site(alternatives: Alternatives, row: int, is_cut: bool = False) -> str:
    """Describe how far each metric could improve with the next larger number of sites."""
    counts = alternatives.figures["count"]
    if counts[row] == counts.max():
        return f"No plan with more sites is on this front{', which front.extra_sites cuts here' * is_cut}."
    more = int(counts[counts > counts[row]].min() - counts[row])
    rivals = np.flatnonzero(counts == counts[row] + more)
    gains = []
    for name in dict.fromkeys([*alternatives.kind.scenario.objectives, *alternatives.kind.roles.values()]):
        best, quantity = rivals[losses(alternatives.figures, name)[rivals].argmin()], QUANTITIES[name]
        now, then = (quantity.shown(alternatives.figures[name][each]) for each in (row, best))
        if losses(alternatives.figures, name)[best] < losses(alternatives.figures, name)[row] and now != then:
            gains.append(f"{quantity.words} from {now} to {then}")
    sites = "One more site" if more == 1 else f"No plan has just one more site. {more} more"
    return (
        f"{sites} could take {', or '.join(gains)}."
        if gains
        else f"{sites} would bring almost no improvement."
    )
