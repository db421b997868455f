"""Tasks on this machine's cores."""

from collections.abc import Generator, Sequence

from joblib.externals.loky.process_executor import TerminatedWorkerError

from apdeploy.experiment.tasks import Record, Task, carry_out, failure
from apdeploy.support.workers import as_they_finish


def _keyed(task: Task) -> tuple[str, Record]:
    return task.key, carry_out(task)


def run_locally(tasks: Sequence[Task], jobs: int) -> Generator[tuple[str, Record]]:
    """Yield each task's key and record as it finishes.

    A run that kills its process also breaks the pool. The tasks that were under way are then repeated one at
    a time, to find the one that caused it.
    """
    waiting = {task.key: task for task in tasks}
    suspects = 0
    while waiting:
        batch = list(waiting.values())[: 1 if suspects else None]
        try:
            with as_they_finish(_keyed, [(task,) for task in batch], jobs) as results:
                for key, record in results:
                    del waiting[key]
                    yield key, record
            suspects = max(0, suspects - 1)
        except TerminatedWorkerError:
            if len(batch) == 1 or jobs == 1:
                key = next(iter(waiting))
                del waiting[key]
                yield key, failure("its process died: it crashed, exited, hung, or ran out of memory")
            suspects = 0 if len(batch) == 1 or jobs == 1 else 2 * jobs
