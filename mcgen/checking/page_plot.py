"""A plot of z over the cells of some judged tables."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from mcgen.checking.findings import JudgedTable
from mcgen.checking.judge import DIFFERS_AT
from mcgen.checking.summary import place, varying
from mcgen.show.figures import blank, literal

_MARKS = {"agrees": ("o", "#1a5190"), "differs": ("X", "#b22222"), "unverifiable": ("s", "#999999")}
_FURTHEST, _MOST_TICKS = 1000, 12


def _ticks(tables: Sequence[JudgedTable]) -> dict[float, str]:
    """Name each table; or, of a single one, some of the rows."""
    if len(tables) > 1:
        return {index + 0.5: table.name for index, table in enumerate(tables)}
    findings = tables[0].findings
    names = [name for name in varying(findings) if name not in findings[0].across]
    rows: dict[str, list[float]] = {}
    for index, found in enumerate(findings):
        rows.setdefault(place(found, names)[:36], []).append((index + 0.5) / len(findings))
    shown = list(rows)[:: -(-len(rows) // _MOST_TICKS)]
    return {rows[label][0]: label for label in shown}


def z_figure(tables: Sequence[JudgedTable]) -> Figure:
    """Each table gets the same width. The scale is linear between the limits, and logarithmic beyond."""
    figure = blank(9, 3.6)
    axes = figure.subplots()
    cells = [
        (number + (index + 0.5) / len(table.findings), found.comparison.z, found.verdict)
        for number, table in enumerate(tables)
        for index, found in enumerate(table.findings)
        if not np.isnan(found.comparison.z)
    ]
    for verdict, (marker, colour) in _MARKS.items():
        if chosen := [(x, np.clip(z, -_FURTHEST, _FURTHEST)) for x, z, own in cells if own == verdict]:
            size = (5 if len(cells) < 200 else 2.5) + 2 * (verdict == "differs")
            axes.plot(
                *np.transpose(chosen), marker, color=colour, markersize=size, markeredgewidth=0, label=verdict
            )
    reach = 1.4 * min(_FURTHEST, max([DIFFERS_AT, *(abs(z) for _, z, _ in cells)]))
    axes.set_yscale("symlog", linthresh=DIFFERS_AT, linscale=1.2)
    marks = [
        sign * size for size in (0, 2, DIFFERS_AT, 10, 100, _FURTHEST) if size < reach for sign in (-1, 1)
    ][1:]
    axes.set_yticks(marks, list(map(str, marks)))
    axes.minorticks_off()
    axes.set(xlim=(0, len(tables)), ylim=(-reach, reach), ylabel="z")
    for limit in -DIFFERS_AT, DIFFERS_AT:
        axes.axhline(limit, color="#b22222", linestyle="--", linewidth=0.8)
    axes.axhline(0, color="black", linewidth=0.5)
    for edge in range(1, len(tables)):
        axes.axvline(edge, color="#cccccc", linewidth=0.6)
    ticks = _ticks(tables)
    crowded = sum(map(len, ticks.values())) > 70
    axes.set_xticks(
        list(ticks),
        list(map(literal, ticks.values())),
        fontsize="small",
        rotation=30 if crowded else 0,
        horizontalalignment="right" if crowded else "center",
    )
    figure.legend(loc="outside upper right", ncols=3, frameon=False)
    return figure
