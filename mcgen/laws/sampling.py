"""Choose the kernel that draws from a law.

The exponential, Weibull and GED have kernels of their own. Any other law is drawn by inversion, from
a table of polynomials that is checked against its quantile function. Pieces that miss 1e-10, such as
a kink or the far tail, are left to the quantile function itself.
"""

import functools
import hashlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcgen.base.arrays import LANES, Floats, Singles, State, aligned
from mcgen.kernels import draws, single_precision
from mcgen.laws.family import tails_at_hazard
from mcgen.laws.law import Law

Sampler = Callable[[State, Floats], None]


def seeded(seed: int, stream: str, block: int = 0, observations: int = 1) -> State:
    """The generators for one block of one stream. The hash makes every lane's state unrelated.

    With several `observations`, each has its own, which do not depend on how many follow.
    """
    words = hashlib.shake_256(f"{seed}\n{stream}\n{block}".encode()).digest(observations * 3 * LANES * 8)
    state = aligned(observations, 4, LANES).view(np.uint64)
    state[:, :3] = np.frombuffer(words, "<u8").reshape(-1, 3, LANES)
    state[:, 3] = 1
    return state.reshape(-1, LANES)


@dataclass(frozen=True)
class _Argument:
    """What a table is read by, up to 2**`highest`. `tails` gives the probabilities below and above."""

    highest: int
    tails: Callable[[Floats], tuple[Floats, Floats]]


def _tails_at_odds(odds: Floats) -> tuple[Floats, Floats]:
    return odds / (1 + odds), 1 / (1 + odds)


# Hazards come in order without a sort; odds cost no logarithm.
_HAZARD, _ODDS = _Argument(5, tails_at_hazard), _Argument(30, _tails_at_odds)


def _nodes(count: int) -> Floats:
    """Chebyshev's, between -1/2 and 1/2."""
    return 0.5 * np.cos(np.pi * (np.arange(count) + 0.5) / count)


def _through(nodes: Floats, values: Floats) -> Floats:
    """For each row of values, the polynomial that takes them at the nodes."""
    return np.einsum("kj,pj->pk", np.linalg.inv(np.vander(nodes, increasing=True)), values)


def _quantile_table(law: Law, argument: _Argument, logged: bool) -> Floats:
    """Polynomials for the quantiles or for their logarithms; NaN where a piece is not accurate."""
    nodes, checks = _nodes(draws.TERMS), np.array([-0.5, 0.0, 0.5])
    pieces = np.arange(draws.LOWEST << draws.SPLIT_BITS, argument.highest << draws.SPLIT_BITS)
    octave, piece = np.divmod(pieces[:, None], 2**draws.SPLIT_BITS)
    mantissa = 1 + (piece + 0.5 + np.concatenate([nodes, checks])) / 2**draws.SPLIT_BITS
    exact = law.quantile(*argument.tails(mantissa * 2.0**octave))
    with np.errstate(all="ignore"):
        at_nodes, at_checks = np.split(np.log(exact) if logged else exact, [draws.TERMS], axis=1)
        table = _through(nodes, at_nodes)
        fitted = np.einsum("ck,pk->pc", np.vander(checks, draws.TERMS, increasing=True), table)
        size = 1.0 if logged else np.abs(at_checks).max(axis=1)
        good = np.abs(fitted - at_checks).max(axis=1) <= 1e-10 * size
    good[[0, -1]] = False  # These pieces also receive everything beyond them.
    table[~good] = np.nan
    return np.ascontiguousarray(table)


def _missed(table: Floats, argument: _Argument) -> float:
    """Roughly, the share of draws that a table leaves to the quantile function."""
    below, _ = argument.tails(2.0 ** np.linspace(draws.LOWEST, argument.highest, len(table) + 1))
    return float(np.diff(below) @ np.isnan(table[:, 0]))


@functools.lru_cache(maxsize=256)
def _better_table(law: Law, argument: _Argument) -> tuple[Floats, bool]:
    """Logarithms cost an exponential per draw, but tame a quantile function as steep as u**20."""
    direct = _quantile_table(law, argument, False)
    if law.family.positive and _missed(direct, argument) > 1e-6:
        logged = _quantile_table(law, argument, True)
        if _missed(logged, argument) < _missed(direct, argument) / 2:
            return logged, True
    return direct, False


def _look_up(law: Law, argument: _Argument, table: Floats, logged: bool, tiles: Floats) -> None:
    room = np.empty(tiles.size, np.int64)
    if count := draws.look_up_quantiles(table, logged, law.location, law.scale, tiles, room):
        missed = room[:count]
        tiles.put(missed, law.quantile(*argument.tails(tiles.take(missed))))


def _draw_by_table(law: Law, table: Floats, logged: bool, ordered: bool, state: State, tiles: Floats) -> None:
    if ordered:
        draws.draw_exponential(True, 1.0, state, tiles)
    else:
        draws.draw_odds(state, tiles)
    _look_up(law, _HAZARD if ordered else _ODDS, table, logged, tiles)


def _scale(factor: float, tiles: Floats) -> None:
    tiles *= factor


def at_hazards(law: Law) -> Callable[[Floats], None]:
    """A function that replaces cumulative hazards by the values of `law` that have them."""
    if is_exponential(law):
        return functools.partial(_scale, law.scale)
    return functools.partial(_look_up, law, _HAZARD, *_better_table(law.standard(), _HAZARD))


def is_exponential(law: Law) -> bool:
    return law.name == "exponential" or (law.name in ("ged", "weibull") and law.values["shape"] == 1)


def needs_table(law: Law) -> bool:
    """Whether drawing it starts with a table of its standard member, which takes a millisecond to build."""
    return law.name not in ("exponential", "ged", "weibull")


def sampler(law: Law, ordered: bool) -> Sampler:
    """A function that fills tiles with samples from `law`, each sorted if `ordered`."""
    if is_exponential(law):
        return functools.partial(draws.draw_exponential, ordered, law.scale)
    if law.name in ("ged", "weibull"):
        draw = draws.draw_ged if law.name == "ged" else draws.draw_weibull
        return functools.partial(draw, ordered, law.values["shape"], law.scale)
    table, logged = _better_table(law.standard(), _HAZARD if ordered else _ODDS)
    return functools.partial(_draw_by_table, law, table, logged, ordered)


def cubics(function: Callable[[Floats], Floats], least: float, most: float) -> Singles:
    """The table from which `single_precision.tabulated` reads a smooth function, for sizes in that range."""
    pieces, rest = 2 ** (9 + single_precision.SPLIT_BITS), 23 - single_precision.SPLIT_BITS
    starts = (np.arange(pieces, dtype=np.uint32) << rest).view(np.float32)
    with np.errstate(invalid="ignore"):
        used = (abs(starts) >= least) & (abs(starts) <= most)
    mantissa, exponent = np.frexp(starts[used, None].astype(float))
    nodes = (_nodes(single_precision.TERMS) + 0.5) / 2**single_precision.SPLIT_BITS
    table = aligned(pieces, single_precision.TERMS // 2).view(np.float32)
    table[:] = 0
    table[used] = _through(nodes, function(np.ldexp(mantissa + np.sign(mantissa) * nodes / 2, exponent)))
    return table


@functools.lru_cache(maxsize=32)
def single_table(law: Law) -> Singles:
    """The quantiles at signed tails, for a law that is smooth enough to need no check."""

    def quantile(tails: Floats) -> Floats:
        share = abs(tails) * single_precision.PER_TAIL
        return law.quantile(np.where(tails > 0, share, 1 - share), np.where(tails > 0, 1 - share, share))

    return cubics(quantile, 2.0**-15, 2.0**31)
