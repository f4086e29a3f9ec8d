"""The one writer of HTML tables. Styles are inline, so that they look the same in a notebook and on any page."""

from collections.abc import Sequence

from mcgen.show.lines import spans, without_repeats

_TABLE = "border-collapse:collapse;border-block:2px solid;font-variant-numeric:tabular-nums"
_HEAD = "border-bottom:1px solid"

Rows = Sequence[Sequence[str]]


def escape(text: str) -> str:
    import html  # Late, since every lookup imports this module.

    return html.escape(text)


def cell(tag: str, html: str, style: str = "", **attributes: object) -> str:
    """A `th` or a `td`. An attribute that is empty is left out; write `class` as `class_`."""
    given = "".join(
        f' {name.rstrip("_")}="{escape(str(value))}"' for name, value in attributes.items() if value
    )
    return f'<{tag}{given} style="padding:0.15em 0.5em;text-align:left;{style}">{html}</{tag}>'


def table(side: Sequence[str], heads: Rows, labels: Rows, cells: Rows, *, wrap: bool = False) -> str:
    """A table that scrolls if it is wide. All its parts are HTML already, and `cells` come from `cell`.

    `side` names the columns of the rows' `labels`. Each of `heads` has a column's labels, the outermost first.
    """
    head = [
        [cell("th", "")] * len(side)
        + [cell("th", text, f"{_HEAD};text-align:center", colspan=n) for text, n in row]
        for row in spans(heads)
    ]
    if heads:
        head.append([cell("th", text, _HEAD) for text in (*side, *(each[-1] for each in heads))])
    body: list[str] = []
    for names, row in zip(without_repeats(labels), cells, strict=True):
        starts_group = body and len(names) > 1 and names[0]
        start = '<tr style="border-top:1px solid #8888">' if starts_group else "<tr>"
        body.append(
            start + "".join([*(cell("th", name, "font-weight:normal") for name in names), *row]) + "</tr>"
        )
    return "\n".join(
        [
            f'<div style="overflow-x:auto"><table style="{_TABLE};white-space:{"normal" if wrap else "nowrap"}">',
            f"<thead>{''.join('<tr>' + ''.join(row) + '</tr>' for row in head)}</thead><tbody>",
            *body,
            "</tbody></table></div>",
        ]
    )


def text_table(rows: Rows, headings: Sequence[str] = ()) -> str:
    """From cells of plain text. The first of each row names it."""
    names = list(map(escape, headings))
    cells = [[cell("td", escape(text)) for text in row[1:]] for row in rows]
    return table(
        names[:1], [[name] for name in names[1:]], [[escape(row[0])] for row in rows], cells, wrap=True
    )


def paragraph(text: str, kind: str = "text") -> str:
    """Of that class; or nothing, for no text."""
    return f'<p class="{kind}">{escape(text)}</p>' if text else ""


def block(html: str) -> str:
    """The classes keep a notebook's MathJax from reading the dollar signs of a label."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'
