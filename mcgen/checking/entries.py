"""Read a table's printed numbers, each with the labels of its row and its column, and account for all the others."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

from mcgen.checking.captions import axes_across, replications_in, settings
from mcgen.checking.findings import Unjudged
from mcgen.checking.grids import Grid, Sorter, is_mostly_numbers
from mcgen.checking.headers import Header, Layout
from mcgen.checking.lines import Line, table_number
from mcgen.checking.notation import SECOND, has_digit, is_bracketed, is_missing, looks_numeric, numeral
from mcgen.checking.vocabulary import SKIP, Vocabulary


@dataclass(frozen=True)
class Entry:
    """One printed number, as text. It is `second` if it stands in brackets beside or below another."""

    line: int
    text: str
    labels: dict[str, str]
    second: bool = False


@dataclass(frozen=True)
class Printed:
    """One table. `text` is all that stands around its numbers, and `fixed` what that says of all of them.

    While it has `questions`, it cannot be judged.
    """

    number: str
    text: str
    fixed: dict[str, str] = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)
    across: list[str] = field(default_factory=list)
    unjudged: list[Unjudged] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)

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

    def without(self, reason: Callable[[Entry], object], *, counts: bool = False) -> "Printed":
        """The one way for a number to leave a table: it is listed, with the reason that is given for it."""
        pairs = [(entry, reason(entry)) for entry in self.entries]
        gone = [Unjudged(each.line, each.text, str(why), counts) for each, why in pairs if why]
        return replace(self, entries=[each for each, why in pairs if not why], unjudged=self.unjudged + gone)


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


def _entries(grid: Grid, header: Header, table: Printed) -> Iterator[Entry]:
    """A number has the labels nearest to its left, so that the halves of a table may stand side by side."""
    side: dict[int, str] = {}
    for row, fixed in grid.rows:
        cells = _by_column(row, header, grid.rows[0][0]) if header.top else {}
        own = {at: header.vocabulary.label(cells[at]).text for at in header.side if at in cells}
        # A label that is left out is that of the row above, but only outside the labels that are given.
        is_unlabelled = header.side and not own and not all(map(is_bracketed, row.filled))
        has_gap = own and any(min(own) < at < max(cells) for at in side.keys() - own.keys())
        if not cells or is_unlabelled or has_gap:
            table.questions.append(
                f"line {row.number}: the row does not fit its headings. It needs its labels, and a cell for each "
                f"of the {len(header.top)} columns of numbers, with - where one is missing"
            )
            table.unjudged.extend(Unjudged(row.number, cell, "without a place", True) for cell in row.filled)
            continue
        side |= own
        labels = fixed | {header.side[at]: side[at] for at in sorted(side)}
        for at, text in cells.items():
            if at in own:
                labels[header.side[at]] = own[at]
            elif at in header.top:
                found = {
                    axis: label
                    for axis, label in (labels | header.top[at]).items()
                    if SKIP not in (axis, label)
                }
                second = SECOND.search(text) if numeral(text) or is_bracketed(text) else None
                if not (is_bracketed(text) or is_missing(text)):
                    yield Entry(row.number, text.replace(second[0], "").strip() if second else text, found)
                if second:
                    yield Entry(row.number, second[0], found, second=True)
            elif has_digit(text):
                table.unjudged.append(Unjudged(row.number, text, "beside the values", False))


def _in_text(line: Line) -> Iterator[Unjudged]:
    """The numbers of a line that is no row. They count against the table if they are most of it."""
    counts = is_mostly_numbers(line)
    for word in filter(has_digit, re.sub(r"^Table \S+", "", line.text).split()):
        yield Unjudged(line.number, word, "without a place" if counts else "as text", counts)


def read_table(lines: list[Line], vocabulary: Vocabulary, layout: Layout, most: int) -> Printed:
    """Read a table, or enough of it to pass `most` numbers. A setting that holds for only some rows becomes an axis."""
    found = Sorter(lines, vocabulary)
    around = [*found.text, *(line for grid in found.grids for line in grid.headings)]
    text = "\n".join(line.text for line in around if "Key: " not in line.text)
    table, hints = Printed(table_number(found.text), text), axes_across(text, vocabulary)
    for line in found.held:
        table.fixed.update(settings(line.text, vocabulary))
    made = [fixed for grid in found.grids for _, fixed in grid.rows]
    shared = {
        name: value for name, value in found.settings.items() if all(each.get(name) == value for each in made)
    }
    table.fixed.update(shared)
    if title := found.unexplained:
        table.questions.append(
            f"line {title.number}: what does {title.text[:60]!r} say of the rows below it? Explain it, as in "
            f"--label '{title.text[:60]}: weibull shape=2', or delete it"
        )
    across = [name for name in found.settings if name not in shared]
    for grid in found.grids:
        grid.rows = [(row, {k: v for k, v in fixed.items() if k not in shared}) for row, fixed in grid.rows]
        header = Header(grid.headings, [row for row, _ in grid.rows], vocabulary, layout, hints)
        table.questions.extend(f"line {grid.rows[0][0].number}: {text}" for text in header.questions)
        table.entries.extend(islice(_entries(grid, header, table), max(0, 2 * most + 2 - len(table.entries))))
        across += [axis for labels in header.top.values() for axis in labels]
    table.across.extend(dict.fromkeys(across))
    table.unjudged.extend(
        number for line in (around if layout.heading else found.text) for number in _in_text(line)
    )
    return table
