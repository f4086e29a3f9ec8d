"""Run a config, or one table of an experiment."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mcgen.base.errors import McgenError
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.roles import Experiment
from mcgen.tables.config import document
from mcgen.tables.config.planning import plan
from mcgen.tables.runner import execute
from mcgen.tables.table import Table, Tables


def run(
    config: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    replications: int | None = None,
    seed: int | None = None,
    backend: str | None = None,
    scheduler: str | None = None,
) -> Tables:
    """Simulate the tables of a config. Run again, it resumes or extends what is beside the output.

    Parameters
    ----------
    config
        A YAML file, the name of a shipped config, or a mapping of the same form.
    out
        The HDF5 file to write. By default, the config's name with `.h5`, in the current folder;
        for a mapping, no file.
    jobs
        The number of workers; by default, one per core. It never affects a value.
    replications, seed
        Override the config's, in every table.
    backend, scheduler
        "threads" (the default), "processes" or "dask"; and the address of a running dask scheduler.
    """
    planned = plan(document.read(config), replications, seed)
    if out is None and not isinstance(config, Mapping):
        out = ("tables" if config == "-" else Path(config).stem) + ".h5"
    return execute(
        planned, None if out is None else Path(out), backend=backend, scheduler=scheduler, jobs=jobs
    )


def simulate(
    experiment: object,
    *,
    measures: str | Sequence[str] | None = None,
    probabilities: float | Sequence[float] | None = None,
    replications: int | None = None,
    tolerance: float | None = None,
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    backend: str | None = None,
    scheduler: str | None = None,
    **grid: Any,
) -> Table:
    """Repeat an experiment at every combination of its arguments, and tabulate what it returns.

    Parameters
    ----------
    experiment
        A function decorated with `mcgen.experiment`, or its name.
    measures
        Any of "mean", "sd" and "variance"; by default the first two.
    probabilities
        Give the quantiles at these, in place of measures.
    replications, tolerance
        How many to run; by default a million. With a tolerance, a cell stops when its errors are below that.
    out
        An HDF5 file to write. Run again, the simulation resumes or extends what is beside it.
    **grid
        Its arguments, each a value or a list of them. `of` picks some of its outputs.

    The others are as for `run`.
    """
    chosen = find_procedure(experiment)
    if not isinstance(chosen, Experiment):
        raise McgenError(f"{chosen.name} is not an experiment; make its tables with mcgen.run")
    if measures is not None and probabilities is not None:
        raise McgenError("give measures or probabilities, not both")
    table: dict[str, object] = {
        "kind": "summary" if probabilities is None else "percentage_points",
        "statistic": chosen.name,
        "grid": grid,
        "measures": measures,
        "probabilities": probabilities,
        "replications": replications,
        "tolerance": tolerance,
    }
    config = {"tables": {chosen.name: {key: value for key, value in table.items() if value is not None}}}
    try:
        return run(config, out, jobs=jobs, seed=seed, backend=backend, scheduler=scheduler)[chosen.name]
    except document.PlacedError as error:  # The place is in a config that the user has not seen.
        raise McgenError(str(error).partition(": ")[2]) from None
