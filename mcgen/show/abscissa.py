"""Where a table's values stand along the horizontal axis of a plot."""

import math
from dataclasses import dataclass, field

from mcgen.base.errors import McgenError, unknown
from mcgen.base.parameters import spell
from mcgen.show.grid import Grid, is_numeric

MOST_DISTINCT_LINES = 10
_FEWEST_PROBABILITIES = 4  # For a curve through them to mean anything.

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


def _along_parameter(table: Grid, parameter: str) -> Abscissa:
    """A line for the alternatives that differ only in that parameter. A lone line is named under the axis."""
    laws, runs, left_out = _laws(table), dict[str, Run](), []
    firsts = dict(reversed(laws))
    varying = {(name, key) for name, values in laws for key in values if values[key] != firsts[name].get(key)}
    for index, (name, values) in enumerate(laws):
        if isinstance(position := values.get(parameter), int | float) and math.isfinite(position):
            rest = [
                f"{key}={spell(values[key])}" for key in values if key != parameter and (name, key) in varying
            ]
            runs.setdefault(" ".join([name, *rest]), []).append((position, index))
        else:
            left_out.append(table.axes["against"][index])
    title = f"{parameter} of the alternative" + (f": {next(iter(runs))}" if len(runs) == 1 else "")
    return Abscissa("against", title, {name: sorted(run) for name, run in runs.items()}, left_out=left_out)


def _curves_of_all(table: Grid) -> Abscissa | None:
    """The first parameter along which every alternative lies on a curve with others."""
    candidates = (_along_parameter(table, key) for _, values in _laws(table)[:1] for key in values)
    return next((x for x in candidates if not x.left_out and min(map(len, x.runs.values())) > 1), None)


def abscissa(table: Grid, x: str) -> Abscissa:
    """If x names both an axis and a parameter of the alternatives, it is the axis unless that has one label."""
    if x == "against" and (curves := _curves_of_all(table)):
        return curves
    if len(table.axes.get(x, ())) <= 1 and (curves := _along_parameter(table, x)).runs:
        return curves
    if x not in table.axes:
        options = [*table.axes, *(key for _, values in _laws(table) for key in values)]
        raise McgenError(f"x: {unknown('axis', x, dict.fromkeys(options))}")
    named = not (is_numeric(table, x) and all(map(math.isfinite, table.axes[x])))
    return Abscissa(x, x, {"": sorted((i if named else at, i) for i, at in enumerate(table.axes[x]))}, named)


def usual_x(table: Grid) -> str:
    """The axis that makes the longest curves; or for a broad study of power at few n, its tests or alternatives."""
    sizes = {name: len(axis) for name, axis in table.axes.items() if name not in ("level", "measure")}
    if sizes.get("probability", 0) < _FEWEST_PROBABILITIES:
        sizes.pop("probability", None)
    numeric = [name for name in sizes if is_numeric(table, name) and sizes[name] > 1]
    is_broad, curves = sizes.get("statistic", 1) > MOST_DISTINCT_LINES, _curves_of_all(table)
    if curves and not is_broad and max(map(len, curves.runs.values())) > sizes.get("n", 1):
        return "against"
    if sizes.get("against", 1) > 2 and all(sizes[name] <= 2 for name in numeric):
        return "statistic" if is_broad else "against"
    return (
        "n" if "n" in numeric else max(numeric or sizes or table.axes, key=lambda name: len(table.axes[name]))
    )
