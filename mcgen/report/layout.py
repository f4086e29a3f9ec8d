"""Lay a table out as a paper would: the grid down the side, and the last axes across the top."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from mcgen.display.numbers import concise, rounded
from mcgen.parameters import spell
from mcgen.store.tables import Table

_MOST_COLUMNS = 12


@dataclass(frozen=True)
class Layout:
    """`side` names the label columns. Each of `top` is an axis's name and its label for every column."""

    name: str
    caption: str
    side: list[str]
    top: list[tuple[str, list[str]]]
    labels: list[list[str]]
    cells: list[list[str]]
    notes: list[str]


def _top_axes(table: Table) -> list[str]:
    sizes = {name: len(axis) for name, axis in table.axes.items()}
    top: list[str] = [name for name in ("probability", "level", "measure") if name in sizes]
    for name in "confidence", "statistic", "against", "method":
        wanted = sizes.get(name, 1) > 1 and (name != "statistic" or table.kind != "percentage_points")
        if wanted and sizes[name] * math.prod(sizes[each] for each in top) <= _MOST_COLUMNS:
            top.insert(0, name)
    return [name for name in top if sizes[name] > 1] or top[-1:]


def _notes(table: Table, errors: bool) -> list[str]:
    low, high = int(table.replications.min()), int(table.replications.max())
    note = f"{low:,}" + ("" if low == high else f" to {high:,}") + " replications."
    notes = [note + (" In brackets: the standard error, in units of the last digit." if errors else "")]
    if table.failures.any():
        notes.append(f"Up to {table.failures.max():,} replications of a cell had no value, and are left out.")
    if table.size is not None:
        # Without ties, the size misses the level only by the rounding of a count.
        levels = np.array(table.axes["level"])
        if (table.size < levels - 3 / table.replications - 1e-3 * levels).any():
            sizes = table.size.reshape(-1, levels.size).T
            spans = (
                f"{np.nanmin(size):.4f} to {np.nanmax(size):.4f} at {level:g}"
                for size, level in zip(sizes, levels, strict=True)
            )
            notes.append(f"Ties keep the attained size below the level: {'; '.join(spans)}.")
    return notes


def number_text(value: float, se: float, digits: int | None, errors: bool) -> str:
    if digits is None:
        return concise(value, se) if errors else rounded(value, se)
    text = f"{value:.{digits}f}"
    return f"{text}({se * 10**digits:.0f})" if errors and math.isfinite(se) else text


def lay_out(table: Table, *, digits: int | None = None, errors: bool = True, flat: bool = False) -> Layout:
    """With `flat`, for CSV, every axis is labelled in the grid itself and errors get columns of their own."""
    top, sizes = _top_axes(table), {name: len(axis) for name, axis in table.axes.items()}
    fixed = [name for name in sizes if name not in top and sizes[name] == 1 and not flat]
    side = [name for name in sizes if name not in top and name not in fixed]
    order = [list(sizes).index(name) for name in (*fixed, *side, *top)]
    labels, columns = (
        [list(map(spell, each)) for each in itertools.product(*(table.axes[name] for name in names))]
        for names in (side, top)
    )
    values, ses = (
        array.transpose(order).reshape(len(labels), -1).tolist() for array in (table.value, table.se)
    )
    cells = [
        [number_text(value, se, digits, errors and not flat) for value, se in zip(*row, strict=True)]
        for row in zip(values, ses, strict=True)
    ]
    heads = [(name, [column[i] for column in columns]) for i, name in enumerate(top)]
    if flat and errors:
        cells = [row + [f"{se:.2g}" for se in row_ses] for row, row_ses in zip(cells, ses, strict=True)]
        heads = [
            ("", [""] * len(columns) + ["se"] * len(columns)),
            *((name, head * 2) for name, head in heads),
        ]
    subject = (
        table.title
        or f"{table.kind.replace('_', ' ')} of {table._details.get('statistic', 'several statistics')}"
    )
    settings = ", ".join(f"{name} = {spell(table.axes[name][0])}" for name in fixed)
    caption = subject + (f" ({settings})" if settings else "")
    return Layout(table.name, caption, side, heads, labels, cells, _notes(table, errors))
