"""The received level at any places on a network, and the link budget where it is worst."""

from dataclasses import replace

import numpy as np

from apdeploy.plans.link_budget import BudgetLine, LinkBudget, Signal, if_any, shadowing_margin
from apdeploy.plans.mainline.assessment import Assessment, WorstMargin, service
from apdeploy.problems.mainline.levels import level_dbm, uplink_deficit_db
from apdeploy.propagation.free_space import loss_at_1_m_db
from apdeploy.scenario.levels import NO_SIGNAL_DBM
from apdeploy.scenario.mainline.conditions import Places
from apdeploy.scenario.mainline.masts import Masts
from apdeploy.scenario.mainline.railway import Railway

_ONLY = np.zeros(1, int)


def signal_of(railway: Railway, masts: Masts, places: Places) -> Signal:
    """Predict the downlink signal. Where the uplink is weaker, its deficit is added to the threshold."""
    best_dbm, second_dbm, server = service(railway, masts, places)
    deficit_db = np.maximum(uplink_deficit_db(railway, masts, server, places, np.arange(len(server))), 0.0)
    best_dbm, second_dbm = (
        np.where(places.is_open & (each > NO_SIGNAL_DBM), each + deficit_db, np.nan)
        for each in (best_dbm, second_dbm)
    )
    threshold_dbm, required_dbm = (
        np.where(places.is_open, each + deficit_db, np.nan)
        for each in (places.threshold_dbm, places.required_dbm)
    )
    return Signal(best_dbm, threshold_dbm, required_dbm, server, second_dbm)


def _gains_and_losses(railway: Railway, mast: Masts, place: Places) -> list[BudgetLine]:
    """Itemise the gains and losses between one mast and one place. They apply in both directions."""
    radio, (option,) = railway.settings.radio, mast.option
    received_dbm = level_dbm(railway, mast, _ONLY, place, _ONLY)[0]
    cables = BudgetLine("Cables and connectors", -radio.system_loss_db)
    if railway.levels is not None:
        net_db = received_dbm + radio.system_loss_db - option.tx_power_dbm
        return [BudgetLine("Path loss and antenna gains, from the table of levels", net_db), cables]
    all_round = replace(mast, option=np.array([replace(option, antenna=None)]))
    pattern_db = level_dbm(railway, all_round, _ONLY, place, _ONLY)[0] - received_dbm
    gain_dbi = option.antenna.gain_dbi if option.antenna else option.tx_gain_dbi
    distance_m = max(1.0, float(np.hypot(*(mast.xy_m - place.xy_m)[0])))
    free_space_db = loss_at_1_m_db(radio.frequency_mhz) + 20 * np.log10(distance_m)
    terms = [
        BudgetLine("Gain of the mast's antenna", gain_dbi, "dBi"),
        *if_any("Splitter between the panels", mast.peak_gain_dbi[0] - gain_dbi),
        *if_any("Antenna pattern toward the train", -pattern_db),
        BudgetLine("Gain of the train's antenna", radio.rx_gain_dbi, "dBi"),
        cables,
        BudgetLine(f"Free-space loss over {distance_m / 1000:,.2f} km", -free_space_db),
    ]
    rest_db = received_dbm - option.tx_power_dbm - sum(each.value for each in terms)
    name = railway.conditions.environments[place.environment[0]].name
    return [*terms, BudgetLine(f"{'Gain over that' if rest_db > 0.05 else 'Further loss'} ({name})", rest_db)]


def _budgets_at(railway: Railway, masts: Masts, worst: WorstMargin, case: str) -> list[LinkBudget]:
    radio, asked = railway.settings.radio, railway.settings.requirements
    place = railway.conditions.at(np.array([worst.branch]), np.array([worst.chainage_m]))
    where = railway.geometry.network.place(worst.branch, worst.chainage_m)
    live = np.array([each for each in range(len(masts)) if each != worst.failed_mast], int)
    best_dbm, _, server = (
        service(railway, masts[live], place) if len(live) else ([NO_SIGNAL_DBM], None, _ONLY)
    )
    if best_dbm[0] <= NO_SIGNAL_DBM:
        return [LinkBudget(f"Downlink{case}", f"No mast reaches {where}.")]
    label = [each or str(number) for number, each in enumerate(masts.label, start=1)]
    down = "" if worst.failed_mast is None else f", with mast {label[worst.failed_mast]} down"
    mast, words = masts[live[server]], f"At {where}, served by mast {label[live[server[0]]]}{down}."
    links = [("Downlink", "mast", "train", mast.tx_power_dbm[0], place.threshold_dbm[0])]
    if radio.train_power_dbm is not None:
        links.append(("Uplink", "train", "mast", radio.train_power_dbm, radio.mast_sensitivity_dbm))
    path, budgets = _gains_and_losses(railway, mast, place), []
    shadowing = shadowing_margin(
        asked.coverage_probability, railway.conditions.deviations, place.shadowing_db[0]
    )
    for title, sender, receiver, power_dbm, threshold_dbm in links:
        budgets.append(budget := LinkBudget(title + case, words))
        power = BudgetLine(f"Transmit power of the {sender}", power_dbm, "dBm")
        budget.receive([power, *path], f"Mean level at the {receiver}")
        threshold = BudgetLine(f"Level that the {receiver} needs", threshold_dbm, "dBm")
        budget.require([threshold, shadowing], asked.spare_db)
    return budgets


def link_budgets_of(railway: Railway, found: Assessment) -> list[LinkBudget]:
    """Return the budgets at the lowest margin, and for interleaved redundancy also with one mast down."""
    budgets = _budgets_at(railway, found.masts, found.worst, "")
    if railway.settings.requirements.redundancy == "interleaved":
        budgets += _budgets_at(railway, found.masts, found.worst_failure, ", with one mast down")
    return budgets
