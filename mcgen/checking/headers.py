"""Work out from a header which axis each column of labels holds, and what each column of numbers stands for."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from mcgen.checking import words
from mcgen.checking.lines import Cell, Line, split_words
from mcgen.checking.words import BESIDE, FRACTION, FRACTIONS, NUMBER, TEXT, VALUE, Label, Vocabulary
from mcgen.errors import McgenError, brief

SKIP = "-"


@dataclass(frozen=True)
class Header:
    """Both map a column's index. Columns in neither are `unused`, and are known by their headings."""

    side: dict[int, str]
    top: dict[int, list[Label]]
    width: int
    unused: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Heading:
    """A line of a header: the names in its corner, then its labels."""

    line: Line
    corner: list[Cell]
    labels: list[Cell]


def _joined(cells: Sequence[Cell]) -> list[Cell]:
    """Where wide gaps part the headings, words one blank apart are one heading."""
    joined = list(cells[:1])
    for cell in cells[1:]:
        last = joined[-1]
        if cell.start - last.stop == 1 and not words.is_number(last.text):
            joined[-1] = Cell(f"{last.text} {cell.text}", last.start, cell.stop)
        else:
            joined.append(cell)
    return joined


def _runs(columns: list[list[Label]]) -> list[int]:
    """Number the groups of columns. A new one starts where the labels start again."""
    groups, group, seen = [], 0, list[list[Label]]()
    for labels in columns:
        if labels in seen:
            group, seen = group + 1, []
        seen.append(labels)
        groups.append(group)
    return groups


class HeaderReader:
    """`rows` and `columns` are the axes that the user names. `hints` are those that a caption puts across."""

    def __init__(
        self, name: str, vocabulary: Vocabulary, rows: list[str], columns: list[str], hints: list[str]
    ) -> None:
        self.name, self.vocabulary, self.rows, self.columns, self.hints = (
            name,
            vocabulary,
            rows,
            columns,
            hints,
        )

    def doubt(self, line: Line, message: str) -> McgenError:
        return McgenError(f"{self.name}, line {line.number}: {message}")

    def labels(self, text: str) -> list[Label]:
        """One heading may hold several labels: `gini weibull shape=2 0.05`."""
        whole = self.vocabulary.label(text)
        parts = [self.vocabulary.label(cell.text) for cell in split_words(text)]
        if len(parts) == 2 and parts[1].axis == NUMBER and (axis := self.vocabulary.axis(parts[0].text)):
            return [Label(axis, parts[1].text)]
        if whole.axis == NUMBER or all(part.axis == TEXT for part in parts):
            return [whole]
        runs = itertools.groupby(parts, lambda part: part.axis == TEXT)
        return [
            label
            for unknown, run in runs
            for label in ([Label(TEXT, " ".join(part.text for part in run))] if unknown else run)
        ]

    def heading(self, line: Line) -> _Heading:
        cells = list(line.cells)
        count = len(list(itertools.takewhile(lambda cell: self.vocabulary.axes(cell.text), cells)))
        known = [any(label.axis != TEXT for label in self.labels(cell.text)) for cell in cells]
        first = known.index(True) if any(known) else count
        if first > count and (
            not count or self.labels(cells[first].text)[0].axis not in ("statistic", "against")
        ):
            count = first
        if not line.placed and line.spaced and not all(known[count:]):
            return _Heading(line, cells[:count], _joined(cells[count:]))
        return _Heading(line, cells[:count], cells[count:])

    def read(self, lines: list[Line], rows: list[Line]) -> Header:
        for line in reversed(lines):
            if self.is_long(line, rows):
                return self.long_form(line)
        headings = [self.heading(line) for line in lines]
        labelled = [heading for heading in headings if heading.labels]
        if not labelled:
            raise self.doubt(lines[-1], "the columns have no labels. Call the column of numbers 'value'")
        bottom = labelled[-1]
        places = self.places(bottom, rows)
        if places[0] < 1 and not self.rows:
            raise self.doubt(
                bottom.line, "these headings do not fit the rows; name the axes with --rows and --columns"
            )
        corner = self.corner(headings, bottom, places[0])
        top = self.top(headings, bottom, corner)
        side = self.side(corner, bottom, places[0])
        named = self.named(top, bottom.line, self.spare_names(headings, corner, side))
        unused = [cell.text for cell, labels in zip(bottom.labels, named, strict=True) if not labels]
        filled = {cell.start for cell in rows[0].cells} if bottom.line.placed else set()
        unused += [f"{place + 1}, which has no heading," for place in sorted(filled - {*side, *places})]
        columns = {place: labels for place, labels in zip(places, named, strict=True) if labels}
        return Header(
            side,
            columns,
            places[-1] + 1,
            tuple(text for text in unused if not text.startswith((BESIDE, "best"))),
        )

    def is_long(self, line: Line, rows: list[Line]) -> bool:
        """Whether a line names the column of values. `Power` may also span other headings, or be their corner."""
        axes = [self.vocabulary.axis(text) for text in line.texts]
        if VALUE not in axes[1:] and not (axes[0] == VALUE and all(axes)):
            return False
        return len(line.cells) >= max(2, len(rows[0].cells) - 1) and not any(map(words.is_number, line.texts))

    def long_form(self, line: Line) -> Header:
        places = [cell.start for cell in line.cells] if line.placed else range(len(line.cells))
        names = {
            place: self.vocabulary.axis(text) or text for place, text in zip(places, line.texts, strict=True)
        }
        values = [place for place, name in names.items() if name == VALUE]
        printed = [place for place, text in zip(places, line.texts, strict=True) if text.lower() == "printed"]
        side = {place: name for place, name in names.items() if name not in (VALUE, BESIDE)}
        given = self.rows + self.columns
        if not set(given) <= set(side.values()):
            if len(given) != len(side):
                found = ", ".join(side.values())
                raise self.doubt(line, f"the labels are {found}; name all {len(side)} of them with --rows")
            side = dict(zip(side, given, strict=True))
        return Header(side, {(printed or values)[0]: []}, max(places) + 1)

    def places(self, bottom: _Heading, rows: list[Line]) -> list[int]:
        """The column of each label."""
        count = len(bottom.labels)
        if bottom.line.placed:
            # R leaves out the corner of a header, and its separator too.
            shift = max(0, rows[0].cells[-1].start - bottom.labels[-1].start) * (not bottom.labels[0].start)
            return [cell.start + shift for cell in bottom.labels]
        named = len(self.rows) or sum(bool(self.vocabulary.axes(cell.text)) for cell in bottom.corner)
        first = named or max(len(bottom.corner) > 0, len(rows[0].cells) - count)
        if not self.rows and words.is_number(rows[0].texts[0]):
            first = max(first, min(len(bottom.corner), len(rows[0].cells) - count))
        elif not named:
            first = min(first, 1)
        return list(range(first, first + count))

    def corner(self, headings: list[_Heading], bottom: _Heading, count: int) -> _Heading | None:
        """The line that names the rows: the lowest with a name at its left."""
        for heading in reversed(headings):
            names = [cell for cell in heading.corner if not heading.line.placed or cell.start < count]
            above = heading.line.number < bottom.line.number
            if names and not (above and self.vocabulary.axis(names[0].text) in (*FRACTIONS, VALUE)):
                return replace(heading, corner=names[:count])
        return None

    def side(self, corner: _Heading | None, bottom: _Heading, count: int) -> dict[int, str]:
        if self.rows:
            if len(self.rows) != count:
                found = f"{count} column{'s' * (count != 1)} of labels"
                raise self.doubt(bottom.line, f"the table has {found}, but --rows names {len(self.rows)}")
            return dict(enumerate(self.rows))
        cells = corner.corner if corner else []
        side = {}
        for index, cell in enumerate(cells):
            axes = self.vocabulary.axes(cell.text)
            if not axes:
                message = f"{brief(cell.text)} names no axis that is known. Name the rows, as in --rows n"
                raise self.doubt(bottom.line, message)
            side[cell.start if bottom.line.placed else index] = axes[0]
        return side if bottom.line.placed else dict.fromkeys(range(count), NUMBER) | side

    def top(self, headings: list[_Heading], bottom: _Heading, corner: _Heading | None) -> list[list[Label]]:
        """The labels of each column, from the highest line down."""
        columns: list[list[Label]] = [[] for _ in bottom.labels]
        for heading in reversed([heading for heading in headings if heading.labels]):
            labels = [self.labels(cell.text) for cell in heading.labels]
            owners = self.owners(heading, bottom, columns, labels)
            is_corner = corner is not None and heading.line is corner.line
            name = None if is_corner or not heading.corner else self.vocabulary.axis(heading.corner[-1].text)
            for column, owner in zip(columns, owners, strict=False):
                column[:0] = [
                    Label(name, each.text) if name and each.axis == NUMBER else each for each in labels[owner]
                ]
        return columns

    def owners(
        self, heading: _Heading, bottom: _Heading, below: list[list[Label]], labels: list[list[Label]]
    ) -> Sequence[int]:
        """Which label of a line stands over each column. None does, if the line is only a title."""
        groups, count = _runs(below), len(labels)
        unknown = any(label.axis == TEXT for each in labels for label in each)
        if heading is bottom or (count == len(below) and not unknown):
            return range(count)
        if count == groups[-1] + 1 and not (unknown and count == 1):
            return groups
        if unknown or (heading.corner and not self.vocabulary.axes(heading.corner[0].text)):
            return []
        if heading.line.placed:
            starts = [cell.start for cell in heading.labels]
            return [max(0, sum(start <= cell.start for start in starts) - 1) for cell in bottom.labels]
        if all(each[0].axis == "tail" for each in labels) and len(below) % count == 0:
            return [index * count // len(below) for index in range(len(below))]
        raise self.doubt(
            heading.line, "it is not clear which columns these headings span; part the cells by tabs"
        )

    def spare_names(
        self, headings: list[_Heading], corner: _Heading | None, side: dict[int, str]
    ) -> list[str]:
        """Axes that the header or the caption names, and that the rows do not use."""
        named = [
            axis
            for heading in headings
            for cell in heading.corner
            for axis in self.vocabulary.axes(cell.text)
        ]
        spanning = [
            axis
            for heading in headings
            if len(heading.labels) == 1
            for axis in ("level", "probability")
            if re.search(
                {"level": r"significan|\u03b1", "probability": "quantile|percentile"}[axis],
                heading.line.text.lower(),
            )
        ]
        spare = [
            axis
            for axis in dict.fromkeys(named + spanning + self.hints)
            if axis not in (*side.values(), VALUE)
        ]
        return [axis for axis in spare if axis != FRACTION or not {"level", "probability"} & set(spare)]

    def named(self, columns: list[list[Label]], line: Line, spare: list[str]) -> list[list[Label]]:
        """Give every label its axis. A column that holds no printed values loses its labels."""
        columns = [
            [] if re.match(rf"{BESIDE}\b|best$", each[0].text) or each[0].axis == BESIDE else each
            for each in columns
        ]
        usual = Counter(len(each) for each in columns if each).most_common(1)
        depth = usual[0][0] if usual else 0
        alike = [each for each in columns if len(each) == depth]
        axes = self.axes([[each[layer] for each in alike] for layer in range(depth)], line, spare)

        def fits(label: Label, axis: str) -> bool:
            return (
                label.axis != TEXT
                or axis in ("statistic", "against", SKIP)
                or self.columns != []
                or any(map(str.isdigit, label.text))
            )

        return [
            [Label(axis, label.text) for label, axis in zip(each, axes, strict=True)]
            if len(each) == depth and all(map(fits, each, axes))
            else []
            for each in columns
        ]

    def axes(self, layers: list[list[Label]], line: Line, spare: list[str]) -> list[str]:
        """The axis of each layer of labels: the user's, the one that its labels or the header name, or a safe guess."""
        own = []
        for layer in layers:
            known = Counter(label.axis for label in layer if label.axis != TEXT).most_common(1)
            own.append(known[0][0] if known else TEXT)
        if len(self.columns) == len(layers) and set(self.columns) != set(own):
            return self.columns
        open_layers = [index for index, axis in enumerate(own) if axis in (NUMBER, TEXT)]
        names = [axis for axis in self.columns or spare if axis not in own]
        if len(names) == len(open_layers):
            given = dict(zip(open_layers, names, strict=True))
            return [given.get(index, axis) for index, axis in enumerate(own)]
        if self.columns:
            raise self.doubt(
                line, f"the headings hold {len(layers)} axes, but --columns names {len(self.columns)}"
            )
        for index in open_layers:
            texts = [label.text for label in layers[index] if label.axis == own[index]]
            if own[index] == TEXT and len(set(texts)) == 1:
                own[index] = SKIP
            elif index == len(own) - 1 and all(map(words.is_fraction, texts)):
                own[index] = next((axis for axis in names if axis in FRACTIONS), FRACTION)
            elif own[index] == TEXT or own.count(NUMBER) > 1 + all(
                words.is_fraction(each.text) for each in layers[-1]
            ):
                message = (
                    f"what do the headings {brief(', '.join(texts))} stand for? Say so, as in --columns level"
                )
                raise self.doubt(line, message)
        return own
