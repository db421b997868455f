"""Running trains over a plan."""

import apdeploy
from cases.measuring import Case, seconds


def simulating(repeats: int, **keys: object) -> float:
    """Time one seed on the whole Hefei line, including the ideal run that its delay is measured against."""
    plans = {"fewest": apdeploy.solve("hefei").choose()}
    return seconds(
        lambda: apdeploy.simulate("hefei", plans, seeds=1, overrides={"simulation": keys}), repeats
    )


CASES = {
    "train": Case("One train over Hefei, at 0.1 s", lambda: simulating(3), 3),
    "trains": Case(
        "20 trains on it, for an hour",
        lambda: simulating(1, trains=20, headway_s=90, duration_s=3600),
        60,
        most_memory_mb=500,
    ),
    "linear": Case(
        "Train-seconds a second with 16 trains, against 4",
        lambda: 4 * simulating(1, trains=4) / simulating(1, trains=16),
        0.8,
        "times",
    ),
}
