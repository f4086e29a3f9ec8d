"""Judged numbers in HTML, laid out as they were printed."""

from collections import Counter
from collections.abc import Iterable, Iterator
from html import escape

from mcgen.base.errors import listed
from mcgen.base.parameters import spell
from mcgen.checking.findings import Finding
from mcgen.checking.summary import attained_text, notes, value_text, z_text
from mcgen.show import markup


def note_html(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def _cell(found: Finding | None) -> str:
    if found is None:
        return markup.cell("td", "")
    marks = f"{found.verdict} far" if found.lacks_input and found.comparison.differs else found.verdict
    html, about = f"{escape(found.comparison.printed[:24])}<small>{value_text(found)}</small>", found.verdict
    if z := z_text(found):
        about += f", z = {z}"
    if attained := attained_text(found):
        html, about = f'{html}<small class="attained">{attained}</small>', f"{about}, attains {attained}"
    return markup.cell("td", html, class_=marks, title=about)


def _alike_html(findings: list[Finding]) -> Iterator[str]:
    across = findings[0].across
    names = [
        name
        for name in dict.fromkeys(name for found in findings for name in found.parameters)
        if name not in across
    ]
    fixed = {
        name: spell(values.pop())
        for name in names
        if name != "quantity"
        and len(values := {spell(f.parameters[name]) for f in findings if name in f.parameters}) == 1
    }
    side = [name for name in names if name not in fixed]

    def labels(found: Finding, names: Iterable[str]) -> tuple[str, ...]:
        return tuple(escape(spell(found.parameters.get(name, ""))) for name in names)

    # Cells with the same labels, such as a lower and an upper point, get a row each.
    placed: dict[tuple[tuple[tuple[str, ...], int], tuple[str, ...]], Finding] = {}
    repeats = Counter[tuple[tuple[str, ...], ...]]()
    for found in findings:
        row, column = labels(found, side), labels(found, across)
        placed[(row, repeats[row, column]), column] = found
        repeats[row, column] += 1
    rows = list(dict.fromkeys(row for row, _ in placed))
    columns = list(dict.fromkeys(column for _, column in placed))
    firsts = [column[:1] for column in columns]
    columns.sort(key=lambda column: firsts.index(column[:1]))
    about = [f"For {listed([f'{name} = {text}' for name, text in fixed.items()])}."] if fixed else []
    yield note_html(" ".join(about + ([f"Columns are by {listed(across)}."] if across else [])))
    step = len(columns) if len(columns) <= 15 else 8
    for part in (columns[start : start + step] for start in range(0, len(columns), step)):
        cells = [[_cell(placed.get((row, column))) for column in part] for row in rows]
        yield markup.table(
            list(map(escape, side)), [c or ["value"] for c in part], [row for row, _ in rows], cells
        )
    yield from map(note_html, notes(findings))


def findings_html(findings: list[Finding], *, alike: bool) -> Iterator[str]:
    """Unless they are all `alike`, numbers with other parameters get a grid of their own."""
    shapes: dict[object, list[Finding]] = {}
    for found in findings:
        shapes.setdefault(alike or (*found.parameters, found.across), []).append(found)
    for members in shapes.values():
        yield from _alike_html(members)
