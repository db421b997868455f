"""Fading scenarios: a few access points that may stand anywhere along one stretch."""
