"""Tables for programs: CSV and JSON. Unless a layout is asked for, theirs must never change."""

from dataclasses import replace
from typing import Any

import numpy as np

from mcgen.base.parameters import spell
from mcgen.show import marks
from mcgen.show.arrangement import Arrangement, arrange, csv_columns
from mcgen.show.grid import Grid
from mcgen.show.layout import Style, number_text
from mcgen.show.lines import csv_text
from mcgen.show.numbers import plain
from mcgen.show.phrases import Wording


def _is_asked(style: Style) -> bool:
    """The best of a row makes sense only in the layout for readers."""
    return bool(style.rows or style.columns or style.best)


def _places(table: Grid, style: Style) -> Arrangement:
    """CSV has no caption, so the axes of one label are columns too."""
    if _is_asked(style):
        asked = arrange(table, style.rows, style.columns)
        return Arrangement(table, asked.fixed + asked.side, asked.top)
    top = csv_columns(table)
    return Arrangement(table, [name for name in table.axes if name not in top], top)


def _heads(places: Arrangement, style: Style) -> list[str]:
    columns = places.labels(places.top)
    if not _is_asked(style):
        return [" ".join(filter(None, map(spell, column))) for column in columns]
    return [", ".join(map(Wording(places.table).head, places.top, column)) or "value" for column in columns]


def _title(table: Grid) -> str:
    statistic = table._details.get("statistic", "several statistics")
    return f"{table.name}: " + (table.title or f"{table.kind.replace('_', ' ')} of {statistic}")


def as_csv(table: Grid, style: Style, *, titled: bool) -> str:
    places = _places(table, style)
    shown, heads = marks.in_percent(table) if style.percent else table, _heads(places, style)
    ranked = style.best and bool(marks.compared(places))
    rows = [[_title(table)]] if titled else []
    errors = [f"se {head}".strip() for head in heads] if style.se else []
    rows.append([*places.side, *heads, *errors, *(["best"] if ranked else [])])
    matrices = map(places.matrix, (shown.value, shown.se, marks.best_cells(places)))
    for labels, values, ses, best in zip(places.labels(places.side), *matrices, strict=True):
        row = list(map(spell, labels))
        row += [number_text(value, se, style.digits, False) for value, se in zip(values, ses, strict=True)]
        row += [f"{se:.2g}" for se in ses if style.se]
        if ranked:
            row.append("; ".join(np.compress(best, heads)))
        rows.append(row)
    return csv_text(rows).rstrip("\n")


def as_record(table: Grid, style: Style) -> dict[str, Any]:
    """The table's fields, for JSON. Rows and columns, if given, order the axes."""
    places = arrange(table, style.rows, style.columns)
    shown = marks.in_percent(table) if style.percent else table
    pairs = zip(shown.value.flat, shown.se.flat, strict=True)
    values = [float(number_text(value, se, style.digits, False)) for value, se in pairs]
    arrays = replace(shown, value=np.reshape(values, shown.value.shape))._arrays() | table._diagnostics
    if style.best:
        arrays["best"] = marks.best_cells(places)
    axes = table.axes
    if style.rows or style.columns:
        axes = {name: axes[name] for name in places.fixed + places.side + places.top}
        arrays = {name: array.transpose(places.order) for name, array in arrays.items()}
    record = {"name": table.name, "kind": table.kind, "title": table.title, "axes": axes, **arrays}
    return plain(record | {"size": arrays.get("size")})
