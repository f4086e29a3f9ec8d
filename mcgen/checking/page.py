"""The report of `check` and of `reproduce`: one HTML page that needs no other file."""

import base64
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from html import escape

from matplotlib.figure import Figure

from mcgen.base.errors import listed
from mcgen.checking import summary
from mcgen.checking.findings import JudgedTable, reservation, verdict_counts
from mcgen.checking.page_plot import z_figure
from mcgen.checking.page_tables import findings_html, note_html
from mcgen.show.figures import picture
from mcgen.show.markup import paragraph, text_table
from mcgen.tables.runner import versions

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: white; max-width: 64rem; margin: 2rem auto;
  padding: 0 1rem }
h2 { margin-top: 3rem; border-bottom: 1px solid #bbb }
h3 { margin: 2rem 0 0.3rem }
p { max-width: 52rem; margin: 0.4rem 0 }
table { font-size: 0.85rem; line-height: 1.25; margin: 0.5rem 0 }
th, td { vertical-align: top; border-bottom: 1px solid #eee }
td small { display: block; color: #1a5190; font-size: inherit }
.differs { background: #ffdcd6; font-weight: 700 }
td.differs::before { content: "\\2260\\a0" }
td small.attained { color: #666; font-style: italic }
.unverifiable { background: #f1f1f1 }
.unreadable, .far { background: #fff0c8 }
p.part { margin-top: 1.4rem }
.why { border-left: 3px solid #b22; padding-left: 0.7rem; margin: 0.7rem 0 }
li { max-width: 52rem; margin: 0.3rem 0 }
figure.wide { display: block; max-width: 56rem }
a { color: #1a5190 }
td.far::before { content: "?\\a0" }
.note, figcaption { color: #555; font-size: 0.85rem }
figure { display: inline-block; margin: 1.5rem 1rem 0 0; max-width: 34rem; vertical-align: top }
img { width: 100% }
"""
_BRACKETS = "In brackets: our standard error, in units of the last digit. z is the gap in standard errors."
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
    """The tables of one source. `extras` is HTML that follows them. In a file, a table's cells are all `alike`."""

    name: str
    citation: str
    tables: list[JudgedTable]
    extras: list[str] = field(default_factory=list)
    alike: bool = False


def figure_html(caption: str, figure: Figure, *, wide: bool = False) -> str:
    source = "data:image/svg+xml;base64," + base64.b64encode(picture(figure, "svg")).decode()
    return (
        f"""<figure class="{"wide" if wide else "narrow"}"><img src="{source}" alt="{escape(caption)}">"""
        f"<figcaption>{escape(caption)}</figcaption></figure>"
    )


def _link(anchor: str, text: str) -> str:
    return f'<a href="#{anchor}">{escape(text)}</a>'


def _differing(table: JudgedTable, most: int) -> Iterator[str]:
    """The numbers that differ, one to a row."""
    shown, names = summary.worst(table.findings, most), summary.varying(table.findings)
    if not shown:
        return
    columns = {
        "printed": [found.comparison.printed for found in shown],
        "should be": list(map(summary.value_text, shown)),
        "attains": list(map(summary.attained_text, shown)),
        "z": list(map(summary.z_text, shown)),
    }
    columns = {name: texts for name, texts in columns.items() if any(texts)}
    places = [summary.place(found, names) for found in shown]
    yield text_table(list(zip(places, *columns.values(), strict=True)), ["where", *columns])
    if (count := verdict_counts(table.findings)["differs"]) > len(shown):
        yield note_html(f"These are the {len(shown)} furthest off; the full table marks all {count:,}.")


def _opening(number: int, chapter: Chapter) -> Iterator[str]:
    """What was found in one source, with the numbers that differ. Each explanation is given once."""
    tables, told = chapter.tables, {""}
    yield f"<h3>{_link(f'c{number}', chapter.name)}</h3>{note_html(chapter.citation)}"
    sound = [table for table in tables if all(found.verdict == "agrees" for found in table.findings)]
    if len(tables) > 1:
        holds = f" Everything holds in {listed(table.name for table in sound)}." if sound else ""
        yield paragraph(summary.tally_sentence(tables) + holds)
    if chapter.alike:
        yield paragraph(reservation(tables))
    for index, table in enumerate(tables):
        if len(tables) > 1 and table in sound and not table.explanation:
            continue
        tally = escape(summary.tally_sentence([table]))
        yield f"<p class=part><b>{_link(f'c{number}-{index}', table.heading)}.</b> {tally}</p>"
        if table.explanation not in told:
            told.add(table.explanation)
            yield f'<p class="why">{escape(table.explanation)}</p>'
        yield from _differing(table, 30 if len(tables) == 1 else 6)
        if chapter.alike:
            yield from map(
                paragraph, [*summary.furthest_sentence(table.findings), *summary.notes(table.findings)[:10]]
            )


def _chapter(number: int, chapter: Chapter) -> Iterator[str]:
    yield f'<h2 id="c{number}">{escape(chapter.name)}</h2><p>{escape(chapter.citation)}</p>'
    caption = "z of each number, in the order of the tables. Correct numbers scatter about 0, within the dashed lines."
    yield figure_html(caption, z_figure(chapter.tables), wide=True)
    for index, table in enumerate(chapter.tables):
        yield f'<h3 id="c{number}-{index}">{escape(table.heading)}</h3>'
        yield paragraph(summary.tally_sentence([table]))
        yield from map(note_html, filter(None, (table.basis, *table.remarks)))
        if table.explanation:
            yield f'<p class="why">{escape(table.explanation)}</p>'
        yield from findings_html(table.findings, alike=chapter.alike)
        yield from map(note_html, summary.unjudged_sentences(table.unjudged))
    yield from chapter.extras


def page(title: str, introduction: str, chapters: Sequence[Chapter]) -> str:
    """The findings of all chapters come first, and then their tables in full."""
    total = summary.tally_sentence([table for each in chapters for table in each.tables])
    overview = "".join(
        f"<li>{_link(f'c{number}', each.name)}. {summary.tally_sentence(each.tables)}</li>"
        for number, each in enumerate(chapters)
    )
    made = ", ".join(f"{name} {version}" for name, version in versions().items())
    return "\n".join(
        [
            '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body>",
            f"<h1>{escape(title)}</h1>{paragraph(introduction)}",
            f"{paragraph(total)}<ul>{overview}</ul>" if len(chapters) > 1 else "",
            f"<h2>Findings</h2>{note_html(_BRACKETS)}",
            *(part for number, each in enumerate(chapters) for part in _opening(number, each)),
            _KEY,
            *(part for number, each in enumerate(chapters) for part in _chapter(number, each)),
            f"<hr>{note_html(f'Made with {made}.')}</body></html>",
        ]
    )


def check_report(name: str, tables: list[JudgedTable]) -> str:
    subjects = listed(list(dict.fromkeys(table.subject[0].lower() + table.subject[1:] for table in tables)))
    introduction = f"{name} holds {subjects}. We simulated each of its cells anew, and compared the two."
    return page(f"Which numbers of {name} hold", introduction, [Chapter(name, "", tables, alike=True)])
