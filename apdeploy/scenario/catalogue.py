"""The built-in scenarios, and the templates for new ones."""

import json
from pathlib import Path
from typing import Any

_HERE = Path(__file__).parent


def builtin_folder() -> Path:
    """Return the folder of the built-in scenarios.

    A wheel has it in the package, and a checkout in `problems/`.
    """
    packaged = _HERE / "builtin"
    return packaged if packaged.is_dir() else _HERE.parents[1] / "problems"


def builtin_files() -> dict[str, Path]:
    suite = sorted(
        (builtin_folder() / "suite").glob("*.toml"),
        key=lambda path: (len(path.stem.split("-")[-1]), path.stem.split("-")[-1]),
    )
    return {path.stem: path for path in [*sorted(builtin_folder().glob("*.toml")), *suite]}


def template_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted((_HERE / "templates").glob("*.toml"))}


def suite_record() -> dict[str, Any]:
    """The suite's version, and the lower bounds of the instances whose fronts are only the best known."""
    return json.loads((builtin_folder() / "suite" / "suite.json").read_text(encoding="utf-8"))
