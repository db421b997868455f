"""How far a figure can move before a plan fails."""

from collections.abc import Callable


def most_steps(passes: Callable[[int], bool], most: int) -> int:
    """By bisection, for a plan that passes at 0 steps. The answer passes, and one step more does not."""
    low, high = 0, most + 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if passes(middle) else (low, middle)
    return low
