"""Read the headings of a grid: which axis each column of labels holds, and what each column of numbers stands for."""

from bisect import bisect
from collections.abc import Sequence
from typing import NamedTuple

from mcgen.base.errors import McgenError, brief
from mcgen.checking.lines import Line
from mcgen.checking.notation import has_digit, is_bracketed, looks_numeric, numeral
from mcgen.checking.request import Request
from mcgen.checking.vocabulary import CLAIMS, FRACTION, SKIP, VALUE, Word

MOST_LINES = 12
MISFIT = "the row does not fit its headings. It needs its labels, and a cell under each, with - for a missing number"


class _Heading(NamedTuple):
    """A line of headings, by column: the `names` of axes, and the `labels` of numbers. `value` has no labels."""

    line: Line
    names: dict[int, Word]
    labels: dict[int, Sequence[Word]]


def _heading(line: Line, request: Request) -> _Heading:
    """Tell a line's names from its labels."""
    words = {at: request.vocabulary.word(cell) for at, cell in line.filled.items()}
    is_alone, corner = len(words) == 1 and line.number, max(1, len(request.rows)) if line.number else 0
    values = [at for at, word in words.items() if VALUE in word.names or (at and word.text.lower() == "size")]
    has_labels = any(word.is_label and not word.names for word in words.values())
    if values and not (is_alone or has_labels):  # The long form.
        return _Heading(line, {at: words[at] for at in words if at != values[-1]}, {values[-1]: []})
    found = _Heading(line, {}, {})
    for at, word in words.items():
        # `shape` and `mean` name axes, but are labels where only their like follow.
        rest = (words[later].labels for later in words if later > at and SKIP not in words[later].names)
        is_name = word.names and (is_alone or not word.labels or not {*word.labels}.intersection(*rest))
        if is_name or ((at < corner or word.text in request.where) and not word.is_label):
            found.names[at] = word
        else:
            found.labels[at] = word.parts or [word]
    return found


def _named(own: list[str], given: list[str], spare: Sequence[str] = ()) -> list[str]:
    """The user's names, for all the axes or for those that have none. `spare` names make up for too few.

    An axis that is left in doubt has an empty name.
    """
    if len(given) == len(own) and set(given) != set(own):
        return given
    if sum(axis not in own for axis in given) > own.count(""):
        return [""] * len(own)
    free = [axis for axis in (*(each for each in spare if each not in given), *given) if axis not in own]
    free = free[-own.count("") :]
    return [axis or (free.pop(0) if free else "") for axis in own]


class Columns:
    """By a column's index, `side` has the axis of its labels, or `top` the labels of its numbers, or it is `skipped`.

    The line with the most labels is the finest, and says where the numbers are. What is in doubt is among the
    `questions`, and an axis without a name is `row` or `column`.
    """

    def __init__(self, lines: list[Line], rows: list[Line], request: Request) -> None:
        self.request, self.rows, self.width = request, rows, max(rows[0].filled) + 1
        self.headings = [_heading(line, request) for line in lines]
        if request.heading:
            self.headings = [each._replace(labels={}) for each in self.headings]
            self.headings.append(_heading(request.heading, request))
        self.questions, self.skipped = list[str](), set[int]()
        try:
            finest = self.placed_finest()
            self.side = self.side_axes(finest)
            self.top = self.top_labels(finest)
        except McgenError as error:
            self.questions, self.side = [str(error)], dict(enumerate(request.rows or ["row"]))
            self.top = {at: {"column": str(at + 1)} for at in range(len(self.side), self.width)}

    def placed_finest(self) -> _Heading:
        """Unless the file says, labels stand over the last columns, and the corner over the first."""
        if not any(each.labels for each in self.headings) or len(self.headings) > MOST_LINES:
            need = f"the numbers need headings, of at most {MOST_LINES} lines"
            raise McgenError(f"{need}. Give them, as in --column-labels 10%,5%,1%")
        line, names, labels = finest = max(reversed(self.headings), key=lambda each: len(each.labels))
        corner, shift = min(labels) if line.number else 0, self.width - len(line.cells)
        if line.placed:  # Only R leaves out the corner.
            shift = max(shift, 0) if labels.get(0) else 0
        widest = max(len(row.cells) for row in self.rows)
        if min(labels) + shift < min(corner, 1) or max(labels) + shift >= widest:
            raise McgenError(MISFIT)
        names = {at if at < corner else at + shift: word for at, word in names.items()}
        placed = _Heading(line, names, {at + shift: words for at, words in labels.items()})
        self.headings = [placed if each is finest else each for each in self.headings]
        return placed

    def column(self, at: int) -> list[str]:
        """Its cells, in the rows that surely have it there."""
        full = (row.cells for row in self.rows if row.placed or len(row.cells) == self.width)
        return [cells[at] for cells in full if at < len(cells) and cells[at]]

    def side_axes(self, finest: _Heading) -> dict[int, str]:
        """A column of labels is named by the lowest known name above it, or else by its labels."""
        first, names, own = min(finest.labels), dict[int, Word](), dict[int, str]()
        word = self.request.vocabulary.word
        for each in self.headings:
            # On a line above the labels, `Significance level` speaks of the columns.
            across = {*CLAIMS, FRACTION, VALUE} if each.line.number < finest.line.number else set()
            for at, name in each.names.items():
                is_better = across.isdisjoint(name.names) and (name.names or at not in names)
                if is_better and (at < first or each is finest):
                    names[at] = name
        for at in sorted({*range(first), *names}):
            texts = self.column(at)
            by_labels = next((axis for text in texts for axis in word(text).labels), "")
            counts_rows = texts in ([str(start + row) for row in range(len(texts))] for start in (0, 1))
            if at in names:
                own[at] = names[at].names[0] if names[at].names else by_labels or names[at].text
            else:  # It may be empty, or a data frame's index.
                own[at] = SKIP if not texts or (counts_rows and names and finest.line.placed) else by_labels
        self.skipped = {at for at in own if own[at] == SKIP}
        own = {at: axis for at, axis in own.items() if axis != SKIP}
        given = self.request.rows + ([] if finest.labels[first] else self.request.columns)
        if not all(axes := _named([*own.values()], given)):
            found = f"the rows have the axes {', '.join(axis or '?' for axis in axes)}"
            self.questions.append(f"{found}; name them all, as in --rows n, or --rows -,n to skip one")
        return {at: axis or f"row{at or ''}" for at, axis in zip(own, axes, strict=True)}

    def top_labels(self, finest: _Heading) -> dict[int, dict[str, str]]:
        """Stack the labels of each column from the highest line down. A name that the rows do not use is theirs."""
        stacks, below = {at: list[Word]() for at in finest.labels}, [*finest.labels.values()]
        names = [*self.request.across]
        for line, its_names, labels in self.headings:
            names += [axis for word in its_names.values() for axis in word.names]
            starts, size = [*labels], len(below) // max(1, len(labels))
            if line.placed and len(starts) > 1 and starts[0] == min(stacks):
                spans = [starts[bisect(starts, at) - 1] for at in stacks]
            else:  # The labels span equal groups of the finest ones.
                spans = [start for start in starts for _ in range(size)]
                if labels and (len(spans) < len(below) or (size > 1 and below != below[:size] * len(labels))):
                    raise McgenError(f"which columns does line {line.number} span? Give --column-labels")
            for at, start in zip(stacks, spans, strict=False):
                stacks[at] += labels[start]
        names += [axis for word in below[0] if numeral(word.meant) for axis in word.labels]  # n = 10  20  30
        spare = [axis for axis in dict.fromkeys(names) if axis not in (*self.side.values(), VALUE, SKIP)]
        unknown = (at for at in stacks if not all(word.is_label for word in stacks[at]))
        self.skipped |= {at for at in unknown if not has_digit("".join(self.column(at)))}  # Remarks.
        return {at: self.labelled(stacks[at], spare) for at in stacks if at not in self.skipped}

    def labelled(self, words: list[Word], spare: list[str]) -> dict[str, str]:
        """Give each label of a column its axis."""
        own, labels = list[str](), dict[str, str]()
        for word in words:
            suited = [axis for axis in spare if axis in word.labels and axis not in own]
            own.append(next(iter(suited or word.labels), ""))
        for word, axis in zip(words, _named(own, self.request.columns, spare), strict=True):
            number = numeral(word.meant)
            axis = axis or (FRACTION if number and ("%" in word.meant or 0 < float(number) < 1) else "")
            is_unknown = not (axis and (word.is_label or self.request.columns))
            if is_unknown or axis in {*labels, *self.side.values()} - {SKIP}:
                self.questions.append(
                    f"what does the heading {brief(word.text)} stand for? Name its axis, as in --columns n; or explain "
                    f"it, as in --label '{word.text}: lilliefors', where - skips it; or give --column-labels"
                )
                axis = f"column{len(labels) or ''}"
            labels[axis] = word.on(axis)
        return labels

    def cells(self, row: Line) -> dict[int, str]:
        """The cell in each column of a row; nothing, if it does not fit.

        In pasted text, labels may be left out from the outermost. Unless the row is indented, it may have lost a
        number instead: a label without decimals would then stand first among the numbers.
        """
        first, full = min(self.top, default=self.width), self.rows[0]
        if row.placed:
            strays = (row.cells[at] for at in row.filled.keys() - {*self.top, *self.side, *self.skipped})
            return {} if len(row.cells) <= first or any(map(looks_numeric, strays)) else row.filled
        lacking = self.width - len(row.cells)
        cells = dict(enumerate(row.cells, lacking))
        if is_bracketed(row.cells[0]):
            return cells if lacking == first else {}
        if 0 < lacking < first < self.width:
            lost = row.indent <= full.indent and cells[first].isdigit() and not full.cells[first].isdigit()
            return {} if lost else cells
        return {} if lacking else cells
