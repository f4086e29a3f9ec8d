"""A layout as LaTeX that fits a page: smaller type first, then panels of columns, then page breaks."""

import re
import warnings
from dataclasses import dataclass

from mcgen.base.errors import McgenWarning
from mcgen.show import mathtext
from mcgen.show.layout import Layout, Number, panels
from mcgen.show.lines import without_repeats
from mcgen.show.phrases import Phrase, written

_ESCAPES = (
    {character: "\\" + character for character in "&%$#_{}"}
    | {character: f"${command}$" for character, command in mathtext.COMMANDS.items()}
    | {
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
)
_MOST_FLOATS, _WIDEST_OUTER_LABEL = 8, 15
# It knows Latin letters, dashes, quotation marks and a few signs.
_NOT_IN_PDFLATEX = re.compile(
    "[^\0-\u017e\u2013\u2014\u2018\u2019\u201c\u201d\u2020-\u2022\u2026\u2030\u20ac]"
)


@dataclass(frozen=True)
class _Type:
    """A size of type, and what a page of the article class holds of it, at 10 to 12 points.

    `digits` is the width of a line, and `gap` the space between two columns, both in digits.
    """

    commands: str
    digits: float
    gap: float
    lines: int


_TYPES = (
    _Type("", 66, 2.4, 30),
    _Type(r"\footnotesize\setlength{\tabcolsep}{3pt}", 77, 1.4, 40),
    _Type(r"\scriptsize\setlength{\tabcolsep}{2pt}", 84, 1.0, 48),
)


def _escaped(text: str) -> str:
    if re.fullmatch(r"-[\d.()]+(e[-+]\d+)?", text):
        return "$-$" + text[1:]
    return re.sub("-(?=-)", "-{}", "".join(_ESCAPES.get(character, character) for character in text))


def _tex(phrase: Phrase) -> str:
    return written(phrase, _escaped, mathtext.as_tex)


def _text_width(text: str) -> float:
    """Roughly, in digits, and rather too much than too little."""
    sizes = {".,:;!'il|": 0.56, " ()[]fjrstI_": 0.8, "0123456789acegoz": 1.0, "bdhknpquvxy": 1.12, "MW": 2.1}
    return sum(next((size for group, size in sizes.items() if letter in group), 1.6) for letter in text)


def _width(phrase: Phrase) -> float:
    return sum(
        _text_width(part) if isinstance(part, str) else mathtext.width(part.source, _text_width)
        for part in phrase
    )


def _number_widths(layout: Layout) -> list[float]:
    def widest(cells: list[tuple[str, bool]]) -> float:
        return max(_text_width(text) * (1.15 if bold else 1) for text, bold in set(cells))

    return [
        widest([(cell.whole, cell.best) for cell in column])
        + widest([(cell.rest, cell.best) for cell in column])
        for column in zip(*layout.cells, strict=True)
    ]


def _fitted(layout: Layout) -> tuple[_Type, list[Layout]]:
    """The largest type that needs the fewest panels, and those panels."""
    side = [max(map(_width, set(column))) for column in zip(layout.side, *layout.labels, strict=True)]
    numbers = _number_widths(layout)

    def cut(size: _Type) -> list[Layout]:
        room = size.digits - sum(side) - size.gap * (len(side) - 1)
        return panels(
            layout, [each + size.gap for each in numbers], lambda head: _width(head) + size.gap, room
        )

    return min(((size, cut(size)) for size in _TYPES), key=lambda option: len(option[1]))


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _header(layout: Layout) -> list[str]:
    lines, last = [r"\toprule"], len(layout.side) + len(layout.heads)
    for row in layout.spans():
        cells, rules, start = [""] * len(layout.side), [], len(layout.side)
        for label, count in row:
            cells.append(rf"\multicolumn{{{count}}}{{c}}{{{_tex(label)}}}")
            rules.append(
                rf"\cmidrule({'lr' if start + count < last else 'l'}){{{start + 1}-{start + count}}}"
            )
            start += count
        lines += [_row(cells), " ".join(rules)]
    return [*lines, _row([*map(_tex, layout.side), *(_tex(head[-1]) for head in layout.heads)]), r"\midrule"]


def _is_ragged(layout: Layout) -> bool:
    """Whether numbers set flush right would not have their decimal points in line."""
    return any(
        len({(len(cell.rest), cell.best and bool(cell.rest)) for cell in column}) > 1
        for column in zip(*layout.cells, strict=True)
    )


def _columns(layout: Layout) -> str:
    return "{@{}" + "l" * len(layout.side) + ("l" if _is_ragged(layout) else "r") * len(layout.heads) + "@{}}"


def _number(cell: Number, indent: str) -> str:
    text = rf"\textbf{{{_escaped(cell.text)}}}" if cell.best else _escaped(cell.text)
    return rf"\phantom{{{indent.replace('-', '$-$')}}}{text}" if indent else text


def _body(layout: Layout, *, repeat_labels: bool) -> list[str]:
    indents = layout.indents() if _is_ragged(layout) else [[""] * len(layout.heads)] * len(layout.cells)
    labels, lines = [list(map(_tex, row)) for row in layout.labels], []
    for i, side in enumerate(labels if repeat_labels else without_repeats(labels)):
        if i in layout.headings:
            across = len(layout.side) + len(layout.heads)
            lines += [
                r"\addlinespace",
                _row([rf"\multicolumn{{{across}}}{{@{{}}l}}{{{_tex(layout.headings[i])}}}"]),
            ]
        elif layout.starts_group(i) and not layout.headings:
            lines.append(r"\addlinespace")
        lines.append(_row(side + list(map(_number, layout.cells[i], indents[i]))))
    return lines


def _caption(layout: Layout, *, continued: bool) -> str:
    return (
        rf"\caption[]{{{_tex(layout.caption)} (continued)}}"
        if continued
        else rf"\caption{{{_tex(layout.caption)}}}"
    )


def _notes(layout: Layout) -> str:
    return " ".join(map(_tex, layout.all_notes("Bold", key=False)))


_SAME_NUMBER = r"\addtocounter{table}{-1}"


def _float(parts: list[Layout], size: _Type, *, continued: bool) -> list[str]:
    lines = [
        r"\begin{table}[htbp]",
        _SAME_NUMBER * continued,
        r"\centering",
        _caption(parts[0], continued=continued),
    ]
    lines.append(size.commands)
    for part in parts:
        lines += [
            r"\smallskip",
            rf"\begin{{tabular}}{_columns(part)}",
            *_header(part),
            *_body(part, repeat_labels=False),
            r"\bottomrule",
            r"\end{tabular}",
            r"\par\smallskip",
        ]
    return [*lines, rf"\footnotesize {_notes(parts[0])}", r"\end{table}"]


def _long(part: Layout, size: _Type, *, continued: bool) -> list[str]:
    """Every row has all its labels, since any row may be the first of a page."""
    return [
        _SAME_NUMBER * continued,
        rf"\begingroup{size.commands}\setlength{{\LTcapwidth}}{{\linewidth}}\setlength{{\LTpost}}{{3pt}}",
        rf"\begin{{longtable}}{_columns(part)}",
        _row([_caption(part, continued=continued)]),
        *_header(part),
        r"\endfirsthead",
        _row([_caption(part, continued=True)]),
        *_header(part),
        r"\endhead",
        r"\bottomrule",
        r"\endfoot",
        *_body(part, repeat_labels=True),
        r"\end{longtable}",
        rf"\footnotesize\centering {_notes(part)}\par\endgroup\bigskip",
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
    size, parts = _fitted(layout)
    if len(parts) > 1 and len(layout.side) > 2 and _width(layout.labels[0][0]) > _WIDEST_OUTER_LABEL:
        size, parts = _fitted(layout := layout.with_headings())
    rows = range(len(layout.cells))
    gaps = 1.5 * len(layout.headings) or sum(map(layout.starts_group, rows)) / 2
    height = len(rows) + gaps + len(layout.spans()) + 3
    together = int(size.lines / height)
    floats = together > 0 and len(parts) <= together * _MOST_FLOATS
    lines = [rf"% Needs \usepackage{{booktabs{'' if floats else ',longtable'}}}", *_key(layout)]
    for i in range(0, len(parts), together if floats else 1):
        lines += (
            _float(parts[i : i + together], size, continued=i > 0)
            if floats
            else _long(parts[i], size, continued=i > 0)
        )
    source = "\n".join(filter(None, lines))
    _warn_of_foreign_letters(layout.name, source)
    return source
