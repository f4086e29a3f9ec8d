"""Walk the sheets of .xls, whose records lie in one stream of a compound file ([MS-XLS], [MS-CFB])."""

import io
import struct
from collections.abc import Iterator
from functools import partial

import numpy as np

from mcgen.base.arrays import Integers
from mcgen.data.cells import SOME_ERROR
from mcgen.data.workbooks.survey import Sheets, Survey

_BEGIN, _END, _SHEET, _DIMENSIONS, _MERGED = 0x809, 0x0A, 0x85, 0x200, 0xE5
_FORMULA, _BOOLEAN_OR_ERROR, _ROW_OF_NUMBERS = 0x06, 0x205, 0xBD
_CELLS = {_FORMULA, _BOOLEAN_OR_ERROR, _ROW_OF_NUMBERS, 0x203, 0x204, 0x27E, 0xD6, 0xFD}


def _chain(sectors: Integers, following: Integers, sector: int) -> Integers:
    chain = []
    while sector >= 0:
        chain.append(sector)
        if len(chain) > len(sectors):
            raise ValueError("its sectors form a loop")
        sector = following[sector]
    return sectors[chain].ravel()


def _stream_places(content: bytes) -> Integers:
    """Where each byte of the workbook's stream lies in the file."""
    size, directory, small_table, more = struct.unpack_from("<H16xi8xi4xi", content, 30)
    sectors = np.arange(1 << size, len(content) + (1 << size) - 1 >> size << size).reshape(-1, 1 << size)
    file = np.frombuffer(content + bytes(1 << size), np.uint8)
    # The table of what follows each sector lies in sectors too, which the header and a chain of its own list.
    listed = [file[76:512].view("<i4")]
    while more >= 0 and len(listed) <= len(sectors):
        *entries, more = file[sectors[more]].view("<i4")
        listed.append(np.array(entries))
    tabled = np.concatenate(listed)
    following = file[sectors[tabled[tabled >= 0][: len(sectors)]].ravel()].view("<i4")
    root, *streams = struct.iter_unpack("<64sH50xiI4x", file[_chain(sectors, following, directory)].tobytes())
    for wanted in "workbook\0", "book\0":
        for name, name_length, start, length in streams:
            if name[:name_length].lower() == wanted.encode("utf-16-le"):
                if length < 4096:  # Short streams lie within the root's, in sectors of 64 bytes.
                    small = file[_chain(sectors, following, small_table)].view("<i4")
                    sectors, following = _chain(sectors, following, root[2]).reshape(-1, 64), small
                return _chain(sectors, following, start)[:length]
    raise ValueError("it holds no sheets, or they are protected by a password")


def _records(stream: bytes, at: int) -> Iterator[tuple[int, int, bytes, bool]]:
    """Each record of the part that begins `at`: its place, kind and body, and whether it belongs to a chart within."""
    depth = 0
    while at + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, at)
        yield at, kind, stream[at + 4 : at + 4 + length], depth > 1
        depth += (kind == _BEGIN) - (kind == _END)
        if kind == _END and depth <= 0:
            return
        at += 4 + length


def sheets(content: bytes) -> Sheets:
    """calamine expands every sheet on opening. So it gets copies in which the others start at an end."""
    from python_calamine import CalamineWorkbook

    places = _stream_places(content)
    original = np.frombuffer(content.ljust(places.max() + 1), np.uint8)
    stream, emptied = original[places].tobytes(), original.copy()
    records = list(_records(stream, 0))
    pointers = [places[at + 4 : at + 8] for at, kind, _, _ in records if kind == _SHEET]
    for pointer in pointers:
        emptied[pointer] = list(struct.pack("<I", records[-1][0]))

    def walk(pointer: Integers, survey: Survey) -> bytes:
        file = emptied.copy()
        file[pointer] = original[pointer]
        for at, kind, body, charted in _records(stream, int.from_bytes(file[pointer].tobytes(), "little")):
            if kind == _DIMENSIONS:  # calamine would reserve what it claims.
                file[places[at : at + 2]] = 0xFF
            elif kind == _MERGED:
                for corners in struct.iter_unpack("<4H", body[2:]):
                    survey.merge(*corners)
            elif kind in _CELLS:
                wrong = kind == _BOOLEAN_OR_ERROR and body[7] == 1
                wrong |= kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff"
                across = len(body) // 6 - 1 if kind == _ROW_OF_NUMBERS else 1
                row, column = struct.unpack_from("<HH", body)
                survey.cell(row, column, SOME_ERROR if wrong and not charted else "", across=across)
        return file.tobytes()

    titles = CalamineWorkbook.from_filelike(io.BytesIO(emptied.tobytes())).sheet_names
    if len(set(titles)) != len(pointers):
        raise ValueError("its list of sheets is damaged")
    return {title: partial(walk, pointer) for title, pointer in zip(titles, pointers, strict=True)}
