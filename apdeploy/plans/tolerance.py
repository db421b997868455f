"""The search for the largest degradation that a plan can tolerate."""

from collections.abc import Callable


def most_steps(passes: Callable[[int], bool], most: int) -> int:
    """Return the largest number of steps, up to `most`, that passes.

    It assumes that 0 passes, and bisects.
    """
    low, high = 0, most + 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if passes(middle) else (low, middle)
    return low
