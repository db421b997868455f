"""Detailed assessment of a single plan: its checks, robustness, site schedule and route."""
