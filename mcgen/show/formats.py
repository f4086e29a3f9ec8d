"""Write tables in any of the formats. Whatever a label holds, it stays text."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial

from mcgen.base import parameters
from mcgen.base.errors import McgenError, McgenWarning
from mcgen.show import diagnostics, marks, records
from mcgen.show.arrangement import arrange
from mcgen.show.grid import Grid, shares, with_selected
from mcgen.show.latex import as_latex
from mcgen.show.layout import Style
from mcgen.show.numbers import as_json
from mcgen.show.writers import as_html, as_markdown, as_text


def _check(tables: Sequence[Grid], style: Style) -> None:
    """An option is for the tables that it suits, and is refused if it suits none."""
    if style.digits is not None:
        parameters.whole(0, 20)("digits", style.digits)
    if style.percent and not any(map(shares, tables)):
        raise McgenError("percent is for power and coverage, or a relative bias or MSE, and none is here")
    if style.best and not any(marks.compared(arrange(table, style.rows, style.columns)) for table in tables):
        raise McgenError(
            "best compares power, errors or intervals along a row, and no row here has rivals; "
            "name their axis, such as statistic, as the columns"
        )


def render(
    tables: Sequence[Grid], form: str, style: Style, *, line_width: int = 0, most_rows: int | None = None
) -> str:
    """Write tables in one form. `line_width` is a terminal's, for text, and `most_rows` a notebook's, for HTML."""
    tables = [with_selected(table) for table in tables]
    _check(tables, style)
    if form in ("csv", "json"):
        for table in tables:  # These forms have no caption or notes to say so.
            caveats = [diagnostics.approximation(table), *diagnostics.doubts(table)]
            caveats += [diagnostics.left_out(table)] if form == "csv" else []
            for caveat in filter(None, caveats):
                warnings.warn(f"table {table.name}: {caveat}", McgenWarning, stacklevel=3)
    if form == "json":
        return as_json({table.name: records.as_record(table, style) for table in tables})
    writers: dict[str, Callable[[Grid, Style], str]] = {
        "csv": partial(records.as_csv, titled=len(tables) > 1),
        "text": partial(as_text, line_width=line_width),
        "html": partial(as_html, most_rows=most_rows),
        "markdown": as_markdown,
        "latex": as_latex,
    }
    return "\n\n".join(writers[form](table, style) for table in tables)
