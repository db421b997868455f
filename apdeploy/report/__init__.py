"""Plotly figures, and the pages that are made of them."""

from apdeploy.report.experiment_figures import attainment_figure, box_figure, convergence_figure, rank_figure

__all__ = ["attainment_figure", "box_figure", "convergence_figure", "rank_figure"]
