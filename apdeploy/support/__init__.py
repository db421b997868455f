"""Helpers that every other package uses: errors, arrays, time limits, safe writing and workers."""
