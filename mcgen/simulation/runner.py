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

from mcgen.curve import Curve
from mcgen.errors import McgenWarning
from mcgen.paths import code_version, writing
from mcgen.simulation import backends, checkpoints
from mcgen.simulation.driver import Driver
from mcgen.simulation.kinds import Entry
from mcgen.simulation.plan import Cell, Plan, PlannedTable, described
from mcgen.simulation.progress import progress_bar
from mcgen.store import hdf5
from mcgen.store.tables import Table, Tables


@dataclass
class Outcome:
    """A cell at its latest count of replications."""

    table: PlannedTable
    cell: Cell
    replications: int
    entries: list[Entry] = field(default_factory=list)
    curves: dict[str, Curve] = field(default_factory=dict)

    @property
    def worst_se(self) -> float:
        return max((entry.se for entry in self.entries if math.isfinite(entry.se)), default=0.0)


def _rung(cell: Cell, wanted: float, cap: int) -> int:
    """Round up to whole blocks, 2**(k/4) of them, so that cells which share a series often stop together."""
    block = max(series.block for part in cell.parts for series in part.series)
    steps = math.ceil(4 * math.log2(max(min(wanted, cap) / block, 1)))
    return min(cap, block * math.ceil(2 ** (steps / 4)))


def first_outcome(table: PlannedTable, cell: Cell) -> Outcome:
    """With a tolerance, start with enough replications for the standard errors to be trusted."""
    count = _rung(cell, 200 / table.rarest, table.replications) if table.tolerance else table.replications
    return Outcome(table, cell, count)


def evaluate(driver: Driver, outcomes: list[Outcome]) -> None:
    results = driver.run(
        (series, outcome.replications)
        for outcome in outcomes
        for part in outcome.cell.parts
        for series in part.series
    )
    for outcome in outcomes:
        outcome.entries = []
        for part in outcome.cell.parts:
            found = {series: results[series, outcome.replications] for series in part.series}
            outcome.entries += part.summarise(*found.values())
            outcome.curves |= {
                series.key: result for series, result in found.items() if isinstance(result, Curve)
            }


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
    shape = tuple(map(len, table.axes.values()))

    def gathered(name: str) -> Any:
        return np.array([getattr(entry, name) for outcome in outcomes for entry in outcome.entries]).reshape(
            shape
        )

    counts = np.array([[outcome.replications] * len(outcome.entries) for outcome in outcomes]).reshape(shape)
    failures, shaky = gathered("failures"), gathered("shaky")
    if shaky.any():
        warnings.warn(
            f"table {table.name}: up to {(failures / counts).max():.2%} of a cell's replications had no value, or "
            f"its null's did not. They are left out, and could move {shaky.sum()} of the {shaky.size} values by "
            "more than their standard error",
            McgenWarning,
            stacklevel=2,
        )
    if short := [outcome for outcome in outcomes if table.tolerance and outcome.worst_se > table.tolerance]:
        warnings.warn(
            f"table {table.name}: {len(short)} of {len(outcomes)} cells reached the cap of "
            f"{table.replications:,} replications before the tolerance; raise replications",
            McgenWarning,
            stacklevel=2,
        )
    about = {definition.name: found for definition in table.statistics if (found := described(definition))}
    size = gathered("size") if table.kind == "power" else None
    arrays = gathered("value"), gathered("se"), counts, failures, size
    return Table(
        table.name, table.kind, table.title, table.axes, *arrays, table.details | {"statistics": about}
    )


@functools.cache
def versions() -> dict[str, str]:
    import h5py
    import llvmlite.binding
    import numba
    import scipy

    libraries = {module.__name__: module.__version__ for module in (np, numba, scipy, h5py)}
    cpu = f"{platform.machine()} {llvmlite.binding.get_host_cpu_name()}"
    return {"mcgen": code_version(), "python": platform.python_version(), **libraries, "cpu": cpu}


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
        with backends.start(**workers) as pool, progress_bar(path.name if path else "simulating") as report:
            outcomes = _simulate(Driver(planned.seed, pool, saved, report), planned)
        assembled = {table.name: _assemble(table, outcomes[table.name]) for table in planned.tables}
        tables = Tables(assembled, path, planned.seed, planned.text, dict(versions()))
        if path:
            with writing(path):
                hdf5.write(path, tables, {name: _longest_curves(cells) for name, cells in outcomes.items()})
    return tables


def _longest_curves(outcomes: list[Outcome]) -> dict[str, Curve]:
    ordered = sorted(outcomes, key=lambda outcome: outcome.replications)
    return {key: curve for outcome in ordered for key, curve in outcome.curves.items()}
