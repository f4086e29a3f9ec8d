"""The report of `check`, and the parts that it shares with that of `reproduce`: one HTML page that stands alone."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from html import escape

from mcgen.base.errors import listed
from mcgen.base.parameters import spell
from mcgen.checking import findings
from mcgen.checking.charts import z_chart
from mcgen.checking.findings import Finding, JudgedTable
from mcgen.show import markup
from mcgen.show.markup import paragraph
from mcgen.tables.runner import versions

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
KEY = """<h2>How to read the tables</h2>
<p>Each cell shows the printed number above <span style="color: #1a5190">ours</span>, whose standard error is in
brackets, in units of its last digit. Point at a cell for its z: how many standard errors the printed number lies
above ours. z allows for the table's own replications, its rounding, and our error.</p>
<p>A number <span class="differs">&ne; differs</span> if |z| &ge; 4, which chance does to about one correct number in
16,000. An exact quantity differs if it is off by over two units in its last digit; its z counts half units.
<i>In italics</i> is the level or probability that a printed critical value really attains.
A number is <span class="unverifiable">unverifiable</span> if an input is lacking; it is marked
<span class="far">?</span> if it would differ under assumed settings.
An <span class="unreadable">unreadable</span> cell is shown as it was found.</p>"""


def _cell(found: Finding | None) -> str:
    if found is None:
        return markup.cell("td", "")
    marks = f"{found.verdict} far" if found.lacks_input and found.comparison.differs else found.verdict
    printed, ours, attained, z, verdict = map(escape, found.shown().values())
    html = f"{printed}<small>{ours}<i>{attained}</i></small>"
    return markup.cell("td", html, class_=marks, title=f"{verdict}, z = {z}" if z else verdict)


def _grid(cells: list[Finding]) -> Iterator[str]:
    """Numbers with the same labels, as unverifiable ones may have, get a row each."""
    first, repeats = cells[0], Counter[object]()
    across = [name for name in first.across if name in first.parameters]
    side = [name for name in findings.varying(cells) if name not in across]
    rows: dict[tuple[tuple[str, ...], int], dict[tuple[str, ...], Finding]] = {}
    for found in cells:
        labels = {name: escape(spell(value)) for name, value in found.parameters.items()}
        row, column = (tuple(labels.get(name, "") for name in names) for names in (side, across))
        rows.setdefault((row, repeats[row, column]), {})[column] = found
        repeats[row, column] += 1
    columns = list(dict.fromkeys(column for row in rows.values() for column in row))
    firsts = [column[:1] for column in columns]
    columns.sort(key=lambda column: firsts.index(column[:1]))
    if fixed := [name for name in first.parameters if name not in (*side, *across)]:
        yield paragraph(f"For {first.place(fixed)}.", "note")
    if across:
        yield paragraph(f"Columns are by {listed(across)}.", "note")
    body = [[_cell(row.get(column)) for column in columns] for row in rows.values()]
    heads = [column or ["value"] for column in columns]
    yield markup.table(list(map(escape, side)), heads, [labels for labels, _ in rows], body)
    yield from (paragraph(note, "note") for note in findings.notes(cells))


def section(table: JudgedTable, anchor: str, grids: Iterable[list[Finding]]) -> Iterator[str]:
    """A table's verdict and its grounds, and then its numbers in these grids."""
    yield f'<h3 id="{anchor}">{escape(table.heading)}</h3>'
    yield paragraph(f"{findings.tally([table])} {table.furthest()}") + paragraph(table.explanation, "why")
    notes = table.basis, *table.remarks, *findings.unjudged_sentences(table.unjudged)
    yield from (paragraph(note, "note") for note in notes)
    yield from (part for cells in grids for part in _grid(cells))


def page(title: str, introduction: str, parts: Iterable[str]) -> str:
    made = ", ".join(f"{name} {version}" for name, version in versions().items())
    head = (
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body><h1>{escape(title)}</h1>"
    )
    foot = f"<hr>{paragraph(f'Made with {made}.', 'note')}</body></html>"
    return "\n".join(filter(None, [head, paragraph(introduction), *parts, foot]))


def check_report(name: str, tables: Sequence[JudgedTable]) -> str:
    parts = [part for at, table in enumerate(tables) for part in section(table, f"t{at}", [table.findings])]
    introduction = f"We simulated each cell anew, and compared the two. {findings.reservation(tables)}"
    return page(f"Which numbers of {name} hold", introduction, [*parts, z_chart(tables), KEY])
