"""A layout as LaTeX that fits the page. A large table is cut into panels, which TeX shrinks to the line."""

import math
import re
import warnings

from mcgen.base.errors import McgenWarning
from mcgen.show import mathtext
from mcgen.show.layout import Layout, Number, panels
from mcgen.show.lines import spans, without_repeats
from mcgen.show.phrases import Phrase, letters, written

_ESCAPES = {character: "\\" + character for character in "&%$#_{}"} | {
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
    "\u03bf": "o",
    "\u2212": "$-$",
}
# A panel of so many characters shrinks to about 70% in the article class, whose page holds so many lines at 12 points.
_MOST_CHARACTERS, _MOST_LINES = 100, 32
_MOST_WAITING_FLOATS = 8
_TO_FIT = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"
# It knows Latin letters, dashes, quotation marks and a few signs.
_NOT_IN_PDFLATEX = re.compile(
    "[^\0-\u017e\u2013\u2014\u2018\u2019\u201c\u201d\u2020-\u2022\u2026\u2030\u20ac]"
)


def _escaped(text: str) -> str:
    if re.fullmatch(r"-[\d.()]+(e[-+]\d+)?", text):
        return "$-$" + text[1:]
    escapes = (
        _ESCAPES if text.isascii() else _ESCAPES | {c: f"${tex}$" for c, tex in mathtext.commands().items()}
    )
    return re.sub("-(?=-)", "-{}", "".join(escapes.get(character, character) for character in text))


def _tex(phrase: Phrase) -> str:
    return written(phrase, _escaped, mathtext.as_tex)


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _header(layout: Layout) -> list[str]:
    lines, last = [r"\toprule"], len(layout.side) + len(layout.heads)
    for row in spans(layout.heads):
        cells, rules, start = [""] * len(layout.side), [], len(layout.side)
        for label, count in row:
            cells.append(rf"\multicolumn{{{count}}}{{c}}{{{_tex(label)}}}")
            rules.append(
                rf"\cmidrule({'lr' if start + count < last else 'l'}){{{start + 1}-{start + count}}}"
            )
            start += count
        lines += [_row(cells), " ".join(rules)]
    return [*lines, _row([*map(_tex, layout.side), *(_tex(head[-1]) for head in layout.heads)]), r"\midrule"]


def _number(cell: Number, indent: str) -> str:
    text = rf"\textbf{{{_escaped(cell.text)}}}" if cell.best else _escaped(cell.text)
    return rf"\phantom{{{indent.replace('-', '$-$')}}}{text}" if indent else text


def _tabular(layout: Layout) -> list[str]:
    """Numbers are flush left, and indented to line up their decimal points."""
    body = []
    labels = without_repeats([list(map(_tex, row)) for row in layout.labels])
    for i, (side, cells, indents) in enumerate(zip(labels, layout.cells, layout.indents(), strict=True)):
        if layout.starts_group(i):
            body.append(r"\addlinespace")
        body.append(_row([*side, *map(_number, cells, indents)]))
    columns = "l" * (len(layout.side) + len(layout.heads))
    return [
        _TO_FIT + "{%",
        rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}",
        *_header(layout),
        *body,
        r"\bottomrule",
        r"\end{tabular}}",
        r"\par\medskip",
    ]


def _float(parts: list[Layout], *, continued: bool) -> list[str]:
    caption, notes = _tex(parts[0].caption), " ".join(map(_tex, parts[0].all_notes("Bold", key=False)))
    return [
        r"\begin{table}[htbp]",
        r"\centering\setlength{\tabcolsep}{4pt}",
        rf"\addtocounter{{table}}{{-1}}\caption[]{{{caption} (continued)}}"
        if continued
        else rf"\caption{{{caption}}}",
        r"\smallskip",
        *(line for part in parts for line in _tabular(part)),
        rf"\footnotesize {notes}",
        r"\end{table}",
    ]


def _pages(layout: Layout) -> list[list[Layout]]:
    """The panels of each float: several short ones, or some rows of a long one."""
    side = sum(max(map(letters, column)) + 2 for column in zip(layout.side, *layout.labels, strict=True))
    numbers = [width + 2 for width in layout.number_widths()]
    parts = panels(layout, numbers, lambda head: letters(head) + 2, _MOST_CHARACTERS - side)
    rows, header = len(layout.cells), len(spans(layout.heads)) + 3
    body = rows + sum(map(layout.starts_group, range(rows))) / 2
    if together := int(_MOST_LINES / (header + body)):
        return [parts[start : start + together] for start in range(0, len(parts), together)]
    step = math.ceil(rows / math.ceil(body / max(_MOST_LINES - header, 1)))
    return [
        [part.part(slice(start, start + step), slice(None))]
        for part in parts
        for start in range(0, rows, step)
    ]


def _key(layout: Layout) -> list[str]:
    """As comments, since a paper defines its own symbols. TeX would read ^^M as the end of a line."""
    texts = (_tex(entry[:-1]) + written(entry[-1:]) for entry in layout.key)
    return ["% Key: " + re.sub(r"\^(?=\^)", "^ ", text) for text in texts]


def _warn_of_foreign_letters(name: str, source: str) -> None:
    typeset = "".join(line for line in source.splitlines() if not line.startswith("%"))
    if foreign := "".join(dict.fromkeys(_NOT_IN_PDFLATEX.findall(typeset))):
        warnings.warn(
            f"table {name}: pdflatex may fail on the characters {foreign[:20]}; "
            "use xelatex or lualatex with a font that has them, or write a label's symbols as its math",
            McgenWarning,
            stacklevel=4,
        )


def as_latex(layout: Layout) -> str:
    lines = [r"% Needs \usepackage{booktabs,graphicx}", *_key(layout)]
    for index, parts in enumerate(_pages(layout)):
        if index and index % _MOST_WAITING_FLOATS == 0:
            lines.append(r"\clearpage")
        lines += _float(parts, continued=index > 0)
    source = "\n".join(lines)
    _warn_of_foreign_letters(layout.name, source)
    return source
