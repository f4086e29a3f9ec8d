"""A layout as text and as Markdown. Labels are their plain text, as the flags take them."""

import re

from mcgen.show.layout import Layout, Number, column_widths, panels
from mcgen.show.lines import one_line, padded, spans, width, without_repeats
from mcgen.show.phrases import Phrase, joined, written

_GAP = "  "


def _lined_up(layout: Layout, before: str, after: str) -> list[list[str]]:
    """The numbers, padded to one width in each column with their decimal points in line. The best are marked."""

    def halves(cell: Number) -> tuple[str, str]:
        return (before + cell.whole, cell.rest + after) if cell.best else (cell.whole, cell.rest)

    columns = []
    for column in zip(*layout.cells, strict=True):
        wholes, rests = zip(*map(halves, column), strict=True)
        left, right = max(map(len, wholes)), max(map(len, rests))
        columns.append(
            [whole.rjust(left) + rest.ljust(right) for whole, rest in zip(wholes, rests, strict=True)]
        )
    return [list(row) for row in zip(*columns, strict=True)]


def _side(rows: list[list[str]]) -> list[list[str]]:
    """The names of the row axes above their labels, padded."""
    widths = [max(map(width, column)) for column in zip(*rows, strict=True)]
    return [[padded(text, widths[i], left=True) for i, text in enumerate(row)] for row in rows]


def _text_side(layout: Layout) -> list[list[str]]:
    labels = without_repeats([list(map(written, row)) for row in layout.labels])
    return _side([list(map(written, layout.side)), *labels])


def _with_gap(phrase: Phrase) -> int:
    return width(written(phrase) + _GAP)


def _text_panel(layout: Layout) -> str:
    (names, *labels), numbers = _text_side(layout), _lined_up(layout, "", "*")
    widths = column_widths(layout, [len(text + _GAP) for text in numbers[0]], _with_gap)

    def line(side: list[str], cells: list[tuple[str, int]]) -> str:
        text, start = "".join(label + _GAP for label in side), 0
        for label, count in cells:
            text += padded(label, int(sum(widths[start : start + count])), left=True)
            start += count
        return text.rstrip()

    corner = [" " * width(name) for name in names]
    header = [line(corner, [(written(label), count) for label, count in row]) for row in spans(layout.heads)]
    header.append(line(names, [(written(head[-1]), 1) for head in layout.heads]))
    body = [line(side, [(text, 1) for text in row]) for side, row in zip(labels, numbers, strict=True)]
    return "\n".join([*header, "-" * max(map(width, header + body)), *body])


def as_text(layout: Layout, line_width: int | None = None) -> str:
    """With a `line_width`, a table that is wider is cut into panels."""
    parts = [layout]
    if line_width:
        side = sum(width(name + _GAP) for name in _text_side(layout)[0])
        numbers = [len(text + _GAP) for text in _lined_up(layout, "", "*")[0]]
        parts = panels(layout, numbers, _with_gap, line_width - side + len(_GAP))
    caption = f"{one_line(layout.name)}: {written(layout.caption)}"
    return "\n".join(
        [caption, "\n\n".join(map(_text_panel, parts)), *map(written, layout.all_notes("Starred"))]
    )


def _escaped(text: str) -> str:
    text = re.sub(r"([\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text)
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def as_markdown(layout: Layout) -> str:
    def text(phrase: Phrase) -> str:
        return _escaped(written(phrase))

    labels = without_repeats([list(map(text, row)) for row in layout.labels])
    header = [*map(text, layout.side), *(text(joined(head, ", ")) for head in layout.heads)]
    rows = [header, *(side + row for side, row in zip(labels, _lined_up(layout, "**", "**"), strict=True))]
    widths, side = [max(4, *map(width, column)) for column in zip(*rows, strict=True)], len(layout.side)
    rows.insert(1, ["-" * (size - 1) + ("-" if i < side else ":") for i, size in enumerate(widths)])
    lines = (" | ".join(padded(cell, widths[i], left=i < side) for i, cell in enumerate(row)) for row in rows)
    notes = map(text, layout.all_notes("Bold"))
    return "\n".join([f"**{text(layout.caption)}**", "", *(f"| {line} |" for line in lines), "", *notes])
