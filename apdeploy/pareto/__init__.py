"""Fronts: dominance, merging, choosing, saving and loading."""
