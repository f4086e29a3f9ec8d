"""What a user's function shows of itself on a few fixed samples. None of this loads a kernel."""

import functools
import hashlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mcgen.arrays import Floats
from mcgen.distributions.law import Law
from mcgen.plugins.routes import agree
from mcgen.plugins.running import UserFunction
from mcgen.samples import Samples


@functools.lru_cache(maxsize=16)
def _samples(law: Law, n: int, count: int) -> Floats:
    p = np.random.Generator(np.random.PCG64(n)).uniform(1e-6, 1 - 1e-6, (count, n))
    return law.quantile(p, 1 - p)


def _answers(user: UserFunction, rows: Floats, ordered: bool) -> Floats | None:
    samples = Samples.of_rows(np.sort(rows) if ordered else rows)
    found = user.quiet_answers(samples, len(rows))
    return replace(user, batched=True).quiet_answers(samples, len(rows)) if found is None else found


def digest(user: UserFunction, law: Law, *, ordered: bool) -> str:
    """A hash of its values, which shows an edit that no reading of its code can: of a file that it reads, say."""
    found = _answers(user, _samples(law, user.formula.n, 3), ordered)
    return "" if found is None else hashlib.sha256(found.astype(np.float32).tobytes()).hexdigest()[:8]


def _unchanged(user: UserFunction, law: Law, ordered: bool, *changes: Callable[[Floats], Floats]) -> bool:
    rows = _samples(law, user.formula.n, min(max(4000 // user.formula.n, 4), 24))
    with np.errstate(all="ignore"):
        before, *after = (
            _answers(user, changed, ordered) for changed in [rows, *(each(rows) for each in changes)]
        )
    if before is None or not np.isfinite(before).any():
        return False
    return all(found is not None and agree(found, before) for found in after)


def ignores_scale(user: UserFunction, law: Law, *, ordered: bool) -> bool:
    return _unchanged(user, law, ordered, lambda x: x * 3.7, lambda x: x * 0.11)


def ignores_location(user: UserFunction, law: Law, *, ordered: bool) -> bool:
    return _unchanged(user, law, ordered, lambda x: x + 2.3 * law.scale)


def ignores_power(user: UserFunction, law: Law, *, ordered: bool) -> bool:
    """A power of Weibull or lognormal data changes only their shape and their scale."""
    return _unchanged(user, law, ordered, lambda x: x**1.7, lambda x: x**0.4)


def ignores_order(user: UserFunction, law: Law) -> bool:
    return _unchanged(user, law, False, np.sort, lambda x: np.sort(x)[:, ::-1])
