"""Mahmoud and Rady's test of exponentiality against HNBUET ageing, in three forms."""

import functools

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.laws.law import Law, builtin
from mcgen.procedures.catalogue.built_in import OfOneFamily, built_in
from mcgen.procedures.cell import Cell
from mcgen.procedures.formula import formula
from mcgen.procedures.linear_forms import FEWEST_OBSERVED, Form

_NEEDS_MEAN = {
    "mean": "its table holds for an exponential mean of 1, so without the null mean the result would depend "
    "on the unit of time. hnbuet_scaled needs no mean, and is exact in any unit"
}


def _in_double(cell: Cell, stack: Sample, out: Floats) -> None:
    """Traced on first use, which a table of the null never makes."""
    formula(hnbuet, cell)(stack, out)


def _is_null(law: Law) -> bool:
    return law == builtin("exponential")


class _Hnbuet(OfOneFamily):
    """As in the paper, the formulas take any values. Data are divided by their null mean, if that is in `units`."""

    ordered = rejects_negatives = False

    def evaluator(self, cell: Cell) -> Evaluator:
        from mcgen.kernels import single_precision

        if self.function is not hnbuet or cell.n < FEWEST_OBSERVED:
            return super().evaluator(cell)
        double = functools.partial(_in_double, cell)
        return Form(double, _is_null, single_precision.hnbuet, cell.n, 0, np.empty((0, 2)))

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
