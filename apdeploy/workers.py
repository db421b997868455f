"""Work spread over processes through joblib."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from apdeploy.errors import InputError

Result = TypeVar("Result")


def worker_count(jobs: int | None) -> int:
    """None and -1 mean a worker per core, as in joblib."""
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
def in_workers(
    function: Callable[..., Result], arguments: Iterable[tuple[Any, ...]], jobs: int
) -> Iterator[Iterator[Result]]:
    """The results in order. Leaving the block early ends the work. One job means this process."""
    if jobs == 1:
        yield (function(*each) for each in arguments)
        return
    from joblib import Parallel, delayed, parallel_config

    with parallel_config("loky", initializer=_start_worker, initargs=(os.getpid(),)):
        parallel = Parallel(n_jobs=jobs, return_as="generator", batch_size=1, max_nbytes=None)
        results = parallel(delayed(function)(*each) for each in arguments)
        try:
            yield results
        finally:
            with warnings.catch_warnings(action="ignore"):  # joblib remarks on the results left unread
                results.close()
