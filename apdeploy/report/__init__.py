"""Plotly figures, and the pages that are made of them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from apdeploy.report.experiment_figures import (
        attainment_figure,
        box_figure,
        convergence_figure,
        rank_figure,
    )
    from apdeploy.report.plan_figures import front_figure, layout_figure, profile_figure
    from apdeploy.report.sweep_figures import sweep_figure

__all__ = [
    "attainment_figure",
    "box_figure",
    "convergence_figure",
    "front_figure",
    "layout_figure",
    "profile_figure",
    "rank_figure",
    "sweep_figure",
]

_HOMES = dict.fromkeys(("front_figure", "layout_figure", "profile_figure"), "plan") | {
    "sweep_figure": "sweep"
}


def __getattr__(name: str) -> Any:
    """Loaded on first use: a run's page needs neither pandas nor plotly's classes."""
    if name not in __all__:
        raise AttributeError(f"module 'apdeploy.report' has no attribute {name!r}")
    return getattr(import_module(f"apdeploy.report.{_HOMES.get(name, 'experiment')}_figures"), name)
