"""Estimate the time of a run."""

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcgen.simulation import backends, runner
from mcgen.simulation.driver import Driver, grouped
from mcgen.simulation.plan import Plan, PlannedTable

_TIMED_GROUPS, _TIMED_DRAWS = 12, 4e6


@dataclass(frozen=True)
class Forecast:
    """`replications` holds each table's count per cell; for a tolerance, a projection from a short run."""

    seconds: float
    replications: dict[str, list[int]]


def spread(items: list[Any], count: int) -> list[Any]:
    return [
        items[i]
        for i in np.unique(np.linspace(0, len(items) - 1, min(count, len(items))).round().astype(int))
    ]


def _projected(driver: Driver, table: PlannedTable) -> list[int]:
    if not table.tolerance:
        return [table.replications] * len(table.cells)
    trials = [runner.first_outcome(table, cell) for cell in spread(table.cells, 6)]
    runner.evaluate(driver, trials)
    needs = [trial.replications * max(1, min(trial.worst_se / table.tolerance, 1e6)) ** 2 for trial in trials]
    counts = np.interp(np.linspace(0, 1, len(table.cells)), np.linspace(0, 1, len(needs)), needs)
    return np.minimum(counts, table.replications).astype(int).tolist()


def forecast(planned: Plan, jobs: int) -> Forecast:
    """Time a little of the work on one core, and scale up. Tallies that are already kept are ignored."""
    with backends.start(jobs=1) as workers:
        driver = Driver(planned.seed, workers)
        longest: dict[Any, int] = {}
        counts = {table.name: _projected(driver, table) for table in planned.tables}
        for table in planned.tables:
            for cell, count in zip(table.cells, counts[table.name], strict=True):
                for series in (series for part in cell.parts for series in part.series):
                    longest[series] = max(count, longest.get(series, 0))
        groups = grouped(longest.items())
        work = np.cumsum([group[0][0].work * max(count for _, count in group) for group in groups])
        # Groups are timed in proportion to their share of the work.
        chosen = work.searchsorted((np.arange(_TIMED_GROUPS) + 0.5) / _TIMED_GROUPS * work[-1])
        seconds = 0.0
        for index, weight in zip(*np.unique(chosen, return_counts=True), strict=True):
            members = [series for series, _ in groups[index]]
            count = 16 * math.ceil(_TIMED_DRAWS / members[0].work / 16)
            driver.run((series, 2) for series in members)  # Compiles.
            started = time.perf_counter()
            driver.run((series, count) for series in members)
            seconds += (
                weight
                / _TIMED_GROUPS
                * work[-1]
                * (time.perf_counter() - started)
                / (count * members[0].work)
            )
    return Forecast(float(seconds / jobs), counts)
