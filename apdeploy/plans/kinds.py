"""Looking up the `Kind` of a scenario."""

from importlib import import_module

from apdeploy.plans.kind import Kind
from apdeploy.scenario.base import Scenario


def kind_of(scenario: Scenario) -> Kind:
    # Imported on demand, so that a tunnel scenario does not have to load the geometry libraries.
    return import_module(f"apdeploy.plans.{scenario.kind}.kind").KIND(scenario)
