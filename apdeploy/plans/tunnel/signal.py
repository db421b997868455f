"""The received level along a section, and its link budget."""

import numpy as np
from scipy.special import ndtri

from apdeploy.plans.link_budget import BudgetLine, LinkBudget, Signal, if_any, shadowing_margin
from apdeploy.plans.tunnel.networks import networks_m
from apdeploy.problems.tunnel.link import Link
from apdeploy.problems.tunnel.table_link import link_of
from apdeploy.propagation.free_space import loss_at_1_m_db
from apdeploy.scenario.tunnel.schema import TunnelFile
from apdeploy.support.arrays import Floats
from apdeploy.track.section import SAME_PLACE_M, Section

_LEVELS_PER_BATCH = 500_000


def _deviations(settings: TunnelFile) -> float:
    """Return how many standard deviations of shadowing the mean level needs above the threshold."""
    return float(-ndtri(settings.requirements.outage_limit()))


def signal_of(link: Link, settings: TunnelFile, sites_m: Floats, places_m: Floats) -> Signal:
    """Predict the signal from the strongest of these sites at each place."""
    best_dbm, second_dbm, shadowing_db = np.full((3, len(places_m)), np.nan)
    server = np.zeros(len(places_m), int)
    most = _LEVELS_PER_BATCH // max(1, len(sites_m))
    for batch in (slice(first, first + most) for first in range(0, len(places_m), most)):
        levels_dbm, shadowing_db[batch] = link.levels_along(places_m[batch], sites_m)
        ranked_dbm = np.sort(levels_dbm, axis=1)
        if len(sites_m):
            server[batch], best_dbm[batch] = levels_dbm.argmax(axis=1), ranked_dbm[:, -1]
        if len(sites_m) > 1:
            second_dbm[batch] = ranked_dbm[:, -2]
    threshold_dbm = np.full(len(places_m), link.radio.sensitivity_dbm)
    required_dbm = threshold_dbm + _deviations(settings) * shadowing_db
    return Signal(best_dbm, threshold_dbm, required_dbm, server, second_dbm)


def weakest_signal(link: Link, settings: TunnelFile, sites_m: Floats, places_m: Floats) -> Signal:
    """Predict the signal in the worst case.

    On a zone boundary, the worse side is taken. With two networks, the weaker one serves and the stronger one
    is the standby.
    """
    networks = networks_m(settings, sites_m)
    ways = (-1, 1) if len(link.boundaries_m) else (0,)
    found = [
        signal_of(link, settings, each, places_m + way * SAME_PLACE_M) for way in ways for each in networks
    ]
    level_dbm, threshold_dbm, required_dbm, server, standby_dbm = (
        np.array(each) for each in zip(*(vars(each).values() for each in found), strict=True)
    )
    case, every = (
        np.nan_to_num(level_dbm - required_dbm, nan=-np.inf).argmin(axis=0),
        np.arange(len(places_m)),
    )
    return Signal(
        level_dbm[case, every],
        threshold_dbm[0],
        required_dbm[case, every],
        server[case, every] * len(networks) + case % len(networks) * (len(sites_m) > 1),
        level_dbm[case ^ 1, every] if len(networks) > 1 else standby_dbm[case, every],
    )


def _received(
    section: Section, settings: TunnelFile, link: Link, site_m: float, place_m: float
) -> list[BudgetLine]:
    radio, distance_m = settings.radio, abs(place_m - site_m)
    level_dbm = float(link.levels_along(np.array([place_m]), np.array([site_m]))[0][0, 0])
    cables = BudgetLine("Cables and connectors", -radio.system_loss_db)
    if section.levels is not None:
        return [BudgetLine("Level in the table of levels", level_dbm + radio.system_loss_db, "dBm"), cables]
    here = section.zones[int(np.searchsorted(link.boundaries_m, place_m))].environment
    low_m, high_m = sorted((site_m, place_m))
    edges_m = np.clip([0.0, *(each.end_m for each in section.zones)], low_m, high_m)
    attenuation_db = float(
        np.diff(edges_m) @ [each.environment.attenuation_db_per_100m / 100 for each in section.zones]
    )
    terms = [BudgetLine("Transmit power", radio.tx_power_dbm, "dBm")]
    if here.coupling_loss_db is not None:
        terms += [
            cables,
            BudgetLine(f"Loss along {distance_m:,.0f} m of leaky feeder", -attenuation_db),
            BudgetLine("Coupling loss", -here.coupling_loss_db),
        ]
        return terms + if_any("Excess loss of the zone", level_dbm - sum(each.value for each in terms))
    free_space_db = loss_at_1_m_db(radio.frequency_mhz) + 20 * np.log10(max(distance_m, 1.0))
    terms += [
        BudgetLine("Gain of the site's antenna", radio.tx_gain_dbi, "dBi"),
        BudgetLine("Gain of the train's antenna", radio.rx_gain_dbi, "dBi"),
        cables,
        BudgetLine(f"Free-space loss over {distance_m:,.0f} m", -free_space_db),
        *if_any("Attenuation along the tunnel", -attenuation_db),
        *if_any("Excess loss of the zone", -here.excess_loss_db),
    ]
    rest_db = level_dbm - sum(each.value for each in terms)
    words = "Further loss in curves and other zones" if rest_db < 0 else "Gain over free space in these zones"
    return terms + if_any(words, rest_db)


def link_budgets_of(
    section: Section, settings: TunnelFile, positions_m: tuple[float, ...]
) -> list[LinkBudget]:
    """Return the budget at the lowest margin, and also with a site down if the scenario requires it."""
    link, sites_m, asked = link_of(section, settings), np.array(positions_m), settings.requirements
    titles = ["Each network alone" if asked.networks > 1 else "All sites working"]
    titles += ["With one site down"] * asked.tries_failures
    turns_m = [link.handover_places_m(each) for each in (sites_m, sites_m[::2], sites_m[1::2])]
    edges_m = [link.boundaries_m + way * SAME_PLACE_M for way in (-1, 1)]
    places_m = np.unique(np.concatenate([link.samples_m, *turns_m, *edges_m]))
    signals = [(each, signal_of(link, settings, each, places_m)) for each in networks_m(settings, sites_m)]
    budgets = []
    for is_down, title in enumerate(titles):
        margins_db = np.array(
            [(each.standby_dbm if is_down else each.level_dbm) - each.required_dbm for _, each in signals]
        )
        if np.isnan(margins_db).any():
            budgets.append(LinkBudget(title, f"No site is left to serve {section.name}."))
            continue
        network, at = np.unravel_index(margins_db.argmin(), margins_db.shape)
        own_m, place_m = signals[network][0], float(places_m[at])
        levels_dbm, shadowing_db = link.levels_along(places_m[[at]], own_m)
        ranked_m = own_m[np.argsort(-levels_dbm[0], kind="stable")].tolist()
        budget = LinkBudget(
            title,
            f"At {section.written(place_m)} in {section.name}, from the site at "
            f"{section.written(ranked_m[is_down])}"
            + f", with the site at {section.written(ranked_m[0])} down" * is_down
            + ".",
        )
        budget.receive(_received(section, settings, link, ranked_m[is_down], place_m))
        threshold = (
            BudgetLine("Receiver sensitivity", settings.radio.sensitivity_dbm, "dBm")
            if asked.design_level_dbm is None
            else BudgetLine("Design level", asked.design_level_dbm, "dBm")
        )
        shadowing = shadowing_margin(1 - asked.outage_limit(), _deviations(settings), shadowing_db[0])
        blocking = if_any("Allowance for a train in the way", asked.train_blocking_db)
        budget.require([threshold, *blocking, shadowing], asked.spare_db)
        budgets.append(budget)
    return budgets
