"""Making and saving figures. No global matplotlib state is left changed."""

import io
import os
from pathlib import Path

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcgen.base.errors import McgenError
from mcgen.base.paths import save_output
from mcgen.show.lines import one_line


class _NotebookFigure(Figure):
    """A notebook shows a plain Figure only once pyplot has been set up."""

    def _repr_png_(self) -> bytes:
        return picture(self, "png", dpi=100)


def blank(width: float, height: float) -> Figure:
    return _NotebookFigure(figsize=(width, height), layout="constrained")


def literal(text: str) -> str:
    """Keep matplotlib from reading a text as mathematics."""
    return one_line(text).replace("$", r"\$")


def picture(figure: Figure, form: str, dpi: int = 150) -> bytes:
    buffer = io.BytesIO()
    with rc_context({"pdf.fonttype": 42}):  # Many journals refuse the default, Type 3.
        figure.savefig(buffer, format=form, dpi=dpi)
    return buffer.getvalue()


def saved(figure: Figure, path: str | os.PathLike[str] | None) -> Figure:
    """Write the figure, if there is a path, and return it."""
    if path is not None:
        form = Path(path).suffix.lower()[1:]
        if form not in ("png", "svg", "pdf"):
            raise McgenError(f"the plot {path} must end in .png, .svg or .pdf")
        save_output(path, picture(figure, form))
    return figure


def single(x_label: str, y_label: str, width: float = 6) -> tuple[Figure, Axes]:
    figure = blank(width, 4)
    axes = figure.subplots()
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid(alpha=0.25)
    return figure, axes
