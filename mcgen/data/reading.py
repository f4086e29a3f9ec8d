"""Read a file or a frame into `Lifetimes` and say what was read, or ask one question."""

import contextlib
import gc
import os
import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mcgen.base.errors import McgenError, brief
from mcgen.base.parameters import whole
from mcgen.base.paths import PACKAGE
from mcgen.base.sample import Sample
from mcgen.data import frames, grid, outline
from mcgen.data.asking import read_or_ask
from mcgen.data.lifetimes import Lifetimes
from mcgen.data.options import Options
from mcgen.data.questions import named
from mcgen.data.table import Table


def data_sets() -> dict[str, str]:
    return {path.stem: str(path) for path in sorted((PACKAGE / "papers" / "data").glob("*.csv"))}


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """A million small lists, none in a cycle, would keep Python's collector busy for half of the time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _table(source: object, origin: str, options: Options) -> Table:
    """The table of a file or a frame."""
    sheet, decimal = options.given.get("sheet"), options.given.get("decimal")
    if isinstance(source, str | os.PathLike):
        loaded = grid.load(source if os.path.exists(source) else data_sets().get(origin, source), sheet=sheet)
        with grid.naming(origin):
            cells = grid.split(loaded, decimal=decimal) if isinstance(loaded, str) else loaded
            return outline.table_of(cells, decimal, headed=options.given.get("column") != "all")
    columns = frames.columns_of(source)
    if columns is None:
        raise McgenError(f"read_data takes a path or a data frame, not {brief(source)}")
    if sheet is not None:
        raise McgenError(f"{origin} is not a workbook; leave {named('sheet')} out")
    return frames.table_of(columns, decimal)


def read_groups(source: object, by: str | int | None, **arguments: object) -> dict[str, Lifetimes]:
    """Read a file or a frame as `read_data` does, once for each value of the column `by`.

    The keys are such as "batch=A", in the order of their first rows. Without `by`, the one key is "".
    """
    options = Options.of(by=by, **arguments)
    origin = os.fspath(source) if isinstance(source, str | os.PathLike) else "the frame"
    origin = "standard input" if origin == "-" else origin
    with _without_collection():
        table = _table(source, origin, options)
    with grid.naming(origin), np.errstate(all="ignore"):  # Infinities are refused only at the end.
        for name, value in options.where:
            table = table.where(name, value)
        groups = read_or_ask(table.flattened() if options.given.get("column") == "all" else table, options)
    return {key: replace(data, origin=f"{origin} ({key})" if key else origin) for key, data in groups.items()}


def read_data(
    path: object,
    *,
    column: str | int | None = None,
    status: str | int | None = None,
    count: str | int | None = None,
    lower: str | int | None = None,
    upper: str | int | None = None,
    where: Mapping[str, Any] | Sequence[str] | str = (),
    failed: object = None,
    decimal: str | None = None,
    sheet: str | None = None,
    survivors: str | int | None = None,
    at_risk: str | int | None = None,
    remaining: str | int | None = None,
    survivor_times: str | int | None = None,
    entry: str | int | None = None,
    since: str | int | None = None,
    until: object = None,
    timing: str | None = None,
    dates: str | None = None,
    ignore: Sequence[str | int] | str | int = (),
    covariates: Sequence[str] | str = (),
) -> Lifetimes:
    """Read a text file, a workbook, standard input (`-`), a shipped data set or a data frame, for any analysis.

    A column gets its role from an argument, or from a heading that the manual lists. If one is left unexplained,
    an `McgenError` shows the columns, and the arguments that would settle the matter.

    Parameters
    ----------
    column, status, count, lower, upper
        Columns by heading, or by number from 1. Needed only where the file leaves a doubt.
    where
        Keep the rows with these values, as in ``{"voltage": 200}``.
    failed
        The status that marks a failure. Any other marks a survivor. "filled" and "blank" go by
        empty cells, and "not 0" takes all but 0.
    decimal
        The decimal mark, "." or ",".
    sheet
        The sheet of a workbook.
    survivors, at_risk, remaining
        Columns that count the units withdrawn at each row, on test before its failures, or left after them.
    survivor_times
        A column of survivors' times, beside that of the failures.
    entry
        A column of ages on entering observation.
    since
        A column of dates or clock times from which the values are counted.
    until
        A time, a date or a column: how long the units with a blank value are known to have run. If no
        value is blank, those at this time are the survivors.
    timing
        When a row's units failed: "exact", "since-last", "until-next", "once" or "cumulative".
    dates
        "dmy" or "mdy", for dates that read both ways.
    ignore
        Columns that have no bearing on the lifetimes; "rest" names all that have no role.
    covariates
        Columns to keep beside the lifetimes, in `covariates` of the result: as floats, or as labels.
    """
    arguments = dict(locals())
    return read_groups(arguments.pop("path"), None, **arguments)[""]


def _counted(data: Mapping[Any, Any]) -> Sample:
    """Only a Counter says that its values count its keys: a dict may as well map units to their lifetimes."""
    if not isinstance(data, Counter):
        raise McgenError(
            "a mapping may hold counts of lifetimes, or the lifetimes of named units. "
            "Pass collections.Counter(data) for the first, or list(data.values()) for the second"
        )
    counts = [whole(0, 10**12)(f"the count of {brief(key)}", n) for key, n in data.items()]
    return Sample(frames.numbers(list(data), "data")[0], count=counts)


def _from_values(data: Any) -> Lifetimes:
    """Take a `Sample`, a column of values, a Counter or a `scipy.stats.CensoredData`."""
    if isinstance(data, Sample | Mapping):
        return Lifetimes.from_sample(data if isinstance(data, Sample) else _counted(data))
    stats = sys.modules.get("scipy.stats")
    if stats and isinstance(data, stats.CensoredData):  # It has no public accessors.
        exact, left, right, spans = data._uncensored, data._left, data._right, data._interval
        lower = np.concatenate([exact, np.full(left.size, -np.inf), right, spans[:, 0]])
        upper = np.concatenate([exact, left, np.full(right.size, np.inf), spans[:, 1]])
        return Lifetimes.from_sample(Sample(lower, upper=upper))
    (times, in_days), name = frames.numbers(data, "data"), getattr(data, "name", None)
    label = "days" if in_days else name if name and isinstance(name, str) else "time"
    notes = ("the durations are read in days",) if in_days else ()
    return replace(Lifetimes.from_sample(Sample(times)), label=label, notes=notes)


def as_lifetimes(data: object, failed: object = None, covariates: Sequence[str] = ()) -> Lifetimes:
    """Accept data in any of the forms that the public functions take.

    `failed` has a flag for each value. Beside a file or a frame, it may be the status that marks a failure,
    and `covariates` names the columns to keep.
    """
    if isinstance(data, Lifetimes):
        lifetimes = data
    elif isinstance(data, str | os.PathLike) or (not isinstance(data, Sample) and frames.columns_of(data)):
        code, failed = (failed, None) if np.isscalar(failed) else (None, failed)
        flags = None if failed is None else "given"
        lifetimes = read_groups(data, None, failed=code, flags=flags, covariates=list(covariates))[""]
    else:
        lifetimes = _from_values(data)
    if missing := [name for name in covariates if name not in (lifetimes.covariates or ())]:
        raise McgenError(
            f"the data have no covariate {missing[0]}; pass a frame or a file that has such a column"
        )
    if failed is None:
        return lifetimes
    frames.check_same_order(data, failed)
    return lifetimes.with_flags(frames.numbers(failed, "failed")[0])
