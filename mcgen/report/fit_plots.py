"""Plots of data beside a fitted model."""

import itertools

import numpy as np
from matplotlib.figure import Figure

from mcgen.data.lifetimes import Lifetimes
from mcgen.inference.fitting import Fit
from mcgen.inference.nonparametric import empirical_survival
from mcgen.report.plots import single


def survival_figure(fits: dict[str, Fit], data: Lifetimes) -> Figure:
    figure, axes = single("time", "survival")
    times, survival = empirical_survival(data)
    ends = np.concatenate([data.lower, data.upper])
    grid = np.linspace(0, 1.05 * ends[np.isfinite(ends)].max(), 400)
    if data.summary.in_intervals:  # Between inspections, the data say nothing.
        axes.plot(times, survival, "ko", markersize=4, label="data (Turnbull estimate)", zorder=3)
    else:
        steps = [0, *times, grid[-1] / 1.05], [1, *survival, survival[-1]]
        axes.step(*steps, where="post", color="black", linewidth=1, label="data (Kaplan-Meier)")
    for (name, fitted), style in zip(fits.items(), itertools.cycle(["-", "--"])):
        axes.plot(grid, fitted.survival(grid), style, label=name)
    axes.set(xlim=(0, grid[-1]), ylim=(0, 1.02))
    axes.legend(frameon=False)
    return figure
