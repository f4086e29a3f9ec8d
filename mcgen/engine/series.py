"""A series is an endless sequence of replications of one quantity, named by its content alone."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from mcgen.base.arrays import SINGLE_LANES
from mcgen.base.parameters import Values, spell
from mcgen.engine.guards import guarded
from mcgen.engine.streams import Draw
from mcgen.laws.law import Law
from mcgen.procedures.definition import Statistic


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
        Replications per block, and the rough cost of one, in draws. A block that is shorter than its draw's is
        a part of that one, so costly series see the same samples as cheap ones.
    centre
        If set, sums of powers about it are kept in place of the distribution.
    kin
        Series of one draw are simulated together only if this is equal.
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
    kin: str = ""

    @property
    def identity(self) -> str:
        return "\n".join(
            map(str, (self.key, self.variant, self.stream, self.block, self.centre, self.resamples))
        )


def curve_key(statistic: Statistic, values: Values, against: str = "") -> str:
    if against and statistic.nuisance and statistic.bootstrapped(values):
        values = statistic.nuisance.without(values)
    return statistic.label(values) + (f" | {against}" if against else "")


def variant_of(statistic: Statistic, values: Values, against: Law | None) -> str:
    """Names the users' code that the values depend on."""
    probe = statistic.probe(values) if statistic.probe else ""
    laws = filter(None, [statistic.some_null(values), against, statistic.law_y and statistic.law_y(values)])
    return " ".join(filter(None, [statistic.fingerprint, probe, *(law.fingerprint for law in laws)]))


def draw_of(statistic: Statistic, values: Values, against: Law | None = None) -> Draw:
    """The samples of a cell. Of two, only the second follows the alternative."""
    ordered = statistic.ordered or statistic.takes_sorted(values)
    if statistic.samples == 2:
        law_y = against or (statistic.law_y or statistic.null)(values)
        draw = Draw.of_two(statistic.null(values), law_y, values, ordered)
    else:
        draw = Draw(against or statistic.null(values), values["n"], ordered, statistic.scheme(values))
    for part in draw.parts:
        if part.scheme:
            part.scheme.check(part.law)
    return draw


def sampled(
    statistic: Statistic, values: Values, against: Law | None = None, centre: float | None = None
) -> Series:
    """The statistic on samples from its null law, or from an alternative."""
    if not against:
        statistic.check_nuisance(values)
    draw = draw_of(statistic, values, against)
    key = curve_key(statistic, values, against.label if against else "")
    stream = draw.stream("alternative" if against else "null")
    prepare = partial(guarded, statistic, values, against)
    work = draw.units * statistic.cost(values)
    block = (
        draw.block
        if work == draw.units
        else max(SINGLE_LANES, min(draw.block, 2**24 >> int(work).bit_length()))
    )
    variant, kin = variant_of(statistic, values, against), statistic.kin(values)
    return Series(key, variant, stream, draw, block, work, prepare, centre, kin=kin)


def of_interval(statistic: Statistic, values: Values, confidence: float) -> tuple[Series, Series]:
    """The width of an estimator's interval, and whether it covers; on the samples of its estimates."""
    estimates, interval = sampled(statistic, values, centre=0.0), statistic.interval
    assert interval is not None

    def measure(name: str) -> Series:
        part = replace(statistic, evaluator=lambda cell: interval(cell, confidence, name))
        key = f"{estimates.key} | {name} at {spell(confidence)}"
        return replace(estimates, key=key, prepare=partial(guarded, part, values))

    return measure("width"), measure("coverage")
