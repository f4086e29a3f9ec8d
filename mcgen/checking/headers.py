"""Work out from a header which axis each column of labels holds, and what each column of numbers stands for.

Nothing is refused here. An axis that nothing names is called `row` or `column`, and a later step asks about it.
"""

import itertools
import re
import statistics
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from mcgen.checking.lines import Field, Line, split_words
from mcgen.checking.notation import has_digit, number_in
from mcgen.checking.vocabulary import BESIDE, FRACTIONS, NUMBER, SKIP, TEXT, VALUE, Label, Vocabulary

# In place of an axis, for a column that holds no printed values. Its label is its heading.
UNUSED = "(unused)"


@dataclass(frozen=True)
class Layout:
    """What the user says of a table: the axes down and across, and a line to take for its headings."""

    rows: list[str]
    columns: list[str]
    heading: Line | None


@dataclass(frozen=True)
class Header:
    """Both map a column's index: `side` to the axis of its labels, and `top` to the labels of its numbers."""

    side: dict[int, str]
    top: dict[int, dict[str, str]]

    @property
    def width(self) -> int:
        return max([*self.side, *self.top]) + 1


@dataclass(frozen=True)
class _Heading:
    """A line of a header: the names in its corner, and then the fields that hold labels."""

    line: Line
    corner: Sequence[Field]
    fields: list[Field]
    labels: list[list[Label]]

    @property
    def is_known(self) -> bool:
        return all(label.axis != TEXT for each in self.labels for label in each)


def _groups(columns: Iterable[object]) -> list[int]:
    """Number the groups of columns. A new one starts where the labels start again."""
    groups, group, seen = [], 0, list[object]()
    for labels in columns:
        if labels in seen:
            group, seen = group + 1, []
        seen.append(labels)
        groups.append(group)
    return groups


def _commonest(labels: Iterable[Label]) -> str:
    """The axis that most of these labels name. In `n = 10  20  30`, the first speaks for all."""
    counts = Counter(label.axis for label in labels)
    return max(counts, key=lambda axis: (axis != TEXT, axis != NUMBER, counts[axis]), default=NUMBER)


def _spanned(heading: _Heading, finest: _Heading, groups: list[int]) -> Sequence[int] | None:
    """Which label of a line stands over each column. None does, if the line is only a title."""
    count, columns = len(heading.labels), len(groups)
    if heading is finest or (count == columns and heading.is_known):
        return range(count)
    if count == groups[-1] + 1 and (count > 1 or heading.is_known):
        return groups
    if not heading.is_known:
        return []
    if heading.line.placed:
        starts = [each.start for each in heading.fields]
        return [max(0, sum(start <= each.start for start in starts) - 1) for each in finest.fields]
    if columns % count == 0 and (count == 1 or heading.labels[0][0].axis == "tail"):
        return [index * count // columns for index in range(columns)]
    return None


def is_beside(heading: str, vocabulary: Vocabulary) -> bool:
    """Whether a column only accompanies the printed numbers, as their standard errors do."""
    return heading == SKIP or BESIDE in (vocabulary.axis(heading), heading.split()[0])


class HeaderReader:
    """`hints` are the axes that a caption puts across. `doubts` collects what could not be made out."""

    def __init__(self, vocabulary: Vocabulary, layout: Layout, hints: list[str]) -> None:
        self.vocabulary, self.layout, self.hints = vocabulary, layout, hints
        self.doubts: list[str] = []

    def read(self, lines: list[Line], rows: list[Line]) -> Header:
        own = self.layout.heading
        for line in [own] if own else reversed(lines):
            if (axes := self.vocabulary.long_form(line.texts)) and len(axes) >= len(rows[0].fields) - 1:
                return self.long_form(line, axes, rows[0])
        headings = [self.heading(line) for line in (*lines, own) if line]
        labelled = headings[-1:] if own else [each for each in headings if each.labels]
        if not (labelled and labelled[-1].labels):
            self.doubts.append("no headings label the numbers. Give them, as in --column-labels 10%,5%,1%")
            first = len(self.layout.rows) or 1
            top = {
                place: {"column": f"#{place + 1}"} for place in range(first, max(first + 1, rows[0].width))
            }
            return Header(self.side(None, rows, first), top)
        candidates = [each for each in reversed(labelled) if each.is_known or each is labelled[-1]]
        finest = max(candidates, key=lambda heading: len(heading.labels))
        places = self.places(finest, rows)
        corner = next((each for each in reversed(headings) if self.names_rows(each, finest, places[0])), None)
        side = self.side(corner, rows, places[0])
        columns = self.top(self.stacked(labelled, finest), finest, self.spare_names(headings, side))
        return Header(side, dict(zip(places, columns, strict=True)))

    def long_form(self, line: Line, axes: list[str], row: Line) -> Header:
        numbered = len(row.fields) == len(axes) + 1 and row.texts[0] in ("0", "1")  # As R and pandas print.
        places = [each.start if line.placed else index + numbered for index, each in enumerate(line.fields)]
        side = {place: axis for place, axis in zip(places, axes, strict=True) if axis not in (VALUE, BESIDE)}
        top = {
            place: {UNUSED: text} for place, text in zip(places, line.texts, strict=True) if place not in side
        }
        top[places[line.texts.index("printed") if "printed" in line.texts else axes.index(VALUE)]] = {}
        names = self.named(list(side.values()), self.layout.rows + self.layout.columns, [], "row")
        return Header(dict(zip(side, names, strict=True)), top)

    def labels(self, text: str) -> list[Label]:
        """One heading may hold several labels: `gini weibull shape=2 0.05`."""
        whole = self.vocabulary.label(text)
        parts = [self.vocabulary.label(each.text) for each in split_words(text)]
        if len(parts) == 2 and parts[1].axis == NUMBER and (axis := self.vocabulary.axis(parts[0].text)):
            return [Label(axis, parts[1].text)]
        if whole.axis in (NUMBER, "measure") or all(part.axis == TEXT for part in parts):
            return [whole]
        found: list[Label] = []
        for unknown, run in itertools.groupby(parts, lambda part: part.axis == TEXT):
            words = list(run)
            found += [Label(TEXT, " ".join(word.text for word in words))] if unknown else words
        return found

    def heading(self, line: Line) -> _Heading:
        kinds = [_commonest(self.labels(text)) for text in line.texts]
        count = len(list(itertools.takewhile(self.vocabulary.axes, line.texts)))
        # `mean` and a law's parameters name axes, and are also labels: of the measure, and of what is estimated.
        twofold = {"measure", "of"} & set(kinds[count : count + 1] or kinds)
        while count and (kinds[count - 1] in twofold or (not line.number and count == len(kinds))):
            count -= 1
        # Unknown words belong to the corner, unless they stand with labels that are words too.
        first = next((index for index in range(count, len(kinds)) if kinds[index] != TEXT), None)
        if first and line.number and not (count and kinds[first] in ("statistic", "against")):
            count = first
        fields: list[Field] = []
        for each in line.fields[count:]:
            # Where wide gaps part the headings, unknown words one blank apart are one heading.
            joins = fields and each.start - fields[-1].stop == 1 and not number_in(fields[-1].text)
            if joins and line.spaced and not line.placed and TEXT in kinds[count:]:
                fields[-1] = fields[-1].joined(each)
            else:
                fields.append(each)
        return _Heading(line, line.fields[:count], fields, [self.labels(each.text) for each in fields])

    def places(self, finest: _Heading, rows: list[Line]) -> list[int]:
        """The column of each label. Unless the file says, the labels stand over the last columns."""
        count, starts = len(finest.fields), [each.start for each in finest.fields]
        if finest.line.placed:
            # R leaves out the corner of a header, and its separator too.
            return [start + max(0, rows[0].width - 1 - starts[-1]) * (not starts[0]) for start in starts]

        def label_count(row: Line) -> int:
            """An unknown word is one label with the word after it, as in `Half normal`."""
            pairs = itertools.pairwise(self.vocabulary.label(text).axis for text in row.texts[:-count])
            joined = sum(left == TEXT and right != NUMBER for left, right in pairs)
            return row.width - count - joined * (not row.placed)

        named = sum(bool(self.vocabulary.axes(each.text)) for each in finest.corner)
        usual = statistics.median_low(map(label_count, rows)) if named else label_count(rows[0])
        first = len(self.layout.rows) or max(named, usual, len(finest.corner) > 0)
        return list(range(first, first + count))

    def names_rows(self, heading: _Heading, finest: _Heading, first: int) -> bool:
        """Above the finest labels, a corner such as `level` speaks of the columns."""
        if not heading.corner or (heading.line.placed and heading.corner[0].start >= first):
            return False
        above = heading.line.number < finest.line.number
        return not (above and self.vocabulary.axis(heading.corner[0].text) in (*FRACTIONS, VALUE))

    def side(self, corner: _Heading | None, rows: list[Line], count: int) -> dict[int, str]:
        """A column of labels is named by the corner, or else by its labels. Beside a corner, row numbers are not."""
        fields, placed = corner.corner if corner else [], bool(corner and corner.line.placed)
        if not placed and len(fields) != count:
            fields = [each for each in fields if self.vocabulary.axes(each.text)]
        names = {each.start if placed else index: each.text for index, each in enumerate(fields)}
        full = [row.by_place for row in rows[:20] if row.placed or row.width == rows[0].width]
        axes = {}
        for place in range(count):
            own = _commonest(self.vocabulary.label(row[place]) for row in full if place in row)
            if name := names.get(place):
                axes[place] = [*self.vocabulary.axes(name), name if own in (NUMBER, TEXT) else own][0]
            elif len(self.layout.rows) == count or not (placed and own == NUMBER):
                axes[place] = own
        return dict(zip(axes, self.named(list(axes.values()), self.layout.rows, [], "row"), strict=True))

    def stacked(self, headings: list[_Heading], finest: _Heading) -> list[list[Label]]:
        """The labels of each column, from the highest line down."""
        columns: list[dict[int, list[Label]]] = [{} for _ in finest.labels]
        for index, heading in sorted(enumerate(headings), key=lambda each: (each[1] is not finest, -each[0])):
            if heading is not finest and heading.corner and not self.vocabulary.axes(heading.corner[0].text):
                continue
            if (owners := _spanned(heading, finest, _groups(columns))) is None:
                self.doubts.append(
                    f"which columns does line {heading.line.number} span? Give --column-labels"
                )
            for column, owner in zip(columns, owners or (), strict=False):
                column[index] = heading.labels[owner]
        return [[label for index in sorted(column) for label in column[index]] for column in columns]

    def spare_names(self, headings: list[_Heading], side: dict[int, str]) -> list[str]:
        """Axes that the header or the caption names, and that the rows do not use."""
        named = [
            axis for each in headings for name in each.corner for axis in self.vocabulary.axes(name.text)
        ]
        spanning = " ".join(each.line.text.lower() for each in headings if len(each.labels) == 1)
        named += ["level"] * bool(re.search("significan|\u03b1", spanning))
        named += ["probability"] * bool(re.search("quantile|percentile", spanning))
        return [axis for axis in named + self.hints if axis not in (*side.values(), VALUE, "of")]

    def named(self, own: list[str], given: list[str], spare: list[str], unnamed: str) -> list[str]:
        """The user's names for all the axes, or else those that they have, with names to spare for the others.

        A level or a probability is taken to be the innermost.
        """
        if len(given) == len(own) and set(given) != set(own):
            return given
        free = [axis for axis in dict.fromkeys(given + spare) if axis not in own]
        outer = [axis for axis in free if axis not in FRACTIONS]
        inner = [axis for axis in free if axis in FRACTIONS and not set(FRACTIONS) & set(own)]
        inner.sort(key=lambda axis: (axis not in given, FRACTIONS.index(axis)))
        wanted = sum(axis in (NUMBER, TEXT) for axis in own)
        numbered = [f"{unnamed}{count + 1 if count else ''}" for count in range(wanted)]
        names = iter([*outer, *numbered[len(outer + inner[:1]) :], *inner])
        axes = [next(names) if axis in (NUMBER, TEXT) else axis for axis in own]
        if not set(given) <= set(axes):
            self.doubts.append(
                f"the {unnamed}s have the axes {', '.join(axes)}; name them all with --{unnamed}s"
            )
        return axes

    def top(self, columns: list[list[Label]], finest: _Heading, spare: list[str]) -> list[dict[str, str]]:
        """Give each layer of labels its axis. A column whose labels are unlike the others' holds no printed values."""
        pairs = list(zip(columns, (each.text for each in finest.fields), strict=True))
        wanted = [labels for labels, text in pairs if not is_beside(text, self.vocabulary)] or [[]]
        depth = min(statistics.multimode(map(len, wanted)))
        wanted = [labels for labels in wanted if len(labels) == depth]
        own = [_commonest(layer) for layer in zip(*wanted, strict=True)]
        given = self.layout.columns or (self.hints if len(self.hints) == depth else [])
        axes = self.named(own, given, spare, "column")

        def fits(label: Label, axis: str, usual: str) -> bool:
            """A word among numbers heads something else. Among other words, it is a label that needs explaining."""
            is_word = label.axis != usual and not has_digit(label.text)
            return not is_word or bool(given) or axis in ("statistic", "against", "method", "interval")

        return [
            {axis: label.text for label, axis in zip(labels, axes, strict=True)}
            if labels in wanted and all(map(fits, labels, axes, own))
            else {UNUSED: text}
            for labels, text in pairs
        ]
