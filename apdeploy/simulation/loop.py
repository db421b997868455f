"""One simulated run, with trains, site failures and a moving-block controller.

The controller knows only the positions that the trains manage to report by radio.
"""

import math
from array import array
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import Any

import simpy

from apdeploy.simulation.coverage import Coverage
from apdeploy.simulation.radio import Radio
from apdeploy.simulation.setup import Setup
from apdeploy.simulation.tally import BINS_ALONG_THE_ROUTE, Tally
from apdeploy.simulation.train import Train

Process = Generator[Any, Any]
Watcher = Callable[[int, float, Train], None]  # called for each train after each step

_TRACE_EVERY_S = 1.0
_CHECK_EVERY_S = 60.0
_STANDING_STILL_S = 600.0  # trains that stand this long, with no repair pending, count as stuck


@dataclass
class Journey:
    times_s: "array[float]" = field(default_factory=lambda: array("d"))
    fronts_m: "array[float]" = field(default_factory=lambda: array("d"))
    has_arrived: bool = False
    brake_applications: int = 0
    longest_gap_s: float = 0.0

    def mark(self, time_s: float, front_m: float) -> None:
        self.times_s.append(time_s)
        self.fronts_m.append(front_m)


@dataclass(frozen=True)
class Run:
    journeys: list[Journey]
    tally: Tally
    stuck: str  # why a train could not finish; empty if all arrived or the set duration ended


class _Loop:
    """The state of one run. The clock counts whole reporting intervals, so rounding errors do not add up."""

    def __init__(self, setup: Setup, seed: int | None, watch: Watcher | None) -> None:
        self.setup, self.keys, self._seed, self._watch = setup, setup.keys, seed, watch
        self.clock, self._coverage = simpy.Environment(), Coverage(setup.route)
        self.tally = Tally(BINS_ALONG_THE_ROUTE / setup.route.length_m)
        self.journeys = [Journey() for _ in range(self.keys.trains)]
        # Each train's last reported front; infinity once it has left the line.
        self._reported_m = [-math.inf] * self.keys.trains
        self.running: dict[int, Train] = {}
        self.moved_at_s = 0.0

    @property
    def now_s(self) -> float:
        return self.clock.now * self.keys.interval_s

    def wait(self, seconds: float) -> simpy.Timeout:
        return self.clock.timeout(math.ceil(seconds / self.keys.interval_s - 1e-9))

    def _authority_m(self, number: int) -> float:
        ahead_m = self._reported_m[number - 1] if number else math.inf
        return ahead_m - self.keys.train_length_m - self.keys.safety_margin_m

    def train(self, number: int) -> Process:
        keys, journey, clock = self.keys, self.journeys[number], self.clock
        yield self.wait(number * keys.headway_s)
        while self._authority_m(number) <= 0:
            yield self.wait(_TRACE_EVERY_S)
        train = self.running[number] = Train(self.setup, self._authority_m(number))
        radio = (
            None if self._seed is None else Radio(self.setup, self._coverage, self.tally, self._seed, number)
        )
        step_s, timeout_s = keys.interval_s, keys.timeout_s or math.inf
        every, steps, heard_at_s = max(1, round(_TRACE_EVERY_S / step_s)), 0, self.now_s
        self._reported_m[number] = 0.0
        while not train.has_arrived:
            time_s = clock.now * step_s
            if steps % every == 0:
                journey.mark(time_s, train.front_m)
            is_heard, has_heard = radio.exchange(time_s, train.front_m) if radio else (True, True)
            if is_heard:
                self._reported_m[number] = train.front_m
            if has_heard:
                train.authority_m, heard_at_s = self._authority_m(number), time_s
            elif time_s + step_s - heard_at_s > journey.longest_gap_s:
                journey.longest_gap_s = time_s + step_s - heard_at_s
            train.advance(time_s - heard_at_s >= timeout_s)
            if train.speed_m_s > 0.01:
                self.moved_at_s = time_s
            if self._watch:
                self._watch(number, time_s + step_s, train)
            steps += 1
            yield clock.timeout(1)
        self._reported_m[number], journey.has_arrived = math.inf, True
        self.close(number)

    def close(self, number: int) -> None:
        train = self.running.pop(number)
        self.journeys[number].mark(self.now_s, train.front_m)
        self.journeys[number].brake_applications = train.brake_applications

    def failure(self, sites: list[int], start_s: float, end_s: float) -> Process:
        yield self.wait(start_s)
        self._coverage.switch(sites, is_down=True)
        if math.isfinite(end_s):
            yield self.wait(end_s - start_s)
            self._coverage.switch(sites, is_down=False)

    def until_stuck(self, latest_s: float, report: Callable[[float], None]) -> Process:
        last_repair_s = max((end_s for _, _, end_s in self.setup.failures if end_s < latest_s), default=0.0)
        patience_s = _STANDING_STILL_S + self.keys.dwell_s
        while self.now_s < latest_s and (
            not self.running or self.now_s < max(self.moved_at_s, last_repair_s) + patience_s
        ):
            yield self.wait(_CHECK_EVERY_S)
            report(self.now_s)


def run_once(
    setup: Setup,
    seed: int | None,
    latest_s: float = math.inf,
    report: Callable[[float], None] = lambda time_s: None,
    watch: Watcher | None = None,
) -> Run:
    """Simulate one run.

    If `seed` is None, the radio is ideal. A run that passes `latest_s` counts as stuck.
    """
    loop = _Loop(setup, seed, watch)
    for failure in setup.failures:
        loop.clock.process(loop.failure(*failure))
    arrived = loop.clock.all_of(
        [loop.clock.process(loop.train(number)) for number in range(setup.keys.trains)]
    )
    stuck = loop.clock.process(loop.until_stuck(latest_s, report))
    time_is_up = [loop.wait(setup.keys.duration_s)] if setup.keys.duration_s else []
    loop.clock.run(loop.clock.any_of([arrived, stuck, *time_is_up]))
    why = ""
    if stuck.triggered and loop.running:
        number = min(loop.running)
        why = (
            f"train {number + 1} cannot finish: "
            f"after {loop.now_s:,.0f} s it is {loop.running[number].front_m:,.0f} m along, "
            "with too little contact to go on. Give the failures an end_s, raise timeout_s, "
            "or add sites there."
        )
    for number in list(loop.running):
        loop.close(number)
    return Run(loop.journeys, loop.tally, why)
