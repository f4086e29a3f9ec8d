"""Choose a table's rows by --where, and part them into groups by --by."""

from mcgen.data import numerals
from mcgen.data.choices import Choices
from mcgen.data.columns import Body, Column
from mcgen.data.splitting import tidy
from mcgen.data.table import refuse_errors
from mcgen.errors import McgenError

_MOST_GROUPS = 100


def _heads_blocks(column: Column) -> bool:
    """Whether each group is named once, in its first row, as merged cells are saved as text."""
    labels = list(filter(None, column.cells))
    return bool(column.cells[0]) and 1 < len(labels) == len(set(labels)) <= len(column.cells) / 2


def _labelled(body: Body, name: str, flag: str, cautions: list[str]) -> tuple[Body, int, list[str]]:
    """The table, the place of a column that labels its rows, and each row's label in one spelling."""
    column = body.find(name, flag)
    refuse_errors(column, body.rows)
    place = body.columns.index(column)
    if _heads_blocks(column):
        cautions.append(f"a blank in column {column.name} is taken to repeat the value above it")
        body = body.filled_down(column)
    labels = body.columns[place].cells
    codes = {cell: numerals.code(tidy(cell)) for cell in set(labels)}
    return body, place, [codes[cell] for cell in labels]


def select(whole: Body, choices: Choices, cautions: list[str]) -> tuple[Body, list[int]]:
    """The rows that meet the conditions, and the places of the columns that chose them."""
    body, places = whole, []
    for name, value in choices.where:
        body, place, codes = _labelled(body, name, "--where", cautions)
        wanted = {numerals.code(tidy(value))}
        if wanted.isdisjoint(codes):
            wanted = {numerals.code(tidy(part).strip()) for part in value.split(",")}
        if not wanted.issubset(codes):
            found = ", ".join(list(dict.fromkeys(codes))[:10])
            raise McgenError(f"no row has {body.columns[place].name}={value}; the values are {found}")
        body = body.only([index for index, code in enumerate(codes) if code in wanted])
        places.append(place)
    if places:
        body.notes.append(f"{len(body.rows):,} of {len(whole.rows):,} rows match --where")
    return body, places


def split_groups(body: Body, by: str, cautions: list[str]) -> tuple[dict[str, Body], int]:
    """The rows of each value of a column, in the order of their first rows, and the column's place."""
    body, place, codes = _labelled(body, by, "--by", cautions)
    column, members = body.columns[place], dict[str, list[int]]()
    for index, code in enumerate(codes):
        if not code:
            raise McgenError(f"row {body.rows[index]}: the cell is empty in column {column.name}")
        members.setdefault(code, []).append(index)
    if len(members) > _MOST_GROUPS:
        raise McgenError(f"--by: column {column.name} has {len(members):,} values, too many to name groups")
    spelt = {code: code if column.numeric else column.cells[rows[0]] for code, rows in members.items()}
    return {f"{column.name}={spelt[code]}": body.only(rows) for code, rows in members.items()}, place
