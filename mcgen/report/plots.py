"""Plots of tables and of fits. No global matplotlib state is touched, and labels are never read as maths."""

import io
import itertools
import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mcgen.arrays import Floats
from mcgen.errors import McgenError, unknown
from mcgen.parameters import spell
from mcgen.paths import write_atomically, writing
from mcgen.report.formats import one_line
from mcgen.store.tables import Table

_MOST_PANELS, _MOST_LINES = 24, 20

# A line: its label, and its x, value and standard error.
Line = tuple[str, Floats, Floats, Floats]


def literal(text: str) -> str:
    return one_line(text).replace("$", r"\$")


def file_format(path: str | Path) -> str:
    suffix = Path(path).suffix.lower()[1:]
    if suffix not in ("png", "svg", "pdf"):
        raise McgenError(f"the plot {path} must end in .png, .svg or .pdf")
    return suffix


def picture(figure: Figure, form: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=form, dpi=150)
    return buffer.getvalue()


def save(figure: Figure, path: str | Path) -> None:
    content = picture(figure, file_format(path))
    with writing(path):
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        write_atomically(Path(path), content)


def single(x_label: str, y_label: str) -> tuple[Figure, Any]:
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid(alpha=0.25)
    return figure, axes


def _families(table: Table, parameter: str) -> dict[str, list[tuple[float, int]]]:
    """Group the alternatives that differ only in `parameter`; for "against", in whichever one varies."""
    laws = table._details.get("against", [])
    families: dict[str, list[tuple[float, int]]] = {}
    for index, (name, values) in enumerate(laws):
        varying = [key for key in values if len({other[key] for same, other in laws if same == name}) > 1]
        key = parameter if parameter != "against" else next(iter(varying), "")
        if key in values:
            rest = [f"{other}={spell(values[other])}" for other in varying if other != key]
            families.setdefault(" ".join([name, *rest, f"by {key}"]), []).append((values[key], index))
    return families


def _lines(table: Table, x: str) -> tuple[list[str], dict[tuple[Any, ...], tuple[Floats, Floats, Floats]]]:
    """The other axes' names, and one line for each combination of their labels."""
    along = x if x in table.axes else "against"
    families = _families(table, x) if along == "against" else {}
    if along == "against" and not families:
        options = [*table.axes, *(key for _, values in table._details.get("against", []) for key in values)]
        raise McgenError(f"--x: {unknown('axis', x, dict.fromkeys(options))}")
    if not families and isinstance(table.axes[x][0], str):
        raise McgenError(f"--x: the labels of {x} are not numbers")
    others, lines = [name for name in table.axes if name != along], {}
    for labels in itertools.product(*(table.axes[name] for name in others)):
        row = table.sel(**dict(zip(others, labels, strict=True)))
        for family, points in (
            families or {"": [(label, i) for i, label in enumerate(table.axes[x])]}
        ).items():
            positions, indices = map(list, zip(*sorted(points), strict=True))
            lines[(*labels, family) if families else labels] = (
                np.array(positions),
                row.value[indices],
                row.se[indices],
            )
    return [*others, "against"] if families else others, lines


def _default_x(table: Table) -> str:
    lengths = {
        name: len(axis)
        for name, axis in table.axes.items()
        if not isinstance(axis[0], str) and name != "level"
    }
    longest_family = max(map(len, _families(table, "against").values()), default=0)
    if longest_family > max(1, lengths.get("n", 0)):
        return "against"
    return "n" if lengths.get("n", 0) > 1 else max(lengths, key=lambda name: lengths[name])


def table_figure(table: Table, x: str | None = None) -> Figure:
    """Values against one axis, in bands of two standard errors. One more axis makes lines; the rest, panels."""
    x = x or _default_x(table)
    names, lines = _lines(table, x)
    varying = [i for i in range(len(names)) if len({key[i] for key in lines}) > 1]
    preferred = ("probability", "statistic", "method", "against", "n")
    by = next((i for name in preferred for i in varying if names[i] == name), None)

    def describe(key: tuple[Any, ...], which: Any) -> str:
        return ", ".join(
            key[i] if isinstance(key[i], str) else f"{names[i]} = {spell(key[i])}" for i in which
        )

    panels: dict[str, list[Line]] = {}
    for key, line in lines.items():
        panels.setdefault(describe(key, [i for i in varying if i != by]), []).append(
            (describe(key, {by} - {None}), *line)
        )
    if len(panels) > _MOST_PANELS or max(map(len, panels.values())) > _MOST_LINES:
        raise McgenError(
            f"that would be {len(lines)} lines in {len(panels)} panels; fix some axes with --where AXIS=LABEL"
        )
    columns = min(len(panels), 2 if len(panels) == 4 else 3)
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(2.6 + 3.8 * columns, 0.9 + 3.1 * rows), layout="constrained")
    y_label = {"power": "power", "percentage_points": "percentage point"}.get(table.kind, "value")
    for number, (title, members) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(rows, columns, number)
        for index, (_, positions, value, se) in enumerate(members):
            drawn = axes.plot(positions, value, marker="osD^v"[index % 5], markersize=3, linewidth=1.2)[0]
            axes.fill_between(
                positions, value - 2 * se, value + 2 * se, color=drawn.get_color(), alpha=0.25, linewidth=0
            )
        x_label = "parameter of the alternative" if x == "against" else x
        axes.set(xlabel=literal(x_label), ylabel=y_label, ylim=(0, 1.02) if table.kind == "power" else None)
        axes.set_title(literal(title), fontsize="medium")
        axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=x == "n"))
        axes.grid(alpha=0.25)
    if by is not None:
        figure.legend(
            axes.lines, [literal(line[0]) for line in members], loc="outside right center", frameon=False
        )
    fixed = describe(next(iter(lines)), [i for i in range(len(names)) if i not in varying])
    figure.suptitle(
        literal(table.title or table.name)
        + "\n"
        + literal(f"{fixed}{'; ' * bool(fixed)}bands: 2 standard errors"),
        fontsize="medium",
    )
    return figure
