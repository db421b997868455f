"""Ending a run that has stopped making progress."""

import ctypes
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_POLL_S = 0.25
_PATIENCE_S = 10.0  # how long a run that was told to stop may go on before its process is ended


class Hung(BaseException):
    """Raised in a run that makes no progress.

    It is not an Exception, so that an algorithm's own error handling cannot swallow it.
    """


def _raise(number: int, frame: Any) -> None:
    raise Hung


@contextmanager
def watched(limit_s: float) -> Iterator[Callable[[], None]]:
    """Give the block a function to call on progress, and raise Hung if `limit_s` passes with no call."""
    thread, is_done, last = threading.get_ident(), threading.Event(), [time.monotonic()]
    # A signal can also interrupt a blocking call, but only a process's main thread can receive one.
    can_signal = hasattr(signal, "pthread_kill") and threading.current_thread() is threading.main_thread()

    def watch() -> None:
        while not is_done.wait(_POLL_S):
            overdue_s = time.monotonic() - last[0] - limit_s
            if overdue_s > _PATIENCE_S and can_signal:
                os._exit(1)
            if overdue_s > 0 and can_signal:
                signal.pthread_kill(thread, signal.SIGUSR1)
            elif overdue_s > 0:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(Hung))

    def note_progress() -> None:
        last[0] = time.monotonic()

    earlier = signal.signal(signal.SIGUSR1, _raise) if can_signal else None
    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield note_progress
    finally:
        is_done.set()
        watcher.join()
        if can_signal:
            signal.signal(signal.SIGUSR1, earlier)
