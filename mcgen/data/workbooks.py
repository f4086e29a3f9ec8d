"""Split a workbook into rows of text cells."""

import io
import re
import zipfile
from typing import Any

from mcgen.data.cells import MOST_BYTES, MOST_CELLS, Sheet
from mcgen.data.numerals import is_number
from mcgen.errors import McgenError, unknown


def _cell_text(cell: Any) -> str:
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


def split_workbook(content: bytes, name: str, wanted: str | None) -> Sheet:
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
    tables = {title: [[_cell_text(cell) for cell in row] for row in rows] for title, rows in sheets.items()}
    filled = [title for title, rows in tables.items() if any(is_number(cell) for row in rows for cell in row)]
    if wanted is not None and wanted not in tables:
        raise McgenError(f"{name}: {unknown('sheet', wanted, tables)}")
    if wanted is None and len(filled) > 1:
        raise McgenError(
            f"{name} has numbers on several sheets ({', '.join(filled)}); choose one with --sheet"
        )
    rows = tables[wanted or filled[0]] if wanted or filled else []
    return Sheet([(number, row) for number, row in enumerate(rows, 1) if any(row)], ".")
