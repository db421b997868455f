"""Kinds of cell text that carry extra information from a workbook."""


class Stored(str):
    """A cell that a workbook stores as a number, so that its decimal mark is certain."""

    shown_as = ""  # the cell's number format, which may add a unit


class Unreadable(str):
    """A cell that has no value. Its text is the error message to show if its column is read."""
