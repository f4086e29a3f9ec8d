"""Count the triples of a sorted sample in which the largest value exceeds the sum of the others."""

from mcgen.arrays import Floats
from mcgen.kernels.jit import kernel
from mcgen.kernels.packs import any_lane, load, splat, store, where


@kernel
def count_above_sums(tiles: Floats, out: Floats) -> None:
    """Only rows from `first` to `stop` are compared: no lane exceeds the sum before them, and all do after."""
    n = tiles.shape[1]
    for t in range(tiles.shape[0]):
        count, certain = splat(0.0), 0
        for j in range(1, n - 1):
            first = stop = j + 1
            for k in range(j):
                total = load(tiles, t, j) + load(tiles, t, k)
                while first < n and not any_lane(load(tiles, t, first) > total):
                    first += 1
                while stop < n and any_lane(load(tiles, t, stop) <= total):
                    stop += 1
                certain += n - stop
                for i in range(first, stop):
                    count += where(load(tiles, t, i) > total, 1.0, 0.0)
        store(count + certain, out, t, 0)
