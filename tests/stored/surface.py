"""The public surface as lines of text, one for each thing that a program may rely on."""

import inspect

from typer.main import get_command

import apdeploy
from apdeploy import operators, propagation, report
from apdeploy.cli.app import app


def signature_lines(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        where = "keyword" if each.kind == each.KEYWORD_ONLY else place
        yield f"{name}({where}: {each.name}" + (
            ")" if each.default is each.empty else f" = {each.default!r})"
        )


def python_lines():
    for module in (apdeploy, operators, propagation, report):
        for name in module.__all__:
            yield f"{module.__name__}.{name}"
            if name not in (
                "Front",
                "Plan",
                "InputError",
                "NoFeasiblePlan",
                "PropagationModel",
            ):  # never constructed
                yield from signature_lines(f"{module.__name__}.{name}", getattr(module, name))
    yield from signature_lines("Front.choose", apdeploy.Front.choose)
    for scenario in ("tunnel6", "mesh", "two-ap"):
        for name in ("nsga2", "moead", "ga"):
            yield from signature_lines(
                f"{name} on {scenario}", type(apdeploy.get_algorithm(name, apdeploy.get_problem(scenario)))
            )


def command_lines():
    for name, command in get_command(app).commands.items():
        yield from (f"apdeploy {name} {flag}" for each in command.params for flag in each.opts)


def surface():
    return [*python_lines(), *command_lines()]
