"""Commands that make tables, check them, and measure speed."""

import math
import time
from pathlib import Path
from typing import Any

import click

from mcgen.base.parameters import spell, whole
from mcgen.base.progress import duration
from mcgen.cli import options
from mcgen.cli.options import OpenCommand, emit, given, word
from mcgen.show.lines import aligned_rows

_CELLS_SHOWN = 200


def _labels(cell: dict[str, Any]) -> str:
    return ", ".join(f"{name} {spell(label)}" for name, label in cell.items())


def _dry_run(planned: Any, jobs: int, json: bool) -> None:
    from mcgen.tables.forecast import forecast

    expected = forecast(planned, jobs)
    cells = [
        {"table": table.name, "cell": table.labels(cell), "replications": count}
        for table in planned.tables
        for cell, count in zip(table.cells, expected.replications[table.name], strict=True)
    ]
    rows = [
        [each["table"], _labels(each["cell"]), f"{each['replications']:,}"] for each in cells[:_CELLS_SHOWN]
    ]
    lines = aligned_rows(rows, 2)
    if len(cells) > _CELLS_SHOWN:
        lines.append(f"... and {len(cells) - _CELLS_SHOWN:,} more, which --json lists")
    time_taken = f"estimated time {duration(expected.seconds)} on {jobs} workers"
    lines.append(f"{len(cells):,} cells; {time_taken}. Nothing was written.")
    emit({"cells": cells, "seconds": expected.seconds}, json, lines)


@click.command()
@click.argument("config")
@click.option("--out", metavar="FILE", help="The HDF5 file; by default the config's name with .h5.")
@options.jobs
@word("replications", "Override the config's, in every table.")
@word("seed", "Override the config's.")
@options.plugin
@click.option("--backend", metavar="NAME", help="threads (the default), processes or dask.")
@click.option("--scheduler", metavar="ADDRESS", help="Join this running dask scheduler.")
@click.option("--dry-run", is_flag=True, help="Print the cells and an estimate of the time.")
@options.json_flag
def run(
    config: str, out: str | None, replications: Any, seed: Any, dry_run: bool, json: bool, **workers: Any
) -> None:
    """Simulate the tables of a YAML file, or of a shipped config.

    The same command resumes an interrupted run, and reuses its work for more replications or a wider grid.
    """
    from mcgen.tables.config import document
    from mcgen.tables.config.planning import plan

    planned = plan(document.read(config), replications, seed)

    # Only now: these are slow to import, and a refusal should be quick.
    from mcgen.engine import backends
    from mcgen.tables import runner
    from mcgen.tables.config.running import default_output

    if dry_run:
        return _dry_run(planned, backends.check_backend(**workers)[1], json)
    started = time.monotonic()
    tables = runner.execute(planned, Path(out) if out else default_output(config), **workers)
    sizes = {name: math.prod(table.value.shape) for name, table in tables.items()}
    took = duration(time.monotonic() - started)
    line = f"Wrote {sum(sizes.values()):,} values to {tables.path} in {took}: {', '.join(sizes)}"
    emit({"path": str(tables.path), "seed": tables.seed, "tables": list(sizes)}, json, [line])


@click.command()
@click.argument("file")
@word("cells", "Cells to recompute in each table.", 2)
@options.plugin
@options.json_flag
def verify(file: str, cells: object, json: bool) -> None:
    """Check a file's digest, and recompute a few cells from its own config. Exits with 1 if one differs."""
    from mcgen.tables.config import verifying

    found = verifying.verify(file, whole(1, 10**6)("cells", cells))
    rows = [
        [
            each.table,
            _labels(each.cell),
            each.verdict,
            "" if each.verdict == "identical" else f"(z {each.z:.1f})",
        ]
        for each in found
    ]
    emit(found, json, [f"{file}: the checksum matches", *aligned_rows(rows, 4)])
    if any(each.verdict == "differs" for each in found):
        raise SystemExit(1)


@click.command()
@click.argument("cases", metavar="[CASE]...", nargs=-1)
@word("n", "The sample size.", 25)
@word("effort", "Multiplies the length of every measurement.", 1)
@options.json_flag
def bench(cases: tuple[str, ...], n: Any, effort: Any, json: bool) -> None:
    """Measure speed beside NumPy, numba and SciPy, in a few minutes. Run nothing else meanwhile."""
    from mcgen.bench import suite

    measured = suite.measure(cases, n, effort, lambda name: click.echo(f"timing {name}", err=True))
    emit(measured, json, suite.lines(measured))
    if not all(case.agree for case in measured.cases):
        raise SystemExit(1)


@click.command(cls=OpenCommand)
@click.argument("statistic")
@options.word("n", "Units on test; by default 20.")
@options.plugin
def explain(statistic: str, **settings: Any) -> None:
    """How a statistic, an estimator or a law of your own runs, and what prevents a faster way.

    Example: mcgen explain laplace --plugin laplace.py
    """
    from mcgen.plugins import decorators

    click.echo(decorators.explain(statistic, **given(settings)))


COMMANDS = run, verify, explain, bench
