"""The base classes for all kinds of scenario."""

import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, model_validator

from apdeploy.scenario.fields import Name, Table
from apdeploy.scenario.messages import Source
from apdeploy.scenario.project import Project, TitleBlock, named_project
from apdeploy.support.errors import InputError, suggest
from apdeploy.support.wording import TextTable
from apdeploy.tables.options import PLAIN, TableOptions
from apdeploy.tables.sheets import split_sheet

FORMAT = 1
USE_OF_A_TABLE = (
    "For a table of stations or sections, start from `apdeploy new tunnel`, "
    'and name it there as stations = "FILE" '
    'or sections = "FILE".'
)


class ScenarioFile(TitleBlock):
    """The keys that a file of any kind has."""

    format: Literal[1]
    kind: str
    name: Name | None = None
    description: str = ""
    credit: str = ""  # the attribution of the scenario's data, which reports must show
    project: Annotated[Project | None, BeforeValidator(named_project)] = None
    tables: TableOptions = PLAIN

    @model_validator(mode="after")
    def _has_one_title_block(self) -> Self:
        for key in TitleBlock.model_fields:
            if getattr(self, key) and getattr(self.project, key, None):
                raise ValueError(f"has both {key} and project.{key}. Keep one.")
        return self

    @property
    def title_block(self) -> dict[str, str | None]:
        """The entries of a report's title block. An entry is None if the file does not give it."""
        project = self.project or Project()
        return {"project": project.name} | {
            key: getattr(self, key) or getattr(project, key) for key in TitleBlock.model_fields
        }


@dataclass(frozen=True, eq=False, repr=False)
class Scenario(ABC):
    """A railway, its radios and its requirements, loaded and checked. Each section is planned separately."""

    kind: ClassVar[str]

    name: str
    origin: str  # the file or built-in name, for messages
    settings: Any
    notes: tuple[str, ...]
    references: dict[str, Any]
    # The values before the overrides, by key.
    overridden: dict[str, Any] = field(default_factory=dict, kw_only=True)
    # The changes made to the file's values.
    overrides: dict[str, Any] = field(default_factory=dict, kw_only=True)
    inputs: frozenset[Path] = field(default=frozenset(), kw_only=True)  # the files that it was read from

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {self.kind}>"

    @property
    @abstractmethod
    def objectives(self) -> tuple[str, ...]: ...

    @property
    @abstractmethod
    def section_names(self) -> tuple[str, ...]: ...

    @property
    @abstractmethod
    def candidate_count(self) -> int: ...

    @abstractmethod
    def contents(self) -> dict[str, list[dict[str, Any]]]:
        """The tables that `apdeploy list SCENARIO` shows."""

    def propagation(self) -> TextTable | None:
        """Return a table of the path loss and shadowing in use, or None if the settings already show them."""
        return None

    def model_fingerprints(self) -> list[str]:
        """Fingerprint each propagation model in use, since the settings do not capture its code."""
        return []

    def section_name(self, written: str) -> str:
        name = unicodedata.normalize("NFC", written)
        if name not in self.section_names:
            raise InputError(f"{self.origin}: has no section {name!r}. {suggest(name, self.section_names)}")
        return name

    def plan_file(self, written: str | Path) -> Path:
        """Return the path of a plan's file. For a run folder, that is its plan.csv."""
        path = Path(written, "plan.csv") if Path(written).is_dir() else Path(written)
        if not split_sheet(path)[0].is_file():
            advice = suggest(str(path), self.references) if self.references else "Check the path."
            raise InputError(f"{path}: is neither a file nor a reference plan of {self.origin}. {advice}")
        return path

    def to_dict(self) -> dict[str, Any]:
        """Return the settings with the defaults filled in and all files inlined, so that they load alone."""
        return self.settings.model_dump(by_alias=True, exclude_none=True) | {"name": self.name}


@dataclass(frozen=True)
class Reader:
    """How the files of one kind are read."""

    row_types: dict[str, type[Table]]  # the lists that may be given as the path of a CSV file
    # Also takes a default name and the file's folder.
    resolve: Callable[[dict[str, Any], Source, str, Path], Scenario]
    # Says whether a list has implied entries, such as the sections between stations, that an override may
    # name although the file does not list them.
    implies_rows: Callable[[dict[str, Any], str], bool] = lambda data, key: False
