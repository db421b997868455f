"""Where to put the radios along a railway: proven Pareto fronts, as a pymoo plugin."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from apdeploy.support.errors import InputError, NoFeasiblePlan

if TYPE_CHECKING:
    from apdeploy.api import evaluate, get_algorithm, get_problem, run_experiment, simulate, solve
    from apdeploy.pareto.front import Front
    from apdeploy.pareto.run_folder import load_run
    from apdeploy.plans.plan import Plan
    from apdeploy.report.run_writer import save_run

__all__ = [
    "Front",
    "InputError",
    "NoFeasiblePlan",
    "Plan",
    "evaluate",
    "get_algorithm",
    "get_problem",
    "load_run",
    "run_experiment",
    "save_run",
    "simulate",
    "solve",
]

# Loaded on first use, so that the command's help does not wait for numpy.
_HOMES = {
    "Front": "pareto.front",
    "Plan": "plans.plan",
    "load_run": "pareto.run_folder",
    "save_run": "report.run_writer",
} | dict.fromkeys(("evaluate", "get_algorithm", "get_problem", "run_experiment", "simulate", "solve"), "api")


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("apdeploy")
    if name not in _HOMES:
        raise AttributeError(f"module 'apdeploy' has no attribute {name!r}")
    return getattr(import_module(f"apdeploy.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
