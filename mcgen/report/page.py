"""The reproduction report: one HTML page that needs no other file."""

import base64
import itertools
from collections.abc import Iterable, Iterator
from html import escape
from typing import Any

from mcgen.checking.findings import Finding
from mcgen.checking.judge import last_digit
from mcgen.papers.reproduce import PAPERS, Reproduction, verdict_counts
from mcgen.parameters import spell
from mcgen.report.figures import FIGURES
from mcgen.report.formats import without_repeats
from mcgen.report.layout import Layout, lay_out
from mcgen.report.numbers import concise, rounded
from mcgen.report.plots import picture

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: white; max-width: 80rem; margin: 2rem auto;
  padding: 0 1rem }
h2 { margin-top: 3rem; border-bottom: 1px solid #bbb }
h3 { margin: 2rem 0 0.3rem }
p { max-width: 52rem; margin: 0.4rem 0 }
.scroll { overflow-x: auto; margin: 0.5rem 0 }
table { border-collapse: collapse; border-block: 2px solid; font-size: 0.85rem; line-height: 1.25;
  font-variant-numeric: tabular-nums }
thead { border-bottom: 1px solid }
th, td { padding: 0.25rem 0.45rem; text-align: right; white-space: nowrap; vertical-align: top }
th { font-weight: 600 }
th[colspan] { text-align: center; border-bottom: 1px solid #ccc }
th.side { text-align: left }
tbody tr + tr { border-top: 1px solid #eee }
td small { display: block; color: #1a5190; font-size: inherit }
.differs { background: #ffdcd6; font-weight: 700 }
td.differs::before { content: "\\2260\\a0" }
.unverifiable { background: #f1f1f1 }
.far { background: #fff0c8 }
td.far::before { content: "?\\a0" }
.note { color: #555; font-size: 0.85rem }
figure { display: inline-block; margin: 1.5rem 1rem 0 0; max-width: 34rem; vertical-align: top }
img { width: 100% }
"""
_KEY = """<p>Each cell shows the printed number above <span style="color: #1a5190">the regenerated one</span>, whose
standard error is in brackets, in units of its last digit. Point at a cell for its z.</p>
<p>A number <span class="differs">&ne; differs</span> if |z| &ge; 4, or, for an exact quantity, if it is off by
more than two units in its last digit. z allows for the paper's own replications and rounding, and for the
error here. A number is <span class="unverifiable">unverifiable</span> if our copy of the paper lacks an input;
it is marked <span class="far">?</span> if it would differ under the assumed settings.</p>"""


def _table(
    side: list[str], top: list[tuple[str, list[str]]], labels: list[list[str]], cells: list[list[str]]
) -> str:
    """`cells` are HTML already; everything else is escaped here."""
    columns, head = list(zip(*(labels for _, labels in top), strict=True)), []
    for depth in range(1, len(top) + 1):
        last = depth == len(top)
        spans = [
            (key[-1], len(list(run))) for key, run in itertools.groupby(column[:depth] for column in columns)
        ]
        corner = "".join(f'<th class="side">{escape(name) if last else ""}</th>' for name in side)
        head.append(
            corner
            + "".join(f"<th{'' if last else f' colspan={size}'}>{escape(text)}</th>" for text, size in spans)
        )
    body = (
        "".join(f'<th class="side">{escape(label)}</th>' for label in names) + "".join(row)
        for names, row in zip(without_repeats(labels), cells, strict=True)
    )
    return (
        f'<div class="scroll"><table><thead>{_rows(head)}</thead><tbody>{_rows(body)}</tbody></table></div>'
    )


def _rows(rows: Iterable[str]) -> str:
    return "\n".join(f"<tr>{row}</tr>" for row in rows)


def _note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def _cell(found: Finding | None) -> str:
    if found is None:
        return "<td></td>"
    result = found.comparison
    value = (
        concise(result.value, result.se) if result.se else rounded(result.value, last_digit(result.printed))
    )
    marks = found.verdict + " far" * (found.lacks_input and result.differs)
    title = f"{found.verdict}, z = {result.z:.1f}"
    return f'<td class="{marks}" title="{title}">{result.printed}<small>{value}</small></td>'


def _printed_table(findings: list[Finding]) -> Iterator[str]:
    across, first = findings[0].across, findings[0].parameters
    fixed = [
        name
        for name in first
        if name not in across and name != "quantity" and len({f.parameters[name] for f in findings}) == 1
    ]
    side = [name for name in first if name not in across and name not in fixed]

    def labels(found: Finding, names: Iterable[str]) -> tuple[str, ...]:
        return tuple(spell(found.parameters[name]) for name in names)

    placed = {(labels(found, side), labels(found, across)): found for found in findings}
    rows, columns = (list(dict.fromkeys(key[part] for key in placed)) for part in (0, 1))
    firsts = [column[:1] for column in columns]
    columns.sort(key=lambda column: firsts.index(column[:1]))
    about = [f"{name} = {spell(first[name])}" for name in fixed] + [f"columns: {', '.join(across)}"] * bool(
        across
    )
    yield _note("; ".join(about))
    step = len(columns) if len(columns) <= 12 else 8
    for part in (columns[start : start + step] for start in range(0, len(columns), step)):
        top = [(name, [column[i] for column in part]) for i, name in enumerate(across)] or [("", ["value"])]
        cells = [[_cell(placed.get((row, column))) for column in part] for row in rows]
        yield _table(side, top, [list(row) for row in rows], cells)
    yield from map(_note, dict.fromkeys(found.note for found in findings if found.note))


def layout_html(layout: Layout) -> str:
    cells = [[f"<td>{escape(cell)}</td>" for cell in row] for row in layout.cells]
    return (
        _note(layout.caption)
        + _table(layout.side, layout.top, layout.labels, cells)
        + "".join(map(_note, layout.notes))
    )


def _section(paper: Reproduction) -> Iterator[str]:
    yield f'<h2 id="{paper.name}">{paper.name}</h2><p>{escape(PAPERS[paper.name].citation)}</p>'
    for title, findings in paper.by_table().items():
        yield f"<h3>{escape(title)}</h3>"
        shapes: dict[Any, list[Finding]] = {}
        for found in findings:
            shapes.setdefault((*found.parameters, found.across), []).append(found)
        for alike in shapes.values():
            yield from _printed_table(alike)
    if PAPERS[paper.name].extras:
        yield "<h3>Beyond the paper</h3>"
        yield from (layout_html(lay_out(paper.tables[name])) for name in PAPERS[paper.name].extras)
    for caption, figure in FIGURES[paper.name](paper) if paper.name in FIGURES else ():
        source = "data:image/svg+xml;base64," + base64.b64encode(picture(figure, "svg")).decode()
        yield f'<figure><img src="{source}" alt="{escape(caption)}"><figcaption>{escape(caption)}</figcaption></figure>'


def report(papers: list[Reproduction]) -> str:
    rows = [
        (paper.name, title, verdict_counts(found))
        for paper in papers
        for title, found in paper.by_table().items()
    ]
    counts = [[f"<td>{count or ''}</td>" for count in row[2]] for row in rows]
    summary = _table(
        ["paper", "part"],
        [("", ["numbers", "agree", "differ", "unverifiable"])],
        [list(row[:2]) for row in rows],
        counts,
    )
    links = " &middot; ".join(f'<a href="#{paper.name}">{paper.name}</a>' for paper in papers)
    made = ", ".join(f"{name} {version}" for name, version in papers[0].tables.versions.items())
    return "\n".join(
        [
            '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>Which printed numbers hold</title><style>{_STYLE}</style></head><body>",
            f"<h1>Which printed numbers hold</h1>{_KEY}<p>{links}</p>{summary}",
            *(part for paper in papers for part in _section(paper)),
            f"<hr>{_note(f'Made with {made}.')}</body></html>",
        ]
    )
