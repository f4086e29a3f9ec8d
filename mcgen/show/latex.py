"""A table as LaTeX that fits the page. A large table is cut into panels, which TeX shrinks to the line."""

import itertools
import math
import re
import warnings

from mcgen.base.errors import McgenWarning
from mcgen.show import mathtext
from mcgen.show.grid import Grid
from mcgen.show.layout import Layout, Script, Style, lay_out
from mcgen.show.lines import spans, width

_NAMED = {"\\": "backslash", "~": "asciitilde", "^": "asciicircum", "<": "less", ">": "greater", "|": "bar"}
_ESCAPES = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: rf"\text{name}{{}}" for character, name in _NAMED.items()},
    **{character: f"{{{character}}}" for character in "[]*"},  # They could follow the \\ of the row above.
    **{"`": r"\`{}", "\u03bf": "o", "\u2212": "$-$"},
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
    if re.fullmatch(r"-[\d.()]+(e[-+]\d+)?\??", text):
        return "$-$" + text[1:]
    symbols = {} if text.isascii() else {each: f"${tex}$" for each, tex in mathtext.commands().items()}
    escapes = _ESCAPES | symbols
    return re.sub("-(?=-)", "-{}", "".join(escapes.get(character, character) for character in text))


def _phantom(digits: str) -> str:
    return r"\phantom{" + re.sub(r"[^-]", "0", digits).replace("-", "$-$") + "}"


_LATEX = Script(escape=_escaped, math=mathtext.as_tex, blank=_phantom, best=r"\textbf{{{}}}")


def _letters(source: str) -> int:
    """About how many characters it has when typeset."""
    return width(re.sub(r"\\[a-zA-Z]+|[\\${}^]", "", source))


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _tabular(layout: Layout) -> list[str]:
    """A space parts the groups of rows that share their outermost label."""
    (names, *rows), side = layout.rows(), len(layout.side)
    lines = [_TO_FIT + "{%", rf"\begin{{tabular}}{{@{{}}{'l' * len(names)}@{{}}}}", r"\toprule"]
    for row in spans(layout.heads):
        edges = itertools.pairwise(itertools.accumulate((count for _, count in row), initial=side))
        cells = [rf"\multicolumn{{{count}}}{{c}}{{{label}}}" for label, count in row]
        lines += [_row([""] * side + cells), " ".join(rf"\cmidrule(lr){{{a + 1}-{b}}}" for a, b in edges)]
    lines += [_row(names), r"\midrule"]
    for index, cells in enumerate(rows):
        if index and side > 1 and cells[0]:
            lines.append(r"\addlinespace")
        lines.append(_row(cells))
    return [*lines, r"\bottomrule", r"\end{tabular}}", r"\par\medskip"]


def _pages(layout: Layout) -> list[list[Layout]]:
    """The panels of each float: several short ones, or some rows of a long one."""
    panels, rows = layout.panels(_letters, _MOST_CHARACTERS), len(layout.cells)
    groups = len({labels[0] for labels in layout.labels}) if len(layout.side) > 1 else 1
    header, body = len(layout.heads[0]) + 2, rows + (groups - 1) / 2
    if together := int(_MOST_LINES / (header + body)):
        return [panels[start : start + together] for start in range(0, len(panels), together)]
    step = math.ceil(rows / math.ceil(body / max(_MOST_LINES - header, 1)))
    return [[each.part(slice(start, start + step))] for each in panels for start in range(0, rows, step)]


def as_latex(table: Grid, style: Style) -> str:
    """The key is given as comments, since a paper defines its own symbols."""
    layout, lines = lay_out(table, style, _LATEX), []
    first = rf"\caption{{{layout.caption}}}"
    further = rf"\addtocounter{{table}}{{-1}}\caption[]{{{layout.caption} (continued)}}"
    for index, panels in enumerate(_pages(layout)):
        if index and index % _MOST_WAITING_FLOATS == 0:
            lines.append(r"\clearpage")
        lines += [
            r"\begin{table}[htbp]",
            r"\centering\setlength{\tabcolsep}{4pt}",
            further if index else first,
        ]
        lines += [r"\smallskip", *(line for panel in panels for line in _tabular(panel))]
        lines += [rf"\footnotesize {' '.join(layout.notes)}", r"\end{table}"]
    if foreign := "".join(dict.fromkeys(_NOT_IN_PDFLATEX.findall("".join(lines)))):
        warnings.warn(
            f"table {table.name}: pdflatex may fail on the characters {foreign[:20]}; "
            "use xelatex or lualatex with a font that has them, or write a label's symbols as its math",
            McgenWarning,
            stacklevel=4,
        )
    key = [f"% Key: {entry}" for entry in layout.key]
    return "\n".join([r"% Needs \usepackage{booktabs,graphicx}", *key, *lines])
