"""Units that share their covariates: how each such group was censored, and whether the groups have one shape."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcgen.analyses.fits.design import designed
from mcgen.analyses.life_tests import inspected, life_test, under_rows
from mcgen.base.arrays import LANES, Floats, Integers, tiles_for
from mcgen.base.errors import McgenError, listed
from mcgen.base.parameters import DEFAULT_RESAMPLES
from mcgen.base.sample import Sample
from mcgen.data.lifetimes import Lifetimes
from mcgen.designs import notation
from mcgen.designs.design import Design, Group
from mcgen.designs.observed import Observed
from mcgen.designs.schemes import Stopped
from mcgen.designs.written import Written
from mcgen.fitting.estimator import Estimates
from mcgen.fitting.resampling import stacks_of
from mcgen.fitting.solution import solve
from mcgen.fitting.stacks import solutions
from mcgen.fitting.starts import true_start
from mcgen.laws.law import Law
from mcgen.laws.model import Model
from mcgen.laws.regression import Link
from mcgen.laws.sampling import seeded
from mcgen.show.numbers import number, with_error

# Groups that are smaller than this on average, or more, are values of a measurement, not tests of their own.
_FEWEST_UNITS, _MOST_GROUPS = 4, 200
# With fewer failures in a group, the chi-square law rejects one shape too often.
_ENOUGH_FOR_CHI_SQUARE = 100


def _stated(group: Lifetimes, censoring: object) -> Design:
    whole, design, _ = designed(group, censoring, None)
    if whole.summary != group.summary:
        raise McgenError(
            f"under {design}, a group of {group.summary} stands for {whole.summary}. With covariates or groups, "
            "the data must have all those rows"
        )
    return design


@dataclass(frozen=True, eq=False)
class Grouped(Design):
    """The experiment behind data with covariates. A resample keeps them, and each group's own censoring.

    `censoring` is the scheme that is stated for every group, if one is.
    """

    data: Lifetimes
    censoring: object = None

    @cached_property
    def alike(self) -> list[Integers]:
        """The rows of each group, in the order of their first ones."""
        table = np.column_stack([*(self.data.covariates or {}).values()])
        _, firsts, which = np.unique(table, axis=0, return_index=True, return_inverse=True)
        order = np.argsort(firsts[which.ravel()], kind="stable")
        parts = np.split(order, np.flatnonzero(np.diff(which.ravel()[order])) + 1)
        return [rows for rows in parts if self.data.count[rows].any()]

    @property
    def has_tests(self) -> bool:
        return len(self.alike) <= min(_MOST_GROUPS, self.data.summary.units / _FEWEST_UNITS)

    @cached_property
    def _whole(self) -> Design | None:
        """A stated design of the whole experiment, which draws the covariates too."""
        stated = None if self.censoring is None else under_rows(self.data, self.censoring)
        if not stated or not isinstance(design := stated[1], Written):
            return None
        if not set(self.data.covariates or ()) <= set(design.columns):
            raise McgenError(
                f"with covariates or groups, {design} must give each row's covariates, to a law of your own that "
                "has them. Or give all the rows, and no design"
            )
        return design

    @cached_property
    def designs(self) -> list[Design]:
        """Of each group. Data that cannot be drawn again are refused."""
        if self._whole:
            return [self._whole]
        data, parts = self.data, map(replace(self.data, covariates=None).at, self.alike)
        if self.censoring is not None:
            return [_stated(each, self.censoring) for each in parts]
        if data.summary.in_intervals:
            return [inspected(each).design for each in parts]
        pooled = life_test(data, "resampling")
        if isinstance(pooled.design, Stopped) or not data.summary.censored:
            return [pooled.design] * len(self.alike)
        if not self.has_tests:
            return [Observed.estimated(pooled.sample)] * len(self.alike)
        return [life_test(each, "resampling").design for each in parts]

    @property
    def words(self) -> str:
        _, pooled, words = designed(self.data, None, None)
        if self.censoring is None and (type(pooled) is Design or not self.data.summary.censored):
            return words
        if len(set(self.designs)) == 1:
            words = self.designs[0].words
        else:
            names = dict.fromkeys(each.name for each in self.designs)
            words = f"each group's own: {listed(name if name == 'none' else notation.title(name) for name in names)}"
        return f"{words} (inferred from where the survivors stand)" if self.censoring is None else words

    def groups(self, n: int, law: Law) -> tuple[Group, ...]:
        if self._whole:
            return self._whole.groups(n, law)
        columns = self.data.covariates or {}
        return tuple(
            Group(
                int(self.data.count[rows].sum()),
                design,
                law.at(**{name: float(values[rows[0]]) for name, values in columns.items()}),
            )
            for rows, design in zip(self.alike, self.designs, strict=True)
        )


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


def _resampled_ratios(found: Estimates, apart: Model, groups: tuple[Group, ...], link: Link) -> Floats:
    """Twice the gain in likelihood from fitting the groups apart, in the resamples that have all those fits."""
    estimator, ratios = found.estimator, []
    model, start = estimator.model, true_start(estimator.model, groups)
    lanes = {name: np.full(LANES, value) for name, value in zip(model.axes, start, strict=True)}
    ends = [*itertools.pairwise(itertools.accumulate((group.rows for group in groups), initial=0))]
    count = estimator.resamples or DEFAULT_RESAMPLES
    tiles, state = tiles_for(count), seeded(estimator.seed, "one shape")
    for stack in stacks_of(groups, tiles, state, model.family.covariates, lanes):
        gain = -solutions(model, "mle", "", stack, start).height
        for group, (first, last) in zip(groups, ends, strict=True):
            own = Sample.of(
                {name: each[:, first:last].copy() for name, each in stack.columns.items() if each.ndim > 1}
            )
            member = link.member(group.law.values)
            gain += solutions(apart, "mle", "", own, np.array([member[name] for name in apart.axes])).height
        ratios.append(2 * gain)
    every = np.concatenate(ratios)[:count]
    return every[np.isfinite(every)]


@np.errstate(all="ignore")
def one_shape(found: Estimates, design: Grouped, link: Link) -> OneShape | None:
    """For a fit whose only terms are its groups. None if no shape is fitted, or if a group has none of its own."""
    from scipy.special import chdtrc

    model, top = found.estimator.model, found.solution
    apart = link.of_base(model)
    if len(apart.axes) == 1 or len(model.axes) < len(apart.axes) + len(link.terms):
        return None
    law = Law.of(model.family, {name: float(value) for name, value in top.inside(0.1).parameters.items()})
    parts, statistic = [design.data.at(rows).occupied() for rows in design.alike], -2 * float(top.height)
    for part in parts:
        start = link.member(law.values | {name: each[0] for name, each in (part.covariates or {}).items()})
        statistic += 2 * float(solve(apart, replace(part, covariates=None), start=start).height)
    if np.isnan(statistic):
        return None
    statistic, freedom = max(statistic, 0.0), (len(parts) - 1) * (len(apart.axes) - 1)
    plain = OneShape(statistic, freedom, float(chdtrc(freedom, statistic)))
    if min(part.summary.failures for part in parts) >= _ENOUGH_FOR_CHI_SQUARE:
        return plain
    try:
        groups = design.groups(design.data.summary.units, law)
    except McgenError:
        return plain
    ratios = _resampled_ratios(found, apart, groups, link)
    if not ratios.size:
        return plain
    p = (1 + int((ratios >= statistic - 1e-7).sum())) / (1 + ratios.size)
    return OneShape(statistic, freedom, p, (p * (1 - p) / ratios.size) ** 0.5, ratios.size)
