"""Data beside fitted laws, on probability paper and as survival functions: one law, several, or one for each group."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from mcgen.analyses.fits.inference import Inference
from mcgen.analyses.fits.terms import Terms
from mcgen.analyses.nonparametric import empirical_survival, stable_part
from mcgen.base.arrays import Floats, Integers
from mcgen.base.errors import McgenError
from mcgen.data.lifetimes import Lifetimes
from mcgen.fitting.fitted import Fitted
from mcgen.show.figures import blank, literal
from mcgen.show.numbers import number

# In percent. The rounder ones come first, and keep their place where labels would collide.
_RARE = [10.0**-k for k in range(1, 8)]
_TICKS = [10, 50, 90, 1, 99, *_RARE, 99.9, 99.99, 5, 20, 70, 2, 30, 0.5, 0.2, 0.05, 0.02]
_MOST_POINTS = 1500
# A plot has this many colours, of which one may be for the conditions of use.
_MOST_CURVES = 10

Function = Callable[[Floats], Floats]


class Curve(NamedTuple):
    """A law, and the data that it was fitted to. Rival laws share their data; each group has its own.

    Laws at conditions that were not tested have none, and come last. `band` is the fit, and the conditions,
    whose intervals are drawn around its quantiles.
    """

    label: str
    survival: Function
    data: Lifetimes | None
    band: tuple[Inference, Terms] | None = None


@dataclass(frozen=True)
class _Observed:
    """What some data show without a model. Their survival falls from `start` at the time `begins`."""

    data: Lifetimes
    times: Floats
    survival: Floats
    begins: float
    start: float
    look: dict[str, Any]

    def points(self) -> tuple[Floats, Floats]:
        """Times, and the share failed by each. An exact failure stands at the middle of its step."""
        before = np.append(self.start, self.survival[:-1])
        moved = before - self.survival > 1e-3 / self.data.summary.units
        shares = 1 - (self.survival if self.data.summary.in_intervals else (before + self.survival) / 2)
        inside = np.flatnonzero(moved & (shares > 1e-9) & (shares < 1 - 1e-9))
        return _thinned(self.times[inside]), _thinned(shares[inside])


def _observed(curves: Sequence[Curve]) -> list[_Observed]:
    """Each set of data once. The law stands in for the ages before enough units were watched."""
    if all(curve.data is curves[0].data for curve in curves):
        curves = curves[:1]
    found = []
    for index, (_, survival, data, _) in enumerate(curves):
        if data is None:
            break
        part = stable_part(data)
        times, shares, method = empirical_survival(part)
        begins = 0.0 if part.entry is None else float(part.entry.min())
        start = float(survival(np.array(begins))) if begins else 1.0
        if left_out := data.summary.failures - part.summary.failures:
            method += f", from {begins:g};\ntoo few at risk at {left_out} of the failures"
        look = {"color": f"C{index}"} if len(curves) > 1 else {"color": "black", "label": f"data ({method})"}
        found.append(_Observed(data, times, start * shares, begins, start, look))
    return found


def _brought_to(law: Fitted, own: Fitted, data: Lifetimes) -> Lifetimes:
    """Each time becomes that by which as many fail under `law` as under the row's `own`."""
    columns = {name: each for name in ("time", "upper", "entry") if (each := getattr(data, name)) is not None}
    for name, times in columns.items():
        inside = np.isfinite(times) & (times > law.family.support[0]) & ((times != 0) | (name != "entry"))
        columns[name] = np.where(inside, law.quantile(np.clip(own.cdf(times), 1e-300, 1 - 1e-16)), times)
    return replace(data, **columns)


def _thinned(values: Floats) -> Floats:
    """No more points than can be seen, with both tails whole."""
    if values.size <= _MOST_POINTS:
        return values
    inwards: Integers = np.geomspace(1, values.size / 2, _MOST_POINTS // 2).astype(int)
    return values[np.union1d(inwards - 1, values.size - inwards)]


def _ends(*samples: Lifetimes) -> Floats:
    ends = np.concatenate([column[data.count > 0] for data in samples for column in (data.time, data.upper)])
    return ends[np.isfinite(ends)]


def _draw_laws(axes: Axes, curves: Sequence[Curve], times: Floats, height: Function) -> None:
    """`height` places a survival."""
    for index, curve in enumerate(curves):
        style = ("-", "--", "-.", ":")[index % 4]
        axes.plot(times, height(curve.survival(times)), style, color=f"C{index}", label=literal(curve.label))
    axes.set_xlim(times[0], times[-1])
    axes.grid(alpha=0.25)


def _draw_survival(axes: Axes, curves: Sequence[Curve], observed: list[_Observed]) -> None:
    """The panel reaches only as far down as the survival does, which in field data may be 0.99."""
    ends = _ends(*(each.data for each in observed))
    least, most = ends.min(), ends.max()
    margin = 0.05 * ((most - least) or most)
    grid = np.linspace(0 if 0 <= least < most / 2 else least - margin, most + margin, 200)
    if logged := least > 0 and most > 50 * np.median(ends):  # A linear axis would hide most of the fall.
        axes.set_xscale("log")
        grid = np.geomspace(least / 1.5, most * 1.3, 200)
    for each in observed:
        times, survival = _thinned(each.times), np.append(each.start, _thinned(each.survival))
        if each.data.summary.in_intervals:  # Between inspections, the data say nothing.
            axes.plot(times, survival[1:], "o", markersize=4, zorder=3, **each.look)
        else:
            steps = [each.begins or grid[0], *times, _ends(each.data).max()], [*survival, survival[-1]]
            axes.step(*steps, where="post", linewidth=1, **each.look)
    _draw_laws(axes, curves, grid, lambda survival: survival)
    fall = 1 - min(np.nanmin(np.asarray(line.get_ydata()), initial=1 - 1e-9) for line in axes.lines)
    axes.set_xlabel(literal(observed[0].data.label))
    axes.set(ylabel="survival", ylim=(0 if fall > 0.5 else 1 - 1.3 * fall, 1 + 0.02 * fall))
    axes.ticklabel_format(axis="y", useOffset=False)
    _label_times(axes, bool(logged))
    axes.legend(frameon=False)


def _label_times(axes: Axes, logged: bool) -> None:
    """As many ticks as there is room to label."""
    left, right = axes.get_xlim()
    most = int(np.clip(55 // max(len(number(left, 2)), len(number(right, 2))) - 1, 3, 7))
    if logged and (decades := math.log10(right / left)) > 0.6:
        multiples = (1, 2, 5) if 3 * decades < most else (1,)
        axes.xaxis.set_major_locator(LogLocator(subs=multiples, numticks=most))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(lambda time, _: number(time, 10))
    axes.xaxis.set_minor_formatter(NullFormatter())


def _label_percents(axes: Axes, height: Function) -> None:
    bottom, top = axes.get_ylim()
    ticks: dict[str, float] = {}
    for tick, level in zip(_TICKS, height(np.array(_TICKS) / 100), strict=True):
        has_room = all(abs(level - other) > (top - bottom) / 14 for other in ticks.values())
        if bottom <= level <= top and has_room:
            ticks[number(tick)] = level
    axes.set_yticks(list(ticks.values()), list(ticks))
    axes.set_ylabel("percent failed")


def _draw_paper(
    axes: Axes, curves: Sequence[Curve], observed: list[_Observed], quantile: Function | None
) -> None:
    """A share stands at the height of its `quantile`, so that law is a straight line. Without one, Weibulls are."""
    ends = _ends(*(each.data for each in observed))
    logged = bool(ends.min() >= 0 and (quantile is None or quantile(np.array(1e-300)) >= 0))

    def height(shares: Floats) -> Floats:
        if quantile is None:
            return np.log(-np.log1p(-shares))
        return np.log(quantile(shares)) if logged else quantile(shares)

    points = [each.points() for each in observed]
    times, shares = map(np.concatenate, zip(*points, strict=True))
    least = 0.5 * shares.min() if shares.size else 0.05
    # Where few have failed, the paper goes on to where the laws stand at the last survivor.
    at_the_end = (float(1 - curve.survival(np.asarray(ends.max()))) for curve in curves)
    reached = max(float(shares.max(initial=least)), min(max(at_the_end), 0.5))
    most = min(2 * reached, 1 - 0.6 * (1 - reached))
    untested = [curve for curve in curves if curve.data is None]
    if untested and quantile:  # The paper is theirs, and reaches as far as they need.
        ends = np.append(ends, quantile(np.array([least, most])))
        times = np.append(times, ends[-2:])
    if logged:  # A failure at time 0 has no place on this paper, and early survivors say little.
        axes.set_xscale("log")
        first = times[times > 0].min(initial=math.inf) if (times > 0).sum() > 1 else ends[ends > 0].min()
        grid = np.geomspace(first / 1.5, ends.max() * 1.3, 100)
    else:
        grid = np.linspace(ends.min() - 0.1 * np.ptp(ends), ends.max() + 0.1 * np.ptp(ends), 100)
    bottom, top = height(np.array([least, most]))
    for each, (times, shares) in zip(observed, points, strict=True):
        axes.plot(times, height(shares), "o", markersize=4, zorder=3, **each.look)
        if (running := _thinned(np.unique(each.data.time[each.data.survived & (each.data.count > 0)]))).size:
            look: dict[str, Any] = each.look | {"label": "censored" if len(observed) == 1 else None}
            axes.plot(running, np.full(running.size, bottom), "|", markersize=12, alpha=0.6, **look)
    _draw_laws(axes, curves, grid, lambda survival: height(np.clip(1 - survival, 1e-15, 1 - 1e-15)))
    for index, curve in enumerate(curves):
        if curve.band:
            inference, terms = curve.band  # Each of its intervals may cost a simulation.
            odds = np.geomspace(least / (1 - least), most / (1 - most), 7 if inference.simulated else 21)
            shares = odds / (1 + odds)
            found = inference.quantities([terms.target("quantile", p) for p in shares])
            # An unbounded band is cut far outside the picture.
            far = grid[[0, -1]] * [1e-6, 1e6] if logged else grid[0] + np.ptp(grid) * np.array([-100, 100])
            lower, upper = np.clip(np.transpose([each.interval for each in found]), far[0], far[1])
            label = inference.words() + (" " if len(observed) == 1 else "\n") + "of each quantile"
            look = {"color": f"C{index}", "label": label}
            if inference.side == "both":
                axes.fill_betweenx(height(shares), lower, upper, alpha=0.2, linewidth=0, **look)
            else:
                bound = lower if inference.side == "lower" else upper
                axes.plot(bound, height(shares), linewidth=0.8, **look)
    axes.set(xlabel=literal(observed[0].data.label), ylim=(bottom, top))
    _label_percents(axes, height)
    _label_times(axes, logged)


@np.errstate(all="ignore")
def fit_figure(curves: Sequence[Curve], title: str, quantile: Function | None = None) -> Figure:
    """Probability paper, beside the survival functions. The paper is that of `quantile`'s law, or else Weibull's."""
    figure, observed = blank(11, 4.4), _observed(curves)
    figure.suptitle(literal(title))
    paper, survival = figure.subplots(1, 2)
    _draw_paper(paper, curves, observed, quantile)
    _draw_survival(survival, curves, observed)
    if len(observed) > 1:  # Groups fill both panels, so their legend stands beside them.
        figure.legend(*paper.get_legend_handles_labels(), frameon=False, loc="outside right center")
        survival.legend().remove()
    elif quantile:  # Rival laws are many, and one legend names them.
        paper.legend(frameon=False, loc="upper left")
    return figure


def survival_figure(curves: Sequence[Curve]) -> Figure:
    figure = blank(6, 4)
    _draw_survival(figure.subplots(), curves, _observed(curves))
    return figure


def _of_groups(inference: Inference, terms: Terms) -> list[Curve]:
    """A curve for each group, and one for the conditions of use unless they are a group's."""
    curves = []
    for data in map(terms.data.at, inference.experiment.alike):
        own = terms.given({name: (data.covariates or {})[name][0].item() for name in terms.columns})
        survival = partial(inference.survival, own.in_use)
        if terms.conditions and own.in_use == terms.in_use:
            curves.append(Curve(f"{own.words} (in use)", survival, data, (inference, terms)))
        else:
            curves.append(Curve(own.words, survival, data))
    if terms.conditions and not any(curve.band for curve in curves):
        survival = partial(inference.survival, terms.in_use)
        curves.append(Curve(f"{terms.words} (in use)", survival, None, (inference, terms)))
    return curves


def figure_of(inference: Inference, terms: Terms) -> Figure:
    """Of one fit."""
    if inference.way_if_unfailed:
        raise McgenError("no unit failed, so there is no fitted law to plot")
    experiment, name = inference.experiment, terms.shown.name
    rows = inference.law.at(**experiment.data.covariates or {})
    if terms.is_one_law:
        law, label, band = inference.law.at(**terms.in_use), terms.words, (inference, terms)
        survival: Function = partial(inference.survival, terms.in_use)
    else:
        law = rows.at(**{k: np.mean(each) for k, each in rows.parameters.items()})
        survival, label, band = law.sf, "the mean covariates", None
    if not terms.columns:
        title = f"{name}: " + ", ".join(f"{k} = {number(law.parameters[k], 5)}" for k in law.family.names)
        curves = [Curve(f"{name} fit", survival, experiment.data, band)]
    elif experiment.has_large_groups and len(experiment.alike) < _MOST_CURVES:
        title = f"{name} with {', '.join(terms.terms)}" if terms.terms else name
        title, curves = f"{title}, by {terms.by}" if terms.by else title, _of_groups(inference, terms)
    else:
        title = f"{name}, with every time brought to {label}"
        curves = [Curve(f"fit at {label}", survival, _brought_to(law, rows, experiment.data), band)]
    return fit_figure(curves, title, law.quantile)
