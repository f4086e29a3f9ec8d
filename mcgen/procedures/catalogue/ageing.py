"""Tests of exponentiality against a class of ageing. x is sorted. The other tail tests the dual class."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mcgen.base.arrays import CLEARLY, Floats
from mcgen.base.parameters import Parameter, within
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.laws.law import builtin
from mcgen.procedures.catalogue.exponentiality import Function, OfOneFamily, built_in, spacings
from mcgen.procedures.cell import Cell
from mcgen.procedures.formula import formula
from mcgen.procedures.linear_forms import FEWEST_OBSERVED, Form

_NEEDS_MEAN = {
    "mean": "its table holds for an exponential mean of 1, so without the null mean the result would depend "
    "on the unit of time. hnbuet_scaled needs no mean, and is exact in any unit"
}


def _against(ageing: str, dual: str, tail: str, **fields: Any) -> Callable[[Function], Function]:
    """`tail` is the one that points to `ageing`."""
    classes = {"both": f"{ageing} or {dual}", "lower": dual, "upper": dual} | {tail: ageing}
    rivals = {side: f"they are {name}, and not exponential" for side, name in classes.items()}
    return built_in("both", rivals=rivals, **fields)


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
    return ((CLEARLY * x > x[:, None] + x[:, None, None]) & (i > j) & (j > k)).sum()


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
    return 0.5 + ((x[:, None] > b / CLEARLY * x) & (i[:, None] < i)).sum() / (n * (n - 1))


@_against("IFRA", "DFRA", "upper")
def kochar(x: Floats) -> Numeric:
    """Against IFRA, in the upper tail (Kochar 1985)."""
    n, i = _ranks(x)
    q = 1 - i / (n + 1)
    return np.sqrt(108 * n / 17) * (2 * q * (1 - np.log(q)) - 1) @ x / x.sum()


def _in_double(cell: Cell, stack: Sample, out: Floats) -> None:
    """Traced on first use, which a table of the null never makes."""
    formula(hnbuet, cell)(stack, out)


class _Hnbuet(OfOneFamily):
    """Mahmoud and Rady's formulas take any values. Data are divided by their null mean, if that is in `units`."""

    ordered = rejects_negatives = False

    def evaluator(self, cell: Cell) -> Evaluator:
        from mcgen.kernels import single_precision

        if self.function is not hnbuet or cell.n < FEWEST_OBSERVED:
            return super().evaluator(cell)
        is_null = partial(operator.eq, builtin("exponential"))
        return Form(partial(_in_double, cell), is_null, single_precision.hnbuet, cell.n, 0, np.empty((0, 2)))

    def hypotheses(self, cell: Cell, tail: str) -> tuple[str, str]:
        mean = f"mean {cell.words['mean']:g}" if self.units else "some mean"
        return f"the data are exponential, with {mean}", "they show HNBUET ageing, and are not exponential"


@built_in("upper", _Hnbuet, units=_NEEDS_MEAN)
def hnbuet(x: Floats) -> Numeric:
    """Exponentiality against HNBUET ageing, as published; needs the null mean.

    It is the mean of the paper's kernel over all triples of values.
    """
    m = x.mean()
    return (m + 1) * (m**2 + (np.exp(-x) - x**2 / 2).mean()) - 1


@built_in("upper", _Hnbuet, units=_NEEDS_MEAN, fewest=3)
def hnbuet_u(x: Floats) -> Numeric:
    """Its unbiased form; needs the null mean.

    It is the kernel's mean over triples of distinct indices, by inclusion and exclusion.
    """
    n, decayed = len(x), np.exp(-x)
    s1, s2, s3 = x.sum(), (x**2).sum(), (x**2 * x).sum()
    triples = (s1**3 - 3 * s1 * s2 + 2 * s3) / (n - 2)
    pairs = (s3 - s1 * s2) / 2 + s1**2 - s2 + s1 * decayed.sum() - (decayed * x).sum()
    return ((triples + pairs) / (n - 1) + decayed.sum() - s2 / 2) / n - 1


@built_in("upper", _Hnbuet)
def hnbuet_scaled(x: Floats) -> Numeric:
    """The same on data divided by their mean; exact in any unit."""
    return hnbuet(x * (1 / x.mean()))
