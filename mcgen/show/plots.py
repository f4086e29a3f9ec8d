"""Plots of tables. Whatever cannot be drawn is named on the figure, and in a warning."""

import itertools
import math
import re
import textwrap
import warnings
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError, McgenWarning
from mcgen.show import mathtext
from mcgen.show.abscissa import MOST_DISTINCT_LINES, Abscissa, abscissa, usual_x
from mcgen.show.diagnostics import approximation
from mcgen.show.figures import blank, literal
from mcgen.show.grid import Grid, with_selected
from mcgen.show.marks import in_percent
from mcgen.show.phrases import Wording, largest_error

_MOST_PANELS, _MOST_LINES, _MOST_NAMES = 24, 30, 60
_LINES_BY = ("probability", "statistic", "method", "interval", "against", "n")
_MARKERS, _DASHES = "osD^vPX", ("-", "--", ":")
_LETTERS_PER_INCH = 12


class _Line(NamedTuple):
    label: str
    x: Floats
    value: Floats
    se: Floats


def _panels(words: Wording, x: Abscissa) -> dict[str, list[_Line]]:
    """The lines under each heading. One more axis makes the lines, and the rest make the panels."""
    table = words.table
    heads = {name: [words.head(name, label) for label in axis] for name, axis in table.axes.items()}
    heads[x.axis], runs = list(map(words.text, x.runs)), list(x.runs.values())
    varying = [name for name in heads if len(heads[name]) > 1]
    by = next((name for name in (*_LINES_BY, *varying) if name in varying and name != "measure"), x.axis)
    # Even a lone alternative heads its panel.
    apart = [name for name in heads if name != by and (name in varying or name == "against" != x.axis)]
    panel_count = math.prod(len(heads[name]) for name in apart)
    if panel_count > _MOST_PANELS or len(heads[by]) > _MOST_LINES or (x.named and len(runs[0]) > _MOST_NAMES):
        raise McgenError(
            f"that would be {panel_count} panels of {len(heads[by])} lines of {len(runs[0])} points; "
            "keep fewer labels with --where AXIS=LABEL, or with the table's sel or where"
        )
    panels: dict[str, list[_Line]] = {}
    for point in itertools.product(*(range(len(labels)) for labels in heads.values())):
        at = dict(zip(heads, point, strict=True))
        positions, indices = map(list, zip(*runs[at[x.axis]], strict=True))
        index = tuple(indices if name == x.axis else i for name, i in at.items())
        value, se = (
            np.where(np.isfinite(each), each, np.nan) for each in (table.value[index], table.se[index])
        )
        heading = ", ".join(heads[name][at[name]] for name in apart)
        panels.setdefault(heading, []).append(_Line(heads[by][at[by]], np.array(positions), value, se))
    return panels


def _draw_lines(axes: Axes, table: Grid, lines: list[_Line], named: bool) -> None:
    """Names have no order, so their points are not joined. Those of one name stand side by side."""
    for number, (_, x, value, se) in enumerate(lines):
        shift = (number - (len(lines) - 1) / 2) * min(0.12, 0.7 / len(lines)) if named else 0
        look = _MARKERS[number % len(_MARKERS)] + ("" if named else _DASHES[number // 10])
        axes.errorbar(
            x + shift, value, 2 * se, fmt=look, color=f"C{number % 10}", markersize=3.5, linewidth=1.2
        )
    axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=x.dtype.kind == "i"))
    axes.set_ylabel(literal(table._measures[0]) if len(table._measures) == 1 else "value")
    axes.set(ylim=(-0.01, 1.02) if table._kind.against else None)
    axes.grid(alpha=0.25)


def _draw_shades(axes: Axes, lines: list[_Line]) -> None:
    """Power as a map, for more lines than the eye can tell apart."""
    power = np.array([line.value for line in lines])
    axes.imshow(power, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), value in np.ndenumerate(power):
        text = axes.text(column, row, f"{100 * value:.0f}", ha="center", va="center", size="x-small")
        text.set(color="white" if value > 0.6 else "black", in_layout=False)
    axes.set_yticks(range(len(lines)), [line.label for line in lines], size="small")


def _omissions(table: Grid, x: Abscissa) -> list[str]:
    notes = []
    if x.left_out:
        notes.append(f"Left out, since they have no {x.title.split()[0]}: {'; '.join(x.left_out)}.")
    if missing := int((~np.isfinite(table.value)).sum()):
        notes.append(f"Left out, since they are not finite: {missing} of the {table.value.size} values.")
    for note in notes:
        warnings.warn(f"the plot of table {table.name}: {note}", McgenWarning, stacklevel=4)
    return notes


def _inches(labels: Iterable[str]) -> float:
    """About the room that the longest needs."""
    return (
        max((len(re.sub(r"\\[a-zA-Z]+|[${}]", "", each)) for each in labels), default=0) / _LETTERS_PER_INCH
    )


def _wrapped(text: str, inches: float) -> str:
    return textwrap.fill(
        text, int(inches * _LETTERS_PER_INCH), break_long_words=False, break_on_hyphens=False
    )


def table_figure(table: Grid, axis: str | None = None) -> Figure:
    """Values against one axis or one parameter of the alternatives, within two standard errors."""
    table = with_selected(table)
    # A brace can end a command as a space does, and a line is never broken there.
    words = Wording(table, literal, lambda source: mathtext.as_tex(source).replace(" ", "{}"))
    x = abscissa(table, axis or usual_x(table))
    panels = _panels(words, x)
    labels = [line.label for line in next(iter(panels.values()))]
    names = [words.label(x.axis, label) for label in table.axes[x.axis]] if x.named else []
    shaded = x.named and table._kind.against and len(labels) > MOST_DISTINCT_LINES

    wide = 0.8 + max(3.0, len(names) * (0.27 if shaded else 0.2 + 0.03 * len(labels)))
    high = max(3.0, 0.6 + 0.22 * len(labels) if shaded else 0) + 0.6 * _inches(names)
    columns = min(len(panels), 2 if len(panels) == 4 else 3, max(1, int(15 / wide)))
    rows = math.ceil(len(panels) / columns)
    width = max(5.5, columns * wide + (columns if shaded else 1) * _inches(labels) + 0.8)
    figure = blank(width, max(rows * high, 0.22 * len(labels)) + 1)
    for number, (heading, lines) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(rows, columns, number)
        axes.set_title(_wrapped(heading, wide), fontsize="medium")
        if shaded:
            _draw_shades(axes, lines)
        else:
            _draw_lines(axes, table, lines, x.named)
        if x.named:
            axes.set_xticks(
                range(len(names)), names, size="small", rotation=45, ha="right", rotation_mode="anchor"
            )
        else:
            axes.set_xlabel(words.axis(x.axis) if x.title == x.axis else words.text(x.title))
    if len(labels) > 1 and not shaded:
        # Some versions of matplotlib drop a label that starts with _, so the texts are set afterwards.
        handles = [each[0] for each in axes.containers]
        legend = figure.legend(handles, ["."] * len(labels), loc="outside right center", frameon=False)
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)

    fixed = [name for name, axis in table.axes.items() if len(axis) == 1 and name not in (x.axis, "against")]
    errors = largest_error(in_percent(table)) if shaded else "Bars: 2 standard errors."
    notes = literal(" ".join(filter(None, [errors, approximation(table), *_omissions(table, x)])))
    figure.suptitle(_wrapped(words.heading(fixed, percent=shaded), width), fontsize="medium")
    figure.supxlabel(_wrapped(notes, width), fontsize="small", color="0.3")
    return figure
