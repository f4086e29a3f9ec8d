"""A table as text, as Markdown and as HTML."""

import itertools
import re

from mcgen.show import markup, mathtext
from mcgen.show.grid import Grid
from mcgen.show.layout import Layout, Script, Style, lay_out
from mcgen.show.lines import one_line, padded, spans, width

_FIGURE_SPACE = "\u2007"  # As wide as a digit.


def _text_panel(layout: Layout) -> str:
    widths = layout.widths(width)

    def line(cells: list[tuple[str, int]]) -> str:
        """From texts, each with the number of columns that it spans."""
        edges = itertools.pairwise([0, *itertools.accumulate(count for _, count in cells)])
        return "".join(
            padded(text, sum(widths[slice(*ends)])) for (text, _), ends in zip(cells, edges, strict=True)
        ).rstrip()

    header = [line([("", len(layout.side)), *row]) for row in spans(layout.heads)]
    names, *body = (line([(text, 1) for text in row]) for row in layout.rows())
    return "\n".join([*header, names, "-" * max(map(width, [*header, names, *body])), *body])


def as_text(table: Grid, style: Style, line_width: int = 0) -> str:
    """With a `line_width`, a table that is wider is cut into panels."""
    layout = lay_out(table, style, Script(best="{}*", name_of_best="Starred"))
    panels = map(_text_panel, layout.panels(width, line_width) if line_width else [layout])
    return "\n".join([f"{one_line(table.name)}: {layout.caption}", "\n\n".join(panels), *layout.footer])


def _markdown_escaped(text: str) -> str:
    text = re.sub(r"([\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text)
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def as_markdown(table: Grid, style: Style) -> str:
    layout = lay_out(table, style, Script(escape=_markdown_escaped, best="**{}**", one_head=True))
    rows = [layout.side + [", ".join(head) for head in layout.heads], *layout.rows()[1:]]
    widths = [max(4, *map(width, column)) for column in zip(*rows, strict=True)]
    rows.insert(
        1, ["-" * (size - 1) + ("-" if i < len(layout.side) else ":") for i, size in enumerate(widths)]
    )
    lines = [f"| {' | '.join(map(padded, row, widths))} |" for row in rows]
    return "\n".join([f"**{layout.caption}**", "", *lines, "", *layout.footer])


_HTML = Script(
    escape=markup.escape,
    math=mathtext.as_html,
    blank=lambda digits: _FIGURE_SPACE * len(digits),
    best="<b>{}</b>",
)


def as_html(table: Grid, style: Style, most_rows: int | None = None) -> str:
    layout = lay_out(table, style, _HTML)
    shown, notes = layout.part(slice(most_rows)), layout.footer
    if len(shown.cells) < len(layout.cells):
        notes = [f"The first {most_rows} of {len(layout.cells):,} rows; sel and where pick others.", *notes]
    cells = [[markup.cell("td", text) for text in row] for row in shown.cells]
    body = markup.table(shown.side, shown.heads, shown.labels, cells)
    return markup.block(f'<p>{layout.caption}</p>\n{body}<p style="font-size:0.85em">{" ".join(notes)}</p>')
