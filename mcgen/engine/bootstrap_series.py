"""The series that the power of a bootstrap test needs."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mcgen.base.arrays import Floats, State
from mcgen.base.parameters import Values
from mcgen.compiler.primitives import Numeric
from mcgen.engine.guards import guarded
from mcgen.engine.series import Series, curve_key, draw_of, sampled, variant_of
from mcgen.engine.streams import Draw
from mcgen.laws.law import Law
from mcgen.procedures.definition import Statistic
from mcgen.procedures.formula import formula
from mcgen.procedures.nuisance import FreeFamily

if TYPE_CHECKING:
    from mcgen.engine.bootstrap import Resampler

# What the keys of the two curves of a warp-speed power end in.
WARP, WARP_NULL = " | warp", " | warp null"


def _share_left(x: Numeric, failed: Numeric, family: FreeFamily, time: float) -> Numeric:
    return family.fit(x, failed).sf(time)


def _own_fits(statistic: Statistic, values: Values, outer: Draw) -> "Resampler":
    """The fits of resamples start from a fit to the alternative's quantiles, ten times sooner than by a search."""
    from mcgen.engine.bootstrap import OwnFits

    family, p = statistic.fitted_family(values), (np.arange(200) + 0.5) / 200
    assert statistic.nuisance and family
    typical = family.fit(outer.law.quantile(p, 1 - p), None)
    start = {} if typical.cause else {name: float(typical.parameters[name]) for name in family.free}
    fits = tuple(family.estimator(name, values) for name in family.family.names)
    return OwnFits(outer, guarded(statistic, statistic.nuisance.at(values, start)), fits, family.family)


def _resampler(statistic: Statistic, values: Values, outer: Draw) -> "Resampler":
    from mcgen.engine.bootstrap import RoundedFits

    nuisance = statistic.nuisance
    assert nuisance is not None
    if not nuisance.is_single(values):
        return _own_fits(statistic, values, outer)
    fits, time = [nuisance.fit(values)], outer.scheme.stops_at if outer.scheme else None
    if time is not None and (family := statistic.fitted_family(values)):
        fits.append(formula(_share_left, values, family=family, time=time))
    return RoundedFits(
        outer,
        guarded(statistic, values),
        tuple(fits),
        lambda fitted: statistic.null({**values, nuisance.parameter: fitted}),
    )


def _unfitted(statistic: Statistic, values: Values) -> Values:
    """Values that were given for the nuisance parameters play no part, not even as the start of a fit."""
    assert statistic.nuisance is not None
    return statistic.nuisance.without(values)


def nested(statistic: Statistic, values: Values, against: Law, resamples: int) -> Series:
    """The rank of a bootstrap test's statistic, under an alternative, among its own resamples."""
    values, outer = _unfitted(statistic, values), draw_of(statistic, values, against)
    work = int(outer.n * statistic.cost(values)) * (resamples + 1)

    def prepare() -> Callable[[State, int], Floats]:
        from mcgen.engine.bootstrap import ranks

        return partial(
            ranks, _resampler(statistic, values, outer), guarded(statistic, values, against), resamples
        )

    return Series(
        key=curve_key(statistic, values, against.label),
        variant=variant_of(statistic, values, against),
        stream=outer.stream("nested"),
        draw=None,
        block=max(1, min(256, 2**22 // work)),
        work=work,
        prepare=prepare,
        resamples=resamples,
    )


def warp(statistic: Statistic, values: Values, against: Law) -> tuple[Series, Series]:
    """A bootstrap test's statistic under an alternative, and the pooled resamples that stand for its null.

    The resamples come from the fits of other replications, so the two are independent, as a power's error assumes.
    """
    from mcgen.engine.bootstrap import WARP_BLOCK, pooled

    values = _unfitted(statistic, values)
    drawn, outer = sampled(statistic, values, against), draw_of(statistic, values, against)
    null = Series(
        key=drawn.key + WARP_NULL,
        variant=drawn.variant,
        stream=outer.stream("warp"),
        draw=None,
        block=WARP_BLOCK,
        work=2 * drawn.work,
        prepare=lambda: partial(pooled, _resampler(statistic, values, outer)),
    )
    return replace(drawn, key=drawn.key + WARP), null
