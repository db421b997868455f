"""Building a scenario's candidate masts, and matching the masts of a user's plan to them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from apdeploy.scenario.mainline.corridor import check_spacing
from apdeploy.scenario.mainline.equipment import COORDINATES, OWN_KEYS, Catalogue, Keys
from apdeploy.scenario.mainline.geometry import Geometry
from apdeploy.scenario.mainline.hardware import MOST_PANELS
from apdeploy.scenario.mainline.masts import SAME_MAST_M, Masts, Option
from apdeploy.scenario.mainline.positions import (
    AGREEMENT_M,
    Listed,
    along_the_track_deg,
    merge_panel_rows,
    same_place,
    true_north_deg,
)
from apdeploy.scenario.mainline.schema import MainlineFile, Mast
from apdeploy.scenario.mainline.stretches import Stretch, Tunnel, stretch_of, within
from apdeploy.scenario.messages import Source
from apdeploy.support.arrays import Bools, Floats, Ints, expand_ranges
from apdeploy.support.wording import listed
from apdeploy.track.points import resample

_ROUNDING_M = 0.02
# The keys that a mast does not inherit from its stretch, by status. A stretch describes what may be built,
# not what already stands, except that an existing mast does inherit the transmit power.
_NOT_INHERITED = {
    "existing": {"price", "equipment", *OWN_KEYS} - {"tx_power_dbm"},
    "reusable": {"price", *OWN_KEYS},
}
_MUST_STAND = ("existing", "fixed")


def _keys(row: Mast) -> Keys:
    return row.model_dump(exclude_none=True, exclude={"branch", "chainage_m", "start_m", "end_m"})


def _objects(values: Sequence[Any]) -> Any:
    return np.fromiter(values, object, len(values))


def _usual(option: Option, azimuth_deg: Floats) -> Keys:
    """Return an option's values as a plan's row would give them. The channel does not identify an option."""
    return {key: getattr(option, key) for key in OWN_KEYS if key != "channel"} | {
        "antenna": option.antenna and option.antenna.name,
        "azimuth_deg": azimuth_deg[~np.isnan(azimuth_deg)].tolist(),
    }


class SiteRules:
    def __init__(self, file: MainlineFile, geometry: Geometry, tunnels: list[Tunnel], source: Source) -> None:
        self._file, self._geometry, self.catalogue = file, geometry, Catalogue(file, source)
        self._in_tunnel = [
            Stretch(each.branch, each.start_m + 1e-3 * (each.start_m > 0), each.end_m - 1e-3)
            for tunnel in tunnels
            for each in tunnel.stretches
        ]
        self._stretches: list[tuple[Stretch, Keys]] = []
        self._listed: list[Listed] = []
        for index, row in enumerate(file.sites):
            self.catalogue.check(_keys(row), ("sites", index), source)
            if row.is_placed:
                self._listed.append((("sites", index), row, source))
            else:
                self._stretches.append(
                    (stretch_of(row, geometry.network, ("sites", index), source), _keys(row))
                )

    @property
    def forbidden_stretches(self) -> list[Stretch]:
        return [stretch for stretch, keys in self._stretches if keys["status"] == "forbidden"]

    def _rules_at(
        self, branch: Ints, chainage_m: Floats, offset_m: Floats | float
    ) -> tuple[list[Keys], Ints, Bools]:
        """Return the distinct sets of keys from the stretches, each place's set, and the forbidden places."""
        sets: list[Keys] = [{}]
        which = np.zeros(len(branch), int)
        forbidden = within(self._in_tunnel, branch, chainage_m) & (offset_m <= SAME_MAST_M)
        for stretch, keys in self._stretches:
            inside = stretch.holds(branch, chainage_m)
            forbidden[inside] |= keys["status"] == "forbidden"
            earlier, which[inside] = np.unique(which[inside], return_inverse=True)
            which[inside] += len(sets)
            sets += [sets[each] | keys for each in earlier]
        return sets, which, forbidden

    def _masts(self, xy_m: Floats, branch: Ints, chainage_m: Floats, option: Any, **columns: Any) -> Masts:
        kinds = {each: number for number, each in enumerate(dict.fromkeys(option))}
        kind = np.fromiter(map(kinds.__getitem__, option), int, len(option))
        azimuth_deg, gain_dbi = np.full((len(kinds), MOST_PANELS), np.nan), np.empty(len(kinds))
        is_aimed = np.zeros(len(kinds), bool)
        for each, number in kinds.items():
            gain_dbi[number] = each.tx_gain_dbi
            if each.antenna is not None:
                is_aimed[number] = each.antenna.is_a_panel and each.azimuth_deg is None
                angles_deg = (each.azimuth_deg or (0.0, 0.0))[: None if each.antenna.is_a_panel else 1]
                azimuth_deg[number, : len(angles_deg)] = angles_deg
                gain_dbi[number] = each.antenna.peak_gain_dbi(len(angles_deg))
        azimuth_deg, north_deg, aimed = azimuth_deg[kind], np.zeros(len(kind)), is_aimed[kind]
        if any(each.antenna for each in kinds):
            north_deg[:] = true_north_deg(self._geometry, xy_m)
            along_deg = along_the_track_deg(self._geometry, xy_m[aimed], branch[aimed], chainage_m[aimed])
            azimuth_deg[aimed, :2] = np.rint(along_deg - north_deg[aimed, None]) % 360
        for key in ("tx_power_dbm", "height_m", "price", "tilt_deg"):
            columns[key] = np.array([getattr(each, key) for each in kinds], float)[kind]
        return Masts(
            xy_m,
            branch,
            chainage_m,
            option=option,
            peak_gain_dbi=gain_dbi[kind],
            azimuth_deg=azimuth_deg,
            north_deg=north_deg,
            **columns,
        )

    def _listed_sites(self) -> tuple[Floats, Ints, Floats, Ints, list[Keys]]:
        """Return each row's position, branch and chainage, the first row at its place, and its keys."""
        rows, xy_m, first = merge_panel_rows(self._listed, self._geometry)
        branch, chainage_m, _ = self._geometry.network.locate(xy_m)
        sets, which, _ = self._rules_at(branch, chainage_m, 0.0)
        keys = []
        for index, (_, row, _) in enumerate(rows):
            own, other = _keys(row), _keys(rows[first[index]][1])
            differing = {key for key in (*OWN_KEYS, "equipment") if own.get(key) != other.get(key)}
            if first[index] != index and not differing:
                raise same_place(rows[index], rows[first[index]], "Remove or move one.")
            if first[index] != index and (
                own["status"] != other["status"] or own["status"] not in ("candidate", "fixed")
            ):
                advice = (
                    f"They differ in {listed(sorted(differing))}. The panels of one mast differ only in "
                    "azimuth_deg, and rows that are options must all be candidate or all be fixed."
                )
                raise same_place(rows[index], rows[first[index]], advice)
            not_inherited = _NOT_INHERITED.get(own["status"], ())
            keys.append(
                {key: value for key, value in sets[which[index]].items() if key not in not_inherited} | own
            )
        return xy_m, branch, chainage_m, first, keys

    def candidates(self, source: Source) -> Masts:
        xy_m, branch, chainage_m, site, sets = self._listed_sites()
        which, forbidden = (
            np.arange(len(sets)),
            np.array([each["status"] == "forbidden" for each in sets], bool),
        )
        if not self._file.grid.listed_sites_only:
            check_spacing(self._geometry, "site_spacing_m", self._file.grid.site_spacing_m, source)
            grid = resample(self._geometry.network, self._file.grid.site_spacing_m)
            is_free = KDTree(xy_m).query(grid.xy_m)[0] > SAME_MAST_M
            more, more_which, more_forbidden = self._rules_at(grid.branch, grid.chainage_m, 0.0)
            xy_m = np.vstack([xy_m, grid.xy_m[is_free]])
            on_grid = (
                grid.branch,
                grid.chainage_m,
                len(site) + np.arange(len(grid)),
                len(sets) + more_which,
                more_forbidden,
            )
            branch, chainage_m, site, which, forbidden = (
                np.append(own, others[is_free])
                for own, others in zip((branch, chainage_m, site, which, forbidden), on_grid, strict=True)
            )
            sets += [{key: value for key, value in each.items() if key != "site"} for each in more]
        if len(site) == 0:
            raise source.error(
                ("grid", "listed_sites_only"), "is true, but no site is listed. Add [[sites]] with places."
            )
        options = [self.catalogue.options(each) for each in sets]
        counts = np.array(list(map(len, options)))
        order = np.lexsort((site, chainage_m.round(3), branch))
        row, entry = expand_ranges((np.cumsum(counts) - counts)[which[order]], counts[which[order]])
        row = order[row]
        site = np.cumsum(np.diff(site[row], prepend=-1) != 0) - 1
        masts = self._masts(
            xy_m[row],
            branch[row],
            chainage_m[row],
            _objects([each for found in options for each in found])[entry],
            fixed=np.array([each.get("status") in _MUST_STAND for each in sets])[which[row]],
            forbidden=forbidden[row],
            label=_objects([each.get("site") for each in sets])[which[row]],
            site=site,
            rank=np.arange(len(site)) - np.searchsorted(site, site),
        )
        self._check_prices(masts, source)
        masts.price[np.isnan(masts.price)] = 0.0
        return masts

    def _check_prices(self, masts: Masts, source: Source) -> None:
        for index in np.flatnonzero(np.isnan(masts.price) & ~masts.forbidden):
            place, option = (
                self._geometry.network.place(masts.branch[index], masts.chainage_m[index]),
                masts.option[index],
            )
            key: tuple[str, ...] = ("grid", "site_price")
            if option.equipment is not None:
                key = (
                    "equipment",
                    option.equipment,
                    "upgrade_price" if option.action == "upgrade" else "price",
                )
            raise source.error(key, f"is missing, and the site at {place} has no price of its own. Add one.")

    def _standard(self, keys: Keys, ruled: Keys, offered: Masts) -> tuple[Option, int]:
        """Find the scenario's option for a user's mast. Return it with its rank at the site, or with -1.

        `ruled` holds the keys of the stretches that the mast lies in. `offered` holds the candidates at its
        site.
        """
        name = keys.get("equipment")
        ranks = [rank for rank, each in enumerate(offered.option) if name in (None, each.equipment)]
        if "rank" in keys and keys["rank"] in ranks:
            ranks = [keys["rank"]]
        named = [rank for rank in ranks if offered.label[rank] == keys.get("site", "")]
        ranks = named or ranks
        if len(ranks) > 1 and offered.option[ranks[0]].action != "keep":
            usual = {rank: _usual(offered.option[rank], offered.azimuth_deg[rank]) for rank in ranks}
            ranks = [
                rank
                for rank in ranks
                if all(keys.get(key, each) == each for key, each in usual[rank].items())
            ]
            ranks = ranks[: len(ranks) == 1]
        if ranks:
            return offered.option[ranks[0]], ranks[0]
        option = self.catalogue.fitted(name, ruled)
        if len(offered) or (name is None and ruled.get("equipment", self._file.grid.equipment)):
            # The scenario does not offer this option, so it has no price for it.
            option = replace(option, price=self.catalogue.no_price)
        if len(offered) and offered.option[0].action == "keep":
            has_a_height = name and self._file.equipment[name].height_m
            option = replace(
                option, action="upgrade", height_m=option.height_m if has_a_height else offered.height_m[0]
            )
        return option, -1

    def masts_at(self, xy_m: Floats, candidates: Masts, keys: Sequence[Keys]) -> Masts:
        """Build masts at these positions.

        One at a candidate site takes that site's chainage, status and option.

        `keys` holds each mast's own keys, which may include the `rank` of its option.
        """
        xy_m, site = xy_m.copy(), np.full(len(xy_m), -1)
        branch, chainage_m, offset_m = self._geometry.network.locate(xy_m)
        sets, which, forbidden = self._rules_at(branch, chainage_m, offset_m)
        given, known = candidates.matches(xy_m)
        fixed, label = np.zeros(len(xy_m), bool), _objects([each.get("site") for each in keys])
        for values, name in (
            (branch, "branch"),
            (chainage_m, "chainage_m"),
            (site, "site"),
            (fixed, "fixed"),
            (forbidden, "forbidden"),
        ):
            values[given] = getattr(candidates, name)[known]
        # Converting to longitude and latitude and back moves a mast slightly. Snap it to its site, so that
        # the verdict on a saved plan does not change.
        is_same = np.hypot(*(xy_m[given] - candidates.xy_m[known]).T) < _ROUNDING_M
        xy_m[given[is_same]] = candidates.xy_m[known[is_same]]
        options, ranks = [], []
        for index, own in enumerate(keys):
            offered = candidates[np.arange(*np.searchsorted(candidates.site, site[index] + np.arange(2)))]
            standard, rank = self._standard(own, sets[which[index]], offered)
            if len(offered):
                label[index] = label[index] or offered.label[max(rank, 0)]
            along_deg = offered.azimuth_deg[rank] if rank >= 0 else np.empty(0)
            is_in_place = index in given[is_same]
            options.append(self._with_own(standard, own, along_deg, is_in_place))
            ranks.append(rank)
        return self._masts(
            xy_m,
            branch,
            chainage_m,
            _objects(options),
            fixed=fixed,
            forbidden=forbidden,
            label=label,
            site=site,
            rank=np.array(ranks, int),
        )

    def _with_own(self, standard: Option, keys: Keys, azimuth_deg: Floats, is_in_place: bool) -> Option:
        usual = _usual(standard, azimuth_deg) | {"channel": standard.channel}
        own = {key: keys[key] for key in OWN_KEYS if keys.get(key, usual[key]) != usual[key]}
        if is_in_place and not own:
            return standard
        coordinates = (
            standard.coordinates if is_in_place else {key: keys[key] for key in COORDINATES if key in keys}
        )
        if own.keys() & {"tx_power_dbm", "height_m", "antenna"} and (
            standard.equipment or standard.retire_price is not None
        ):
            # The scenario's price is for other hardware.
            action = "build" if standard.action == "build" else "upgrade"
            standard = replace(standard, price=self.catalogue.no_price, action=action)  # type: ignore[arg-type]
        stated = own | {key: keys[key] for key in ("tilt_deg",) if key in keys}
        return replace(self.catalogue.with_own(standard, stated), own=own, coordinates=coordinates)

    def given_masts(self, rows: Sequence[Listed], candidates: Masts) -> Masts:
        for path, row, source in rows:
            self.catalogue.check(_keys(row), path, source)
        rows, xy_m, first = merge_panel_rows(rows, self._geometry)
        branch, chainage_m, _ = self._geometry.network.locate(xy_m)
        for index, (_, row, _) in enumerate(rows):
            if row.site and row.lon is None and row.x is None:  # a listed site may stand beside that chainage
                is_near = (candidates.branch == branch[index]) & (
                    abs(candidates.chainage_m - chainage_m[index]) < AGREEMENT_M
                )
                for named in np.flatnonzero(is_near & (candidates.label == row.site))[:1]:
                    xy_m[index] = candidates.xy_m[named]
        for twin in np.flatnonzero(first != np.arange(len(rows))):
            raise same_place(rows[twin], rows[first[twin]], "Remove or move one.")
        return self.masts_at(xy_m, candidates, [_keys(row) for _, row, _ in rows])
