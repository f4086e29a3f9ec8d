"""The series that the power of a bootstrap test needs."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from mcgen.arrays import Floats, State
from mcgen.censoring.schemes import Stopped
from mcgen.distributions.law import Law
from mcgen.parameters import Values, choice
from mcgen.samples import Evaluator
from mcgen.simulation.guards import guarded
from mcgen.simulation.series import Series, curve_key, draw_of, sampled, variant_of
from mcgen.simulation.streams import Draw
from mcgen.statistics.definition import Statistic
from mcgen.statistics.formula import formula
from mcgen.statistics.nuisance import FreeFamily

if TYPE_CHECKING:
    from mcgen.simulation.bootstrap import Bootstrap

BOOTSTRAP = choice("nested", "warp")
# What the keys of the two curves of a warp-speed power end in.
WARP, WARP_NULL = " | warp", " | warp null"


def _share_left(x: Floats, failed: Any, family: FreeFamily, time: float) -> Any:
    from mcgen.estimation.mle import mle

    return mle(family.name, x, failed, shape=family.shape).sf(time)


def _bootstrap(statistic: Statistic, values: Values, outer: Draw) -> "Bootstrap":
    from mcgen.simulation.bootstrap import Bootstrap

    assert statistic.nuisance is not None
    name, scheme = statistic.nuisance.parameter, outer.scheme
    fits: list[Evaluator] = [statistic.nuisance.fit(values)]
    if (
        isinstance(scheme, Stopped)
        and scheme.time is not None
        and (family := statistic.fitted_family(values))
    ):
        fits.append(formula(_share_left, values, family=family, time=scheme.time))
    return Bootstrap(
        outer,
        guarded(statistic, values),
        tuple(fits),
        lambda fitted: statistic.null({**values, name: fitted}),
    )


def nested(statistic: Statistic, values: Values, against: Law, resamples: int) -> Series:
    """The rank of a bootstrap test's statistic, under an alternative, among its own resamples."""
    outer = draw_of(statistic, values, against)
    work = outer.n * (resamples + 1)

    def prepare() -> Callable[[State, int], Floats]:
        return partial(
            _bootstrap(statistic, values, outer).nested, guarded(statistic, values, against), resamples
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
    from mcgen.simulation.bootstrap import WARP_BLOCK

    drawn, outer = sampled(statistic, values, against), draw_of(statistic, values, against)
    pooled = Series(
        key=drawn.key + WARP_NULL,
        variant=drawn.variant,
        stream=outer.stream("warp"),
        draw=None,
        block=WARP_BLOCK,
        work=2 * outer.n,
        prepare=lambda: _bootstrap(statistic, values, outer).pooled,
    )
    return replace(drawn, key=drawn.key + WARP), pooled
