"""Sentences that say what is proven about a front and about a plan chosen from it."""

import json
import shlex
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from apdeploy.pareto.alternatives import RANKINGS
from apdeploy.pareto.rules import Preference, deciding_names
from apdeploy.plans.plan import Plan
from apdeploy.support.quantities import QUANTITIES
from apdeploy.support.wording import listed, money

if TYPE_CHECKING:
    from apdeploy.pareto.front import Front


def _words(names: Iterable[str]) -> str:
    return listed([QUANTITIES[name].words for name in names])


def _price_name(front: "Front") -> str:
    return "cost" if "cost" in front.objectives else "count"


def _cut_at(front: "Front") -> float | None:
    return next((each.cut_at for each in front.solved if each.cut_at is not None), None)


def _price(front: "Front", value: float) -> str:
    return (
        f"a cost of {money(round(value, 2) if value < 1e4 else round(value))}"
        if "cost" in front.objectives
        else f"{int(value)} sites"
    )


def what_is_searched(front: "Front") -> str:
    if len(front.objectives) == 1:
        return f"the {QUANTITIES[front.objectives[0]].best}"
    cut_at = _cut_at(front)
    where = " at the samples" * any(name.endswith(("margin_db", "uncovered_km")) for name in front.objectives)
    return f"the front of {_words(front.objectives)}{where}" + (
        "" if cut_at is None else f", up to {_price(front, cut_at)}"
    )


def _as_toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return (
            "{"
            + ", ".join(
                f"{json.dumps(key)} = {_as_toml(each)}" for key, each in value.items() if each is not None
            )
            + "}"
        )
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_toml, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str)


def solve_command(front: "Front", objectives: Iterable[str], changes: Mapping[str, Any] | None = None) -> str:
    """Return the command line that solves the same scenario with these objectives and further overrides."""
    scenario = front.scenario
    changes = {key: value for key, value in scenario.overrides.items() if key != "objectives"} | dict(
        changes or {}
    )
    words = [scenario.origin]
    if None in changes.values():  # --set cannot remove a key, so start from the saved scenario
        words, changes = (
            ["RUN_DIR/run.json"],
            {key: changes[key] for key in changes if key not in scenario.overrides},
        )
    if len(front.sections) < len(scenario.section_names):
        words += [word for each in front.sections for word in ("--section", each.name)]
    words += [word for key, value in changes.items() for word in ("--set", f"{key}={_as_toml(value)}")]
    return shlex.join(["apdeploy", "solve", *words, "--objectives", ",".join(objectives)])


def earlier_model_note(front: "Front") -> str:
    return (
        f"This front's values come from an earlier model, which {front.kind.earlier_model}. Nothing is "
        "proven under today's model, by which the chosen plan is checked. To solve it again, run: "
        f"{solve_command(front, front.objectives)}"
    )


def front_proof(front: "Front", choice_is_proven: bool = True) -> list[str]:
    if front.is_of_an_earlier_model:
        return [earlier_model_note(front)]
    took, lines = f"{front.algorithm}, {front.seconds:.2f} s", []
    if front.proven:
        everywhere = " in every section" * (len(front.sections) > 1)
        opening = f"Proven{everywhere} ({took}):" if choice_is_proven else f"The search ({took}) proved only"
        lines.append(f"{opening} {what_is_searched(front)}.")
    for reason in dict.fromkeys(section.why_unproven for section in front.sections if not section.proven):
        names = [
            section.name
            for section in front.sections
            if section.why_unproven == reason and not section.proven
        ]
        where = "" if len(names) == len(front.sections) else f" in {', '.join(names)}"
        lines.append(f"Not proven{where} ({took}): {reason}.")
    price = _price_name(front)
    return lines + [
        f"The least {price} found is {each.figures[price].min():,.10g}, "
        f"and none can be below {each.lower_bound:,.10g}."
        for each in front.solved
        if each.lower_bound is not None and not each.proven
    ]


def unsearched_caveat(front: "Front", names: Iterable[str]) -> str:
    """Warn about a rule or bound on metrics that the search did not optimise. Return "" if there are none."""
    others = [name for name in dict.fromkeys(names) if not front.kind.is_searched(name)]
    if not others:
        return ""
    objectives = front.kind.objectives_for(list(dict.fromkeys(names)))
    advice = (
        f"To prove it, run this and choose again: {solve_command(front, objectives)}"
        if objectives
        else "No single search can optimise all of these metrics."
    )
    return (
        f"This answer is not proven. The search did not optimise {listed(others)}, so only its saved front "
        f"could be searched, and another plan may do better. {advice}"
    )


def cut_caveat(front: "Front", budget: float | None) -> str:
    """Warn that a plan beyond the end of a truncated front may be better. Return "" if that cannot be so."""
    cut_at, price = _cut_at(front), _price_name(front)
    if cut_at is None or (budget is not None and budget <= cut_at):
        return ""
    longer = front.kind.keys_for_a_longer_front(
        float(front.alternatives.figures[price].min()), budget or 2 * cut_at
    )
    return (
        f"The front was cut at {_price(front, cut_at)} by front.extra_sites, so a larger plan may do better. "
        f"To search further, run: {solve_command(front, front.objectives, longer)}"
    )


def caveats(front: "Front", preference: Preference, is_met: bool = True) -> list[str]:
    """List the reasons why a better plan than the chosen one may exist, even if the front is proven."""
    if front.is_of_an_earlier_model:
        return [earlier_model_note(front)]
    if preference.rule == "point":
        return []
    names = [*(deciding_names(front.alternatives, preference) if is_met else []), *preference.bounds]
    wants_more = (
        preference.rule not in ("fewest", "cheapest")
        if is_met
        else bool(preference.bounds.keys() - {"count", "cost"})
    )
    found = [
        unsearched_caveat(front, names) if front.kind.has_proofs else "",
        cut_caveat(front, preference.bounds.get(_price_name(front))) if wants_more else "",
    ]
    return [each for each in found if each]


def missed_between_samples(plan: Plan, bounds: Mapping[str, float]) -> list[str]:
    return [
        f"This plan meets the bound on {name} at the samples only: between them it comes to "
        f"{QUANTITIES[name].shown(value)}. Solve again with a smaller grid.sample_spacing_m."
        for name, value in (plan.between_samples() if bounds else {}).items()
        if name in bounds and QUANTITIES[name].sign * (value - bounds[name]) > 0
    ]


def claim(front: "Front", preference: Preference) -> str:
    """State what the front's proof guarantees for a choice that has no caveats."""
    if preference.rule not in RANKINGS or len(front.objectives) == 1:
        return ""
    better = QUANTITIES[deciding_names(front.alternatives, preference)[0]].better
    where = " at the samples" * ("margin" in better or "uncovered" in better)
    return f"No plan {'within these bounds ' * bool(preference.bounds)}has {better}{where}."
