from pathlib import Path

import pytest

from apdeploy.experiment.config import load_experiment
from tests.cases import ROOT
from tests.experiment.configs import with_mutation, write_config

STOCK = "pymoo.algorithms.moo.nsga2:NSGA2"


@pytest.mark.parametrize(
    ("algorithms", "advice"),
    [
        ('"nsga"', "Did you mean 'nsga2'"),
        ('"ga", "ga"', "name of its own"),
        ('"bfs"', "too many for bfs"),
        ('"mine.py:Flip"', "not a pymoo Algorithm"),
        ('"no.such:Thing"', "No module named"),
        ('{ algorithm = "ga", parameter = {} }', "Did you mean 'parameters'"),
        ('{ algorithm = "ga", grid = { popsize = [5] } }', "Did you mean 'pop_size'"),
        ('{ algorithm = "ga", grid = { pop_size = 5 } }', "Make it a list"),
        ('{ algorithm = "ga", grid = { mutation.prob = [0.5] } }', "Name its class"),
        ('{ algorithm = "exact", parameters = { pop_size = 5 } }', "takes no parameters"),
        (f'{{ algorithm = "{STOCK}", parameters = {{ n_ofsprings = 5 }} }}', "Did you mean 'n_offsprings'"),
        (f'{{ algorithm = "{STOCK}", parameters = {{ seed = 5 }} }}', "Use its key seeds"),
        (with_mutation("a", '{ class = "mine.py:Flip", porb = 1 }'), "Did you mean 'prob'"),
        (with_mutation("a", '"mine.py:Flop"'), "Did you mean 'Flip'"),
        (with_mutation("a", '"yours.py:Flip"'), "there is no file"),
        (with_mutation("a", '"bitflip"'), "file.py:Class"),
        (with_mutation("a", '"apdeploy.operators:GapRepair"'), "not a pymoo Mutation"),
        (with_mutation("a", '"broken.py:Flip"'), "broken.py, line 2"),
    ],
)
def test_a_bad_algorithm_is_refused_before_any_run(run, algorithms, advice):
    config = write_config(algorithms)
    Path("study/broken.py").write_text("import numpy\nclass Flip(\n")
    ran = run("experiment", config)
    assert ran.status == 2
    assert all(part in ran.err for part in ("test.toml: algorithms[", advice)), ran.err
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({"problems": '"curve-73"'}, "Did you mean 'curve-37'"),
        ({"problems": ""}, "is empty"),
        ({"problems": '{ scenario = "hefei", set = { radio.power = 1 } }'}, "radio.power"),
        ({"seeds": 0}, "from 1 to"),
        ({"seeds": [1, 1]}, "twice"),
        ({"evaluations": 0.5}, "whole number"),
        ({"more": "format = 2"}, "Upgrade"),
        ({"more": 'kind = "tunnel"'}, "apdeploy solve"),
    ],
)
def test_other_bad_keys_are_refused(run, keys, advice):
    ran = run("experiment", write_config('"ga"', **keys))
    assert (ran.status, advice in ran.err) == (2, True), ran.err


def test_a_line_stands_for_its_sections_and_a_grid_for_its_combinations():
    entry = '{ algorithm = "ga", parameters.mutation = "mine:Flip", grid = { pop_size = [5, 6], mutation.prob = [0.5, 1] } }'  # noqa: E501
    experiment = load_experiment(write_config(entry, '"hefei", "tunnel6"'))
    assert [each.name for each in experiment.instances][-2:] == ["hefei/FYR-HFS", "tunnel6"]
    assert len(experiment.algorithms) == 4
    built = experiment.algorithms["ga (pop_size=6, mutation.prob=0.5)"].build_algorithm(
        experiment.instances[0].problem()
    )
    assert (built.pop_size, built.mating.mutation.prob.value) == (6, 0.5)


@pytest.mark.parametrize("path", sorted((ROOT / "experiments").glob("*.toml")), ids=lambda path: path.stem)
def test_each_shipped_config_loads_and_has_its_summary(path):
    summary = (ROOT / "results" / path.stem / "summary.md").read_text(encoding="utf-8")
    assert all(name in summary.replace("\\", "") for name in load_experiment(path).algorithms)
