"""Plots of data beside a fitted model."""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from mcgen.analyses.nonparametric import empirical_survival, stable_part
from mcgen.base.arrays import Floats, Integers
from mcgen.data.lifetimes import Lifetimes
from mcgen.fitting.fitted import Fitted
from mcgen.laws.axis import Axis
from mcgen.laws.family import Range
from mcgen.show.figures import blank, single

# In percent. The rounder ones come first, and keep their place where labels would collide.
_TICKS = [10, 50, 90, 1, 99, *(10.0**-k for k in range(1, 8)), 99.9, 99.99, 5, 20, 70, 2, 30, 0.5, 0.2]
_MOST_POINTS = 1500

Survival = Callable[[Floats], Floats]


class HasSurvival(Protocol):
    def survival(self, time: Floats) -> Floats: ...


class Band(NamedTuple):
    """`intervals` are those of quantiles, and are asked for at so many `points`."""

    intervals: Callable[[Floats], list[Range]]
    confidence: float
    points: int


class _Curve(NamedTuple):
    """The data's survival at their `times`. It has the value `start` at the time `begins`."""

    times: Floats
    survival: Floats
    begins: float
    start: float
    label: str

    @classmethod
    def of(cls, model: Survival, data: Lifetimes) -> "_Curve":
        """The data say nothing of the ages before enough units were watched, so the model stands in for those."""
        part = stable_part(data)
        times, survival = empirical_survival(part)
        begins = 0.0 if part.entry is None else float(part.entry.min())
        start = float(model(np.array(begins))) if begins else 1.0
        name = "Turnbull" if data.summary.in_intervals else "Kaplan-Meier"
        left_out = data.summary.failures - part.summary.failures
        cut = f", from {begins:g};\ntoo few at risk at {left_out} earlier failure{'s' * (left_out > 1)}"
        return cls(times, start * survival, begins, start, f"data ({name}{cut * bool(left_out)})")


def _thinned(count: int) -> Integers:
    """Indices that keep both tails whole."""
    if count <= _MOST_POINTS:
        return np.arange(count)
    inwards = np.geomspace(1, count / 2, _MOST_POINTS // 2).astype(int)
    return np.union1d(inwards - 1, count - inwards)


def _draw_curves(axes: Axes, models: Mapping[str, Survival], data: Lifetimes) -> None:
    times, survival, begins, start, label = _Curve.of(next(iter(models.values())), data)
    ends = np.concatenate([data.time, data.upper])
    least, most = ends[np.isfinite(ends)].min(), ends[np.isfinite(ends)].max()
    margin = 0.05 * ((most - least) or most)
    grid = np.linspace(0 if 0 <= least < most / 2 else least - margin, most + margin, 400)
    kept = _thinned(times.size)
    if data.summary.in_intervals:  # Between inspections, the data say nothing.
        axes.plot(times[kept], survival[kept], "ko", markersize=4, label=label, zorder=3)
    else:
        steps = [begins or grid[0], *times[kept], most], [start, *survival[kept], survival[-1]]
        axes.step(*steps, where="post", color="black", linewidth=1, label=label)
    for (name, model), style in zip(models.items(), itertools.cycle(["-", "--", "-.", ":"])):
        axes.plot(grid, model(grid), style, label=name)
    axes.set_xlabel(data.label, parse_math=False)
    axes.set(ylabel="survival", xlim=(grid[0], grid[-1]), ylim=(0, 1.02))
    axes.legend(frameon=False)


def draw_survival(axes: Axes, fits: Mapping[str, HasSurvival], data: Lifetimes) -> None:
    _draw_curves(axes, {name: each.survival for name, each in fits.items()}, data)


def positions(model: Survival, data: Lifetimes) -> tuple[Floats, Floats, str]:
    """Times, and the share failed by each, and what the points are. A failure stands at the middle of its step."""
    times, survival, _, start, label = _Curve.of(model, data)
    before = np.append(start, survival[:-1])
    if data.summary.in_intervals:
        moved = before - survival > 1e-3 / data.summary.units
        times, shares = times[moved], 1 - survival[moved]
    else:
        times, shares = times[before > 0], 1 - (before + survival)[before > 0] / 2
    inside = (shares > 1e-9) & (shares < 1 - 1e-9)
    kept = _thinned(int(inside.sum()))
    return times[inside][kept], shares[inside][kept], label


@np.errstate(all="ignore")
def _draw_probability(axes: Axes, law: Fitted, data: Lifetimes, band: Band) -> None:
    """A share stands at the height of its fitted quantile, so the model is a straight line."""
    logged = law.family.support[0] >= 0 and law.family.support[1] == math.inf

    def height(p: Floats) -> Floats:
        return np.log(law.quantile(p)) if logged else law.quantile(p)

    times, shares, label = positions(law.sf, data)
    least, most = shares.min(initial=0.09) * 0.7, 1 - (1 - shares.max(initial=0.12)) * 0.7
    bottom, top = height(np.array([least, most]))
    ticks: dict[str, float] = {}
    for percent, level in zip(_TICKS, height(np.array(_TICKS) / 100), strict=True):
        if bottom <= level <= top and all(
            abs(level - other) > (top - bottom) / 14 for other in ticks.values()
        ):
            ticks[f"{percent:g}"] = level
    logit = Axis(0, 1)
    along = logit.value(np.linspace(logit.coordinate(least), logit.coordinate(most), band.points))

    axes.plot(times, height(shares), "ko", markersize=4, label=label, zorder=3)
    axes.plot(law.quantile(along), height(along), label=f"{law.family.name} fit")
    running = np.unique(data.time[data.survived & (data.count > 0)])
    if running.size:
        marks = running[_thinned(running.size)]
        axes.plot(marks, np.full(marks.size, bottom), "k|", markersize=12, alpha=0.6, label="censored")
    if logged:
        axes.set_xscale("log")
        label_logarithms(axes)
    left, right = axes.get_xlim()
    lower, upper = np.clip(np.array(band.intervals(along)).T, *_beyond(left, right, logged))
    label = f"{100 * band.confidence:g}% interval of each quantile"
    axes.fill_betweenx(height(along), lower, upper, alpha=0.2, linewidth=0, label=label)
    axes.set_yticks(list(ticks.values()), list(ticks))
    axes.set_xlabel(data.label, parse_math=False)
    axes.set(ylabel="percent failed", xlim=(left, right), ylim=(bottom, top))
    axes.legend(frameon=False, loc="upper left")


def _beyond(left: float, right: float, logged: bool) -> tuple[float, float]:
    """Far outside the picture, where an unbounded band is cut."""
    return (
        (left / 1e6, right * 1e6) if logged else (left - 100 * (right - left), right + 100 * (right - left))
    )


def label_logarithms(axes: Axes) -> None:
    left, right = axes.get_xlim()
    if right / left < 4:
        axes.xaxis.set_major_locator(MaxNLocator(6))
    elif right / left < 300:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda time, _: f"{time:.10g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def survival_figure(fits: Mapping[str, HasSurvival], data: Lifetimes) -> Figure:
    figure, axes = single("time", "survival")
    draw_survival(axes, fits, data)
    return figure


def fit_figure(law: Fitted, data: Lifetimes, band: Band) -> Figure:
    """The probability plot, beside the survival function."""
    figure = blank(11, 4.4)
    probability, survival = figure.subplots(1, 2)
    estimates = ", ".join(f"{name} = {value:.5g}" for name, value in law.parameters.items())
    figure.suptitle(f"{law.family.name}: {estimates}", parse_math=False)
    _draw_probability(probability, law, data, band)
    _draw_curves(survival, {f"{law.family.name} fit": law.sf}, data)
    for axes in probability, survival:
        axes.grid(alpha=0.25)
    return figure
