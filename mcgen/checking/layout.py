"""Read a file's printed numbers, each with the labels of its row and its column."""

import itertools
import os
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from mcgen.checking import words
from mcgen.checking.blocks import Block, Sheet, Sorter, settings
from mcgen.checking.headers import SKIP, Header, HeaderReader
from mcgen.checking.lines import MOST_NUMBERS, Cell, Line, read_lines
from mcgen.checking.words import Vocabulary
from mcgen.errors import McgenError

_TEXT_AXES = {"against", "statistic", "distribution", "censoring", "tail", "nuisance", "positions"}


@dataclass(frozen=True)
class Entry:
    """One printed cell, as text. `fixed` is what captions say, and `fault` why it has no place in its row."""

    line: int
    text: str
    side: dict[str, str]
    top: dict[str, str]
    fixed: dict[str, str]
    fault: str = ""

    @property
    def labels(self) -> dict[str, str]:
        return self.side | self.top


@dataclass
class Printed:
    """One table of the file. `text` is all that stands around its numbers."""

    number: str
    text: str
    replications: int | None
    entries: list[Entry] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def _panels(block: Block, vocabulary: Vocabulary) -> Block:
    """Set below one another the halves of a table that stand side by side."""
    heading = block.headings[-1]
    again = [index for index, text in enumerate(heading.texts) if text == heading.texts[0]]
    if len(again) < 2 or not vocabulary.axes(heading.texts[0]) or len(heading.cells) != again[1] * len(again):
        return block

    def cut(line: Line, panel: int) -> Line:
        if not line.placed:
            return replace(
                line, cells=line.cells[again[panel] :][: again[1] if panel + 1 < len(again) else None]
            )
        left, right = heading.cells[again[panel]].start, heading.cells[again[panel] + again[1] - 1].stop
        inside = (cell for cell in line.cells if left <= cell.start < right)
        return replace(line, cells=tuple(Cell(c.text, c.start - left, c.stop - left) for c in inside))

    rows = [(cut(line, panel), fixed) for panel in range(len(again)) for line, fixed in block.rows]
    upper = [replace(line, cells=line.cells[: len(line.cells) // len(again)]) for line in block.headings[:-1]]
    return Block(
        [*(line for line in upper if line.cells), cut(heading, 0)], [row for row in rows if row[0].cells]
    )


def _by_position(line: Line, model: Line | None) -> dict[int, str] | None:
    """In aligned text, each cell stands under one cell of a full row."""
    if model is None or not (line.spaced and model.spaced):
        return None
    under = [
        [
            index
            for index, other in enumerate(model.cells)
            if cell.start < other.stop and other.start < cell.stop
        ]
        for cell in line.cells
    ]
    found = {places[0]: cell.text for places, cell in zip(under, line.cells, strict=True) if len(places) == 1}
    return found if len(found) == len(line.cells) else None


def _mended(texts: list[str], header: Header) -> list[str]:
    """Undo the usual damage of pasting, so that only the damaged cells are lost."""
    first = min(header.top)
    pointed = [bool(re.search(r"[.,]", text)) for text in texts]
    strays = [index for index in range(first + 1, len(texts)) if not pointed[index]]
    if len(texts) == header.width + 1 and len(strays) == 1 and words.looks_numeric(texts[first - 1]):
        index = strays[0]  # A blank within a number.
        return [*texts[: index - 1], f"{texts[index - 1]}_{texts[index]}", *texts[index + 1 :]]
    fused = [index for index, text in enumerate(texts) if re.fullmatch(r"-?\d*\.\d\d+-?\d*\.\d\d+", text)]
    if len(texts) == header.width - 1 and len(fused) == 1:
        return texts[: fused[0] + 1] + texts[fused[0] :]
    return texts


def _by_count(line: Line, header: Header) -> dict[int, str] | None:
    """The values are the last cells. Labels are given from the innermost, which changes in every row."""
    texts, first = _mended(line.texts, header), min(header.top)
    worded = [index for index, axis in header.side.items() if axis in _TEXT_AXES]
    if (surplus := len(texts) - header.width) > 0 and worded:
        start = worded[-1]
        if not all(map(words.is_number, texts[start + 1 : start + surplus + 1])):
            texts[start : start + surplus + 1] = [" ".join(texts[start : start + surplus + 1])]
    if not header.width - first < len(texts) <= header.width:
        return None
    return dict(enumerate(texts, header.width - len(texts)))


def _columns(line: Line, header: Header, model: Line | None) -> dict[int, str] | None:
    """The text in each column of a row, or None if its cells cannot be placed."""
    if not line.placed:
        return (len(line.cells) < header.width and _by_position(line, model)) or _by_count(line, header)
    cells = {cell.start: cell.text for cell in line.cells}
    if max(cells) < header.width:
        return cells
    for index, text in cells.items():
        if (
            re.fullmatch(r"0\d\d", text) and index - 1 in cells and max(cells) == header.width
        ):  # 1,000 in CSV.
            cells[index - 1] += text
            return {place - (place > index): each for place, each in cells.items() if place != index}
    beyond = [text for place, text in cells.items() if place >= header.width]
    return None if any(map(words.looks_numeric, beyond)) else cells


def _is_foreign(line: Line, header: Header) -> bool:
    """A line such as `Biometrika 54 1967` or `Mean 0.3 0.2`, among rows whose labels are numbers."""
    first = line.cells[0]
    is_word = re.fullmatch(r"[^\W\d]{3,}\W?", first.text) and not first.text.lower().startswith("inf")
    return bool(is_word) and set(header.side.values()) <= {"n", "shape", "censored", *words.FRACTIONS}


def _entries(block: Block, header: Header, notes: dict[str, str]) -> Iterator[Entry]:
    full = [line for line, _ in block.rows if len(line.cells) == header.width]
    model, side = full[0] if full else None, dict[str, str]()
    for line, fixed in block.rows:
        model = line if len(line.cells) == header.width else model
        cells, fault = _columns(line, header, model), ""
        if cells is None:
            fault = f"This row has {len(line.cells)} cells where {header.width} are expected."
            labels = dict(zip(header.side, line.texts, strict=False)) if len(header.side) == 1 else {}
            cells = dict.fromkeys(header.side, "?") | labels | dict.fromkeys(header.top, line.text[:60])
        given = {axis: cells[place] for place, axis in header.side.items() if place in cells and axis != SKIP}
        if not given and header.side and not fault:
            fault = "This row has no label."
        labels_now = side | given
        side = side if fault else labels_now
        for place, labels_above in header.top.items():
            if not words.is_missing(cells.get(place, "")):
                top = {label.axis: label.text for label in labels_above if label.axis != SKIP}
                yield Entry(line.number, cells[place], labels_now, top, notes | fixed, fault)


def _hints(text: str, vocabulary: Vocabulary) -> list[str]:
    """The axes that a caption says run across."""
    match = re.search(r"Columns(?::| are by) ([^.\n]*)", text)
    named = (
        [vocabulary.axis(part.removeprefix("the ")) for part in re.split(r", | and ", match[1])]
        if match
        else []
    )
    return [axis for axis in named if axis]


def _printed(name: str, sheet: Sheet, vocabulary: Vocabulary, rows: list[str], columns: list[str]) -> Printed:
    headings = "\n".join(line.text for block in sheet.blocks for line in block.headings)
    table = Printed(sheet.number, f"{sheet.text}\n{headings}", sheet.replications)
    reader = HeaderReader(name, vocabulary, rows, columns, _hints(sheet.text, vocabulary))
    last_row = sheet.blocks[-1].rows[-1][0].number
    notes = settings([line for line in sheet.notes if line.number > last_row], vocabulary)
    skipped = []
    for whole in sheet.blocks:
        block = _panels(whole, vocabulary)
        if not block.rows:
            continue
        header = reader.read(block.headings, [line for line, _ in block.rows])
        if not header.top:
            raise reader.doubt(block.headings[-1], "no column holds printed values; name them with --columns")
        skipped += [str(line.number) for line, _ in block.rows if _is_foreign(line, header)]
        kept = replace(block, rows=[row for row in block.rows if not _is_foreign(row[0], header)])
        table.entries += itertools.islice(
            _entries(kept, header, notes), MOST_NUMBERS + 1 - len(table.entries)
        )
        table.remarks += [f"The column {text} is left out." for text in header.unused]
    if skipped:
        table.remarks.append(f"Left out as text: line {', '.join(skipped[:20])}.")
    faults = Counter(bool(entry.fault) for entry in table.entries)
    if faults[True] > faults[False]:
        first = next(entry for entry in table.entries if entry.fault)
        raise McgenError(
            f"{name}: most rows do not fit the header. Line {first.line}: {first.fault} "
            "Name each column of labels with --rows, as in --rows shape,n"
        )
    return table


def read_tables(
    path: str | os.PathLike[str],
    vocabulary: Vocabulary,
    rows: list[str],
    columns: list[str],
    sheet: str | None,
) -> list[Printed]:
    name = os.fspath(path)
    sheets = Sorter(vocabulary).sort(read_lines(path, sheet, vocabulary))
    tables = [table for each in sheets if (table := _printed(name, each, vocabulary, rows, columns)).entries]
    if not tables:
        raise McgenError(
            f"{name} holds no table: a line of headings, such as 'n 10% 5% 1%', and rows of numbers under it. "
            "In long form, call the column of numbers 'value'"
        )
    if sum(len(table.entries) for table in tables) > MOST_NUMBERS:
        raise McgenError(f"{name} is too large: it may hold at most {MOST_NUMBERS:,} printed numbers")
    return tables
