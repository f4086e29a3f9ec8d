"""What a result shows at a prompt and in a notebook. Everything that is passed in stays text."""

from collections.abc import Iterable, Sequence

import numpy as np


def _short(value: object) -> str:
    if isinstance(value, np.ndarray):
        return " ".join(np.array2string(value, precision=6, threshold=6, separator=", ").split())
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_short(item)}" for key, item in value.items()) + "}"
    if isinstance(value, tuple) and len(value) > 1:
        return f"({', '.join(map(_short, value))})"
    return f"{value:.6g}" if isinstance(value, float) else repr(value)


def short_repr(result: object, **fields: object) -> str:
    """`Name(field=value, ...)` on one line, with six digits to a number."""
    return f"{type(result).__name__}({', '.join(f'{name}={_short(item)}' for name, item in fields.items())})"


def block(html: str) -> str:
    """The classes keep a notebook's MathJax from reading the dollar signs of a label."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'


def card(title: str, rows: Iterable[Sequence[str]], *, header: Sequence[str] = ()) -> str:
    """A small HTML table, for `_repr_html_`. The first cell of each row names it."""
    from html import escape  # Late, since every lookup imports this module.

    def cell(tag: str, text: str) -> str:
        return f'<{tag} style="text-align:left;padding:0.15em 0.6em">{escape(text)}</{tag}>'

    head = f"<thead><tr>{''.join(cell('th', text) for text in header)}</tr></thead>" if header else ""
    body = "".join(
        f"<tr>{cell('th', name)}{''.join(cell('td', text) for text in texts)}</tr>" for name, *texts in rows
    )
    return block(f"<p><b>{escape(title)}</b></p><table>{head}<tbody>{body}</tbody></table>")
