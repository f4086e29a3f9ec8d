"""Run a config."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mcgen.tables.config import document
from mcgen.tables.config.planning import plan
from mcgen.tables.runner import execute
from mcgen.tables.table import Tables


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
