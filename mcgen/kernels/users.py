"""Compile a user's function of one sample into a loop over tiles."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from mcgen.arrays import LANES, Floats


def over_tiles(function: Callable[..., Any]) -> Any:
    """Returns a dispatcher of `(observed, arguments, tiles, out)`. It cannot be cached on disk."""
    # With bounds checked, a wrong index raises, as it does in Python.
    compiled = numba.njit(error_model="numpy", boundscheck=True, forceinline=True)(function)

    @numba.njit(nogil=True)
    def loop(observed: int, arguments: tuple[Any, ...], tiles: Floats, out: Floats) -> None:
        sample = np.empty(observed)
        for t in range(tiles.shape[0]):
            for lane in range(LANES):
                for i in range(observed):
                    sample[i] = tiles[t, i, lane]
                out[t, lane] = compiled(sample, *arguments)

    return loop
