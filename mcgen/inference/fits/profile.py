"""Profile-likelihood intervals: the values that a likelihood ratio test does not reject."""

import math
from collections.abc import Callable
from statistics import NormalDist

from mcgen.inference.fits.search import Pair, crossing, highest


def normal_point(confidence: float) -> float:
    return -NormalDist().inv_cdf((1 - confidence) / 2)


class Profile:
    """A log-likelihood of two coordinates, maximised over the second at each value of the first.

    `top` is where it is highest. `steps` are rough standard errors, and `other_limits` bound the second.
    """

    def __init__(self, loglik: Callable[[float, float], float], top: Pair, steps: Pair, other_limits: Pair):
        self.loglik, self.top, self.steps, self.other_limits = loglik, top, steps, other_limits
        self.height = loglik(*top)
        self.ridge = {top[0]: top[1]}

    def distance(self, t: float) -> float:
        """The root of the likelihood ratio statistic: how many standard errors t is, in effect, from the top."""
        start = self.ridge[min(self.ridge, key=lambda known: abs(known - t))]
        other, value = highest(lambda other: self.loglik(t, other), start, self.steps[1], self.other_limits)
        if value > self.height - 50:  # Further down, the best other coordinate is a poor start.
            self.ridge[t] = other
        return math.sqrt(2 * min(max(self.height - value, 0.0), 1e4))

    def ends(self, confidence: float, limits: Pair) -> tuple[float | None, float | None]:
        """None where the interval reaches a limit."""
        z = normal_point(confidence)

        def beyond(t: float) -> float:
            return -z if t == self.top[0] else self.distance(t) - z

        lower, upper = (crossing(beyond, self.top[0], side * z * self.steps[0], limits) for side in (-1, 1))
        return lower, upper
