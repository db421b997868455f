"""The algorithms that only main lines have."""
