"""Comparing a drive test with a plan's predicted levels, with a verdict for each 100 m."""

import csv
import io
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from apdeploy.plans.plan import Plan
from apdeploy.plans.tracks import Intervals, Track, known
from apdeploy.support.arrays import Floats, Ints
from apdeploy.support.errors import InputError
from apdeploy.support.wording import counted
from apdeploy.tables.writing import csv_text, unguarded

INTERVALS_FILE, READINGS_FILE = "survey_100m.csv", "survey_readings.csv"


@dataclass(frozen=True, eq=False)
class TrackReadings:
    """Measured levels, each placed on a track of the scenario."""

    name: str  # the name of the survey's file
    track: Ints
    chainage_m: Floats
    level_dbm: Floats  # NaN for a reading that was too weak to hear
    notes: tuple[str, ...] = ()  # notes about the rows that were left out


@dataclass(frozen=True, eq=False, repr=False)
class Survey:
    """A drive test compared with the prediction.

    An error is the measured level minus the predicted one, so a negative error means an optimistic model. An
    interval passes if the share of its readings that reach the threshold is at least `probability`.
    """

    readings: TrackReadings
    predicted_dbm: Floats
    threshold_dbm: Floats
    probability: float
    tracks: list[Track]
    planned: list[int]  # the tracks that the plan covers
    noun: str  # what this kind of scenario calls a track: "section" or "branch"

    def __repr__(self) -> str:
        return f"<Survey: {len(self.predicted_dbm)} readings, passes {self.passes}>"

    @property
    def errors_db(self) -> Floats:
        return self.readings.level_dbm - self.predicted_dbm

    @cached_property
    def _intervals(self) -> Intervals:
        return Intervals(self.tracks, self.planned)

    @cached_property
    def _held(self) -> tuple[Ints, Ints]:
        """The intervals that have readings, and for each reading an index into those intervals."""
        holding = self._intervals.holding(self.readings.track, self.readings.chainage_m)
        return np.unique(holding, return_inverse=True)

    def stretches(self) -> tuple[Ints, Floats, Floats]:
        """Return the track, start and end of each interval in `rows`."""
        every, held = self._intervals, self._held[0]
        return every.track[held], every.start_m[held], every.end_m[held]

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """A row for each 100 m that has a reading.

        The means leave out readings that were too weak to measure.
        """
        (held, interval), level_dbm = self._held, self.readings.level_dbm

        def mean(values: Floats) -> Floats:
            counts = np.bincount(interval, np.isfinite(values))
            return np.bincount(interval, np.nan_to_num(values)) / np.where(counts, counts, np.nan)

        lowest_dbm = np.full(len(held), np.nan)
        np.fmin.at(lowest_dbm, interval, level_dbm)
        counts, lost = np.bincount(interval), np.bincount(interval, np.isnan(level_dbm))
        columns = {
            "measured_dbm": mean(level_dbm),
            "predicted_dbm": mean(np.where(np.isnan(level_dbm), np.nan, self.predicted_dbm)),
            "error_db": mean(self.errors_db),
            "lowest_dbm": lowest_dbm,
            "threshold_dbm": mean(self.threshold_dbm),
            "share_reached": mean(1.0 * (level_dbm >= self.threshold_dbm)),
        }
        return [
            self._intervals.place(index, self.noun)
            | {"readings": int(counts[row]), "lost": int(lost[row])}
            | {name: known(values[row]) for name, values in columns.items()}
            | {"verdict": "pass" if columns["share_reached"][row] >= self.probability - 1e-12 else "fail"}
            for row, index in enumerate(held)
        ]

    @property
    def passes(self) -> bool:
        """Whether every 100 m that was surveyed passes."""
        return all(row["verdict"] == "pass" for row in self.rows)

    def to_dict(self) -> dict[str, Any]:
        errors_db = self.errors_db[np.isfinite(self.errors_db)]
        has_errors = len(errors_db) > 0
        return {
            "file": self.readings.name,
            "passes": self.passes,
            "probability": self.probability,
            "readings": len(self.predicted_dbm),
            "lost": int(np.isnan(self.readings.level_dbm).sum()),
            "mean_error_db": float(errors_db.mean()) if has_errors else None,
            "deviation_db": float(errors_db.std(ddof=1)) if len(errors_db) > 1 else None,
            "rms_error_db": float(np.sqrt(np.mean(errors_db**2))) if has_errors else None,
            "failing_intervals": sum(row["verdict"] == "fail" for row in self.rows),
            "unsurveyed_intervals": len(self._intervals) - len(self.rows),
            "notes": list(self.readings.notes),
            "intervals": self.rows,
        }

    def files(self) -> dict[str, str]:
        columns = (self.noun, "chainage_m", "level_dbm", "predicted_dbm")
        found = self.readings
        rows = (
            dict(
                zip(
                    columns,
                    (self.tracks[track].name, self.tracks[track].mileage.own_m(along_m), *map(known, levels)),
                    strict=True,
                )
            )
            for track, along_m, *levels in zip(
                *(
                    each.tolist()
                    for each in (found.track, found.chainage_m, found.level_dbm, self.predicted_dbm)
                ),
                strict=True,
            )
        )
        return {
            INTERVALS_FILE: csv_text(list(self.rows[0]), self.rows),
            READINGS_FILE: csv_text(columns, rows),
        }


def saved_readings(text: str, tracks: list[Track], record: dict[str, Any]) -> TrackReadings:
    """Read back the readings that `Survey.files` wrote. `record` is the survey's entry in run.json."""
    numbers = {each.name: number for number, each in enumerate(tracks)}
    rows = list(csv.reader(io.StringIO(text)))[1:]
    if len(rows) != record["readings"]:
        raise ValueError(f"it has {len(rows)} readings, and run.json gives {record['readings']}")
    track = np.array([numbers[unguarded(row[0])] for row in rows])
    along_m = np.array(
        [tracks[each].mileage.along_m(float(row[1])) for each, row in zip(track, rows, strict=True)]
    )
    level_dbm = np.array([float(row[2] or "nan") for row in rows])
    return TrackReadings(record["file"], track, along_m, level_dbm, tuple(record["notes"]))


def with_survey(plan: Plan, readings: TrackReadings) -> Plan:
    """Attach a survey to a plan. Readings where the plan has no prediction are left out, with a note."""
    tracks, asked = plan.tracks(), plan.scenario.settings.requirements
    is_a_tunnel, parts = plan.scenario.kind == "tunnel", plan.parts()
    planned = [number for number, each in enumerate(tracks) if each.name in parts or not is_a_tunnel]
    predicted_dbm, threshold_dbm = np.full((2, len(readings.track)), np.nan)
    for track in np.intersect1d(readings.track, planned).tolist():
        own = readings.track == track
        signal = plan.signal_along(track, readings.chainage_m[own])
        predicted_dbm[own], threshold_dbm[own] = signal.level_dbm, signal.threshold_dbm
    kept, notes = np.isfinite(threshold_dbm), readings.notes
    where = "in sections that this plan does not cover" if is_a_tunnel else "in tunnels that repeaters serve"
    if not kept.any():
        raise InputError(f"{readings.name}: all its readings lie {where}. Check their places.")
    if not kept.all():
        notes += (f"Left out {counted(int((~kept).sum()), 'reading')} {where}.",)
    readings = TrackReadings(
        readings.name, readings.track[kept], readings.chainage_m[kept], readings.level_dbm[kept], notes
    )
    probability = 1 - asked.outage_limit() if is_a_tunnel else asked.coverage_probability
    noun = "section" if is_a_tunnel else "branch"
    survey = Survey(readings, predicted_dbm[kept], threshold_dbm[kept], probability, tracks, planned, noun)
    return replace(plan, survey=survey)
