"""Work spread over processes through joblib."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, TypeVar

from apdeploy.support.errors import InputError

Result = TypeVar("Result")


class WorkerDied(MemoryError):
    """A worker process was killed, which is what the system does to one that takes too much memory."""


def worker_count(jobs: int | None) -> int:
    """Return the number of workers. None and -1 mean one per core, as in joblib."""
    from joblib import effective_n_jobs

    if jobs == 0:
        raise InputError("jobs: is 0. Give the number of workers, or -1 for one per core.")
    return effective_n_jobs(-1 if jobs is None else jobs)


def _start_worker(parent: int) -> None:
    # Ctrl-C reaches the whole process group. The parent alone answers it, and ends the workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=leave_with_parent, daemon=True).start()


@contextmanager
def _ctrl_c_held_for_children() -> Iterator[None]:
    """Block SIGINT while workers start. They inherit that, so Ctrl-C cannot kill one while it loads."""
    if os.name != "posix":
        yield
        return
    from multiprocessing import resource_tracker as standard_tracker

    from joblib.externals.loky.backend import resource_tracker

    for tracker in (standard_tracker, resource_tracker):  # starting one unblocks SIGINT, so start them first
        tracker.ensure_running()
    earlier = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier)


@contextmanager
def in_workers(
    function: Callable[..., Result], arguments: Iterable[tuple[Any, ...]], jobs: int
) -> Iterator[Iterator[Result]]:
    """Give an iterator over the results, in order.

    Leaving the block early ends the work. With one job, the work is done in this process.
    """
    if jobs == 1:
        yield (function(*each) for each in arguments)
        return
    with _in_pool(function, arguments, n_jobs=jobs, return_as="generator") as results:
        from joblib.externals.loky.process_executor import TerminatedWorkerError

        try:
            yield results
        except TerminatedWorkerError as error:
            raise WorkerDied from error


def as_they_finish(
    function: Callable[..., Result], arguments: Iterable[tuple[Any, ...]], jobs: int
) -> AbstractContextManager[Iterator[Result]]:
    """Give an iterator over the results as they finish.

    The work is never done in this process, so a crash in it cannot end the caller.
    """
    # Joblib would run a single job in this process, so one job becomes a pool of two that is given one task
    # at a time.
    ahead = 1 if jobs == 1 else 2 * jobs
    return _in_pool(
        function, arguments, n_jobs=max(2, jobs), pre_dispatch=ahead, return_as="generator_unordered"
    )


@contextmanager
def _in_pool(
    function: Callable[..., Result], arguments: Iterable[tuple[Any, ...]], **settings: Any
) -> Iterator[Iterator[Result]]:
    from joblib import Parallel, delayed, parallel_config

    with parallel_config("loky", initializer=_start_worker, initargs=(os.getpid(),)):
        parallel = Parallel(batch_size=1, max_nbytes=None, **settings)
        with _ctrl_c_held_for_children():
            results = parallel(delayed(function)(*each) for each in arguments)
        try:
            yield results
        finally:
            with warnings.catch_warnings(action="ignore"):  # joblib remarks on the results left unread
                results.close()
