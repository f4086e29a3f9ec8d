"""From a file to the lines of each table in it."""

import html
import os
import re
from dataclasses import dataclass

from mcgen.base.errors import McgenError
from mcgen.checking import latex
from mcgen.checking.captions import is_title
from mcgen.checking.notation import has_digit, looks_numeric, numeral
from mcgen.data import grid
from mcgen.data.separators import Row, is_rule

MOST_BYTES, MOST_LINES, MOST_CHARACTERS, MOST_WORDS = 2_000_000, 25_000, 5_000, 300_000

_MARKUP = re.compile(
    r"(?<!\\)(\*+|`)|</?(b|i|em|strong|sup)>|</sub>|(?<![\w\\])__?(?=\S)|(?<=[^\\\s])__?(?![\w{.])"
)
_ENDS_IN_NUMBER = re.compile(r"\S[\s,;|]+[-+(\[]?[.,]?\d[\W\d]*$")
_TWO_NUMBERS = re.compile(r"[\d)] +-?\d*[.,]\d|\d +(?!0\d\d)\d+$|,\d+ +\d")
_TABLE = re.compile(r"(?i)\W*table(?:\s+([A-Z]?[\d.]*\d\w?|[IVX]+)\b|:)")


@dataclass(frozen=True)
class Line:
    """A line is `placed` if the file says which column each cell is in. Pasted text starts as one cell."""

    number: int
    cells: tuple[str, ...]
    placed: bool
    indent: int = 0

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def text(self) -> str:
        return " ".join(self.filled)

    @property
    def start(self) -> int:
        return self.cells.index(self.filled[0])


def _check_size(lines: list[str]) -> None:
    if len(lines) > MOST_LINES or max(map(len, lines), default=0) > MOST_CHARACTERS:
        raise McgenError(
            f"it is too large: a table may have at most {MOST_LINES:,} lines of {MOST_CHARACTERS:,} characters"
        )
    if sum(len(re.findall(r"[^\s,;|&]+|&", line)) for line in lines) > MOST_WORDS:
        raise McgenError(f"it is too large: a table may have at most {MOST_WORDS:,} words and numbers")


def _without_markup(cell: str) -> str:
    cell = re.sub(r"(?<!\\)\$([^$]*)\$", lambda found: latex.plain_text(found[0]), cell)
    return html.unescape(re.sub(r"\\([^\w\s]|_)", r"\1", _MARKUP.sub("", cell.replace("<sub>", "_"))))


def _parted(text: str) -> grid.Grid | None:
    """The cells of a text, if a separator parts its lines of numbers and leaves no two numbers together."""
    lines = [line for line in text.split("\n") if has_digit(line) and not is_title(line)][:300]
    numeric = "\n".join([line for line in lines if _ENDS_IN_NUMBER.search(line[-60:])] or lines)
    for separator in "\t|;,":
        rows = grid.split(numeric.replace('"', ""), separator=separator).rows
        apart = [
            cells[1:] and any(map(numeral, cells)) and not any(map(_TWO_NUMBERS.search, cells))
            for _, cells in rows
        ]
        if sum(map(bool, apart)) * 2 > len(rows):
            return grid.split(re.sub(r"(?m)^#+ (?=[^\W\d])", "", text), separator=separator)
    return None


def _lines(found: grid.Grid | str) -> tuple[list[Line], tuple[str, ...]]:
    rows: list[Row]
    if isinstance(found, str):
        _check_size(found.split("\n"))
        if "(shown with ?)" in found:  # mcgen's own mark of a doubtful error.
            found = re.sub(r"(?<=[\d)])\?", "", found)
        found = grid.Grid(list(latex.rows(found)), "&") if latex.is_latex(found) else _parted(found) or found
    if isinstance(found, str):
        loose = enumerate(re.sub(r'[|"\t\u2502]', "  ", found).replace("\u00a0", " ").split("\n"), 1)
        return [
            Line(n, (line.strip(),), False, len(line) - len(line.lstrip()))
            for n, line in loose
            if not is_rule(line)
        ], ()
    _check_size([" ".join(cells) for _, cells in found.rows])
    clean = _without_markup if found.separator == "|" else str
    rows = [(number, [" ".join(clean(cell).split()) for cell in cells]) for number, cells in found.rows]
    return [Line(number, tuple(cells), True) for number, cells in rows if any(cells)], found.notes


def table_number(lines: list[Line]) -> str:
    return next((found[1] for line in lines if (found := _TABLE.match(line.text)) and found[1]), "")


def _tables(lines: list[Line]) -> list[list[Line]]:
    """A table starts at a caption of its own: `Table 2`, LaTeX's, or that of `mcgen show`."""
    tables, number, has_numbers = [list[Line]()], "", False
    for line in lines:
        if _TABLE.match(line.text) or ". Columns are by " in line.text:
            is_same = (number and table_number([line]) == number) or "continued" in line.text.lower()
            if has_numbers and not is_same:
                tables.append([])
                has_numbers = False
            number = table_number([line])
        elif not has_numbers:
            words = line.text.split()
            has_numbers = sum(map(looks_numeric, words)) * 2 >= len(words) > 1 or looks_numeric(words[-1])
        tables[-1].append(line)
    if len(tables) > 1 and not has_numbers:
        notes = tables.pop()
        if len(tables) > 1 and not table_number(tables[0]):
            raise McgenError("the captions seem to stand below their tables; move each above its own")
        tables[-1] += notes
    return tables


def read_lines(path: str | os.PathLike[str], sheet: str | None) -> tuple[list[list[Line]], tuple[str, ...]]:
    """The lines of each table, and notes on what the file hides."""
    found = grid.load(path, sheet=sheet, most=MOST_BYTES, what="a printed table")
    with grid.naming(os.fspath(path)):
        lines, notes = _lines(found)
        return _tables(lines), notes
