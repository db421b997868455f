"""Checking for empty cells in table columns that give positions."""

from apdeploy.support.errors import InputError, warn
from apdeploy.support.wording import counted
from apdeploy.tables.rows import Row

_PLACES = {"lon", "lat", "x", "y", "chainage_m", "position_m", "start_chainage_m", "end_chainage_m"}


def check_blanks(table: str, rows: list[Row]) -> None:
    """Reject an empty cell that would be read as 0, and warn about how other empty cells are interpreted."""
    filled = {key for row in rows for key in row.values}

    def lacking(key: str, unless: set[str]) -> list[Row]:
        return [row for row in rows if key in filled and not {key, *unless} & set(row.values)]

    def refuse(found: list[Row], key: str, advice: str) -> None:
        if found:
            raise InputError(f"{found[0].place}, {key}: is empty, but other rows have one. {advice}")

    def note(found: list[Row], key: str, meaning: str) -> None:
        if found:
            more = f" The same goes for {counted(len(found) - 1, 'more row')}." * (len(found) > 1)
            warn(f"{found[0].place}: {key} is empty, so {meaning}.{more}")

    if table == "stations":
        found = lacking("length_m", {"start_chainage_m", "end_chainage_m"})
        refuse(found, "length_m", "Give the platform's length, or 0 if it has none.")
    elif table == "sections":
        key = "start_chainage_m" if "start_chainage_m" in filled else "end_chainage_m"
        # A row with no length of its own, or with from and to, is placed by its stations.
        found = [row for row in lacking(key, _PLACES | {"from"}) if "length_m" in row.values]
        refuse([row for row in found if row is rows[0]], key, "Fill it in, or empty the whole column.")
        note(found, key, "the section starts where the one above it ends")
    elif table in ("zones", "sites"):
        found = lacking("start_m", _PLACES)
        advice = "Give the start, even if that is the start of the branch or section."
        refuse([row for row in found if "end_m" in row.values], "start_m", advice)
        note([row for row in found if "branch" in row.values], "start_m", "the row is for the whole branch")
        ends = [row for row in lacking("end_m", _PLACES) if isinstance(row.values.get("start_m"), float)]
        note(
            [row for row in ends if "section" not in row.values], "end_m", "the row runs to the branch's end"
        )
