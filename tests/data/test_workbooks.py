import math
import re
import struct
import zipfile
from datetime import date, time, timedelta
from functools import partial
from pathlib import Path

import openpyxl
import pytest

import mcgen
from mcgen.data import grid

FILES = Path(__file__).parent / "faults"


def saved(rows, merged=(), edit=None):
    """`edit` rewrites the sheet's XML, to save what openpyxl cannot."""
    book = openpyxl.Workbook()
    book.active.title, sheet = "empty", book.create_sheet("data")
    for row in rows:
        sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    book.save("plain.xlsx")
    with zipfile.ZipFile("plain.xlsx") as plain, zipfile.ZipFile("book.xlsx", "w") as edited:
        for name in plain.namelist():
            content = plain.read(name).decode()
            edited.writestr(name, edit(content) if edit and "sheet2" in name else content)
    return "book.xlsx"


def with_result(kind, value):
    return lambda xml: re.sub(r"><f>(.*?)</f><v ?(/>|></v>)", rf"{kind}><f>\1</f><v>{value}</v>", xml)


ENDS = [["lower", "upper"], [1, 2], [2, 4]]


@pytest.mark.parametrize(
    ("rows", "flags", "message"),
    [
        ([*ENDS, [3, "#N/A"]], {}, "row 4: the value '#N/A"),
        ([*ENDS, ["#NAME?", 5]], {}, r"row 4: the value '#NAME\?' is an error in column lower"),
        ([*ENDS, [3, "=A4+1"]], {}, "row 4: the formula has no value in column upper"),
        ([["hours"], [5], [7], ["=A2*2"]], {}, "row 4: the formula"),
        ([["days", "hours"], [5, "=A2*24"], [7, "=A3*24"]], {"column": "hours"}, "row 2: the formula"),
        ([["hours", "mode"], [5, "wear"], [7, "#REF!"]], {"status": "mode", "failed": "wear"}, "row 3"),
        ([["hours", "lot"], [5, 1], [7, "#REF!"], [9, 1]], {"where": "lot=1"}, "book.xlsx, row 3"),
    ],
)
def test_errors_and_unsaved_formulas_are_refused_with_their_row(rows, flags, message):
    with pytest.raises(mcgen.McgenError, match=message):
        mcgen.read_data(saved(rows), **flags)


@pytest.mark.parametrize(("kind", "value", "upper"), [("", 4, 4), (' t="str"', "", math.inf)])
def test_a_formula_gives_its_saved_value_which_may_be_blank(kind, value, upper):
    path = saved([*ENDS, [3, "=A4+1"]], edit=with_result(kind, value))
    assert mcgen.read_data(path).upper.tolist() == [2, 4, upper]


def test_a_zero_saved_for_every_formula_is_no_value():
    path = saved([["hours", "status"], [5, "=1"], [7, "=1"]], edit=with_result("", 0))
    with pytest.raises(mcgen.McgenError, match="row 2: the formula has no value in column status"):
        mcgen.read_data(path)


@pytest.mark.filterwarnings("error")
def test_an_error_in_a_covariate_does_no_harm():
    path = saved([["hours", "load"], [5, 20.5], [7, "#DIV/0!"], [9, 31.5]])
    assert mcgen.read_data(path).lower.tolist() == [5, 7, 9]


def test_merged_cells_are_filled_but_a_title_stays_a_title():
    rows = [["Rig 2", None], ["state", "hours"], ["failed", 5], [None, 7], ["running", 9], [None, 9]]
    data = mcgen.read_data(saved(rows, ["A1:B1", "A3:A4", "A5:A6"]))
    assert data.upper.tolist() == [5, 7, math.inf, math.inf]


@pytest.mark.parametrize(
    ("rows", "merged", "row"),
    [
        ([["hours", "count"], [5, 3], [7, None], [9, 2]], "B2:B3", 3),
        ([["Rig 2"], [], [None, "hours", "removed"], [None, 5, 0], [None, 7, 2], [None, 9]], "C5:C6", 6),
        ([["hours", "failures", "withdrawn"], [5, 3, 0], [7, 4]], "B3:C3", 3),
        ([["hours", 5, 7, 9, 12, 15], [], ["count", 1, 3, None, 2, 4]], "C3:D3", 4),
    ],
)
def test_a_merged_count_is_not_counted_in_each_of_its_cells(rows, merged, row):
    with pytest.raises(mcgen.McgenError, match=f"row {row}: merged cells share the count"):
        mcgen.read_data(saved(rows, [merged]))


@pytest.mark.parametrize(
    ("rows", "flags", "units"),
    [
        ([["hours", "removed"], [5, 0], [7, None], [9, 2]], {}, 5),
        ([["hours", "tested", "failures"], [5, 20, 6], [7, None, 3], [9, 10, 8]], {"timing": "once"}, 50),
        ([["hours", "count"], [5, 3], [7, None], [9, 4]], {"timing": "cumulative"}, 4),
    ],
)
def test_a_merged_number_that_holds_for_each_row_is_filled(rows, flags, units):
    assert mcgen.read_data(saved(rows, ["B2:B3"]), **flags).summary.units == units


def test_dates():
    rows = [["from", "to"], [date(2024, 2, 1), date(2024, 3, 1)], [date(2024, 1, 1), None]]
    data = mcgen.read_data(saved(rows), since="from", column="to", until=date(2025, 1, 1))
    assert (data.time.tolist(), data.upper.tolist()) == ([29, 366], [29, math.inf])


def zipped(parts):
    with zipfile.ZipFile("book", "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return "book"


def ods_of(sheets):
    """From the XML of each sheet's rows."""
    oasis = "urn:oasis:names:tc:opendocument:xmlns"
    spaces = " ".join(f'xmlns:{name}="{oasis}:{name}:1.0"' for name in ("office", "table", "text"))
    spaces += ' xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"'
    tables = "".join(
        f'<table:table table:name="{name}">{rows}</table:table>' for name, rows in sheets.items()
    )
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    entry = '<manifest:file-entry manifest:full-path="content.xml" manifest:media-type="text/xml"/>'
    manifest = f'<manifest:manifest xmlns:manifest="{oasis}:manifest:1.0">{entry}</manifest:manifest>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
            "META-INF/manifest.xml": manifest,
        }
    )


def ods_row(cell, row="", shown=""):
    return f"<table:table-row {row}><table:table-cell {cell}>{shown}</table:table-cell></table:table-row>"


def ods_number(value):
    return f'office:value-type="float" office:value="{value}"'


# Each writer takes sheets as {(row, column): number, or None for an error}, and one range to merge in each.
def ods(sheets, merged):
    def table(cells):
        last = -1
        for (row, column), value in cells.items():
            if row > last + 1:
                yield ods_row("", f'table:number-rows-repeated="{row - last - 1}"')
            gap = f'table:number-columns-repeated="{column}"/><table:table-cell ' if column else ""
            span = f' table:number-rows-spanned="{1 + ((row, column) == merged)}"'
            error = 'office:value-type="string" office:string-value="" calcext:value-type="error"'
            cell, shown = (error, "<text:p>#DIV/0!</text:p>") if value is None else (ods_number(value), "")
            yield ods_row(gap + cell + span, shown=shown)
            last = row
        # Blank, as spreadsheets pad a sheet.
        yield ods_row('table:number-columns-repeated="999"', 'table:number-rows-repeated="980000"')

    return ods_of({name: "".join(table(cells)) for name, cells in sheets.items()})


def xlsb(sheets, merged):
    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(body)]) + body

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    def part(cells):
        yield record(148, bytes(16)) + record(145)
        for (row, column), value in cells.items():
            kind, stored = (3, b"\7") if value is None else (5, struct.pack("<d", value))
            yield record(0, struct.pack("<I13x", row)) + record(kind, struct.pack("<I4x", column) + stored)
        corners = struct.pack("<4I", merged[0], merged[0] + 1, merged[1], merged[1])
        yield (
            record(146) + record(177, struct.pack("<I", 1)) + record(176, corners) + record(178) + record(130)
        )

    listed = b"".join(record(156, bytes(8) + wide(name) + wide(name)) for name in sheets)
    links = "".join(f'<Relationship Id="{name}" Target="worksheets/{name}.bin"/>' for name in sheets)
    root = '<Relationship Id="r" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument" Target="xl/workbook.bin"/>'  # noqa: E501
    parts = {f"xl/worksheets/{name}.bin": b"".join(part(cells)) for name, cells in sheets.items()}
    parts["xl/workbook.bin"] = listed + record(144) + record(157)
    for name, inner in ("xl/_rels/workbook.bin.rels", links), ("_rels/.rels", root):
        parts[name] = f"<Relationships>{inner}</Relationships>"
    return zipped(parts)


def xls(sheets, merged, short=False):
    def record(kind, form="", *values):
        return struct.pack(f"<HH{form}", kind, struct.calcsize(f"<{form}"), *values)

    def part(cells):
        yield record(0x809, "HH12x", 0x600, 0x10) + record(0x200, "IIHH2x", 0, 2**31, 0, 60_000)
        for place, value in cells.items():
            yield (
                record(0x205, "HH2xBB", *place, 7, 1)
                if value is None
                else record(0x203, "HH2xd", *place, value)
            )
        yield record(0xE5, "5H", 1, merged[0], merged[0] + 1, merged[1], merged[1]) + record(0x0A)

    def entry(name, kind, child, start, length):
        name = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBBiii36xiI4x", name, len(name), kind, 1, -1, -1, child, start, length)

    stream, parts = record(0x809, "HH12x", 0x600, 5), b""
    for name, cells in sheets.items():
        stream += record(0x85, "I2xBxc", 24 + 13 * len(sheets) + len(parts), 1, name.encode())
        parts += b"".join(part(cells))
    stream += record(0x0A) + parts
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack("<16x5H10x", 62, 3, 0xFFFE, 9, 6)
    header += struct.pack("<ii4xI5i", 1, 1, 4096, 10, 1, -2, 0, 0)
    start, length = (0, 4000) if short else (2, 4096)  # A short stream lies within the root's.
    sectors = [
        header.ljust(512, b"\xff"),
        struct.pack("<11i", -3, -2, *range(3, 10), -2, -2).ljust(512, b"\xff"),
        entry("Root Entry", 5, 1, 2, 4096) + entry("Workbook", 2, -1, start, length) + bytes(256),
        stream.ljust(4096, b"\0"),
        struct.pack("<63i", *range(1, 63), -2).ljust(512, b"\xff"),
    ]
    Path("book").write_bytes(b"".join(sectors))
    return "book"


def xlsx(sheets, merged):
    book = openpyxl.Workbook()
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for (row, column), value in cells.items():
            sheet.cell(row + 1, column + 1, "#DIV/0!" if value is None else value)
        sheet.merge_cells(None, merged[0] + 1, merged[1] + 1, merged[0] + 2, merged[1] + 1)
    book.save("book.xlsx")
    return "book.xlsx"


@pytest.mark.parametrize("write", [xlsx, xlsb, xls, partial(xls, short=True), ods])
def test_every_format_shows_errors_and_merges_and_is_bounded_by_the_sheet_that_is_read(write):
    plain = {(0, 0): 12.5, (2, 0): 31}
    path = write({"A": plain, "B": plain | {(3, 0): None}, "C": plain | {(50_500, 200): 1}}, (0, 0))
    assert mcgen.read_data(path, sheet="A").lower.tolist() == [12.5, 12.5, 31]
    for sheet, message in ("B", "row 4: .* is an error"), ("C", "sheet C is too large"), (None, "sheet='A'"):
        with pytest.raises(mcgen.McgenError, match=message):
            mcgen.read_data(path, sheet=sheet)


@pytest.mark.parametrize("name", ["repeated-cells.ods", "prefixed-tags.xlsx"])
def test_a_small_file_of_countless_cells_is_refused(name, monkeypatch):
    monkeypatch.setattr(grid, "MOST_MEMORY", 200_000_000)
    with pytest.raises(mcgen.McgenError, match=r"too large.*(0.2 GB|10,000,000 cells)"):
        mcgen.read_data(FILES / name)


def test_repeated_rows_are_refused_by_their_limit():
    with pytest.raises(mcgen.McgenError, match=r"too large.*1,000,000 rows"):
        mcgen.read_data(ods_of({"A": ods_row(ods_number(1.5), 'table:number-rows-repeated="1040000"')}))


def test_a_long_string_in_many_cells_is_refused_by_the_limit_on_memory(monkeypatch):
    monkeypatch.setattr(grid, "MOST_MEMORY", 200_000_000)
    text = f"<text:p>{'x' * 30_000}</text:p>"
    path = ods_of({"A": ods_row('office:value-type="string"', 'table:number-rows-repeated="30000"', text)})
    with pytest.raises(mcgen.McgenError, match=r"too large.*0.2 GB of memory"):
        mcgen.read_data(path)


def test_a_reader_that_takes_too_long_is_ended(monkeypatch):
    monkeypatch.setattr(grid, "MOST_SECONDS", 0)
    with pytest.raises(mcgen.McgenError, match="0 seconds"):
        mcgen.read_data(saved([["hours"], ["=1"]]))


def test_durations_are_read_in_hours():
    data = mcgen.read_data(
        saved([["life"], [timedelta(hours=212.5)], [time(2, 15)], [timedelta(seconds=36)]])
    )
    assert (data.time.tolist(), data.label) == ([212.5, 2.25, 0.01], "hours")
    cells = (f'office:value-type="time" office:time-value="PT{hours}H30M00S"' for hours in (212, "07"))
    path = ods_of({"A": "".join(ods_row(cell, shown="<text:p>212</text:p>") for cell in cells)})
    assert mcgen.read_data(path).time.tolist() == [212.5, 7.5]


def test_a_formula_is_compared_as_a_spreadsheet_shows_it():
    rows = [["stress", "hours"], [0.8, 5], ["=0.7+0.1", 7], [0.9, 2]]
    path = saved(rows, edit=with_result("", repr(0.7 + 0.1)))
    assert mcgen.read_data(path, where="stress=0.8").time.tolist() == [5, 7]


def test_a_visible_sheet_wins_and_hidden_rows_are_named():
    book = openpyxl.Workbook()
    book.active.append([1.5])
    book.active.sheet_state, book.active = "hidden", book.create_sheet("shown")
    for cell in "hours", 5, 7, 9:
        book["shown"].append([cell])
    book["shown"].row_dimensions[3].hidden = True
    book.save("book.xlsx")
    data = mcgen.read_data("book.xlsx")
    assert data.time.tolist() == [5, 7, 9]
    assert {"sheet Sheet is hidden, and is left out", "hidden or filtered rows are read too: 3"} <= set(
        data.notes
    )
    assert mcgen.read_data("book.xlsx", sheet="Sheet").time.tolist() == [1.5]


def test_filtered_rows_and_unsaved_formulas_of_ods():
    rows = ods_row(ods_number(5)) + ods_row(ods_number(7), 'table:visibility="filter"')
    assert "hidden or filtered rows are read too: 2" in mcgen.read_data(ods_of({"A": rows})).notes
    with pytest.raises(mcgen.McgenError, match="row 3: the formula"):
        mcgen.read_data(ods_of({"A": rows + ods_row('table:formula="of:=1+1"')}))


def test_other_sheets_are_not_read():
    assert mcgen.read_data(FILES / "many-sheets.xlsx", sheet="S0").lower.mean() == 70.5
