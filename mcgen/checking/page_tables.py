"""Judged numbers, laid out in HTML as they were printed, and plotted."""

from collections import Counter
from collections.abc import Iterator, Sequence
from html import escape

import numpy as np
from matplotlib.figure import Figure

from mcgen.base.errors import listed
from mcgen.base.parameters import spell
from mcgen.checking import summary
from mcgen.checking.findings import Finding, JudgedTable
from mcgen.checking.judge import DIFFERS_AT
from mcgen.show import markup
from mcgen.show.figures import literal, single

_MARKS = {"agrees": ("o", "#1a5190"), "differs": ("X", "#b22222"), "unverifiable": ("s", "#999999")}
_FURTHEST = 1000


def _cell(found: Finding | None) -> str:
    if found is None:
        return markup.cell("td", "")
    marks = f"{found.verdict} far" if found.lacks_input and found.comparison.differs else found.verdict
    ours = f"<small>{summary.value_text(found)}<i>{summary.attained_text(found)}</i></small>"
    about = f"{found.verdict}, z = {z}" if (z := summary.z_text(found)) else found.verdict
    return markup.cell("td", escape(found.comparison.printed[:24]) + ours, class_=marks, title=about)


def grid_html(findings: list[Finding]) -> Iterator[str]:
    """Numbers with the same labels, such as a lower and an upper point, get a row each."""
    first, across = findings[0], findings[0].across
    side = [name for name in summary.varying(findings) if name not in across]
    rows: dict[tuple[tuple[str, ...], int], dict[tuple[str, ...], Finding]] = {}
    repeats = Counter[object]()
    for found in findings:
        row, column = (
            tuple(escape(spell(found.parameters.get(key, ""))) for key in keys) for keys in (side, across)
        )
        rows.setdefault((row, repeats[row, column]), {})[column] = found
        repeats[row, column] += 1
    columns = list(dict.fromkeys(column for row in rows.values() for column in row))
    firsts = [column[:1] for column in columns]
    columns.sort(key=lambda column: firsts.index(column[:1]))
    if fixed := [name for name in first.parameters if name not in (*side, *across)]:
        yield markup.paragraph(f"For {summary.place(first, fixed)}.", "note")
    if across:
        yield markup.paragraph(f"Columns are by {listed(across)}.", "note")
    cells = [[_cell(row.get(column)) for column in columns] for row in rows.values()]
    heads = [column or ["value"] for column in columns]
    yield markup.table(list(map(escape, side)), heads, [labels for labels, _ in rows], cells)
    yield from (markup.paragraph(note, "note") for note in summary.notes(findings))


def z_figure(tables: Sequence[JudgedTable]) -> Figure:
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
    axes.set_xticks(range(len(tables)), [literal(each.name) for each in tables], ha="left", size="small")
    axes.set_xlim(0, len(tables))
    axes.set_ymargin(0.5)
    figure.legend(loc="outside upper right", ncols=3, frameon=False)
    return figure
