"""Models of path loss."""
