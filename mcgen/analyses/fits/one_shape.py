"""The test of whether groups have one shape."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from mcgen.analyses.fits.inference import Inference
from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError
from mcgen.base.parameters import DEFAULT_RESAMPLES
from mcgen.base.sample import Sample
from mcgen.fitting.bootstrap import Resamples
from mcgen.fitting.solution import solve
from mcgen.fitting.stacks import solutions
from mcgen.laws.regression import Link
from mcgen.show.numbers import number, with_error

# With fewer failures in a group, the chi-square law rejects one shape too often.
_ENOUGH_FOR_CHI_SQUARE = 100


@dataclass(frozen=True)
class OneShape:
    """The likelihood ratio test of one shape, against a shape for each group.

    Its p-value comes from that many `resamples` of the fit; or, with none, from the chi-square law.
    """

    statistic: float
    degrees_of_freedom: int
    pvalue: float
    pvalue_se: float = 0.0
    resamples: int = 0

    def __str__(self) -> str:
        ratio = f"likelihood ratio {number(self.statistic, 4)} on {self.degrees_of_freedom} df"
        if not self.resamples:
            return f"{ratio}: p = {number(self.pvalue, 2)}, by the chi-square law"
        return f"{ratio}: p = {with_error(self.pvalue, self.pvalue_se)}, from {self.resamples:,} resamples"


def _resampled_ratios(inference: Inference, link: Link) -> Floats:
    """Twice the gain in likelihood from fitting the groups apart, in the resamples that have all those fits."""
    found, estimator, apart = inference.estimates, inference.estimator, link.of_base(inference.model)
    try:
        groups = inference.experiment.groups(inference.inner_law)
    except McgenError:
        return np.empty(0)
    count = estimator.resamples or DEFAULT_RESAMPLES
    resamples = Resamples(found.solution, found.sample, groups, count, estimator.seed)
    ends = [*itertools.pairwise(itertools.accumulate((group.rows for group in groups), initial=0))]

    def ratio(stack: Sample, _lanes: slice) -> Floats:
        gain = -solutions(inference.model, "mle", "", stack, resamples.starts).height
        for group, (first, last) in zip(groups, ends, strict=True):
            own = {name: each[:, first:last].copy() for name, each in stack.columns.items() if each.ndim > 1}
            start = np.array([link.member(group.law.values)[name] for name in apart.axes])
            gain += solutions(apart, "mle", "", Sample.of(own), start).height
        return 2 * gain[None]

    (ratios,) = resamples.measured(ratio)
    return ratios[np.isfinite(ratios)]


@np.errstate(all="ignore")
def one_shape(inference: Inference, link: Link) -> OneShape | None:
    """For a fit whose only terms are its groups. None if no shape is fitted, or if a group has none of its own."""
    from scipy.special import chdtrc

    experiment, apart = inference.experiment, link.of_base(inference.model)
    if len(apart.axes) == 1 or len(inference.model.axes) < len(apart.axes) + len(link.terms):
        return None
    parts = [experiment.data.at(rows).occupied() for rows in experiment.alike]
    statistic = -2 * float(inference.estimates.solution.height)
    for part in parts:
        own = {name: each[0] for name, each in (part.covariates or {}).items()}
        start = link.member(inference.inner_law.values | own)
        statistic += 2 * float(solve(apart, replace(part, covariates=None), start=start).height)
    if np.isnan(statistic):
        return None
    statistic, freedom = max(statistic, 0.0), (len(parts) - 1) * (len(apart.axes) - 1)
    are_few = min(part.summary.failures for part in parts) < _ENOUGH_FOR_CHI_SQUARE
    if not are_few or not (ratios := _resampled_ratios(inference, link)).size:
        return OneShape(statistic, freedom, float(chdtrc(freedom, statistic)))
    p = (1 + int((ratios >= statistic - 1e-7).sum())) / (1 + ratios.size)
    return OneShape(statistic, freedom, p, (p * (1 - p) / ratios.size) ** 0.5, ratios.size)
