"""Propagation, outage and protocol limits, as functions on arrays."""
