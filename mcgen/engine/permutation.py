"""The null distribution of a statistic of two samples, given their units: every split is equally likely."""

import hashlib
from functools import partial

import numpy as np

from mcgen.base.arrays import LANES, Floats, State, aligned, tiles_for
from mcgen.base.parameters import Values
from mcgen.base.sample import Evaluator, Sample
from mcgen.engine.guards import guarded
from mcgen.engine.series import Series, variant_of
from mcgen.procedures.definition import Statistic


def _permuted(
    evaluator: Evaluator, n: int, times: Floats, failed: Floats, state: State, count: int
) -> Floats:
    from mcgen.engine.sharing import evaluate_draws, scratch
    from mcgen.kernels.ranks import permute

    def deal(state: State, samples: Sample) -> None:
        assert samples.failed is not None
        permute(n, times, failed, state, samples.time, samples.failed)

    out = aligned(1, tiles_for(count), LANES)
    evaluate_draws(deal, [evaluator], state, scratch(times.size, flagged=True), out)
    return out.ravel()[:count]


def permutations(statistic: Statistic, values: Values, times: Floats, failed: Floats) -> Series:
    """The statistic on random splits of the pooled units, n to x and n_y to y."""
    order = np.lexsort((-failed, times))
    times, failed = times[order], failed[order]
    digest = hashlib.sha256(times.tobytes() + failed.tobytes()).hexdigest()[:16]
    return Series(
        key=f"permutations of {statistic.label(values)}",
        variant=f"{digest} {variant_of(statistic, values, None)}",
        stream=f"permutations n={values['n']} n_y={values['n_y']}",
        draw=None,
        block=min(2**16, max(2**8, 2**22 >> times.size.bit_length())),
        work=times.size,
        prepare=lambda: partial(_permuted, guarded(statistic, values), values["n"], times, failed),
    )
