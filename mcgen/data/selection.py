"""Choose a table's rows by --where, and part them into groups by --by."""

from collections.abc import Iterable
from itertools import accumulate

from mcgen.base.errors import McgenError
from mcgen.data import numerals
from mcgen.data.columns import Body, Column
from mcgen.data.splitting import tidy
from mcgen.data.table import refuse_errors

_MOST_GROUPS = 100


def _heads_blocks(column: Column) -> bool:
    """Whether each group is named once, in its first row, as merged cells are saved as text."""
    labels = list(filter(None, column.cells))
    return bool(column.cells[0]) and 1 < len(labels) == len(set(labels)) <= len(column.cells) / 2


def _or_above(above: str, cell: str) -> str:
    return cell or above


def _code(label: str) -> str:
    return numerals.code(tidy(label).strip())


def _members(body: Body, column: Column) -> dict[str, list[int]]:
    """The indices of the rows of each label, in one spelling and in the order of their first rows."""
    refuse_errors(column, body.rows)
    labels, members = column.cells, dict[str, list[int]]()
    if _heads_blocks(column):
        body.warnings.append(f"a blank in column {column.name} is taken to repeat the value above it")
        labels = [*accumulate(column.cells, _or_above)]
    codes = {label: _code(label) for label in set(labels)}
    for index, label in enumerate(labels):
        members.setdefault(codes[label], []).append(index)
    return members


def select(body: Body, conditions: Iterable[tuple[str, str]]) -> Body:
    for name, value in conditions:
        column = body.find(name, "--where")
        members = _members(body, column)
        wanted = {_code(value)} if _code(value) in members else set(map(_code, value.split(",")))
        if not wanted <= members.keys():
            raise McgenError(f"no row has {column.name}={value}; the values are {', '.join([*members][:10])}")
        body = body.only(
            sorted(index for code in wanted for index in members[code]), body.columns.index(column)
        )
    if body.filters:
        body.notes.append(f"{len(body.rows):,} of {len(body.every):,} rows match --where")
    return body


def split_groups(body: Body, by: str) -> dict[str, Body]:
    column = body.find(by, "--by")
    members, place = _members(body, column), body.columns.index(column)
    if "" in members:
        raise McgenError(f"row {body.rows[members[''][0]]}: the cell is empty in column {column.name}")
    if len(members) > _MOST_GROUPS:
        raise McgenError(f"--by: column {column.name} has {len(members):,} values, too many to name groups")
    spelt = {code: code if column.numeric else column.cells[rows[0]] for code, rows in members.items()}
    return {f"{column.name}={spelt[code]}": body.only(rows, place) for code, rows in members.items()}
