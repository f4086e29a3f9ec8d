"""Read the headings of a grid: which axis each column of labels holds, and what each column of numbers stands for.

Nothing is refused here. What is in doubt becomes a question, and an axis without a name is `row` or `column`.
"""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from mcgen.base.errors import brief
from mcgen.checking.lines import Line
from mcgen.checking.notation import is_fraction, looks_numeric, numeral
from mcgen.checking.request import Request
from mcgen.checking.vocabulary import FRACTION, FRACTIONS, NUMBER, SKIP, VALUE, Label, Vocabulary

_BARE = (), (NUMBER,)
_MOST_LINES = 12


@dataclass
class _Heading:
    """A line of headings, by column: the `names` of axes, and the `labels` of numbers. `value` has no labels."""

    line: Line
    names: dict[int, str]
    labels: dict[int, list[Label]]


def _with_brackets_joined(lines: list[Line]) -> list[Line]:
    """Make one heading of `Bias` and the `(MSE)` below it."""
    joined: list[Line] = []
    for line in lines:
        if joined and all(re.fullmatch(r"[(\[].*[)\]]", cell) for cell in line.filled):
            above = joined.pop()
            below = line.cells if line.placed else ("",) * (len(above.cells) - len(line.cells)) + line.cells
            pairs = itertools.zip_longest(above.cells, below, fillvalue="")
            line = replace(above, cells=tuple(" ".join(pair).strip() for pair in pairs))
        joined.append(line)
    return joined


def _heading(line: Line, vocabulary: Vocabulary) -> _Heading:
    """Tell a line's names from its labels."""
    cells = {at: cell for at, cell in enumerate(line.cells) if cell}
    axes = {at: vocabulary.axis(cell) for at, cell in cells.items()}
    labels = {at: vocabulary.labels(cell) for at, cell in cells.items() if axes[at] != SKIP}
    known = [each[0].axes for at, each in labels.items() if each[0].axes and not axes[at]]
    sizes, values = ([at for at in cells if axes[at] == axis] for axis in ("n", VALUE))
    if len(sizes) == 2 and cells[sizes[1]].lower() == "size":
        values = sizes[1:]
    if values and not known and (len(labels) > 1 or not line.number):  # The long form.
        return _Heading(line, {at: cell for at, cell in cells.items() if at != values[-1]}, {values[-1]: []})
    found = _Heading(line, {}, {})
    for at, cell in cells.items():
        if axes[at] == SKIP or vocabulary.axes(cell):
            # `shape` and `mean` name axes, but are labels where only their like follow.
            rest = [each[0] for later, each in labels.items() if later >= at]
            is_label = at in labels and bool({*rest[0].axes}.intersection(*(each.axes for each in rest)))
        else:
            # An unknown word is a name if it stands in the corner, or before labels that are numbers.
            may_be_name = line.number and not found.labels and (at == 0 or known[:1] == [(NUMBER,)])
            is_label = bool(labels[at][0].axes) or looks_numeric(cell) or not may_be_name
        if is_label:
            found.labels[at] = labels[at]
        else:
            found.names[at] = cell
    return found


def _own_axis(labels: Sequence[Label]) -> str | None:
    """The axis that labels name by themselves. In `n = 10  20  30`, the first speaks for all."""
    worded = [label.axes for label in labels if label.axes not in _BARE]
    shared = (axis for first in worded[:1] for axis in first if all(axis in each for each in worded))
    return next(shared, None)


def _groups(columns: Iterable[object]) -> list[int]:
    """Number the groups of columns. A new one starts where the labels start again."""
    groups, group, seen = [], 0, list[object]()
    for labels in columns:
        if labels in seen:
            group, seen = group + 1, []
        seen.append(labels)
        groups.append(group)
    return groups


class Header:
    """By a column's index, `side` has the axis of its labels, or `top` the labels of its numbers, or it is `skipped`.

    The line with the most labels is the finest, and says where the numbers are. `hints` are the axes that a caption
    puts across.
    """

    def __init__(self, lines: list[Line], rows: list[Line], request: Request, hints: list[str]) -> None:
        self.vocabulary, self.request, self.rows = request.vocabulary, request, rows
        self.side: dict[int, str] = {}
        self.top: dict[int, dict[str, str]] = {}
        self.skipped: set[int] = set()
        self.questions: list[str] = []
        self.width = len(rows[0].cells)
        if rows[0].placed:
            self.width = max(at + 1 for at, cell in enumerate(rows[0].cells) if cell)
        self.headings = [_heading(line, self.vocabulary) for line in _with_brackets_joined(lines)]
        if request.heading:
            self.headings = [replace(each, labels={}) for each in self.headings]
            self.headings.append(_heading(request.heading, self.vocabulary))
        if len(lines) > _MOST_LINES:
            self.questions.append(f"a grid may have at most {_MOST_LINES} lines of headings")
            return
        if not any(each.labels for each in self.headings):
            self.questions.append("no headings label the numbers. Give them, as in --column-labels 10%,5%,1%")
            self.side = dict(enumerate(request.rows or ["row"]))
            self.top = {at: {"column": str(at + 1)} for at in range(len(self.side), self.width)}
            return
        self.finest = max(reversed(self.headings), key=lambda each: len(each.labels))
        self.place_finest()
        if min(self.finest.labels) < 0:
            self.questions.append("the row has fewer numbers than there are headings")
            return
        self.name_side()
        self.name_bare_labels()
        self.label_top(hints)

    def place_finest(self) -> None:
        """Unless the file says, labels stand over the last columns, and the corner over the first."""
        finest, line, first = self.finest, self.finest.line, min(self.finest.labels)
        lacks_corner = first == 0 and finest.labels[0] and len(line.cells) < self.width  # As R writes it.
        shift = 0 if line.placed and not lacks_corner else self.width - len(line.cells)
        corner = first if line.number else 0
        finest.names = {at if at < corner else at + shift: text for at, text in finest.names.items()}
        finest.labels = {at + shift: labels for at, labels in finest.labels.items()}

    def name_side(self) -> None:
        """A column of labels is named by the lowest name above it, or else by its labels."""
        finest, first, vocabulary = self.finest, min(self.finest.labels), self.vocabulary
        names: dict[int, str] = {}
        for each in self.headings:
            for at, text in each.names.items():
                # On a line above the labels, `Significance level` speaks of the columns.
                if each.line.number < finest.line.number and vocabulary.axis(text) in (*FRACTIONS, VALUE):
                    continue
                if at not in finest.labels and (at < first or each is finest):
                    names[at] = text
        self.skipped = {at for at in names if vocabulary.axis(names[at]) == SKIP}
        full = [row.cells for row in self.rows if row.placed or len(row.cells) == self.width]
        own: dict[int, str | None] = {}
        for at in sorted({*range(first), *names} - self.skipped):
            texts = [cells[at] for cells in full if at < len(cells) and cells[at]]
            axis = _own_axis([vocabulary.label(text) for text in texts])
            counts_rows = texts in ([str(row + start) for row in range(len(texts))] for start in (0, 1))
            if at in names:
                own[at] = [*vocabulary.axes(names[at]), axis or names[at]][0]
            elif not texts or (names and counts_rows and self.rows[0].placed):
                self.skipped.add(at)  # Such as a data frame's index.
            else:
                own[at] = axis
        if finest.labels[first] and max(own, default=0) > max(finest.labels) and own[max(own)] in FRACTIONS:
            self.ask_about(names[max(own)])  # More likely it heads numbers, and has lost its own.
        given = self.request.rows + ([] if finest.labels[first] else self.request.columns)
        self.side = dict(zip(own, self.named(list(own.values()), given, "row"), strict=True))

    def name_bare_labels(self) -> None:
        """A name that the rows do not use belongs to the next labels that name no axis themselves."""
        spare: list[str] = []
        for each in self.headings:
            names = (axis for text in each.names.values() for axis in self.vocabulary.axes(text))
            spare += [axis for axis in names if axis not in (*self.side.values(), VALUE, SKIP)]
            labelled = [labels for labels in each.labels.values() if labels]
            if spare and each.labels and not _own_axis([labels[-1] for labels in labelled]):
                axis = spare.pop()
                for labels in labelled:
                    labels[-1] = Label(labels[-1].text, (axis,))

    def spread(self, heading: _Heading, columns: dict[int, list[Label]]) -> list[list[Label]]:
        """The labels that a line gives each column. One label may span a group of the columns so far."""
        starts, labels, groups = [*heading.labels], [*heading.labels.values()], _groups(columns.values())
        if heading is self.finest:
            return [heading.labels[at] for at in columns]
        if heading.line.placed and starts[0] == min(columns) and any(label.axes for label in labels[0]):
            return [labels[sum(start <= at for start in starts) - 1] for at in columns]
        if len(labels) == 1:  # One that is unknown is a title.
            return [[label for label in labels[0] if label.axes]] * len(columns)
        if len(labels) in (len(columns), groups[-1] + 1):
            return labels if len(labels) == len(columns) else [labels[group] for group in groups]
        self.questions.append(f"which columns does line {heading.line.number} span? Give --column-labels")
        return [[]] * len(columns)

    def label_top(self, hints: list[str]) -> None:
        """Stack the labels of each column from the highest line down, and give each layer its axis."""
        for at, labels in self.finest.labels.items():
            texts = (row.cells[at] for row in self.rows if at < len(row.cells))
            if self.rows[0].placed and labels and not labels[0].axes and not any(map(numeral, texts)):
                self.skipped.add(at)  # It holds remarks.
        columns: dict[int, list[Label]] = {at: [] for at in self.finest.labels if at not in self.skipped}
        by_line = {}
        for each in sorted(self.headings, key=lambda each: (-len(each.labels), -each.line.number)):
            if each.labels and columns:
                by_line[each.line.number] = added = self.spread(each, columns)
                columns = {at: columns[at] + more for at, more in zip(columns, added, strict=True)}
        downwards = zip(*(by_line[number] for number in sorted(by_line)), strict=True)
        stacks = [[*itertools.chain(*parts)] for parts in downwards]
        if len(set(map(len, stacks))) > 1:
            odd = min(stacks, key=lambda stack: (all(label.axes for label in stack), len(stack)))
            self.ask_about(" ".join(label.text for label in odd))
            return
        layers = list(zip(*stacks, strict=True))
        given = (self.request.columns or (hints if len(hints) == len(layers) else [])) if layers else []
        own = [_own_axis(layer) for layer in layers]
        for axis, layer in zip(own, layers, strict=True):
            unknown = [label.text for label in layer if not label.axes]
            if unknown and (axis or not given):
                self.ask_about(unknown[0])
        bare = [layer for axis, layer in zip(own, layers, strict=True) if axis is None]
        if len(bare) == 1 and not given and all(is_fraction(label.text) for label in bare[0]):
            own[own.index(None)] = FRACTION
        axes = self.named(own, given, "column")
        for at, stack in zip(columns, stacks, strict=True):
            self.top[at] = {axis: label.text for axis, label in zip(axes, stack, strict=True)}

    def ask_about(self, heading: str) -> None:
        self.questions.insert(
            0,
            f"what does the heading {brief(heading)} stand for? Explain it, as in --label '{heading}: lilliefors', "
            f"or skip it with --label '{heading}: -'; or give --columns or --column-labels",
        )

    def named(self, own: list[str | None], given: list[str], what: str) -> list[str]:
        """The user's names, for all the axes or for those that have none."""
        if len(given) == len(own) and set(given) != set(own):
            return given
        free = [axis for axis in given if axis not in own]
        if len(free) != own.count(None):
            example = "n, or --rows -,n to skip one" if what == "row" else "level or --columns n"
            found = ", ".join(axis or "?" for axis in own) or "none"
            self.questions.append(
                f"the {what}s have the axes {found}; name them all, as in --{what}s {example}"
            )
            free = [f"{what}{index or ''}" for index in range(len(own))]
        names = iter(free)
        return [axis or next(names) for axis in own]
