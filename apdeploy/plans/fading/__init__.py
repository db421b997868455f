"""Placements under fading."""
