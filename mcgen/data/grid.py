"""The one step from text or a workbook to a grid of cells, for data and for printed tables."""

import contextlib
import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass

from mcgen.base.errors import McgenError
from mcgen.base.text import decode, read_bytes
from mcgen.data import separators
from mcgen.data.questions import Offer, Question, named
from mcgen.data.separators import Row
from mcgen.data.workbook import CELL_END, MOST_CELLS, MOST_ROWS

MOST_BYTES = 50_000_000
MOST_MEMORY, MOST_SECONDS = 1_000_000_000, 60  # For reading a workbook.


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything, each with its number from 1. Cells are stripped, and rows may differ in length.

    `separator` parted the cells: " " for runs of blanks, "" for a single column, and None in a workbook, whose
    numbers have a decimal point and 15 digits. `notes` say what was left out or hidden.
    """

    rows: list[Row]
    separator: str | None
    notes: tuple[str, ...] = ()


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
    path: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    most: int = MOST_BYTES,
    what: str = "a data file",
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
    """Part text into cells, at the separator that it seems to have unless one is given.

    `decimal` settles whether `17,88` is one cell or two.
    """
    if text.count("\n") > MOST_ROWS + 1000:
        raise McgenError(f"it is too long: a file may have at most {MOST_ROWS:,} rows")
    words = len(text.split(None, MOST_CELLS)) if text.count(" ") > MOST_CELLS else 0
    if max(words, *map(text.count, separator or ",;\t|")) > MOST_CELLS:
        raise McgenError(f"it is too large: a table may have at most {MOST_CELLS:,} cells")
    if len(text) > MOST_ROWS and max(map(max(text.split("\n"), key=len).count, ",;\t| ")) > MOST_ROWS:
        raise McgenError(f"it is too large: a line may have at most {MOST_ROWS:,} cells")
    return Grid(*separators.parted(text, separator, decimal))


def _workbook(content: bytes, sheet: str | None) -> Grid:
    """Have a child process read it. A small file can unpack to gigabytes, and then its library aborts."""
    command = [sys.executable, "-P", "-m", "mcgen.data.workbook", json.dumps(sheet)]
    paths = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    pipe = subprocess.PIPE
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
        raise McgenError(answer["refusal"])
    if "sheets" in answer:
        offers = [Offer("that is the one", {"sheet": name}) for name in answer["sheets"][:20]]
        raise Question(f"it has numbers on {len(answer['sheets'])} sheets. Which is meant?", offers)
    rows = [(number, separators.tidy(line).split(CELL_END)) for number, line in answer["rows"]]
    return Grid(rows, None, tuple(answer["notes"]))


def _watch(process: "subprocess.Popen[bytes]") -> None:
    """End a process that passes the limits. Only Linux could enforce one on memory by itself."""
    import psutil

    deadline = time.monotonic() + MOST_SECONDS
    with contextlib.suppress(psutil.Error):
        child = psutil.Process(process.pid)
        while process.returncode is None:
            time.sleep(0.02)
            # In a virtual environment on Windows, the child only launches the interpreter.
            family = [child, *child.children()] if psutil.WINDOWS else [child]
            if time.monotonic() > deadline or sum(each.memory_info().rss for each in family) > MOST_MEMORY:
                for each in reversed(family):
                    each.kill()
