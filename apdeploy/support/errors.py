"""The errors that users meet."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the file, the place and the fix."""


class InputWarning(UserWarning):
    """Something in the input had to be guessed, or may not do what was meant."""


class NoFeasiblePlan(LookupError):
    """A plan was asked of a front that has none."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a search. `front` holds what it had found."""

    def __init__(self, front: Any) -> None:
        super().__init__()
        self.front = front


class OutOfMemory(MemoryError):
    """A lack of memory ended a search. `front` holds what it had found."""

    def __init__(self, front: Any) -> None:
        super().__init__("the search ran out of memory")
        self.front = front


def missing_extra(what: str, library: str, extra: str) -> InputError:
    """Return the error for a missing optional library, with the pip command that installs it."""
    return InputError(f'{what} needs {library}. Run: pip install "apdeploy[{extra}]"')


@contextmanager
def blamed_on(place: str) -> Iterator[None]:
    """Prefix the message of any InputError in this block with a place, such as a file and a line."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to `word`, or else lists the choices."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.6)
    if nearest:
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    names = list(by_folded.values())
    if not names:
        return "There are none to choose from."
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."


def warn(message: str) -> None:
    """Tell the user of something in their input. The command prints it as a note."""
    warnings.warn(message, InputWarning, stacklevel=3)
