"""The keys of an experiment config."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from apdeploy.scenario.fields import Name, Positive, Table

FORMAT = 1

Metric = Literal[
    "hypervolume_ratio", "igd_plus", "share_found", "fewest_sites", "epsilon_additive", "seconds"
]


class ProblemEntry(Table):
    scenario: Name
    name: Name | None = None
    section: Name | None = None
    objectives: list[str] | None = None
    set: dict[str, Any] = Field(default_factory=dict)


class AlgorithmEntry(Table):
    algorithm: Name
    name: Name | None = None
    parameters: dict[str, Any] = Field(default_factory=dict)
    grid: dict[str, Any] = Field(default_factory=dict)


class SweepEntry(Table):
    key: Name
    values: Annotated[list[Any], Field(min_length=1)]
    name: Name | None = None
    figure: Name | None = None
    algorithms: list[Name] = Field(default_factory=list)
    references: list[Name] = Field(default_factory=list)
    random_plans: Annotated[int, Field(ge=0, le=1_000_000)] = 0

    @field_validator("values")
    @classmethod
    def _are_plain_and_distinct(cls, values: list[Any]) -> list[Any]:
        if not all(isinstance(value, int | float | str) and values.count(value) == 1 for value in values):
            raise ValueError("must be numbers, texts, or true and false, each once.")
        return values


class ExperimentFile(Table):
    format: Literal[1] = 1
    name: Name | None = None
    description: str = ""
    problems: Annotated[list[ProblemEntry], Field(min_length=1)]
    algorithms: list[AlgorithmEntry] = Field(default_factory=list)
    sweeps: list[SweepEntry] = Field(default_factory=list)
    seeds: Annotated[list[Annotated[int, Field(ge=0, lt=2**32)]], Field(min_length=1)] = Field(
        default_factory=lambda: list(range(1, 12))
    )
    evaluations: Annotated[int, Field(ge=1, le=10**9)] = 10_000
    checkpoints: Annotated[int, Field(ge=1, le=1000)] = 20
    compare_by: Metric = "hypervolume_ratio"
    time_limit_s: Positive = 300.0
    targets: Annotated[list[Annotated[float, Field(gt=0, le=1)]], Field(min_length=1)] = Field(
        default_factory=lambda: [0.5, 0.8, 0.9, 0.95, 0.99, 1.0]
    )
    paper: bool = True

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        if not (self.algorithms or self.sweeps):
            raise ValueError("has nothing to run. Add algorithms to compare, or [[sweeps]].")
        return self

    @field_validator("problems", "algorithms", mode="before")
    @classmethod
    def _a_name_stands_for_an_entry(cls, entries: Any, info: Any) -> Any:
        key = "scenario" if info.field_name == "problems" else "algorithm"
        if not isinstance(entries, list):
            return entries
        return [{key: entry} if isinstance(entry, str) else entry for entry in entries]

    @field_validator("seeds", mode="before")
    @classmethod
    def _a_number_counts_from_one(cls, seeds: Any) -> Any:
        if isinstance(seeds, list):
            if any(seeds.count(seed) > 1 for seed in seeds):
                raise ValueError("has a seed twice, which would count one run as two. Remove one.")
            return seeds
        if type(seeds) is not int or not 1 <= seeds <= 10_000:
            raise ValueError(f"is {seeds!r}. Give how many, from 1 to 10000, or a list such as [1, 2, 3].")
        return list(range(1, seeds + 1))
