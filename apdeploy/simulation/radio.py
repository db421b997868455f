"""One train's radio: which site serves it, and which of its packets get through."""

import math
import random
from collections.abc import Callable

from scipy.special import ndtri

from apdeploy.radio.protocol import attempt_delay_ms
from apdeploy.simulation.coverage import Coverage, Place
from apdeploy.simulation.setup import Setup
from apdeploy.simulation.shadowing import Shadowing
from apdeploy.simulation.tally import Tally

_FIRST_ATTEMPT_S = attempt_delay_ms(0, 0.0) / 1000
_DRIFT_M_S = 0.5  # shadowing drifts at this speed even for a standing train, so every fade ends


class Radio:
    def __init__(self, setup: Setup, coverage: Coverage, tally: Tally, seed: int, train: int) -> None:
        self._keys = keys = setup.keys
        self._coverage, self._tally, self._site_keys = coverage, tally, setup.route.site_keys
        self._shadowing = Shadowing(seed, train, keys.correlation_m) if keys.correlation_m else None
        # First attempts use their own random stream, so that all plans get the same random numbers however
        # many retries they need.
        self._first, self._other = (
            random.Random(f"{seed} {train} {stream}") for stream in ("first", "other")
        )
        self._noise_mw = 10 ** (keys.noise_dbm / 10)
        self._least_ratio = 10 ** (setup.route.protection_ratio_db / 10)
        # The bit error rate is Q(sqrt(k SNIR)), with k set by the stated rate at the protection ratio.
        self._half_k = float(ndtri(keys.bit_error_rate)) ** 2 / self._least_ratio / 2
        self._reach, self._server = -1, -1
        self._switch_at_s, self._back_at_s = math.inf, 0.0

    def exchange(self, time_s: float, position_m: float) -> tuple[bool, bool]:
        """Return whether the train's report arrives, and whether the controller's authority does."""
        draws = self._first.random(), self._first.random()
        place = self._coverage.at(position_m)
        if place is None:
            self._reach = -1
            return draws[0] >= self._keys.station_loss, draws[1] >= self._keys.station_loss
        means_dbm, sigma_db, shadowing = place.levels_dbm, place.shadowing_db, self._shadowing
        distance_m = position_m + _DRIFT_M_S * time_s

        def level_dbm(site: int) -> float:
            deviation = shadowing.at(self._site_keys[site], distance_m) if shadowing else self._other.gauss()
            return means_dbm[site] + sigma_db * deviation

        self._choose_server(place, level_dbm, time_s)
        tally, where = self._tally, self._tally.bin_of(position_m)
        tally.sent[where] += 2
        wait_s = self._back_at_s - time_s
        if self._server not in means_dbm or wait_s >= self._keys.interval_s:
            tally.lost[where] += 2
            return False, False
        others = self._coverage.interferers(place, self._server)
        steady = self._link(place, others, level_dbm) if shadowing else None

        def link() -> tuple[float, float, float]:
            return steady or self._link(place, others, level_dbm)

        return self._send(link, draws[0], max(wait_s, 0.0), where), self._send(
            link, draws[1], max(wait_s, 0.0), where
        )

    def _choose_server(self, place: Place, level_dbm: Callable[[int], float], time_s: float) -> None:
        keys, server = self._keys, self._server
        if not place.strongest:
            self._server = -1
            return
        if keys.service == "strongest-mean":
            best, is_due = place.strongest[0], True
        else:
            levels = {site: level_dbm(site) for site in place.strongest}
            best = max(levels, key=levels.__getitem__)
            own_dbm = levels.get(server) or (level_dbm(server) if server in place.levels_dbm else -math.inf)
            if self._switch_at_s == math.inf and levels[best] > own_dbm + keys.hysteresis_db:
                self._switch_at_s = time_s + keys.handover_delay_s
            is_due = time_s >= self._switch_at_s - 1e-9
        if (
            place.reach != self._reach
        ):  # a handover from a station's own radio is not part of the plan, so it is not counted
            self._reach, self._server, self._switch_at_s = place.reach, best, math.inf
        elif is_due:
            self._server, self._switch_at_s = best, math.inf
            if best != server:
                self._tally.handovers += 1
                self._back_at_s = time_s + keys.handover_break_s * (keys.service == "hysteresis")

    def _link(
        self, place: Place, others: list[int], level_dbm: Callable[[int], float]
    ) -> tuple[float, float, float]:
        """Return the SNIR in dB, the bit error rate, and the probability that an attempt fails."""
        wanted_dbm, interference_mw = level_dbm(self._server), 0.0
        for site in others:
            interference_mw += 10 ** (level_dbm(site) / 10)
        wanted_mw = 10 ** (wanted_dbm / 10)
        snir = wanted_mw / (interference_mw + self._noise_mw)
        ber = 0.5 * math.erfc(math.sqrt(self._half_k * snir))
        if wanted_dbm < place.threshold_dbm:
            error_rate = 1.0
        elif self._keys.reception == "threshold":
            error_rate = float(wanted_mw < self._least_ratio * interference_mw)
        else:
            error_rate = -math.expm1(8 * self._keys.packet_bytes * math.log1p(-ber))
        return 10 * math.log10(snir), ber, error_rate

    def _send(
        self, link: Callable[[], tuple[float, float, float]], draw: float, wait_s: float, where: int
    ) -> bool:
        """Send one packet, and return whether it arrives. Retries stop when the next packet is due."""
        tally, state = self._tally, link()
        tally.first_attempt(where, *state)
        attempt, latency_s = 0, wait_s + _FIRST_ATTEMPT_S
        while draw < state[2]:
            attempt += 1
            latency_s += attempt_delay_ms(attempt, self._other.random()) / 1000
            if attempt > self._keys.retries or latency_s >= self._keys.interval_s:
                tally.lost[where] += 1
                return False
            tally.retries += 1
            draw, state = self._other.random(), link()
        if latency_s > tally.longest_latency_s:
            tally.longest_latency_s = latency_s
        return True
