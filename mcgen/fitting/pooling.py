"""Nearly the same likelihood, at a cost that does not grow with the rows."""

import numpy as np
from numpy.typing import NDArray

from mcgen.base.arrays import Floats
from mcgen.compiler.tracing.symbols import depends_on_data
from mcgen.fitting.objectives import Term
from mcgen.laws.axis import Axis

FEW_ROWS = 2000
_TIME, _EARLIER, _COUNT = "column x", "column x_before", "column count"


def _cells(values: Floats, bins: int) -> NDArray[np.intp]:
    """Number cells that are narrow both in rank and in value."""
    cell = np.zeros(values.shape[1], np.intp)
    for numbers in values:
        by_rank = np.quantile(numbers[:: 1 + numbers.size // 50_000], np.linspace(0, 1, bins))
        edges = np.union1d(by_rank, np.linspace(numbers.min(), numbers.max(), bins))
        cell = cell * (edges.size + 1) + edges.searchsorted(numbers)
    return (np.cumsum(np.bincount(cell) > 0) - 1)[cell]


def _condensed(values: Floats, units: Floats) -> tuple[Floats, Floats]:
    """Replace the rows of each small cell by a few with the same count, mean and covariance.

    `values` is `(number, row)`. A sum of a smooth function then errs by the fourth power of the cell's width.
    """
    dimensions = len(values)
    cell = _cells(values, 300 if dimensions == 1 else 24)
    count = np.bincount(cell, units)
    if 4 * dimensions * count.size > units.size:
        return values, units
    mean = np.array([np.bincount(cell, units * numbers) / count for numbers in values])
    gaps = values - mean[:, cell]
    cov = np.array([[np.bincount(cell, units * a * b) / count for a in gaps] for b in gaps])
    variances, directions = np.linalg.eigh(cov.T)
    reaches = (directions * np.sqrt(dimensions * np.maximum(variances, 0))[:, None, :]).T
    nodes = [mean + sign * reach for reach in reaches for sign in (-1, 1)]
    return np.hstack(nodes), np.tile(count / len(nodes), len(nodes))


def pooled(term: Term, support: Axis) -> Term:
    """Pool a term of many plain rows with counts: its times on the support's axis, and intervals' log widths too."""
    columns = term.columns
    by_row = {name for name, each in columns.items() if np.ndim(each)}
    if depends_on_data([*columns.values()]) or by_row - {_EARLIER} != {_TIME, _COUNT}:
        return term
    if (used := columns[_COUNT] > 0).sum() <= FEW_ROWS:
        return term
    values = [support.coordinate(columns[_TIME][used])]
    if _EARLIER in columns:
        values.append(np.log(values[0] - support.coordinate(columns[_EARLIER][used])))
    (ends, *widths), count = _condensed(np.array(values), columns[_COUNT][used])
    earlier = {_EARLIER: support.value(ends - np.exp(widths[0]))} if widths else {}
    return Term(term.formula, {**columns, _TIME: support.value(ends), _COUNT: count, **earlier})
