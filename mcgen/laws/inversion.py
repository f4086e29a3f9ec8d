"""Quantiles of a law that is known only by its probabilities.

Bisection is slow, but takes gaps, kinks and any scale in its stride. `Inverse` therefore bisects once, to
fit polynomials in the cumulative hazard, on pieces that it splits until they are accurate.
"""

from collections.abc import Callable

import numpy as np

from mcgen.base.arrays import Floats, Integers
from mcgen.laws.family import Tails, log_of, tails_at_hazard

Quantile = Callable[[Floats, Floats], Floats]

_TERMS, _PARTS = 8, 8
_LOWEST, _HIGHEST = -32, 5  # The polynomials serve hazards between these powers of 2.
_RARE, _MOST_SPLIT = 1e-9, 1024  # Rarer pieces, and more than so many at once, are left to bisection.

# Chebyshev's extreme points on (-1, 1) include the ends, so that neighbouring pieces meet.
# The even ones are fitted, and the odd ones check the fit.
_POINTS = -np.cos(np.pi * np.arange(2 * _TERMS - 1) / (2 * _TERMS - 2))


def _in_order(bits: Integers) -> Integers:
    """Turn the bits of doubles into integers that have the doubles' order, and back."""
    return bits ^ ((bits >> 63) & np.int64(2**63 - 1))


def bisected(tails: Callable[[Floats], Tails], p: Floats, q: Floats, low: Floats, high: Floats) -> Floats:
    """The quantiles, each found in its own nearer tail, between bounds that hold them.

    Each step halves the count of doubles that remain, so 64 steps are enough at any scale.
    """
    first, last = _in_order(low.view(np.int64)), _in_order(high.view(np.int64))
    while (undecided := first < last).any():
        middle = (first >> 1) + (last >> 1) + (first & last & 1)
        below, above = tails(_in_order(middle).view(np.float64))
        reached = np.where(p < 0.5, below >= p, above <= q)
        first, last = np.where(undecided & ~reached, middle + 1, first), np.where(reached, middle, last)
    return _in_order(last).view(np.float64)


def _at_hazards(exact: Quantile, hazard: Floats) -> Floats:
    return exact(*tails_at_hazard(hazard.ravel())).reshape(hazard.shape)


def _fitted(x: Floats, probability: Floats, grain: float) -> Floats:
    """For each piece, the polynomial through its row of quantiles; or NaN, if that is not accurate.

    No split cures the rounding in a formula such as 1 - (1 - exp(-x))**a. So a piece may also miss by an
    amount whose effect on the law is that of rounding, or by the `grain` to which such a formula knows x.
    """
    powers, rise = np.vander(_POINTS, _TERMS, increasing=True), x[:, -1] - x[:, 0]
    terms = np.einsum("kj,pj->pk", np.linalg.inv(powers[::2]), x[:, ::2] - x[:, :1])
    terms[:, 0] += x[:, 0]
    error = np.abs(np.einsum("ck,pk->pc", powers[1::2], terms) - x[:, 1::2]).max(axis=1)
    rounding = np.minimum(1e-3, 1e-15 / probability**2) * rise
    missed = ~(error <= np.maximum(1e-12 * np.abs(x).max(axis=1), rounding))
    grainy = missed & (error <= grain)
    terms[missed & ~grainy] = np.nan
    jagged = grainy & (error > 1e-3 * rise)  # A straight line keeps sorted samples sorted.
    terms[jagged] = 0
    terms[jagged, 0], terms[jagged, 1] = (x[jagged, 0] + x[jagged, -1]) / 2, rise[jagged] / 2
    return terms


def _split(left: Floats, width: Floats) -> tuple[Floats, Floats]:
    step = width / _PARTS
    return (left[:, None] + step[:, None] * np.arange(_PARTS)).ravel(), np.repeat(step, _PARTS)


class Inverse:
    """A quick stand-in for a slow quantile function, to which it leaves only the rarest probabilities."""

    def __init__(self, exact: Quantile) -> None:
        octaves = np.exp2(np.arange(_LOWEST, _HIGHEST, dtype=np.float64))
        left, width = _split(octaves, octaves)
        kept, grain = [], 1e-15 * abs(_at_hazards(exact, np.array([2.0]))[0])
        while left.size:
            x = _at_hazards(exact, left[:, None] + width[:, None] * (_POINTS + 1) / 2)
            probability = np.exp(-left) * -np.expm1(-width)
            terms = _fitted(x, probability, grain)
            again = np.isnan(terms[:, 0]) & (probability > _RARE)
            again &= again.sum() <= _MOST_SPLIT
            kept.append(np.column_stack([left, width, x[:, 0], x[:, -1], terms])[~again])
            left, width = _split(left[again], width[again])
        pieces = np.concatenate(kept)
        self._exact, self._pieces = exact, np.ascontiguousarray(pieces[np.argsort(pieces[:, 0])].T)

    def __call__(self, p: Floats, q: Floats) -> Floats:
        hazard = -log_of(q, p)
        index = np.searchsorted(self._pieces[0], hazard, side="right") - 1
        left, width, lowest, highest, *terms = self._pieces.take(index, axis=1)
        position, x = 2 * (hazard - left) / width - 1, terms.pop()
        for term in reversed(terms):
            x = x * position + term
        x = np.minimum(np.maximum(x, lowest), highest)
        missed = np.isnan(x) | (np.abs(position) > 1)
        if missed.any():
            x[missed] = self._exact(p[missed], q[missed])
        return x
