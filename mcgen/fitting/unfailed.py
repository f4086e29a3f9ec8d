"""What a test without a failure shows: lives are at least so long that all could well have survived it."""

import math

import numpy as np

from mcgen.base.sample import Sample
from mcgen.compiler.primitives import Numeric
from mcgen.fitting.targets import Target
from mcgen.laws.model import Model

# The intervals of the MLE that give way to this exact bound. The others need an estimate.
BOUNDED = "", "exact", "calibrated", "likelihood"


def _farthest(model: Model) -> float:
    """The inverse hyperbolic sine of the largest coordinate that the one free parameter can have."""
    return 7.0 if model.axes[model.free[0]].ends else 700.0


@np.errstate(all="ignore")
def way_to_longer_lives(model: Model, longest: float) -> int:
    """1 or -1, if the model has one free parameter, which can make lives endlessly longer than this; else 0."""
    for way in (1, -1) if len(model.free) == 1 else ():
        far = model.parameters([way * math.sinh(_farthest(model))])
        if model.formulas.logsf(1e9 * longest, far) > -1e-9:
            return way
    return 0


@np.errstate(all="ignore")
def end_and_bound(model: Model, way: int, rows: Sample, target: Target, confidence: float) -> Numeric:
    """The estimate, which is an end of the target's range; and the bound on its other side, which takes all the risk.

    The bound is that of the law under which no unit fails with the chance 1 - confidence. For a Weibull,
    scale^b = sum t^b / -log(chance). The columns are `(row,)`, or `(row, sample)` for several samples.
    """
    count = 1.0 if rows.count is None else rows.count
    long = np.full(rows.time.shape[1:], way * _farthest(model))
    short = -long
    for _ in range(56):
        law = model.parameters([np.sinh(middle := (short + long) / 2)])
        logs = model.formulas.logsf(rows.time, law)
        if rows.entry is not None:
            logs = logs - model.formulas.logsf(rows.entry, law)
        is_long = np.where(count > 0, count * logs, 0.0).sum(axis=0) > math.log1p(-confidence)
        short, long = np.where(is_long, short, middle), np.where(is_long, middle, long)
    bound, axis = target.value(model, law), target.axis(model)
    further = target.value(model, model.parameters([np.sinh(middle + way * 1e-3)]))
    return np.where(further >= bound, axis.high, axis.low), bound
