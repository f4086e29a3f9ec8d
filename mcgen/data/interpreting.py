"""From a table and the user's options to lifetimes, with an account of what was read."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcgen.data import numerals
from mcgen.data.assembly import Assembly
from mcgen.data.lifetimes import Lifetimes
from mcgen.data.options import Options
from mcgen.data.questions import Offer, Question, named
from mcgen.data.roles import Roles, Unclear, assign
from mcgen.data.status import STATES
from mcgen.data.table import Column, Table, some


def chosen(table: Table, options: Options) -> Table:
    """The rows that `where` keeps."""
    for name, value in options.where:
        table = table.where(name, value)
    if options.where:
        return replace(
            table,
            notes=(*table.notes, f"{table.rows.size:,} of {table.every.size:,} rows match {named('where')}"),
        )
    return table


def interpret(table: Table, options: Options) -> dict[str, Lifetimes]:
    """The lifetimes of each group that `by` makes, or of all the chosen rows under the name ""."""
    table = chosen(table, options)
    if "by" not in options.given:
        return {"": _read(table, options)}
    column, groups = table.find(options.given["by"], "by"), {}
    table.refuse(column.blank & ~column.among({"none", "None"}), f"the cell is empty in column {column.name}")
    for code, places in table.groups(column).items():
        name = f"{column.name}={code if column.form == 'number' else column.texts[places[0]]}"
        groups[name] = _read(table.only(places), options)
    return groups


def _read(table: Table, options: Options) -> Lifetimes:
    roles = assign(table, options)
    times = roles.times
    # Columns side by side may differ in length.
    if list(roles.used) == ["column"] and "column" in options.given and "until" not in options.given:
        if times.first[0] and times.blank[-1] and not times.texts[-1]:
            length = times.blank.size - int(times.blank[::-1].argmin())
            return _read(
                table.only(np.arange(length), f"column {times.name} ends at row {table.rows[length - 1]}"),
                options,
            )
    assembly = Assembly(roles)
    data = assembly.lifetimes().checked()
    _check_words(roles, data)
    _check_run_outs(roles, data)
    _check_choice(roles, data)
    unit = (
        "days"
        if times.form == "date"
        else "hours"
        if numerals.CLOCK.fullmatch(times.first[0])
        else times.unit
    )
    label = unit or (times.heading if "column" in roles and "since" not in roles else "") or "time"
    return replace(
        data, notes=(*table.notes, *_account(roles, assembly.decimal, unit), *assembly.notes), label=label
    )


def _check_words(roles: Roles, data: Lifetimes) -> None:
    """Ask about a column that would be left out, if it calls a unit a survivor that was read as failed."""
    if "status" in roles.options.given or "rest" in roles.options.ignore:
        return
    failed = np.isin(roles.table.rows, data.rows[~data.survived])
    for column in roles.spare:
        if column.form == "text" and column.kind != "label":
            survivors = [
                c for c, code in column.codes.items() if STATES.get(code) == "right" and len(code) > 5
            ]
            if (column.among(set(survivors)) & failed).any():
                raise Unclear(
                    f"column {column.name} says {survivors[0]} of a unit that would be read as failed"
                )


def _check_run_outs(roles: Roles, data: Lifetimes) -> None:
    """Ask if all units would count as failures, though suspiciously many share the longest time."""
    if not roles.open("status", "until", "flags", "timing") or not data.exact.all() or "since" in roles:
        return
    longest = data.time.max()
    last = data.time == longest
    tied = data.count[last].sum()
    if tied < 2 or last.all():
        return
    others = np.bincount(np.unique(data.time[~last], return_inverse=True)[1], data.count[~last]).max()
    is_round = longest >= 1000 and float(f"{longest:.1g}") == longest
    if (tied > 2 * others and np.unique(data.time).size > 2) or (tied > others and is_round):
        offers = [
            Offer("they are run-outs, which did not fail", {"until": f"{longest:.15g}"}),
            Offer("they failed", {"status": "none"}),
        ]
        raise Question(
            f"{tied:,} of {data.count.sum():,} units share the longest time, {longest:.15g}", offers
        )


def _check_choice(roles: Roles, data: Lifetimes) -> None:
    """Ask if rows were chosen by something that only a failure has, such as its mode: the survivors would be lost."""
    options, table = roles.options, roles.table
    if data.survived.any():
        return
    for name, value in options.where:
        column = table.find(name, "where")
        if column.kind not in ("", "remark") or column in roles.ignored:
            continue
        whole, status = column.entire, roles.used.get("status")
        if status:  # It tells them apart if no label occurs with two statuses.
            pairs = set(zip(whole.texts, status.entire.texts, strict=True))
            telling = len(pairs) == len(whole.codes) and len(status.entire.codes) > 1
        else:
            telling = any(STATES.get(code) == "right" or not code for code in whole.codes.values())
        if telling:
            arguments = {"status": column.handle, "failed": value}
            offers = [
                Offer(f"the others survived {value} for as long as they ran", arguments, ("where",))
            ] * (len(options.where) == 1)
            offers += [Offer("the others belong to other tests", {"ignore": column.handle})]
            raise Question(f"{column.name}={value} keeps only failures, and drops every survivor", offers)


def _account(roles: Roles, decimal: str, unit: str) -> Iterator[str]:
    """Say which columns were read, and how."""
    table, used = roles.table, roles.used
    if len(table.columns) > 1 or table.columns[0].heading:
        words = ("value" if role == "column" else role.replace("_", " ") for role in used)
        yield ", ".join(f"{word} from column {c.name}" for word, c in zip(words, used.values(), strict=True))
    options = roles.options
    names = [
        *options.covariates,
        *(name for name, _ in options.where),
        *filter(None, [options.given.get("by")]),
    ]
    spoken = {*used.values(), *(table.find(name, "where") for name in names)}
    if unused := [
        column.name
        for column in table.columns
        if column not in spoken and (column.heading or not column.empty)
    ]:
        yield f"columns not used: {some(unused, 12)}"
    covariates = [
        c for c in table.columns if c not in spoken and c.kind in ("covariate", "time or covariate")
    ]
    if pooled := [f"{levels:,} of {c.name}" for c in covariates if (levels := _levels(c)) > 1]:
        yield f"the rows pool several levels of a covariate: {some(pooled, 6)}"
    spaced = (
        cell
        for role, c in used.items()
        if role != "status" and c.form == "number" and c.joined
        for cell in c.first
    )
    if example := next((cell for cell in spaced if " " in numerals.unmarked(cell)), None):
        yield f"{example} is read as one number"
    if decimal == ",":
        yield "the decimal mark is a comma"
    if since := used.get("since"):
        yield f"lifetimes are counted from {since.name}" + (f", in {unit}" if unit else "")
    elif unit:
        yield f"the durations are read in {unit}"


def _levels(column: Column) -> int:
    return len(set(column.cells)) if isinstance(column.cells, list) else np.unique(column.cells).size
