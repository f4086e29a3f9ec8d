"""Tests of exponentiality against a class of ageing. x is sorted. The other tail tests the dual class."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.parameters import Parameter, within
from mcgen.compiler.primitives import Numeric
from mcgen.procedures.catalogue.built_in import Function, built_in
from mcgen.procedures.catalogue.exponentiality import spacings


def _against(ageing: str, dual: str, tail: str, **fields: Any) -> Callable[[Function], Function]:
    """`tail` is the one that points to `ageing`."""
    classes = {"both": f"{ageing} or {dual}", "lower": dual, "upper": dual} | {tail: ageing}
    rivals = {side: f"they are {name}, and not exponential" for side, name in classes.items()}
    return built_in("both", rival=rivals, **fields)


def _ranks(x: Floats) -> tuple[float, Floats]:
    return float(len(x)), np.arange(1.0, len(x) + 1)


@_against("NBU", "NWU", "lower", fewest=3, quadratic=True)
def hollander_proschan(x: Floats) -> Numeric:
    """Against NBU, in the lower tail (Hollander and Proschan 1972)."""
    if len(x) > 64:  # Up to here, comparing all triples at once is quicker.
        from mcgen.compiler.tracing.stages import through_kernel
        from mcgen.kernels.triples import beyond_sums

        return through_kernel(beyond_sums, 1, x)[0]
    k, j, i = np.ix_(*[np.arange(len(x))] * 3)
    return ((x > x[:, None] + x[:, None, None]) & (i > j) & (j > k)).sum()


@_against("DMRL", "IMRL", "upper", fewest=3)
def dmrl(x: Floats) -> Numeric:
    """Against DMRL, in the upper tail (Hollander and Proschan 1975)."""
    n, i = _ranks(x)
    weights = 4 * i**3 / 3 - 4 * n * i**2 + 3 * n**2 * i - n**3 / 2 + n**2 / 2 - i**2 / 2 + i / 6
    return weights / n**4 @ x / x.mean()


@_against("IFR", "DFR", "upper")
def klefsjo_ifr(x: Floats) -> Numeric:
    """Against IFR, in the upper tail (Klefsjö 1983)."""
    n, i = _ranks(x)
    weights = ((n + 1) ** 3 * i - 3 * (n + 1) ** 2 * i**2 + 2 * (n + 1) * i**3) / 6
    return np.sqrt(7560 / n**7) * weights @ spacings(x) / x.sum()


@_against("IFRA", "DFRA", "upper")
def klefsjo_ifra(x: Floats) -> Numeric:
    """Against IFRA, in the upper tail (Klefsjö 1983)."""
    n, i = _ranks(x)
    weights = (2 * i**3 - 3 * i**2 + i * (1 - 3 * n - 3 * n**2) + 2 * n + 3 * n**2 + n**3) / 6
    return np.sqrt(210 / n**5) * weights @ spacings(x) / x.sum()


@_against("IFRA", "DFRA", "upper", parameters=(Parameter("b", within(1e-6, 0.999999), 0.44),), quadratic=True)
def deshpande(x: Floats, b: float) -> Numeric:
    """Against IFRA, in the upper tail (Deshpande 1983)."""
    n, i = _ranks(x)  # The larger value of a pair always counts.
    return 0.5 + ((x[:, None] > b * x) & (i[:, None] < i)).sum() / (n * (n - 1))


@_against("IFRA", "DFRA", "upper")
def kochar(x: Floats) -> Numeric:
    """Against IFRA, in the upper tail (Kochar 1985)."""
    n, i = _ranks(x)
    q = 1 - i / (n + 1)
    return np.sqrt(108 * n / 17) * (2 * q * (1 - np.log(q)) - 1) @ x / x.sum()
