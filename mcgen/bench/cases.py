"""What is timed: each job as a config, and as its peers do it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special, stats

from mcgen.base.arrays import Floats
from mcgen.bench import batched, loops, tuned
from mcgen.engine.streams import LONGEST_SHARED
from mcgen.laws.order import blue, order_moments
from mcgen.procedures.catalogue.order_statistics import plotting_positions, unit_length

# Takes a generator, the replications, and the draws per batch; returns the table's values.
Peer = Callable[[Generator, int, int], Floats]
Batch = Callable[[Generator, int], Floats]
OfRows = Callable[[Floats], Floats]

_SHAPE, _PROBABILITIES = 2.3, [0.05, 0.5, 0.95]


@dataclass(frozen=True)
class Case:
    """`draws` is the variates per replication, and `cost` a rough time for one of them, in nanoseconds.

    Answers from under `fewest` replications cannot be compared by their standard errors.
    """

    tables: dict[str, Any]
    draws: int
    cost: float
    peers: Mapping[str, Peer]
    entries: Any = ...
    fewest: int = 0


def in_batches(make: Batch, draws: int, rng: Generator, count: int, batch: int) -> Floats:
    size = max(1, batch // draws)
    with np.errstate(all="ignore"):
        return np.concatenate([make(rng, min(size, count - start)) for start in range(0, count, size)])


def _quantiles(values: Floats) -> Floats:
    return np.quantile(values[np.isfinite(values)], _PROBABILITIES)


def points(make: Batch, n: int) -> Peer:
    return lambda rng, count, batch: _quantiles(in_batches(make, n, rng, count, batch))


def average(make: Batch, draws: int) -> Peer:
    return lambda rng, count, batch: np.nanmean(in_batches(make, draws, rng, count, batch), keepdims=True)


def _scipy(draw: Batch, of_rows: OfRows, n: int) -> Peer:
    def peer(rng: Generator, count: int, batch: int) -> Floats:
        with np.errstate(all="ignore"):
            result = stats.monte_carlo_test(
                draw(rng, 1)[0],
                lambda size: draw(rng, size[0]),
                lambda x, axis: of_rows(np.atleast_2d(x)).reshape(x.shape[:-1]),
                vectorized=True,
                n_resamples=count,
                batch=max(1, batch // n),
            )
        return _quantiles(result.null_distribution)

    return peer


def table_of_points(name: Any, **grid: Any) -> dict[str, Any]:
    return {"kind": "percentage_points", "statistic": name, "grid": grid, "probabilities": _PROBABILITIES}


def beside_scipy(table: dict[str, Any], cost: float, draw: Batch, of_rows: OfRows, **more: Batch) -> Case:
    """A table of points, whose statistic `of_rows` serves batched NumPy and SciPy alike."""
    n = table["grid"]["n"]
    peers = {"batched": points(lambda rng, count: of_rows(draw(rng, count)), n)}
    peers |= {name: points(make, n) for name, make in more.items()}
    return Case({"table": table}, n, cost, peers | {"scipy": _scipy(draw, of_rows, n)})


def _of_sorted_ged(name: str, n: int, shape: float, observed: int) -> OfRows:
    if name in ("t1", "t2"):
        correlate = partial(
            getattr(batched, name), means=order_moments("ged", n, shape=shape).mean[:observed]
        )
        return lambda x: correlate(x[:, :observed])
    weights = blue("ged", n, shape=shape)
    location, sd = weights.location / np.sqrt(weights.cov[0, 0]), np.sqrt(weights.cov[1, 1])
    return {
        "blue_r1": lambda x: x @ location,
        "blue_r2": lambda x: (x @ weights.scale - 1) / sd,
        "blue_r3": lambda x: x @ location / (x @ weights.scale),
    }[name]


def _sorted_ged(name: str, n: int) -> Case:
    precision: type[np.floating[Any]] = np.float32 if n <= LONGEST_SHARED else np.float64
    minus_x = partial(tuned.minus_sorted_ged, n=n, shape=_SHAPE, precision=precision)
    if name == "blue_r3":
        weights = blue("ged", n, shape=_SHAPE)
        first, second = rows = np.array([weights.location / np.sqrt(weights.cov[0, 0]), weights.scale])
    else:
        means = order_moments("ged", n, shape=_SHAPE).mean
        first = second = unit_length(means - (name == "t2") * means[0])

    def best(rng: Generator, count: int) -> Floats:
        return (
            np.divide(*(rows.astype(precision) @ minus_x(rng, count)))
            if name == "blue_r3"
            else getattr(tuned, name)(minus_x(rng, count), means.astype(precision))
        )

    loop = partial(loops.linear, shape=_SHAPE, first=first, second=second, kind=int(name[-1]))
    draw, of_rows = partial(batched.sorted_ged, n=n, shape=_SHAPE), _of_sorted_ged(name, n, _SHAPE, n)
    return beside_scipy(table_of_points(name, n=n, shape=_SHAPE), 3, draw, of_rows, tuned=best, loop=loop)


def _column(_n: int) -> Case:
    """t1 for n = 5(1)50. The batched peer simulates each cell; the others draw once for all."""
    means = {n: order_moments("ged", n, shape=_SHAPE).mean for n in range(5, 51)}
    weights = {n: unit_length(row).astype(np.float32) for n, row in means.items()}
    cells = [_sorted_ged("t1", n).peers["batched"] for n in means]

    def sharing(rng: Generator, count: int) -> Floats:
        x = batched.ged(rng, count, max(means), _SHAPE)
        return np.array([batched.t1(np.sort(x[:, :n]), row) for n, row in means.items()]).T

    def by_column(make: Batch) -> Peer:
        def peer(rng: Generator, count: int, batch: int) -> Floats:
            columns = in_batches(make, max(means), rng, count, batch).T
            return np.concatenate([_quantiles(column) for column in columns])

        return peer

    peers = {
        "batched": lambda *run: np.concatenate([peer(*run) for peer in cells]),
        "sharing": by_column(sharing),
        "tuned": by_column(partial(tuned.t1_column, shape=_SHAPE, weights=weights)),
    }
    return Case(
        {"table": table_of_points("t1", n=list(means), shape=_SHAPE)}, sum(means), 0.4, peers, fewest=2000
    )


def standard(law: str, n: int, ordered: bool = False) -> Batch:
    def draw(rng: Generator, count: int) -> Floats:
        x = getattr(rng, f"standard_{law}")((count, n))
        if ordered:
            x.sort(axis=1)
        return x

    return draw


def _hnbuet(n: int) -> Case:
    more = {"tuned": partial(tuned.hnbuet, n=n), "loop": partial(loops.hnbuet, n=n)}
    return beside_scipy(table_of_points("hnbuet", n=n), 2, standard("exponential", n), batched.hnbuet, **more)


def _ca_shape(n: int) -> Case:
    return beside_scipy(
        table_of_points("ca_shape", n=n),
        10,
        standard("exponential", n),
        lambda x: batched.ged_mle(x)[0],
        tuned=lambda rng, count: tuned.ged_shape(rng.standard_exponential((n, count))),
        loop=partial(loops.ged_shape, n=n),
    )


def _weibull_bootstrap(n: int) -> Case:
    """The length of the parametric Boot-p interval of P(X > Y)."""
    r, limit, shape, resamples = max(4, round(0.8 * n)), 2.0, 1.5, 250
    grid = {"n": n, "shape": shape, "scheme_x": [r, limit], "scheme_y": [r, limit], "method": "boot_p"}
    table = {"kind": "interval", "statistic": "stress_strength", "grid": grid | {"resamples": resamples}}

    def width(fits: Callable[..., tuple[Floats, Floats]], rng: Generator, count: int) -> Floats:
        fitted = fits(rng, np.full(count, shape), np.zeros((2, count)), n, r, limit)
        log_x, log_y = fits(rng, *(each.repeat(resamples, axis=-1) for each in fitted), n, r, limit)[1]
        values = (1 / (1 + np.exp(log_y - log_x))).reshape(count, -1)
        low, high = np.quantile(values, [0.025, 0.975], axis=1, method="weibull")  # Of rank (B + 1) p.
        return high - low

    draws, fits = 2 * r * (resamples + 1), {"batched": batched.weibull_fits, "tuned": tuned.weibull_fits}
    peers = {name: average(partial(width, each), draws) for name, each in fits.items()}
    return Case({"table": table}, draws, 8, peers, [0])


def _nested_rate(n: int) -> Case:
    against = {"distribution": "ged", "shape": _SHAPE, "scale": 1.4}
    table = {"kind": "power", "statistic": "ca_rate", "grid": {"n": n}, "against": against, "resamples": 999}
    make = partial(batched.nested_rate_test, n=n, shape=_SHAPE, scale=1.4, resamples=999)
    return Case({"table": table}, 1000 * n, 14, {"batched": average(make, 50 * n)})


def _sultan(_n: int) -> Case:
    """Tables 1, 2, 5, 6 and 7. The peer simulates each of their 42 rows separately."""
    shapes, sizes = [0.5, 2], [10, 20, 25]
    fractions = {"t1": [1.0, 0.8], "t2": [1.0, 0.8], "blue_r1": [1.0], "blue_r2": [1.0], "blue_r3": [1.0]}
    tables = {
        name: table_of_points(name, shape=shapes, observed_fraction=kept, n=sizes)
        for name, kept in fractions.items()
    }

    def row(name: str, shape: float, fraction: float, n: int) -> Peer:
        of_rows = _of_sorted_ged(name, n, shape, round(fraction * n))
        return points(lambda rng, count: of_rows(batched.sorted_ged(rng, count, n, shape)), n)

    rows = [
        row(name, a, f, n) for name, kept in fractions.items() for a in shapes for f in kept for n in sizes
    ]
    return Case(
        tables, 2 * sum(sizes), 4.5, {"batched": lambda *run: np.concatenate([peer(*run) for peer in rows])}
    )


def _rival(name: str, n: int) -> Case:
    of_rows = getattr(batched, name)
    if name == "ppcc":
        of_rows = partial(of_rows, scores=special.ndtri(plotting_positions(n, "filliben")))
    draw = standard("exponential" if name == "gini" else "normal", n, ordered=True)
    return beside_scipy(table_of_points(name, n=n), 3 if name == "gini" else 10, draw, of_rows)


CASES: dict[str, Callable[[int], Case]] = {
    "t1": partial(_sorted_ged, "t1"),
    "t1_column": _column,
    "t2": partial(_sorted_ged, "t2"),
    "pivots": partial(_sorted_ged, "blue_r3"),
    "hnbuet": _hnbuet,
    "ca_shape": _ca_shape,
    "weibull_bootstrap": _weibull_bootstrap,
    "nested_ca_rate": _nested_rate,
    "sultan_tables": _sultan,
    **{name: partial(_rival, name) for name in ("ppcc", "lilliefors", "anderson_darling", "gini")},
}
