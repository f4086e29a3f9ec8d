"""Commands that make tables, check them, and measure speed."""

import time
from typing import Any

import click

import mcgen
from mcgen.base.parameters import spell, whole
from mcgen.base.progress import duration
from mcgen.cli.options import OpenCommand, command, emit, given, switch, text
from mcgen.show.lines import aligned_rows

_CELLS_SHOWN = 200


def _labels(cell: dict[str, Any]) -> str:
    return ", ".join(f"{name} {spell(label)}" for name, label in cell.items())


def _dry_run(config: str, json: bool, replications: int | None, seed: int | None, **workers: Any) -> None:
    from mcgen.engine.backends import check_backend
    from mcgen.tables.config.document import read
    from mcgen.tables.config.planning import plan
    from mcgen.tables.forecast import forecast

    planned, (_, jobs) = plan(read(config), replications, seed), check_backend(**workers)
    expected = forecast(planned, jobs)
    cells = expected.cells
    rows = [[each["table"], _labels(each["cell"]), f"{each['replications']:,}"] for each in cells]
    lines = aligned_rows(rows[:_CELLS_SHOWN], 2)
    if len(cells) > _CELLS_SHOWN:
        lines.append(f"... and {len(cells) - _CELLS_SHOWN:,} more, which --json lists")
    time_taken = f"estimated time {duration(expected.seconds)} on {jobs} workers"
    lines.append(f"{len(cells):,} cells; {time_taken}. Nothing was written.")
    emit(expected, json, lines)


@command(
    "CONFIG",
    "jobs plugin json",
    out=text("FILE", "The HDF5 file; by default the config's name with .h5."),
    replications="Override the config's, in every table.",
    seed="Override the config's.",
    backend=text("NAME", "threads (the default), processes or dask."),
    scheduler=text("ADDRESS", "Join this running dask scheduler."),
    dry_run=switch("Print the cells and an estimate of the time."),
)
def run(config: str, out: str | None, dry_run: bool, json: bool, **settings: Any) -> None:
    """Simulate the tables of a YAML file, or of a shipped config.

    The same command resumes an interrupted run, and reuses its work for more replications or a wider grid.
    """
    if dry_run:
        return _dry_run(config, json, **settings)
    started = time.monotonic()
    tables = mcgen.run(config, out, **settings)
    size, took = sum(table.value.size for table in tables.values()), duration(time.monotonic() - started)
    line = f"Wrote {size:,} values to {tables.path} in {took}: {', '.join(tables)}"
    emit({"path": str(tables.path), "seed": tables.seed, "tables": list(tables)}, json, [line])


@command("FILE", "plugin json", cells="Cells to recompute in each table; by default 2.")
def verify(file: str, cells: object, json: bool) -> None:
    """Check a file's digest, and recompute a few cells from its own config. Exits with 1 if one differs."""
    from mcgen.tables.config import verifying

    found = verifying.verify(file, whole(1, 10**6)("cells", 2 if cells is None else cells))
    gaps = ["" if each.verdict == "identical" else f"(z {each.z:.1f})" for each in found]
    rows = [
        [each.table, _labels(each.cell), each.verdict, gap] for each, gap in zip(found, gaps, strict=True)
    ]
    emit(found, json, [f"{file}: the checksum matches", *aligned_rows(rows, 4)])
    if any(each.verdict == "differs" for each in found):
        raise SystemExit(1)


@command(
    "[CASE]...",
    "json",
    n="The sample size; by default 25.",
    effort="Multiplies the length of every measurement.",
)
def bench(case: tuple[str, ...], json: bool, **settings: Any) -> None:
    """Measure speed beside NumPy, numba and SciPy, in a few minutes. Run nothing else meanwhile."""
    from mcgen.bench import suite

    measured = suite.measure(
        case, announce=lambda name: click.echo(f"timing {name}", err=True), **given(settings)
    )
    emit(measured, json, suite.lines(measured))
    if not all(each.agree for each in measured.cases):
        raise SystemExit(1)


@command("STATISTIC", "plugin", OpenCommand, n="Units on test; by default 20.")
def explain(statistic: str, **settings: Any) -> None:
    """Say whether a function of your own is compiled, and if not, why.

    Example: mcgen explain laplace --plugin laplace.py
    """
    click.echo(mcgen.explain(statistic, **given(settings)))
