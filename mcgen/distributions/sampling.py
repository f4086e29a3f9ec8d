"""Choose the kernel that draws from a law.

The exponential, Weibull and GED have kernels of their own. Any other law is drawn by inversion, from
a table of polynomials that is checked against its quantile function. Pieces that miss 1e-10, such as
a kink or the far tail, are left to the quantile function itself.
"""

import functools
import hashlib
from collections.abc import Callable

import numpy as np

from mcgen.arrays import LANES, Floats, State, aligned
from mcgen.distributions.law import Law
from mcgen.kernels import draws

Sampler = Callable[[State, Floats], None]


def seeded(seed: int, stream: str, block: int = 0) -> State:
    """The generators for one block of one stream. The hash makes every lane's state unrelated."""
    words = hashlib.shake_256(f"{seed}\n{stream}\n{block}".encode()).digest(3 * LANES * 8)
    state = aligned(4, LANES).view(np.uint64)
    state[:3] = np.frombuffer(words, "<u8").reshape(3, LANES)
    state[3] = 1
    return state


def _at_tails(law: Law, signed: Floats) -> Floats:
    tail = np.abs(signed)
    return law.quantile(np.where(signed > 0, tail, 1 - tail), np.where(signed > 0, 1 - tail, tail))


def _quantile_table(law: Law, logged: bool) -> Floats:
    """Polynomials for the quantiles or for their logarithms; NaN where a piece is not accurate."""
    nodes = 0.5 * np.cos(np.pi * (np.arange(draws.TERMS) + 0.5) / draws.TERMS)
    checks = np.array([-0.5, 0.0, 0.5])
    octave, piece = np.divmod(np.arange(draws.PIECES)[:, None], 2**draws.SPLIT_BITS)
    mantissa = 1 + (piece + 0.5 + np.concatenate([nodes, checks])) / 2**draws.SPLIT_BITS
    tail = mantissa * 2.0 ** (octave - draws.OCTAVES - 1)
    exact = _at_tails(law, np.stack([tail, -tail]))
    with np.errstate(all="ignore"):
        at_nodes, at_checks = np.split(np.log(exact) if logged else exact, [draws.TERMS], axis=2)
        table = np.einsum("kj,spj->spk", np.linalg.inv(np.vander(nodes, increasing=True)), at_nodes)
        fitted = np.einsum("ck,spk->spc", np.vander(checks, draws.TERMS, increasing=True), table)
        size = 1.0 if logged else np.abs(at_checks).max(axis=2)
        good = np.abs(fitted - at_checks).max(axis=2) <= 1e-10 * size
    good[:, 0] = False  # The first piece also receives every smaller probability.
    table[~good] = np.nan
    return np.ascontiguousarray(table)


@functools.lru_cache(maxsize=64)
def _better_table(law: Law) -> tuple[Floats, bool]:
    """Logarithms cost an exponential per draw, but tame a quantile function as steep as u**20."""
    direct = _quantile_table(law, False)
    if law.family.positive and np.isnan(direct).mean() > 0.01:
        logged = _quantile_table(law, True)
        if np.isnan(logged).mean() < np.isnan(direct).mean() / 2:
            return logged, True
    return direct, False


def _draw_by_table(law: Law, table: Floats, logged: bool, ordered: bool, state: State, tiles: Floats) -> None:
    start = state.copy()
    draws.draw_tails(ordered, state, tiles)
    if draws.transform_tails(table, logged, law.location, law.scale, tiles):
        tails, missed = np.empty_like(tiles), np.isnan(tiles)
        draws.draw_tails(ordered, start, tails)
        tiles[missed] = _at_tails(law, tails[missed])


def sampler(law: Law, ordered: bool) -> Sampler:
    """A function that fills tiles with samples from `law`, each sorted if `ordered`."""
    if law.name == "exponential" or (law.name in ("ged", "weibull") and law.values["shape"] == 1):
        return functools.partial(draws.draw_exponential, ordered, law.scale)
    if law.name in ("ged", "weibull"):
        draw = draws.draw_ged if law.name == "ged" else draws.draw_weibull
        return functools.partial(draw, ordered, law.values["shape"], law.scale)
    return functools.partial(_draw_by_table, law, *_better_table(law.standard()), ordered)
