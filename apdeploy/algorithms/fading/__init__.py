"""The algorithms for continuous placement."""
