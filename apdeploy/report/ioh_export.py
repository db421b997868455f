"""An experiment's runs in the format of IOHprofiler, which IOHinspector and IOHanalyzer read.

Each run lists the plans that entered its front. The objectives are scaled so that the reference front spans
0 to 1, and are called raw_y, F2, F3 and so on.
"""

import json

import numpy as np

from apdeploy.experiment.comparison import Comparison
from apdeploy.pareto.indicators import REFERENCE_POINT


def ioh_files(comparison: Comparison) -> dict[str, str]:
    files: dict[str, str] = {}
    for function, problem in enumerate(comparison.problems.to_dict("records"), start=1):
        n_obj = len(problem["objectives"].split())
        columns = ["evaluations", "raw_y", *(f"F{each}" for each in range(2, n_obj + 1))]
        for number, algorithm in enumerate(comparison.algorithms, start=1):
            stem, lines, runs = f"IOHprofiler_f{function}_a{number}", list[str](), []
            for seed in comparison.settings.seeds:
                if (trace := comparison.traces.get((problem["problem"], algorithm, seed))) is None:
                    continue
                # IOHprofiler's readers detect the start of a run by its first evaluation. So add a point
                # there that is too poor to affect any indicator.
                if len(trace) == 0 or trace[0, 0] > 1:
                    worst = trace[:, 1:].max(axis=0, initial=REFERENCE_POINT)
                    trace = np.vstack([[1, *worst], trace])
                lines += [
                    " ".join(columns),
                    *(
                        f"{row[0]:.0f} " + " ".join(f"{each:.10f}" for each in row[1:])
                        for row in trace.tolist()
                    ),
                ]
                best = trace[trace[:, 1].argmin()]
                found = {"evals": int(best[0]), "y": float(best[1]), "x": []}
                runs.append({"instance": 1, "evals": comparison.settings.evaluations, "best": found})
            if runs:
                about = {
                    "version": "0.3.15",
                    "suite": f"apdeploy-{comparison.versions['suite']}",
                    "function_id": function,
                    "function_name": problem["problem"],
                    "maximization": False,
                    "algorithm": {"name": algorithm, "info": problem["objectives"]},
                    "attributes": columns,
                    "scenarios": [
                        {
                            "dimension": min(int(problem["sites"]), 2**16 - 1),
                            "path": f"{stem}.dat",
                            "runs": runs,
                        }
                    ],
                }
                files |= {f"{stem}.json": json.dumps(about) + "\n", f"{stem}.dat": "\n".join(lines) + "\n"}
    return files
