"""Tasks on the workers of a Dask scheduler."""

import time
from collections.abc import Callable, Generator, Sequence
from importlib.util import find_spec

from apdeploy.experiment.tasks import Record, Task, carry_out, failure
from apdeploy.support.errors import InputError, missing_extra

_PATIENCE_S = 10.0  # for the scheduler to answer
_POLL_S = 0.05
_SECONDS_BETWEEN_CHECKS = 2.0


def check_dask_is_installed() -> None:
    if find_spec("distributed") is None:
        raise missing_extra("--scheduler", "Dask", "cluster")


def run_on_cluster(
    tasks: Sequence[Task], address: str, report: Callable[[str], None]
) -> Generator[tuple[str, Record]]:
    """Yield each task's key and record as it finishes. Dask reassigns the tasks of a lost worker."""
    import distributed

    try:
        client = distributed.Client(address, timeout=_PATIENCE_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler {address}: cannot be reached ({error}). "
            "Start one with `dask scheduler`, and give the address that it prints."
        ) from None
    with client:
        keys = dict(zip(client.map(carry_out, tasks, pure=False), (task.key for task in tasks), strict=True))
        finishing = distributed.as_completed(keys, loop=client.loop)
        checked = time.monotonic()
        while keys:
            for future in finishing.next_batch(block=False):
                if future.status == "lost":  # its worker died with the result, which is being made again
                    finishing.add(future)
                    continue
                try:
                    record = future.result()
                except Exception as error:
                    if client.status != "running" or future.cancelled():
                        raise _lost(address) from None
                    record = failure(f"{type(error).__name__}: {error}")
                yield keys.pop(future), record
                future.release()
            time.sleep(_POLL_S)
            if time.monotonic() - checked > _SECONDS_BETWEEN_CHECKS:
                checked = time.monotonic()
                try:
                    if not client.nthreads():
                        report(f"waiting for a worker: start one with `dask worker {address}`")
                except Exception:
                    raise _lost(address) from None


def _lost(address: str) -> InputError:
    return InputError(
        f"--scheduler {address}: the connection was lost. Finished runs are kept: run it again to resume."
    )
