"""Time limits and Ctrl-C, which long computations check for between their steps."""

import math
import os
import secrets
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")


class OutOfTime(Exception):
    """The time limit has come, or Ctrl-C was pressed."""


@dataclass
class StopSignal:
    """A request to stop. Worker processes hold copies of it, and learn of the request through a file."""

    path: Path | None = None
    _is_set: bool = False

    def set(self) -> None:
        self._is_set = True
        if self.path is not None:
            with suppress(OSError):
                self.path.touch(exist_ok=False)

    @property
    def is_set(self) -> bool:
        return self._is_set or (self.path is not None and os.path.exists(self.path))


_LIMIT: ContextVar[tuple[float, StopSignal | None]] = ContextVar("limit", default=(math.inf, None))


@contextmanager
def time_limit(deadline: float, stop: StopSignal | None = None) -> Iterator[None]:
    """Within the block, `check_time` raises from the deadline on, by `time.time()`, or once `stop` is set.

    An inner block replaces an outer one, so `time_limit(math.inf)` shields work that must finish.
    """
    token = _LIMIT.set((deadline, stop))
    try:
        yield
    finally:
        _LIMIT.reset(token)


def is_out_of_time() -> bool:
    deadline, stop = _LIMIT.get()
    return time.time() >= deadline or (stop is not None and stop.is_set)


def check_time() -> None:
    if is_out_of_time():
        raise OutOfTime


_EXTRAS_LIMIT: ContextVar[tuple[float, StopSignal | None]] = ContextVar("extras", default=(math.inf, None))


@contextmanager
def extras_until(deadline: float, stop: StopSignal | None = None) -> Iterator[None]:
    """Set the deadline for optional work in this block. It applies only to calls of `if_in_time`."""
    token = _EXTRAS_LIMIT.set((deadline, stop))
    try:
        yield
    finally:
        _EXTRAS_LIMIT.reset(token)


def seconds_for_extras() -> float:
    """Return the time that is left for optional work."""
    deadline, stop = _EXTRAS_LIMIT.get()
    return 0.0 if stop is not None and stop.is_set else deadline - time.time()


def if_in_time(work: Callable[[], Result]) -> Result | None:
    """Do optional work, and return its result, or None if the deadline for optional work comes first."""
    with suppress(OutOfTime), time_limit(*_EXTRAS_LIMIT.get()):
        return work()
    return None


@contextmanager
def stopped_by_ctrl_c() -> Iterator[StopSignal]:
    """Make the first Ctrl-C set the signal, so that work can return what it has. A second one interrupts."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield StopSignal()
        return
    path = Path(tempfile.gettempdir(), f"apdeploy-stop-{secrets.token_hex(8)}")
    stop = StopSignal(path)

    def on_ctrl_c(number: int, frame: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        stop.set()

    signal.signal(signal.SIGINT, on_ctrl_c)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with suppress(OSError):
            path.unlink()


@dataclass(frozen=True)
class TimeAllowance:
    """How a time limit is shared out. A command may overrun its limit by a fifth plus three seconds."""

    started: float
    limit_s: float = math.inf

    @property
    def search(self) -> float:
        """When the search stops improving its plans."""
        return self.started + 0.9 * self.limit_s

    @property
    def grace_s(self) -> float:
        return 1.0 + (0.15 * self.limit_s if math.isfinite(self.limit_s) else 0.0)

    @property
    def first_plan(self) -> float:
        """When the set-up and the search for a first plan give up."""
        return self.search + self.grace_s

    @property
    def extras(self) -> float:
        """When optional work, such as drawing the profiles of other plans, is dropped."""
        return self.started + 1.08 * self.limit_s + 1.5
