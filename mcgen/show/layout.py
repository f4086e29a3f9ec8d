"""A table as a page has it: a caption, heads, row labels, numbers and notes. Each format writes one of these."""

import itertools
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mcgen.show import diagnostics, marks, phrases
from mcgen.show.arrangement import Names, arrange
from mcgen.show.grid import Grid, along, is_numeric
from mcgen.show.lines import spans, without_repeats
from mcgen.show.numbers import concise, rounded

GAP = 2  # Between columns, in characters.


@dataclass(frozen=True, kw_only=True)
class Style:
    """The options of `mcgen show`."""

    rows: Names = None
    columns: Names = None
    digits: int | None = None
    se: bool = True
    percent: bool = False
    best: bool = False


@dataclass(frozen=True, kw_only=True)
class Script:
    """How a format writes text, mathematics, a blank as wide as some digits, and the best number of a row."""

    escape: Callable[[str], str] = str
    math: Callable[[str], str] | None = None
    blank: Callable[[str], str] = lambda digits: " " * len(digits)
    best: str
    name_of_best: str = "Bold"
    one_head: bool = False


@dataclass(frozen=True)
class Layout:
    """The parts of a printed table, each written in its format already.

    `side` names the columns of `labels`. Each of `heads` has a column's labels, the outermost first.
    The `key` explains the labels.
    """

    caption: str
    side: list[str]
    heads: list[list[str]]
    labels: list[list[str]]
    cells: list[list[str]]
    notes: list[str]
    key: list[str]

    @property
    def footer(self) -> list[str]:
        return [*self.notes, f"Key: {'; '.join(self.key)}."] if self.key else self.notes

    def part(self, rows: slice = np.s_[:], columns: slice = np.s_[:]) -> "Layout":
        cells = [row[columns] for row in self.cells[rows]]
        return replace(self, heads=self.heads[columns], labels=self.labels[rows], cells=cells)

    def rows(self) -> list[list[str]]:
        """The last row of heads, and the body. A label that repeats the one above is left out."""
        body = [side + row for side, row in zip(without_repeats(self.labels), self.cells, strict=True)]
        return [self.side + [head[-1] for head in self.heads], *body]

    def widths(self, measure: Callable[[str], int]) -> list[int]:
        """Of the labels' columns and then the numbers', with their gaps, and with room for the heads above."""
        widths = [max(map(measure, column)) + GAP for column in zip(*self.rows(), strict=True)]
        for row in spans(self.heads):
            start = len(self.side)
            for label, count in row:
                widths[start + count - 1] += max(0, measure(label) + GAP - sum(widths[start : start + count]))
                start += count
        return widths

    def panels(self, measure: Callable[[str], int], line: int) -> list["Layout"]:
        """Cut the columns into the fewest even panels that fit a line, between groups of columns if those fit."""
        widths = self.widths(measure)
        room, widths = line + GAP - sum(widths[: len(self.side)]), widths[len(self.side) :]

        def fit(edges: Sequence[int]) -> bool:
            return all(sum(widths[start:stop]) <= room for start, stop in itertools.pairwise(edges))

        sizes = (len(list(group)) for _, group in itertools.groupby(head[:-1] for head in self.heads))
        edges = [0, *itertools.accumulate(sizes)]
        if not fit(edges):
            edges = list(range(len(widths) + 1))
        for count in range(1, len(edges)):
            cuts = [edges[math.ceil(i * (len(edges) - 1) / count)] for i in range(count + 1)]
            if fit(cuts):
                break
        return [self.part(columns=slice(*ends)) for ends in itertools.pairwise(cuts)]


def number_text(value: float, se: float, digits: int | None, errors: bool) -> str:
    if digits is None:
        return concise(value, se) if errors else rounded(value, se)
    text = f"{value:.{digits}f}"
    return f"{text}({se * 10**digits:.0f})" if errors and math.isfinite(se) else text


def _number(value: float, se: float, measure: str, carried: bool, *, style: Style) -> str:
    if measure == diagnostics.FAILED:
        return f"{value:.1%}"
    return number_text(value, se, style.digits, style.se) + (diagnostics.DOUBT if carried else "")


def _column(script: Script, numbers: Sequence[str], best: Sequence[bool]) -> list[str]:
    """Each number is indented by what it lacks of the widest, so that the decimal points are in line."""
    wholes = [re.split(r"[.(e?]", text)[0] for text in numbers]
    widest, column = max(wholes, key=len), []
    for text, whole, is_best in zip(numbers, wholes, best, strict=True):
        lacking, text = widest[: len(widest) - len(whole)], script.escape(text)
        column.append((lacking and script.blank(lacking)) + (script.best.format(text) if is_best else text))
    return column


def lay_out(table: Grid, style: Style, script: Script) -> Layout:
    places, words = (
        arrange(table, style.rows, style.columns),
        phrases.Wording(table, script.escape, script.math),
    )
    whole = diagnostics.with_failed_share(table)
    shown = marks.in_percent(whole) if style.percent else whole
    if "measure" in places.fixed and whole is not table:
        places = arrange(whole, style.rows, style.columns)
    places = replace(places, table=whole)
    side, top = places.side, places.top

    measures = along(whole, "measure") if "measure" in whole.axes else ""
    facts = np.broadcast(shown.value, shown.se, measures, whole._diagnostics.get(diagnostics.CARRIED, 0))
    numbers = np.reshape([_number(*each, style=style) for each in facts], whole.value.shape)
    best = marks.best_cells(places) & style.best
    columns = map(partial(_column, script), places.matrix(numbers).T.tolist(), places.matrix(best).T)

    notes = [phrases.replications_note(table), *phrases.caveats(table)]
    if style.se:
        notes[0] += " In brackets: the standard error, in units of the last digit."
    elif table._kind.against:
        notes[0] += f" {phrases.largest_error(shown)}"
    if style.best and marks.compared(places):
        rounding = "" if style.digits is None else " Values are compared before rounding."
        notes.append(f"{script.name_of_best}: {marks.best_in_words(places)}{rounding}")

    # Bare numbers stand under the name of their axis. Markdown has one row of heads, and leaves that to the caption.
    over = [words.axis(top[0])] if len(top) == 1 and is_numeric(table, top[0]) and not script.one_head else []
    heads = [
        [*over, *map(words.head, top[:-1], each), *map(words.label, top[-1:], each[-1:])]
        for each in places.labels(top)
    ]
    return Layout(
        caption=words.caption(places.fixed, top, percent=style.percent),
        side=list(map(words.axis, side)),
        heads=heads if top else [["value"]],
        labels=[list(map(words.label, side, row)) for row in places.labels(side)],
        cells=[list(row) for row in zip(*columns, strict=True)],
        notes=list(map(words.text, notes)),
        key=words.key(),
    )
