"""A bill of quantities."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any


def bill_rows(items: Iterable[tuple[str, float | None]]) -> list[dict[str, Any]]:
    """Group pairs of an item and its price into rows, with one row for all identical items."""
    counts = Counter((item, None if price is None or math.isnan(price) else price) for item, price in items)
    return [
        {"item": item, "quantity": count, "unit_price": price, "cost": price and count * price}
        for (item, price), count in counts.items()
    ]
