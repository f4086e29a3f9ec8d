"""The steps and the safeguard that the one-dimensional solvers share."""

import math

from mcgen.compiler.jit import helper
from mcgen.compiler.packs import Pack, at_least, at_most, splat, where

MOST_STEPS = 300
# Newton's method squares the error, so a last step this small leaves about 1e-9.
LAST_NEWTON_STEP = 3e-5


@helper
def open_bracket() -> tuple[Pack, Pack]:
    return splat(-math.inf), splat(math.inf)


@helper
def log_derivatives(s0: Pack, s1: Pack, s2: Pack, s3: Pack) -> tuple[Pack, Pack, Pack]:
    """The first three derivatives of log(s0), from those of s0. Of sums of weighted powers, they are the cumulants."""
    inverse = 1.0 / s0
    first = s1 * inverse
    second = s2 * inverse - first * first
    return first, second, s3 * inverse - first * (3.0 * second + first * first)


@helper
def halley(score: Pack, slope: Pack, curvature: Pack) -> Pack:
    """Halley's step, held within twice Newton's."""
    step = -score / slope
    return step / at_least(1.0 + 0.5 * step * curvature / slope, 0.5)


@helper
def small_expm1(x: Pack) -> Pack:
    """exp(x) - 1 for the last, small step of a solver that works in logarithms."""
    return x * (1.0 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))


@helper
def guard(
    position: Pack, score: Pack, step: Pack, bracket: tuple[Pack, Pack], reach: Pack | float
) -> tuple[Pack, tuple[Pack, Pack]]:
    """Keep a step towards the root of a falling score within `reach`, and within the known bracket.

    Returns the step to take and the narrowed bracket.
    """
    rising = score > 0.0
    low, high = where(rising, position, bracket[0]), where(rising, bracket[1], position)
    step = where(step * score >= 0.0, at_most(at_least(step, -reach), reach), where(rising, reach, -reach))
    inside = (position + step >= low) & (position + step <= high)
    return where(inside, step, 0.5 * (low + high) - position), (low, high)
