"""Placement as pymoo Problems, and their evaluators."""
