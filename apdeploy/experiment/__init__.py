"""Comparing algorithms: configs, runs, scores and statistics."""
