"""Check a file against its own config."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mcgen.base.arrays import spread
from mcgen.base.errors import McgenError
from mcgen.engine import backends
from mcgen.engine.driver import Driver
from mcgen.procedures.cell import Procedure
from mcgen.procedures.registry import find_procedure
from mcgen.tables import hdf5, runner
from mcgen.tables.config import document
from mcgen.tables.config.planning import plan
from mcgen.tables.plan import PlannedTable
from mcgen.tables.runner import Outcome
from mcgen.tables.table import Table

_VERIFIED_DRAWS = 1e9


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
    arrays = stored.value, stored.se, stored.replications
    value, se, count = (array.reshape(len(planned.cells), -1)[position] for array in arrays)
    work = sum(series.work for series in cell.series)
    outcome = Outcome(planned, cell, int(min(count[0], max(_VERIFIED_DRAWS / work, 1000 / planned.rarest))))
    runner.evaluate(driver, [outcome])
    again, again_se = np.array([(entry.value, entry.se) for entry in outcome.entries]).T
    with np.errstate(all="ignore"):
        same = np.isclose(again, value, rtol=1e-12, atol=0, equal_nan=True)
        gaps = np.nan_to_num(np.abs(again - value) / np.hypot(se, again_se), nan=np.inf)
    z = float(np.where(same, 0, gaps).max())
    verdict = "agrees" if z < 4.5 else "differs"
    if np.array_equal(again, value, equal_nan=True):
        verdict = "identical"
    return Recheck(planned.name, cell.labels, outcome.replications, z, verdict)


def _as_stored(file: hdf5.StoredFile, name: str) -> Procedure:
    """The procedure that a name meant when the file was made."""
    stored = file.procedures.get(name)
    if stored and not stored.fingerprint:
        return stored
    if stored and not find_procedure(name).fingerprint:
        raise McgenError(f"{file.path} was made with another statistic called {name}; load its plugin")
    return find_procedure(name)


def verify(path: str, cells: int) -> list[Recheck]:
    """Check the digest, and recompute some cells of each table. A long cell is recomputed in part."""
    tables = hdf5.load(path)
    longest = max(int(table.replications.max()) for table in tables.values())
    config = document.parse(tables.config, f"the config in {path}")
    planned = plan(config, longest, tables.seed, partial(_as_stored, hdf5.opened(path)))
    shapes = [(table.name, tuple(map(len, table.axes.values()))) for table in planned.tables]
    if shapes != [(name, table.value.shape) for name, table in tables.items()]:
        raise McgenError(f"the tables of {path} are not those of its own config")
    with backends.start() as workers:
        driver = Driver(tables.seed, workers)
        return [
            _recheck(driver, table, tables[table.name], position)
            for table in planned.tables
            for position in spread(list(range(len(table.cells))), cells)
        ]
