"""Terminal output. Names from users' files are printed as plain text, with control characters escaped."""

import json
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from apdeploy.support.wording import TextTable

_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_SECONDS_BETWEEN_LOG_LINES = 5.0


def _plain(text: str) -> str:
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def say(text: str = "") -> None:
    print(_plain(text))


def complain(text: str) -> None:
    sys.stdout.flush()
    print(_plain(text), file=sys.stderr)


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps(content, allow_nan=False))


def print_table(table: TextTable) -> None:
    """Print a table in aligned columns. Long rows are not truncated, so no value is ever cut short."""
    from rich.cells import cell_len

    cells = [[_plain(cell) for cell in row] for row in (table.headings, *table.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (
            cell + " " * (width - cell_len(cell)) if side == "<" else " " * (width - cell_len(cell)) + cell
            for cell, width, side in zip(row, widths, table.align, strict=True)
        )
        print("  ".join(padded).rstrip())


@contextmanager
def _log() -> Iterator[Callable[[float, str], None]]:
    """Log progress from a separate thread, so that lines keep appearing during a long step."""
    latest, started, is_done = [(0.0, "starting")], time.monotonic(), threading.Event()

    def write() -> None:
        while not is_done.wait(_SECONDS_BETWEEN_LOG_LINES):
            share, activity = latest[0]
            complain(f"{time.monotonic() - started:4.0f} s {share:4.0%} {activity}")

    def note(share: float, activity: str) -> None:
        latest[0] = (share, activity)

    threading.Thread(target=write, daemon=True).start()
    try:
        yield note
    finally:
        is_done.set()


@contextmanager
def progress_bar() -> Iterator[Callable[[float, str], None]]:
    """Show progress on stderr, as a bar on a terminal or else as a line every few seconds."""
    if not sys.stderr.isatty():
        with _log() as log:
            yield log
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    with progress.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("starting", total=1.0)
        yield lambda share, activity: bar.update(task, completed=share, description=_plain(activity))
