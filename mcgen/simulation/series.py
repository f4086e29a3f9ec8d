"""A series is an endless sequence of replications of one quantity, named by its content alone."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from mcgen.arrays import LANES, Floats, State, aligned, tiles_for
from mcgen.distributions.law import Law
from mcgen.errors import ParameterError
from mcgen.parameters import Values
from mcgen.simulation.streams import Draw
from mcgen.statistics.definition import Experiment, Statistic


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
        raise ParameterError(f"the null distribution of {statistic.name} depends on {name}; give it", name)


def _run_fused(kernel: Callable[[State, Floats], None], state: State, count: int) -> Floats:
    out = aligned(tiles_for(count), LANES)
    kernel(state, out)
    return out.ravel()[:count]


def sampled(
    statistic: Statistic, values: Values, against: Law | None = None, centre: float | None = None
) -> Series:
    """The statistic on samples from its null law, or from an alternative."""
    check_nuisance(statistic, values)
    null, n = statistic.null(values), values["n"]
    draw = Draw(against or null, n, statistic.ordered)
    key = curve_key(statistic, values, against.label if against else "")
    stream = draw.stream("alternative" if against else "null")
    if (fused := statistic.fused) and not against:
        return Series(
            key, "", stream, None, draw.block, n, lambda: partial(_run_fused, fused(values)), centre
        )
    prepare = partial(statistic.evaluator, values)
    return Series(key, statistic.fingerprint, stream, draw, draw.block, n, prepare, centre)


def _prepare_nested(statistic: Statistic, values: Values, outer: Draw, resamples: int) -> Any:
    from mcgen.simulation.nested import NestedBootstrap

    assert statistic.nuisance is not None
    name = statistic.nuisance.parameter
    return NestedBootstrap(
        outer=outer,
        evaluator=statistic.evaluator(values),
        fit=statistic.nuisance.fit(values),
        null=lambda fitted: statistic.null({**values, name: fitted}),
        resamples=resamples,
    )


def under_alternative(statistic: Statistic, values: Values, against: Law, resamples: int) -> Series:
    """The statistic under an alternative; or, if its null depends on the data, its rank in a bootstrap."""
    if not (statistic.nuisance and statistic.bootstrapped(values)):
        return sampled(statistic, values, against)
    statistic.null({**values, statistic.nuisance.parameter: 1.0})  # Refuses what cannot be simulated.
    outer = Draw(against, values["n"], statistic.ordered)
    work = outer.n * (resamples + 1)
    return Series(
        key=curve_key(statistic, values, against.label),
        variant=statistic.fingerprint,
        stream=outer.stream("nested"),
        draw=None,
        block=max(1, min(256, 2**22 // work)),
        work=work,
        prepare=partial(_prepare_nested, statistic, values, outer, resamples),
        resamples=resamples,
    )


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
