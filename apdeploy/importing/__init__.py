"""From maps and surveys to scenario files."""
