"""The one writer of HTML tables. Styles are inline, so that they look the same in a notebook and on any page."""

from collections.abc import Iterable, Sequence

_TABLE = "border-collapse:collapse;border-block:2px solid;font-variant-numeric:tabular-nums"
UNDERLINED = "border-bottom:1px solid"


def escape(text: str) -> str:
    import html  # Late, since every lookup imports this module.

    return html.escape(text)


def cell(tag: str, html: str, style: str = "", **attributes: object) -> str:
    """A `th` or a `td`. An attribute that is empty is left out; write `class` as `class_`."""
    given = "".join(
        f' {name.rstrip("_")}="{escape(str(value))}"' for name, value in attributes.items() if value
    )
    return f'<{tag}{given} style="padding:0.15em 0.5em;text-align:left;{style}">{html}</{tag}>'


def row(cells: Iterable[str], *, ruled: bool = False) -> str:
    """With `ruled`, a faint line parts it from the row above."""
    start = '<tr style="border-top:1px solid #8888">' if ruled else "<tr>"
    return f"{start}{''.join(cells)}</tr>\n"


def table(head: Iterable[str], body: Iterable[str], style: str = "") -> str:
    """From rows of HTML. A wide table scrolls."""
    return (
        f'<div style="overflow-x:auto"><table style="{_TABLE};{style}">'
        f"<thead>\n{''.join(head)}</thead><tbody>\n{''.join(body)}</tbody></table></div>"
    )


def text_table(rows: Iterable[Sequence[str]], headings: Sequence[str] = ()) -> str:
    """From cells of plain text. The first of each row names it."""
    head = [row(cell("th", escape(text), UNDERLINED) for text in headings)] if headings else []
    body = (
        row([cell("th", escape(name)), *(cell("td", escape(text)) for text in rest)]) for name, *rest in rows
    )
    return table(head, body)


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def block(html: str) -> str:
    """The classes keep a notebook's MathJax from reading the dollar signs of a label."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'
