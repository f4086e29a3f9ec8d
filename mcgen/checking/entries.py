"""Read a table's printed numbers, each with the labels of its row and its column, and account for all the others."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice

from mcgen.base.parameters import scalar
from mcgen.checking import notation
from mcgen.checking.captions import axes_across, replications_in, settings
from mcgen.checking.findings import Unjudged
from mcgen.checking.grids import Grid, Sorter, is_mostly_numbers
from mcgen.checking.headers import Header
from mcgen.checking.lines import Line, table_number
from mcgen.checking.notation import SECOND, has_digit, is_bracketed, is_missing, looks_numeric, numeral
from mcgen.checking.request import Request
from mcgen.checking.vocabulary import FRACTIONS, SKIP, latin, our_name


@dataclass
class Entry:
    """One printed number, as text. It is `second` if it stands in brackets beside or below another."""

    line: int
    text: str
    labels: dict[str, str]
    second: bool = False


def _by_column(row: Line, header: Header, full: Line) -> dict[int, str]:
    """The cell in each column of a row; nothing, if it does not fit. `full` is the first row of its grid.

    In pasted text, labels may be left out from the outermost. Unless the row is indented, it may have lost a number
    instead: a label without decimals would then stand first among the numbers.
    """
    if row.placed:
        cells = {at: cell for at, cell in enumerate(row.cells) if cell}
        strays = cells.keys() - {*header.top, *header.side, *header.skipped}
        is_cut = len(row.cells) <= min(header.top)
        return {} if is_cut or any(looks_numeric(cells[at]) for at in strays) else cells
    lacking, first = header.width - len(row.cells), min(header.top)
    cells = dict(enumerate(row.cells, lacking))
    if is_bracketed(row.cells[0]):
        return cells if lacking == first else {}
    if 0 < lacking < first:
        lost = row.indent <= full.indent and cells[first].isdigit() and not full.cells[first].isdigit()
        return {} if lost else cells
    return {} if lacking else cells


def _in_cell(line: int, text: str, labels: dict[str, str]) -> Iterator[Entry]:
    """The number in a cell, and any second one in brackets."""
    labels = {axis: label for axis, label in labels.items() if SKIP not in (axis, label)}
    second = SECOND.search(text) if numeral(text) or is_bracketed(text) else None
    if not (is_bracketed(text) or is_missing(text)):
        yield Entry(line, text.replace(second[0], "").strip() if second else text, labels)
    if second:
        yield Entry(line, second[0], labels, second=True)


def _in_text(line: Line) -> Iterator[Unjudged]:
    """The numbers of a line that is no row. They count against the table if they are most of it."""
    counts = is_mostly_numbers(line)
    for word in filter(has_digit, re.sub(r"^Table \S+", "", line.text).split()):
        yield Unjudged(line.number, word, "without a place" if counts else "as text", counts)


def _are_percentages(labels: list[str]) -> bool:
    """Levels of 10, 5, 1 and 0.5 are all in percent."""
    large = [float(number) >= 1 for text in labels if (number := numeral(text))]
    return any(large) and sum(large) * 2 >= len(large)


class Printed:
    """One table, read from its lines; or enough of it to pass `most` numbers.

    `text` is all that stands around its numbers, and `fixed` what that says of all of them. A setting that holds
    for only some rows becomes an axis. `across` are the axes of its columns, and `remarks` say how it was read.
    While it has `questions`, it cannot be judged.
    """

    def __init__(self, lines: list[Line], request: Request, most: int) -> None:
        found = Sorter(lines, request.vocabulary)
        around = [*found.text, *(line for grid in found.grids for line in grid.headings)]
        self.request, self.number, self.questions = request, table_number(found.text), found.questions
        self.text = "\n".join(line.text for line in around if "Key: " not in line.text)
        self.remarks: list[str] = []
        self.entries: list[Entry] = []
        self.unjudged = [
            each for line in (around if request.heading else found.text) for each in _in_text(line)
        ]
        made = [fixed for grid in found.grids for _, fixed in grid.rows]
        self.across = [name for name in found.settings if len({each.get(name) for each in made}) > 1]
        self.fixed: dict[str, str] = {}
        for line in found.held:
            self.fixed |= settings(line.text, request.vocabulary)
        self.fixed |= {name: value for name, value in found.settings.items() if name not in self.across}
        sections, hints = list(self.across), axes_across(self.text, request.vocabulary)
        for grid in found.grids:
            header = Header(grid.headings, [row for row, _ in grid.rows], request, hints)
            self.questions.extend(f"line {grid.rows[0][0].number}: {text}" for text in header.questions)
            room = max(0, 2 * most + 2 - len(self.entries))
            self.entries.extend(islice(self._entries(grid, header, sections), room))
            self.across += [axis for labels in header.top.values() for axis in labels]
        self.across = list(dict.fromkeys(self.across))
        self.decimal = request.decimal or notation.decimal_mark([entry.text for entry in self.entries])
        self.in_percent = [axis for axis in FRACTIONS if _are_percentages(self.labels(axis))]

    def _entries(self, grid: Grid, header: Header, sections: list[str]) -> Iterator[Entry]:
        """A number has the labels nearest to its left, so that the halves of a table may stand side by side."""
        side: dict[int, str] = {}
        for row, fixed in grid.rows:
            cells = _by_column(row, header, grid.rows[0][0]) if header.top else {}
            own = {at: header.vocabulary.label(cells[at]).text for at in header.side if at in cells}
            # A label that is left out is that of the row above, but only outside the labels that are given.
            is_unlabelled = header.side and not own and not all(map(is_bracketed, row.filled))
            has_gap = own and any(min(own) < at < max(cells) for at in side.keys() - own.keys())
            if not cells or is_unlabelled or has_gap:
                self.questions.append(
                    f"line {row.number}: the row does not fit its headings. It needs its labels, and a cell for each "
                    f"of the {len(header.top)} columns of numbers, with - where one is missing"
                )
                self.unjudged += [Unjudged(row.number, cell, "without a place", True) for cell in row.filled]
                continue
            side |= own
            labels = {name: fixed[name] for name in sections if name in fixed}
            labels |= {header.side[at]: side[at] for at in sorted(side)}
            for at, text in cells.items():
                if at in own:
                    labels[header.side[at]] = own[at]
                elif at in header.top:
                    yield from _in_cell(row.number, text, labels | header.top[at])
                elif has_digit(text):
                    self.unjudged.append(Unjudged(row.number, text, "beside the values", False))

    @property
    def axes(self) -> list[str]:
        return list(dict.fromkeys(axis for entry in self.entries for axis in entry.labels))

    @property
    def replications(self) -> int | None:
        """The fewest that its text or a column states."""
        return replications_in(
            "\n".join([self.text, *map("{} replications".format, self.labels("replications"))])
        )

    def labels(self, axis: str) -> list[str]:
        return list(dict.fromkeys(entry.labels[axis] for entry in self.entries if axis in entry.labels))

    def value(self, axis: str, text: str) -> object:
        """What a label on this axis stands for: a number, or a word as it is spelled here."""
        if axis in ("n", "replications") and re.fullmatch(r"[1-9]\d{0,2}([., ]\d{3})+", text):
            return int(re.sub(r"\D", "", text))
        if axis in ("measure", "method", "interval", "of", "tail"):
            return our_name(axis, text) or latin(text)
        number = numeral(text, self.decimal) or numeral(text)
        if number is None or axis in ("inspections", "critical"):
            word = scalar(text)
            return word if isinstance(word, bool) or (word and number) else text
        percent = axis in self.in_percent or "%" in SECOND.sub("", text)
        value = float(Decimal(number) / (100 if percent else 1))
        return int(value) if value.is_integer() and abs(value) < 1e15 else value

    def values(self, texts: Mapping[str, str]) -> dict[str, object]:
        return {axis: self.value(axis, text) for axis, text in texts.items()}

    def set_aside(self, is_meant: Callable[[Entry], object], why: str, *, counts: bool = False) -> None:
        """The one way for numbers to leave a table: they are listed, with the reason."""
        self.unjudged += [
            Unjudged(each.line, each.text, why, counts) for each in self.entries if is_meant(each)
        ]
        self.entries = [each for each in self.entries if not is_meant(each)]

    def rename(self, old: str, new: str) -> None:
        """Give an axis another name."""

        def renamed(labels: dict[str, str]) -> dict[str, str]:
            return {new if axis == old else axis: text for axis, text in labels.items()}

        self.fixed = renamed(self.fixed)
        self.across = [new if axis == old else axis for axis in self.across]
        self.in_percent += [new] if old in self.in_percent else []
        for entry in self.entries:
            entry.labels = renamed(entry.labels)
