"""Numbers in words, and tables of text, for the terminal and for pages alike."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TextTable:
    title: str
    note: str
    headings: list[str]
    rows: list[list[str]]
    align: str  # < or > for each column


def percent(probability: float) -> str:
    value = 100 * probability
    if 0 < value < 0.001:
        return f"{value:.0e} %" if value > 1e-9 else "<1e-9 %"
    return f"{value:.3f} %"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def metres(position_m: float) -> str:
    return f"{position_m:.1f}".removesuffix(".0")


def money(cost: float | None) -> str:
    return "unknown" if cost is None else f"{cost:,.10g}"


def first_few(lines: list[str], most: int = 8) -> list[str]:
    """Indent the first `most` lines as a list, and add a line that counts the rest."""
    rest = [f"... and {len(lines) - most} more."] if len(lines) > most else []
    return [f"  {line}" for line in [*lines[:most], *rest]]
