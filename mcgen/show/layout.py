"""A table as a page has it: a caption, heads, row labels, numbers and notes. Each format writes one of these."""

import functools
import itertools
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mcgen.show import diagnostics, marks, phrases
from mcgen.show.arrangement import Names, arrange
from mcgen.show.grid import Grid, along, is_numeric, shares
from mcgen.show.lines import spans
from mcgen.show.numbers import concise, rounded
from mcgen.show.phrases import Phrase, Wording, joined


@dataclass(frozen=True, kw_only=True)
class Style:
    """The options of `mcgen show`."""

    rows: Names = None
    columns: Names = None
    digits: int | None = None
    se: bool = True
    percent: bool = False
    best: bool = False


@dataclass(frozen=True)
class Number:
    """A number, cut where it lines up: before its decimal point."""

    whole: str
    rest: str
    best: bool

    @property
    def text(self) -> str:
        return self.whole + self.rest


@dataclass(frozen=True)
class Layout:
    """The parts of a printed table.

    `side` names the label columns. Each of `heads` has a column's labels, the outermost first.
    `legend` explains the best cells, and `key` the labels.
    """

    name: str
    caption: Phrase
    side: list[Phrase]
    heads: list[list[Phrase]]
    labels: list[list[Phrase]]
    cells: list[list[Number]]
    notes: list[str]
    legend: str
    key: list[Phrase]

    def all_notes(self, mark: str, *, key: bool = True) -> list[Phrase]:
        """`mark` is how a format shows the best cells."""
        notes: list[Phrase] = [(note,) for note in self.notes]
        if self.legend:
            notes.append((f"{mark}: {self.legend}",))
        if self.key and key:
            notes.append(("Key: ", *joined(self.key, "; ", "; "), "."))
        return notes

    def starts_group(self, row: int) -> bool:
        """Whether the outermost of several row labels changes here."""
        return row > 0 and len(self.side) > 1 and self.labels[row][0] != self.labels[row - 1][0]

    def indents(self) -> list[list[str]]:
        """For each number, the sign and digits that it lacks of the widest in its column, such as "-0".

        Set flush left after that much space, the numbers have their decimal points in line.
        """
        columns = []
        for column in zip(*self.cells, strict=True):
            signed = [cell.whole.startswith("-") for cell in column]
            digits = [len(cell.whole.lstrip("-")) for cell in column]
            any_sign, most = any(signed), max(digits)
            columns.append(
                [
                    "-" * (any_sign - sign) + "0" * (most - count)
                    for sign, count in zip(signed, digits, strict=True)
                ]
            )
        return [list(row) for row in zip(*columns, strict=True)]

    def number_widths(self) -> list[int]:
        """Of each column, with the decimal points in line."""
        columns = zip(*self.cells, strict=True)
        return [max(len(c.whole) for c in cells) + max(len(c.rest) for c in cells) for cells in columns]

    def part(self, rows: slice, columns: slice) -> "Layout":
        cells = [row[columns] for row in self.cells[rows]]
        return replace(self, heads=self.heads[columns], labels=self.labels[rows], cells=cells)


def number_text(value: float, se: float, digits: int | None, errors: bool) -> str:
    if digits is None:
        return concise(value, se) if errors else rounded(value, se)
    text = f"{value:.{digits}f}"
    return f"{text}({se * 10**digits:.0f})" if errors and math.isfinite(se) else text


def _number(value: float, se: float, best: bool, measure: str, carried: bool, *, style: Style) -> Number:
    if measure == diagnostics.FAILED:
        text = f"{value:.1%}"
    else:
        text = number_text(value, se, style.digits, style.se) + (diagnostics.DOUBT if carried else "")
    whole = re.split(r"[.(e?]", text)[0]
    return Number(whole, text[len(whole) :], best and style.best)


def _errors_note(shown: Grid, style: Style) -> str:
    if style.se:
        return " In brackets: the standard error, in units of the last digit."
    return f" {phrases.largest_error(shown)}" if shown._kind.against else ""


def lay_out(table: Grid, style: Style, *, typeset: bool = False, one_head: bool = False) -> Layout:
    places, words = arrange(table, style.rows, style.columns), Wording(table, typeset)
    whole = diagnostics.with_failed_share(table)
    shown = marks.in_percent(whole) if style.percent else whole
    if "measure" in places.fixed and whole is not table:
        places = arrange(whole, style.rows, style.columns)
    places = replace(places, table=whole)
    side, top = places.side, places.top
    measures = along(whole, "measure") if "measure" in whole.axes else ""
    carried = whole._diagnostics.get(diagnostics.CARRIED, 0)
    arrays = shown.value, shown.se, marks.best_cells(places), measures, carried
    matrices = (places.matrix(np.broadcast_to(array, whole.value.shape)) for array in arrays)
    legend = marks.best_in_words(places) if style.best and marks.compared(places) else ""
    if legend and style.digits is not None:
        legend += " Values are compared before rounding."
    # Bare numbers stand under the name of their axis. Markdown has one row of heads, and leaves that to the caption.
    over = [words.axis(top[0])] if len(top) == 1 and is_numeric(table, top[0]) and not one_head else []
    return Layout(
        name=table.name,
        caption=words.caption(places.fixed, top, percent=style.percent and bool(shares(table))),
        side=[words.axis(name) for name in side],
        heads=[
            [
                *over,
                *map(words.head, top[:-1], column),
                words.label(top[-1], column[-1]) if top else ("value",),
            ]
            for column in places.labels(top)
        ],
        labels=[list(map(words.label, side, row)) for row in places.labels(side)],
        cells=[
            [_number(*each, style=style) for each in zip(*row, strict=True)]
            for row in zip(*matrices, strict=True)
        ],
        notes=[phrases.replications_note(table) + _errors_note(shown, style), *phrases.caveats(table)],
        legend=legend,
        key=words.key(),
    )


def column_widths(
    layout: Layout, numbers: Sequence[float], measure: Callable[[Phrase], float]
) -> list[float]:
    """The widths of the value columns, from those of their numbers, made wide enough for the heads above."""
    widths = [max(width, measure(head[-1])) for width, head in zip(numbers, layout.heads, strict=True)]
    for row in spans(layout.heads):
        start = 0
        for label, count in row:
            widths[start + count - 1] += max(0, measure(label) - sum(widths[start : start + count]))
            start += count
    return widths


def panels(
    layout: Layout, numbers: Sequence[float], measure: Callable[[Phrase], float], room: float
) -> list[Layout]:
    """Cut the columns into as few panels as fit the room, evenly, and between groups of columns if possible."""
    heads, measure = layout.heads, functools.cache(measure)

    @functools.cache
    def width(start: int, stop: int) -> float:
        return sum(column_widths(replace(layout, heads=heads[start:stop]), numbers[start:stop], measure))

    for depth in range(1, len(heads[0]) + 1):
        edges = [
            0,
            *(i for i in range(1, len(heads)) if heads[i][:depth] != heads[i - 1][:depth]),
            len(heads),
        ]
        if all(width(*group) <= room for group in itertools.pairwise(edges)):
            break

    def cuts(limit: float) -> list[int]:
        starts = [0]
        for edge, following in itertools.pairwise(edges[1:]):
            if width(starts[-1], following) > limit:
                starts.append(edge)
        return [*starts, len(heads)]

    fewest = cuts(room)
    tighter = (cuts(room * percent / 100) for percent in range(50, 100, 2))
    even = next((found for found in tighter if len(found) == len(fewest)), fewest)
    return [layout.part(slice(None), slice(start, stop)) for start, stop in itertools.pairwise(even)]
