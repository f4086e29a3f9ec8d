"""Write a layout as text, CSV, Markdown or LaTeX. Whatever a label holds, it stays text."""

import csv
import io
import itertools
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mcgen.display.lines import aligned_rows, one_line, without_repeats
from mcgen.report.layout import Layout, lay_out, number_text
from mcgen.report.numbers import as_json
from mcgen.store.tables import Table

FORMATS = ("text", "csv", "markdown", "latex", "json")

_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "`": r"\`{}",
    "\u2264": r"$\le$",
    "\u2265": r"$\ge$",
    "\u2212": "$-$",
}
_GREEK = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau
upsilon phi chi psi omega"""
_LATEX |= {chr(0x3B1 + i): name if name == "o" else f"$\\{name}$" for i, name in enumerate(_GREEK.split())}


def _caption(layout: Layout) -> str:
    return f"{layout.caption}. Columns: {', '.join(name for name, _ in layout.top)}"


def _heads(layout: Layout) -> list[list[str]]:
    """One row for each top axis, with a label only where its span starts."""
    columns = without_repeats(
        [list(column) for column in zip(*(head for _, head in layout.top), strict=True)]
    )
    return [list(row) for row in zip(*columns, strict=True)]


def _body(layout: Layout) -> list[list[str]]:
    return [
        labels + cells for labels, cells in zip(without_repeats(layout.labels), layout.cells, strict=True)
    ]


def _text(layout: Layout) -> str:
    heads, side = _heads(layout), len(layout.side)
    rows = [[""] * side + head for head in heads[:-1]] + [layout.side + heads[-1]]
    lines = aligned_rows(rows + _body(layout), side)
    lines.insert(len(rows), "-" * max(map(len, lines)))
    return "\n".join([one_line(f"{layout.name}: {_caption(layout)}"), *lines, *layout.notes])


def _joined_heads(layout: Layout) -> list[str]:
    return [" ".join(filter(None, column)) for column in zip(*(head for _, head in layout.top), strict=True)]


def _csv(layout: Layout, titled: bool) -> str:
    def inert(cell: str) -> str:
        """A spreadsheet would run a cell that starts like a formula."""
        is_number = re.fullmatch(r"-[\d.]+(e[-+]?\d+)?|-inf", cell)
        return "'" + cell if cell.lstrip()[:1] in tuple("=+-@") and not is_number else cell

    rows = [[f"{layout.name}: {layout.caption}"]] * titled + [layout.side + _joined_heads(layout)]
    rows += [labels + cells for labels, cells in zip(layout.labels, layout.cells, strict=True)]
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows([inert(one_line(cell)) for cell in row] for row in rows)
    return buffer.getvalue().rstrip("\n")


def _markdown(layout: Layout) -> str:
    def escaped(text: str) -> str:
        text = re.sub(r"([\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", one_line(text))
        return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    rows = [list(map(escaped, row)) for row in (layout.side + _joined_heads(layout), *_body(layout))]
    rows.insert(1, ["---"] * len(layout.side) + ["---:"] * len(layout.cells[0]))
    return "\n".join(
        [
            f"**{escaped(_caption(layout))}**",
            "",
            *(f"| {' | '.join(row)} |" for row in rows),
            "",
            *layout.notes,
        ]
    )


def _tex(text: str) -> str:
    if re.fullmatch(r"-[\d.()]+(e[-+]\d+)?", text):
        return "$-$" + text[1:]
    return "".join(_LATEX.get(character, character) for character in one_line(text)).replace("--", "-{}-")


def _latex(layout: Layout) -> str:
    side, columns, heads = len(layout.side), len(layout.cells[0]), _heads(layout)
    lines = []
    for head in heads[:-1]:
        spans = list(itertools.pairwise([*(i for i, label in enumerate(head) if label), columns]))
        lines.append(
            " & ".join([""] * side + [rf"\multicolumn{{{b - a}}}{{c}}{{{_tex(head[a])}}}" for a, b in spans])
            + r" \\"
        )
        lines.append(" ".join(rf"\cmidrule(lr){{{side + a + 1}-{side + b}}}" for a, b in spans))
    rows = [layout.side + heads[-1], *_body(layout)]
    body = [" & ".join(map(_tex, row)) + r" \\" for row in rows]
    width = sum(max(map(len, column)) + 2 for column in zip(*rows, strict=True))
    smaller = [rf"\{'scriptsize' if width > 100 else 'footnotesize'}\setlength{{\tabcolsep}}{{3pt}}"] * (
        width > 75
    )
    return "\n".join(
        [
            r"% Needs \usepackage{booktabs}",
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{_tex(_caption(layout))}}}",
            *smaller,
            rf"\makebox[\linewidth]{{\begin{{tabular}}{{{'l' * side}{'r' * columns}}}",
            r"\toprule",
            *lines,
            body[0],
            r"\midrule",
            *body[1:],
            r"\bottomrule",
            r"\end{tabular}}",
            rf"\par\smallskip\footnotesize {_tex(' '.join(layout.notes))}",
            r"\end{table}",
        ]
    )


def _rounded(table: Table, digits: int | None) -> Table:
    values = [
        float(number_text(value, se, digits, False))
        for value, se in zip(table.value.flat, table.se.flat, strict=True)
    ]
    return replace(table, value=np.reshape(values, table.value.shape))


def render(tables: Sequence[Table], form: str, *, digits: int | None = None, errors: bool = True) -> str:
    """`digits` fixes the decimals; by default, a value's standard error does."""
    if form == "json":
        return as_json({table.name: _rounded(table, digits) for table in tables})
    layouts = [lay_out(table, digits=digits, errors=errors, flat=form == "csv") for table in tables]
    if form == "csv":
        return "\n\n".join(_csv(layout, len(tables) > 1) for layout in layouts)
    return "\n\n".join(map({"text": _text, "markdown": _markdown, "latex": _latex}[form], layouts))
