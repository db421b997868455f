"""Placing access points under fast fading."""

from cases.measuring import Case, solving

CASES = {
    "pattern": Case(
        "`pattern` on `two-ap`",
        lambda: solving("two-ap", None, "pattern", 5),
        0.2,
        baseline=("vectorised 4 m grid", lambda: solving("two-ap", None, "grid", 5)),
    ),
}
