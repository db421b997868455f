"""Reading a user's plan: a table of sites, a reference plan's name, or positions."""

import warnings
from collections.abc import Iterable, Mapping
from itertools import product
from pathlib import Path

from apdeploy.scenario.fields import Chainage, Name, Table
from apdeploy.scenario.messages import Source, validate
from apdeploy.scenario.tunnel.channels import site_marks
from apdeploy.scenario.tunnel.line import Positions, TunnelScenario
from apdeploy.scenario.tunnel.sites import checked_positions
from apdeploy.scenario.tunnel.zones import past_the_end
from apdeploy.support.errors import InputError, InputWarning, suggest, warn
from apdeploy.support.wording import counted, listed
from apdeploy.tables.rows import read_rows
from apdeploy.track.section import SAME_SITE_M, Section

PlanLike = str | Path | Mapping[str, Iterable[float]] | Iterable[float]


class PlanRow(Table):
    site: str | None = None
    section: Name | None = None
    position_m: float | None = None
    chainage_m: Chainage | None = None
    written_as: Name | None = None
    track: Name | None = None
    network: Name | None = None
    channel: Name | None = None


def load_plan(scenario: TunnelScenario, plan: PlanLike, sections: tuple[Section, ...]) -> Positions:
    """Return the plan's sites in `sections`.

    A reference plan or a mapping may omit sections, but not a file.
    """
    given: Mapping[str, Iterable[float]]
    place = "the plan"
    if isinstance(plan, str) and plan in scenario.references:
        given = scenario.references[plan]
    elif isinstance(plan, str | Path):
        place = str(plan)
        given = _read_plan(scenario, scenario.plan_file(plan), sections)
    elif isinstance(plan, Mapping):
        given = {scenario.section(name).name: positions_m for name, positions_m in plan.items()}
    elif len(sections) == 1:
        given = {sections[0].name: plan}
    else:
        raise InputError(
            f"{scenario.origin}: has several sections, and positions count from the start of one. "
            f"Name it, as in --section {sections[0].name}."
        )
    positions = {
        section.name: checked_positions(given[section.name], section.name, section.length_m, place)
        for section in sections
        if section.name in given
    }
    if not positions:
        raise InputError(
            f"{place}: covers none of the sections asked for. It covers: {', '.join(given)}. Select one of "
            "those."
        )
    return positions


def _read_plan(scenario: TunnelScenario, path: Path, sections: tuple[Section, ...]) -> dict[str, list[float]]:
    sites: dict[str, list[tuple[float, PlanRow, Source]]] = {
        section.name: [] for section in scenario.sections
    }
    for row in read_rows(path, PlanRow, scenario.settings.tables, purpose="plan"):
        source = Source.at(row.place)
        site = validate(PlanRow, row.values, source)
        is_of_a_part = site.section not in (None, *scenario.section_names) and site.chainage_m is not None
        # The plan comes from a run that had separate sections.
        if is_of_a_part and scenario.settings.tunnel.through_stations:
            site = site.model_copy(update={"section": None, "position_m": None})
        section = _section_of(site, scenario, sections, source)
        sites[section.name].append((_position_m(site, section, source), site, source))
    renamed = set()
    for found in sites.values():
        in_order = [each[1:] for each in sorted(found, key=lambda each: each[0])]
        _check_turns(scenario, in_order)
        for (rank, (site, _)), column in product(enumerate(in_order), ("network", "channel")):
            ours = str(site_marks(scenario.settings, rank).get(column))
            renamed |= {column} if (getattr(site, column) or "").casefold() not in ("", ours) else set()
    if renamed:
        warnings.warn(
            f"{path}: the output does not keep the names in its {listed(sorted(renamed))} column. There each "
            "section starts with channel 1, and with the red network where there are two.",
            InputWarning,
            stacklevel=2,
        )
    return {name: [each[0] for each in found] for name, found in sites.items()}


def _check_turns(scenario: TunnelScenario, sites: list[tuple[PlanRow, Source]]) -> None:
    """Check that the sites take their channels and networks in rotation, whatever their names are."""
    settings = scenario.settings
    keys = {"network": "requirements.redundancy", "channel": "radio.channels"}
    counts = {"network": settings.requirements.networks, "channel": settings.radio.channels}
    for column in ("network", "channel")[: 1 + (settings.radio.interferers != "none")]:
        turn_of: dict[str, int] = {}
        name_of: dict[int, str] = {}
        for rank, (site, source) in enumerate(sites):
            name, turn = (
                getattr(site, column),
                rank % (counts["network"] * counts[column] ** (column == "channel")),
            )
            if name and (turn_of.setdefault(name, turn), name_of.setdefault(turn, name)) != (turn, name):
                raise source.error(
                    (column,),
                    f"{name!r} is out of turn. By {keys[column]}, the sites of a section take "
                    f"{counted(counts[column], column)} in turn, and no other order can be evaluated. "
                    "Correct that key or this column, or remove the column.",
                )


def _section_of(
    site: PlanRow, scenario: TunnelScenario, asked: tuple[Section, ...], source: Source
) -> Section:
    tracks = [each.track for each in scenario.sections if each.track]
    if site.track is not None and site.track not in tracks:
        advice = suggest(site.track, dict.fromkeys(tracks)) if tracks else "Remove the column."
        raise source.error(("track",), f"{scenario.origin} has no track {site.track!r}. {advice}")
    by_name = {each.name: each for each in scenario.sections if site.track in (None, each.track)}
    if (on_its_track := f"{site.section} ({site.track})") in by_name:
        return by_name[on_its_track]
    if site.section is not None:
        if site.section not in by_name:
            problem = f"{scenario.origin} has no section {site.section!r}. {suggest(site.section, by_name)}"
            raise source.error(("section",), problem)
        return by_name[site.section]
    found = [each for each in asked if each.name in by_name] or list(by_name.values())
    if site.chainage_m is not None:
        found = [each for each in by_name.values() if each.contains(each.position_m(site.chainage_m))]
        if not found:
            raise source.error(("chainage_m",), f"{site.chainage_m:.10g} m is in no section. Check it.")
    if len(found) > 1:
        raise source.error(
            ("section",), "is missing, and the site could be in several. Give the name of its section."
        )
    return found[0]


def _position_m(site: PlanRow, section: Section, source: Source) -> float:
    by_chainage_m = None if site.chainage_m is None else section.position_m(site.chainage_m)
    position_m = by_chainage_m if site.position_m is None else site.position_m
    if position_m is None:
        raise source.error((), "has neither position_m nor chainage_m. Give one.")
    if by_chainage_m is not None and abs(by_chainage_m - position_m) > SAME_SITE_M:
        raise source.error(
            (),
            f"position_m is {position_m:.10g}, but chainage_m is {by_chainage_m:.10g} m into "
            f"{section.name!r}. Correct one, or empty it.",
        )
    if not section.contains(position_m):
        raise source.error((), past_the_end(position_m, section.name, section.length_m))
    if site.written_as not in (None, section.written(position_m)):
        warn(
            f"{source.place()}: the site is at {section.written(position_m)} by its position or chainage, so "
            f"its written_as, {site.written_as!r}, is passed over."
        )
    return position_m
