"""Compile a user's function of one sample into a loop over tiles."""

from collections.abc import Callable

import numba
import numpy as np

from mcgen.base.arrays import LANES, Floats
from mcgen.compiler.numba_functions import Follower, written


def compiled_call(function: Callable[..., object], passed: str) -> Callable[..., object]:
    """A function of `(x, failed, given)`. `passed` is the text, in those names, of the user's function's arguments."""
    return written(["x", "failed", "given"], f"function({passed})", {"function": Follower()(function)})


def over_tiles(call: Callable[..., object], pick: Callable[..., float]) -> Callable[..., None]:
    """It cannot be cached on disk."""
    picked = numba.njit(error_model="numpy", forceinline=True)(pick)

    @numba.njit(nogil=True)
    def loop(
        length: int,
        given: tuple[object, ...],
        truth: float,
        tiles: Floats,
        flags: Floats | None,
        out: Floats,
    ) -> None:
        x, failed = np.empty(length), np.empty(length, np.bool_)
        for t in range(tiles.shape[0]):
            for lane in range(LANES):
                for i in range(length):
                    x[i] = tiles[t, i, lane]
                if flags is not None:
                    for i in range(length):
                        failed[i] = flags[t, i, lane] > 0
                out[t, lane] = picked(call(x, failed, given), truth)

    return loop
