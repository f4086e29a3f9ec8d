"""Look before and after a run: estimate its time, and check a file against its own config."""

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcgen.errors import McgenError
from mcgen.simulation import backends, document, runner
from mcgen.simulation.driver import Driver, grouped
from mcgen.simulation.plan import Plan, PlannedTable, plan
from mcgen.simulation.runner import Outcome
from mcgen.store import hdf5
from mcgen.store.tables import Table

_TIMED_GROUPS, _TIMED_DRAWS, _VERIFIED_DRAWS = 12, 4e6, 1e9


@dataclass(frozen=True)
class Forecast:
    """`replications` holds each table's count per cell; for a tolerance, a projection from a short run."""

    seconds: float
    replications: dict[str, list[int]]


def _spread(items: list[Any], count: int) -> list[Any]:
    return [
        items[i]
        for i in np.unique(np.linspace(0, len(items) - 1, min(count, len(items))).round().astype(int))
    ]


def _projected(driver: Driver, table: PlannedTable) -> list[int]:
    if not table.tolerance:
        return [table.replications] * len(table.cells)
    trials = [runner.first_outcome(table, cell) for cell in _spread(table.cells, 6)]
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


@dataclass(frozen=True)
class Recheck:
    """One recomputed cell. `verdict` is "identical", "agrees" (within 4.5 standard errors) or "differs"."""

    table: str
    cell: dict[str, Any]
    replications: int
    z: float
    verdict: str


def _recheck(driver: Driver, planned: PlannedTable, stored: Table, position: int) -> Recheck:
    cell = planned.cells[position]
    value, se, count = (getattr(stored, name)[cell.index].ravel() for name in ("value", "se", "replications"))
    work = sum(series.work for part in cell.parts for series in part.series)
    outcome = Outcome(planned, cell, int(min(count[0], max(_VERIFIED_DRAWS / work, 1000 / planned.rarest))))
    runner.evaluate(driver, [outcome])
    again, again_se = np.array([(entry.value, entry.se) for entry in outcome.entries]).T
    with np.errstate(all="ignore"):
        same = np.isclose(again, value, rtol=1e-12, atol=0, equal_nan=True)
        z = float(
            np.where(same, 0, np.nan_to_num(np.abs(again - value) / np.hypot(se, again_se), nan=np.inf)).max()
        )
    verdict = (
        "identical" if np.array_equal(again, value, equal_nan=True) else "agrees" if z < 4.5 else "differs"
    )
    return Recheck(planned.name, planned.labels(cell), outcome.replications, z, verdict)


def verify(path: str, cells: int) -> list[Recheck]:
    """Check the digest, and recompute some cells of each table. A long cell is recomputed in part."""
    tables = hdf5.load(path)
    longest = max(int(table.replications.max()) for table in tables.values())
    planned = plan(document.parse(tables.config, f"the config in {path}"), longest, tables.seed)
    if [(table.name, tuple(map(len, table.axes.values()))) for table in planned.tables] != [
        (name, table.value.shape) for name, table in tables.items()
    ]:
        raise McgenError(f"the tables of {path} are not those of its own config")
    with backends.start() as workers:
        driver = Driver(tables.seed, workers)
        return [
            _recheck(driver, table, tables[table.name], position)
            for table in planned.tables
            for position in _spread(list(range(len(table.cells))), cells)
        ]
