"""Where a table's values stand along the horizontal axis of a plot."""

from dataclasses import dataclass, field

from mcgen.base.errors import McgenError, unknown
from mcgen.base.parameters import spell
from mcgen.show.grid import Grid, is_numeric

MOST_DISTINCT_LINES = 10
_FEWEST_PROBABILITIES = 4  # For a curve through them to mean anything.
_LAST = ("measure", "probability", "level")

# The points of one line: each a position, and the index of its label on the table's axis.
Run = list[tuple[float, int]]


@dataclass(frozen=True)
class Abscissa:
    """`runs` has one line for each family of alternatives, or a single one with no name.

    If `named`, the positions only count the labels. `left_out` lists the labels that have no position.
    """

    axis: str
    title: str
    runs: dict[str, Run]
    named: bool = False
    left_out: list[str] = field(default_factory=list)


def _laws(table: Grid) -> list[tuple[str, dict[str, float]]]:
    return table._details.get("against", []) if "against" in table.axes else []


def _families(table: Grid, parameter: str | None = None) -> dict[str, Run]:
    """Group the alternatives that differ only in `parameter`; without one, in the first that varies."""
    laws = _laws(table)
    varying = {
        name: [
            key
            for key in dict.fromkeys(key for same, values in laws if same == name for key in values)
            if len({values.get(key) for same, values in laws if same == name}) > 1
        ]
        for name in dict(laws)
    }
    families: dict[str, Run] = {}
    for index, (name, values) in enumerate(laws):
        key = parameter or next(iter(varying[name]), "")
        if isinstance(values.get(key), int | float) and abs(values[key]) < float("inf"):
            rest = [
                f"{other}={spell(values[other])}" for other in varying[name] if other in values.keys() - {key}
            ]
            family = " ".join([name, *rest] if parameter else [name, *rest, f"by {key}"])
            families.setdefault(family, []).append((values[key], index))
    return {name: sorted(run) for name, run in families.items()}


def _curves_of_all(table: Grid) -> dict[str, Run]:
    """The families, if every alternative lies on a curve with others."""
    families = _families(table)
    on_curves = sum(len(run) for run in families.values() if len(run) > 1)
    return families if on_curves == len(_laws(table)) else {}


def _along_families(families: dict[str, Run], parameter: str, left_out: list[str]) -> Abscissa:
    """A legend would name several families. A single one is named under the axis."""
    title = f"{parameter} of the alternative" + (f": {next(iter(families))}" if len(families) == 1 else "")
    return Abscissa("against", title, families, left_out=left_out)


def abscissa(table: Grid, x: str) -> Abscissa:
    """If x names both an axis and a parameter of the alternatives, it is the axis unless that has one label."""
    if x == "against" and (families := _curves_of_all(table)):
        keys = {family.rpartition(" by ")[2] for family in families}
        if len(keys) > 1:
            return _along_families(families, "parameter", [])
        key = keys.pop()
        return _along_families(_families(table, key), key, [])
    if len(table.axes.get(x, ())) <= 1 and (families := _families(table, x)):
        placed = {index for run in families.values() for _, index in run}
        left_out = [label for i, label in enumerate(table.axes["against"]) if i not in placed]
        return _along_families(families, x, left_out)
    if x in table.axes:
        named = not is_numeric(table, x)
        run = sorted((i if named else label, i) for i, label in enumerate(table.axes[x]))
        return Abscissa(x, x, {"": run}, named)
    options = [*table.axes, *(key for _, values in _laws(table) for key in values)]
    raise McgenError(f"x: {unknown('axis', x, dict.fromkeys(options))}")


def usual_x(table: Grid) -> str:
    """The axis that makes the longest curves; or for a broad study of power at few n, its tests or alternatives."""
    sizes = {name: len(axis) for name, axis in table.axes.items()}
    n, alternatives = sizes.get("n", 1), sizes.get("against", 1)
    if (
        max(map(len, _curves_of_all(table).values()), default=0) > n
        and sizes.get("statistic", 1) <= MOST_DISTINCT_LINES
    ):
        return "against"
    numeric = [name for name in sizes if is_numeric(table, name) and name != "level" and sizes[name] > 1]
    if alternatives > 2 and all(sizes[name] <= 2 for name in numeric):
        return "statistic" if sizes.get("statistic", 1) > MOST_DISTINCT_LINES else "against"
    if n > 1:
        return "n"
    if sizes.get("probability", 0) < _FEWEST_PROBABILITIES:
        numeric = [name for name in numeric if name != "probability"]
    return max(
        numeric or [name for name in sizes if name not in _LAST] or sizes, key=lambda name: sizes[name]
    )
