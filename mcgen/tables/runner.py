"""Run a plan: simulate its cells to their count or their tolerance, and assemble and store the tables."""

import contextlib
import functools
import math
import platform
import signal
import tempfile
import threading
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcgen.base.errors import McgenWarning
from mcgen.base.kinds import KINDS
from mcgen.base.paths import code_version, installed_version, writing
from mcgen.engine import backends, checkpoints
from mcgen.engine.curve import Curve
from mcgen.engine.driver import Driver
from mcgen.engine.measures import Entry
from mcgen.engine.series import Series
from mcgen.show import diagnostics
from mcgen.tables import hdf5
from mcgen.tables.plan import Plan, PlannedCell, PlannedTable
from mcgen.tables.records import recorded
from mcgen.tables.table import Table, Tables


@dataclass
class Outcome:
    """A cell at its latest count of replications."""

    table: PlannedTable
    cell: PlannedCell
    replications: int
    entries: list[Entry] = field(default_factory=list)
    curves: dict[Series, Curve] = field(default_factory=dict)

    @property
    def worst_se(self) -> float:
        return max((entry.se for entry in self.entries if math.isfinite(entry.se)), default=0.0)


def _rung(cell: PlannedCell, wanted: float, cap: int) -> int:
    """Round up to whole blocks, 2**(k/4) of them, so that cells which share a series often stop together."""
    block = max(series.block for series in cell.series)
    steps = math.ceil(4 * math.log2(max(min(wanted, cap) / block, 1)))
    return min(cap, block * math.ceil(2 ** (steps / 4)))


def first_outcome(table: PlannedTable, cell: PlannedCell) -> Outcome:
    """With a tolerance, start with enough replications for the standard errors to be trusted."""
    count = _rung(cell, 200 / table.rarest, table.replications) if table.tolerance else table.replications
    return Outcome(table, cell, count)


def evaluate(driver: Driver, outcomes: list[Outcome]) -> None:
    results = driver.run((series, each.replications) for each in outcomes for series in each.cell.series)
    for outcome in outcomes:
        found = {series: results[series, outcome.replications] for series in outcome.cell.series}
        outcome.curves = {series: result for series, result in found.items() if isinstance(result, Curve)}
        outcome.entries = []
        for part in outcome.cell.parts:
            outcome.entries += part.summarise(*(found[series] for series in part.series))


def _simulate(driver: Driver, planned: Plan) -> dict[str, list[Outcome]]:
    """Each cell's next count follows from its own errors alone, so it stops at the same point always."""
    outcomes = {table.name: [first_outcome(table, cell) for cell in table.cells] for table in planned.tables}
    pending = [outcome for cells in outcomes.values() for outcome in cells]
    while pending:
        evaluate(driver, pending)
        again = []
        for outcome in pending:
            tolerance, cap = outcome.table.tolerance, outcome.table.replications
            if tolerance and outcome.worst_se > tolerance and outcome.replications < cap:
                growth = min(outcome.worst_se / tolerance, 5) ** 2
                outcome.replications = _rung(outcome.cell, outcome.replications * max(growth, 1.05), cap)
                again.append(outcome)
        pending = again
    return outcomes


def _assemble(table: PlannedTable, outcomes: list[Outcome]) -> Table:
    entries = [entry for outcome in outcomes for entry in outcome.entries]

    def array(values: list[Any]) -> NDArray[Any]:
        return np.reshape(values, tuple(map(len, table.axes.values())))

    kept = {
        diagnostics.failures_of(cause): array([entry.causes.get(cause, 0) for entry in entries])
        for cause in sorted({cause for entry in entries for cause in entry.causes})
    }
    kept[diagnostics.CARRIED] = array([entry.carried for entry in entries]).astype(np.int8)
    assembled = Table(
        table.name,
        table.kind,
        table.title,
        table.axes,
        value=array([entry.value for entry in entries]),
        se=array([entry.se for entry in entries]),
        replications=array([outcome.replications for outcome in outcomes for _ in outcome.entries]),
        failures=array([entry.failures for entry in entries]),
        size=array([entry.size for entry in entries]) if KINDS[table.kind].against else None,
        _details=table.details,
        _diagnostics={name: counts for name, counts in kept.items() if counts.any()},
    )
    for caveat in _caveats(assembled, outcomes):
        warnings.warn(f"table {table.name}: {caveat}", McgenWarning, stacklevel=2)
    return assembled


def _caveats(table: Table, outcomes: list[Outcome]) -> Iterator[str]:
    if shaky := sum(entry.shaky for outcome in outcomes for entry in outcome.entries):
        yield (
            f"up to {(table.failures / table.replications).max():.2%} of a cell's replications had no value. "
            f"They are left out, and could move {shaky} of the {table.value.size} values by "
            f"more than their standard error. {diagnostics.causes(table)}"
        ).strip()
    planned = outcomes[0].table
    if short := sum(outcome.worst_se > (planned.tolerance or math.inf) for outcome in outcomes):
        yield (
            f"{short} of {len(outcomes)} cells reached the cap of "
            f"{planned.replications:,} replications before the tolerance; raise replications"
        )
    yield from diagnostics.doubts(table)


@functools.cache
def versions() -> dict[str, str]:
    from mcgen.compiler.loader import target

    libraries = {name: installed_version(name) for name in ("numpy", "numba", "scipy", "h5py")}
    cpu = f"{platform.machine()} {target().cpu}"
    return {"mcgen": code_version().split()[0], "python": platform.python_version(), **libraries, "cpu": cpu}


@contextlib.contextmanager
def _exit_on_sigterm() -> Iterator[None]:
    """Unwind as on Ctrl-C, so that progress is saved and workers are stopped."""

    def leave(number: int, _frame: Any) -> None:
        raise SystemExit(128 + number)

    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    )
    if ours:
        signal.signal(signal.SIGTERM, leave)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def execute(planned: Plan, path: Path | None, **workers: Any) -> Tables:
    backends.check_backend(workers.get("backend"), workers.get("scheduler"), workers.get("jobs"))
    with contextlib.ExitStack() as stack:
        stack.enter_context(_exit_on_sigterm())
        target = path or Path(stack.enter_context(tempfile.TemporaryDirectory()), "tables.h5")
        with writing(target):
            hdf5.check_replaceable(target)
            saved = stack.enter_context(checkpoints.claim(target, planned.seed))
        with backends.start(**workers) as pool:
            outcomes = _simulate(Driver(planned.seed, pool, saved), planned)
        assembled = {table.name: _assemble(table, outcomes[table.name]) for table in planned.tables}
        tables = Tables(assembled, path, planned.seed, planned.text, dict(versions()))
        if path:
            with writing(path):
                hdf5.write(path, tables, {name: _longest_curves(cells) for name, cells in outcomes.items()})
    return tables


def _longest_curves(outcomes: list[Outcome]) -> dict[str, Curve]:
    ordered = sorted(outcomes, key=lambda outcome: outcome.replications)
    return {recorded(series): curve for outcome in ordered for series, curve in outcome.curves.items()}
