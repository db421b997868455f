"""The pymoo Problem of a main-line network."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from apdeploy.problems.base import Figures, Layout
from apdeploy.problems.mainline.handovers import Handovers, tabulate_handovers
from apdeploy.problems.mainline.links import Links, in_tenths
from apdeploy.problems.options import SiteOptions
from apdeploy.problems.placement import PlacementProblem, Unrolled
from apdeploy.scenario.mainline.railway import SECTION, Railway
from apdeploy.scenario.mainline.schema import MARGINS, UNCOVERED
from apdeploy.support.arrays import Bools, Floats, Ints, batches, rows_of
from apdeploy.track.plane import convert
from apdeploy.track.points import random_routes

OUT_OF_REACH_DB = -30.0  # stands for the margin of a sample that no site covers
_VALUES_PER_BATCH = 100_000


class SiteLinks(NamedTuple):
    """The samples that one site covers, and the handovers that it needs."""

    samples: Ints
    tenths: Ints  # its margin at each, in tenths of a dB
    handovers: list[tuple[int, Ints]]  # a sample beyond its coverage, and the sites that can take over there


def _selection(marked: Bools) -> Bools | slice:
    """A slice where it can be, which copies nothing."""
    return slice(None) if marked.all() else marked


class MainlineProblem(PlacementProblem):
    """Choose the masts to build on a network.

    Minimise count or cost, and maximise margin_db or failure_margin_db, subject to:

    - every open sample is covered, with the spare link budget lost
    - wherever a built mast's coverage stops, another covers the track and can take over
    - both hold twice over, with interleaved redundancy
    - every fixed site is built, and no forbidden one
    - no site has more than one of its options, each of which is a bit

    Where uncovered_km is an objective or has a limit, that limit takes the place of the first three.

    F holds a margin negated, and rounded down to 0.1 dB. A margin below zero may be understated here, and
    so may the levels of such a plan, or of one with a weaker uplink: `apdeploy.evaluate` gives them exactly.
    """

    kind = "mainline"
    extra_outputs = ("margin_db", UNCOVERED)

    def __init__(self, railway: Railway) -> None:
        self.railway = railway
        sites, settings = railway.sites, railway.settings
        self.settings = settings
        self.redundancy = settings.requirements.redundancy
        self.need = 2 if self.redundancy == "interleaved" else 1
        self.prices = sites.price * (2 if self.redundancy == "co-sited" else 1)
        self.spare_db = settings.requirements.spare_db
        self._lengths_m = railway.geometry.network.lengths_m
        self._first_site = np.searchsorted(sites.branch, np.arange(len(self._lengths_m) + 1))
        options = SiteOptions(sites.site, sites.fixed)
        self.options = options if railway.has_options else None
        # The bits of each site that costs something to retire, and that price.
        retired = np.flatnonzero([bool(each.retire_price) and each.action == "keep" for each in sites.option])
        self.retire_prices = np.array([each.retire_price for each in sites.option[retired]], float)
        self.sparing = options.table(sites.site[retired])
        self.most_uncovered_km = settings.requirements.max_uncovered_km or (
            np.inf if settings.allows_gaps else 0.0
        )
        super().__init__(
            label=SECTION,
            positions_m=(np.cumsum(self._lengths_m) - self._lengths_m)[sites.branch] + sites.chainage_m,
            fixed=sites.fixed & ~options.has_others,
            forbidden=sites.forbidden,
            min_count=self.need,
            objectives=railway.objectives,
            constraints=("coverage", "handover", "sites"),
        )

    @property
    def objective_prices(self) -> Floats:
        """What each site adds to the cost, or to the count where that is the objective."""
        return self.prices if "cost" in self.objectives else np.ones(self.n_var)

    def costs(self, plans: Bools) -> Floats:
        """With the price of retiring each reusable mast that a plan leaves out."""
        costs = np.einsum("...j,j->...", plans, self.prices)
        if len(self.retire_prices) == 0:
            return costs
        return costs + (plans.astype(np.int32) @ self.sparing.T == 0) @ self.retire_prices

    def price_of(self, plans: Bools) -> Floats:
        """The cost, or the count where that is the objective."""
        return self.costs(plans) if "cost" in self.objectives else plans.sum(axis=-1, dtype=float)

    @cached_property
    def sample_lengths_cm(self) -> Floats:
        """Of the open track that each sample stands for. They are whole, so that equal sums are equal."""
        corridor = self.railway.corridor
        return np.rint(100 * corridor.samples.length_m) * corridor.is_open

    @property
    def mean_price(self) -> float:
        allowed = self.objective_prices[~self.forbidden]
        return (float(allowed.mean()) if len(allowed) else 0.0) or 1.0

    def prepare(self, progress: Callable[[float], None] = lambda share: None) -> None:
        for losses in filter(None, self.railway.terrain_losses):
            losses.rows(self.railway.sites, progress)
        _ = self.handovers, self.covering, self._by_site, self.railway.fine_corridor

    def release(self) -> None:
        for name in ("links", "handovers", "covering", "_by_site"):
            self.__dict__.pop(name, None)

    @cached_property
    def links(self) -> Links:
        return Links(self.railway)

    @cached_property
    def handovers(self) -> Handovers:
        return tabulate_handovers(self.railway, self.links)

    @cached_property
    def covering(self) -> csr_array:
        """The sites that may be built and cover each sample."""
        return self.links.covering(self.spare_db, ~self.forbidden)

    @cached_property
    def _by_site(self) -> csc_array:
        links = self.links
        return csr_array((links.margin_db, links.site, links.starts), shape=links.shape).tocsc()

    @cached_property
    def handovers_by_site(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.handovers.site, kind="stable")
        return np.searchsorted(self.handovers.site[order], np.arange(self.n_var + 1)), order

    @property
    def plans_per_second(self) -> float:
        return 1e7 / (len(self.railway.corridor.samples) + self.n_var / 4)

    @cached_property
    def likely_counts(self) -> tuple[float, float]:
        corridor = self.railway.corridor
        reaches_m = self.railway.coverage_reach_m(self.railway.sites, corridor)
        if any(self.railway.terrain_losses):  # hills cut a mast's reach, so go by what the better ones cover
            covered_m = corridor.samples.length_m @ self.covering
            reaches_m[:] = max(np.quantile(covered_m, 0.75) / 2, 1.0)
        on_a_straight = self.need * (corridor.samples.length_m / (2 * reaches_m))[corridor.is_open].sum()
        least = max(self.need, min(0.8 * on_a_straight, self.n_var / 2))
        if self.railway.settings.allows_gaps:
            missing = min(1000 * self.most_uncovered_km / corridor.samples.length_m.sum(), 1.0)
            return max(1.0, least * (1 - missing) ** 2), max(2.5 * least, 3.0)
        return least, max(2.5 * least, least + self.railway.settings.front.extra_sites)

    def parent_chances(self, plans: Bools, passing: int) -> Floats:
        """Even over the prices that a front spans."""
        prices = self.price_of(plans)
        beyond = (prices - prices[:passing].min()) / self.mean_price
        _, price, alike = np.unique(np.rint(beyond), return_inverse=True, return_counts=True)
        chances = (
            np.where(beyond <= 0, 2.0, beyond <= self.railway.settings.front.extra_sites + 1) / alike[price]
        )
        chances += 0.01 / len(plans)
        return chances / chances.sum()

    def unrolled(self, random: np.random.Generator) -> Unrolled:
        """Along random routes, so that sites on either side of a junction are neighbours now and then."""
        order, positions_m, reached_m = [], [], 0.0
        for branch, is_up in random_routes(self.railway.geometry.network, random):
            order.append(np.arange(*self._first_site[branch : branch + 2])[:: 1 if is_up else -1])
            chainage_m = self.railway.sites.chainage_m[order[-1]]
            positions_m.append(reached_m + (chainage_m if is_up else self._lengths_m[branch] - chainage_m))
            reached_m += self._lengths_m[branch]
        sites = np.concatenate(order)
        return Unrolled(sites, np.concatenate(positions_m), self.fixed[sites], self.forbidden[sites])

    def layout(self, plan: Bools) -> Layout:
        geometry = self.railway.geometry
        places = convert(self.railway.sites.xy_m[plan], geometry.plane, geometry.system).T.tolist()
        layout = dict(zip(geometry.axes, map(tuple, places), strict=True))
        return layout | ({"option": tuple((self.options.rank[plan] + 1).tolist())} if self.options else {})

    def _best_two_db(self, plans: Bools) -> tuple[Floats, Floats]:
        """The highest and the second highest margin, with a row per plan and a column per sample."""
        table, samples = self._by_site, self.links.shape[0]
        plan, site = np.divmod(np.flatnonzero(plans), self.n_var)
        mast, entry = rows_of(table.indptr, site)
        cell, margin_db = (plan * samples)[mast] + table.indices[entry], table.data[entry]
        best, second = np.full((2, len(plans) * samples), OUT_OF_REACH_DB)
        np.maximum.at(best, cell, margin_db)
        serving = np.empty(len(best), int)  # one link for each cell, also where several tie
        is_best = np.flatnonzero(margin_db == best[cell])
        serving[cell[is_best]] = is_best
        margin_db[serving[cell[is_best]]] = OUT_OF_REACH_DB
        np.maximum.at(second, cell, margin_db)
        return best.reshape(-1, samples), second.reshape(-1, samples)

    def missing_successors(self, plans: Bools) -> tuple[Ints, Ints, Ints]:
        """Each handover of a built mast that lacks a successor: its plan, its row, and how many it lacks."""
        starts, order = self.handovers_by_site
        successors = self.handovers.successors
        plan, site = np.divmod(np.flatnonzero(plans), self.n_var)
        mast, entry = rows_of(starts, site)
        plan, row = plan[mast], order[entry]
        which, entry = rows_of(successors.indptr, row)
        built = plans.ravel()[(plan * self.n_var)[which] + successors.indices[entry]]
        lacking = self.need - np.bincount(which[built], minlength=len(row))
        return plan[lacking > 0], row[lacking > 0], lacking[lacking > 0]

    def _in_batches(self, plans: Bools) -> list[slice]:
        links_per_site = len(self.links.site) // self.n_var + 1
        return list(batches(self.links.shape[0] + plans.sum(axis=1) * links_per_site, _VALUES_PER_BATCH))

    def _compute_metrics(self, plans: Bools) -> Figures:
        corridor = self.railway.corridor
        is_open = _selection(corridor.is_open)
        is_rated, is_even = (
            _selection(corridor.is_rated[is_open]),
            _selection(corridor.samples.is_even[is_open]),
        )
        required_dbm, lengths_m = corridor.required_dbm[is_open], corridor.samples.length_m[is_open]
        if self.railway.settings.allows_gaps:
            lengths_m = self.sample_lengths_cm[is_open] / 100
        names = ("min_level_dbm", "mean_level_dbm", *MARGINS, "uncovered_m", "short_handovers")
        values = np.empty((len(names), len(plans)))
        for batch in self._in_batches(plans):
            best, second = (each[:, is_open] for each in self._best_two_db(plans[batch]))
            levels_dbm = best + required_dbm
            uncovered_m = np.einsum("ij,j->i", best < self.spare_db, lengths_m)
            if self.need == 2:
                uncovered_m += np.einsum("ij,j->i", second < self.spare_db, lengths_m)
            plan, _, lacking = self.missing_successors(plans[batch])
            values[:, batch] = (
                levels_dbm[:, is_rated].min(axis=1),
                levels_dbm[:, is_even].mean(axis=1),
                best[:, is_rated].min(axis=1),
                (best if self.redundancy == "co-sited" else second)[:, is_rated].min(axis=1),
                uncovered_m,
                np.bincount(plan, lacking, minlength=len(best)),
            )
        totals = {"count": plans.sum(axis=1), "cost": self.costs(plans)}
        figures = totals | dict(zip(names, values, strict=True))
        return figures | {UNCOVERED: np.rint(100 * figures["uncovered_m"]) / 1e5}

    def objective_values(self, figures: Figures) -> Floats:
        columns = [
            0.0 - in_tenths(figures[name]) / 10 if name in MARGINS else figures[name]
            for name in self.objectives
        ]
        return np.column_stack(columns).astype(float)

    def violations(self, plans: Bools, figures: Figures) -> Floats:
        """A missing handover weighs as much as 100 m of track without coverage."""
        uncovered_km, broken = figures["uncovered_m"] / 1000, self.broken_site_rules(plans)
        if self.railway.settings.allows_gaps:
            uncovered_km = np.maximum(figures[UNCOVERED] - self.most_uncovered_km, 0.0)
            broken = broken + (figures["count"] == 0)
        return np.column_stack([uncovered_km, figures["short_handovers"] / 10, broken])

    def site_links(self, plans: Bools, is_wanted: Bools) -> dict[int, SiteLinks]:
        """What an evaluation finds for the wanted sites that these plans build, for grey-box operators."""
        self._note_inspected(plans)
        table, (starts, order), found = self._by_site, self.handovers_by_site, {}
        successors, beyond = self.handovers.successors, self.railway.corridor.samples.steps.end
        for site in np.flatnonzero(plans.any(axis=0) & is_wanted).tolist():
            own = slice(*table.indptr[site : site + 2])
            tenths = in_tenths(table.data[own])
            handovers = [
                (
                    int(beyond[self.handovers.step[row]]),
                    successors.indices[slice(*successors.indptr[row : row + 2])],
                )
                for row in order[starts[site] : starts[site + 1]]
            ]
            found[site] = SiteLinks(
                table.indices[own][tenths >= 0], tenths[tenths >= 0].astype(np.int16), handovers
            )
        return found

    def _close_worst_gap(self, plans: Bools) -> Bools:
        """Builds the site that covers the most track that lacks coverage."""
        closed, lengths_m = plans.copy(), self.railway.corridor.samples.length_m
        for batch in self._in_batches(plans):
            lacking = self._best_two_db(plans[batch])[self.need - 1] < self.spare_db
            gains_m = csr_array(lacking * lengths_m) @ self.covering
            for row, plan in enumerate(closed[batch]):
                entries = slice(*gains_m.indptr[row : row + 2])
                sites, gain_m = (
                    gains_m.indices[entries],
                    gains_m.data[entries] * ~plan[gains_m.indices[entries]],
                )
                if gain_m.any():
                    best = np.sort(sites[gain_m >= gain_m.max() * (1 - 1e-9)])
                    chosen = best[len(best) // 2]
                    if self.options is not None:  # it takes the place of any other option there
                        plan[self.options.site == self.options.site[chosen]] = False
                    plan[chosen] = True
        return closed
