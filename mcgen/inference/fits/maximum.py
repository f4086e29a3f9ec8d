"""The maximum of a likelihood, and its curvature there."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mcgen.arrays import Floats
from mcgen.data.lifetimes import Lifetimes
from mcgen.errors import McgenError
from mcgen.inference.fits.coordinates import ANYWHERE, Axis, Point, Quantity
from mcgen.inference.fits.existence import check_existence, no_estimate
from mcgen.inference.fits.likelihood import Likelihood
from mcgen.inference.fits.models import (
    MODELS,
    ON_THE_LINE,
    ONE_PARAMETER,
    Gamma,
    Ged,
    Lfr,
    LocationScale,
    Model,
)
from mcgen.inference.fits.search import highest

Surface = Callable[[Floats], float]


@dataclass(frozen=True)
class Maximum:
    """
    Attributes
    ----------
    likelihood, loglik
        The condensed likelihood, and the value of the whole one in the data's unit.
    place
        The anchor's quantile and k. These are nearly independent, so errors are reckoned in them.
    root
        Its product with its transpose is the covariance of `place`. It has one column if k is fixed,
        or on its boundary.
    tilt
        What condensing took from the slope in `place`.
    """

    likelihood: Likelihood
    loglik: float
    place: Floats
    root: Floats
    tilt: Floats

    @property
    def model(self) -> Model:
        return self.likelihood.model

    def point(self, shift: Floats | float = 0.0) -> Point:
        return self.model.quantile(self.model.anchor).join(*(self.place + shift).tolist())

    def height(self, at: Point) -> float:
        """The log-likelihood, up to a constant."""
        if not self.tilt.any():
            return self.likelihood(at)
        away = self.model.quantile(self.model.anchor).split(at) - self.place
        reach = 10 * np.linalg.norm(self.root, axis=1)  # The tilt holds near the top only.
        return self.likelihood(at) + float(self.tilt @ np.clip(away, -reach, reach))

    def estimate(self, quantity: Quantity) -> float:
        return quantity.link(quantity.split(self.point())[0])

    def sensitivities(self, quantity: Quantity) -> Floats:
        """How far the quantity's two coordinates move along each column of `root`."""
        limits, k = self.model.k_limits, self.place[1]
        columns = []
        for column in self.root.T:
            room = min(k - limits[0], limits[1] - k, 1e-4) / abs(column[1]) if column[1] else math.inf
            step = min(1e-3, room / 2)
            ends = [quantity.split(self.point(sign * step * column)) for sign in (1, -1)]
            columns.append(np.subtract(ends[0], ends[1]) / (2 * step))
        return np.array(columns).T

    def errors(self, quantity: Quantity) -> Floats:
        """Independent parts of the estimate's error. NaN for one that lies on its boundary."""
        t = quantity.split(self.point())[0]
        slope = math.nan if quantity.closed and t in quantity.limits else quantity.link.slope(t)
        return slope * self.sensitivities(quantity)[0]


def numerical_failure(problem: str) -> McgenError:
    return McgenError(f"the fit failed numerically, though an estimate may exist: {problem}")


def _weighted_median(values: Floats, weights: Floats) -> float:
    thinned = slice(None, None, 1 + values.size // 10_000)
    return float(np.quantile(values[thinned], 0.5, weights=weights[thinned], method="inverted_cdf"))


def _model_for(name: str, data: Lifetimes) -> tuple[Model, float]:
    """The model on an axis that is centred on the failures, and the spread of the data on that axis."""
    logged, failed = name not in ON_THE_LINE, ~data.survived
    ends = np.concatenate([data.lower, data.upper[~data.exact]])
    ends = ends[np.isfinite(ends) & ((ends > 0) | (not logged))]
    # The LFR's two terms are of one size at the longest time.
    centre = float(ends.max()) if name == "lfr" else _weighted_median(data.upper[failed], data.count[failed])
    axis = Axis(True, centre) if logged else Axis(False, centre, float(np.ptp(ends)))
    if not math.isfinite(axis.spread) or (name == "lfr" and not 1e-150 < centre < 1e150):
        raise McgenError(
            f"with times near {centre:.0e}, a parameter does not fit in a float; use another unit"
        )
    anchor = data.count[failed].sum() / data.count.sum() / 2
    return MODELS[name](name, axis, float(anchor)), float(axis(ends).std()) or 1.0


def _search(likelihood: Likelihood, spread: float) -> Floats:
    """Maximise over the anchor's quantile for each k, and over k."""
    model = likelihood.model
    middle, found = model.quantile(model.anchor), dict[float, float]()

    def profile(k: float) -> float:
        start = found[min(found, key=lambda other: abs(other - k))] if found else 0.0
        found[k], value = highest(lambda t: likelihood(middle.join(t, k)), start, spread / 8, ANYWHERE)
        return value

    k, value = highest(profile, model.k_start(spread), 0.25, model.k_limits)
    if isinstance(model, Ged | Gamma) and k < -7 and profile(model.k_limits[0]) > value - 1e-6:
        k = model.k_limits[0]  # The likelihood had levelled out, and rounding alone stopped the climb.
    return np.array([found[k], k])


def _at_far_tail(likelihood: Likelihood, at: Point, spread: float) -> bool:
    """Whether a law that is exponential in u beyond the first entry is as likely.

    Every location-scale family has that as its limit, when its bulk moves far below all entries.
    """
    model, (entries, count) = likelihood.model, likelihood.entered
    tail, first = (
        replace(likelihood, model=LocationScale("logistic", model.axis, model.anchor)),
        np.append(entries, likelihood.before.values).min(),
    )
    best = highest(lambda k: tail(Point(first - 45 * math.exp(k), k)), math.log(spread), 0.25, (-60, 14))[1]
    rounding = (1e-7 - 1e-14 * model.log_survival(entries[0], at)) @ count
    return bool(likelihood(at) < best + rounding)


def _step(surface: Surface, direction: Floats, drop: float, room: float) -> Floats:
    """A step along `direction`, over which the surface falls by about `drop`, or of `room` if that is less."""
    top, size = surface(0 * direction), min(1e-3, room)
    for _ in range(40):
        fall = top - (surface(size * direction) + surface(-size * direction)) / 2
        if drop / 4 < fall < 4 * drop or (size == room and 0 < fall < drop):
            return size * direction
        size = min(size * (np.clip(math.sqrt(drop / fall), 1e-2, 1e2) if fall > 0 else 10), room)
    raise numerical_failure("the likelihood is flat near its top, so these data hardly determine this model")


def _curvature(surface: Surface, steps: Floats) -> Floats:
    """Minus the second derivatives, with the rows of `steps` as units."""
    return np.array(
        [
            [(surface(a - b) + surface(b - a) - surface(a + b) - surface(-a - b)) / 4 for a in steps]
            for b in steps
        ]
    )


def _slope(surface: Surface, step: Floats) -> float:
    return (8 * (surface(step) - surface(-step)) - surface(2 * step) + surface(-2 * step)) / 12


def _known_alive_only_after_entry(data: Lifetimes, model: Model) -> bool:
    never_seen_alive = data.lower <= (0 if model.axis.logged else -np.inf)
    return data.entry is not None and bool(((data.entry > 0) | never_seen_alive).all())


def _check_inside(likelihood: Likelihood, at: Point, spread: float, data: Lifetimes) -> None:
    """Refuse the end of a search that is no maximum."""
    model = likelihood.model
    if isinstance(model, Lfr) or model.name in ONE_PARAMETER:
        return
    shaped = isinstance(model, Ged | Gamma)
    if _known_alive_only_after_entry(data, model) and (
        at.k == model.k_limits[0] if shaped else _at_far_tail(likelihood, at, spread)
    ):
        raise no_estimate(
            "the likelihood keeps rising as the model puts ever more failures before the first entry, where no "
            "unit was watched"
        )
    if shaped and at.k == model.k_limits[1]:
        raise numerical_failure(
            f"the values lie so close together that the shape exceeds {math.exp(at.k):.0e}"
        )
    if at.k in model.k_limits:
        raise numerical_failure("the spread of the fitted law is beyond the range that can be computed")


def _around(likelihood: Likelihood, place: Floats) -> Surface:
    middle = likelihood.model.quantile(likelihood.model.anchor)
    return lambda shift: likelihood(middle.join(*(place + shift).tolist()))


def _refined(likelihood: Likelihood, target: Likelihood, place: Floats, failures: int) -> Maximum:
    """One step of Newton's method towards the top of `target`, with the curvature of its condensed form."""
    surface, (least, most) = _around(likelihood, place), likelihood.model.k_limits
    # This fall balances the rounding of the likelihood against its departure from a parabola.
    drop = 3e-8 * math.sqrt(abs(surface(np.zeros(2))) + failures)
    rooms = math.inf, min(place[1] - least, most - place[1]) / 4
    steps = np.array(
        [_step(surface, way, drop, room) for way, room in zip(np.eye(2), rooms, strict=True) if room]
    )
    curvature = _curvature(surface, steps)
    if not (np.isfinite(curvature).all() and np.linalg.eigvalsh(curvature)[0] > 0):
        raise numerical_failure(
            "the likelihood is flat along a ridge, so these data hardly determine this model"
        )
    root = np.linalg.cholesky(np.linalg.inv(curvature))
    slope, own_slope = (
        np.array([_slope(_around(each, place), step) for step in steps]) for each in (target, likelihood)
    )
    if not np.abs(slope @ root).max() < 1:  # In standard errors.
        raise numerical_failure("the search stopped short of the top of the likelihood")
    shift = slope @ root @ root.T @ steps
    if abs(shift[1]) > 2 * rooms[1]:
        shift = np.zeros(2)
    tilt = (slope - own_slope) / (steps * steps).sum(axis=1) @ steps
    return Maximum(
        likelihood, _around(target, place)(shift) + target.offset, place + shift, steps.T @ root, tilt
    )


def maximise(name: str, data: Lifetimes) -> Maximum:
    """Search the condensed likelihood, and finish on the whole one."""
    check_existence(name, data)
    (model, spread), summary = _model_for(name, data), data.summary
    whole = Likelihood.of(model, data)
    likelihood = whole.condensed()
    place = _search(likelihood, spread)
    _check_inside(likelihood, model.quantile(model.anchor).join(*place), spread, data)
    nearly = _refined(likelihood, likelihood, place, summary.failures)
    return _refined(likelihood, whole, nearly.place, summary.failures)
