"""Walk the sheets of the formats that are ZIP archives: .xlsx, .xlsb and .ods."""

import io
import re
import struct
from collections.abc import Iterator
from functools import cache, partial
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from mcgen.data.cells import ERROR, MOST_BYTES, MOST_ROWS, SOME_ERROR, UNSAVED, cell_text
from mcgen.data.workbooks.survey import Sheets, Survey, TooLarge

_ROW, _SHEET, _MERGED, _CELLS, _ERRORS = 0, 156, 176, range(2, 12), (3, 11)  # Records of [MS-XLSB].


def _bounded(archive: ZipFile, name: str) -> str:
    if archive.getinfo(name).file_size > 8 * MOST_BYTES:
        raise TooLarge(
            f"it is too large: a part of a workbook may unpack to at most {8 * MOST_BYTES:,} bytes"
        )
    return name


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.items()}


def _elements(xml: bytes) -> Iterator[tuple[str, Element]]:
    """Each element as it ends, with its name. A row is emptied once it has been seen, so that memory stays small."""
    kept, in_row = 0, 0
    for _, element in iterparse(io.BytesIO(xml)):
        yield (name := _local(element.tag)), element
        in_row += 1
        if name in ("row", "table-row"):
            element.clear()
            kept, in_row = kept + 1, 0
        if kept + in_row > 3 * MOST_ROWS:
            raise TooLarge(f"it is too large: a workbook may have at most {MOST_ROWS:,} rows")


@cache
def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters.upper()[::-1])) - 1


def _place(reference: str) -> tuple[int, int]:
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]) - 1, _column(letters[:9])


def _walk_xlsx(xml: bytes, survey: Survey, recalculates: bool) -> None:
    row, results = -1, {}
    for tag, element in _elements(xml):
        if tag == "mergeCell":
            first, _, last = element.attrib["ref"].partition(":")
            (top, left), (bottom, right) = _place(first), _place(last or first)
            survey.merge(top, bottom, left, right)
        elif tag == "row":
            row, column, space = int(element.get("r", row + 2)) - 1, -1, element.tag.removesuffix("row")
            for cell in element.iter(f"{space}c"):
                row, column = _place(cell.attrib["r"]) if "r" in cell.attrib else (row, column + 1)
                kind, value, text = cell.get("t"), cell.findtext(f"{space}v"), ""
                if kind == "e":
                    text = value if value and ERROR.fullmatch(value) else f"{value or '#ERROR'}!"
                elif cell.find(f"{space}f") is not None and kind != "inlineStr":
                    results[row, column] = value
                    text = UNSAVED if value is None or (not value and kind != "str") else ""
                if len(cell):
                    survey.cell(row, column, text)
    if any(_local(each.tag) == "c" for each in element.iter()):
        raise ValueError("a cell stands outside the rows")
    # Some libraries save 0 for every formula, and ask the spreadsheet to calculate on opening.
    if recalculates and set(results.values()) == {"0"}:
        for row, column in results:
            survey.cell(row, column, UNSAVED)


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    """Each record's kind and body. The kind and the length come in bytes of seven bits, the lowest first."""
    head, at = re.compile(rb"([\x80-\xff]?[\0-\x7f])([\x80-\xff]{0,3}.)", re.DOTALL), 0
    while found := head.match(part, at):
        kind, length = (sum((byte & 127) << 7 * i for i, byte in enumerate(each)) for each in found.groups())
        at = found.end() + length
        yield kind, part[found.end() : at]
    if at < len(part):
        raise ValueError("a record is damaged")


def _walk_xlsb(part: bytes, survey: Survey) -> None:
    row = 0
    for kind, body in _records(part):
        if kind == _ROW:
            row = int.from_bytes(body[:4], "little")
        elif kind in _CELLS:
            survey.cell(row, int.from_bytes(body[:4], "little"), SOME_ERROR if kind in _ERRORS else "")
        elif kind == _MERGED:
            survey.merge(*struct.unpack_from("<4I", body))


def _excel_sheets(content: bytes, archive: ZipFile) -> Sheets:
    for name in archive.namelist():
        if re.search(r"(workbook|styles|sharedstrings)\.", name.lower()):
            _bounded(archive, name)
    binary = "xl/workbook.xml" not in archive.namelist()
    name = "workbook.bin" if binary else "workbook.xml"
    book, links = archive.read(f"xl/{name}"), {}
    if binary:
        for body in (body for kind, body in _records(book) if kind == _SHEET):
            end = 12 + 2 * int.from_bytes(body[8:12], "little")
            links[body[end + 4 :].decode("utf-16-le")] = body[12:end].decode("utf-16-le")
    else:
        listed = [_attributes(sheet) for sheet in fromstring(book).iterfind(".//{*}sheet")]
        links = {sheet["name"]: sheet["id"] for sheet in listed}
        if len(links) < len(listed):
            raise ValueError("two sheets have one name")
    targets = {
        each.get("Id"): each.attrib["Target"] for each in fromstring(archive.read(f"xl/_rels/{name}.rels"))
    }
    parts = {name.lower(): name for name in archive.namelist()}

    def walk(link: str, survey: Survey) -> bytes:
        part = archive.read(_bounded(archive, parts["xl/" + re.sub("^/?xl/", "", targets[link].lower())]))
        if binary:
            _walk_xlsb(part, survey)
        else:
            _walk_xlsx(part, survey, b"fullCalcOnLoad" in book)
        return content

    return {title: partial(walk, link) for title, link in links.items()}


def _ods_text(cell: Element, known: dict[str, str]) -> str:
    text = "\n".join("".join(line.itertext()) for line in cell if _local(line.tag) == "p").strip()
    if known.get("value-type") == "error":
        return text if ERROR.fullmatch(text) else SOME_ERROR
    if "value" in known:
        return cell_text(float(known["value"]))
    stored = next(
        (known[name] for name in ("date-value", "boolean-value", "string-value") if name in known), ""
    )
    return (
        stored
        or text
        or (UNSAVED if "formula" in known and "value-type" not in known and not len(cell) else "")
    )


def _ods_sheets(xml: bytes) -> Sheets:
    """calamine would expand the repeats of every sheet on opening, so it is not used."""

    def walk(cells: list[tuple[int, int, str, int, int, int, int]], survey: Survey) -> None:
        for row, column, text, down, across, tall, wide in cells:
            survey.cell(row, column, text, down, across)
            if tall * wide > 1:
                survey.merge(row, row + tall - 1, column, column + wide - 1)

    def times(known: dict[str, str], what: str) -> int:
        return max(1, int(known.get(f"number-{what}", 1)))

    found: Sheets = {}
    row, cells = 0, []
    for tag, element in _elements(xml):
        if tag == "table-row":
            down, column = times(_attributes(element), "rows-repeated"), 0
            for cell in element:
                across = times(known := _attributes(cell), "columns-repeated")
                if text := _ods_text(cell, known):
                    spans = times(known, "rows-spanned"), times(known, "columns-spanned")
                    cells.append((row, column, text, down, across, *spans))
                column += across
            row += down
        elif tag == "table":
            found[_attributes(element).get("name", "")] = partial(walk, cells)
            row, cells = 0, []
    return found


def sheets(content: bytes) -> Sheets:
    archive = ZipFile(io.BytesIO(content))
    if "content.xml" in archive.namelist():
        return _ods_sheets(archive.read(_bounded(archive, "content.xml")))
    return _excel_sheets(content, archive)
