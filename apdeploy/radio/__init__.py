"""Outage, fading, antennas, protocol limits and calibration, as functions on arrays."""
