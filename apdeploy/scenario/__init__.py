"""Scenario files: their schema, their tables, and the built-in catalogue."""
