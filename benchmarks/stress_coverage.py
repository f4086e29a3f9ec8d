"""How often the first 95% interval of `stress_strength` lies above the true P(X > Y), and how often below.

Takes the number of samples, by default 1,000. Each gets 992 resamples, and none of the paper's methods.
"""

import math
import sys

import numpy as np

from mcgen.analyses import stress_methods
from mcgen.base.arrays import to_tiles
from mcgen.laws.law import law
from mcgen.laws.reliability import reliability
from mcgen.procedures.catalogue.stress_strength import Pairs

# The units of each sample, both shapes, the scale of X, and the scheme (r, T). Y has scale 1.
CASES = [
    (30, 4.5, 3, 2, 30, math.inf),
    (30, 3, 3, 2.5, 30, math.inf),
    (10, 1, 4, 3, 10, math.inf),
    (5, 4.5, 3, 1.5, 5, math.inf),
    (30, 4.5, 3, 1.5, 10, math.inf),
    (30, 1.5, 1.5, 1, 20, 1),
    (30, 3, 1.5, 1.5, 30, 1.1),
]


def misses(count: int, n: int, shape_x: float, shape_y: float, scale: float, r: int, limit: float) -> str:
    truth = reliability(law(f"weibull shape={shape_x} scale={scale}"), law(f"weibull shape={shape_y}"))
    rng, ends = np.random.default_rng(1), []
    for seed in range(count):
        lives = np.sort([scale * rng.weibull(shape_x, n), rng.weibull(shape_y, n)])
        pairs = Pairs(*((to_tiles(each[None]), 0, n, r, math.log(limit), 1.0, 0.0) for each in lives))
        ends.append(stress_methods.with_own_shapes(pairs, 0.95, seed).interval)
    lower, upper = np.transpose(ends)
    return f"R = {truth:.3f}: above {np.mean(lower > truth):.1%}, below {np.mean(upper < truth):.1%}"


if __name__ == "__main__":
    stress_methods._PIVOTS = 992
    with np.errstate(all="ignore"):
        for case in CASES:
            print(case, misses(int(sys.argv[1]) if sys.argv[1:] else 1000, *case), flush=True)
