"""What every kind of scenario has."""

import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, model_validator

from apdeploy.scenario.fields import Name, Table
from apdeploy.scenario.messages import Source
from apdeploy.scenario.project import Issue, Project, named_project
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


class ScenarioFile(Issue):
    """The keys that a file of any kind has."""

    format: Literal[1]
    kind: str
    name: Name | None = None
    description: str = ""
    credit: str = ""  # for its data, which reports must show
    project: Annotated[Project | None, BeforeValidator(named_project)] = None
    tables: TableOptions = PLAIN

    @model_validator(mode="after")
    def _has_one_title_block(self) -> Self:
        for key in Issue.model_fields:
            if getattr(self, key) and getattr(self.project, key, None):
                raise ValueError(f"has both {key} and project.{key}. Keep one.")
        return self

    @property
    def title_block(self) -> dict[str, str | None]:
        """Each entry is None unless the file states it."""
        project = self.project or Project()
        return {"project": project.name} | {
            key: getattr(self, key) or getattr(project, key) for key in Issue.model_fields
        }


@dataclass(frozen=True, eq=False, repr=False)
class Scenario(ABC):
    """A railway and all that is asked of its radios. Each of its sections is planned alone."""

    kind: ClassVar[str]

    name: str
    origin: str  # the file or built-in name, for messages
    settings: Any
    notes: tuple[str, ...]
    references: dict[str, Any]
    overridden: dict[str, Any] = field(default_factory=dict, kw_only=True)  # the earlier values, by key
    overrides: dict[str, Any] = field(default_factory=dict, kw_only=True)  # of what `origin` holds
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
        """The path loss and shadowing in force, where the settings do not spell them out."""
        return None

    def model_fingerprints(self) -> list[str]:
        """Of the propagation models that it uses, since their code is not among its settings."""
        return []

    def section_name(self, written: str) -> str:
        name = unicodedata.normalize("NFC", written)
        if name not in self.section_names:
            raise InputError(f"{self.origin}: has no section {name!r}. {suggest(name, self.section_names)}")
        return name

    def plan_file(self, written: str | Path) -> Path:
        """A run folder stands for its plan."""
        path = Path(written, "plan.csv") if Path(written).is_dir() else Path(written)
        if not split_sheet(path)[0].is_file():
            advice = suggest(str(path), self.references) if self.references else "Check the path."
            raise InputError(f"{path}: is neither a file nor a reference plan of {self.origin}. {advice}")
        return path

    def to_dict(self) -> dict[str, Any]:
        """The scenario with its defaults filled in and its files inline. It loads without other files."""
        return self.settings.model_dump(by_alias=True, exclude_none=True) | {"name": self.name}


@dataclass(frozen=True)
class Reader:
    """How the files of one kind are read."""

    row_types: dict[str, type[Table]]  # the lists that may be given as the path of a CSV file
    resolve: Callable[[dict[str, Any], Source, str, Path], Scenario]  # takes a default name and the folder
    # Whether a list has entries beyond those that the file spells out, so that an override may name one.
    implies_rows: Callable[[dict[str, Any], str], bool] = lambda data, key: False
