"""What a user's function shows of itself on a few fixed samples. None of this loads a kernel."""

import functools
import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.sample import Sample
from mcgen.laws.law import Law
from mcgen.plugins.function import UserFunction

Change = Callable[[Floats], Floats]


def agree(found: Floats, wanted: Floats, slack: float = 1.0) -> bool:
    """Whether each column is equal but for rounding, which is judged by its values' size and by their spread."""

    def is_close(found: Floats, wanted: Floats) -> bool:
        spread = np.median(np.abs(wanted - np.median(wanted))) if wanted.size else 0.0
        return bool(np.allclose(found, wanted, rtol=1e-9 * slack, atol=1e-7 * slack * spread))

    finite = np.isfinite(wanted)
    columns = ((found[rows, k], wanted[rows, k]) for k, rows in enumerate(finite.T))
    return np.array_equal(np.isfinite(found), finite) and all(is_close(*each) for each in columns)


def digest_of(values: Floats | None) -> str:
    """A hash of a function's values, which shows an edit that its code does not: of a file that it reads, say."""
    return "" if values is None else hashlib.sha256(values.astype(np.float32).tobytes()).hexdigest()[:8]


@functools.lru_cache(maxsize=16)
def _rows(law: Law, n: int, count: int, seed: int) -> Floats:
    p = np.random.Generator(np.random.PCG64(seed)).uniform(1e-6, 1 - 1e-6, (count, n))
    return law.quantile(p, 1 - p)


@dataclass(frozen=True)
class Probe:
    """A function, the law of each group of its samples, and how many samples Python can be asked about in a moment.

    It `is_shrunk` if its n is smaller than the cell's, at which Python would be slow.
    """

    user: UserFunction
    laws: tuple[Law, ...]
    count: int
    is_shrunk: bool

    @classmethod
    def of(cls, user: UserFunction, laws: tuple[Law, ...], most: float, *, is_shrunk: bool) -> "Probe":
        """With at `most` about that many samples. A function that works only on batches need not say so."""
        count = int(np.clip(min(4000 / user.inputs.n, most), 4, 32))
        if count == user.inputs.n:  # A batch with its axes confused might pass.
            count -= 1
        probe = cls(user, laws, count, is_shrunk)
        if user.batched or probe.results(probe.rows(1)) is not None:
            return probe
        works = user.quiet_results(probe.samples(probe.rows(count)), count, together=True) is not None
        return replace(probe, user=replace(user, batched=works))

    def rows(self, count: int) -> Floats:
        n, sizes = self.user.inputs.n, self.user.inputs.sizes
        return np.hstack([_rows(law, sizes[k], count, n + k) for k, law in enumerate(self.laws)])

    def in_order(self, rows: Floats) -> Floats:
        return np.hstack([np.sort(rows[:, group]) for group in self.user.inputs.groups])

    def samples(self, rows: Floats) -> Sample:
        failed = np.random.default_rng(0).random(rows.shape) > 0.2 if self.user.inputs.flagged else None
        return Sample(self.in_order(rows) if self.user.ordered else rows, failed).stacked()

    def results(self, rows: Floats) -> Floats | None:
        """With the same random numbers for every sample, so that only the sample's changes show."""
        user = replace(self.user, generator=self.user.generator and (lambda *_: np.random.default_rng(0)))
        return user.quiet_results(self.samples(rows), len(rows))

    def ignores(self, *changes: Change, far: Change | None = None) -> bool:
        """Whether its values vary from sample to sample, and stay the same under each change of the samples.

        The change that goes `far` may cost them some digits.
        """
        rows = self.rows(min(self.count, 24))
        tried = [(change, 1.0) for change in changes] + ([(far, 1e4)] if far else [])
        with np.errstate(all="ignore"):
            if (before := self.results(rows)) is None or np.unique(before[np.isfinite(before)]).size < 2:
                return False
            after = ((self.results(change(rows)), slack) for change, slack in tried)
            return all(found is not None and agree(found, before, slack) for found, slack in after)

    def ignores_scale(self) -> bool:
        """A time in its code, as in `x > 150`, shows only at some scales. So each sample is tried at its own."""

        def far(x: Floats) -> Floats:
            return x * np.geomspace(1e-6, 1e9, len(x))[:, None]

        return self.ignores(lambda x: x * 3.7, lambda x: x * 0.11, far=far)

    def ignores_location(self, scale: float) -> bool:
        def far(x: Floats) -> Floats:
            return x + scale * np.geomspace(1e5, 1, len(x))[:, None] * (-1) ** np.arange(len(x))[:, None]

        return self.ignores(lambda x: x + 2.3 * scale, far=far)
