"""Simulate all the series of a table in one run, long enough that our own error hardly matters."""

import contextlib
from collections.abc import Mapping
from dataclasses import fields as fields_of

from mcgen.base import sealed
from mcgen.base.paths import cache_folder, code_version
from mcgen.engine import backends
from mcgen.engine.curve import Curve
from mcgen.engine.driver import Driver
from mcgen.engine.series import Series
from mcgen.engine.tally import Sums

Result = Curve | Sums

# Not the default seed of a run, so that a table made with that is checked on other random numbers.
SEED = 1967
# With 25 times the table's replications, our error widens a cell's by 2%.
_TIMES_THEIRS, _IN_THE_TAIL = 25, 200
_LADDER = [digit * 10**power for power in range(4, 8) for digit in (1, 2, 5)][:-1]
_USUAL, _FEWEST, _FEWEST_NESTED = 200_000, 50_000, 10_000
# A replication that costs this many samples counts as a nested bootstrap.
_NESTED_WORK = 100
MOST_DRAWS = 10**10


def replications_for(series: Series, theirs: float, rarest: float, sharing: int) -> int:
    """Enough for a table of `theirs`, unless the series would take more than its part of the draws allowed."""
    wanted = max(_USUAL, _TIMES_THEIRS * theirs, _IN_THE_TAIL / rarest)
    enough = next((count for count in _LADDER if count >= wanted), _LADDER[-1])
    affordable = [
        count for count in _LADDER if count <= enough and count * series.work * sharing <= MOST_DRAWS
    ]
    is_nested = series.resamples or series.work > _NESTED_WORK * (series.draw.units if series.draw else 100)
    return max([_FEWEST_NESTED if is_nested else _FEWEST, *affordable])


def results_for(counts: Mapping[Series, int], seed: int, jobs: int | None) -> dict[Series, Result]:
    """Results are cached as those of lookups are, so a second try with other flags costs nothing."""
    names = {
        series: f"{code_version()}\n{seed}\n{count}\n{series.identity}" for series, count in counts.items()
    }
    paths = {series: cache_folder("curves", sealed.file_stem(name)) for series, name in names.items()}
    results: dict[Series, Result] = {
        series: Curve(*fields) if series.centre is None else Sums(*fields)
        for series in counts
        if (fields := sealed.read(paths[series], names[series]))
    }
    if missing := [(series, count) for series, count in counts.items() if series not in results]:
        with backends.start(jobs=jobs) as workers:
            made = Driver(seed, workers).run(missing)
        for (series, _), result in made.items():
            results[series] = result
            with contextlib.suppress(OSError):
                paths[series].parent.mkdir(parents=True, exist_ok=True)
                sealed.write(
                    paths[series], names[series], [getattr(result, f.name) for f in fields_of(result)]
                )
    return results
