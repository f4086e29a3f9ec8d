"""The log-likelihood of a model under any censoring and late entry."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcgen.arrays import Floats
from mcgen.data.lifetimes import Lifetimes
from mcgen.inference.fits.coordinates import Point
from mcgen.inference.fits.models import Model
from mcgen.inference.fits.tails import log_complement

# An interval that holds less of its tail than this is measured by its density.
_NARROW = 1e-5
_FEW_ROWS = 2000


class Rows(NamedTuple):
    """Rows of one kind. `values` is `(number, row)`: a time on the axis, or an interval's start and log width."""

    values: Floats
    units: Floats


def _cells(values: Floats, bins: int) -> NDArray[np.intp]:
    """Number cells that are narrow both in rank and in value."""
    cell = np.zeros(values.shape[1], np.intp)
    for numbers in values:
        by_rank = np.quantile(numbers[:: 1 + numbers.size // 50_000], np.linspace(0, 1, bins))
        edges = np.union1d(by_rank, np.linspace(numbers.min(), numbers.max(), bins))
        cell = cell * (edges.size + 1) + edges.searchsorted(numbers)
    return (np.cumsum(np.bincount(cell) > 0) - 1)[cell]


def _condensed(rows: Rows) -> Rows:
    """Replace the rows of each small cell by a few with the same count, mean and covariance.

    A sum of a smooth function over them then errs by the fourth power of the cell's width.
    """
    if rows.units.size <= _FEW_ROWS:
        return rows
    dimensions = len(rows.values)
    cell = _cells(rows.values, 300 if dimensions == 1 else 24)
    count = np.bincount(cell, rows.units)
    if 4 * dimensions * count.size > rows.units.size:
        return rows
    mean = np.array([np.bincount(cell, rows.units * numbers) / count for numbers in rows.values])
    gaps = rows.values - mean[:, cell]
    cov = np.array([[np.bincount(cell, rows.units * a * b) / count for a in gaps] for b in gaps])
    variances, directions = np.linalg.eigh(cov.T)
    reaches = (directions * np.sqrt(dimensions * np.maximum(variances, 0))[:, None, :]).T
    nodes = [mean + sign * reach for reach in reaches for sign in (-1, 1)]
    return Rows(np.hstack(nodes), np.tile(count / len(nodes), len(nodes)))


def _log_mass(model: Model, spans: Floats, at: Point) -> Floats:
    """The log probability of each interval, taken from the nearer tail."""
    start, width = spans[0], np.exp(spans[1])
    whole, rest = model.log_survival(start, at), np.empty_like(start)
    early = whole > -0.1
    rest[~early] = model.log_survival((start + width)[~early], at)
    if early.any():
        whole[early], rest[early] = model.log_cdf((start + width)[early], at), model.log_cdf(start[early], at)
    mass, narrow = whole + log_complement(rest - whole), ~(whole - rest > _NARROW)
    if narrow.any():
        mass[narrow] = model.log_density((start + width / 2)[narrow], at) + spans[1, narrow]
    return mass


@dataclass(frozen=True)
class Likelihood:
    """The value is that of the times on the model's axis; `offset` more is that of the data in their unit."""

    model: Model
    exact: Rows
    survived: Rows
    before: Rows
    spans: Rows
    entered: Rows
    offset: float

    @classmethod
    def of(cls, model: Model, data: Lifetimes) -> "Likelihood":
        axis, count = model.axis, data.count.astype(float)
        started = data.lower > (0 if axis.logged else -np.inf)
        entry = np.zeros_like(count) if data.entry is None else data.entry

        def rows(times: Floats, which: NDArray[np.bool_]) -> Rows:
            return Rows(axis(times[which])[None], count[which])

        exact, spans = rows(data.lower, data.exact), started & ~data.exact & ~data.survived
        widths = axis.width(data.lower[spans], data.upper[spans])
        return cls(
            model,
            exact=exact,
            survived=rows(data.lower, started & data.survived),
            before=rows(data.upper, ~started & ~data.survived),
            spans=Rows(np.array([axis(data.lower[spans]), np.log(widths)]), count[spans]),
            entered=rows(entry, entry > 0),
            offset=-float(axis.log_stretch(exact.values[0]) @ exact.units),
        )

    def condensed(self) -> "Likelihood":
        """Nearly the same function, at a cost that does not grow with the rows."""
        return replace(
            self,
            exact=_condensed(self.exact),
            survived=_condensed(self.survived),
            before=_condensed(self.before),
            spans=_condensed(self.spans),
            entered=_condensed(self.entered),
        )

    def __call__(self, at: Point) -> float:
        model, total = self.model, 0.0
        for rows, term, sign in (
            (self.exact, model.log_density, 1),
            (self.survived, model.log_survival, 1),
            (self.before, model.log_cdf, 1),
            (self.entered, model.log_survival, -1),
        ):
            if rows.units.size:
                part = float(term(rows.values[0], at) @ rows.units)
                # So far out, the entries' terms would cancel the others to the last digit.
                total += sign * part if sign > 0 or part > -1e9 * rows.units.sum() else 0.0
        if self.spans.units.size:
            total += float(_log_mass(model, self.spans.values, at) @ self.spans.units)
        return total if math.isfinite(total) else -math.inf
