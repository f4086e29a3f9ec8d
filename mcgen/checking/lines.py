"""From a file to the lines of each table in it."""

import html
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from mcgen.base.errors import McgenError
from mcgen.checking import latex
from mcgen.checking.captions import CAPTION, is_title
from mcgen.checking.notation import looks_numeric
from mcgen.data import grid, separators

MOST_BYTES, MOST_LINES, MOST_CHARACTERS, MOST_WORDS = 2_000_000, 25_000, 5_000, 300_000
MOST_TABLES, MOST_COMMANDS = 200, 25_000

_MARKUP = re.compile(
    r"(?<!\\)(\*+|`)|</?(b|i|em|strong|sup)>|</sub>|(?<![\w\\])__?(?=\S)|(?<=[^\\\s])__?(?![\w{.])"
)
_ENDS_IN_NUMBER = re.compile(r"\S[\s,;|]+[-+(\[]?[.,]?\d[\W\d]*$")
_TWO_NUMBERS = re.compile(r"[\d)] +-?\d*[.,]\d|\d +(?!0\d\d)\d+$|,\d+ +\d|\d  +-?\d")


@dataclass
class Line:
    """A line is `placed` if the file says which column each cell is in. Pasted text starts as one cell."""

    number: int
    cells: list[str]
    placed: bool
    indent: int = 0

    @cached_property
    def text(self) -> str:
        return " ".join(" ".join(self.cells).split())

    @property
    def filled(self) -> dict[int, str]:
        return {at: cell for at, cell in enumerate(self.cells) if cell}

    @property
    def is_mostly_numbers(self) -> bool:
        words = self.text.split()
        return sum(map(looks_numeric, words)) * 2 > len(words) and not is_title(self.text)


def _check_size(lines: list[str]) -> None:
    words = sum(len(re.findall(r"[^\s,;|&]+|&", line)) for line in lines[:MOST_LINES])
    if len(lines) > MOST_LINES or words > MOST_WORDS or max(map(len, lines), default=0) > MOST_CHARACTERS:
        limit = f"{MOST_WORDS:,} words and numbers, on {MOST_LINES:,} lines of {MOST_CHARACTERS:,} characters"
        raise McgenError(f"it is too large: a file may have at most {limit}")


def _without_markup(cell: str) -> str:
    cell = re.sub(r"(?<!\\)\$([^$]*)\$", lambda found: latex.plain_text(found[0]), cell)
    return html.unescape(re.sub(r"\\([^\w\s]|_)", r"\1", _MARKUP.sub("", cell.replace("<sub>", "_"))))


def _placed(rows: list[grid.Row], clean: Callable[[str], str] = str) -> list[Line]:
    _check_size([" ".join(cells) for _, cells in rows])
    return [Line(n, [" ".join(clean(cell).split()) for cell in cells], True) for n, cells in rows]


def _of_text(text: str) -> list[Line]:
    """Text is pasted, unless it is LaTeX, or has a separator that leaves no two numbers together."""
    _check_size(text.split("\n"))
    if len(re.findall(r"\\+\w*\{?|[{~^]", text)) > MOST_COMMANDS:
        raise McgenError(f"it is too large: a file may have at most {MOST_COMMANDS:,} commands of LaTeX")
    if "(shown with ?)" in text:  # mcgen's own mark of a doubtful error.
        text = re.sub(r"(?<=[\d)])\?", "", text)
    if latex.is_latex(text):
        return _placed(list(latex.rows(text)))
    lines = [line for line in text.split("\n") if not is_title(line)]
    rows = [re.sub(r"; \w+:", "", line) for line in lines if _ENDS_IN_NUMBER.search(line[-60:])] or lines
    if mark := separators.separator_of(rows, ".").strip(" "):
        together = [any(map(_TWO_NUMBERS.search, row.split(mark))) for row in rows]
        if sum(together) * 2 < len(rows):
            found = grid.split(re.sub(r"(?m)^#+ (?=[^\W\d])", "", text), separator=mark)
            return _placed(found.rows, _without_markup if mark == "|" else str)
    loose = enumerate(re.sub(r'[|"\t\u2502]', "  ", text).replace("\u00a0", " ").split("\n"), 1)
    kept = ((number, line) for number, line in loose if not separators.is_rule(line))
    return [Line(number, [line.strip()], False, len(line) - len(line.lstrip())) for number, line in kept]


def _tables(lines: list[Line]) -> list[list[Line]]:
    """A table starts at a caption of its own: `Table 2`, LaTeX's, or that of `mcgen show`."""
    tables, number, has_numbers = [list[Line]()], None, False
    for line in lines:
        if caption := CAPTION.match(line.text):
            goes_on = (number and caption[1] == number) or "continued" in line.text.lower()
            if has_numbers and not goes_on:
                tables.append([])
            number, has_numbers = caption[1], has_numbers and bool(goes_on)
        else:
            has_numbers = has_numbers or looks_numeric(line.text.split()[-1])
        tables[-1].append(line)
    if len(tables) > MOST_TABLES:
        raise McgenError(f"it is too large: a file may have at most {MOST_TABLES} tables")
    if len(tables) > 1 and not has_numbers:  # The last caption has no table below it.
        if len(tables) > 2 and not any(CAPTION.match(line.text) for line in tables[0]):
            raise McgenError("the captions seem to stand below their tables; move each above its own")
        tables[-2:] = [tables[-2] + tables[-1]]
    return tables


def read_lines(path: str | os.PathLike[str], sheet: str | None) -> tuple[list[list[Line]], tuple[str, ...]]:
    """The lines of each table, and notes on what a workbook hides."""
    found = grid.load(path, sheet=sheet, most=MOST_BYTES, what="a printed table")
    with grid.naming(os.fspath(path)):
        lines, notes = (_of_text(found), ()) if isinstance(found, str) else (_placed(found.rows), found.notes)
        return _tables([line for line in lines if line.text]), notes
