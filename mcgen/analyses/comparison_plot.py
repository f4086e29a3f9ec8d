"""Several fitted laws in one figure."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcgen.analyses.fits.plots import draw_survival, label_logarithms, positions
from mcgen.analyses.fits.result import Fit
from mcgen.base.arrays import Floats
from mcgen.data.lifetimes import Lifetimes
from mcgen.show.figures import blank, literal

_PERCENTS = np.array([1e-4, 1e-3, 0.01, 0.1, 1, 3, 10, 25, 50, 75, 90, 99, 99.99])


def _height(failed: Floats) -> Floats:
    return np.log(-np.log1p(-failed))


@np.errstate(all="ignore")
def _draw_paper(axes: Axes, fits: dict[str, Fit], data: Lifetimes, styles: Axes) -> None:
    """Weibull paper spreads out the early failures, where laws differ most. `styles` has the same laws' lines."""
    times, shares, _ = positions(next(iter(fits.values())).survival, data)
    ends = np.concatenate([data.time, data.upper])
    logged = not (ends[np.isfinite(ends)] < 0).any()
    ends = ends[np.isfinite(ends) & ((ends > 0) | (not logged))]
    first, last = times.min() if times.size else ends.min(), ends.max()
    grid = np.geomspace(first / 1.3, last * 1.3, 300) if logged else np.linspace(first, last, 300)
    axes.plot(times, _height(shares), "ko", markersize=4, zorder=3)
    for fitted, line in zip(fits.values(), styles.lines[-len(fits) :], strict=True):
        axes.plot(
            grid, _height(1 - fitted.survival(grid)), color=line.get_color(), linestyle=line.get_linestyle()
        )
    axes.set_yticks(_height(_PERCENTS / 100), [f"{percent:g}" for percent in _PERCENTS])
    heights = _height(shares if shares.size else np.array([0.1, 0.9]))
    axes.set(
        xlabel=literal(data.label), ylabel="percent failed", ylim=(heights.min() - 0.8, heights.max() + 0.5)
    )
    if logged:
        axes.set(xscale="log", xlim=(grid[0], grid[-1]))
        label_logarithms(axes)


def comparison_figure(fits: dict[str, Fit], data: Lifetimes) -> Figure:
    figure = blank(11, 4.4)
    paper, survival = figure.subplots(1, 2)
    draw_survival(
        survival, {f"{model}, AIC {fitted.aic:.1f}": fitted for model, fitted in fits.items()}, data
    )
    _draw_paper(paper, fits, data, survival)
    for axes, title in (paper, "Weibull paper"), (survival, "Survival"):
        axes.set_title(title)
        axes.grid(alpha=0.25)
    return figure
