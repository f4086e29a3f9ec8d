"""The linear failure rate distribution, from counts between inspections.

`counts` is `(tile, k + 1, lane)`; its last row holds the survivors. With D the growth of the
cumulative hazard over an interval, the log-likelihood is

    -alpha A - beta B + sum(count log(1 - exp(-D)))

where A and B are the times, and the halved squared times, that units are known to have survived.
The solver writes alpha = s (1 - m)/A and beta = s m/B. The exposure is then s, and the two boundaries
are the exponential at m = 0 and the Rayleigh at m = 1. It is five times as fast as the general solver.
"""

import math

from mcgen.base.arrays import Floats
from mcgen.compiler.jit import helper, kernel
from mcgen.compiler.maths import decay, log
from mcgen.compiler.packs import Pack, any_lane, at_least, load, splat, store, where
from mcgen.kernels.roots import MOST_STEPS, guard

ALPHA, BETA, LIKELIHOOD_RATIO, EXPONENTIAL_RATE = range(4)


@kernel
def count_groups(times: Floats, tiles: Floats, counts: Floats) -> None:
    """`times` is 0 followed by the inspections."""
    for t in range(tiles.shape[0]):
        before = splat(0.0)
        for j in range(1, times.size):
            failed = splat(0.0)
            for i in range(tiles.shape[1]):
                failed += where(load(tiles, t, i) <= times[j], 1.0, 0.0)
            store(failed - before, counts, t, j - 1)
            before = failed
        store(tiles.shape[1] - before, counts, t, times.size - 1)


@helper
def _growth(times: Floats, j: int, per_time: Pack, per_square: Pack) -> Pack:
    return (times[j + 1] - times[j]) * (per_time + per_square * (0.5 * (times[j + 1] + times[j])))


@helper
def _profile(
    times: Floats, counts: Floats, t: int, units: tuple[Pack, Pack], m: Pack, s: Pack
) -> tuple[Pack, Pack, Pack]:
    """The best s at this m, and the first two derivatives in m of the likelihood so profiled.

    The equation for s is convex and falling, so Newton's method converges from any start.
    """
    for _ in range(MOST_STEPS):
        value, slope = -s, splat(-1.0)
        score = curvature = mixed = splat(0.0)
        for j in range(times.size - 1):
            growth = _growth(times, j, (1.0 - m) * units[0], m * units[1])
            turn = _growth(times, j, -units[0], units[1])
            survival, share = decay(-s * growth)
            odds = load(counts, t, j) * survival / share
            response = odds * (1.0 - s * growth / share)
            value += odds * s * growth
            slope += response * growth
            score += odds * s * turn
            mixed += response * turn
            curvature -= odds / share * (s * turn) * (s * turn)
        step = -value / slope
        s += step
        if not any_lane(abs(step) > 1e-7 * s):
            break
    return s, score + mixed * step, curvature - mixed * mixed * s / slope


@helper
def _loglik(times: Floats, counts: Floats, t: int, alpha: Pack, beta: Pack) -> Pack:
    """Without the exposure."""
    total = splat(0.0)
    for j in range(times.size - 1):
        total += load(counts, t, j) * log(decay(-_growth(times, j, alpha, beta))[1])
    return total


@kernel
def fit(row: int, times: Floats, counts: Floats, out: Floats) -> None:
    """One result of the MLE, chosen by `row`. There is none without a failure, or without exposure."""
    for t in range(counts.shape[0]):
        a = b = failures = splat(0.0)
        for j in range(times.size):
            count = load(counts, t, j)
            a += count * times[j]
            b += count * (0.5 * times[j] ** 2)
            failures += count * (1.0 if j + 1 < times.size else 0.0)
        units, usable = (1.0 / a, 1.0 / b), (a > 0.0) & (failures > 0.0)
        s_exponential, leaving, _ = _profile(times, counts, t, units, splat(0.0), failures)
        _, arriving, _ = _profile(times, counts, t, units, splat(1.0), s_exponential)
        flat = leaving <= 1e-9 * failures  # Rounding must not blur the point mass at beta = 0.
        inside = usable & ~flat & (arriving < 0.0)
        m = where(inside, leaving / (leaving - arriving), where(flat, 0.0, 1.0))
        s, bracket = s_exponential, (splat(0.0), splat(1.0))
        for _ in range(MOST_STEPS):
            s, score, curvature = _profile(times, counts, t, units, m, s)
            step, bracket = guard(m, score, -score / curvature, bracket, 0.5)
            inside &= abs(step) > 1e-11
            if not any_lane(inside):
                break
            m += where(inside, step, 0.0)
        alpha, beta, rate = s * (1.0 - m) * units[0], s * m * units[1], s_exponential * units[0]
        gain = _loglik(times, counts, t, alpha, beta) - _loglik(times, counts, t, rate, splat(0.0))
        ratio = where(flat, 0.0, at_least(2.0 * (gain - s + s_exponential), 0.0))
        store(where(usable, (alpha, beta, ratio, rate)[row], math.nan), out, t)


@kernel
def least_squares(row: int, times: Floats, counts: Floats, out: Floats) -> None:
    """Regress -log(share surviving) on t and t**2/2, over the inspections that somebody survives."""
    for t in range(counts.shape[0]):
        n = splat(0.0)
        for j in range(times.size):
            n += load(counts, t, j)
        left = n
        used = tt = tq = qq = ty = qy = splat(0.0)
        for j in range(1, times.size):
            left -= load(counts, t, j - 1)
            seen = where(left > 0.0, 1.0, 0.0)
            y, time, square = log(n / at_least(left, 1.0)), seen * times[j], seen * (0.5 * times[j] ** 2)
            used += seen
            tt, tq, qq = tt + time * time, tq + time * square, qq + square * square
            ty, qy = ty + time * y, qy + square * y
        estimate = (qq * ty - tq * qy if row == ALPHA else tt * qy - tq * ty) / (tt * qq - tq * tq)
        store(where(used > 1.0, estimate, math.nan), out, t)
