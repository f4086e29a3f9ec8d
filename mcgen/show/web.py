"""A layout as HTML. Its styles are inline, so that it looks the same in a notebook and on any page."""

from html import escape

from mcgen.show import mathtext
from mcgen.show.layout import Layout, Number
from mcgen.show.lines import without_repeats
from mcgen.show.markup import block
from mcgen.show.phrases import Phrase, written

_HYPHEN = 0.6  # Its width, in digits.
_RULE = "1px solid"
_TABLE = (
    "border-collapse:collapse;border-block:2px solid;font-variant-numeric:tabular-nums;white-space:nowrap"
)


def _html(phrase: Phrase) -> str:
    return written(phrase, escape, mathtext.as_html)


def _cell(tag: str, content: str, align: str, style: str = "", span: int = 1) -> str:
    spanning = f' colspan="{span}"' if span > 1 else ""
    return f'<{tag}{spanning} style="padding:0.15em 0.5em;text-align:{align}{style}">{content}</{tag}>'


def _number(cell: Number, indent: str) -> str:
    text = escape(cell.text)
    if indent:
        digits = indent.count("0") + _HYPHEN * indent.count("-")
        text = f'<span style="display:inline-block;width:{digits:g}ch"></span>{text}'
    return _cell("td", f"<b>{text}</b>" if cell.best else text, "left")


def as_html(layout: Layout, most_rows: int | None = None) -> str:
    corner = _cell("th", "", "left") * len(layout.side)
    header = [
        corner
        + "".join(
            _cell("th", _html(label), "center", f";border-bottom:{_RULE}", count) for label, count in row
        )
        for row in layout.spans()
    ]
    last = [*layout.side, *(head[-1] for head in layout.heads)]
    header.append("".join(_cell("th", _html(label), "left", f";border-bottom:{_RULE}") for label in last))
    cells, body = layout.cells[:most_rows], []
    indents = layout.indents()
    labels = without_repeats([list(map(_html, row)) for row in layout.labels[:most_rows]])
    for i, side in enumerate(labels):
        row = "".join(_cell("th", label, "left", ";font-weight:normal") for label in side)
        start = f'<tr style="border-top:{_RULE} #8888">' if layout.starts_group(i) else "<tr>"
        body.append(f"{start}{row}{''.join(map(_number, cells[i], indents[i]))}</tr>")
    notes = layout.all_notes("Bold")
    if len(cells) < len(layout.cells):
        notes = [
            (f"The first {len(cells)} of {len(layout.cells):,} rows; sel and where pick others.",),
            *notes,
        ]
    lines = [
        f"<p>{_html(layout.caption)}</p>",
        f'<div style="overflow-x:auto"><table style="{_TABLE}"><thead>',
        *(f"<tr>{row}</tr>" for row in header),
        "</thead><tbody>",
        *body,
        f'</tbody></table></div><p style="font-size:0.85em">{" ".join(map(_html, notes))}</p>',
    ]
    return block("\n".join(lines))
