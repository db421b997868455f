"""The operators, propagation models, algorithms and problems document every parameter."""

import doctest
import inspect
import re

import pytest

import apdeploy
from apdeploy import operators, propagation
from apdeploy.algorithms.fading.evolution import ContinuousGA, ContinuousMOEAD, ContinuousNSGA2
from apdeploy.algorithms.mainline.ga import FixedCountGA
from apdeploy.algorithms.moead import RailwayMOEAD
from apdeploy.algorithms.nsga2 import RailwayNSGA2
from apdeploy.algorithms.tunnel.ga import RailwayGA
from apdeploy.problems.base import RailwayProblem
from apdeploy.problems.fading.problem import FadingProblem
from apdeploy.problems.mainline.problem import MainlineProblem
from apdeploy.problems.placement import PlacementProblem, Unrolled
from apdeploy.problems.tunnel.problem import TunnelProblem
from apdeploy.propagation import registry

ALGORITHMS = [
    RailwayNSGA2,
    RailwayMOEAD,
    RailwayGA,
    FixedCountGA,
    ContinuousNSGA2,
    ContinuousMOEAD,
    ContinuousGA,
]
PROBLEMS = [RailwayProblem, PlacementProblem, TunnelProblem, MainlineProblem, FadingProblem]
METHODS = [
    RailwayProblem.figures,
    PlacementProblem.unrolled,
    MainlineProblem.unrolled,
    MainlineProblem.site_links,
    TunnelProblem.cell_values,
    Unrolled.rolled_back,
    operators.GreyBoxOperator.learn,
    operators.GreyBoxOperator.children,
    operators.GreyBoxOperator.make,
    propagation.Paths.profiles,
    propagation.PropagationModel.loss_db,
]
EXPORTED = [getattr(module, name) for module in (operators, propagation) for name in module.__all__]

each_public_name = pytest.mark.parametrize(
    "public", [*EXPORTED, *ALGORITHMS, *PROBLEMS, *METHODS], ids=lambda each: each.__qualname__
)


def section(public, title):
    """The text under one numpydoc heading, or nothing."""
    parts = re.split(r"^(\w+)\n-{3,}\n", inspect.cleandoc(public.__doc__), flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True)).get(title, "")


def parameters_of(public):
    if public is propagation.PropagationModel:  # a Protocol is never constructed
        return {}
    return {name: each for name, each in inspect.signature(public).parameters.items() if name != "self"}


@each_public_name
def test_each_parameter_is_described_with_its_default(public):
    entries = re.findall(r"^(\S[^:\n]*?)(?: : (.*))?\n    \S", section(public, "Parameters"), re.MULTILINE)
    described = {name.lstrip("*"): kind for names, kind in entries for name in names.split(", ")}
    parameters = parameters_of(public)
    assert list(described) == list(parameters)
    for name, parameter in parameters.items():
        stated = described[name].partition(", default ")[2]
        if parameter.default is parameter.empty:
            assert not stated, name
        else:
            assert eval(stated, {"inf": float("inf")}) == parameter.default, name


@each_public_name
def test_each_result_is_described(public):
    has_a_result = inspect.isfunction(public) and inspect.signature(public).return_annotation is not None
    assert bool(section(public, "Returns")) == has_a_result


@each_public_name
def test_the_examples_run(public, monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})
    examples = doctest.DocTestParser().get_doctest(public.__doc__, {}, public.__qualname__, None, None)
    assert doctest.DocTestRunner(verbose=False).run(examples).failed == 0


def test_these_are_all_the_algorithms_that_get_algorithm_returns():
    problems = map(apdeploy.get_problem, ("tunnel6", "mesh", "two-ap"))
    found = {
        type(apdeploy.get_algorithm(name, each)) for each in problems for name in ("nsga2", "moead", "ga")
    }
    assert found == set(ALGORITHMS)
