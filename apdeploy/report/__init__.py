"""Plotly figures of fronts, plans, experiments and simulations, and the reports that show them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from apdeploy.report.experiment_figures import (
        attainment_figure,
        box_figure,
        convergence_figure,
        operator_figure,
    )
    from apdeploy.report.plan_figures import front_figure, layout_figure, profile_figure
    from apdeploy.report.rank_figures import rank_figure, target_figure
    from apdeploy.report.simulation_figures import error_rate_figure, link_figure, time_distance_figure
    from apdeploy.report.sweep_figures import sweep_figure

__all__ = [
    "attainment_figure",
    "box_figure",
    "convergence_figure",
    "error_rate_figure",
    "front_figure",
    "layout_figure",
    "link_figure",
    "operator_figure",
    "profile_figure",
    "rank_figure",
    "sweep_figure",
    "target_figure",
    "time_distance_figure",
]


def __getattr__(name: str) -> Any:
    """Import each figure on first use, since a run's report needs neither pandas nor plotly's classes."""
    for home in ("plan", "simulation", "experiment", "rank", "sweep") if name in __all__ else ():
        if figure := getattr(import_module(f"apdeploy.report.{home}_figures"), name, None):
            return figure
    raise AttributeError(f"module 'apdeploy.report' has no attribute {name!r}")
