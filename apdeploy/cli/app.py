"""The `apdeploy` command."""

import io
import os
import sys
import threading
import warnings
from collections.abc import Callable, Mapping
from functools import cache, wraps
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from apdeploy.cli import (
    calibrate,
    choose,
    evaluate,
    experiment,
    importing,
    listing,
    new,
    report,
    simulate,
    solve,
)
from apdeploy.cli.endings import ending_of
from apdeploy.cli.terminal import complain, print_json
from apdeploy.support.errors import InputWarning
from apdeploy.support.ownership import noting_inputs

_FIRST_STEPS = {
    "Plan a built-in metro line": "apdeploy solve hefei",
    "Start a scenario for a line of your own": "apdeploy new tunnel --out line.toml",
}


def _examples(commands: Mapping[str, str]) -> str:
    """Format command lines, keyed by their purpose, for the end of a help page."""
    lines = [f"  # {purpose}\n  {command}" for purpose, command in commands.items()]
    # Click does not re-wrap a paragraph that starts with \b.
    return "\n".join(["\b", "Examples:", *lines])


app = typer.Typer(
    help="Plan where to put the radios along a railway.\n\n"
    "A scenario describes a line, its radios and its requirements. apdeploy finds the best trade-offs "
    "between the number of sites and the quality of the link, and writes a site list and a report. "
    "For the options of a command, run `apdeploy COMMAND --help`.",
    epilog=_examples(_FIRST_STEPS)
    + "\n\nExit status: 0 on success, 1 if there is no feasible plan or the plan fails its requirements, "
    "2 for bad input, and 3 if memory runs out.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


class _Command(TyperCommand):
    """A command that also reports usage errors as JSON when `--json` is given."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        as_json = "--json" in args and any(each.name == "as_json" for each in self.params)
        try:
            return super().parse_args(ctx, args)
        except Exception as error:  # recognised by its method, because typer may bundle its own copy of click
            if as_json and hasattr(error, "format_message"):
                print_json({"error": error.format_message()})
            raise


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command so that warnings are printed as notes, and expected errors become exit statuses."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        note_once = cache(complain)  # a file may be read twice
        try:
            with warnings.catch_warnings(action="default", category=InputWarning), noting_inputs():
                warnings.showwarning = lambda message, *_, **__: note_once(f"Note: {message}")
                command(**arguments)
                return
        except (Exception, KeyboardInterrupt) as error:
            if (ending := ending_of(error)) is None:
                raise
        # Report the error outside the handler, where the memory of the failed work has been released.
        complain(ending.shown)
        if arguments.get("as_json"):
            print_json({"error": ending.message})
        raise typer.Exit(ending.status)

    return run


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"apdeploy {version('apdeploy')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


_COMMANDS = {
    "solve": solve,
    "choose": choose,
    "evaluate": evaluate,
    "report": report,
    "simulate": simulate,
    "experiment": experiment,
    "import": importing,
    "calibrate": calibrate,
    "list": listing,
    "new": new,
}
for _name, _module in _COMMANDS.items():
    app.command(_name, cls=_Command, epilog=_examples(_module.EXAMPLES))(_guarded(_module.command))


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a station's name must not crash a narrow code page
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="apdeploy")
    except SystemExit as ending:
        # HiGHS cannot be interrupted during presolve, and a normal exit would wait for its thread.
        if any(thread.name == "HiGHS" for thread in threading.enumerate()):
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(ending.code if isinstance(ending.code, int) else 0)
        raise
