"""The life test behind a data set: the one that its user states, or the one that its survivors show."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcgen.base import parameters as checks
from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError, ParameterError
from mcgen.base.sample import Evaluator, Sample, evaluate
from mcgen.data.lifetimes import Lifetimes
from mcgen.designs import notation
from mcgen.designs.design import COMPLETE, Design
from mcgen.designs.notation import NONE
from mcgen.designs.observed import Observed
from mcgen.designs.schemes import Progressive, Stopped, TypeTwo

# Where more of the failures are tied, times are rounded, and survivors stand at failures by chance.
_MOST_TIED_IF_PROGRESSIVE = 0.1


@dataclass(frozen=True, eq=False)
class LifeTest:
    """All n times, sorted, with failures first at a tie. `scheme` is in the data's unit.

    It is None for a complete or a Type-II sample.
    """

    times: Floats
    failed: NDArray[np.bool_]
    scheme: Design | None = None
    inferred: bool = True

    @property
    def sample(self) -> Sample:
        return Sample(self.times, self.failed)

    @property
    def design(self) -> Design:
        return self.any_scheme or COMPLETE

    @property
    def failures(self) -> Floats:
        return self.times[self.failed]

    @property
    def survivors(self) -> Floats:
        return self.times[~self.failed]

    @property
    def pivotal(self) -> bool:
        return self.scheme is None or self.scheme.pivotal

    @property
    def any_scheme(self) -> Design | None:
        """Type-II included."""
        return self.scheme or (TypeTwo(self.failures.size) if self.survivors.size else None)

    @property
    def name(self) -> str:
        return self.any_scheme.name if self.any_scheme else NONE

    @property
    def values(self) -> dict[str, Any]:
        """The parameters that name its cell."""
        if self.scheme:
            return {"n": self.times.size, "censoring": self.scheme}
        return {"n": self.times.size, "censored": self.survivors.size}

    def value(self, evaluator: Evaluator) -> float:
        """What an evaluator for its cell gives."""
        flags = self.failed[None].astype(float) if self.scheme else None
        return float(evaluate(evaluator, self.times[None], flags)[0])

    @property
    def words(self) -> str:
        if self.scheme:
            text = self.scheme.words
        elif self.survivors.size:
            text = f"Type-II, stopped at the last failure, {self.times[-1]:g}"
        else:
            return "none"
        return text + (" (inferred from where the survivors stand)" if self.inferred else "")


def _arranged(failures: Floats, survivors: Floats) -> LifeTest:
    times = np.concatenate([failures, survivors])
    order = np.argsort(times, kind="stable")
    return LifeTest(times[order], order < failures.size)


def arranged(data: Lifetimes, needing: str) -> LifeTest:
    """The units of a data set in order, with no scheme yet."""
    return _arranged(
        data.failure_times(needing), np.repeat(data.time[data.survived], data.count[data.survived])
    )


def _same(first: Any, second: Any) -> Any:
    return np.isclose(first, second, rtol=1e-12, atol=0)


def _removals(test: LifeTest) -> Progressive | None:
    """The progressive scheme, if every survivor stands at a failure."""
    positions = np.flatnonzero(test.failed)
    removals = np.diff(positions, append=test.times.size) - 1
    if positions[0] == 0 and _same(np.repeat(test.failures, removals), test.survivors).all():
        return Progressive(tuple(removals.tolist()))
    return None


def _inferred(test: LifeTest) -> Design | None:
    failures, survivors = test.failures, test.survivors
    if _same(survivors, failures[-1]).all():
        return None
    if _same(survivors, survivors[-1]).all() and survivors[-1] > failures[-1]:
        return Stopped(time=float(survivors[-1]))
    distinct = np.unique(failures).size >= (1 - _MOST_TIED_IF_PROGRESSIVE) * failures.size
    return (_removals(test) if distinct else None) or Observed.estimated(test.times, test.failed)


def _named(test: LifeTest, name: str) -> Design | None:
    """A scheme that is given by its name alone takes its settings from the data."""
    if name == "hybrid":
        raise ParameterError("hybrid censoring needs its failures and its time", "censoring")
    if name == "progressive":
        return _removals(test) or Progressive((0,) * test.failures.size)
    if name == "random":
        return Observed.estimated(test.times, test.failed)
    return Stopped(time=float(test.times[-1])) if name == "type1" else TypeTwo(test.failures.size)


def _under(test: LifeTest, spec: object, placed: bool) -> LifeTest:
    """Hold the data against a stated scheme. Survivors that the data have not `placed` go where it says."""
    name, settings = notation.parts(spec)
    scheme = notation.scheme(spec) if settings or name == NONE else _named(test, name)
    survivors = (
        scheme.survivors(test.failures, test.survivors.size, test.times[-1]) if scheme else np.empty(0)
    )
    if survivors is None:
        if not placed and test.survivors.size:
            raise McgenError("under random censoring, the data must give each survivor's time")
        return replace(test, scheme=Observed.estimated(test.times, test.failed), inferred=False)
    if survivors.size != test.survivors.size and (placed or test.survivors.size):
        raise McgenError(
            f"the data have {test.survivors.size:,} survivors, but {name} leaves {survivors.size:,}"
        )
    if placed and not (same := _same(survivors, test.survivors)).all():
        found, wanted = test.survivors[~same][0], survivors[~same][0]
        raise McgenError(f"a unit is censored at {found:g}, where {name} censoring has it at {wanted:g}")
    kept = None if name == "type2" else scheme
    return replace(_arranged(test.failures, survivors), scheme=kept, inferred=False)


def stated_survivors(lifetimes: Lifetimes, given: dict[str, Any]) -> int | None:
    """Take their number out of `given`, in whichever of its three forms it is stated."""
    n, fraction, censored = (given.pop(name, None) for name in ("n", "observed_fraction", "censored"))
    failures, stated = lifetimes.summary.failures, [] if censored is None else [censored]
    if n is not None:
        stated.append(checks.whole(failures, 10**12)("n", n) - failures)
    if fraction is not None:
        units = failures / checks.within(1e-6, 1)("observed_fraction", fraction)
        if abs(units - round(units)) > 1e-6:
            raise McgenError(
                f"{failures} failures are not {fraction:g} of a whole number of units; give censored"
            )
        stated.append(round(units) - failures)
    if any(count != stated[0] for count in stated):
        raise McgenError(
            f"n, censored and observed_fraction disagree for {failures} failures; give one of them"
        )
    return stated[0] if stated else None


def life_test(
    data: Lifetimes, needing: str, censoring: object = None, censored: int | None = None
) -> LifeTest:
    """`censored` counts survivors that the data may leave out. `needing` names who asks, for refusals."""
    placed = data.summary.censored > 0
    data = data.with_censored(censored).occupied()
    test = arranged(data, needing)
    if not test.failures.size:
        raise McgenError(f"{needing} needs failures, and every unit is censored")
    if censoring is not None:
        return _under(test, censoring, placed)
    return replace(test, scheme=_inferred(test), inferred=placed)
