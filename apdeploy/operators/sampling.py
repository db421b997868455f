"""First plans."""

from typing import Any

import numpy as np
from pymoo.core.sampling import Sampling

from apdeploy.operators.track import nearest_sites, with_site_rules
from apdeploy.problems.placement import PlacementProblem
from apdeploy.support.arrays import Bools, expand_ranges
from apdeploy.support.parameters import number


class SpreadSampling(Sampling):
    """Sparse plans whose sites are spread along the track.

    The count is drawn evenly on a log scale, up to `most_built` of the sites. Each site then strays from an
    even spacing by up to `jitter` of a gap.
    """

    def __init__(self, *, most_built: float = 0.5, jitter: float = 0.4) -> None:
        super().__init__()
        self.most_built = number("most_built", most_built, 1)
        self.jitter = number("jitter", jitter, 1)

    def _do(
        self,
        problem: PlacementProblem,
        n_samples: int,
        *args: Any,
        random_state: np.random.Generator,
        **kwargs: Any,
    ) -> Bools:
        line = problem.unrolled(random_state)
        least = min(problem.likely_counts[0], problem.n_var)
        most = max(least, min(problem.likely_counts[1], self.most_built * problem.n_var))
        counts = np.exp(random_state.uniform(np.log(least), np.log(most + 1), n_samples)).round().astype(int)
        plan, rank = expand_ranges(np.zeros_like(counts), counts)
        jitter = (self.jitter * random_state.random(n_samples))[plan] * random_state.uniform(-1, 1, len(plan))
        margin = random_state.random(n_samples)[plan]  # before the first site and after the last, in gaps
        along = (rank + margin + jitter) / (counts[plan] - 1 + 2 * margin + 1e-9)
        first_m, last_m = line.positions_m[[0, -1]]
        plans = np.zeros((n_samples, problem.n_var), bool)
        bits = line.sites[nearest_sites(line, first_m + along * (last_m - first_m))]
        if problem.options is not None:
            bits = problem.options.with_rank(bits, random_state.integers(2**16, size=len(bits)))
        plans[plan, bits] = True
        return with_site_rules(problem, plans)


class FeasibleSampling(Sampling):
    """Random plans, drawn again until they meet the constraints that are not `ignored` (Wen 2017)."""

    _MOST_ROUNDS = 100

    def __init__(self, *, ignored: tuple[str, ...] = ()) -> None:
        super().__init__()
        self.ignored = ignored

    def _do(
        self,
        problem: PlacementProblem,
        n_samples: int,
        *args: Any,
        random_state: np.random.Generator,
        **kwargs: Any,
    ) -> Bools:
        checked = [name not in self.ignored for name in problem.constraints]
        found = np.empty((0, problem.n_var), bool)
        for _ in range(self._MOST_ROUNDS):
            density = random_state.random((n_samples, 1))
            plans = with_site_rules(problem, random_state.random((n_samples, problem.n_var)) < density)
            violations = problem.violations(plans, problem.figures(plans))[:, checked]
            found = np.vstack([found, plans[np.all(violations <= 0, axis=1)]])
            if len(found) >= n_samples:
                break
        return np.resize(found if len(found) else plans, (n_samples, problem.n_var))
