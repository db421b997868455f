"""Tracking which files in a folder apdeploy wrote, and which files a command has read.

Each output folder has a hidden record of its files, with a digest of each. Folders from older releases have
no record, so their files are recognised by their content.
"""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Literal, NamedTuple

RECORD = ".apdeploy-files.json"
SIGNATURE = "Written by apdeploy."  # marks the files that have no other sign of their origin

Group = Literal["run", "experiment", "scenario"]  # files that are written, and replaced, together


class OwnFile(NamedTuple):
    group: Group
    digest: str | None  # None where it was not recorded


_INPUTS: ContextVar[tuple[set[Path], ...]] = ContextVar("inputs", default=())


@contextmanager
def noting_inputs() -> Iterator[set[Path]]:
    """Collect the paths of the files that are read within the block."""
    found: set[Path] = set()
    token = _INPUTS.set((*_INPUTS.get(), found))
    try:
        yield found
    finally:
        _INPUTS.reset(token)


@contextmanager
def not_as_inputs() -> Iterator[None]:
    """Do not count files read within the block as inputs, so that the command may then replace them."""
    token = _INPUTS.set(())
    try:
        yield
    finally:
        _INPUTS.reset(token)


def note_input(path: Path) -> None:
    for found in _INPUTS.get():
        found.add(path.resolve())


def is_an_input(path: Path) -> bool:
    return any(
        each.exists() and path.samefile(each) for found in _INPUTS.get() for each in found if path.exists()
    )


def digest_of(content: bytes) -> str:
    """Hash a file's content. Line endings are ignored, because version control may change them."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def is_edited(path: Path, own: OwnFile) -> bool:
    return own.digest is not None and digest_of(path.read_bytes()) != own.digest


def record_text(files: Mapping[str, OwnFile]) -> str:
    return json.dumps({"files": {name: files[name]._asdict() for name in sorted(files)}}, indent=1) + "\n"


def own_files(folder: Path) -> dict[str, OwnFile]:
    """Return the files that apdeploy wrote in this folder and that still exist."""
    try:
        files = {name: OwnFile(**entry) for name, entry in _json(folder / RECORD)["files"].items()}
    except (KeyError, TypeError, AttributeError):
        files = {name: OwnFile(group, None) for name, group in _unrecorded(folder)}
    return {name: own for name, own in files.items() if Path(name).name == name and (folder / name).is_file()}


def _start(path: Path, size: int = 2000) -> str:
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            return file.read(size)
    except OSError:
        return ""


def _json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(_start(path, -1))
    except (ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) else {}


def _signed(path: Path) -> dict[str, Any]:
    record = _json(path)
    return record if isinstance(record.get("versions"), dict) and "apdeploy" in record["versions"] else {}


def _has_signature(path: Path) -> bool:
    """Check for apdeploy's signature.

    A spreadsheet program drops it on saving, so an edited file has none.
    """
    try:
        return SIGNATURE.encode() in path.read_bytes()
    except OSError:
        return False


_SUMMARIES: dict[Group, str] = {
    "experiment": r"^(Problems: \d+\. Algorithms|Sweeps): \d+\.",
    "run": r"^[\d,]+ trains? over [\d,.]+ km \(.*\), with [\d,]+ seeds?\.$",
}


def _unrecorded(folder: Path) -> Iterator[tuple[str, Group]]:
    """Recognise apdeploy's files by their content, in a folder that has no record."""
    names: list[str] = []
    if run := _signed(folder / "run.json"):
        plan = run.get("plan") or {}
        names += ["run.json", "plan.csv", *["front.csv"] * ("sections" in run)]
        names += ["line_front.csv"] * (len(run.get("sections", ())) > 1)
        names += ["plan.geojson"] * ("repeaters" in plan) + ["repeaters.csv"] * bool(plan.get("repeaters"))
        names += ["survey_100m.csv", "survey_readings.csv"] * ("survey" in plan)
        names += [name for name in ("plan.xlsx", "plan.kml") if _has_signature(folder / name)]
    if _signed(folder / "simulation.json"):
        names += ["simulation.json", "seeds.csv"]
    if {"readings", "censored", "block"} <= _json(folder / "calibration.json").keys():
        names.append("calibration.json")
    yield from ((name, "run") for name in names)
    if experiment := _signed(folder / "experiment.json"):
        tables = [f"{name}.csv" for name, columns in experiment.get("tables", {}).items() if columns is None]
        for name in (
            "experiment.json",
            "summary.tex",
            *tables,
            *["failures.txt"] * bool(experiment.get("failures")),
        ):
            yield name, "experiment"
    if (names or experiment) and " · apdeploy</title>" in _start(folder / "report.html"):
        yield "report.html", "experiment" if experiment else "run"
    for group, sentence in _SUMMARIES.items():  # version control may hold only the summary of a result
        if re.search(sentence, _start(folder / "summary.md"), re.MULTILINE):
            yield "summary.md", group
    for path in folder.glob("*.toml"):
        if _start(path).startswith("# Written by `apdeploy import`."):
            yield from ((name, "scenario") for name in (path.name, f"{path.stem}-track.geojson"))
