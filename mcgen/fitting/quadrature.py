"""Integrate many densities at once, each known only up to a factor, by a lattice rule that follows its mass.

The lattice's points pass through the logit, so they reach far, and the integrand is smooth and periodic on the cube.
The error of a mean then falls faster than any power of their number. Pilot rules find each density's mean and
covariance (Naylor and Smith 1982). The even and the odd points are rules of their own, and their gap is the check.
"""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from mcgen.base.arrays import Floats, Integers

# From the numbers of some densities and points `(coordinate, density, point)`, the logarithms `(density, point)`.
LogDensity = Callable[[Integers, Floats], Floats]

# Of a lattice that is good at every power of 2 (Cools, Kuo and Nuyens 2006).
_GENERATOR = np.array([1, 182667, 469891, 498753, 110447, 446247])
_SHIFT = np.sqrt([2, 3, 5, 7, 11, 13]) % 1
MOST_DIMENSIONS = len(_GENERATOR)
_MOST_POINTS, _POINTS_AT_ONCE, _MOST_PILOTS = 2**16, 2**17, 60
# In standard deviations: the error at which a rule is refined, and that at which the finest one has failed.
_WANTED, _TOLERATED = 0.01, 0.03


def usual_points(dimensions: int) -> int:
    return {1: 128, 2: 512, 3: 4096}.get(dimensions, 2**14)


@functools.cache
def _lattice(dimensions: int, count: int) -> tuple[Floats, Floats]:
    """Standard logistic points `(coordinate, point)`, and the logarithms of their weights."""
    u = (np.outer(_GENERATOR[:dimensions], np.arange(count)) % count / count + _SHIFT[:dimensions, None]) % 1
    return np.log(u / (1 - u)), -np.log(u * (1 - u)).sum(axis=0)


@dataclass(frozen=True)
class Rule:
    """For the densities `which`: points `(coordinate, density, point)`, and weights that add up to 1 for each."""

    which: Integers
    points: Floats
    weights: Floats

    def only(self, kept: Integers) -> "Rule":
        return Rule(self.which[kept], self.points[:, kept], self.weights[kept])


def halves(terms: Floats) -> tuple[Floats, Floats]:
    """The sum over the last axis, and half the gap between what the even and the odd points alone would give."""
    even, odd = terms[..., ::2].sum(axis=-1), terms[..., 1::2].sum(axis=-1)
    return even + odd, abs(even - odd)


class _Frames:
    """Where each density's points stand: a centre, plus a triangular root of the covariance times the lattice."""

    def __init__(self, log_density: LogDensity, start: Floats) -> None:
        self.log_density, self.dimensions = log_density, start.shape[1]
        self.centre, self.root = start.copy(), np.tile(0.4 * np.eye(self.dimensions), (len(start), 1, 1))

    def _rule(self, which: Integers, count: int) -> Rule:
        lattice, log_weights = _lattice(self.dimensions, count)
        centre, root = self.centre[which].T, self.root[which].T
        points = centre[:, :, None] + sum(root[k, :, :, None] * lattice[k] for k in range(self.dimensions))
        logs = self.log_density(which, points) + log_weights
        logs[~np.isfinite(logs)] = -np.inf
        weights = np.exp(logs - logs.max(axis=1, keepdims=True))
        return Rule(which, points, weights / weights.sum(axis=1, keepdims=True))

    def _follow(self, rule: Rule) -> tuple[Floats, Floats]:
        """Move to the rule's moments. Returns how far that was, and the rule's error, in the old frame's units."""
        weights, identity = rule.weights, np.eye(self.dimensions)
        lattice, _ = _lattice(self.dimensions, weights.shape[1])
        mean, mean_error = halves(weights[:, None] * lattice)
        products, products_error = halves(weights[:, None, None] * (lattice[:, None] * lattice))
        error = np.max(
            [halves(weights)[1], mean_error.max(axis=1), products_error.max(axis=(1, 2)) / 4], axis=0
        )
        step = mean[:, :, None] * mean[:, None]
        # If one point has all the weight, the mass lies between its neighbours, or else further along the step.
        spacing = 4 / weights.shape[1] ** (1 / self.dimensions)
        lone = np.square(weights).sum(axis=1)[:, None, None]
        covariance = products - step + lone * (spacing**2 * identity + step)
        lost = np.isnan(error)
        mean[lost], covariance[lost] = 0.0, 9 * identity
        root = self.root[rule.which]
        change = np.linalg.cholesky(covariance)
        self.centre[rule.which] += (root * mean[:, None]).sum(axis=2)
        self.root[rule.which] = (root[:, :, :, None] * change[:, None]).sum(axis=2)
        stretch = abs(np.log(change.diagonal(axis1=1, axis2=2)))
        return np.maximum(abs(mean) / 2, stretch).max(axis=1), error

    def rules(self, which: Integers, count: int) -> Iterator[tuple[Rule, Floats, Floats]]:
        """In pieces that bound the memory, each with what `_follow` returns."""
        size = max(1, _POINTS_AT_ONCE // count)
        for first in range(0, which.size, size):
            rule = self._rule(which[first : first + size], count)
            yield rule, *self._follow(rule)


def integrate(log_density: LogDensity, start: Floats, *, finest: bool = False) -> list[Rule]:
    """Rules for the densities, from a point `(density, coordinate)` near each. One that fails the check has none."""
    frames, usual = _Frames(log_density, start), usual_points(start.shape[1])
    counts = sorted({min(usual * factor, _MOST_POINTS) for factor in ([64] if finest else [1, 4, 16])})
    found: list[Rule] = []
    with np.errstate(all="ignore"):
        moving = everyone = np.arange(len(start))
        for _ in range(_MOST_PILOTS):
            pilots = frames.rules(moving, max(128, counts[0] // 8))
            moving = np.concatenate([moving[:0], *(rule.which[moved > 0.4] for rule, moved, _ in pilots)])
        for count in counts:
            coarse, limit = [everyone[:0]], _TOLERATED if count == counts[-1] else _WANTED
            for rule, moved, error in frames.rules(everyone, count):
                sound = (error < limit) & (moved < 1)
                found += [rule.only(np.flatnonzero(sound))] if sound.any() else []
                coarse.append(rule.which[~sound])
            everyone = np.concatenate(coarse)
    return found
