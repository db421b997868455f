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
from apdeploy.scenario.mainline.schema import MARGINS, PRICES, UNCOVERED
from apdeploy.support.arrays import Bools, Floats, Ints, batches, rows_of
from apdeploy.track.plane import convert
from apdeploy.track.points import random_routes

OUT_OF_REACH_DB = -30.0  # stands for the margin of a sample that no site covers
_ROUNDING = 1e-7  # prices this close, relative to their size, are equal
_VALUES_PER_BATCH = 100_000


class SiteLinks(NamedTuple):
    """The samples that one site covers, and the handovers that it needs.

    Attributes
    ----------
    samples : numpy.ndarray of int
        The samples that the site covers.
    tenths : numpy.ndarray of int
        The site's margin at each of those samples, in tenths of a dB.
    handovers : list of tuple
        For each end of the site's coverage, the first sample beyond it and the sites that can take over.
    """

    samples: Ints
    tenths: Ints
    handovers: list[tuple[int, Ints]]


def _selection(marked: Bools) -> Bools | slice:
    """Return an index for the marked items. It is a slice if all are marked, which avoids a copy."""
    return slice(None) if marked.all() else marked


class MainlineProblem(PlacementProblem):
    """The problem of choosing the masts to build along a main-line network (Lyu 2020).

    Get one from `apdeploy.get_problem`. There is one bit for each candidate site and equipment option. It
    minimises `count` or `cost`, and maximises `margin_db` or `failure_margin_db`, subject to these rules:

    - Every sample in the open is covered, even without the spare link budget.
    - Wherever a built mast's coverage ends, another mast covers the track and can take over in time.
    - With interleaved redundancy, both of those rules need two masts.
    - Every fixed site is built, and no forbidden one.
    - No site has more than one of its options.

    If `uncovered_km` is an objective or has a limit, that limit replaces the first three rules.

    Parameters
    ----------
    railway : Railway
        The loaded scenario.

    Attributes
    ----------
    objectives, constraints : tuple of str
        The names of the columns of F and G.
    positions_m : numpy.ndarray
        Each site's position, with the branches laid end to end.
    fixed, forbidden : numpy.ndarray of bool
        Whether each site must be built, and whether it must not.
    prices : numpy.ndarray
        Each site's price.

    Notes
    -----
    F holds a margin negated, and rounded down to 0.1 dB. A margin below zero may be understated here. So may
    the levels of such a plan, or of a plan whose uplink is the weaker direction. `apdeploy.evaluate` gives
    all of them exactly.

    Examples
    --------
    >>> import apdeploy
    >>> apdeploy.get_problem("mesh").constraints
    ('coverage', 'handover', 'sites')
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
        # For each existing mast that costs something to retire, store that price and the variables that keep
        # it.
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
        """Return each plan's cost, including the price of retiring each reusable mast that it leaves out."""
        costs = np.einsum("...j,j->...", plans, self.prices)
        if len(self.retire_prices) == 0:
            return costs
        return costs + (plans.astype(np.int32) @ self.sparing.T == 0) @ self.retire_prices

    def price_of(self, plans: Bools) -> Floats:
        """Return each plan's cost if that is an objective, and otherwise its count."""
        return self.costs(plans) if "cost" in self.objectives else plans.sum(axis=-1, dtype=float)

    @cached_property
    def sample_lengths_cm(self) -> Floats:
        """The length of open track that each sample stands for.

        The lengths are whole centimetres, so that sums do not depend on the order of addition.
        """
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
        """A sparse table with a row per sample, which marks the allowed sites that cover it."""
        return self.links.covering(self.spare_db, ~self.forbidden)

    @cached_property
    def _by_site(self) -> csc_array:
        links = self.links
        return csr_array((links.margin_db, links.site, links.starts), shape=links.shape).tocsc()

    @cached_property
    def handovers_by_site(self) -> tuple[Ints, Ints]:
        """The handover rows grouped by site: where each site's group starts, and the rows in that order."""
        order = np.argsort(self.handovers.site, kind="stable")
        return np.searchsorted(self.handovers.site[order], np.arange(self.n_var + 1)), order

    @property
    def plans_per_second(self) -> float:
        return 1e7 / (len(self.railway.corridor.samples) + self.n_var / 4)

    @cached_property
    def likely_counts(self) -> tuple[float, float]:
        corridor = self.railway.corridor
        reaches_m = self.railway.coverage_reach_m(self.railway.sites, corridor)
        # Hills shorten a mast's reach, so it is estimated from what the better sites really cover.
        if any(self.railway.terrain_losses):
            covered_m = corridor.samples.length_m @ self.covering
            reaches_m[:] = max(np.quantile(covered_m, 0.75) / 2, 1.0)
        on_a_straight = self.need * (corridor.samples.length_m / (2 * reaches_m))[corridor.is_open].sum()
        least = max(self.need, min(0.8 * on_a_straight, self.n_var / 2))
        if self.railway.settings.allows_gaps:
            missing = min(1000 * self.most_uncovered_km / corridor.samples.length_m.sum(), 1.0)
            return max(1.0, least * (1 - missing) ** 2), max(2.5 * least, 3.0)
        return least, max(2.5 * least, least + self.railway.settings.front.extra_sites)

    def parent_chances(self, plans: Bools, passing: int) -> Floats:
        """Give each price on the front about the same chance, and the cheapest plans twice that."""
        prices = self.price_of(plans)
        beyond = (prices - prices[:passing].min()) / self.mean_price
        _, price, alike = np.unique(np.rint(beyond), return_inverse=True, return_counts=True)
        chances = (
            np.where(beyond <= 0, 2.0, beyond <= self.railway.settings.front.extra_sites + 1) / alike[price]
        )
        chances += 0.01 / len(plans)
        return chances / chances.sum()

    def unrolled(self, random: np.random.Generator) -> Unrolled:
        """Lay the sites on one line, along random routes through the network.

        Each call draws new routes, so sites on either side of a junction are sometimes neighbours.

        Parameters
        ----------
        random : numpy.random.Generator
            The generator that draws the routes.

        Returns
        -------
        Unrolled
            The sites in their order along that line, with their positions.
        """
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
        """Return the highest and the second highest margin, with a row per plan and a column per sample."""
        table, samples = self._by_site, self.links.shape[0]
        plan, site = np.divmod(np.flatnonzero(plans), self.n_var)
        mast, entry = rows_of(table.indptr, site)
        cell, margin_db = (plan * samples)[mast] + table.indices[entry], table.data[entry]
        best, second = np.full((2, len(plans) * samples), OUT_OF_REACH_DB)
        np.maximum.at(best, cell, margin_db)
        serving = np.empty(len(best), int)  # one serving link for each plan and sample, even in a tie
        is_best = np.flatnonzero(margin_db == best[cell])
        serving[cell[is_best]] = is_best
        margin_db[serving[cell[is_best]]] = OUT_OF_REACH_DB
        np.maximum.at(second, cell, margin_db)
        return best.reshape(-1, samples), second.reshape(-1, samples)

    def missing_successors(self, plans: Bools) -> tuple[Ints, Ints, Ints]:
        """Find the built masts' handovers that lack successors.

        Returns three arrays: the plan of each, its row in the handover table, and how many successors it
        lacks.
        """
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

    def highest_price(self, least_price: float) -> float:
        """Return the count or cost at which the front is cut, since more masts keep adding margin.

        Where gaps are allowed the front ends by itself, once no more track can be covered.
        """
        extra = np.inf if self.settings.allows_gaps else self.settings.front.extra_sites * self.mean_price
        return (least_price + extra) * (1 + _ROUNDING)

    def is_within_extent(self, values: Floats) -> Bools:
        prices = values[:, [name in PRICES for name in self.objectives].index(True)]
        return prices <= self.highest_price(prices.min(initial=np.inf))

    def objective_values(self, figures: Figures) -> Floats:
        columns = [
            0.0 - in_tenths(figures[name]) / 10 if name in MARGINS else figures[name]
            for name in self.objectives
        ]
        return np.column_stack(columns).astype(float)

    def violations(self, plans: Bools, figures: Figures) -> Floats:
        """Return G. A missing handover counts as much as 100 m of uncovered track."""
        uncovered_km, broken = figures["uncovered_m"] / 1000, self.broken_site_rules(plans)
        if self.railway.settings.allows_gaps:
            uncovered_km = np.maximum(figures[UNCOVERED] - self.most_uncovered_km, 0.0)
            broken = broken + (figures["count"] == 0)
        return np.column_stack([uncovered_km, figures["short_handovers"] / 10, broken])

    def site_links(self, plans: Bools, is_wanted: Bools) -> dict[int, SiteLinks]:
        """Return the coverage and the handovers of sites that these plans build, for grey-box operators.

        Parameters
        ----------
        plans : numpy.ndarray of bool
            The plans, with a row each. An experiment counts any that was not evaluated as examined.
        is_wanted : numpy.ndarray of bool
            For each site, whether to return it. Leave out the sites that are already known, to save time.

        Returns
        -------
        dict of int to SiteLinks
            The links of each wanted site that some plan builds, by the site's index.
        """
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
        """Add to each plan the site that covers the most uncovered track."""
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
