"""What a user's function shows of itself on a few fixed samples. None of this loads a kernel."""

import functools
import hashlib
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.sample import Sample
from mcgen.laws.law import Law
from mcgen.plugins.function import UserFunction

# Python is tried at the cell's own n if one call then works on no more elements than this.
MOST_TRIED = 2**20
_UNKNOWN_DEGREE = 3  # A function that cannot be traced may sum over triples.


def agree(found: Floats, wanted: Floats, slack: float = 1.0) -> bool:
    """Whether they are equal but for rounding, which is judged by the values' size and by their spread."""
    finite = np.isfinite(wanted)
    if not np.array_equal(np.isfinite(found), finite):
        return False
    found, wanted = found[finite], wanted[finite]
    spread = np.median(np.abs(wanted - np.median(wanted))) if wanted.size else 0.0
    return bool(np.allclose(found, wanted, rtol=1e-9 * slack, atol=1e-7 * slack * spread))


def digest_of(values: Floats | None) -> str:
    """A hash of a function's values, which shows an edit that its code does not: of a file that it reads, say."""
    return "" if values is None else hashlib.sha256(values.astype(np.float32).tobytes()).hexdigest()[:8]


@functools.lru_cache(maxsize=256)
def degree(user: UserFunction) -> float | None:
    """The power of n at which its largest array grows: 2 for a sum over pairs. Only a trace can tell."""
    from mcgen.compiler.tracing.evaluator import recorded_vector
    from mcgen.compiler.tracing.graph import topological_order

    if user.batched:
        return None
    formula = user.formula
    flags = {"failed": np.ones(formula.units_seen, bool)} if formula.takes_flags else {}
    call = functools.partial(user.picking, **flags, **formula.arguments)
    try:
        with warnings.catch_warnings(action="ignore"):
            result = recorded_vector(call, formula.units_seen)
    except Exception:
        return None
    return math.log(max(formula.n, *(node.size for node in topological_order([result]))), formula.n)


@functools.lru_cache(maxsize=16)
def _rows(law: Law, n: int, count: int, seed: int) -> Floats:
    p = np.random.Generator(np.random.PCG64(seed)).uniform(1e-6, 1 - 1e-6, (count, n))
    return law.quantile(p, 1 - p)


def _same_generator(*_sample: Floats) -> "np.random.Generator":
    return np.random.default_rng(0)


@dataclass(frozen=True)
class Probe:
    """A function, and the samples to try it on.

    Attributes
    ----------
    tried
        The same as `user`; or that at a smaller n, where Python would be slow.
    laws
        One for each group.
    work
        Roughly the elements that one call of `user` works on.
    """

    user: UserFunction
    tried: UserFunction
    laws: tuple[Law, ...]
    work: float

    @classmethod
    def of(cls, user: UserFunction, small: UserFunction, laws: tuple[Law, ...]) -> "Probe":
        """`small` is the same function at a small n. It is tried if that saves time, and it has values there."""
        work = user.formula.n ** (1 if small == user else degree(small) or _UNKNOWN_DEGREE)
        if work > MOST_TRIED:
            probe = cls(user, small, laws, work)._as_it_works()
            if (found := probe.results(probe.rows(2))) is not None and np.isfinite(found).any():
                return probe
        return cls(user, user, laws, work)._as_it_works()

    def _as_it_works(self) -> "Probe":
        """A function that works only on batches need not say so."""
        if self.user.batched or self.results(self.rows(1)) is not None:
            return self
        user, tried = (replace(each, batched=True) for each in (self.user, self.tried))
        found = tried.quiet_results(self.samples(self.rows(self.count)), self.count, together=True)
        return self if found is None else replace(self, user=user, tried=tried)

    @property
    def shrunk(self) -> bool:
        return self.tried != self.user

    @property
    def count(self) -> int:
        """Of the samples that Python can be asked about in a moment."""
        n = self.tried.formula.n
        count = int(min(max(min(4000 / n, 16 if self.shrunk else 2**22 / self.work), 4), 32))
        # With as many samples as values, a batch with its axes confused might pass.
        return count - 1 if count == n else count

    def rows(self, count: int) -> Floats:
        n, sizes = self.tried.formula.n, self.tried.formula.sizes
        return np.hstack([_rows(law, sizes[k], count, n + k) for k, law in enumerate(self.laws)])

    def samples(self, rows: Floats) -> Sample:
        formula = self.tried.formula
        failed = np.random.default_rng(0).random(rows.shape) > 0.2 if formula.flagged else None
        return Sample(formula.in_order(rows) if self.tried.ordered else rows, failed).stacked()

    def results(self, rows: Floats) -> Floats | None:
        """With the same random numbers for every sample, so that only the sample's changes show."""
        tried = replace(self.tried, generator=self.tried.generator and _same_generator)
        return tried.quiet_results(self.samples(rows), len(rows))

    def _ignores(self, *changes: Callable[[Floats], Floats]) -> bool:
        rows = self.rows(min(self.count, 24))
        with np.errstate(all="ignore"):
            if (before := self.results(rows)) is None or not np.isfinite(before).any():
                return False
            after = (self.results(change(rows)) for change in changes)
            return all(found is not None and agree(found, before) for found in after)

    def ignores_scale(self) -> bool:
        return self._ignores(lambda x: x * 3.7, lambda x: x * 0.11)

    def ignores_location(self) -> bool:
        return self._ignores(lambda x: x + 2.3 * self.laws[0].scale)

    def ignores_power(self) -> bool:
        """A power of Weibull or lognormal data changes only their shape and their scale."""
        return self._ignores(lambda x: x**1.7, lambda x: x**0.4)

    def ignores_order(self) -> bool:
        """A smaller n cannot show that: `x[:100].mean()` ignores the order of 50 values."""
        in_order = self.tried.formula.in_order
        return not self.shrunk and self._ignores(in_order, lambda x: -in_order(-x))
