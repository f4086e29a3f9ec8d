"""Tables in memory, and the forms that they can take. Each form's code is imported when it is first used."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict, Unpack

import numpy as np

from mcgen.base.errors import McgenError, unknown
from mcgen.show.grid import Grid
from mcgen.show.result import Columns, Result, Row, optional, short_repr

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure

_MOST_ROWS_IN_NOTEBOOK = 60


class _Options(TypedDict, total=False):
    rows: str | Sequence[str] | None
    columns: str | Sequence[str] | None
    digits: int | None
    se: bool
    percent: bool
    best: bool


@dataclass(frozen=True, eq=False, repr=False)
class Table(Grid):
    """One table. Every array has one dimension per entry of `axes`, in that order.

    Attributes
    ----------
    name, kind, title
        As in its config.
    axes
        Each axis's name and labels.
    value, se
        The simulated values and their Monte Carlo standard errors.
    replications, failures
        How many replications were run, and how many of them had no value.
    size
        For power, the share of null replications that the test rejects; otherwise None.
    """

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each value: a column for each axis, and `value`, `se`, `replications` and `failures`."""
        pd = optional("pandas")
        positions = np.indices(np.shape(self.value))
        labels = {
            name: pd.Index(axis).take(position.ravel())
            for (name, axis), position in zip(self.axes.items(), positions, strict=True)
        }
        arrays = {name: np.ravel(array) for name, array in self._arrays().items() if name != "size"}
        return pd.DataFrame(labels | arrays)

    def to_xarray(self) -> xarray.Dataset:
        """A Dataset with a variable for each array, on the table's axes."""
        return optional("xarray").Dataset(
            {
                name: (list(self.axes), np.array(array))
                for name, array in (self._arrays() | self._diagnostics).items()
            },
            coords=self._details.get("selected", {}) | {name: list(axis) for name, axis in self.axes.items()},
            attrs={"name": self.name, "kind": self.kind, "title": self.title},
        )

    def to_text(self, **options: Unpack[_Options]) -> str:
        """The table as `mcgen show` prints it.

        Parameters
        ----------
        rows, columns
            The axes down the side and across the top, the outermost first: a list, or names parted by commas.
        digits
            Decimals; by default those that each value's standard error supports.
        se
            Whether to show the standard errors. By default, True.
        percent
            Give power, coverage, and a relative bias or MSE in percent.
        best
            Mark the best value of each row, and those within Monte Carlo error of it.
        """
        return self._written("text", options)

    def to_markdown(self, **options: Unpack[_Options]) -> str:
        """Markdown, with the options of `to_text`."""
        return self._written("markdown", options)

    def to_latex(self, **options: Unpack[_Options]) -> str:
        """LaTeX, with the options of `to_text`. Its first line names the packages that it needs."""
        return self._written("latex", options)

    def to_html(self, **options: Unpack[_Options]) -> str:
        """A fragment of HTML, with the options of `to_text`."""
        return self._written("html", options)

    def to_csv(self, **options: Unpack[_Options]) -> str:
        """CSV as text, with the options of `to_text`."""
        return self._written("csv", options)

    def _written(self, form: str, options: _Options) -> str:
        from mcgen.show.formats import Style, render

        return render([self], form, Style(**options))

    def plot(self, x: str | None = None, *, out: str | os.PathLike[str] | None = None) -> Figure:
        """Draw the values with their errors, as `mcgen plot` does.

        Parameters
        ----------
        x
            An axis, or a parameter of the alternatives.
        out
            Also save the figure, as .png, .svg or .pdf.
        """
        from mcgen.show import figures, plots

        return figures.saved(plots.table_figure(self, x), out)

    def __str__(self) -> str:
        return self.to_text()

    def __repr__(self) -> str:
        if not self.axes:
            return short_repr(
                self, name=self.name, kind=self.kind, value=float(self.value), se=float(self.se)
            )
        return f"<Table {self.name!r}: {self.kind}, {shape_in_words(self)}>"

    def _repr_html_(self) -> str:
        from mcgen.show.formats import Style, render

        return render([self], "html", Style(), most_rows=_MOST_ROWS_IN_NOTEBOOK)


def shape_in_words(table: Table) -> str:
    return " x ".join(f"{name} ({len(axis)})" for name, axis in table.axes.items())


class _NoSuchTable(McgenError, KeyError):
    __str__ = McgenError.__str__


@dataclass(frozen=True, eq=False, repr=False)
class Tables(Result, Mapping[str, Table], os.PathLike[str]):
    """The tables of one run, by name. It can stand wherever the path of its file is wanted."""

    _tables: dict[str, Table]
    path: Path | None
    seed: int
    config: str
    versions: dict[str, str]

    def __getitem__(self, name: str) -> Table:
        if name not in self._tables:
            raise _NoSuchTable(unknown("table", name, self._tables))
        return self._tables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __fspath__(self) -> str:
        if self.path is None:
            raise McgenError("these tables have no file; give run an output")
        return str(self.path)

    def __repr__(self) -> str:
        return short_repr(self, names=list(self), path=self.path and str(self.path), seed=self.seed)

    def _rows(self) -> Iterator[Row]:
        yield f"Tables{f' in {self.path}' if self.path else ''}, from seed {self.seed}"
        records = [
            {"name": name, "kind": table.kind, "axes": shape_in_words(table), "title": table.title}
            for name, table in self.items()
        ]
        yield Columns(records, {key: key for key in ("name", "kind", "axes", "title")})
