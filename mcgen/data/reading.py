"""Read a file or a frame into `Lifetimes` and say what was read, or ask one question."""

import functools
import os
import sys
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mcgen.base.errors import McgenError, brief
from mcgen.base.paths import PACKAGE
from mcgen.base.sample import Sample, check_same_order
from mcgen.data import frames, grid, outline
from mcgen.data.asking import question
from mcgen.data.assembly import read
from mcgen.data.lifetimes import Lifetimes
from mcgen.data.questions import Options, Question, options_of
from mcgen.data.table import Table


@functools.cache
def data_sets() -> dict[str, str]:
    return {path.stem: str(path) for path in sorted((PACKAGE / "papers" / "data").glob("*.csv"))}


def _table(source: object, given: Options) -> tuple[str, Table]:
    """The name and the table of a file or a frame."""
    if not isinstance(source, str | os.PathLike):
        if "sheet" in given or not (columns := frames.columns_of(source)):
            raise McgenError(f"read_data takes a path, or a data frame without a sheet, not {brief(source)}")
        return "the frame", frames.table_of(columns)
    origin = "standard input" if source == "-" else os.fspath(source)
    path = source if os.path.exists(source) else data_sets().get(origin, source)
    found = grid.load(path, given.get("sheet"))
    with grid.naming(origin):
        found = grid.split(found, decimal=given.get("decimal")) if isinstance(found, str) else found
        return origin, outline.table_of(found, headed=given.get("column") != "all")


def read_groups(source: object, by: str | int | None, **arguments: object) -> dict[str, Lifetimes]:
    """Read a file or a frame as `read_data` does, once for each value of the column `by`.

    The keys are such as "batch=A", in the order of their first rows. Without `by`, the one key is "".
    """
    given, groups = options_of(by=by, **arguments), {}
    origin, table = _table(source, given)
    with grid.naming(origin), np.errstate(all="ignore"):  # Infinities are refused only at the end.
        table = table.under(given["decimal"]) if "decimal" in given else table
        for name, value in given["where"]:
            table = table.where(name, value)
        table = table.flattened() if given.get("column") == "all" else table
        for key, group in ({"": table} if by is None else table.by(given["by"])).items():
            try:
                groups[key] = replace(read(group, given), origin=f"{origin} ({key})" if key else origin)
            except Question as doubt:
                raise question(group, given, doubt) from None
    return groups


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
    covariates: Collection[str] = (),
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
        empty cells, and "not 0" takes all but 0. Marked times take "starred", "unstarred" or "positive".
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


def _is_scipys(data: object) -> bool:
    stats = sys.modules.get("scipy.stats")
    return stats is not None and isinstance(data, stats.CensoredData)


def _from_values(data: Any) -> Lifetimes:
    """Take a `Sample`, a column of values, a Counter or a `scipy.stats.CensoredData`."""
    if isinstance(data, Counter):
        data = Sample(frames.numbers(data, "data")[0], count=frames.numbers(data.values(), "counts")[0])
    if isinstance(data, Sample):
        return Lifetimes.from_sample(data)
    if isinstance(data, Mapping):
        ways = "collections.Counter(data) for the first, or list(data.values()) for the second"
        raise McgenError(f"a mapping may hold counts of lifetimes, or those of named units. Pass {ways}")
    if _is_scipys(data):  # It has no public accessors.
        exact, left, right, spans = data._uncensored, data._left, data._right, data._interval
        lower = np.concatenate([exact, np.full(left.size, -np.inf), right, spans[:, 0]])
        upper = np.concatenate([exact, left, np.full(right.size, np.inf), spans[:, 1]])
        return Lifetimes.from_sample(Sample(lower, upper=upper))
    (times, unit), name = frames.numbers(data, "data"), getattr(data, "name", None)
    label = unit or (name if name and isinstance(name, str) else "time")
    notes = (f"the durations are read in {unit}",) if unit else ()
    return replace(Lifetimes.from_sample(Sample(times)), label=label, notes=notes)


def as_lifetimes(data: object, failed: object = None, covariates: Collection[str] = ()) -> Lifetimes:
    """Accept data in any of the forms that the public functions take.

    `failed` has a flag for each value. Beside a file or a frame, it may be the status that marks a failure,
    and `covariates` names the columns to keep.
    """
    if isinstance(data, Lifetimes):
        lifetimes = data
    elif isinstance(data, str | os.PathLike) or (not isinstance(data, Sample) and frames.columns_of(data)):
        code, failed = (failed, None) if np.isscalar(failed) else (None, failed)
        flags = None if failed is None else "given"
        lifetimes = read_groups(data, None, failed=code, flags=flags, covariates=covariates)[""]
    else:
        lifetimes = _from_values(data)
    if missing := [name for name in covariates if name not in (lifetimes.covariates or ())]:
        raise McgenError(f"the data have no covariate {missing[0]}; pass a frame or a file with that column")
    if failed is None:
        return lifetimes
    check_same_order(data, failed)
    return lifetimes.with_flags(frames.numbers(failed, "failed")[0])


def with_columns(data: object, failed: object, columns: Mapping[str, object], by: str) -> Lifetimes:
    """The data, with covariates that are given by their values, one for each row. `by` names that of groups."""
    lifetimes = as_lifetimes(data, failed)
    check_same_order(data, *columns.values())
    if _is_scipys(data) or (np.diff(lifetimes.rows) <= 0).any():
        raise McgenError(
            "these data do not keep one row for each unit; put them in a frame, and name its columns"
        )
    found = {name: frames.covariate(each, name, name == by) for name, each in columns.items()}
    for name, each in found.items():
        if each.size != lifetimes.rows.size:
            raise McgenError(f"{name} has {each.size:,} values for {lifetimes.rows.size:,} rows")
    return replace(lifetimes, covariates={**(lifetimes.covariates or {}), **found})
