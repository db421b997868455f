"""Access points in a tunnel section (Wen 2017)."""
