"""The protection ratio and the outage limit that an 802.11 link implies (Wen 2017)."""

import math
from typing import Literal

from scipy.special import ndtri

from apdeploy.support.errors import InputError

Modulation = Literal["bpsk", "qpsk", "bfsk"]

_DIFS_SIFS_ACK_MS = 0.050 + 0.010 + 0.020
_SLOT_MS = 0.020
_LARGEST_WINDOW_SLOTS = 1023
_PROCESSING_AND_PROBING_MS = 10.0 + 30.0
_FRAMES_PER_HANDOVER = 4


def protection_ratio_db(
    modulation: Modulation,
    bit_error_rate: float,
    data_rate_mbps: float,
    bandwidth_mhz: float,
    processing_gain_db: float = 0.0,
) -> float:
    """The least ratio of signal to interference that keeps the bit error rate."""
    bit_energy_ratio = ndtri(bit_error_rate) ** 2 / (1 if modulation == "bfsk" else 2)
    return 10 * math.log10(bit_energy_ratio * data_rate_mbps / bandwidth_mhz) - processing_gain_db


def hopping_gain_db(channels: int) -> float:
    return 10 * math.log10(channels)


def attempt_delay_ms(attempt: int, share: float) -> float:
    """Return the delay of one attempt at a frame, counted from 0.

    A retry first waits for `share` of its back-off window.
    """
    window = min(2 ** (4 + attempt) - 1, _LARGEST_WINDOW_SLOTS) if attempt else 0
    return _DIFS_SIFS_ACK_MS + round(share * window) * _SLOT_MS


def mac_delay_ms(retries: int) -> float:
    """The delay of a frame that waits out every back-off window in full."""
    return sum(attempt_delay_ms(attempt, 1.0) for attempt in range(retries + 1))


def handover_latency_ms(retries: int) -> float:
    return _FRAMES_PER_HANDOVER * mac_delay_ms(retries) + _PROCESSING_AND_PROBING_MS


def allowed_retries(max_latency_ms: float) -> int:
    """The most retries per frame with which a handover still ends in time."""
    if max_latency_ms < handover_latency_ms(0):
        raise InputError(
            f"a handover takes {handover_latency_ms(0):g} ms even with no retry. Allow at least that much "
            "latency."
        )
    retries = 0
    while handover_latency_ms(retries + 1) <= max_latency_ms:
        retries += 1
    return retries


def outage_limit(max_latency_ms: float, max_packet_loss: float) -> float:
    """The small root p of p^n (1 - p) = the allowed loss, for the n retries that fit in the latency."""
    from scipy.optimize import brentq  # slow to import, and most scenarios state their limit

    retries = allowed_retries(max_latency_ms)
    if retries == 0:
        raise InputError(
            f"{max_latency_ms:g} ms leaves no time for a retry, so no outage limit follows. "
            f"Allow at least {handover_latency_ms(1):g} ms, or state max_outage."
        )
    peak = retries / (retries + 1)
    most_loss = peak**retries * (1 - peak)
    if max_packet_loss >= most_loss:
        raise InputError(
            f"with {retries} retries no outage gives a packet loss of {max_packet_loss:g}. "
            f"Ask for less than {most_loss:.3g}, or state max_outage."
        )
    return brentq(lambda p: p**retries * (1 - p) - max_packet_loss, 0.0, peak, xtol=1e-15)
