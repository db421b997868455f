"""Plans for main lines."""
