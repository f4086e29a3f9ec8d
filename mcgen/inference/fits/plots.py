"""Plots of data beside a fitted model."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from mcgen.arrays import Floats, Integers
from mcgen.data.lifetimes import Lifetimes
from mcgen.display.figures import blank, single
from mcgen.inference.nonparametric import empirical_survival

if TYPE_CHECKING:
    from mcgen.inference.fitting import Fit

# In percent. The rounder ones come first, and keep their place where labels would collide.
_TICKS = [
    10,
    50,
    90,
    1,
    99,
    *(10.0**-power for power in range(1, 8)),
    99.9,
    99.99,
    5,
    20,
    70,
    2,
    30,
    0.5,
    0.2,
]
_MOST_POINTS = 1500


def _observed(fitted: Fit, data: Lifetimes) -> tuple[Floats, Floats, float]:
    """The data's times and survival, and the survival before the first of them.

    The data say nothing of the ages before anyone was watched, so the model stands in for those.
    """
    times, survival = empirical_survival(data)
    first = 0.0 if data.entry is None else data.entry[data.count > 0].min()
    start = float(fitted.survival(first)) if first else 1.0
    return times, start * survival, start


def _data_label(data: Lifetimes) -> str:
    return f"data ({'Turnbull' if data.summary.in_intervals else 'Kaplan-Meier'})"


def _thinned(count: int) -> Integers:
    """Indices that keep both tails whole."""
    if count <= _MOST_POINTS:
        return np.arange(count)
    inwards = np.geomspace(1, count / 2, _MOST_POINTS // 2).astype(int)
    return np.union1d(inwards - 1, count - inwards)


def _draw_survival(axes: Axes, fits: dict[str, Fit], data: Lifetimes) -> None:
    first = next(iter(fits.values()))
    times, survival, start = _observed(first, data)
    ends = np.concatenate([data.lower, data.upper])
    least, most = ends[np.isfinite(ends)].min(), ends[np.isfinite(ends)].max()
    margin = 0.05 * ((most - least) or most)
    grid = np.linspace(0 if 0 <= least < most / 2 else least - margin, most + margin, 400)
    kept = _thinned(times.size)
    if data.summary.in_intervals:  # Between inspections, the data say nothing.
        axes.plot(times[kept], survival[kept], "ko", markersize=4, label=_data_label(data), zorder=3)
    else:
        begin = grid[0] if data.entry is None or start == 1 else data.entry[data.count > 0].min()
        steps = [begin, *times[kept], most], [start, *survival[kept], survival[-1]]
        axes.step(*steps, where="post", color="black", linewidth=1, label=_data_label(data))
    for (name, fitted), style in zip(fits.items(), itertools.cycle(["-", "--"])):
        axes.plot(grid, fitted.survival(grid), style, label=name)
    axes.set(xlabel="time", ylabel="survival", xlim=(grid[0], grid[-1]), ylim=(0, 1.02))
    axes.legend(frameon=False)


def _positions(fitted: Fit, data: Lifetimes) -> tuple[Floats, Floats]:
    """Times, and the share failed by each. A failure stands at the middle of its step."""
    times, survival, start = _observed(fitted, data)
    before = np.append(start, survival[:-1])
    if data.summary.in_intervals:
        moved = before - survival > 1e-3 / data.summary.units
        times, shares = times[moved], 1 - survival[moved]
    else:
        times, shares = times[before > 0], 1 - (before + survival)[before > 0] / 2
    inside = (shares > 1e-9) & (shares < 1 - 1e-9)
    kept = _thinned(int(inside.sum()))
    return times[inside][kept], shares[inside][kept]


@np.errstate(all="ignore")
def _draw_probability(axes: Axes, fitted: Fit, data: Lifetimes) -> None:
    """A share stands at the height of its fitted quantile, so the model is a straight line."""
    maximum = fitted._method.maximum
    model, at = maximum.model, maximum.point()

    def height(p: float) -> float:
        return model.quantile(p).split(at)[0]

    times, shares = _positions(fitted, data)
    least, most = shares.min(initial=0.09) * 0.7, 1 - (1 - shares.max(initial=0.12)) * 0.7
    bottom, top = height(least), height(most)
    ticks: list[float] = []
    for percent in _TICKS:
        apart = all(abs(height(percent / 100) - height(other / 100)) > (top - bottom) / 14 for other in ticks)
        if apart and least <= percent / 100 <= most:
            ticks.append(percent)
    # Evenly spaced on the logit scale. Each of them may cost a simulation.
    logits = np.linspace(
        np.log(least / (1 - least)), np.log(most / (1 - most)), 7 if fitted.replications else 21
    )
    band = [fitted.quantile(p) for p in 1 / (1 + np.exp(-logits))]
    heights, line = [height(each.p) for each in band], [each.value for each in band]

    axes.plot(times, [height(p) for p in shares], "ko", markersize=4, label=_data_label(data), zorder=3)
    axes.plot(line, heights, label=f"{fitted.model} fit")
    running = np.unique(data.lower[data.survived & (data.count > 0)])
    if running.size:
        marks = running[_thinned(running.size)]
        axes.plot(marks, np.full(marks.size, bottom), "k|", markersize=12, alpha=0.6, label="censored")
    if model.axis.logged:
        axes.set_xscale("log")
        _label_logarithms(axes)
    left, right = axes.get_xlim()
    lower, upper = np.clip(
        np.array([each.interval for each in band]).T, *_beyond(left, right, model.axis.logged)
    )
    label = f"{100 * fitted.confidence:g}% interval of each quantile"
    axes.fill_betweenx(heights, lower, upper, alpha=0.2, linewidth=0, label=label)
    axes.set_yticks([height(percent / 100) for percent in ticks], [f"{percent:g}" for percent in ticks])
    axes.set(xlabel="time", ylabel="percent failed", xlim=(left, right), ylim=(bottom, top))
    axes.legend(frameon=False, loc="upper left")


def _beyond(left: float, right: float, logged: bool) -> tuple[float, float]:
    """Far outside the picture, where an unbounded band is cut."""
    return (
        (left / 1e6, right * 1e6) if logged else (left - 100 * (right - left), right + 100 * (right - left))
    )


def _label_logarithms(axes: Axes) -> None:
    left, right = axes.get_xlim()
    if right / left < 4:
        axes.xaxis.set_major_locator(MaxNLocator(6))
    elif right / left < 300:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda time, _: f"{time:.10g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def survival_figure(fits: dict[str, Fit], data: Lifetimes) -> Figure:
    figure, axes = single("time", "survival")
    _draw_survival(axes, fits, data)
    return figure


def fit_figure(fitted: Fit) -> Figure:
    """The probability plot, beside the survival function."""
    figure = blank(11, 4.4)
    probability, survival = figure.subplots(1, 2)
    _draw_probability(probability, fitted, fitted._lifetimes)
    _draw_survival(survival, {f"{fitted.model} fit": fitted}, fitted._lifetimes)
    for axes in probability, survival:
        axes.grid(alpha=0.25)
    return figure
