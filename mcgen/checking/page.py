"""The report of `check` and of `reproduce`: one HTML page that needs no other file."""

import base64
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from html import escape

import numpy as np
from matplotlib.figure import Figure

from mcgen.base.errors import listed
from mcgen.base.parameters import spell
from mcgen.checking import summary
from mcgen.checking.findings import Finding, JudgedTable, reservation
from mcgen.checking.judge import DIFFERS_AT
from mcgen.show import markup
from mcgen.show.figures import literal, picture, single
from mcgen.show.markup import paragraph
from mcgen.tables.runner import versions

_MARKS = {"agrees": ("o", "#1a5190"), "differs": ("X", "#b22222"), "unverifiable": ("s", "#999999")}
_FURTHEST = 1000
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: white; max-width: 64rem; margin: 2rem auto;
  padding: 0 1rem }
h2 { margin-top: 3rem; border-bottom: 1px solid #bbb }
p { max-width: 52rem; margin: 0.5rem 0 }
table { font-size: 0.85rem; line-height: 1.25; margin: 0.5rem 0 }
th, td { vertical-align: top; border-bottom: 1px solid #eee }
td small, td i { display: block; color: #1a5190; font-size: inherit }
.differs { background: #ffdcd6; font-weight: 700 }
td.differs::before { content: "\\2260\\a0" }
td.far::before { content: "?\\a0" }
.unverifiable { background: #f1f1f1 }
.unreadable, .far { background: #fff0c8 }
.why { border-left: 3px solid #b22; padding-left: 0.7rem }
.note { color: #555; font-size: 0.85rem }
img { max-width: 100% }
"""
_KEY = """<h2>How to read the tables</h2>
<p>Each cell shows the printed number above <span style="color: #1a5190">ours</span>, whose standard error is in
brackets, in units of its last digit. Point at a cell for its z: how many standard errors the printed number lies
above ours. z allows for the table's own replications, its rounding, and our error.</p>
<p>A number <span class="differs">&ne; differs</span> if |z| &ge; 4, which chance does to about one correct number in
16,000. An exact quantity differs if it is off by over two units in its last digit; its z counts half units.
<i>In italics</i> is the level or probability that a printed critical value really attains.
A number is <span class="unverifiable">unverifiable</span> if an input is lacking; it is marked
<span class="far">?</span> if it would differ under assumed settings.
An <span class="unreadable">unreadable</span> cell is shown as it was found.</p>"""


@dataclass(frozen=True)
class Chapter:
    """The tables of one source. `extras` is HTML that follows them. In a file, a table's cells are all `alike`.

    In a paper, numbers with other parameters get a grid of their own.
    """

    name: str
    citation: str
    tables: list[JudgedTable]
    extras: list[str] = field(default_factory=list)
    alike: bool = False


def _cell(found: Finding | None) -> str:
    if found is None:
        return markup.cell("td", "")
    marks = f"{found.verdict} far" if found.lacks_input and found.comparison.differs else found.verdict
    ours = f"<small>{summary.value_text(found)}<i>{summary.attained_text(found)}</i></small>"
    about = f"{found.verdict}, z = {z}" if (z := summary.z_text(found)) else found.verdict
    return markup.cell("td", escape(found.comparison.printed[:24]) + ours, class_=marks, title=about)


def _grid(findings: list[Finding]) -> Iterator[str]:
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
        yield paragraph(f"For {summary.place(first, fixed)}.", "note")
    if across:
        yield paragraph(f"Columns are by {listed(across)}.", "note")
    cells = [[_cell(row.get(column)) for column in columns] for row in rows.values()]
    heads = [column or ["value"] for column in columns]
    yield markup.table(list(map(escape, side)), heads, [labels for labels, _ in rows], cells)
    yield from (paragraph(note, "note") for note in summary.notes(findings))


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
    axes.set_xticks(range(len(tables)), [literal(each.name) for each in tables], ha="left", size="small")
    axes.set_xlim(0, len(tables))
    axes.set_ymargin(0.5)
    figure.legend(loc="outside upper right", ncols=3, frameon=False)
    return figure


def figure_html(caption: str, figure: Figure) -> str:
    source = "data:image/svg+xml;base64," + base64.b64encode(picture(figure, "svg")).decode()
    return f'<figure><img src="{source}" alt="{escape(caption)}">{paragraph(caption, "note")}</figure>'


def _opening(number: int, chapter: Chapter) -> Iterator[str]:
    """What was found in one source. Of several tables, only those that do not hold get a word of their own."""
    tables, told = chapter.tables, set()
    yield f'<h3><a href="#c{number}">{escape(chapter.name)}</a></h3>'
    yield paragraph(summary.tally_sentence(tables) if len(tables) > 1 else "")
    yield paragraph(reservation(tables) if chapter.alike else "")
    for index, table in enumerate(tables):
        if len(tables) == 1 or table.explanation or any(each.verdict != "agrees" for each in table.findings):
            found = " ".join([summary.tally_sentence([table]), *summary.furthest_sentence(table.findings)])
            yield f'<p><a href="#c{number}-{index}">{escape(table.heading)}</a>. {escape(found)}</p>'
            yield paragraph("" if table.explanation in told else table.explanation, "why")
            told.add(table.explanation)


def _chapter(number: int, chapter: Chapter) -> Iterator[str]:
    yield f'<h2 id="c{number}">{escape(chapter.name)}</h2>{paragraph(chapter.citation)}'
    caption = "z of each number, in the order of the tables. Correct numbers scatter about 0, within the dashed lines."
    yield figure_html(caption, _z_figure(chapter.tables))
    for index, table in enumerate(chapter.tables):
        yield f'<h3 id="c{number}-{index}">{escape(table.heading)}</h3>'
        yield paragraph(summary.tally_sentence([table])) + paragraph(table.explanation, "why")
        notes = table.basis, *table.remarks, *summary.unjudged_sentences(table.unjudged)
        yield from (paragraph(note, "note") for note in notes)
        grids: dict[object, list[Finding]] = {}
        for found in table.findings:
            grids.setdefault(chapter.alike or (*found.parameters, found.across), []).append(found)
        yield from (part for findings in grids.values() for part in _grid(findings))
    yield from chapter.extras


def page(title: str, introduction: str, chapters: Sequence[Chapter]) -> str:
    """The findings of all chapters come first, and then their tables in full."""
    total = summary.tally_sentence([table for each in chapters for table in each.tables])
    made = ", ".join(f"{name} {version}" for name, version in versions().items())
    parts = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body>",
        f"<h1>{escape(title)}</h1>{paragraph(introduction)}",
        f"<h2>Findings</h2>{paragraph(total if len(chapters) > 1 else '')}",
        *(part for number, each in enumerate(chapters) for part in _opening(number, each)),
        _KEY,
        *(part for number, each in enumerate(chapters) for part in _chapter(number, each)),
        f"<hr>{paragraph(f'Made with {made}.', 'note')}</body></html>",
    ]
    return "\n".join(filter(None, parts))


def check_report(name: str, tables: list[JudgedTable]) -> str:
    subjects = listed(list(dict.fromkeys(table.subject[0].lower() + table.subject[1:] for table in tables)))
    introduction = f"{name} holds {subjects}. We simulated each of its cells anew, and compared the two."
    return page(f"Which numbers of {name} hold", introduction, [Chapter(name, "", tables, alike=True)])
