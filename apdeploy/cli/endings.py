"""The exit status and the message of a command that cannot finish."""

import errno
from typing import NamedTuple

from apdeploy.support.errors import InputError, NoFeasiblePlan

_OUT_OF_MEMORY = (
    "there is not enough memory. Widen grid.site_spacing_m or grid.sample_spacing_m, plan a part of the "
    "line, or use fewer --jobs."
)
# The dynamic loader and the threading module report a memory limit with these words, not with MemoryError.
_SIGNS_OF_NO_MEMORY = (
    "failed to map segment",
    "cannot allocate memory",
    "can't start new thread",
    "bad_alloc",
)


class Ending(NamedTuple):
    status: int
    message: str
    shown: str


def ending_of(error: BaseException) -> Ending | None:
    """Return how to report an expected error, or None if the error is a bug in apdeploy."""
    if isinstance(error, InputError):
        return Ending(2, str(error), f"Error: {error}")
    if isinstance(error, NoFeasiblePlan):
        return Ending(1, str(error), str(error))
    if isinstance(error, KeyboardInterrupt):
        return Ending(130, "Stopped.", "Stopped.")
    if (
        isinstance(error, MemoryError)
        or getattr(error, "errno", None) == errno.ENOMEM
        or any(sign in str(error).lower() for sign in _SIGNS_OF_NO_MEMORY)
    ):
        return Ending(3, _OUT_OF_MEMORY, f"Error: {_OUT_OF_MEMORY}")
    return None
