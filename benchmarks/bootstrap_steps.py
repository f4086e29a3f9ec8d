"""The steps of `apply_test` on many samples, without the cost of a simulation run for each."""

from typing import Any

import numpy as np
from mcgen.analyses.fitted_null import fitted_null

import mcgen
from mcgen.analyses.life_tests import life_test
from mcgen.base.arrays import aligned, tiles_for
from mcgen.base.sample import Sample
from mcgen.data.lifetimes import Lifetimes
from mcgen.engine.guards import guarded
from mcgen.engine.streams import Draw
from mcgen.laws.sampling import seeded
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.parsing import parse

LEVEL = 0.05


def rejections(
    names: list[str], times: Any, failed: Any, stated: str | None, resamples: int, **given: Any
) -> Any:
    """`(sample, test)`: whether each test rejects. They share their null. Samples that are refused are left out.

    The level of a p-value from few resamples is exact, if LEVEL times one more than their number is whole.
    """
    statistics, n = [find_procedure(name) for name in names], times.shape[1]
    first, state, found = statistics[0], seeded(1, f"{given} {stated}"), []
    out = aligned(tiles_for(resamples * 3 // 2), 16)  # With spares, for those that have no value.
    for x, flags in zip(times, failed, strict=True):
        if flags.sum() < first.fewest:
            continue
        data = Lifetimes(x, upper=np.where(flags, x, np.inf), count=np.ones(n, np.int64), rows=np.arange(n))
        try:
            test = life_test(data, "the test", stated)
            values = parse(first, given | test.values)
            cell, _ = fitted_null(first, values, test)
        except mcgen.McgenError:
            continue
        scheme = first.scheme(cell)
        samples = Sample.empty(len(out), n, scheme.columns if scheme else ())
        Draw(first.null(cell), n, True, scheme).filler()(state, samples)
        row = []
        for statistic in statistics:
            guarded(statistic, cell)(samples, out)
            null, observed = out[np.isfinite(out)][:resamples], test.value(statistic.evaluator(values))
            beyond = (null >= observed).sum()
            if statistic.tail == "both":
                beyond = 2 * min(beyond, (null <= observed).sum()) + 1
            row.append(beyond + 1 <= LEVEL * (null.size + 1) + 1e-9)
        found.append(row)
    return np.array(found)


def censored(lives: Any, ends: Any) -> tuple[Any, Any]:
    """Sorted times and their flags."""
    times, failed = np.minimum(lives, ends), lives <= ends
    order = np.lexsort((~failed, times))
    return np.take_along_axis(times, order, 1), np.take_along_axis(failed, order, 1)
