"""The axis on which a model sees the data, and the quantities that a fit estimates."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcgen.arrays import Floats

Pair = tuple[float, float]

# An end of an interval that lies beyond this, on the axis, is infinite.
FAR = (-1e4, 1e4)
ANYWHERE = (-1e15, 1e15)


class Point(NamedTuple):
    m: float
    k: float


@dataclass(frozen=True)
class Link:
    """From a coordinate t to a number in the data's unit: offset + factor t, or its exponential."""

    offset: float = 0.0
    factor: float = 1.0
    exponential: bool = True

    def __call__(self, t: float) -> float:
        linear = self.offset + self.factor * t
        return float(np.exp(linear)) if self.exponential else linear

    def slope(self, t: float) -> float:
        return self.factor * (self(t) if self.exponential else 1.0)


@dataclass(frozen=True)
class Axis:
    """u is log(time / centre) if the axis is `logged`, and otherwise (time - centre) / spread."""

    logged: bool
    centre: float
    spread: float = 1.0

    def __call__(self, time: Floats) -> Floats:
        if not self.logged:
            return (time - self.centre) / self.spread
        near = np.abs(time - self.centre) < self.centre / 2
        return np.where(near, np.log1p((time - self.centre) / self.centre), np.log(time) - self.link.offset)

    def width(self, lower: Floats, upper: Floats) -> Floats:
        """The length of intervals on the axis, in full precision however narrow they are."""
        return np.log1p((upper - lower) / lower) if self.logged else (upper - lower) / self.spread

    def log_stretch(self, u: Floats) -> Floats:
        """The logarithm of the derivative of the time in u."""
        return u + self.link.offset if self.logged else np.full_like(u, math.log(self.spread))

    @property
    def link(self) -> Link:
        return Link(math.log(self.centre)) if self.logged else Link(self.centre, self.spread, False)


@dataclass(frozen=True)
class Quantity:
    """Something to estimate: the first of two coordinates that `split` gives and `join` takes back.

    `limits` and `other_limits` bound the two. Only `closed` limits are values that it can take; the others
    stand for infinity. In a location-scale family, it is the location plus `score` scales, or the scale
    itself if that is None.
    """

    split: Callable[[Point], Pair]
    join: Callable[[float, float], Point]
    link: Link
    limits: Pair
    other_limits: Pair
    closed: bool = False
    score: float | None = None
