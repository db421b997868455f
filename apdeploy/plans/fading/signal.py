"""The mean received levels under fading, and their link budgets."""

import math

import numpy as np

from apdeploy.plans.link_budget import BudgetLine, LinkBudget, if_any
from apdeploy.propagation.free_space import loss_at_1_m_db
from apdeploy.radio import fading
from apdeploy.scenario.fading.schema import FadingFile
from apdeploy.support.arrays import Floats


def _threshold_terms(settings: FadingFile) -> list[BudgetLine]:
    radio, rho = settings.radio, fading.correlation(settings.phase)
    noise_mw = fading.noise_mw(rho, radio.channel_variance_mw, radio.noise_figure_db, radio.bandwidth_mhz)
    ratio = fading.snr_threshold(radio.rate_kbps, radio.bandwidth_mhz)
    return [
        BudgetLine("Thermal noise and error of the channel estimate", 10 * math.log10(noise_mw), "dBm"),
        BudgetLine(f"Signal-to-noise ratio for {radio.rate_kbps:,g} kbit/s", 10 * math.log10(ratio)),
        BudgetLine("Loss for the age of the estimate", -20 * math.log10(rho)),
    ]


def threshold_dbm(settings: FadingFile) -> float:
    """Return the level below which a fading link is in outage."""
    return sum(each.value for each in _threshold_terms(settings))


def levels_dbm(settings: FadingFile, inverse_snr: Floats) -> Floats:
    noise, _, ageing = _threshold_terms(settings)
    return noise.value + ageing.value - 10 * np.log10(inverse_snr)


def link_budget_of(
    settings: FadingFile, site: int, position_m: float, height_m: float, place_m: float
) -> LinkBudget:
    radio, own = settings.radio, settings.access_points[site]
    distance_m = max(1.0, math.hypot(position_m - place_m, height_m - settings.track.train_height_m))
    loss_db = loss_at_1_m_db(radio.frequency_mhz) + 10 * radio.exponent * math.log10(distance_m)
    budget = LinkBudget(f"From access point {site + 1}", f"At {place_m:,.0f} m, where the outage is worst.")
    budget.receive(
        [
            BudgetLine("Transmit power", own.tx_power_dbm, "dBm"),
            BudgetLine("Cables and connectors", -radio.system_loss_db),
            *if_any("Mean gain of the channel", 10 * math.log10(own.mean_gain or radio.mean_gain)),
            BudgetLine(f"Path loss over {distance_m:,.0f} m", -loss_db),
        ]
    )
    budget.require(_threshold_terms(settings), words="Level below which the link is out")
    return budget
