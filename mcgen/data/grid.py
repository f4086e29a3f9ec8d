"""The one step from text or a workbook to a grid of cells, for data and for printed tables."""

import contextlib
import json
import os
import subprocess
import sys
import threading
import time
from bisect import bisect
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import compress, repeat

import numpy as np

from mcgen.base.errors import McgenError
from mcgen.base.text import decode, read_bytes
from mcgen.data import separators
from mcgen.data.questions import Offer, Question, named
from mcgen.data.workbook import CELL_END, MOST_CELLS, MOST_ROWS, Corners

Row = tuple[int, list[str]]
MOST_BYTES = 50_000_000
MOST_MEMORY, MOST_SECONDS = 1_000_000_000, 60  # For reading a workbook.


class Grid:
    """The `lines` that hold anything, with CELL_END between their cells; their `numbers` from 1, and their `lengths`.

    `separator` parted the cells: " " for runs of blanks, "" for a single column, and None in a workbook, whose
    numbers have a decimal point and 15 digits. `notes` say what was left out or hidden.
    """

    def __init__(
        self, text: str, separator: str | None, notes: Sequence[str] = (), merged: Sequence[Corners] = ()
    ) -> None:
        lines = text.split("\n")
        filled = list(map(bool, map(str.strip, lines)))  # To Python, CELL_END is white space.
        self.lines, self.numbers = list(compress(lines, filled)), np.flatnonzero(filled) + 1
        self.lengths = np.fromiter(map(str.count, self.lines, repeat(CELL_END)), int) + 1
        self.separator, self.notes, self.merged = separator, tuple(notes), merged
        if self.lengths.max(initial=len(self.lines)) > MOST_ROWS + 1000 or self.lengths.sum() > MOST_CELLS:
            limit = f"{MOST_ROWS:,} rows, {MOST_ROWS:,} cells in a line, and {MOST_CELLS:,} cells in all"
            raise McgenError(f"it is too large: a table may have at most {limit}")

    @property
    def rows(self) -> list[Row]:
        """Each line's number and cells."""
        return list(zip(self.numbers.tolist(), map(cells_of, self.lines), strict=True))

    def transposed(self) -> "Grid":
        """A column for each of the lines, which must be equally long."""
        text = "\n".join(map(CELL_END.join, zip(*map(cells_of, self.lines), strict=True)))
        place = partial(bisect, self.numbers.tolist())  # An empty row makes no column.
        merged = [(left, place(top), right, place(bottom)) for top, left, bottom, right in self.merged]
        return Grid(text, self.separator, self.notes, merged)


def cells_of(line: str) -> list[str]:
    return [cell.strip() for cell in line.split(CELL_END)]


@contextlib.contextmanager
def naming(origin: str) -> Iterator[None]:
    """Begin each refusal with the name of what is being read."""
    try:
        yield
    except McgenError as error:
        problem = error.args[0]
        error.args = (f"{origin}{', ' if problem.startswith('row ') else ': '}{problem}",)
        raise


def load(
    path: str | os.PathLike[str], sheet: str | None = None, most: int = MOST_BYTES, what: str = "a data file"
) -> Grid | str:
    """The grid of a workbook's sheet, or the text of any other file of up to `most` bytes. `-` is standard input."""
    name, content = "standard input" if path == "-" else os.fspath(path), read_bytes(path, most, what)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        with naming(name):
            return _workbook(content, sheet)
    if sheet is not None:
        raise McgenError(f"{name} is not a workbook; leave {named('sheet')} out")
    if content.startswith(b"%PDF"):
        raise McgenError(f"{name} is a PDF; copy the table from it, and paste it into a text file")
    return separators.tidy(decode(content, name))


def split(text: str, *, separator: str | None = None, decimal: str | None = None) -> Grid:
    """Part text into cells, by default at the separator that it seems to have. `decimal` may settle `17,88`."""
    if text.count("\n") > MOST_ROWS + 1000:  # There is room for titles and totals.
        raise McgenError(f"it is too long: a file may have at most {MOST_ROWS:,} rows")
    text, notes = separators.bare_lines(text)
    if separator is None:
        ends = text[:400_000].split("\n")[:200] + text[-20_000:].split("\n")[200:]
        separator = separators.separator_of(ends, decimal)
    return Grid(separators.parted(text, separator), separator, notes)


def _workbook(content: bytes, sheet: str | None) -> Grid:
    """Have a child process read it. A small file can unpack to gigabytes, and then its library aborts."""
    command = [sys.executable, "-P", "-m", "mcgen.data.workbook", json.dumps(sheet)]
    paths, pipe = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}, subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=paths) as child:
        threading.Thread(target=_watch, args=(child,), daemon=True).start()
        try:
            output, complaint = child.communicate(content)
        finally:
            child.kill()
    if b"Traceback" in complaint and b"MemoryError" not in complaint:
        limit = f"the limit of {MOST_ROWS:,} rows and {MOST_CELLS:,} cells"
        reason = complaint.decode(errors="replace").splitlines()[-1].partition(": ")[2]
        raise McgenError(f"it is not a workbook that can be read, or is too large for {limit} ({reason})")
    if child.returncode:
        limit = f"{MOST_MEMORY / 1e9:g} GB of memory and {MOST_SECONDS} seconds"
        raise McgenError(f"it is too large: reading a workbook may take at most {limit}")
    answer = json.loads(output)
    if "refusal" in answer:
        offers = [Offer("that is the one", {"sheet": name}) for name in answer["sheets"][:20]]
        raise Question(answer["refusal"], offers)
    return Grid(separators.tidy(answer["text"]), None, answer["notes"], answer["merged"])


def _watch(process: "subprocess.Popen[bytes]") -> None:
    """End a process that passes the limits. Only Linux could enforce one on memory by itself."""
    import psutil

    deadline = time.monotonic() + MOST_SECONDS
    with contextlib.suppress(psutil.Error):
        child = psutil.Process(process.pid)
        while process.returncode is None:
            time.sleep(0.02)
            # In a virtual environment on Windows, the child only launches the interpreter.
            family = [*child.children(), child] if psutil.WINDOWS else [child]
            if time.monotonic() > deadline or sum(each.memory_info().rss for each in family) > MOST_MEMORY:
                for each in family:
                    each.kill()
