"""The figures of a report, as HTML that needs no other file."""

import base64
from collections.abc import Sequence
from html import escape

import numpy as np
from matplotlib.figure import Figure

from mcgen.checking.findings import JudgedTable
from mcgen.checking.judge import DIFFERS_AT
from mcgen.show.figures import literal, picture, single
from mcgen.show.markup import paragraph

_MARKS = {"agrees": ("o", "#1a5190"), "differs": ("X", "#b22222"), "unverifiable": ("s", "#999999")}
_FURTHEST = 1000


def _z_figure(tables: Sequence[JudgedTable]) -> Figure:
    """Each table gets the same width. The scale is linear between the limits, and logarithmic beyond."""
    figure, axes = single("", "z", width=9)
    for verdict, (marker, colour) in _MARKS.items():
        points = [
            (number + (index + 0.5) / len(table.findings), np.clip(found.comparison.z, -_FURTHEST, _FURTHEST))
            for number, table in enumerate(tables)
            for index, found in enumerate(table.findings)
            if found.verdict == verdict
        ]
        axes.plot(*np.reshape(points, (-1, 2)).T, marker, color=colour, markersize=4, mew=0, label=verdict)
    for limit in -DIFFERS_AT, DIFFERS_AT:
        axes.axhline(limit, color="#b22222", linestyle="--", linewidth=0.8)
    axes.set_yscale("symlog", linthresh=DIFFERS_AT)
    axes.yaxis.set_major_formatter("{x:g}")
    names = [literal(each.heading.split(".")[0]) for each in tables]
    axes.set_xticks(range(len(tables)), names, ha="left", size="small")
    axes.set(xlim=(0, len(tables)), ymargin=0.5)
    figure.legend(loc="outside upper right", ncols=3, frameon=False)
    return figure


def figure_html(caption: str, figure: Figure) -> str:
    source = "data:image/svg+xml;base64," + base64.b64encode(picture(figure, "svg")).decode()
    return f'<figure><img src="{source}" alt="{escape(caption)}">{paragraph(caption, "note")}</figure>'


def z_chart(tables: Sequence[JudgedTable]) -> str:
    caption = "z of each number, in the order of the tables. Correct numbers scatter about 0, within the dashed lines."
    return figure_html(caption, _z_figure(tables))
