"""Classes named in a config, from installed modules or from the user's own files.

A user's file is carried as text, with the files beside it that it imports. So a worker needs no shared disk,
and a run is keyed by the very code that it ran.
"""

import ast
import builtins
import hashlib
import importlib
import linecache
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from importlib.util import decode_source, find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from apdeploy.support.errors import InputError, suggest

_REFERENCE = re.compile(r"(.+\.py|[^\W\d][\w.]*):([^\W\d]\w*)")


def is_reference(value: Any) -> bool:
    return isinstance(value, str) and _REFERENCE.fullmatch(value) is not None


@cache
def package_digest(name: str) -> str:
    """Changes with any Python file of an installed package, even one that is being edited in place."""
    spec = find_spec(name)
    if spec is None:
        return ""
    folders = spec.submodule_search_locations
    files = (
        [Path(spec.origin or "")]
        if folders is None
        else [path for folder in folders for path in sorted(Path(folder).rglob("*.py"), key=Path.as_posix)]
    )
    digest = hashlib.sha256()
    for path in filter(Path.is_file, files):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _imported(source: str) -> Iterator[str]:
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module


@dataclass(frozen=True)
class Code:
    """A class or function by name. `sources` is empty for one in an installed module."""

    module: str
    name: str
    sources: dict[str, str] = field(default_factory=dict)
    digest: str = ""  # of the installed package

    def __str__(self) -> str:
        return self.name

    @classmethod
    def find(cls, reference: str, folder: Path) -> "Code":
        where, name = reference.replace("\\", "/").rsplit(":", 1)
        path = folder / (where if where.endswith(".py") else f"{where}.py")
        if path.is_file():
            return cls(path.stem, name, _sources_from(path))
        if where.endswith(".py"):
            raise InputError(f"there is no file {path}. Give its path from the config's folder.")
        return cls(where, name, digest=package_digest(where.partition(".")[0]))

    def load(self, modules: dict[str, ModuleType]) -> Any:
        """`modules` holds the user's files as one run has loaded them, so no state passes to the next."""
        if self.sources:
            module = self._load_source(self.module, modules)
        else:
            module = importlib.import_module(self.module)
        if not callable(getattr(module, self.name, None)):
            classes = [name for name, value in vars(module).items() if isinstance(value, type)]
            raise InputError(f"{self.module} has no class {self.name!r}. {suggest(self.name, classes)}")
        return getattr(module, self.name)

    def _load_source(self, name: str, modules: dict[str, ModuleType]) -> ModuleType:
        source = self.sources[name]
        key = f"apdeploy_user_{hashlib.sha256((name + source).encode()).hexdigest()[:16]}"
        if key in modules:
            return modules[key]

        def import_beside(wanted: str, *arguments: Any, **keywords: Any) -> ModuleType:
            if wanted in self.sources and wanted != name:
                return self._load_source(wanted, modules)
            return builtins.__import__(wanted, *arguments, **keywords)

        module = modules[key] = sys.modules[key] = ModuleType(key)
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": import_beside}
        module.__file__ = f"{name}.py"
        linecache.cache[module.__file__] = (len(source), None, source.splitlines(True), module.__file__)
        exec(compile(source, module.__file__, "exec"), vars(module))
        return module


def _sources_from(first: Path) -> dict[str, str]:
    sources: dict[str, str] = {}
    waiting = [first]
    while waiting:
        path = waiting.pop()
        if path.stem in sources or not path.is_file():
            continue
        try:
            sources[path.stem] = decode_source(path.read_bytes())
            waiting += [path.with_name(f"{name}.py") for name in _imported(sources[path.stem])]
        except SyntaxError as error:
            raise InputError(f"{path}, line {error.lineno or 1}: {error.msg}. Correct the file.") from None
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: cannot be read ({error}). Save it as UTF-8.") from None
    return sources
