"""Simulation configs, which name a scenario, overrides for it, and the plans to run."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from apdeploy.scenario.fields import Name, Table
from apdeploy.scenario.loading import dotted, find_scenario, from_folder
from apdeploy.scenario.messages import Source, validate
from apdeploy.tables.text import read_toml


class SimulationFile(Table):
    format: Literal[1] = 1
    kind: Literal["simulation"]
    description: str = ""
    scenario: Name
    seeds: Annotated[int, Field(ge=1, le=10_000)] = 5
    set: dict[str, Any] = Field(default_factory=dict)
    simulation: dict[str, Any] = Field(default_factory=dict)
    plans: Annotated[dict[Name, Any], Field(min_length=1)]


def read_config(name: str | Path) -> dict[str, Any] | None:
    """Return the arguments of `simulate` from a simulation config, or None if `name` is not one."""
    path = find_scenario(name)
    if path is None or path.name == "run.json" or (data := read_toml(path)).get("kind") != "simulation":
        return None
    file = validate(SimulationFile, data, Source(str(path)))
    plans = {
        label: path.parent / plan if isinstance(plan, str) and (path.parent / plan).exists() else plan
        for label, plan in file.plans.items()
    }
    overrides = (
        dotted(file.set)
        | dotted(file.simulation, "simulation.")
        | {"description": file.description, "name": path.stem}
    )
    return {
        "scenario": from_folder(file.scenario, path.parent),
        "plans": plans,
        "overrides": overrides,
        "seeds": file.seeds,
    }
