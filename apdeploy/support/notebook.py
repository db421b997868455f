"""Tables for notebooks."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from apdeploy.support.columns import heading_of, shown

_MOST_ROWS = 100


def _text(text: str) -> str:
    """A notebook reads what stands between two dollar signs as TeX, unless a tag parts them."""
    return escape(text).replace("$", "<span>$</span>")


def html_table(caption: str, rows: Sequence[Mapping[str, Any]]) -> str:
    keys = list(rows[0]) if rows else []
    head = "".join(f"<th>{_text(heading_of(key))}</th>" for key in keys)
    body = "".join(
        f"<tr>{''.join(f'<td>{_text(shown(key, row[key]))}</td>' for key in keys)}</tr>"
        for row in rows[:_MOST_ROWS]
    )
    rest = f"<p>These are the first {_MOST_ROWS} of {len(rows):,} rows. to_frame() has them all.</p>"
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f"<p>{_text(caption)}.</p>{table}{rest * (len(rows) > _MOST_ROWS)}"
