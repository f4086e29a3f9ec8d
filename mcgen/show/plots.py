"""Plots of tables. Whatever cannot be drawn is named on the figure, and in a warning."""

import itertools
import math
import textwrap
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError, McgenWarning
from mcgen.show import mathtext
from mcgen.show.abscissa import MOST_DISTINCT_LINES, Abscissa, abscissa, usual_x
from mcgen.show.figures import blank, literal
from mcgen.show.grid import Grid, with_selected
from mcgen.show.marks import in_percent
from mcgen.show.phrases import Phrase, Wording, approximation, joined, largest_error, letters, written

_MOST_PANELS, _MOST_LINES, _MOST_NAMES = 24, 30, 60
_LINES_BY = ("probability", "statistic", "method", "interval", "against", "n")
_MARKERS, _DASHES = "osD^vPX", ("-", "--", ":")
_LETTERS_PER_INCH = 12


@dataclass(frozen=True)
class _Line:
    label: Phrase
    x: Floats
    value: Floats
    se: Floats


_Panels = dict[Phrase, list[_Line]]


def _drawn(phrase: Phrase) -> str:
    return written(phrase, literal, mathtext.as_tex)


def _panels(words: Wording, x: Abscissa) -> _Panels:
    """One more axis makes the lines, and the rest make the panels."""
    table = words.table
    heads = {name: [words.head(name, label) for label in axis] for name, axis in table.axes.items()}
    heads[x.axis], runs = [(family,) for family in x.runs], list(x.runs.values())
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
    panels: _Panels = {}
    for point in itertools.product(*(range(len(labels)) for labels in heads.values())):
        at = dict(zip(heads, point, strict=True))
        positions, indices = map(list, zip(*runs[at[x.axis]], strict=True))
        index = tuple(indices if name == x.axis else i for name, i in at.items())
        line = _Line(heads[by][at[by]], np.array(positions), table.value[index], table.se[index])
        panels.setdefault(joined([heads[name][at[name]] for name in apart], ", "), []).append(line)
    return panels


def _look(number: int) -> dict[str, Any]:
    return {"color": f"C{number % 10}", "marker": _MARKERS[number % 7], "markersize": 3.5, "linewidth": 1.2}


def _draw_curves(axes: Axes, lines: list[_Line]) -> list[Any]:
    handles = []
    for number, line in enumerate(lines):
        look = _look(number)
        handles += axes.plot(line.x, line.value, linestyle=_DASHES[number // 10], **look)
        with np.errstate(invalid="ignore"):
            band = line.value - 2 * line.se, line.value + 2 * line.se
        axes.fill_between(line.x, *band, color=look["color"], alpha=0.25, linewidth=0)
        if line.x.size == 1:  # The band of a single point has no width.
            axes.vlines(line.x, *band, color=look["color"], alpha=0.25, linewidth=5)
    whole = all(np.issubdtype(line.x.dtype, np.integer) for line in lines)
    axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=whole))
    return handles


def _draw_dots(axes: Axes, lines: list[_Line]) -> list[Any]:
    """Names have no order, so their points are not joined. Those of one name stand side by side."""
    shifts = (np.arange(len(lines)) - (len(lines) - 1) / 2) * min(0.12, 0.7 / len(lines))
    handles = []
    for number, (line, shift) in enumerate(zip(lines, shifts, strict=True)):
        value, se = (np.where(np.isfinite(array), array, np.nan) for array in (line.value, line.se))
        handles.append(axes.errorbar(line.x + shift, value, 2 * se, linestyle="none", **_look(number))[0])
    axes.set_xlim(-0.6, len(lines[0].x) - 0.4)
    return handles


def _draw_shades(axes: Axes, lines: list[_Line]) -> None:
    """Power as a map, for more lines than the eye can tell apart."""
    power = np.array([line.value for line in lines])
    axes.imshow(power, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), value in np.ndenumerate(power):
        text = axes.text(column, row, f"{100 * value:.0f}", ha="center", va="center", size="x-small")
        text.set(color="white" if value > 0.6 else "black", in_layout=False)
    axes.set_yticks(range(len(lines)), [_drawn(line.label) for line in lines], size="small")


def _omissions(table: Grid, x: Abscissa) -> list[str]:
    notes = []
    if x.left_out:
        notes.append(f"Left out, since they have no {x.title.split()[0]}: {'; '.join(x.left_out)}.")
    if missing := int((~np.isfinite(table.value)).sum()):
        notes.append(f"Left out, since they are not finite: {missing} of the {table.value.size} values.")
    return notes


def _inches(phrases: list[Phrase]) -> float:
    return max(map(letters, phrases), default=0) / _LETTERS_PER_INCH


def _wrapped(phrase: Phrase, inches: float) -> str:
    """Break a line between words. Mathematics is one word, since a brace can end a command as a space does."""
    text = written(phrase, literal, lambda source: mathtext.as_tex(source).replace(" ", "{}"))
    return textwrap.fill(
        text, int(inches * _LETTERS_PER_INCH), break_long_words=False, break_on_hyphens=False
    )


class _Plot:
    """The panels of a table, and the room in inches that their labels need."""

    def __init__(self, table: Grid, x: str) -> None:
        self.table, self.words, self.x = table, Wording(table, typeset=True), abscissa(table, x)
        self.panels = _panels(self.words, self.x)
        self.labels = [line.label for line in next(iter(self.panels.values()))]
        self.names = [self.words.label(x, label) for label in table.axes[x]] if self.x.named else []
        self.shaded = self.x.named and table._kind.against and len(self.labels) > MOST_DISTINCT_LINES
        self.has_legend = not self.shaded and len(self.labels) > 1
        per_name = 0.27 if self.shaded else 0.2 + 0.03 * len(self.labels)
        inside = max(3.0, len(self.names) * per_name)
        self.slanted = _inches(self.names) * len(self.names) > inside
        self.panel_width = inside + (0.3 + _inches(self.labels) if self.shaded else 0.8)
        list_height = 0.6 + 0.22 * len(self.labels)
        self.panel_height = (
            max(3.0, list_height if self.shaded else 0) + 0.6 * _inches(self.names) * self.slanted
        )
        count = len(self.panels)
        self.columns = min(count, 2 if count == 4 else 3, max(1, int(15 / self.panel_width)))
        self.rows = math.ceil(count / self.columns)
        self.width = max(
            5.5, self.columns * self.panel_width + (0.8 + _inches(self.labels)) * self.has_legend
        )
        self.height = max(self.rows * self.panel_height, list_height)

    def titled_figure(self) -> Figure:
        table = self.table
        errors = f"{'Bars' if self.x.named else 'Bands'}: 2 standard errors."
        if self.shaded:
            errors = largest_error(in_percent(table))
        notes = " ".join(filter(None, [errors, approximation(table), *_omissions(table, self.x)]))
        fixed = [
            name
            for name, axis in table.axes.items()
            if len(axis) == 1 and name not in (self.x.axis, "against")
        ]
        above = _wrapped(self.words.heading(fixed, percent=self.shaded), self.width)
        below = _wrapped((notes,), self.width * 1.15)
        figure = blank(self.width, self.height + 0.2 * (3 + (above + below).count("\n")))
        figure.suptitle(above, fontsize="medium")
        figure.supxlabel(below, fontsize="small", color="0.3")
        return figure

    def draw_panel(self, axes: Axes, lines: list[_Line]) -> list[Any]:
        """Returns what the legend shows of each line."""
        if self.x.named:
            slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
            ticks = list(map(_drawn, self.names))
            axes.set_xticks(range(len(ticks)), ticks, size="small", **(slant if self.slanted else {}))
        else:
            axes.set_xlabel(
                _drawn(self.words.axis(self.x.axis) if self.x.title == self.x.axis else (self.x.title,))
            )
        if self.shaded:
            _draw_shades(axes, lines)
            return []
        handles = _draw_dots(axes, lines) if self.x.named else _draw_curves(axes, lines)
        measures = self.table._measures
        y_title = measures[0] if len(measures) == 1 else "value"
        axes.set(ylabel=y_title, ylim=(-0.01, 1.02) if self.table._kind.against else None)
        axes.grid(alpha=0.25)
        return handles

    def draw(self) -> Figure:
        figure = self.titled_figure()
        for number, (heading, lines) in enumerate(self.panels.items(), 1):
            axes = figure.add_subplot(self.rows, self.columns, number)
            axes.set_title(_wrapped(heading, self.panel_width), fontsize="medium")
            handles = self.draw_panel(axes, lines)
        if self.has_legend:
            # Some versions of matplotlib drop a label that starts with _, so the texts are set afterwards.
            legend = figure.legend(handles, ["."] * len(handles), loc="outside right center", frameon=False)
            for text, label in zip(legend.get_texts(), self.labels, strict=True):
                text.set_text(_drawn(label))
        return figure


def table_figure(table: Grid, x: str | None = None) -> Figure:
    """Values against one axis or one parameter of the alternatives, within two standard errors."""
    whole = with_selected(table)
    plot = _Plot(whole, x or usual_x(whole))
    for note in _omissions(whole, plot.x):
        warnings.warn(f"the plot of table {table.name}: {note}", McgenWarning, stacklevel=3)
    return plot.draw()
