"""Evaluators that overrule a statistic on samples for which its formula has no meaning."""

from functools import partial

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.failures import Failure
from mcgen.base.parameters import Values
from mcgen.base.sample import Evaluator, Sample
from mcgen.engine.curve import IMPOSSIBLE
from mcgen.laws.law import Law
from mcgen.procedures.definition import Statistic
from mcgen.procedures.two_samples import schemes_of


def _with_enough_failures(evaluator: Evaluator, fewest: int, samples: Sample, out: Floats) -> None:
    from mcgen.kernels.censoring import void_if_few_failures

    evaluator(samples, out)
    assert samples.failed is not None
    void_if_few_failures(fewest, float(Failure.FEW_FAILURES.nan), samples.failed, out)


def _rejecting_negatives(evaluator: Evaluator, always: bool, samples: Sample, out: Floats) -> None:
    evaluator(samples, out)
    negative = samples.time.min(axis=1) <= 0
    out[negative if always else negative & ~np.isfinite(out)] = IMPOSSIBLE


def guarded(statistic: Statistic, values: Values, against: Law | None = None) -> Evaluator:
    """Too few failures, in both samples together if there are two, give no value.

    In a test of fit, a lifetime that is not positive is a rejection.
    """
    evaluator = statistic.evaluator(values)
    schemes = schemes_of(values) if statistic.samples == 2 else [statistic.scheme(values)]
    if statistic.fewest and any(scheme and not scheme.pivotal for scheme in schemes):
        evaluator = partial(_with_enough_failures, evaluator, statistic.fewest)
    of_fit = statistic.truth is None and statistic.needs_positive(values)
    if against and of_fit and not against.positive:
        evaluator = partial(_rejecting_negatives, evaluator, statistic.rejects_negatives)
    return evaluator
