"""Split a data file into rows of text cells: a workbook, or text with a separator to be found."""

import csv
import io
import re
import zipfile
from collections import Counter
from dataclasses import dataclass
from typing import Any

from mcgen.errors import McgenError, unknown
from mcgen.inference.numerals import is_number
from mcgen.text import decode

MOST_BYTES, MOST_ROWS, MOST_CELLS = 50_000_000, 1_000_000, 10_000_000

_WIDE = {0xFF01 + i: 0x21 + i for i in range(94)}  # Full-width digits and letters, from East Asian keyboards.

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Sheet:
    """The rows that hold anything, with their numbers. `decimal` is the mark that the format implies."""

    rows: list[Row]
    decimal: str


def cell_text(cell: Any) -> str:
    """A stored number gets an exponent, so that it can never look like a grouped thousand."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else f"{cell:.17e}"
    return "" if cell is None else str(cell).strip()


def _check_archive(content: bytes, name: str) -> None:
    """A small workbook can unpack to gigabytes, or span billions of empty cells."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > 8 * MOST_BYTES:
            raise McgenError(
                f"{name} is too large: a workbook may unpack to at most {8 * MOST_BYTES:,} bytes"
            )
        for entry in archive.namelist():
            places = (
                re.findall(rb'<c r="([A-Z]+)(\d+)"[^>/]*>', archive.read(entry)) if "sheet" in entry else []
            )
            if places:
                widest = max((column for column, _ in places), key=lambda column: (len(column), column))
                width = sum((letter - 64) * 26**power for power, letter in enumerate(widest[::-1]))
                if width * max(int(row) for _, row in places) > MOST_CELLS:
                    raise McgenError(f"{name} is too large: a sheet may span at most {MOST_CELLS:,} cells")


def _workbook(content: bytes, name: str, wanted: str | None) -> Sheet:
    from python_calamine import CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _check_archive(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {
            title: book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            for title in book.sheet_names
        }
    except (McgenError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the reader is not an Exception.
        raise McgenError(f"{name} is not a workbook that can be read: {error}") from None
    tables = {title: [[cell_text(cell) for cell in row] for row in rows] for title, rows in sheets.items()}
    filled = [title for title, rows in tables.items() if any(is_number(cell) for row in rows for cell in row)]
    if wanted is not None and wanted not in tables:
        raise McgenError(f"{name}: {unknown('sheet', wanted, tables)}")
    if wanted is None and len(filled) > 1:
        raise McgenError(
            f"{name} has numbers on several sheets ({', '.join(filled)}); choose one with --sheet"
        )
    rows = tables[wanted or filled[0]] if wanted or filled else []
    return Sheet([(number, row) for number, row in enumerate(rows, 1) if any(row)], ".")


def _unquoted(line: str) -> str:
    return re.sub(r'"[^"]*"', "0", line)


def _one_column(lines: list[str], heading: str | None, decimal: str | None, name: str) -> bool:
    """Whether lines that each read as one number are one: 17,88 and 1 234 may also be two."""
    mark = "," if any("," in line for line in lines) else " "
    pieces = [line.split(mark) for line in lines]
    if all(len(parts) == 1 for parts in pieces):
        return True
    if mark == " ":
        return len({len(parts) for parts in pieces}) > 1 or (heading is not None and " " not in heading)
    if decimal == ",":
        return True
    if heading is not None and "," in heading and not re.search(r", ", heading):
        return False
    flags = all(parts[1:] in (["0"], ["1"]) for parts in pieces)
    ragged = len({len(parts) for parts in pieces}) > 1 or any(re.search(r",0\d", line) for line in lines)
    if ragged or (heading is not None and "," not in heading and not flags):
        return True
    if (
        decimal == "."
        or any("." in line for line in lines)
        or len(pieces[0]) > 2
        or (heading and "," in heading and flags)
    ):
        return False
    raise McgenError(
        f"{name}: {lines[0]} may be one number with a decimal comma, or two columns. "
        "Give --decimal ',' for the first, or --decimal '.' for the second"
    )


def _separator(lines: list[str], decimal: str | None, name: str) -> str | None:
    """None means one column, and a space any run of blanks."""

    def has_data(line: str) -> bool:
        return bool(
            re.search(r'(^|[\t;|,"])\s*[-+\u2212]?[.,]?\d[\d.,eE+-]*($|[\s;|,"])|^\S+\s+[\d\s.,+-]+$', line)
        )

    sample = lines[:200] + lines[200:][-200:]
    body = [line for line in sample if has_data(line)]
    body = [line for line in body if re.match(r'[\s",;]*[-+\u2212.,]?\d', line)] or body
    if not body:
        return None
    bare = [_unquoted(line) for line in body]
    for separator in "\t;|":
        if sum(separator in line for line in bare) * 2 > len(body):
            return separator
    above = sample[: sample.index(body[0])]
    heading = _unquoted(above[-1].strip()) if above else None
    whole = [line.strip() for line in bare if is_number(line) and not line.rstrip().endswith(",")]
    if len(whole) >= 0.8 * len(bare):
        if _one_column(whole, heading, decimal, name):
            return None
        return "," if any("," in line for line in whole) else " "
    if sum("," in line for line in bare) * 2 > len(body):
        # 1,5 2,25 has blanks between numbers and commas inside them; 1,5, 2,25 has both.
        listed = [line.strip().rstrip(",").split(", ") for line in bare]
        if all(len(parts) > 1 and all(map(is_number, parts)) for parts in listed) and not any(
            "." in line for line in bare
        ):
            return ", " if any(re.search(r"\d,\d", line) for line in bare) else ","
        blanks = any(re.search(r"\d +[\w]", line) for line in bare) and all(
            "," not in word or (is_number(word) and not word.endswith(","))
            for line in bare
            for word in line.split()
        )
        return " " if blanks else ","
    return " " if sum(len(line.split()) > 1 for line in bare) * 2 > len(body) else None


def _by_blanks(lines: list[tuple[int, str]]) -> list[Row]:
    """Headings may hold single spaces where wider gaps part the columns."""
    rows = [(number, [a or b for a, b in re.findall(r'"([^"]*)"|([^ \t]+)', line)]) for number, line in lines]
    width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
    for index, (number, line) in enumerate(lines[:30]):
        wide = re.split(r"\s{2,}", line.strip())
        if len(rows[index][1]) > width == len(wide):
            rows[index] = number, wide
    return rows


def _text(text: str, name: str, decimal: str | None) -> Sheet:
    if text.count("\n") > MOST_ROWS + 1000:
        raise McgenError(f"{name} is too long: a data file may have at most {MOST_ROWS:,} rows")
    lines = text.translate(_WIDE).split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0].rstrip(" "))
    numbered = [
        (number, line)
        for number, line in enumerate(lines, 1)
        if line.strip()
        and not re.match(r"\s*(#(?![,;\t]|[A-Z/0]+[!?]|N/A)|```)", line)
        and not (declared and number == 1)
    ]
    separator = declared[1] if declared else _separator([line for _, line in numbered], decimal, name)
    if separator == " ":
        return Sheet(_by_blanks(numbered), ".")
    if separator == ", ":
        return Sheet([(number, line.strip().rstrip(",").split(", ")) for number, line in numbered], ".")
    rows: list[Row] = []
    reader = csv.reader(
        (line + "\n" for _, line in numbered), delimiter=separator or "\x1f", skipinitialspace=True
    )
    try:
        start = 0
        for cells in reader:
            if reader.line_num > start + 1 and any(re.search(r"\n\s*[-+.]?\d", cell) for cell in cells):
                raise McgenError(
                    f"{name}, row {numbered[start][0]}: a quotation mark is not closed on its line"
                )
            if any(cell.strip() for cell in cells):
                rows.append((numbered[start][0], [cell.strip() for cell in cells]))
            start = reader.line_num
    except (csv.Error, ValueError) as error:
        raise (
            error
            if isinstance(error, McgenError)
            else McgenError(f"{name} cannot be read as a table: {error}")
        ) from None
    return Sheet(rows, "," if separator == ";" else ".")


def split(content: bytes, name: str, sheet: str | None, decimal: str | None) -> Sheet:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(content, name, sheet)
    if sheet is not None:
        raise McgenError(f"{name} is not a workbook; leave --sheet out")
    return _text(decode(content, name), name, decimal)
