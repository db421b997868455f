"""The packet statistics of one run."""

import math
from bisect import bisect_right
from dataclasses import dataclass, field

ERROR_RATE_EDGES = (1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 0.5)
BINS_ALONG_THE_ROUTE = 500


def _zeros(count: int = BINS_ALONG_THE_ROUTE) -> list[float]:
    return [0.0] * count


@dataclass
class Tally:
    """Packet counts and link quality, in bins along the route.

    The SNIR, bit error rate and packet error rate are those of each packet's first attempt. They are recorded
    only when a site was serving the train.
    """

    bins_per_m: float
    sent: list[float] = field(default_factory=_zeros)
    lost: list[float] = field(default_factory=_zeros)
    heard: list[float] = field(default_factory=_zeros)
    snir_sum_db: list[float] = field(default_factory=_zeros)
    least_snir_db: list[float] = field(default_factory=lambda: [math.inf] * BINS_ALONG_THE_ROUTE)
    error_rates: list[float] = field(default_factory=lambda: _zeros(len(ERROR_RATE_EDGES) + 1))
    error_rate_sum: float = 0.0
    ber_sum: float = 0.0
    most_ber: float = 0.0
    retries: int = 0
    longest_latency_s: float = 0.0
    handovers: int = 0

    def bin_of(self, position_m: float) -> int:
        return min(int(position_m * self.bins_per_m), BINS_ALONG_THE_ROUTE - 1)

    def first_attempt(self, place: int, snir_db: float, ber: float, error_rate: float) -> None:
        self.heard[place] += 1
        self.snir_sum_db[place] += snir_db
        if snir_db < self.least_snir_db[place]:
            self.least_snir_db[place] = snir_db
        if ber > self.most_ber:
            self.most_ber = ber
        self.ber_sum += ber
        self.error_rate_sum += error_rate
        self.error_rates[bisect_right(ERROR_RATE_EDGES, error_rate)] += 1
