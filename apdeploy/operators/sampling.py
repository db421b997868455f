"""Making the first population."""

from typing import Any

import numpy as np
from pymoo.core.sampling import Sampling

from apdeploy.operators.track import nearest_sites, with_site_rules
from apdeploy.problems.placement import PlacementProblem
from apdeploy.support.arrays import Bools, expand_ranges
from apdeploy.support.parameters import number


class SpreadSampling(Sampling):
    """Sample sparse plans whose sites are spread about evenly along the track.

    The number of sites is drawn uniformly on a logarithmic scale, within the range that is likely for the
    problem. Every plan keeps the rules for fixed and forbidden sites.

    Parameters
    ----------
    most_built : float, default 0.5
        About the largest share of the candidate sites that a plan builds, from 0 to 1.
    jitter : float, default 0.4
        How far a site may stray from an even spacing, as a share of one gap, from 0 to 1.

    Examples
    --------
    >>> import numpy as np
    >>> import apdeploy
    >>> from apdeploy.operators import SpreadSampling
    >>> problem = apdeploy.get_problem("hefei/JXA-HYA")
    >>> SpreadSampling().do(problem, 10, random_state=np.random.default_rng(1)).get("X").shape
    (10, 37)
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
        # The distance before the first site and after the last, as a share of one gap.
        margin = random_state.random(n_samples)[plan]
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
