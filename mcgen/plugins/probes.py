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
from mcgen.plugins.running import UserFunction

_DEGREES: dict[tuple[str, str, bool], float] = {}


def agree(found: Floats, wanted: Floats) -> bool:
    """Equal but for rounding, which is judged by the values' size and by their spread."""
    finite = np.isfinite(wanted)
    if not np.array_equal(np.isfinite(found), finite):
        return False
    found, wanted = found[finite], wanted[finite]
    spread = np.median(np.abs(wanted - np.median(wanted))) if wanted.size else 0.0
    return bool(np.allclose(found, wanted, rtol=1e-9, atol=1e-7 * spread))


def degree(user: UserFunction) -> float | None:
    """The power of n at which its largest array grows: 2 for a sum over pairs. Only a trace can tell."""
    from mcgen.compiler.tracing import graph
    from mcgen.compiler.tracing.recording import Recording

    formula = user.picked
    if user.generator:
        return None
    if (key := (user.fingerprint, user.cell, user.batched)) not in _DEGREES:
        shape = (1,) * user.batched + (formula.units_seen,)
        flags = {"failed": np.ones(shape, bool)} if formula.takes_flags else {}
        recording = Recording(functools.partial(formula.function, **flags, **formula.arguments))
        try:
            with warnings.catch_warnings(action="ignore"):
                result = recording.result(
                    [graph.reshape(graph.make("input", shape[-1:], "f", [], "times"), shape)]
                )
            _DEGREES[key] = math.log(
                max(formula.n, *(node.size for node in graph.topological_order([result]))), formula.n
            )
        except Exception:
            _DEGREES[key] = 0
    return _DEGREES[key] or None


@functools.lru_cache(maxsize=16)
def _rows(law: Law, n: int, count: int, seed: int) -> Floats:
    p = np.random.Generator(np.random.PCG64(seed)).uniform(1e-6, 1 - 1e-6, (count, n))
    return law.quantile(p, 1 - p)


def _same_generator(*_sample: Floats) -> "np.random.Generator":
    return np.random.default_rng(0)


@dataclass(frozen=True)
class Probe:
    """
    Attributes
    ----------
    user
        The function in its cell; or, if `shrunk`, at a smaller n, since Python would be slow at the cell's own.
    laws
        One for each sample.
    work
        Roughly the elements that one call works on, at the cell's own n.
    """

    user: UserFunction
    laws: tuple[Law, ...]
    ordered: bool
    work: float
    shrunk: bool = False

    @property
    def count(self) -> int:
        """Of the samples that Python can be asked about in a moment."""
        n = self.user.formula.n
        count = int(min(max(min(4000 / n, 16 if self.shrunk else 2**22 / self.work), 4), 32))
        # With as many samples as values, a batch with its axes confused might pass.
        return count - (count == n)

    def rows(self, count: int) -> Floats:
        n, sizes = self.user.formula.n, self.user.formula.sizes
        return np.hstack([_rows(law, sizes[k], count, n + k) for k, law in enumerate(self.laws)])

    def samples(self, rows: Floats) -> Sample:
        formula = self.user.formula
        failed = np.floor(np.random.default_rng(0).random(rows.shape) + 0.8) if formula.flagged else None
        return Sample(formula.in_order(rows) if self.ordered else rows, failed).stacked()

    def answers(self, rows: Floats) -> Floats | None:
        """With the same random numbers for every sample, so that only the sample's changes show."""
        user = replace(self.user, generator=self.user.generator and _same_generator)
        found = user.quiet_answers(self.samples(rows), len(rows))
        return (
            replace(user, batched=True).quiet_answers(self.samples(rows), len(rows))
            if found is None
            else found
        )

    def has_values(self) -> bool:
        found = self.answers(self.rows(2))
        return found is not None and bool(np.isfinite(found).any())

    def digest(self) -> str:
        """A hash of its values, which shows an edit that no reading of its code can: of a file that it reads, say."""
        found = self.answers(self.rows(3))
        return "" if found is None else hashlib.sha256(found.astype(np.float32).tobytes()).hexdigest()[:8]

    def _ignores(self, *changes: Callable[[Floats], Floats]) -> bool:
        rows = self.rows(min(self.count, 24))
        with np.errstate(all="ignore"):
            if (before := self.answers(rows)) is None or not np.isfinite(before).any():
                return False
            after = (self.answers(change(rows)) for change in changes)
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
        in_order = self.user.formula.in_order
        unsorted = replace(self, ordered=False)
        return not self.shrunk and unsorted._ignores(in_order, lambda x: -in_order(-x))
