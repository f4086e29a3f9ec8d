"""Integrate many densities at once, each known only up to a factor, by a lattice rule that follows its mass.

The lattice's points pass through the logit, so they reach far, and the integrand is smooth and periodic on the cube.
The error of a mean then falls faster than any power of their number. Pilot rules find each density's mean and
covariance (Naylor and Smith 1982). The even and the odd points are rules of their own, and their gap is the check.

Both halves can miss a ridge that leads far away, so scouts look beyond them. A density that one frame cannot hold
gets a mixture of frames, which spread along it from round to round.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcgen.base.arrays import Floats, Integers

# From the numbers of some densities and points `(coordinate, density, point)`: their logarithms there, and after
# those, along the first axis, the quantities whose moments must come out right.
Integrand = Callable[[Integers, Floats], Floats]

# Of a lattice that is good at every power of 2 (Cools, Kuo and Nuyens 2006).
_GENERATOR = np.array([1, 182667, 469891, 498753, 110447, 446247])
_SHIFT = np.sqrt([2, 3, 5, 7, 11, 13]) % 1
MOST_DIMENSIONS = len(_GENERATOR)
_MOST_POINTS, _POINTS_AT_ONCE, _MOST_PILOTS = 2**16, 2**16, 60
# In mean deviations: the error at which a rule is refined, and the distance at which a value is remote.
_WANTED, _REMOTE = 0.01, 20.0
# A point lighter than this gets no weight. So far out, a quantity may overflow or have no value.
LEAST_WEIGHT = 1e-20
_NEGLIGIBLE = -100.0  # A logarithm is held above this, since underflow is slow.
# Scouts go this many times as far as a rule's points, or leap. A ridge may be far longer than what they see of it.
_SCOUTING, _LEAP, _UNSEEN_LENGTH = 4.0, 15.0, 100.0
# A mixture also follows the density to this power, in which a ridge of little mass stands out.
_TEMPERING = 0.3
_FIRST_SPREAD = 0.4
_FEWEST_ROUNDS, _MOST_ROUNDS = 6, 24


def usual_points(dimensions: int) -> int:
    return {1: 128, 2: 512, 3: 4096}.get(dimensions, 2**14)


@functools.cache
def _lattice(dimensions: int, count: int) -> tuple[Floats, Floats]:
    """Standard logistic points `(coordinate, point)`, and the logarithms of their weights."""
    u = (np.outer(_GENERATOR[:dimensions], np.arange(count)) % count / count + _SHIFT[:dimensions, None]) % 1
    return np.log(u / (1 - u)), -np.log(u * (1 - u)).sum(axis=0) - np.log(count)


def _placed(centre: Floats, root: Floats, lattice: Floats) -> Floats:
    """The lattice in each frame, as `(coordinate, frame, point)`."""
    points = np.empty((len(lattice), len(centre), lattice.shape[1]))
    frames, lifted = np.dstack([root, centre]), np.vstack([lattice, np.ones(lattice.shape[1])])
    np.matmul(frames, lifted, out=points.swapaxes(0, 1))
    return points


def _shares(logs: Floats, axis: int = -1) -> Floats:
    """From logarithms, numbers that add up to 1. A NaN has no share."""
    shares = np.fmax(logs - np.fmax.reduce(logs, axis=axis, keepdims=True), _NEGLIGIBLE)
    np.exp(shares, out=shares)
    shares *= shares > LEAST_WEIGHT
    shares *= 1 / shares.sum(axis=axis, keepdims=True)
    return shares


def gap(terms: Floats) -> Floats:
    """Of a sum over the last axis: half the distance between what the even and the odd points alone would give."""
    return abs(np.einsum("...p,p", terms, np.tile([1.0, -1.0], terms.shape[-1] // 2)))


@dataclass(frozen=True)
class Rule:
    """For the densities `which`: `values` as `(quantity, density, point)`, and weights that add up to 1 for each."""

    which: Integers
    values: Floats
    weights: Floats

    @classmethod
    def of(cls, which: Integers, values: Floats, logs: Floats) -> "Rule":
        """From the logarithms of the weights. Points without weight repeat the values of the heaviest."""
        weights = _shares(logs)
        heaviest = np.take_along_axis(values, weights.argmax(axis=1)[None, :, None], axis=2)
        return cls(which, np.where(weights > 0, values, heaviest), weights)

    def mean(self, values: Floats) -> Floats:
        return np.einsum("...dp,dp->...d", values, self.weights)[..., None]

    @functools.cached_property
    def means(self) -> Floats:
        return self.mean(self.values)

    @functools.cached_property
    def distances(self) -> Floats:
        return abs(self.values - self.means)

    def moments(self, order: int) -> tuple[Floats, Floats]:
        """The mean distances to this power; and for each density, the worst of their relative errors.

        The halves may agree by luck where a moment rests on a few points, so its largest term counts too.
        """
        terms = self.weights * (self.distances**order if order > 1 else self.distances)
        moments = np.einsum("qdp->qd", terms)
        return moments[..., None], (np.maximum(gap(terms) / order**2, terms.max(axis=-1) / 10) / moments).max(
            axis=0
        )


class _Frames:
    """Where each density's points stand: a centre, plus a triangular root of the covariance times the lattice."""

    def __init__(self, integrand: Integrand, count: int, dimensions: int, reach: float) -> None:
        self.integrand, self.dimensions, self.reach = integrand, dimensions, reach
        self.centre = np.zeros((count, dimensions))
        self.root = np.tile(_FIRST_SPREAD * np.eye(dimensions), (count, 1, 1))

    def _weighed(self, which: Integers, count: int) -> tuple[Floats, Floats]:
        """The quantities at the points, and the logarithms of their weights."""
        lattice, log_weights = _lattice(self.dimensions, count)
        found = self.integrand(which, _placed(self.centre[which], self.root[which], lattice))
        return found[1:], found[0] + log_weights

    def scouts(self, which: Integers, count: int) -> tuple[Floats, Floats, Floats]:
        """Points beyond the `reach` of the coarsest rule, the quantities there, and the logarithms of their weights.

        They are a wider lattice. Its inner points leap along one coordinate each, to where a simpler law may fit.
        """
        size, root = self.dimensions, self.root[which]
        lattice, log_weights = _lattice(size, max(128, count // 4))
        points = _placed(self.centre[which], _SCOUTING * root, lattice)
        inner = np.flatnonzero(_SCOUTING * np.linalg.norm(lattice, axis=0) < self.reach)
        side, coordinate = np.divmod(np.arange(inner.size) % (2 * size), size)
        leaps = (2 * side[:, None] - 1) * _LEAP * (1 + np.linalg.norm(root, axis=2).T[coordinate])
        points[coordinate, :, inner] = self.centre[which].T[coordinate] + leaps
        found = self.integrand(which, points)
        return points, found[1:], found[0] + (log_weights + size * np.log(_SCOUTING))

    def _follow(self, which: Integers, weights: Floats) -> Floats:
        """Move to the moments that these weights give. Returns how far that was, in the old frame's units."""
        identity, (lattice, _) = np.eye(self.dimensions), _lattice(self.dimensions, weights.shape[1])
        mean = np.einsum("dp,cp->dc", weights, lattice)
        products = np.einsum("dp,cep->dce", weights, lattice[:, None] * lattice)
        step = mean[:, :, None] * mean[:, None]
        # If one point has all the weight, the mass lies between its neighbours, or else further along the step.
        spacing = 4 / weights.shape[1] ** (1 / self.dimensions)
        lone = np.square(weights).sum(axis=1)[:, None, None]
        covariance = products - step + lone * (spacing**2 * identity + step)
        lost = np.isnan(weights[:, 0])
        mean[lost], covariance[lost] = 0.0, 9 * identity
        root, change = self.root[which], np.linalg.cholesky(covariance)
        self.centre[which] += (root @ mean[:, :, None])[:, :, 0]
        self.root[which] = root @ change
        stretch = abs(np.log(change.diagonal(axis1=1, axis2=2)))
        return np.maximum(abs(mean) / 2, stretch).max(axis=1)

    def pilot(self, which: Integers, count: int) -> Integers:
        """Move these frames towards their densities. Returns those that are still far off."""
        return which[self._follow(which, _shares(self._weighed(which, count)[1])) > 0.4]

    def checked(self, which: Integers, count: int, order: int, wanted: float) -> Rule:
        """The rule of those densities whose moments of that order pass: by its halves, and by what scouts find."""
        values, logs = self._weighed(which, count)
        rule, (_, far_values, far_logs) = Rule.of(which, values, logs), self.scouts(which, count)
        (moments, error), deviations = rule.moments(order), rule.mean(rule.distances)
        whole = np.fmax.reduce(logs, axis=1) - np.log(rule.weights.max(axis=1))
        far = np.exp(np.maximum(far_logs - whole[:, None], _NEGLIGIBLE))
        unseen = far * (_UNSEEN_LENGTH + (abs(far_values - rule.means) ** order / moments).max(axis=0))
        errors = gap(rule.weights), error, np.where(far > LEAST_WEIGHT, unseen, 0.0).sum(axis=1)
        # Where a mean rests on a few remote values, one frame sees only the part of them that lies its way.
        remote = rule.mean(rule.distances * (rule.distances > _REMOTE * deviations))
        sound = (np.max(errors, axis=0) < wanted) & ~(remote > deviations / 10).any(axis=(0, 2))
        if sound.all():
            return Rule(which, rule.values, rule.weights)
        self._follow(which[~sound], rule.weights[~sound])
        return Rule(which[sound], rule.values[:, sound], rule.weights[sound])


@dataclass(frozen=True)
class _Mixture:
    """Several frames for one density. Each lays the lattice, and a point's weight allows for them all."""

    centres: Floats
    roots: Floats

    def _seen(self, points: Floats) -> tuple[Floats, Floats]:
        """The points in the units of each frame, `(frame, coordinate, point)`; and the log of each frame's volume."""
        volumes = np.log(self.roots.diagonal(axis1=1, axis2=2)).sum(axis=1, keepdims=True)
        return np.linalg.inv(self.roots) @ (points - self.centres[:, :, None]), volumes

    def _log_density(self, points: Floats) -> Floats:
        seen, volumes = self._seen(points)
        odds = np.exp(-abs(seen))
        return np.log(((odds / (1 + odds) ** 2).prod(axis=1) * np.exp(volumes.min() - volumes)).sum(axis=0))

    def laid(self, count: int) -> tuple[Floats, Floats]:
        """Points `(coordinate, point)`, frame after frame; and the logarithm of how densely they lie."""
        lattice, _ = _lattice(self.centres.shape[1], count // len(self.centres))
        points = _placed(self.centres, self.roots, lattice).reshape(len(lattice), -1)
        pieces = np.array_split(points, 1 + count * len(self.centres) // _POINTS_AT_ONCE, axis=1)
        return points, np.concatenate([self._log_density(each) for each in pieces])

    def leaping(self, turn: int) -> "_Mixture":
        """With a copy of each frame that is drawn out along one coordinate, in case the ridge bends there."""
        covariance, size = self.roots @ self.roots.swapaxes(1, 2), self.centres.shape[1]
        along = np.eye(size)[(np.arange(len(covariance)) + turn) % size, :, None] * np.eye(size)
        longer = np.linalg.cholesky(covariance * (1 + 1e-9 * np.eye(size)) + along * _LEAP**2)
        return _Mixture(np.tile(self.centres, (2, 1)), np.vstack([self.roots, longer]))

    def spread(self, points: Floats, weights: Floats, frames: int) -> "_Mixture":
        """New frames, seeded at equal steps of its points' weight and fitted to them by the EM algorithm."""
        seeds = weights.cumsum().searchsorted((np.arange(frames) + 0.5) / frames)
        found = _Mixture(points.T[seeds], self.roots[seeds * len(self.roots) // weights.size])
        points, weights = (each[..., weights > 1e-2 / weights.size] for each in (points, weights))
        for _ in range(3):
            seen, volumes = found._seen(points)
            shares = _shares(-np.square(seen).sum(axis=1) / 2 - volumes, axis=0) * weights + 1e-100
            shares = (shares / shares.sum(axis=1, keepdims=True))[:, None]
            mean = (shares * seen).sum(axis=2, keepdims=True)
            lone = np.square(shares).sum(axis=2, keepdims=True)  # Few points show little of a frame's shape.
            covariance = (shares * (seen - mean)) @ (seen - mean).swapaxes(1, 2)
            blur = lone + 1e-12 * covariance.max(axis=(1, 2), keepdims=True)
            roots = found.roots @ np.linalg.cholesky(covariance + blur * np.eye(len(points)))
            found = _Mixture(found.centres + (found.roots @ mean)[:, :, 0], roots)
        return found


def _by_mixture(frames: _Frames, which: Integers, count: int, size: int, order: int) -> list[Rule]:
    """The rule of `size` frames for one density, unless it fails its check.

    They start at the origin, its own frame and its best scouts. They then go to the density, its tempered form,
    and the tails that make up high moments, until none of those grows.
    A moment may be infinite, so only the mass must pass; whoever takes a mean checks that.
    """
    far, _, logs = frames.scouts(which, count)
    own, scouted = frames.centre[which], far[:, 0, np.argsort(-logs[0])[:2]].T
    roots = np.vstack([[_FIRST_SPREAD * np.eye(frames.dimensions)], frames.root[which].repeat(3, axis=0)])
    mixture, before = _Mixture(np.vstack([0 * own, own, scouted]), roots), np.array(np.inf)
    for rounds in range(1, _MOST_ROUNDS + 1):
        mixture = mixture.leaping(rounds)
        points, crowding = mixture.laid(count // 8)
        found = frames.integrand(which, points[:, None])
        rule = Rule.of(which, found[1:], found[0] - crowding)
        tempered = Rule.of(which, points[:, None], _TEMPERING * found[0] - crowding)
        if np.isnan(rule.weights).any():
            return []
        tails = [rule.weights * (rule.distances**k / rule.moments(k)[0])[:, 0] for k in (2, 6)]
        wanted = np.fmax.reduce(np.vstack([rule.weights, tempered.weights, *tails]))
        mixture = mixture.spread(points, wanted / wanted.sum(), size)
        spreads = np.log([each.moments(2)[0] for each in (rule, tempered)])
        if rounds >= _FEWEST_ROUNDS and not (abs(spreads - before) > 0.2).any():
            break
        before = spreads
    for finer in count, 4 * count:
        points, crowding = mixture.laid(finer)
        found = frames.integrand(which, points[:, None])
        rule = Rule.of(which, found[1:], found[0] - crowding)
        sound = np.linalg.norm(gap(rule.weights.reshape(size, -1))) < _WANTED
        if sound and rule.moments(order)[1] < _WANTED:
            break
    return [rule] if sound else []


def _pieces(which: Integers, count: int) -> list[Integers]:
    """Few enough densities at once to stay in the processor's cache."""
    size = max(1, _POINTS_AT_ONCE // count)
    return [which[first : first + size] for first in range(0, which.size, size)]


@np.errstate(all="ignore")
def integrate(integrand: Integrand, densities: int, dimensions: int, *, finest: bool = False) -> list[Rule]:
    """Rules for densities, each of which is sought from the origin. One that fails the check has none.

    The finest rule must get the variances right too.
    """
    usual = usual_points(dimensions)
    counts = sorted({min(usual * factor, _MOST_POINTS) for factor in ([64, 128] if finest else [1, 4, 16])})
    frames = _Frames(integrand, densities, dimensions, reach=np.log(counts[0]) + 2)
    order, wanted = (2, _WANTED / 10) if finest else (1, _WANTED)
    moving = left = np.arange(densities)
    few, found = max(128, counts[0] // 8), []
    for _ in range(_MOST_PILOTS):
        if moving.size:
            moving = np.concatenate([frames.pilot(each, few) for each in _pieces(moving, few)])
    for count in counts:
        rules = [frames.checked(each, count, order, wanted) for each in _pieces(left, count)]
        for rule in (each for each in rules if each.which.size):
            found.append(rule)
            left = left[~np.isin(left, rule.which)]
    size = 32 if finest or dimensions > 2 else 8
    return found + [rule for each in left[:, None] for rule in _by_mixture(frames, each, count, size, order)]
