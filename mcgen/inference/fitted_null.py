"""Which cell holds a data set's null distribution, and what must be taken from the data to name it."""

import math
from typing import Any

import numpy as np

from mcgen.censoring.observed import Observed
from mcgen.errors import McgenError
from mcgen.inference.life_tests import LifeTest
from mcgen.parameters import Values
from mcgen.statistics.definition import Statistic
from mcgen.statistics.nuisance import FreeFamily


def _rounded(value: float) -> float:
    """A cell's name seeds its random numbers, so the last bits, which vary with the unit, must not count."""
    return float(f"{value:.6g}")


def _fit(statistic: Statistic, family: FreeFamily, test: LifeTest) -> Any:
    from mcgen.estimation.mle import mle

    try:
        return mle(family.name, test.times, test.failed, shape=family.shape)
    except McgenError as error:
        raise McgenError(
            f"under {test.name} censoring, the null of {statistic.name} must be fitted to the data, but {error}"
        ) from None


def fitted_null(
    statistic: Statistic, values: Values, test: LifeTest
) -> tuple[dict[str, Any], dict[str, float]]:
    """The cell, and the estimates in it. Censoring times move to where they stand in the cell's null law."""
    cell, estimated, scheme = dict(values), {}, test.scheme
    if statistic.nuisance and statistic.bootstrapped(values):
        name = statistic.nuisance.parameter
        estimated[name] = test.value(statistic.nuisance.fit(values))
        if not math.isfinite(estimated[name]):
            raise McgenError(f"no finite estimate exists: the {name} has no value for these data")
        cell[name] = _rounded(estimated[name]) if name in ("shape", "sigma") else estimated[name]
    family = None if test.pivotal else statistic.fitted_family(values)
    if scheme and scheme.stops_at is not None and family:
        left = float(_fit(statistic, family, test).sf(scheme.stops_at))
        estimated["share"] = min(max(left, 1e-12), 1 - 1e-6)
        cell["censoring"] = scheme.at_share(_rounded(estimated["share"]))
    elif isinstance(scheme, Observed):
        estimated["share"] = test.survivors.size / test.times.size
        if family:
            fitted = _fit(statistic, family, test)
            below, above = np.maximum([fitted.cdf(scheme.times), fitted.sf(scheme.times)], 1e-30)
            times = statistic.null(cell).quantile(below, above)
            cell["censoring"] = Observed.of(np.array([_rounded(time) for time in times]), scheme.upto)
    return cell, estimated
