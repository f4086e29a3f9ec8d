"""An open range of values, such as a parameter's or a law's support, laid out along the whole real line."""

import math
from dataclasses import dataclass

import numpy as np

from mcgen.compiler.algebra import Expression, variable
from mcgen.compiler.primitives import Numeric


@dataclass(frozen=True)
class Axis:
    """A range. Its coordinate is the logarithm of the distance from its one end, or the logit between two."""

    low: float
    high: float

    @property
    def ends(self) -> int:
        return math.isfinite(self.low) + math.isfinite(self.high)

    def value(self, coordinate: Numeric) -> Numeric:
        if self.ends == 2:
            return self.low + (self.high - self.low) / (1 + np.exp(-coordinate))
        if math.isfinite(self.low):
            return self.low + np.exp(coordinate)
        return self.high - np.exp(-coordinate) if self.ends else coordinate

    def coordinate(self, value: Numeric) -> Numeric:
        above = np.log(value - self.low) if math.isfinite(self.low) else 0.0
        below = np.log(self.high - value) if math.isfinite(self.high) else 0.0
        return above - below if self.ends else value

    def log_stretch(self, coordinate: Numeric) -> Numeric:
        """The logarithm of the value's slope in its coordinate, but for a constant."""
        if self.ends == 2:
            return -np.logaddexp(0, coordinate) - np.logaddexp(0, -coordinate)
        return 0.0 if not self.ends else coordinate if math.isfinite(self.low) else -coordinate

    def room(self, value: Numeric) -> Numeric:
        """The distance to the nearer end. With none, a rough unit."""
        return np.minimum(value - self.low, self.high - value) if self.ends else np.sqrt(1 + abs(value))

    def variable(self, name: str) -> Expression:
        return variable(name, (self.low >= 0) - (self.high <= 0))
