"""The text of a cell, where more is known about it than the text."""


class Stored(str):
    """A number that a workbook holds as a number, so its decimal mark is not in doubt."""

    shown_as = ""  # the cell's number format, which may add a unit


class Unreadable(str):
    """A cell that has no value. The text says why, and is the message if the cell's column is read."""
