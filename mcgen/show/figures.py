"""Making and saving figures. No global matplotlib state is touched."""

import io
import os
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcgen.base.errors import McgenError
from mcgen.base.paths import write_atomically, writing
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


def file_format(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower()[1:]
    if suffix not in ("png", "svg", "pdf"):
        raise McgenError(f"the plot {path} must end in .png, .svg or .pdf")
    return suffix


def picture(figure: Figure, form: str, dpi: int = 150) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=form, dpi=dpi)
    return buffer.getvalue()


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    content = picture(figure, file_format(path))
    with writing(path):
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        write_atomically(Path(path), content)


def single(x_label: str, y_label: str) -> tuple[Figure, Axes]:
    figure = blank(6, 4)
    axes = figure.subplots()
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid(alpha=0.25)
    return figure, axes
