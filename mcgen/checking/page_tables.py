"""Judged numbers in HTML, laid out as they were printed."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator
from html import escape

from mcgen.base.errors import listed
from mcgen.base.parameters import spell
from mcgen.checking.findings import Finding
from mcgen.checking.summary import attained_text, notes, value_text, z_text
from mcgen.show.lines import without_repeats


def table_html(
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


def note_html(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def _cell(found: Finding | None) -> str:
    if found is None:
        return "<td></td>"
    result, with_attained = found.comparison, found.comparison.attained is not None
    marks = found.verdict + " far" * (found.lacks_input and result.differs)
    about = [
        found.verdict,
        z_text(found) and f"z = {z_text(found)}",
        attained_text(found) and f"attains {attained_text(found)}",
    ]
    attained = f'<small class="attained">{attained_text(found)}</small>' if with_attained else ""
    return (
        f'<td class="{marks}" title="{", ".join(filter(None, about))}">'
        f"{escape(result.printed[:24])}<small>{value_text(found)}</small>{attained}</td>"
    )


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
        return tuple(spell(found.parameters.get(name, "")) for name in names)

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
        top = [(name, [column[i] for column in part]) for i, name in enumerate(across)] or [("", ["value"])]
        cells = [[_cell(placed.get((row, column))) for column in part] for row in rows]
        yield table_html(side, top, [list(row) for row, _ in rows], cells)
    yield from map(note_html, notes(findings))


def findings_html(findings: list[Finding], *, alike: bool) -> Iterator[str]:
    """Unless they are all `alike`, numbers with other parameters get a grid of their own."""
    shapes: dict[object, list[Finding]] = {}
    for found in findings:
        shapes.setdefault(alike or (*found.parameters, found.across), []).append(found)
    for members in shapes.values():
        yield from _alike_html(members)
