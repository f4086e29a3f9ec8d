"""Write tables in any of the formats. Whatever a label holds, it stays text."""

import warnings
from collections.abc import Sequence

from mcgen.base import parameters
from mcgen.base.errors import McgenError, McgenWarning
from mcgen.show import diagnostics, marks, records
from mcgen.show.arrangement import arrange
from mcgen.show.grid import Grid, shares, with_selected
from mcgen.show.latex import as_latex
from mcgen.show.layout import Style, lay_out
from mcgen.show.numbers import as_json
from mcgen.show.phrases import approximation
from mcgen.show.plain import as_markdown, as_text
from mcgen.show.web import as_html


def _check(tables: Sequence[Grid], style: Style) -> None:
    """An option is for the tables that it suits, and is refused if it suits none."""
    if style.digits is not None:
        parameters.whole(0, 20)("digits", style.digits)
    if style.percent and not any(map(shares, tables)):
        raise McgenError(
            "percent is for power and coverage, or a relative bias or MSE, and these values are none"
        )
    if style.best and not any(marks.compared(arrange(table, style.rows, style.columns)) for table in tables):
        raise McgenError(
            "best compares power, errors or intervals along a row, and no row here has rivals; "
            "name their axis, such as statistic, as the columns"
        )


def render(tables: Sequence[Grid], form: str, style: Style, *, line_width: int | None = None) -> str:
    """Write tables in one form. `line_width` is a terminal's, for text."""
    tables = [with_selected(table) for table in tables]
    _check(tables, style)
    if form in ("csv", "json"):
        for table in tables:  # These forms have no caption or notes to say so.
            for caveat in filter(None, [approximation(table), *diagnostics.doubts(table)]):
                warnings.warn(f"table {table.name}: {caveat}", McgenWarning, stacklevel=3)
    if form == "json":
        return as_json({table.name: records.as_record(table, style) for table in tables})
    if form == "csv":
        return "\n\n".join(records.as_csv(table, style, titled=len(tables) > 1) for table in tables)
    layouts = [
        lay_out(table, style, typeset=form in ("latex", "html"), one_head=form == "markdown")
        for table in tables
    ]
    if form == "text":
        return "\n\n".join(as_text(layout, line_width) for layout in layouts)
    if form == "html":
        return "\n\n".join(map(as_html, layouts))
    return "\n\n".join(map(as_markdown if form == "markdown" else as_latex, layouts))


def preview(table: Grid, most_rows: int) -> str:
    """HTML of a table's first rows, for a notebook."""
    return as_html(lay_out(with_selected(table), Style(), typeset=True), most_rows)
