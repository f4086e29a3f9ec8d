"""Which cell holds a data set's null distribution, and what must be taken from the data to name it."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from mcgen.analyses.life_tests import LifeTest
from mcgen.base.errors import McgenError
from mcgen.base.parameters import Values
from mcgen.designs.observed import Observed
from mcgen.procedures.definition import Statistic
from mcgen.procedures.nuisance import FreeFamily, rounded

if TYPE_CHECKING:
    from mcgen.fitting.fitted import Fitted


def _no_fit(family: FreeFamily | None, test: LifeTest) -> McgenError:
    trouble = family.trouble(test.times, test.failed) if family else ""
    return McgenError(f"the null must be fitted to the data, but {trouble or 'no finite estimate exists'}")


def _fit(family: FreeFamily, test: LifeTest) -> "Fitted":
    fit = family.fit(test.times, test.failed)
    if fit.cause:
        raise _no_fit(family, test)
    return fit


def fitted_null(
    statistic: Statistic, values: Values, test: LifeTest
) -> tuple[dict[str, Any], dict[str, float]]:
    """The cell, and the estimates in it. Censoring times move to where they stand in the cell's null law."""
    cell, estimated, scheme = dict(values), {}, test.scheme
    if statistic.nuisance and statistic.bootstrapped(values):
        estimated = statistic.nuisance.estimates(values, test.times, test.failed.astype(float))
        if not all(map(math.isfinite, estimated.values())):
            raise _no_fit(statistic.fitted_family(values), test)
        cell = statistic.nuisance.at(values, estimated)
    family = None if test.pivotal else statistic.fitted_family(values)
    if scheme and scheme.stops_at is not None and family:
        left = float(_fit(family, test).sf(scheme.stops_at))
        estimated["share"] = min(max(left, 1e-12), 1 - 1e-6)
        cell["censoring"] = scheme.at_share(rounded(estimated["share"]))
    elif isinstance(scheme, Observed):
        estimated["share"] = test.survivors.size / test.times.size
        if family:
            fit = _fit(family, test)
            below, above = np.maximum([fit.cdf(scheme.times), fit.sf(scheme.times)], 1e-30)
            times = statistic.null(cell).quantile(below, above)
            cell["censoring"] = Observed.of(np.array([rounded(time) for time in times]), scheme.upto)
    return cell, estimated
