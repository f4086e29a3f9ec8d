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


def _at_hazard(law: Law, hazard: Floats) -> Floats:
    return law.quantile(-np.expm1(-hazard), np.exp(-hazard))


def _quantile_table(law: Law, logged: bool) -> Floats:
    """Polynomials for the quantiles or for their logarithms; NaN where a piece is not accurate."""
    nodes = 0.5 * np.cos(np.pi * (np.arange(draws.TERMS) + 0.5) / draws.TERMS)
    checks = np.array([-0.5, 0.0, 0.5])
    pieces = np.arange(draws.LOWEST << draws.SPLIT_BITS, draws.HIGHEST << draws.SPLIT_BITS)
    octave, piece = np.divmod(pieces[:, None], 2**draws.SPLIT_BITS)
    mantissa = 1 + (piece + 0.5 + np.concatenate([nodes, checks])) / 2**draws.SPLIT_BITS
    exact = _at_hazard(law, mantissa * 2.0**octave)
    with np.errstate(all="ignore"):
        at_nodes, at_checks = np.split(np.log(exact) if logged else exact, [draws.TERMS], axis=1)
        table = np.einsum("kj,pj->pk", np.linalg.inv(np.vander(nodes, increasing=True)), at_nodes)
        fitted = np.einsum("ck,pk->pc", np.vander(checks, draws.TERMS, increasing=True), table)
        size = 1.0 if logged else np.abs(at_checks).max(axis=1)
        good = np.abs(fitted - at_checks).max(axis=1) <= 1e-10 * size
    good[[0, -1]] = False  # These pieces also receive everything beyond them.
    table[~good] = np.nan
    return np.ascontiguousarray(table)


def _missed(table: Floats) -> float:
    """Roughly, the share of draws that a table leaves to the quantile function."""
    ends = 2.0 ** np.linspace(draws.LOWEST, draws.HIGHEST, len(table) + 1)
    return float(-np.diff(np.exp(-ends)) @ np.isnan(table[:, 0]))


@functools.lru_cache(maxsize=64)
def _better_table(law: Law) -> tuple[Floats, bool]:
    """Logarithms cost an exponential per draw, but tame a quantile function as steep as u**20."""
    direct = _quantile_table(law, False)
    if law.family.positive and _missed(direct) > 1e-6:
        logged = _quantile_table(law, True)
        if _missed(logged) < _missed(direct) / 2:
            return logged, True
    return direct, False


def _draw_by_table(law: Law, table: Floats, logged: bool, ordered: bool, state: State, tiles: Floats) -> None:
    start = state.copy()
    draws.draw_exponential(ordered, 1.0, state, tiles)
    if draws.transform_hazards(table, logged, law.location, law.scale, tiles):
        hazards, missed = np.empty_like(tiles), np.isnan(tiles)
        draws.draw_exponential(ordered, 1.0, start, hazards)
        tiles[missed] = _at_hazard(law, hazards[missed])


def _at_hazards(law: Law, table: Floats, logged: bool, tiles: Floats) -> None:
    hazards = tiles.copy()
    if draws.transform_hazards(table, logged, law.location, law.scale, tiles):
        missed = np.isnan(tiles)
        tiles[missed] = _at_hazard(law, hazards[missed])


def at_hazards(law: Law) -> Callable[[Floats], None]:
    """A function that replaces cumulative hazards by the values of `law` that have them."""
    return functools.partial(_at_hazards, law, *_better_table(law.standard()))


def sampler(law: Law, ordered: bool) -> Sampler:
    """A function that fills tiles with samples from `law`, each sorted if `ordered`."""
    if law.name == "exponential" or (law.name in ("ged", "weibull") and law.values["shape"] == 1):
        return functools.partial(draws.draw_exponential, ordered, law.scale)
    if law.name in ("ged", "weibull"):
        draw = draws.draw_ged if law.name == "ged" else draws.draw_weibull
        return functools.partial(draw, ordered, law.values["shape"], law.scale)
    return functools.partial(_draw_by_table, law, *_better_table(law.standard()), ordered)
