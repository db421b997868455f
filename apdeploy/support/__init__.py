"""What every other package stands on: errors, arrays, time limits, safe writing and workers."""
