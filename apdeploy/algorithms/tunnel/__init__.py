"""The algorithms that only tunnels have."""
