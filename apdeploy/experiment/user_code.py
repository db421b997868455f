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
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.util import decode_source, find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from apdeploy.support.errors import InputError, suggest

_REFERENCE = re.compile(r"(.+\.py|[^\W\d][\w.]*):([^\W\d]\w*)")
_VERSIONED = ("apdeploy", "pymoo", "numpy", "scipy", "moocore")
_LOADED: dict[str, str] = {}  # the digest of each package when this process first used it


def is_reference(value: Any) -> bool:
    """Whether a value names code, as file.py:Class or module:Class."""
    return isinstance(value, str) and _REFERENCE.fullmatch(value) is not None


def _files_of(name: str) -> list[Path]:
    """The Python files of a top-level module or package that can be imported."""
    try:
        spec = find_spec(name)
    except (ImportError, ValueError):
        return []
    if spec is None:
        return []
    folders = spec.submodule_search_locations
    if folders is None:
        return [path for path in [Path(spec.origin or "")] if path.is_file()]
    return [path for folder in folders for path in sorted(Path(folder).rglob("*.py"), key=Path.as_posix)]


def package_digest(name: str) -> str:
    """Return a digest of all the Python files of a package, so that an edit in place changes it."""
    digest = hashlib.sha256()
    for path in _files_of(name):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _package_digests(names: Iterable[str]) -> dict[str, str]:
    """Return the digests of these packages, and of all that the user's own packages import.

    The standard library is left out, and so are the libraries whose versions are recorded instead.
    """
    digests, waiting = dict[str, str](), [name.partition(".")[0] for name in names]
    while waiting:
        name = waiting.pop()
        if name in digests or name in sys.stdlib_module_names or name in _VERSIONED:
            continue
        digests[name] = package_digest(name)
        for path in _files_of(name):
            if "site-packages" not in path.parts and path.suffix == ".py":
                with suppress(SyntaxError, ValueError):
                    waiting += [
                        each.partition(".")[0] for each in _imported(decode_source(path.read_bytes()))
                    ]
    return dict(sorted(digests.items()))


def _forget_if_edited(digests: dict[str, str]) -> None:
    """Unload the user's modules if any has changed, so that a long-lived worker never runs stale code."""
    if any(_LOADED.setdefault(name, digest) != digest for name, digest in digests.items()):
        own = {
            name for name in digests if not any("site-packages" in each.parts for each in _files_of(name)[:1])
        }
        own |= {name for name, digest in digests.items() if _LOADED[name] != digest}
        for module in [each for each in sys.modules if each.partition(".")[0] in own]:
            del sys.modules[module]
        importlib.invalidate_caches()
        _LOADED.update(digests)


def _imported(source: str) -> Iterator[str]:
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module


@dataclass(frozen=True)
class Code:
    """A class or function by name. `sources` is empty for one in an installed module."""

    module: str
    name: str
    sources: dict[str, str] = field(default_factory=dict)
    digests: dict[str, str] = field(default_factory=dict)  # of the packages that it imports

    def __str__(self) -> str:
        return self.name

    @classmethod
    def find(cls, reference: str, folder: Path) -> "Code":
        where, name = reference.replace("\\", "/").rsplit(":", 1)
        path = folder / (where if where.endswith(".py") else f"{where}.py")
        if path.is_file():
            sources = _sources_from(path)
            imported = {each for source in sources.values() for each in _imported(source)} - set(sources)
            return cls(path.stem, name, sources, _package_digests(imported))
        if where.endswith(".py"):
            raise InputError(f"there is no file {path}. Give its path from the config's folder.")
        return cls(where, name, digests=_package_digests([where]))

    def load(self, modules: dict[str, ModuleType]) -> Any:
        """Return the class or function.

        `modules` caches the user's files for one run. Each run loads them afresh, so no state passes between
        runs.
        """
        _forget_if_edited(self.digests)
        # Python validates cached bytecode by a file's size and its time to the second, so it could miss a
        # quick edit.
        wrote_none, sys.dont_write_bytecode = sys.dont_write_bytecode, True
        try:
            module = (
                self._load_source(self.module, modules)
                if self.sources
                else importlib.import_module(self.module)
            )
        finally:
            sys.dont_write_bytecode = wrote_none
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
