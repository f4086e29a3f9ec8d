"""The mean life and the hazard of a fitted law, however far out they are asked for."""

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.fitting.fitted import Fitted
from mcgen.laws.family import log_of, tails_at_logit
from mcgen.laws.formulas import formulas

_STEP = 0.04


@np.errstate(all="ignore")
def mean_life(law: Fitted) -> float:
    """The mean of the quantiles, by the trapezoidal rule in t, where the logit of their probability is sinh t.

    A tail whose terms have not died out by the last that the formulas can reach has no finite mean.
    """
    t = np.arange(-180, 181) * _STEP
    p, q = tails_at_logit(np.sinh(t))
    x = formulas(law.family).quantile(p, law.parameters, q)
    weights, total = _STEP * np.cosh(t) * p * q, 0.0
    miss = np.where(t < 0, law.logcdf(x) - log_of(p, q), law.logsf(x) - log_of(q, p))
    for side, end in zip((slice(179, None, -1), slice(180, None)), law.family.support, strict=True):
        terms = (x * weights)[side][(abs(miss[side]) < 0.1) | np.isfinite(end + x[side])]
        total += end if np.isinf(end) and not abs(terms[-1:]).sum() < 1e-4 * abs(terms).sum() else terms.sum()
    return float(total)


def _hazard(law: Fitted, time: Floats) -> Floats:
    """Far out, the logarithms of density and survival cancel, so the cumulative hazard's slope is taken."""
    before, after = (-law.logsf(time + side * 1e-5 * abs(time)) for side in (-1, 1))
    slope = np.where(after < np.inf, (after - before) / (2e-5 * abs(time)), np.inf)
    return np.where(before > 1e6, slope, law.hazard(time))


@np.errstate(all="ignore")
def hazard(law: Fitted, time: Floats) -> Floats:
    """At the times 0 and infinity it is a limit, which two times on the way there show."""
    found = np.where(time < law.family.support[0], 0.0, _hazard(law, np.maximum(time, -1e100)))
    for end, way in (0.0, [1e-200, 1e-300]), (np.inf, [1e200, 1e300]):
        if end in law.family.support and (time == end).any():
            near, nearer = _hazard(law, np.array(way))
            found[time == end] = (
                nearer if np.isclose(near, nearer, atol=0) else np.inf if nearer > near else 0
            )
    return found[()]
