"""`apdeploy new`."""

from pathlib import Path
from typing import Annotated

import typer

from apdeploy.cli.terminal import say
from apdeploy.scenario.catalogue import builtin_files, template_files
from apdeploy.scenario.generator import generate, is_generated
from apdeploy.support.errors import InputError, suggest
from apdeploy.support.files import replace_files

EXAMPLES = {
    "Start a scenario for a metro line": "apdeploy new tunnel --out line.toml",
    "Copy a built-in scenario": "apdeploy new hefei --out my-hefei.toml",
}


def command(
    kind: Annotated[
        str,
        typer.Argument(
            metavar="KIND",
            help="A kind of scenario (tunnel, mainline or fading), the name of a built-in scenario to "
            "copy, or a generated scenario such as network@7.",
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the scenario to this file instead of printing it."),
    ] = None,
) -> None:
    """Print a scenario file to use as a starting point.

    The templates for tunnel, mainline and fading have comments that explain their keys.
    """
    files = template_files() | builtin_files()
    if is_generated(kind):
        import tomli_w

        text = tomli_w.dumps(generate(kind))
    elif kind in files:
        text = files[kind].read_text(encoding="utf-8")
    else:
        raise InputError(f"{kind!r} is not a kind of scenario. {suggest(kind, files)}")
    if out is None:
        print(text, end="")
        return
    if out.exists():
        raise InputError(f"{out}: already exists. Choose another name, or delete it first.")
    replace_files(out.parent, {out.name: text})
    say(f"Wrote {out}. Edit it, then run: apdeploy solve {out}")
