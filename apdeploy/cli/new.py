"""`apdeploy new`."""

from pathlib import Path
from typing import Annotated

import typer

from apdeploy.cli.terminal import say
from apdeploy.scenario.catalogue import builtin_files, template_files
from apdeploy.support.errors import InputError, suggest
from apdeploy.support.files import replace_files


def command(
    kind: Annotated[
        str, typer.Argument(metavar="KIND", help="tunnel, mainline, fading, or a built-in scenario to copy.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write this file, and print nothing of it.")
    ] = None,
) -> None:
    """Print a commented scenario to start from."""
    files = template_files() | builtin_files()
    if kind not in files:
        raise InputError(f"{kind!r} is not a kind of scenario. {suggest(kind, files)}")
    text = files[kind].read_text(encoding="utf-8")
    if out is None:
        print(text, end="")
        return
    if out.exists():
        raise InputError(f"{out}: already exists. Choose another name, or delete it first.")
    replace_files(out.parent, {out.name: text})
    say(f"Wrote {out}. Edit it, then run: apdeploy solve {out}")
