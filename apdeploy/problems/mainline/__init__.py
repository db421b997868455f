"""Masts along open track."""
