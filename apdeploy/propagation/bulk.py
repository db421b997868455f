"""Computing many paths over terrain on every core, with a disk cache that is keyed by the inputs."""

import hashlib
import os
import secrets
import zipfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from functools import cache
from pathlib import Path

import numpy as np

from apdeploy.propagation.model import Paths, PropagationModel, checked_loss_db
from apdeploy.support.arrays import Floats, batches

_POINTS_PER_TASK = 2_000_000
_LEAST_PATHS_STORED = 20_000  # fewer paths are as quick to compute as to read from disk
_MOST_STORED_BYTES = 2e9


def cache_folder() -> Path | None:
    """Return the cache's folder.

    `APDEPLOY_CACHE` names another one, or turns the cache off if it is empty.
    """
    from platformdirs import user_cache_path

    named = os.environ.get("APDEPLOY_CACHE")
    return user_cache_path("apdeploy") if named is None else Path(named) if named else None


@cache
def _code_digest() -> bytes:
    return hashlib.sha256(
        b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    ).digest()


def _is_ours(model: PropagationModel) -> bool:
    """Whether a model is built in.

    A user's model is neither cached nor run in threads, since it may have hidden inputs or not be
    thread-safe.
    """
    return type(model).__module__.startswith(f"{__package__}.")


def _stored_at(model: PropagationModel, paths: Paths) -> Path | None:
    if (
        not _is_ours(model)
        or len(paths.distance_m) < _LEAST_PATHS_STORED
        or (folder := cache_folder()) is None
    ):
        return None
    assert paths.ground is not None
    found = hashlib.sha256(_code_digest())
    found.update(repr((model, paths.frequency_mhz, paths.train_height_m, paths.ground.digest)).encode())
    for values in (paths.mast_height_m, paths.mast_xy_m, paths.train_xy_m):
        found.update(np.ascontiguousarray(values).data)
    return folder / f"losses-{found.hexdigest()[:40]}.npz"


def _store(path: Path, loss_db: Floats) -> None:
    """Save losses, and delete the oldest files if the cache is too large. A failure to write is ignored."""
    staged = path.with_name(f"losses-{secrets.token_hex(8)}.npz")
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(staged, loss_db=loss_db)
        staged.replace(path)
        size = 0
        for each in sorted(path.parent.glob("losses-*.npz"), key=os.path.getmtime, reverse=True):
            if (size := size + each.stat().st_size) > _MOST_STORED_BYTES:
                each.unlink()


def compute_losses_db(
    name: str, model: PropagationModel, paths: Paths, progress: Callable[[float], None] = lambda share: None
) -> Floats:
    """Compute the losses without the cache.

    Paths are sorted by length, so that many profiles have equally many points and share one array.
    """
    from joblib import cpu_count

    assert paths.ground is not None
    order, loss_db = np.argsort(paths.distance_m, kind="stable"), np.empty(len(paths.distance_m), np.float32)
    tasks = list(batches((paths.distance_m[order] / paths.ground.cell_m).astype(int) + 20, _POINTS_PER_TASK))
    pool = ThreadPoolExecutor(cpu_count() if _is_ours(model) else 1)

    def work(task: slice) -> None:
        loss_db[order[task]] = checked_loss_db(name, model, paths[order[task]])

    try:
        for done, future in enumerate([pool.submit(copy_context().run, work, task) for task in tasks]):
            progress(done / len(tasks))
            future.result()
    finally:
        pool.shutdown(cancel_futures=True)
    return loss_db


def losses_db(name: str, model: PropagationModel, paths: Paths, progress: Callable[[float], None]) -> Floats:
    """Return the losses from the cache, or compute and store them."""
    path = _stored_at(model, paths)
    if path is not None:
        with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile), path.open("rb") as file:
            if (loss_db := np.load(file)["loss_db"]).shape == paths.distance_m.shape:
                path.touch()
                return loss_db
    loss_db = compute_losses_db(name, model, paths, progress)
    if path is not None:
        _store(path, loss_db)
    return loss_db
