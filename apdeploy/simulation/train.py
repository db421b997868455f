"""The motion of one train, under its driver and its automatic train protection."""

import math

from apdeploy.simulation.setup import PROFILE_STEP_M, Setup

_AT_THE_STOP_M = 0.1


def safe_speed(distance_m: float, speed_m_s: float, braking_m_s2: float, step_s: float) -> float:
    """Return the highest speed after the next step that still lets the train stop within the distance."""
    half = braking_m_s2 * step_s / 2
    return (
        math.sqrt(max(half * half + 2 * braking_m_s2 * distance_m - 2 * half * speed_m_s, half * half)) - half
    )


class Train:
    def __init__(self, setup: Setup, authority_m: float) -> None:
        keys = setup.keys
        self._step_s, self._braking, self._acceleration = (
            keys.interval_s,
            keys.braking_m_s2,
            keys.acceleration_m_s2,
        )
        self._dwell_s, self._speeds = keys.dwell_s, setup.speeds_m_s
        self._end_m = setup.route.length_m
        self._stops_m = [math.inf if keys.rolling else self._end_m, *reversed(setup.stops_m)]
        self._waiting_s = 0.0
        self._is_held = False
        self.front_m = 0.0
        self.authority_m = authority_m
        room_m = min(authority_m, self._stops_m[-1])
        self.speed_m_s = min(self._speeds[0], math.sqrt(2 * self._braking * room_m)) if keys.rolling else 0.0
        self.brake_applications = 0

    @property
    def has_arrived(self) -> bool:
        return self.front_m >= self._end_m - _AT_THE_STOP_M

    def advance(self, has_timed_out: bool) -> None:
        """Move the train by one time step, at a constant acceleration that is within its limits."""
        if self._waiting_s > 0:
            self._waiting_s -= self._step_s + 1e-9
            return
        front_m, speed, step_s, braking = self.front_m, self.speed_m_s, self._step_s, self._braking
        fastest, last = speed + self._acceleration * step_s, len(self._speeds) - 1
        here, there = int(front_m / PROFILE_STEP_M), int((front_m + fastest * step_s) / PROFILE_STEP_M)
        target_speed = min(
            fastest,
            *self._speeds[min(here, last) : there + 1],
            safe_speed(self._stops_m[-1] - front_m, speed, braking, step_s),
        )
        allowed = 0.0 if has_timed_out else safe_speed(self.authority_m - front_m, speed, braking, step_s)
        # Braking counts as one application until the movement authority stops restricting the train.
        if allowed >= target_speed:
            self._is_held = False
        elif not self._is_held and allowed < speed:
            self._is_held = True
            self.brake_applications += 1
        self.speed_m_s = max(min(target_speed, allowed), speed - braking * step_s, 0.0)
        self.front_m += (
            (speed + self.speed_m_s) / 2 * step_s if self.speed_m_s else speed * speed / (2 * braking)
        )
        if (
            len(self._stops_m) > 1
            and self.speed_m_s == 0
            and self.front_m >= self._stops_m[-1] - _AT_THE_STOP_M
        ):
            self._stops_m.pop()
            self._waiting_s = self._dwell_s
