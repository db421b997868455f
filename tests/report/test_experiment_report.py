import json
import re

import pandas as pd

import apdeploy
from tests.experiment.configs import write_config

NAME = r"=</script><b>x_1|%{y} $5 & \n"


def test_names_stay_text_in_every_file():
    config = write_config(f"{{ name = '{NAME}', algorithm = 'ga' }}, 'moead'", "'curve-37', 'tunnel6'")
    folder = apdeploy.run_experiment(config).folder
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "<b>x" not in page
    data = json.loads(re.search(r'type="application/json">(.*?)</script>', page)[1])
    assert (
        "=&lt;/script&gt;&lt;b&gt;x_1|%&#123;y} &#36;5 &amp; \\n"
        in data["problems"][0]["boxes"]["layout"]["yaxis"]["ticktext"]
    )
    assert r"=\</script\>\<b\>x\_1\|%{y} \$5 \& \\n" in (folder / "summary.md").read_text()
    assert r"x\_1\textbar{}\%\{y\} \$5 \& \textbackslash{}n" in (folder / "summary.tex").read_text()
    assert pd.read_csv(folder / "runs.csv")["algorithm"][0] == f"'{NAME}"


def test_one_algorithm_one_seed_one_objective_and_no_feasible_plan_still_make_a_report():
    problems = '{ scenario = "tunnel6", objectives = ["count"] }, { scenario = "curve-37", set.requirements.max_outage = 1e-5 }'  # noqa: E501
    comparison = apdeploy.run_experiment(
        write_config('"nsga2"', problems, seeds=1, more='compare_by = "igd_plus"')
    )
    assert comparison.runs["hypervolume_ratio"].tolist() == [1, 0]
    assert "1 of 1 runs found nothing" in (comparison.folder / "report.html").read_text(encoding="utf-8")
