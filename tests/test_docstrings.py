"""Every public function, class and method has a numpydoc docstring that matches its signature."""

import dataclasses
import doctest
import inspect
import re
from functools import cached_property

import pytest

import apdeploy
from apdeploy import operators, propagation, report
from apdeploy.algorithms.fading.evolution import ContinuousGA, ContinuousMOEAD, ContinuousNSGA2
from apdeploy.algorithms.mainline.ga import FixedCountGA
from apdeploy.algorithms.moead import RailwayMOEAD
from apdeploy.algorithms.nsga2 import RailwayNSGA2
from apdeploy.algorithms.tunnel.ga import RailwayGA
from apdeploy.experiment.comparison import Comparison
from apdeploy.plans.fading.plan import FadingPlan
from apdeploy.plans.mainline.plan import MainlinePlan
from apdeploy.plans.tunnel.plan import TunnelPlan
from apdeploy.problems.base import RailwayProblem
from apdeploy.problems.fading.problem import FadingProblem
from apdeploy.problems.mainline.problem import MainlineProblem
from apdeploy.problems.placement import PlacementProblem, Unrolled
from apdeploy.problems.tunnel.problem import TunnelProblem
from apdeploy.propagation import registry
from apdeploy.simulation.study import Simulation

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
# Users receive these objects and never construct them, so their docstrings list attributes, not parameters.
RESULTS = [apdeploy.Front, apdeploy.Plan, Simulation, Comparison]
ERRORS = [apdeploy.InputError, apdeploy.NoFeasiblePlan]
EXPORTED = [
    public
    for module in (apdeploy, operators, propagation, report)
    for name in module.__all__
    if (public := getattr(module, name)) not in (*RESULTS, *ERRORS)
]
# A plan's overriding methods share the docstrings of the base class.
MEMBERS = {
    f"{owner.__name__}.{name}": getattr(owner, name)
    for owner in (*RESULTS, TunnelPlan, MainlinePlan, FadingPlan)
    for name in vars(owner)
    if not name.startswith("_") and (owner in RESULTS or not hasattr(apdeploy.Plan, name))
}
METHODS += filter(callable, MEMBERS.values())
PROPERTIES = {name: each for name, each in MEMBERS.items() if isinstance(each, property | cached_property)}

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
        elif described[name].endswith(", optional"):
            assert parameter.default is None, name
        else:
            assert eval(stated, {"inf": float("inf")}) == parameter.default, name


@each_public_name
def test_each_result_is_described(public):
    has_a_result = inspect.isroutine(public) and inspect.signature(public).return_annotation is not None
    assert bool(section(public, "Returns")) == has_a_result


@each_public_name
def test_the_examples_run(public, monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})
    examples = doctest.DocTestParser().get_doctest(public.__doc__, {}, public.__qualname__, None, None)
    assert doctest.DocTestRunner(verbose=False).run(examples).failed == 0


@pytest.mark.parametrize("name", [name for name in apdeploy.__all__ if name.islower()])
def test_each_main_function_has_an_example(name):
    assert ">>>" in section(getattr(apdeploy, name), "Examples")


@pytest.mark.parametrize("result", RESULTS, ids=lambda each: each.__name__)
def test_each_attribute_of_a_result_is_described(result):
    described = re.findall(r"^(\w+) : .*\n    \S", section(result, "Attributes"), re.MULTILINE)
    assert sorted(described) == sorted(each.name for each in dataclasses.fields(result))


def test_each_property_and_error_has_a_docstring():
    documented = PROPERTIES | {each.__name__: each for each in ERRORS}
    assert [name for name, each in documented.items() if not each.__doc__] == []


def test_these_are_all_the_algorithms_that_get_algorithm_returns():
    problems = map(apdeploy.get_problem, ("tunnel6", "mesh", "two-ap"))
    found = {
        type(apdeploy.get_algorithm(name, each)) for each in problems for name in ("nsga2", "moead", "ga")
    }
    assert found == set(ALGORITHMS)
