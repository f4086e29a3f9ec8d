"""Read one sheet of a workbook. `grid` runs this module as a program: the file comes in, and JSON goes out.

calamine gives the values. Where a file has more to say, such as a hidden row, a slower library adds that.
"""

import io
import json
import re
import sys
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

from mcgen.base.errors import McgenError, unknown

MOST_ROWS, MOST_CELLS, MOST_UNPACKED = 1_000_000, 10_000_000, 400_000_000
CELL_END = "\x1f"
UNSAVED = "#FORMULA!"  # A formula that was saved without its value reads as an error.
_SPAN = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")  # As .ods stores a duration.
Place = tuple[int, int]


@dataclass
class Marks:
    """What a sheet holds beside its values. Rows and columns count from 0."""

    merged: list[tuple[Place, Place]] = field(default_factory=list)
    unsaved: list[Place] = field(default_factory=list)
    hidden: list[int] = field(default_factory=list)


def _text(value: Any) -> str:
    """A number has the 15 digits that a spreadsheet shows and compares, and a duration is h:mm:ss."""
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, str) and (span := _SPAN.fullmatch(value)):
        value = timedelta(hours=int(span[1]), minutes=int(span[2]), seconds=float(span[3]))
    if isinstance(value, timedelta) and value.days >= 0:
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}".removesuffix(".000000")
    if hasattr(value, "value"):  # An error. With its mark, #N/A is not taken for a blank.
        return value.value if value.value.endswith(("!", "?")) else f"{value.value}!"
    return " ".join(str(value).split())


def _excel_marks(content: bytes, title: str, recalculates: bool) -> Marks:
    import openpyxl

    sheet = openpyxl.load_workbook(io.BytesIO(content))[title]
    hidden = [number - 1 for number, row in sheet.row_dimensions.items() if row.hidden]
    formulas = {(c.row - 1, c.column - 1) for row in sheet.iter_rows() for c in row if c.data_type == "f"}
    if not formulas:
        return Marks(hidden=hidden)
    sheet = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)[title]
    sheet.reset_dimensions()
    results = {(i, j): c for i, row in enumerate(sheet) for j, c in enumerate(row) if (i, j) in formulas}
    # Some libraries save 0 for every formula, and ask the spreadsheet to calculate on opening.
    if recalculates and all(cell.value == 0 for cell in results.values()):
        return Marks(unsaved=list(results), hidden=hidden)
    unsaved = [place for place, cell in results.items() if cell.value is None and cell.data_type != "str"]
    return Marks(unsaved=unsaved, hidden=hidden)


def _ods_marks(content: bytes, title: str) -> Marks:
    from odf import opendocument, table

    def times(element: Any, what: str) -> int:
        return int(element.getAttribute(what) or 1)

    sheets = opendocument.load(io.BytesIO(content)).getElementsByType(table.Table)
    marks, top = Marks(), 0
    for row in next(s for s in sheets if s.getAttribute("name") == title).getElementsByType(table.TableRow):
        left, rows = 0, range(top, top + times(row, "numberrowsrepeated"))
        if row.getAttribute("visibility") in ("collapse", "filter"):
            marks.hidden.extend(rows)
        for cell in row.childNodes:
            if cell.tagName == "table:table-cell":
                corner = (
                    top + times(cell, "numberrowsspanned") - 1,
                    left + times(cell, "numbercolumnsspanned") - 1,
                )
                if corner != (top, left):
                    marks.merged.append(((top, left), corner))
                if cell.getAttribute("formula") and not (cell.getAttribute("valuetype") or cell.childNodes):
                    marks.unsaved.append((top, left))
            if cell.tagName.endswith("table-cell"):
                left += times(cell, "numbercolumnsrepeated")
        top = rows.stop
    return marks


def _marker(content: bytes) -> tuple[Callable[[str], Marks], bool]:
    """What finds a sheet's marks by its title, and whether the format is .ods. Most files show no sign of any."""
    parts = []
    if content.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        parts = archive.namelist()
        if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED:
            raise McgenError(f"it is too large: a workbook may unpack to at most {MOST_UNPACKED:,} bytes")
    if "content.xml" in parts:
        signs = rb'-spanned="(?!1")|:visibility="[cf]|:formula="[^"]*" ?(/>|></)'
        if re.search(signs, archive.read("content.xml")):
            return lambda title: _ods_marks(content, title), True
    elif "xl/workbook.xml" in parts:
        sheets = (archive.read(part) for part in parts if part.startswith("xl/worksheets/"))
        recalculates = b"fullCalcOnLoad" in archive.read("xl/workbook.xml")
        signs = rb"""hidden=["'][1t]|f(>|[^<>]*/>)\s*(</(\w+:)?c>|<(\w+:)?v ?(/>|></))"""
        if any(re.search(signs, xml) or (recalculates and b"f>" in xml) for xml in sheets):
            return lambda title: _excel_marks(content, title, recalculates), False
    return lambda title: Marks(), "content.xml" in parts


def _cells(sheet: Any) -> dict[int, list[str]]:
    """The rows that hold anything, by their index."""
    height, width = (index + 1 for index in sheet.end or (-1, -1))
    if height * width > MOST_CELLS or height > MOST_ROWS + 1000:
        raise McgenError(
            f"sheet {sheet.name} is too large: it reaches row {height:,} and column {width:,}, "
            f"and may have at most {MOST_ROWS:,} rows and {MOST_CELLS:,} cells"
        )
    rows = enumerate(sheet.to_python(skip_empty_area=False, preserve_errors=True))
    return {index: list(map(_text, row)) for index, row in rows if row.count("") < len(row)}


def _mark(rows: dict[int, list[str]], marks: Marks) -> None:
    """Fill merged cells, and show unsaved formulas. Only a number spreads sideways: a title is not a header."""

    def put(row: int, column: int, text: str) -> None:
        cells = rows.setdefault(row, [])
        cells.extend([""] * (column + 1 - len(cells)))
        cells[column] = text

    for place in marks.unsaved:
        put(*place, UNSAVED)
    for (top, left), (bottom, right) in marks.merged:
        text = "".join(rows.get(top, [])[left : left + 1])
        for row in range(top, bottom + 1) if text else ():
            for column in range(left, right + 1) if _is_number(text) else [left]:
                put(row, column, text)


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+<>]?[\d.,][-+\d.,:eE ]*", text))


def read(content: bytes, wanted: str | None) -> dict[str, object]:
    """The rows and notes of the sheet that is wanted, or of the only one with numbers; or else the sheets' names."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    marks_of, is_ods = _marker(content)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    listed = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    hidden = [each.name for each in listed if each.visible != SheetVisibleEnum.Visible]
    titles = [each.name for each in listed if each.name not in hidden]
    if wanted is not None and wanted not in titles + hidden:
        raise McgenError(unknown("sheet", wanted, titles + hidden))
    found = []
    for title in titles if wanted is None else [wanted]:
        sheet = book.get_sheet_by_name(title, load_merged_cells=not is_ods)
        rows = _cells(sheet)
        numbered = any(_is_number(cell) for cells in rows.values() for cell in cells)
        found.append((numbered, title, rows, [] if is_ods else sheet.merged_cell_ranges))
        if sum(each[0] for each in found) > 1:
            return {"sheets": [title for title in titles if title not in [e[1] for e in found if not e[0]]]}
    numbered, title, rows, merged = max(found, key=lambda each: (each[0], bool(each[2])))
    if wanted is None and hidden and not numbered:
        raise McgenError(f"no visible sheet holds numbers; the hidden ones are {', '.join(hidden)}")
    marks = marks_of(title)
    marks.merged += merged
    _mark(rows, marks)
    notes = [f"sheet {name} is hidden, and is left out" for name in hidden[:5] if wanted is None]
    if unseen := [str(row + 1) for row in sorted(marks.hidden) if row in rows]:
        more = f" and {len(unseen) - 10:,} more" if len(unseen) > 10 else ""
        notes.append(f"hidden or filtered rows are read too: {', '.join(unseen[:10])}{more}")
    return {"rows": [(i + 1, CELL_END.join(rows[i])) for i in sorted(rows) if any(rows[i])], "notes": notes}


if __name__ == "__main__":
    try:
        answer = read(sys.stdin.buffer.read(), json.loads(sys.argv[1]))
    except McgenError as error:
        answer = {"refusal": str(error)}
    sys.stdout.write(json.dumps(answer))
