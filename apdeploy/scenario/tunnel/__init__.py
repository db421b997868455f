"""Tunnel scenarios: a line of sections, each planned alone."""
