"""Split a file into lines of cells, whatever its format."""

import csv
import html
import os
import re
from dataclasses import dataclass, replace

from mcgen.checking import latex, words
from mcgen.data.workbooks import split_workbook
from mcgen.errors import McgenError
from mcgen.text import decode, read_bytes

MOST_BYTES, MOST_LINES, MOST_CHARACTERS, MOST_NUMBERS = 2_000_000, 25_000, 5_000, 20_000

_TIDY = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011\u2012", "-")
    | dict.fromkeys("\u00a0\u202f\u2009\u2007\u2002\u2003\u3000\f", " ")
    | dict.fromkeys("\u200b\u00ad", "")
    | {"\u00b7": ".", "\U0001d6fc": "\u03b1", "\U0001d45b": "n"}
    | {chr(0xFF01 + i): chr(0x21 + i) for i in range(94)}
)
_RULE = re.compile(r"[-=_+|:\s\u2014\u2500-\u257f]*|\s*```\w*\s*|\"?sep=.\"?\s*")
_PHRASE = (
    r"sample size(?: \(?n\b\)?)?|(?:significance|confidence|nominal) levels?|levels? of significance|tail area"
    r"|critical values?|percentage points?|(?:lower|upper) tail|test statistic|standard error|1 - \u03b1"
)
_WORD = re.compile(
    rf"(?:{_PHRASE}|level)(?: \(?\u03b1\)?)?(?!\S| ?=)|\w+ [\\/] \w+"
    r"|(?:[^\s=]+ ?= ?)?(?:\d{1,3}(?: 0\d\d)+(?!\S)|[^\s(]*\([^()]{1,30}\)\S*|\S+)"
    r"(?: %| \([\d.,]+\)| \u00b1 [\d.,]+)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Cell:
    """`start` and `stop` count columns where the file has separators, and characters where it has blanks."""

    text: str
    start: int
    stop: int


@dataclass(frozen=True)
class Line:
    """The cells that hold anything. They are `placed` if the file says which column each stands in."""

    number: int
    cells: tuple[Cell, ...]
    placed: bool

    @property
    def texts(self) -> list[str]:
        return [cell.text for cell in self.cells]

    @property
    def text(self) -> str:
        return " ".join(self.texts)

    @property
    def spaced(self) -> bool:
        """Whether more than single blanks part its cells."""
        pairs = zip(self.cells, self.cells[1:], strict=False)
        return self.placed or any(right.start - left.stop > 1 for left, right in pairs)


def split_words(text: str) -> list[Cell]:
    """Split at blanks, but keep together `n = 10`, `5 %`, `1 000` and `weibull shape=2`."""
    cells: list[Cell] = []
    for match in _WORD.finditer(text):
        name, equals, _ = match[0].partition("=")
        follows = cells and match.start() == cells[-1].stop + 1 and cells[-1].text[-1] not in ",;"
        if follows and equals and words.takes(cells[-1].text, name.strip()):
            cells[-1] = Cell(f"{cells[-1].text} {match[0]}", cells[-1].start, match.end())
        else:
            cells.append(Cell(match[0], *match.span()))
    return cells


def _placed(number: int, spanned: list[tuple[str, int]]) -> Line:
    cells, column = [], 0
    for text, span in spanned:
        if tidied := " ".join(text.translate(_TIDY).split()):
            cells.append(Cell(tidied, column, column + span))
        column += span
    return Line(number, tuple(cells), True)


def _unmarked(text: str) -> str:
    """Markdown as plain text."""
    text = re.sub(r"(?<!\\)\$([^$]*)\$", lambda match: latex.plain_text(match[1]), text)
    text = re.sub(
        r"(?<!\\)(\*+|`)|</?(b|i|em|strong|sub|sup)>|(?<![\w\\])__?(?=\S)|(?<=[^\\\s])__?(?!\w)", "", text
    )
    return html.unescape(re.sub(r"\\([^\w\s]|_)", r"\1", text))


def _fields(line: str, separator: str) -> list[str]:
    if separator == "|":
        return [_unmarked(field) for field in re.split(r"(?<!\\)\|", line.strip().removeprefix("|"))]
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)


def _separator(lines: list[str]) -> str | None:
    """The mark that parts the cells of most lines of numbers, and leaves no two numbers in one cell."""
    numeric = [line for line in lines if re.search(r"\d[\W\d]*$", line)][:300] or lines
    for separator in "\t|;,":
        parted = [
            fields
            for fields in (_fields(line, separator) for line in numeric if separator in line)
            if not any(re.search(r"[\d)] +-?\d*[.,]\d|\d +\d+$|,\d+ +\d", field) for field in fields[1:])
            and (separator != "," or not re.match(r"\s*[\d.]+ +-?\d", fields[0]))
        ]
        if len(parted) * 2 > len(numeric):
            ends = [max(i for i, field in enumerate(["-", *fields]) if field.strip()) for fields in parted]
            # Tabs that only indent put the rows' last cells in different columns.
            return None if separator == "\t" and max(ends) > max(ends[:3]) and ends[0] > 2 else separator
    return None


def _text_lines(text: str, vocabulary: words.Vocabulary) -> list[Line]:
    numbered = {number: line for number, line in enumerate(text.split("\n"), 1) if not _RULE.fullmatch(line)}
    if separator := _separator(list(numbered.values())):
        return [
            _placed(number, [(field, 1) for field in _fields(line, separator)])
            for number, line in numbered.items()
        ]
    loose = {
        n: re.sub(r"[|\u2502]", " ", line.replace("\t", " \t").expandtabs()) for n, line in numbered.items()
    }
    return [Line(n, tuple(split_words(vocabulary.translated(line))), False) for n, line in loose.items()]


def _stored_number(cell: str) -> str:
    """A workbook keeps a number, not its printed digits."""
    return f"{float(cell):.15g}" if re.fullmatch(r"-?\d\.\d{17}e[-+]\d+", cell) else cell


def _learn_key(notes: list[str], vocabulary: words.Vocabulary) -> None:
    """A note such as `Key: KS is lilliefors; W is weibull shape=2.` explains the table's labels."""
    for note in notes:
        for entry in note.partition("Key: ")[2].strip().removesuffix(".").split("; "):
            label, _, meaning = entry.rpartition(" is ")
            if label not in ("", "the statistic") and (
                words.statistic_named(meaning) or words.family_named(meaning)
            ):
                vocabulary.meanings.setdefault(label, meaning)


def _check_size(name: str, lines: list[str]) -> None:
    if len(lines) > MOST_LINES or max(map(len, lines), default=0) > MOST_CHARACTERS:
        raise McgenError(
            f"{name} is too large: a table may have at most {MOST_LINES:,} lines of {MOST_CHARACTERS:,} characters"
        )


def read_lines(path: str | os.PathLike[str], sheet: str | None, vocabulary: words.Vocabulary) -> list[Line]:
    name, content = os.fspath(path), read_bytes(path, MOST_BYTES, "a printed table")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        rows = split_workbook(content, name, sheet).rows
        _check_size(name, [" ".join(cells) for _, cells in rows])
        lines = [_placed(number, [(_stored_number(cell), 1) for cell in cells]) for number, cells in rows]
    elif sheet is not None:
        raise McgenError(f"{name} is not a workbook; leave --sheet out")
    elif content.startswith(b"%PDF"):
        raise McgenError(f"{name} is a PDF; copy the table from it, and paste it into a text file")
    else:
        text = decode(content, name).translate(_TIDY)
        _check_size(name, text.split("\n"))
        if latex.is_latex(text):
            lines = [_placed(*row) for row in latex.rows(text)]
        else:
            _learn_key(text.split("\n"), vocabulary)
            lines = _text_lines(text, vocabulary)
    _learn_key([line.text for line in lines if line.placed], vocabulary)
    return [_translated(line, vocabulary) if line.placed else line for line in lines if line.cells]


def _translated(line: Line, vocabulary: words.Vocabulary) -> Line:
    return replace(
        line, cells=tuple(replace(cell, text=vocabulary.translated(cell.text)) for cell in line.cells)
    )
