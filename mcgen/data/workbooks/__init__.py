"""Split a workbook's sheet into rows of text cells."""

from collections.abc import Callable

from mcgen.base.errors import McgenError, unknown
from mcgen.data.cells import MOST_CELLS, Row, Sheet
from mcgen.data.dates import is_date
from mcgen.data.numerals import is_number
from mcgen.data.workbooks import xls, zipped
from mcgen.data.workbooks.survey import Sheets, Survey, TooLarge


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _holds(rows: list[Row], kind: Callable[[str], bool]) -> bool:
    return any(kind(cell) for _, cells in rows for cell in cells)


def _rows_with_data(sheets: Sheets) -> list[Row]:
    """Those of the one sheet that holds numbers, or else dates. All the sheets together are bounded as one."""
    numbered, others, room = list[list[Row]](), list[list[Row]](), MOST_CELLS
    choose = f"choose one of its sheets ({', '.join(sheets)[:300]}) with --sheet"
    for title, walk in sheets.items():
        survey = Survey(title, room)
        try:
            rows = survey.rows(walk)
        except TooLarge as error:
            raise TooLarge(f"it is too large to search; {choose}") if len(sheets) > 1 else error from None
        room -= survey.height * survey.width
        (numbered if _holds(rows, is_number) else others).append(rows)
    first, *more = numbered or [rows for rows in others if _holds(rows, is_date)] or others[:1]
    if more:
        raise McgenError(f"it has numbers on several sheets; {choose}")
    return first


def split_workbook(content: bytes, name: str, wanted: str | None) -> Sheet:
    try:
        sheets = (zipped if content.startswith(b"PK") else xls).sheets(content)
        if wanted is None:
            return Sheet(_rows_with_data(sheets), ".")
        if wanted not in sheets:
            raise McgenError(unknown("sheet", wanted, sheets))
        return Sheet(Survey(wanted, MOST_CELLS).rows(sheets[wanted]), ".")
    except McgenError as error:
        raise McgenError(f"{name}: {error}") from None
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine is not an Exception.
        raise McgenError(f"{name} is not a workbook that can be read: {error}") from None
