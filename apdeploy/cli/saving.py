"""Saving finished work, in another folder if the requested one cannot be written."""

import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from apdeploy.pareto.front import Front
from apdeploy.pareto.run_folder import run_files
from apdeploy.plans.plan import Plan
from apdeploy.report.run_writer import run_name, run_texts
from apdeploy.support.errors import InputError
from apdeploy.support.outputs import DEFAULT_PARENT, write_folder


def save_somewhere(
    texts: Mapping[str, str | bytes], folder: Path | None, name: str, overwrite: bool
) -> tuple[Path | None, InputError | None]:
    """Return the folder that was written, if any, and the error from the requested folder, if any."""
    try:
        return write_folder(texts, folder, name, overwrite), None
    except InputError as error:
        for parent in (DEFAULT_PARENT, None):
            with suppress(InputError, OSError):
                place = parent or Path(tempfile.mkdtemp(prefix="apdeploy-"))
                other = write_folder(texts, None, name, False, place)
                return other, InputError(f"{error} The results are in {other} instead.")
        return None, InputError(f"{error} No other folder could be written either.")


def save_run_somewhere(
    front: Front, plan: Plan | None, folder: Path | None, overwrite: bool
) -> tuple[Path | None, BaseException | None]:
    """Save a run. If memory runs out, leave out the report, which `apdeploy report` can add later."""
    with suppress(MemoryError):
        return save_somewhere(run_texts(front, plan), folder, run_name(front), overwrite)
    written, error = save_somewhere(run_files(front, plan), folder, run_name(front), overwrite)
    return written, error or MemoryError()
