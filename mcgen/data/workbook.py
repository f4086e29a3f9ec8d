"""Read one sheet of a workbook. `grid` runs this module as a program: the file comes in, and JSON goes out.

calamine gives the values. Where a file has more to say, such as a hidden row, a slower library adds that.
"""

import io
import json
import re
import sys
import zipfile
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from mcgen.base.errors import McgenError, some, unknown

MOST_ROWS, MOST_CELLS, MOST_UNPACKED = 1_000_000, 10_000_000, 400_000_000
CELL_END = "\x1f"
UNSAVED = "#FORMULA!"  # A formula that was saved without its value reads as an error.
_NUMBER = re.compile(r"[-+<>]?[\d.,][-+\d.,:eE ]*")
# What a file's XML shows if it may have marks. Most show nothing, and need no second reading.
_ODS_SIGNS = re.compile(rb'-spanned="(?!1")|:visibility="[cf]|:formula="[^"]*" ?(/>|></)')
_EXCEL_SIGNS = re.compile(rb"""hidden=["'][1t]|f(>|[^<>]*/>)\s*(</(\w+:)?c>|<(\w+:)?v ?(/>|></|>0<))""")
# Whether cells are "hidden", "merged" or "unsaved"; and their rows and columns, from 0.
Mark = tuple[str, range, range]
Corners = tuple[int, int, int, int]  # The top, left, bottom and right of some merged cells, from 1.


def _text(value: Any) -> str:
    """A number has the 15 digits that a spreadsheet shows and compares, and a duration is h:mm:ss."""
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, str) and (span := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", value)):  # As in .ods.
        value = timedelta(hours=int(span[1]), minutes=int(span[2]), seconds=float(span[3]))
    if isinstance(value, timedelta) and value.days >= 0:
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".removesuffix(".000000")
    if hasattr(value, "value"):  # An error. With its mark, #N/A is not taken for a blank.
        return value.value if value.value.endswith(("!", "?")) else f"{value.value}!"
    return " ".join(str(value).split())


def _excel_marks(content: bytes, title: str, recalculates: bool) -> Iterator[Mark]:
    import openpyxl

    sheet = openpyxl.load_workbook(io.BytesIO(content))[title]
    for number, row in sheet.row_dimensions.items():
        if row.hidden:
            yield "hidden", range(number - 1, number), range(0)
    if formulas := [cell.coordinate for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]:
        sheet = openpyxl.load_workbook(io.BytesIO(content), data_only=True)[title]
        # Some libraries save 0 for every formula, and ask the spreadsheet to calculate on opening.
        zeros = recalculates and all(sheet[place].value == 0 for place in formulas)
        for cell in map(sheet.__getitem__, formulas):
            if zeros or (cell.value is None and cell.data_type != "str"):
                yield "unsaved", range(cell.row - 1, cell.row), range(cell.column - 1, cell.column)


def _ods_marks(content: bytes, title: str) -> Iterator[Mark]:
    from odf import opendocument, table

    def reach(start: int, element: Any, attribute: str) -> range:
        return range(start, start + int(element.getAttribute(f"number{attribute}") or 1))

    sheets, rows = opendocument.load(io.BytesIO(content)).getElementsByType(table.Table), range(0)
    for row in next(s for s in sheets if s.getAttribute("name") == title).getElementsByType(table.TableRow):
        rows, columns = reach(rows.stop, row, "rowsrepeated"), range(0)
        if row.getAttribute("visibility") in ("collapse", "filter"):
            yield "hidden", rows, columns
        for cell in (node for node in row.childNodes if node.tagName.endswith("table-cell")):
            columns = reach(columns.stop, cell, "columnsrepeated")
            if cell.tagName == "table:table-cell":
                down, across = reach(rows[0], cell, "rowsspanned"), reach(columns[0], cell, "columnsspanned")
                valued = cell.getAttribute("valuetype") or cell.childNodes
                yield "unsaved" if cell.getAttribute("formula") and not valued else "merged", down, across


def _marks(content: bytes, archive: zipfile.ZipFile, title: str) -> Iterator[Mark]:
    """What calamine does not tell of a sheet in a zipped workbook."""
    parts = archive.namelist()
    if "content.xml" in parts and _ODS_SIGNS.search(archive.read("content.xml")):
        yield from _ods_marks(content, title)
    sheets = (archive.read(part) for part in parts if part.startswith("xl/worksheets/"))
    if "xl/workbook.xml" in parts and any(map(_EXCEL_SIGNS.search, sheets)):
        yield from _excel_marks(content, title, b"fullCalcOnLoad" in archive.read("xl/workbook.xml"))


def _cells(sheet: Any) -> dict[int, list[str]]:
    """The rows that hold anything, by their index."""
    height, width = (index + 1 for index in sheet.end or (-1, -1))
    if height * width > MOST_CELLS or height > MOST_ROWS + 1000:
        size = f"sheet {sheet.name} is too large: it reaches row {height:,} and column {width:,}"
        raise McgenError(f"{size}, and may have at most {MOST_ROWS:,} rows and {MOST_CELLS:,} cells")
    rows = enumerate(sheet.to_python(skip_empty_area=False, preserve_errors=True))
    return {index: list(map(_text, row)) for index, row in rows if row.count("") < len(row)}


def _fill(rows: dict[int, list[str]], kind: str, down: range, across: range) -> None:
    """Fill merged cells, or show an unsaved formula. Only a number spreads sideways: a title is not a header."""
    text = UNSAVED if kind == "unsaved" else "".join(rows.get(down[0], [])[across.start : across.start + 1])
    across = across if _NUMBER.fullmatch(text) else across[:1]
    for row in down if text else ():
        cells = rows.setdefault(row, [])
        cells += [""] * (across.stop - len(cells))
        cells[across.start : across.stop] = [text] * len(across)


def read(content: bytes, wanted: str | None) -> dict[str, object]:
    """The rows and notes of the sheet that is wanted, or of the only one with numbers; or else the sheets' names."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
    if archive and sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED:
        raise McgenError(f"it is too large: a workbook may unpack to at most {MOST_UNPACKED:,} bytes")
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    is_ods = archive is not None and "content.xml" in archive.namelist()
    listed = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    hidden = [each.name for each in listed if each.visible != SheetVisibleEnum.Visible]
    titles = [each.name for each in listed if each.name not in hidden]
    if wanted is not None and wanted not in titles + hidden:
        raise McgenError(unknown("sheet", wanted, titles + hidden))
    found = []
    for title in titles if wanted is None else [wanted]:
        sheet = book.get_sheet_by_name(title, load_merged_cells=not is_ods)
        rows = _cells(sheet)
        if wanted or any(re.match(r"\W*\d", cell) for cells in rows.values() for cell in cells):
            found.append((title, rows, [] if is_ods else sheet.merged_cell_ranges or []))
        else:
            titles = [other for other in titles if other != title]
        if len(found) > 1:
            return {"refusal": f"it has numbers on {len(titles)} sheets. Which is meant?", "sheets": titles}
    if not found:
        others = f" but for those of hidden sheets, if any: {some(hidden, 5)}" if hidden else ""
        raise McgenError(f"it holds no numbers{others}")
    title, rows, merged = found[0]
    marks = [("merged", range(top, bottom + 1), range(a, b + 1)) for (top, a), (bottom, b) in merged]
    marks += _marks(content, archive, title) if archive else ()
    for mark in marks:
        if mark[0] != "hidden":
            _fill(rows, *mark)
    notes = [f"sheet {name} is hidden, and is left out" for name in hidden[:5] if wanted is None]
    if unseen := [row + 1 for kind, down, _ in marks if kind == "hidden" for row in down if row in rows]:
        notes.append(f"hidden or filtered rows are read too: {some(unseen, 10)}")
    lines = (CELL_END.join(rows.get(index, ())) for index in range(max(rows, default=0) + 1))
    merges = [(down, across) for kind, down, across in marks if kind == "merged" and (down[1:] or across[1:])]
    corners = [(down.start + 1, across.start + 1, down.stop, across.stop) for down, across in merges]
    return {"text": "\n".join(lines), "notes": notes, "merged": corners}


if __name__ == "__main__":
    try:
        answer = read(sys.stdin.buffer.read(), json.loads(sys.argv[1]))
    except McgenError as error:
        answer = {"refusal": str(error), "sheets": []}
    sys.stdout.write(json.dumps(answer))
