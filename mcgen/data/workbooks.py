"""Split a workbook into rows of text cells."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from mcgen.data.cells import MOST_BYTES, MOST_CELLS, UNSAVED, Sheet, cell_text
from mcgen.data.dates import is_date
from mcgen.data.numerals import is_number
from mcgen.errors import McgenError, unknown


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))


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
                if _column_number(widest) * max(int(row) for _, row in places) > MOST_CELLS:
                    raise McgenError(f"{name} is too large: a sheet may span at most {MOST_CELLS:,} cells")


def _sheet_xml(archive: zipfile.ZipFile, title: str) -> bytes:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    attributes = next(sheet.attrib for sheet in sheets if sheet.get("name") == title)
    link = next(value for key, value in attributes.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    return archive.read(target[1:] if target.startswith("/") else f"xl/{target}")


def _xml_cells(xml: bytes) -> Iterator[tuple[int, int, ElementTree.Element]]:
    """Each cell with its row and column, from 1. Both may be left to follow from the order."""
    number = 0
    for _, row in ElementTree.iterparse(io.BytesIO(xml)):
        if row.tag.endswith("}row"):
            number, place = int(row.get("r", number + 1)), 0
            for cell in row.iterfind("{*}c"):
                place = _column_number(cell.get("r", "").rstrip("0123456789").encode()) or place + 1
                yield number, place, cell
            row.clear()


def _faults(archive: zipfile.ZipFile, title: str) -> dict[tuple[int, int], str]:
    """The error cells and the formulas without a value, both of which calamine reads as empty."""
    xml = _sheet_xml(archive, title)
    if not re.search(rb"t=[\"']e[\"']|[<:]f[ >/]", xml):
        return {}
    faults, results = {}, {}
    for row, place, cell in _xml_cells(xml):
        value = cell.findtext("{*}v")
        if cell.get("t") == "e":
            faults[row, place] = (value or "#ERROR").rstrip("!") + "!" * (not (value or "").endswith("?"))
        elif cell.find("{*}f") is not None and cell.get("t") != "inlineStr":
            results[row, place] = value
            if value is None or (not value and cell.get("t") != "str"):
                faults[row, place] = UNSAVED
    # Some libraries save 0 for every formula, and ask the spreadsheet to calculate on opening.
    if set(results.values()) == {"0"} and b"fullCalcOnLoad" in archive.read("xl/workbook.xml"):
        faults |= dict.fromkeys(results, UNSAVED)
    return faults


def _mark_faults(rows: list[list[str]], content: bytes, title: str) -> bool:
    """Write the faults into their cells. False if the format may hide some."""
    if not content.startswith(b"PK"):
        return False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "content.xml" in archive.namelist():
            return not re.search(
                rb'value-type="error"|number-rows-spanned="(?!1")', archive.read("content.xml")
            )
        if "xl/workbook.xml" not in archive.namelist():
            return False
        for (row, place), text in _faults(archive, title).items():
            rows.extend([] for _ in range(row - len(rows)))
            rows[row - 1].extend([""] * (place - len(rows[row - 1])))
            rows[row - 1][place - 1] = text
    return True


def _fill_merged(rows: list[list[str]], ranges: Any) -> None:
    """A merged cell holds for each of its rows. Only a number also spreads sideways: a title is not a header."""
    for (top, left), (bottom, right) in ranges or ():
        text = rows[top][left] if top < len(rows) and left < len(rows[top]) else ""
        for row in rows[top : bottom + 1]:
            for place in range(left, min(len(row), (right if is_number(text) else left) + 1)):
                row[place] = text


def _holds_data(rows: list[list[str]]) -> bool:
    return any(is_number(cell) for row in rows for cell in row)


def _choose(tables: dict[str, list[list[str]]], name: str, wanted: str | None) -> str:
    if wanted is not None:
        if wanted not in tables:
            raise McgenError(f"{name}: {unknown('sheet', wanted, tables)}")
        return wanted
    filled = [title for title, rows in tables.items() if _holds_data(rows)]
    filled = filled or [
        title for title, rows in tables.items() if any(is_date(c) for row in rows for c in row)
    ]
    if len(filled) > 1:
        raise McgenError(
            f"{name} has numbers on several sheets ({', '.join(filled)}); choose one with --sheet"
        )
    return (filled or list(tables))[0]


def split_workbook(content: bytes, name: str, wanted: str | None) -> Sheet:
    from python_calamine import CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _check_archive(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {title: book.get_sheet_by_name(title) for title in book.sheet_names}
        tables = {
            title: [[cell_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
            for title, sheet in sheets.items()
        }
        title = _choose(tables, name, wanted)
        rows = tables[title]
        seen = _mark_faults(rows, content, title)
        _fill_merged(rows, sheets[title].merged_cell_ranges)
    except (McgenError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the reader is not an Exception.
        raise McgenError(f"{name} is not a workbook that can be read: {error}") from None
    return Sheet(
        [(number, row) for number, row in enumerate(rows, 1) if any(row)], ".", hides_errors=not seen
    )
