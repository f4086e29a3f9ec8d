"""The report of `check` and of `reproduce`: one HTML page that needs no other file."""

import base64
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from html import escape

from matplotlib.figure import Figure

from mcgen.base.errors import listed
from mcgen.checking import summary
from mcgen.checking.findings import Finding, JudgedTable, reservation
from mcgen.checking.page_tables import grid_html, z_figure
from mcgen.show.figures import picture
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
    yield figure_html(caption, z_figure(chapter.tables))
    for index, table in enumerate(chapter.tables):
        yield f'<h3 id="c{number}-{index}">{escape(table.heading)}</h3>'
        yield paragraph(summary.tally_sentence([table])) + paragraph(table.explanation, "why")
        notes = table.basis, *table.remarks, *summary.unjudged_sentences(table.unjudged)
        yield from (paragraph(note, "note") for note in notes)
        grids: dict[object, list[Finding]] = {}
        for found in table.findings:
            grids.setdefault(chapter.alike or (*found.parameters, found.across), []).append(found)
        yield from (part for findings in grids.values() for part in grid_html(findings))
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
