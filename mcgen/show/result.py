"""A result gives its rows once. Its text, its HTML and its data frame are made from them."""

from __future__ import annotations

import importlib
import re
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from mcgen.base.errors import McgenError
from mcgen.show import markup
from mcgen.show.lines import aligned_rows, one_line
from mcgen.show.numbers import plain

if TYPE_CHECKING:
    import pandas

Record = Mapping[str, Any]
_LABEL_WIDTH, _TEXT_WIDTH = 12, 107


@dataclass(frozen=True)
class Columns:
    """A small table in a result.

    `records` hold its numbers, one record for each row. `shown` has, under each heading, the function that
    writes a record's cell, or the key of a field that is shown as it is.
    """

    records: Sequence[Record]
    shown: Mapping[str, str | Callable[[Record], str]]

    def cells(self) -> list[list[str]]:
        """The headings, and then the rows."""
        ways = self.shown.values()
        body = [[way(each) if callable(way) else str(each[way]) for way in ways] for each in self.records]
        return [list(self.shown), *body]

    def lines(self) -> list[str]:
        """As text. Numbers are flush right, and intervals line up at the word between their ends."""
        columns, flush_left = [], []
        for heading, *cells in zip(*self.cells(), strict=True):
            is_numeric = any(re.match(r"[-<> ]*\d", cell) for cell in cells)
            ends = [cell.find(" to ") for cell in cells] if is_numeric else [-1]
            if max(ends) > 0:
                cells = [
                    " " * (max(ends) - end) + c if end > 0 else c for c, end in zip(cells, ends, strict=True)
                ]
            columns.append([heading, *cells])
            flush_left.append(not is_numeric or max(ends) > 0)
        return aligned_rows(list(zip(*columns, strict=True)), flush_left)


# A sentence; a label with its text, and any further lines of text; or a table.
Row = str | tuple[str, ...] | Columns


def text_lines(rows: Iterable[Row]) -> Iterator[str]:
    for row in rows:
        if isinstance(row, Columns):
            yield from row.lines()
        elif isinstance(row, str):
            yield one_line(row)
        else:
            label, *texts = map(one_line, row)
            for text in texts:
                for line in textwrap.wrap(text, _TEXT_WIDTH, break_long_words=False, break_on_hyphens=False):
                    yield f"{label:<{_LABEL_WIDTH}} {line}"
                    label = ""


def _html_parts(rows: Iterable[Row]) -> Iterator[str]:
    """Labelled rows that follow each other share a table."""
    labelled: list[list[str]] = []
    for row in [*rows, ""]:
        if isinstance(row, tuple):
            labelled += [["" if index else row[0], text] for index, text in enumerate(row[1:])]
            continue
        if labelled:
            yield markup.text_table(labelled)
            labelled = []
        if isinstance(row, Columns):
            headings, *body = row.cells()
            yield markup.text_table(body, headings)
        else:
            yield markup.paragraph(row)


class Result(ABC):
    """What mcgen returns. It prints the same rows in the shell, from `print` and in a notebook.

    Its JSON is its public fields, and the properties that `_later` names. `_brief` names those that its `repr` shows.
    """

    _brief: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def _rows(self) -> Iterable[Row]: ...

    def to_pandas(self) -> pandas.DataFrame:
        """The numbers of the result's table, unrounded. A result that has no table gives its fields, as one row."""
        tables = [row for row in self._rows() if isinstance(row, Columns)]
        if tables:
            return optional("pandas").DataFrame(tables[0].records)
        return optional("pandas").json_normalize(plain(self))

    def __str__(self) -> str:
        return "\n".join(text_lines(self._rows()))

    def __repr__(self) -> str:
        return short_repr(self, **{name: getattr(self, name) for name in self._brief})

    def _repr_html_(self) -> str:
        """The shell has printed any warnings already, but a notebook's reader may see only this."""
        warned = [("Warning", text) for text in getattr(self, "warnings", ())]
        return markup.block("".join(_html_parts([*self._rows(), *warned])))


def _short(value: object) -> str:
    if isinstance(value, np.ndarray):
        return " ".join(np.array2string(value, precision=6, threshold=6, separator=", ").split())
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_short(item)}" for key, item in value.items()) + "}"
    if isinstance(value, tuple) and len(value) > 1:
        return f"({', '.join(map(_short, value))})"
    return f"{value:.6g}" if isinstance(value, float) else repr(value)


def short_repr(result: object, **fields: object) -> str:
    """`Name(field=value, ...)` on one line, with six digits to a number."""
    return f"{type(result).__name__}({', '.join(f'{name}={_short(item)}' for name, item in fields.items())})"


class _MissingPackage(McgenError, ImportError):
    pass


def optional(name: str) -> ModuleType:
    """Import pandas or xarray, for the method `to_NAME`."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise _MissingPackage(
            f"to_{name} needs {name}, which cannot be imported: pip install {name}"
        ) from error
