"""Each scenario's kind."""

from importlib import import_module

from apdeploy.plans.kind import Kind
from apdeploy.scenario.base import Scenario


def kind_of(scenario: Scenario) -> Kind:
    # Imported on demand, so that a tunnel does not wait for the geometry libraries.
    return import_module(f"apdeploy.plans.{scenario.kind}.kind").KIND(scenario)
