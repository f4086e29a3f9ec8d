"""A layout as HTML."""

from mcgen.show import markup, mathtext
from mcgen.show.layout import Layout, Number
from mcgen.show.phrases import Phrase, written

_HYPHEN = 0.6  # Its width, in digits.


def _html(phrase: Phrase) -> str:
    return written(phrase, markup.escape, mathtext.as_html)


def _number(cell: Number, indent: str) -> str:
    text = markup.escape(cell.text)
    if indent:
        digits = indent.count("0") + _HYPHEN * indent.count("-")
        text = f'<span style="display:inline-block;width:{digits:g}ch"></span>{text}'
    return markup.cell("td", f"<b>{text}</b>" if cell.best else text)


def as_html(layout: Layout, most_rows: int | None = None) -> str:
    shown, notes = layout.part(slice(most_rows), slice(None)), layout.all_notes("Bold")
    if len(shown.cells) < len(layout.cells):
        notes.insert(0, (f"The first {most_rows} of {len(layout.cells):,} rows; sel and where pick others.",))
    table = markup.table(
        list(map(_html, shown.side)),
        [list(map(_html, head)) for head in shown.heads],
        [list(map(_html, row)) for row in shown.labels],
        [list(map(_number, *row)) for row in zip(shown.cells, shown.indents(), strict=True)],
    )
    footer = f'<p style="font-size:0.85em">{" ".join(map(_html, notes))}</p>'
    return markup.block(f"<p>{_html(layout.caption)}</p>\n{table}{footer}")
