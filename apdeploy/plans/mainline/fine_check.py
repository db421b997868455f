"""The check of a plan on a grid ten times finer than the one that the search uses.

It shares no constraint code with the problem or the solvers. It finds the end of each mast's coverage by
bisection, and computes where each handover must start from the chainages and the line speeds.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from apdeploy.problems.mainline.levels import level_dbm, margin_db
from apdeploy.scenario.mainline.conditions import BESIDE_AN_EDGE_M, Places
from apdeploy.scenario.mainline.masts import Masts
from apdeploy.scenario.mainline.railway import Railway
from apdeploy.scenario.mainline.terrain_losses import WIDEST_KNOTS_M
from apdeploy.support.arrays import Bools, Floats, Ints, batches, expand_ranges

_ACCURACY_M = 1e-4
_ROUNDING_DB = 1e-4  # more than a level can change over _ACCURACY_M
_PAIRS_PER_BATCH = 300_000


@dataclass(frozen=True)
class ShortHandover:
    """A place where a mast's coverage ends, and no other mast can take over."""

    mast: int
    branch: int
    chainage_m: float
    is_rising: bool  # whether the train runs toward higher chainage
    lead_db: float | None  # the next mast's lead when the handover must start; None if no mast follows


@dataclass(frozen=True, eq=False)
class Failures:
    masts_at_samples: Ints  # the number of masts that cover each fine sample
    short_handovers: list[ShortHandover]
    is_clear: bool


class FineCheck:
    def __init__(self, railway: Railway, masts: Masts) -> None:
        self._railway, self._masts, self._fine = railway, masts, railway.fine_corridor
        self._need = 2 if railway.settings.requirements.redundancy == "interleaved" else 1
        self._reach_m = (
            np.inf
            if railway.levels
            else 1.01 * railway.coverage_reach_m(masts, railway.corridor).max() + WIDEST_KNOTS_M
        )
        self._tree = KDTree(masts.xy_m)
        self._sample, self._mast, self._margin_db = self._covering(self._fine, 0.0)

    def _covering(self, places: Places, least_db: float) -> tuple[Ints, Ints, Floats]:
        """Return the place, mast and margin of each link on open track with at least this margin."""
        found = [(np.empty(0, int), np.empty(0, int), np.empty(0))]
        heard = len(self._masts) if np.isinf(self._reach_m) else 4
        for batch in batches(np.full(len(places.branch), heard), _PAIRS_PER_BATCH):
            near = KDTree(places.xy_m[batch], 64, False, False, False).sparse_distance_matrix(
                self._tree, self._reach_m, output_type="ndarray"
            )
            place, mast = near["i"] + batch.start, near["j"]
            margins_db = margin_db(self._railway, self._masts, mast, places, place)
            kept = (margins_db >= least_db) & places.is_open[place]
            found.append((place[kept], mast[kept], margins_db[kept]))
        place, mast, margins_db = map(np.concatenate, zip(*found, strict=True))
        return place, mast, margins_db

    def worst_margin_db(self, with_one_down: bool = False) -> float:
        """Return the lowest margin over all the fine samples, or minus infinity if one is not covered."""
        order = np.lexsort((-self._margin_db, self._sample))
        sample = self._sample[order]
        wanted = np.flatnonzero(np.diff(sample, prepend=-1)) + with_one_down
        wanted = wanted[np.append(sample, -1)[wanted] == sample[wanted - with_one_down]]
        return (
            float(self._margin_db[order[wanted]].min())
            if len(wanted) == self._fine.is_open.sum()
            else -np.inf
        )

    def failures(self, loss_db: float) -> Failures:
        """Find the coverage gaps and short handovers when the link budget is reduced by `loss_db`."""
        fine, steps, kept = self._fine, self._fine.samples.steps, self._margin_db >= loss_db
        covering = csr_array(
            (kept[kept], (self._sample[kept], self._mast[kept])), (len(fine.branch), len(self._masts))
        )
        counts = np.diff(covering.indptr)
        rising = np.flatnonzero(fine.is_open[steps.start[::2]] & fine.is_open[steps.end[::2]]) * 2
        change = (
            covering[steps.start[rising]].astype(np.int8) - covering[steps.end[rising]].astype(np.int8)
        ).tocoo()
        step, mast = rising[change.row] + (change.data < 0), change.col.astype(int)
        short = list(self._short_handovers(step, mast, loss_db))
        return Failures(counts, short, not short and bool((counts[fine.is_open] >= self._need).all()))

    def _ends_of_coverage(self, step: Ints, mast: Ints, loss_db: float) -> tuple[Floats, Places]:
        """Find by bisection where each mast's coverage ends within its step.

        Return the chainages and places.
        """
        steps, conditions, each = self._fine.samples.steps, self._railway.conditions, np.arange(len(step))
        branch, inside_m, outside_m = steps.branch[step], steps.start_m[step], steps.end_m[step]
        while abs(outside_m - inside_m).max(initial=0) > _ACCURACY_M:
            middle_m = (inside_m + outside_m) / 2
            covers = (
                margin_db(self._railway, self._masts, mast, conditions.at(branch, middle_m), each) >= loss_db
            )
            inside_m, outside_m = np.where(covers, middle_m, inside_m), np.where(covers, outside_m, middle_m)
        is_sample, sample = outside_m == steps.end_m[step], steps.end[step]
        return outside_m, conditions.at(
            np.where(is_sample, self._fine.branch[sample], branch),
            np.where(is_sample, self._fine.chainage_m[sample], outside_m),
        )

    def _short_handovers(self, step: Ints, mast: Ints, loss_db: float) -> Iterator[ShortHandover]:
        railway, rule = self._railway, self._railway.settings.handover
        chainage_m, ends = self._ends_of_coverage(step, mast, loss_db)
        branch, is_rising = self._fine.samples.steps.branch[step], step % 2 == 0
        end, other, _ = self._covering(ends, loss_db - _ROUNDING_DB)
        end, other = end[other != mast[end]], other[other != mast[end]]
        other, others = other[np.argsort(end, kind="stable")], np.bincount(end, minlength=len(step))
        is_followed: Bools = others >= self._need
        leads_db = np.full(len(step), np.inf)
        if rule is not None and is_followed.any():
            walk = _WalkBack(railway)
            routes = [
                (each, *start)
                for each in np.flatnonzero(is_followed).tolist()
                for start in walk.starts(
                    int(branch[each]), float(chainage_m[each]), bool(is_rising[each]), rule.time_s
                )
            ]
            end, *start = map(np.array, zip(*routes, strict=True))
            starts = railway.conditions.at(*start)
            route, entry = expand_ranges((np.cumsum(others) - others)[end], others[end])
            others_dbm = level_dbm(railway, self._masts, other[entry], starts, route)
            # With interleaved redundancy the best successor may be down, so the second best is used.
            best_dbm = others_dbm[np.lexsort((others_dbm, route))][np.cumsum(others[end]) - self._need]
            own_dbm = level_dbm(railway, self._masts, mast[end], starts, np.arange(len(end)))
            np.minimum.at(leads_db, end, best_dbm - own_dbm)
        least_lead_db = 0.0 if rule is None else rule.margin_db - _ROUNDING_DB
        for each in np.flatnonzero(~is_followed | (leads_db < least_lead_db)):
            lead_db = float(leads_db[each]) if is_followed[each] else None
            yield ShortHandover(
                int(mast[each]), int(branch[each]), float(chainage_m[each]), bool(is_rising[each]), lead_db
            )


class _WalkBack:
    """Finds where a train was a given time ago, on every route by which it could have come."""

    def __init__(self, railway: Railway) -> None:
        self._branches, pieces = railway.geometry.network.branches, railway.conditions.pieces
        self._pieces: list[list[tuple[float, float, float, bool]]] = [[] for _ in self._branches]
        columns = (pieces.start_m, pieces.end_m, pieces.handover_speed_kmh / 3.6, pieces.is_open)
        for branch, piece in zip(
            pieces.branch, zip(*(each.tolist() for each in columns), strict=True), strict=True
        ):
            self._pieces[branch].append(piece)
        # For each node, the branches that meet there and which end of each. The node belongs to the first.
        self._meeting: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for number, each in enumerate(self._branches):
            for end in (0, -1):
                self._meeting[each.nodes[end]].append((number, end))

    def _node_m(self, branch: int, end: int) -> float:
        return self._branches[branch].length_m if end else 0.0

    def starts(
        self, branch: int, chainage_m: float, is_rising: bool, time_s: float
    ) -> Iterator[tuple[int, float]]:
        """Yield the branch and chainage at which the train was `time_s` earlier, for each route.

        If a route reaches the end of the track or a tunnel portal sooner than that, that place is used.
        """
        routes = [(branch, chainage_m, -1 if is_rising else 1, time_s, frozenset[int]())]
        while routes:
            branch, at_m, way, time_s, junctions = routes.pop()
            for *ends_m, speed_m_s, is_open in self._pieces[branch][::way]:
                ahead_m = way * (ends_m[way > 0] - at_m)
                if ahead_m <= 0:
                    continue
                if not is_open or ahead_m >= time_s * speed_m_s:
                    yield branch, at_m + way * (time_s * speed_m_s if is_open else -BESIDE_AN_EDGE_M)
                    break
                at_m, time_s = ends_m[way > 0], time_s - ahead_m / speed_m_s
            else:
                arrival = (branch, -1 if way > 0 else 0)
                node = self._branches[branch].nodes[arrival[1]]
                meeting = self._meeting[node]
                open_ends = [each for each in meeting if self._pieces[each[0]][each[1]][3]]
                onward = [each for each in open_ends if each != arrival]
                if meeting[0] not in open_ends:
                    yield branch, at_m - way * BESIDE_AN_EDGE_M
                elif not onward or node in junctions:
                    yield meeting[0][0], self._node_m(*meeting[0])
                else:
                    passed = junctions | {node} if len(meeting) > 2 else junctions
                    routes += [
                        (each, self._node_m(each, end), -1 if end else 1, time_s, passed)
                        for each, end in onward
                    ]
