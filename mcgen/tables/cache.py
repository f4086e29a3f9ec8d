"""Simulate series on the spot, and keep their results in the user's cache."""

import contextlib
import dataclasses
import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mcgen.base import sealed
from mcgen.base.paths import cache_folder, code_version
from mcgen.engine.curve import Curve
from mcgen.engine.series import Series


def _place(series: Series, count: int, seed: int) -> tuple[Path, str]:
    identity = f"{code_version()}\n{seed}\n{count}\n{series.identity}"
    return cache_folder("curves", sealed.file_stem(identity)), identity


@functools.lru_cache(maxsize=256)
def _read(path: Path, identity: str, is_curve: bool, _modified: int) -> Any:
    if not (fields := sealed.read(path, identity)):
        return None
    if is_curve:
        return Curve(*fields)
    from mcgen.engine.tally import Sums

    return Sums(*fields)


def kept(series: Series, count: int, seed: int) -> Any:
    """Its `Curve` or `Sums`, or None."""
    path, identity = _place(series, count, seed)
    with contextlib.suppress(OSError):
        return _read(path, identity, series.centre is None, path.stat().st_mtime_ns)


def results(counts: Mapping[Series, int], seed: int, jobs: int | None) -> dict[Series, Any]:
    """Of each series at its count of replications. Without a cache, the same values are simulated again."""
    found = {series: kept(series, count, seed) for series, count in counts.items()}
    if missing := [(series, count) for series, count in counts.items() if found[series] is None]:
        from mcgen.engine import backends
        from mcgen.engine.driver import Driver

        with backends.start(jobs=jobs) as workers:
            made = Driver(seed, workers).run(missing)
        for (series, count), result in made.items():
            found[series], (path, identity) = result, _place(series, count, seed)
            sealed.keep(path, identity, [getattr(result, each.name) for each in dataclasses.fields(result)])
    return found
