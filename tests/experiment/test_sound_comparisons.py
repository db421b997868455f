import importlib
import inspect
import math
import os
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pymoo.algorithms.moo
import pytest
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.problems.static import StaticProblem

import apdeploy
from apdeploy.experiment.config import load_experiment
from apdeploy.experiment.statistics import critical_difference
from apdeploy.experiment.tasks import Task, carry_out, environment
from apdeploy.pareto.indicators import Yardstick
from apdeploy.report import box_figure, rank_figure, target_figure
from apdeploy.report.experiment_tables import score_text
from tests.experiment.configs import OWN, with_mutation, write_config

OPERATORS = (
    'sampling = "apdeploy.operators:SpreadSampling", crossover = "apdeploy.operators:TrackCrossover", '
    'mutation = "apdeploy.operators:SiteMutation", repair = "apdeploy.operators:GapRepair", '
    'eliminate_duplicates = "apdeploy.operators:QuickDuplicateElimination"'
)
SLEEPS, FLIPS = with_mutation("hangs", '"mine.py:Sleeps"'), with_mutation("own", '"op.py:Flip"')
ON_REAL_NUMBERS = ("cmopso", "gde3", "mopso_cd", "nsde", "nsder")
NEEDS = {
    "RNSGA2": ", ref_points = [[9.0, 0.03, 0.004]]",
    "RNSGA3": ", ref_points = [[9.0, 0.03, 0.004]], pop_per_ref_point = 21",
}
REFUSED = {
    "MOEAD": "takes no constraints",
    **dict.fromkeys(("ParallelMOEAD", "DNSGA2", "KGB"), "takes no constraints"),
    "PINSGA2": "asks a person",
}
NEED_A_LIBRARY = {"age": "numba", "age2": "numba", "kgb": "sklearn"}


def stock_algorithms():
    for found in pkgutil.iter_modules(pymoo.algorithms.moo.__path__):
        if found.name in NEED_A_LIBRARY and not importlib.util.find_spec(NEED_A_LIBRARY[found.name]):
            yield pytest.param(found.name, "", marks=pytest.mark.skip(f"needs {NEED_A_LIBRARY[found.name]}"))
            continue
        module = importlib.import_module(f"pymoo.algorithms.moo.{found.name}")
        for name, each in vars(module).items():
            if inspect.isclass(each) and issubclass(each, Algorithm) and each.__module__ == module.__name__:
                yield found.name, name


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("module", "name"), list(stock_algorithms()))
def test_every_multi_objective_algorithm_of_pymoo_runs_and_repeats(module, name):
    parameters = ("" if module in ON_REAL_NUMBERS or name in REFUSED else OPERATORS) + NEEDS.get(name, "")
    entry = f'{{ algorithm = "pymoo.algorithms.moo.{module}:{name}", parameters = {{ {parameters} }} }}'
    config = write_config(entry, problems='"straight-25"')
    if name in REFUSED:
        with pytest.raises(apdeploy.InputError, match=REFUSED[name]):
            load_experiment(config)
        return
    experiment = load_experiment(config)
    first, again, other = (
        carry_out(Task(experiment.instances[0], environment(), experiment.algorithms[name], seed, (400,), 20))
        for seed in (1, 1, 2)
    )
    assert first.get("traceback") is None
    assert first["evaluations"] == 400
    assert first["details"]["trace"] == again["details"]["trace"] != other["details"]["trace"]


@pytest.mark.slow
def test_a_run_that_hangs_is_ended_and_the_others_finish():
    config = write_config(f"{SLEEPS}, {OWN}", seeds=1, more="time_limit_s = 1")
    (failure,) = (found := apdeploy.run_experiment(config, "out", jobs=1)).failures
    assert (failure.algorithm, "it hung" in failure.error, "time.sleep" in failure.traceback) == (
        "hangs",
        True,
        True,
    )
    assert found.runs["feasible"].tolist() == [False, True]


@pytest.mark.parametrize("name", ["curve-37", "valley", "two-ap"])
def test_ga_works_under_ask_and_tell_with_only_f_and_g(name):
    problem, found = (
        apdeploy.get_problem(name, **{"objectives": "max_outage"} if name == "two-ap" else {}),
        [],
    )
    for is_told in (True, False):
        algorithm = apdeploy.get_algorithm("ga", problem).setup(problem, termination=("n_gen", 4), seed=1)
        while algorithm.has_next():
            asked = algorithm.ask()
            values = dict(
                zip("FG", problem.evaluate(asked.get("X"), return_values_of=["F", "G"]), strict=True)
            )
            Evaluator().eval(StaticProblem(problem, **values) if is_told else problem, asked)
            algorithm.tell(infills=asked)
        found.append(algorithm.opt[0].X.tolist())
    assert found[0] == found[1]


@pytest.mark.parametrize("name", ["curve-37", "valley"])
def test_evaluate_takes_a_row_of_floats(name):
    problem = apdeploy.get_problem(name)
    bits = np.arange(problem.n_var) % 9 == 0
    plans = [apdeploy.evaluate(name, each).to_dict() for each in (bits, 0.2 + 0.6 * bits, bits.astype(int))]
    assert plans[0] == plans[1] == plans[2]
    with pytest.raises(apdeploy.InputError, match="looks like pymoo's X"):
        apdeploy.evaluate(name, np.full((2, problem.n_var), 0.7))


def test_one_run_is_not_counted_as_many():
    config = write_config('"exact", "bfs"', problems='"tunnel6"', seeds=11, more='compare_by = "seconds"')
    found = apdeploy.run_experiment(config, "out", jobs=1)
    assert (found.summary["runs"].tolist(), found.pairwise["p_value"].isna().all()) == ([1, 1], True)
    assert "no test" in Path("out/summary.md").read_text(encoding="utf-8")


def test_a_problem_that_is_listed_twice_counts_once():
    problems = '"curve-37", { scenario = "curve-37", name = "again" }'
    found = apdeploy.run_experiment(write_config(f'"exact", {OWN}', problems, seeds=6), "out", jobs=1)
    assert (found.ranks["wins"].tolist(), set(found.targets["problem"])) == ([1, 0], {"curve-37"})
    assert found.pairwise["p_value"].tolist() == pytest.approx([2 / 2**6] * 2)  # a sign test of six losses


@pytest.mark.slow
def test_an_edit_to_a_package_that_an_operator_imports_runs_it_again():
    Path("mylib").mkdir()
    Path("op.py").write_text(
        "from pymoo.core.mutation import Mutation\nfrom mylib.rates import RATE\nclass Flip(Mutation):\n"
        "    def _do(self, problem, X, random_state=None, **_):\n        return X ^ "
        "(random_state.random(X.shape) < RATE)\n"
    )
    Path("mylib/rates.py").write_text("from deeper import RATE\n")
    Path("e.toml").write_text(
        f"problems = ['curve-37']\nseeds = 1\nevaluations = 300\npaper = false\nalgorithms = [{FLIPS}]"
    )
    script = (
        "import apdeploy, pathlib\nfor rate in (0.01, 0.01, 0.49):\n"
        "    pathlib.Path('deeper.py').write_text(f'RATE = {rate}')\n"
        "    found = apdeploy.run_experiment('e.toml', 'out', jobs=1)\n"
        "    print(found.reused, found.operators.query('role == \"mutation\"')['children'].max())"
    )
    paths = os.pathsep.join([str(Path.cwd()), *sys.path])
    lines = subprocess.check_output(
        [sys.executable, "-c", script], text=True, env=os.environ | {"PYTHONPATH": paths}
    )
    reused, children = np.array(lines.split(), int).reshape(3, 2).T
    assert (reused.tolist(), children[2] != children[0]) == ([0, 1, 0], True)


def test_only_a_perfect_score_looks_perfect():
    reference = np.array([[1, 1e-2, 1e-3], [2, 1e-5, 1e-4], [3, 0.99999e-5, 1e-4]])
    yardstick = Yardstick(reference, ["count", "max_outage", "mean_outage"])
    texts = [
        score_text("hypervolume_ratio", yardstick.hypervolume_ratio(reference[:size])) for size in (2, 3)
    ]
    assert (texts, score_text("share_found", 0.996), score_text("igd_plus", 1e-6)) == (
        ["0.999", "1.000"],
        "99%",
        "<0.001",
    )


@pytest.mark.parametrize("n_obj", [1, 2, 3])
def test_the_additive_epsilon_is_the_least_shift_that_covers_the_reference(n_obj):
    reference, values = np.random.default_rng(n_obj).random((2, 8, n_obj)) + np.reshape([0, 0.3], (2, 1, 1))
    yardstick = Yardstick(reference, ["count", "cost", "margin_db"][:n_obj])
    points, targets = yardstick.scaled(values), yardstick.scaled(reference)
    plain = max(min(max(point - target) for point in points) for target in targets)
    assert yardstick.score(values)["epsilon_additive"] == pytest.approx(plain, abs=1e-6)


def test_the_critical_difference_is_demsars():
    """For four algorithms, the Studentized range over the root of 2 is 2.569."""
    assert critical_difference(4, 14) == pytest.approx(2.569 * math.sqrt(20 / 84), abs=1e-3)


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    (folder / "e.toml").write_text(
        'problems = ["curve-37", { scenario = "priced-50", name = "50% & $more_" }]\nseeds = 8\nevaluations '
        "= 600\n"
        'checkpoints = 600\nalgorithms = ["exact", "nsga2", { name = "plain #1", algorithm = "nsga2", '
        'parameters = { preset = "black-box" } }]'
    )
    return apdeploy.run_experiment(folder / "e.toml", folder / "out", jobs=1)


@pytest.mark.slow
def test_targets_boxes_and_ranks_agree_with_the_tables(compared):
    for row in compared.targets.to_dict("records"):
        own = compared.history.query(
            "problem == @row['problem'] and algorithm == @row['algorithm'] and seed == @row['seed']"
        )
        assert row["evaluations"] == min(
            own.loc[own["hypervolume_ratio"] >= row["target"], "evaluations"], default=math.inf
        )
    reached = np.isfinite(compared.targets.query("algorithm == 'nsga2'")["evaluations"]).mean()
    assert target_figure(compared).data[0].y[-1] == pytest.approx(100 * reached)
    boxes = [each for each in box_figure(compared, "curve-37").data if each.type == "box"]
    own = compared.summary.query("problem == 'curve-37'")
    for key in ("q1", "median", "q3"):
        assert [each[key][0] for each in boxes] == own[f"hypervolume_ratio_{key}"].tolist()
    assert rank_figure(compared).layout.annotations[0].text == "exact (1.00)"
    assert "<table" in compared._repr_html_()


@pytest.mark.slow
def test_work_beside_the_budget_and_each_operators_children_are_counted(compared):
    runs = compared.runs.groupby("algorithm", sort=False)
    assert runs["access"].first().tolist() == ["white-box", "grey-box", "black-box"]
    assert [each > 0 for each in runs["examined"].max().iloc[1:]] == [True, False]
    last = compared.operators.query("evaluations == 600")
    assert (last["entered"] <= last["feasible"]).all() & (last["feasible"] <= last["evaluated"]).all()
    for (problem, seed), own in last.query("algorithm == 'plain #1'").groupby(["problem", "seed"]):
        # Every plan of the first generation is the sampling's, and nearly every later one is mutated.
        trace, by_role = compared.traces[problem, "plain #1", seed], own.set_index("role")
        first = by_role.loc["sampling", "evaluated"]
        assert by_role.loc["sampling", "entered"] == (trace[:, 0] <= first).sum()
        assert by_role.loc["mutation", "entered"] == pytest.approx((trace[:, 0] > first).sum(), abs=3)


@pytest.mark.slow
def test_the_paper_has_every_plot_and_compiles(compared):
    paper = compared.folder / "paper"
    assert [len(list(paper.glob(f"*.{each}"))) for each in ("pdf", "svg")] == [2 + 2 * 4] * 2
    assert 'width="252pt"' in (paper / "ranks.svg").read_text(encoding="utf-8")
    tables = (paper / "tables.tex").read_text(encoding="utf-8")
    assert all(
        each in tables for each in (r"\label{tab:hypervolume-ratio}", r"\textbf{1.000}", r"$^\dagger$")
    )
    assert "seeds 1 to 8" in (paper / "methods.tex").read_text(encoding="utf-8")
    if not shutil.which("pdflatex"):
        pytest.skip("needs LaTeX")
    for tool in ("pdflatex", "bibtex", "pdflatex", "pdflatex"):
        said = subprocess.run(
            [tool, "paper"], cwd=paper, check=True, stdin=subprocess.DEVNULL, capture_output=True
        )
    assert b"undefined" not in said.stdout


WITH_IOHINSPECTOR = """
import sys, numpy, iohinspector
manager = iohinspector.DataManager()
manager.add_folder(sys.argv[1])
data = manager.select(function_ids=[1], algorithms=["plain #1"]).load(False, True)
volume = iohinspector.indicators.anytime.HyperVolume(numpy.full(3, 1.1))
scored = iohinspector.add_indicator(data, volume, ["raw_y", "F2", "F3"], evals=[600])
print(len(manager.overview), *scored.sort("data_id")["HyperVolume"])
"""


@pytest.mark.slow
@pytest.mark.skipif("APDEPLOY_IOH_PYTHON" not in os.environ, reason="needs a Python that has IOHinspector")
def test_iohinspector_reads_the_export_and_finds_the_same_hypervolumes(compared):
    """It has an environment of its own, since one of its dependencies installs a package called `tests`."""
    command = [os.environ["APDEPLOY_IOH_PYTHON"], "-c", WITH_IOHINSPECTOR, compared.folder / "ioh"]
    runs, *volumes = map(float, subprocess.check_output(command).split())
    ratios = compared.runs.query("problem == 'curve-37' and algorithm == 'plain #1'")[
        "hypervolume_ratio"
    ].to_numpy()
    assert (runs, np.divide(volumes, volumes[0])) == (2 * 2 * 8, pytest.approx(ratios / ratios[0], rel=1e-5))
