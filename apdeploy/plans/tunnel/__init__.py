"""Plans for tunnels."""
