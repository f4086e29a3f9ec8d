"""The censoring schemes. Each says how it is written, how it is drawn, and where it leaves survivors."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from mcgen.base.arrays import LANES, Floats, State, aligned
from mcgen.base.errors import McgenError, ParameterError
from mcgen.base.parameters import rounded
from mcgen.base.sample import Filler, Sample
from mcgen.designs.design import COMPLETE, Design, OwnLaws, spelled
from mcgen.designs.observed import Observed, randomly_censored
from mcgen.laws.family import tails_at_logit
from mcgen.laws.law import Law


def _among(n: int, failures: int, scheme: Design) -> int:
    if failures > n:
        raise ParameterError(f"{scheme} needs n of at least {failures:,}, not {n:,}", "censoring")
    return failures


def _cannot_give(failures: Floats, scheme: Design) -> McgenError:
    return McgenError(f"the data have {failures.size:,} failures, which {scheme} cannot give")


@dataclass(frozen=True)
class TypeTwo(Design):
    """Stops at that many failures."""

    failures: int
    scheme, pivotal = "type2", True

    @property
    def words(self) -> str:
        return f"Type-II, stopped at failure {self.failures}"

    def most_failures(self, n: int) -> int:
        return _among(n, self.failures, self)

    def survivors(self, failures: Floats, count: int, last: float) -> Floats:
        if failures.size != self.failures:
            raise _cannot_give(failures, self)
        return np.full(count, failures[-1])

    def filler(self, law: Law, n: int, own: OwnLaws | None = None) -> Filler:
        return Stopped(time=math.inf, failures=self.failures).filler(law, n, own)


@dataclass(frozen=True)
class Stopped(Design):
    """Stops at `time`, or when the law has `share` left; in a hybrid test, at that many `failures` if sooner."""

    failures: int | None = None
    time: float | None = None
    share: float | None = None

    @property
    def label(self) -> str:
        return spelled("hybrid" if self.failures else "type1", vars(self))

    @property
    def words(self) -> str:
        limit = f"{self.time:g}" if self.share is None else f"a share of {self.share:g} left"
        if self.failures is None:
            return f"Type-I, stopped at {limit}"
        return f"hybrid, stopped at failure {self.failures} or at {limit}"

    @property
    def distribution_free(self) -> bool:
        return self.time is None

    def carried(self, fit: Law, law: Law) -> "Stopped":
        if self.time is None:
            return self
        left = float(fit.tails(np.array([self.time]))[1][0])
        return replace(self, time=None, share=rounded(min(max(left, 1e-12), 1 - 1e-6)))

    def most_failures(self, n: int) -> int:
        return _among(n, self.failures or n, self)

    def survivors(self, failures: Floats, count: int, last: float) -> Floats:
        if self.failures and failures.size > self.failures:
            raise _cannot_give(failures, self)
        time, end = last if self.time is None else self.time, failures.max(initial=-math.inf)
        if end > time:
            raise McgenError(f"a unit failed at {end:g}, after the test is said to have stopped at {time:g}")
        return np.full(count, end if failures.size == self.failures else time)

    def filler(self, law: Law, n: int, own: OwnLaws | None = None) -> Filler:
        from mcgen.kernels.censoring import stop

        left = np.array([self.share], float)
        time = float(law.quantile(1 - left, left)[0]) if self.time is None else self.time
        draw = COMPLETE.filler(law, n, own)

        def fill(state: State, stack: Sample) -> None:
            draw(state, stack)
            stop(time, self.failures or n, stack.time, stack.failed)

        return fill


@dataclass(frozen=True)
class Progressive(Design):
    """Withdraws `removals[i]` survivors at failure i."""

    removals: tuple[int, ...]
    scheme, pivotal = "progressive", True

    @property
    def words(self) -> str:
        written = self.label.partition("=")[2]
        return "progressive Type-II" + (f", with removals {written}" if len(written) < 60 else "")

    @property
    def units(self) -> int:
        return len(self.removals) + sum(self.removals)

    def most_failures(self, n: int) -> int:
        if self.units != n:
            message = f"{self} accounts for {self.units:,} units, not {n:,}; leave n out"
            raise ParameterError(message, "censoring")
        return len(self.removals)

    def survivors(self, failures: Floats, count: int, last: float) -> Floats:
        if len(self.removals) != failures.size:
            raise McgenError(f"the data have {failures.size:,} failures, but {len(self.removals):,} removals")
        return np.repeat(failures, self.removals)

    def filler(self, law: Law, n: int, own: OwnLaws | None = None) -> Filler:
        from mcgen.kernels.censoring import add_withdrawals, draw_progressive_hazards
        from mcgen.laws.sampling import at_hazards

        removals, to_values = np.array(self.removals), own or at_hazards(law)

        def fill(state: State, stack: Sample) -> None:
            failures = aligned(len(stack.time), removals.size, LANES)
            draw_progressive_hazards(removals, state, failures)
            to_values(failures)
            add_withdrawals(removals, failures, stack.time, stack.failed)

        return fill


@dataclass(frozen=True)
class Random(Design):
    """Each unit has its own censoring time, exponential or uniform from 0, so that `share` is censored."""

    share: float
    times: str = "exponential"
    planned = False

    @property
    def label(self) -> str:
        return spelled("random", vars(self)).removesuffix(" times=exponential")

    def seen(self, sample: Sample) -> Design:
        return Observed.estimated(sample)

    def check(self, law: Law) -> None:
        _censoring_scale(self, law)

    def filler(self, law: Law, n: int, own: OwnLaws | None = None) -> Filler:
        from mcgen.kernels.censoring import draw_competing_exponentials
        from mcgen.laws.sampling import is_exponential

        exponential, scale = self.times == "exponential", _censoring_scale(self, law)
        if own or not (exponential and is_exponential(law)):
            return randomly_censored(law, own, (None, exponential, scale))
        share = law.scale / (law.scale + scale)
        mean = law.scale * (1 - share)
        return lambda state, stack: draw_competing_exponentials(mean, share, state, stack.time, stack.failed)


@dataclass(frozen=True)
class Inspections(Design):
    """Only the counts between inspections are seen. A sample has a row for each interval, and one for survivors."""

    times: tuple[float, ...]
    columns = "upper", "count"
    scheme = stream = "inspections"  # A stream without the times gives one p-value in every unit.
    words = "survivors of the last inspection"

    def rows(self, n: int) -> int:
        return len(self.times) + 1

    def with_counts(self, counts: Floats | None) -> Sample:
        """The sample that has these counts."""
        return Sample(np.append(0.0, self.times), upper=np.append(self.times, math.inf), count=counts)

    def filler(self, law: Law, n: int, own: OwnLaws | None = None) -> Filler:
        from mcgen.kernels.grouped import count_groups

        draw, rows = COMPLETE.filler(law, n, own, ordered=False), self.with_counts(None)

        def fill(state: State, stack: Sample) -> None:
            draw(state, lives := Sample.empty(len(stack.time), n))
            count_groups(rows.time, lives.time, stack.count)
            stack.time[...], stack.upper[...] = rows.time[:, None], rows.upper[:, None]
            if not law.positive:  # The first inspection finds what failed below 0 too.
                stack.time[:, 0] = -math.inf

        return fill


@functools.lru_cache(maxsize=256)
def _censoring_scale(scheme: Random, law: Law) -> float:
    """Solve P(censoring time < lifetime) = share, by the trapezoidal rule in the logit of the probability."""
    p, q = tails_at_logit(np.linspace(-25, 25, 10_001))
    lifetimes, weights = np.maximum(law.quantile(p, q), 0), p * q / (p @ q)
    if (most := weights @ (lifetimes > 0)) < scheme.share + 1e-3 * (1 - scheme.share):
        raise ParameterError(
            f"censoring times are positive, so they can censor only {most:.0%} of {law.label}; lower the share",
            "censoring",
        )
    low, high = -700.0, 700.0
    with np.errstate(over="ignore"):
        for _ in range(50):
            middle = (low + high) / 2
            relative = lifetimes * np.exp(-middle)
            censored = -np.expm1(-relative) if scheme.times == "exponential" else np.minimum(relative, 1)
            low, high = (middle, high) if weights @ censored > scheme.share else (low, middle)
    return float(np.exp(low))
