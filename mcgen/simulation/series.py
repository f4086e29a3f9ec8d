"""A series is an endless sequence of replications of one quantity, named by its content alone."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from mcgen.arrays import Floats, State
from mcgen.censoring.schemes import Stopped
from mcgen.distributions.law import Law
from mcgen.errors import ParameterError
from mcgen.parameters import Values, choice, spell
from mcgen.samples import Evaluator
from mcgen.simulation.guards import guarded
from mcgen.simulation.streams import Draw
from mcgen.statistics.definition import Experiment, FreeFamily, Statistic
from mcgen.statistics.formula import formula

if TYPE_CHECKING:
    from mcgen.simulation.bootstrap import Bootstrap

BOOTSTRAP = choice("nested", "warp")
# What the keys of the two curves of a warp-speed power end in.
WARP, WARP_NULL = " | warp", " | warp null"


@dataclass(frozen=True)
class Series:
    """
    Attributes
    ----------
    key
        What is computed; a stored curve is found by it. `variant` adds what a lookup need not state.
    stream
        Names the random numbers.
    draw
        The samples, which all series of the same stream and draw share. `prepare` then returns an
        evaluator. Without a draw, it returns a function of the generators and a count.
    block, work
        Replications per block, and the rough cost of one, in draws.
    centre
        If set, sums of powers about it are kept in place of the distribution.
    """

    key: str
    variant: str
    stream: str
    draw: Draw | None
    block: int
    work: float = field(compare=False)
    prepare: Callable[[], Any] = field(compare=False)
    centre: float | None = None
    resamples: int = 0

    @property
    def identity(self) -> str:
        return "\n".join(
            map(str, (self.key, self.variant, self.stream, self.block, self.centre, self.resamples))
        )


def curve_key(statistic: Statistic, values: Values, against: str = "") -> str:
    if against and statistic.nuisance and statistic.bootstrapped(values):
        values = {**values, statistic.nuisance.parameter: None}  # Each replication fits its own.
    return statistic.label(values) + (f" | {against}" if against else "")


def check_nuisance(statistic: Statistic, values: Values) -> None:
    if statistic.nuisance and statistic.bootstrapped(values) and values[statistic.nuisance.parameter] is None:
        name = statistic.nuisance.parameter
        raise ParameterError(
            f"the null distribution of {statistic.name} depends on {name}; give it. It counts as known, "
            "unless you give nuisance as estimated too",
            name,
        )


def _variant(statistic: Statistic, values: Values, against: Law | None) -> str:
    """Names the users' code that the values depend on."""
    probe = statistic.probe(values) if statistic.probe else ""
    laws = statistic.some_null(values), *([against] if against else [])
    return " ".join(filter(None, [statistic.fingerprint, probe, *(law.fingerprint for law in laws)]))


def _draw(statistic: Statistic, values: Values, law: Law) -> Draw:
    if scheme := statistic.scheme(values):
        scheme.check(law)
    return Draw(law, values["n"], statistic.ordered or statistic.takes_sorted(values), scheme)


def sampled(
    statistic: Statistic, values: Values, against: Law | None = None, centre: float | None = None
) -> Series:
    """The statistic on samples from its null law, or from an alternative."""
    if not against:
        check_nuisance(statistic, values)
    draw = _draw(statistic, values, against or statistic.null(values))
    key = curve_key(statistic, values, against.label if against else "")
    stream = draw.stream("alternative" if against else "null")
    prepare = partial(guarded, statistic, values, against)
    return Series(
        key, _variant(statistic, values, against), stream, draw, draw.block, draw.n, prepare, centre
    )


def of_interval(statistic: Statistic, values: Values, confidence: float) -> tuple[Series, Series]:
    """The width of an estimator's interval, and whether it covers; on the samples of its estimates."""
    estimates, interval = sampled(statistic, values, centre=0.0), statistic.interval
    assert interval is not None

    def measure(name: str) -> Series:
        part = replace(statistic, evaluator=lambda cell: interval(cell, confidence, name))
        key = f"{estimates.key} | {name} at {spell(confidence)}"
        return replace(estimates, key=key, prepare=partial(guarded, part, values))

    return measure("width"), measure("coverage")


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
    outer = _draw(statistic, values, against)
    work = outer.n * (resamples + 1)

    def prepare() -> Callable[[State, int], Floats]:
        return partial(
            _bootstrap(statistic, values, outer).nested, guarded(statistic, values, against), resamples
        )

    return Series(
        key=curve_key(statistic, values, against.label),
        variant=_variant(statistic, values, against),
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

    drawn, outer = sampled(statistic, values, against), _draw(statistic, values, against)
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


def of_experiment(experiment: Experiment) -> Series:
    return Series(
        experiment.name,
        "",
        experiment.stream,
        None,
        experiment.block,
        experiment.work,
        lambda: experiment.run,
        0.0,
    )
