"""The metrics of a simulated run, and their confidence intervals over the seeds."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from apdeploy.simulation.loop import Journey, Run

WORDS = {
    "packets_sent": "packets sent",
    "packets_lost": "packets lost",
    "loss_rate": "loss rate",
    "error_rate": "mean error rate of a first attempt",
    "retries": "retries",
    "mean_snir_db": "mean SNIR, dB",
    "min_snir_db": "least SNIR, dB",
    "mean_ber": "mean BER",
    "max_ber": "highest BER",
    "max_latency_ms": "longest latency, ms",
    "longest_gap_s": "longest gap in contact, s",
    "handovers": "handovers",
    "brake_applications": "brake applications",
    "ideal_brake_applications": "with an ideal radio",
    "mean_delay_s": "mean delay, s",
    "max_delay_s": "longest delay, s",
    "trains_arrived": "trains arrived",
}


def delay_s(journey: Journey, ideal: Journey, end_s: float) -> float:
    """Return how far a train is behind the ideal run, in seconds.

    For a train that has not arrived, this is the time since the ideal train passed its present position.
    """
    if not ideal.times_s:
        return 0.0
    if not journey.times_s:
        return max(0.0, end_s - ideal.times_s[0])
    if journey.has_arrived and ideal.has_arrived:
        return round(journey.times_s[-1] - ideal.times_s[-1], 6)
    return max(
        0.0,
        round(journey.times_s[-1] - float(np.interp(journey.fronts_m[-1], ideal.fronts_m, ideal.times_s)), 6),
    )


def metrics_of(run: Run, ideal: Run) -> dict[str, float]:
    """Compute a run's metrics. A metric is NaN if there were no packets to measure it on."""
    tally, heard = run.tally, sum(run.tally.heard) or math.nan
    end_s = max(journey.times_s[-1] for journey in run.journeys if journey.times_s)
    delays_s = [delay_s(*pair, end_s) for pair in zip(run.journeys, ideal.journeys, strict=True)]
    return {
        "packets_sent": sum(tally.sent),
        "packets_lost": sum(tally.lost),
        "loss_rate": sum(tally.lost) / (sum(tally.sent) or math.nan),
        "error_rate": tally.error_rate_sum / heard,
        "retries": tally.retries,
        "mean_snir_db": sum(tally.snir_sum_db) / heard,
        "min_snir_db": min(tally.least_snir_db) if heard > 0 else math.nan,
        "mean_ber": tally.ber_sum / heard,
        "max_ber": tally.most_ber,
        "max_latency_ms": 1000 * tally.longest_latency_s,
        "longest_gap_s": round(max(journey.longest_gap_s for journey in run.journeys), 6),
        "handovers": tally.handovers,
        "brake_applications": sum(journey.brake_applications for journey in run.journeys),
        "ideal_brake_applications": sum(journey.brake_applications for journey in ideal.journeys),
        "mean_delay_s": float(np.mean(delays_s)),
        "max_delay_s": max(delays_s),
        "trains_arrived": sum(journey.has_arrived for journey in run.journeys),
    }


def interval(values: Sequence[float]) -> dict[str, float | None]:
    """Return the mean and its 95 % confidence interval, by Student's t. A single value has no interval."""
    known = np.array([value for value in values if not math.isnan(value)])
    mean = float(known.mean()) if len(known) else None
    if mean is None or len(known) < 2:
        return {"mean": mean, "low": None, "high": None}
    half = float(stdtrit(len(known) - 1, 0.975) * known.std(ddof=1) / math.sqrt(len(known)))
    return {"mean": mean, "low": mean - half, "high": mean + half}
