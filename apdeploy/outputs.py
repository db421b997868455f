"""The folder that a command writes its results to."""

import platform
import re
from importlib.metadata import version
from itertools import count
from pathlib import Path

from apdeploy.errors import InputError
from apdeploy.files import check_writable, create_folder, replace_files

DEFAULT_PARENT = Path("results")
_FILES = (
    "front.csv",
    "line_front.csv",
    "plan.csv",
    "plan.geojson",
    "repeaters.csv",
    "report.html",
    "seeds.csv",
    "summary.md",
    "simulation.json",
    "calibration.json",
    "run.json",
)


def versions() -> dict[str, str]:
    packages = ("apdeploy", "pymoo", "numpy", "scipy", "moocore")
    return {name: version(name) for name in packages} | {"python": platform.python_version()}


def check_destination(folder: Path | None, overwrite: bool) -> None:
    check_writable(folder or DEFAULT_PARENT)
    if folder is None:
        return
    taken = [name for name in _FILES if (folder / name).exists()]
    if taken and not overwrite:
        raise InputError(
            f"{folder}: already holds {', '.join(taken)}. Choose another --out, or add --overwrite."
        )


def write_folder(texts: dict[str, str], folder: Path | None, name: str, overwrite: bool) -> Path:
    """With no folder, a new one that is called after `name`."""
    if folder is None:
        stem = "-".join(re.findall(r"\w+", name))
        names = (DEFAULT_PARENT / (stem if number == 1 else f"{stem}-{number}") for number in count(1))
        return next(name for name in names if not name.exists() and create_folder(name, texts))
    if folder.exists() or not create_folder(folder, texts):
        check_destination(folder, overwrite)
        replace_files(folder, texts)
        for stale in set(_FILES) - set(texts):
            (folder / stale).unlink(missing_ok=True)
    return folder
