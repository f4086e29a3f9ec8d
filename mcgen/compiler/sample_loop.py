"""Compile a user's function of one sample into a loop over tiles."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from mcgen.arrays import LANES, Floats


def over_tiles(function: Callable[..., Any], pick: Callable[[Any, float], Any]) -> Any:
    """Returns a dispatcher, which cannot be cached on disk. Flags, if any, are the function's second argument."""
    # With bounds checked, a wrong index raises, as it does in Python.
    compiler = numba.njit(error_model="numpy", boundscheck=True, forceinline=True)
    compiled, picked = compiler(function), compiler(pick)

    @numba.njit(nogil=True)
    def loop(
        length: int,
        arguments: tuple[Any, ...],
        truth: float,
        tiles: Floats,
        flags: Floats | None,
        out: Floats,
    ) -> None:
        sample = np.empty(length)
        for t in range(tiles.shape[0]):
            for lane in range(LANES):
                for i in range(length):
                    sample[i] = tiles[t, i, lane]
                if flags is None:
                    out[t, lane] = picked(compiled(sample, *arguments), truth)
                elif flags[t, :, lane].any():
                    out[t, lane] = picked(compiled(sample, flags[t, :, lane] > 0, *arguments), truth)
                else:
                    out[t, lane] = np.nan

    return loop
