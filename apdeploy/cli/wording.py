"""Plans and their faults, in words and tables."""

from collections.abc import Mapping, Sequence

from apdeploy.cli.terminal import print_table
from apdeploy.pareto.front import SectionFront
from apdeploy.pareto.plan import Plan
from apdeploy.problems.tunnel.assessment import Assessment, Peak
from apdeploy.track.chainage import format_chainage
from apdeploy.track.section import Section

_MOST_POSITIONS_SHOWN = 10


def percent(probability: float) -> str:
    value = 100 * probability
    if 0 < value < 0.001:
        return f"{value:.0e} %" if value > 1e-9 else "<1e-9 %"
    return f"{value:.3f} %"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def metres(position_m: float) -> str:
    return f"{position_m:.1f}".removesuffix(".0")


def positions(positions_m: Sequence[float]) -> str:
    shown = " ".join(map(metres, positions_m[:_MOST_POSITIONS_SHOWN]))
    return shown + (" ..." if len(positions_m) > _MOST_POSITIONS_SHOWN else "")


def place(section: Section, position_m: float) -> str:
    return f"{metres(position_m)} m ({format_chainage(section.chainage_m(position_m))})"


def peak_in(section: Section, peak: Peak) -> str:
    down = (
        "" if peak.failed_site_m is None else f", with the site at {place(section, peak.failed_site_m)} down"
    )
    return f"{percent(peak.outage)} at {place(section, peak.position_m)}{down}"


def print_plan(plan: Plan, extra_heading: str, extra: Mapping[str, str]) -> None:
    """A row per section and one for their total, with one more column from the caller."""
    priced = plan.scenario.settings.priced

    def figures(part: Plan) -> list[str]:
        cost = ["unknown" if part.cost is None else f"{part.cost:,.10g}"] if priced else []
        return [
            str(part.count),
            *cost,
            *map(percent, (part.max_outage, part.mean_outage, part.failure_outage)),
        ]

    rows = [
        [
            each.section.name,
            extra[each.section.name],
            *figures(Plan(plan.scenario, (each,))),
            positions(each.positions_m),
        ]
        for each in plan.sections
    ]
    if len(rows) > 1:
        rows.append(["total", "", *figures(plan), ""])
    headings = [
        "section",
        extra_heading,
        "sites",
        *["cost"] * priced,
        "max",
        "mean",
        "one down",
        "positions, m",
    ]
    print_table(headings, rows, "<" + ">" * (len(headings) - 2) + "<")


def strict_check(plan: Plan) -> list[str]:
    def describe(found: Assessment) -> str:
        return f"{found.section.name}: {peak_in(found.section, found.strict_worst)}"

    check = "the strict check (exact integral, all interferers)"
    if plan.passes_strict_check:
        worst = max(each.strict_worst.outage for each in plan.sections)
        return [f"Passes {check}: {percent(worst)} at worst."]
    failing = [f"  {describe(each)}" for each in plan.sections if not each.passes_strict_check]
    return [f"WARNING: the plan fails {check} in {counted(len(failing), 'section')}:", *failing]


def no_plan(front: SectionFront, section: Section, limit: float) -> str:
    verdict = "no plan is feasible" if front.proven else "no feasible plan was found"
    shortfall = front.shortfall
    if shortfall is None or shortfall.peak is None:
        return f"{front.name}: {verdict}: {shortfall.reason if shortfall else front.doubt}."
    sites = f" (sites at {positions(shortfall.positions_m)} m)" if shortfall.positions_m else ""
    return (
        f"{front.name}: {verdict} within the limit of {percent(limit)}. "
        f"{shortfall.reason.capitalize()}{sites} leaves an outage of {peak_in(section, shortfall.peak)}."
    )
