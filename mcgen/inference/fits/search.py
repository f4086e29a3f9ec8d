"""Searches along one coordinate. They need no derivatives, and only a rough idea of its scale."""

import functools
import math
from collections.abc import Callable

from scipy import optimize

Pair = tuple[float, float]
Function = Callable[[float], float]


def _inside(x: float, limits: Pair) -> float:
    return min(max(x, limits[0]), limits[1])


def _bracket(f: Function, start: float, step: float, limits: Pair) -> tuple[float, float, float]:
    """Climb in growing steps until f falls. The middle point is the highest, and may equal an outer one."""
    best = _inside(start, limits)
    behind, ahead = _inside(best - step, limits), _inside(best + step, limits)
    if f(behind) > f(ahead):
        behind, ahead, step = ahead, behind, -step
    while f(ahead) > f(best):
        step *= 2
        behind, best, ahead = best, ahead, _inside(ahead + step, limits)
    if best in limits:  # The top is at the limit only if f still rises there.
        inner = ahead if behind == best else behind
        beside = best + 1e-7 * (inner - best)
        if f(beside) > f(best):
            return inner, beside, best
    return behind, best, ahead


def highest(function: Function, start: float, step: float, limits: Pair) -> Pair:
    """Where a function with one peak is highest, and its value there. That may be at a limit."""
    f = functools.cache(function)
    behind, best, ahead = _bracket(f, start, step, limits)
    if f(best) in (f(behind), f(ahead)) and best not in limits:
        best = max(best, (best + max(behind, ahead, key=f)) / 2, key=f)
    drop = f(best) - max(f(behind), f(ahead))
    if not drop > 0:
        return best, f(best)
    # Brent's tolerance is relative, so the bracket is moved to lie around 2.
    width = ahead - behind
    known = {2 + (x - best) / width: x for x in (behind, best, ahead)}

    def place(y: float) -> float:
        return known.get(y, best + (y - 2) * width)

    tolerance = 1e-5 / math.sqrt(1 + min(f(best) - min(f(behind), f(ahead)), 1e12))
    best = place(float(optimize.brent(lambda y: -f(place(float(y))), brack=tuple(known), tol=tolerance)))
    return best, f(best)


def crossing(function: Function, start: float, step: float, limits: Pair) -> float | None:
    """Where a function that is negative at `start` first reaches 0, going the way of `step`.

    None if it stays negative up to the limit.
    """
    f = functools.cache(function)
    near, far = start, _inside(start + step, limits)
    while f(far) < 0:
        step *= 2
        if far == limits[step > 0] or not 0 < abs(step) < math.inf:
            return None
        near, far = far, _inside(far + step, limits)
    return float(optimize.brentq(f, near, far, xtol=1e-8 * abs(far - near), disp=False))
