"""The models that `fit` knows, in one form.

A model describes u, the time on its `Axis`. It has two coordinates: `m` says where the law lies, and
`k` what shape or spread it has. A model of one parameter holds `k` fixed.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from mcgen.arrays import Floats
from mcgen.inference.fits import tails
from mcgen.inference.fits.coordinates import ANYWHERE, FAR, Axis, Link, Pair, Point, Quantity


@dataclass(frozen=True)
class Model(ABC):
    """`anchor` is a probability whose quantile the data fix well, whatever the shape."""

    name: str
    axis: Axis
    anchor: float

    @abstractmethod
    def log_cdf(self, u: Floats, at: Point) -> Floats: ...

    @abstractmethod
    def log_survival(self, u: Floats, at: Point) -> Floats: ...

    @abstractmethod
    def log_density(self, u: Floats, at: Point) -> Floats: ...

    @abstractmethod
    def log_hazard(self, u: Floats, at: Point) -> Floats: ...

    @abstractmethod
    def quantile(self, p: float) -> Quantity:
        """The p-quantile, with k beside it."""

    @abstractmethod
    def parameters(self) -> dict[str, Quantity]:
        """Named as those of the distribution are."""

    @abstractmethod
    def mean(self, at: Point) -> float: ...

    @property
    @abstractmethod
    def k_limits(self) -> Pair: ...

    def k_start(self, _spread: float) -> float:
        """Where to begin the search, for data with this standard deviation in u."""
        return 0.0

    def derived(self) -> dict[str, Quantity]:
        """Other usual forms of the parameters."""
        return {}

    def position(self, offset: Callable[[float], float], link: Link, score: float | None = None) -> Quantity:
        """m + offset(k)."""
        return Quantity(
            split=lambda at: (at.m + offset(at.k), at.k),
            join=lambda t, k: Point(t - offset(k), k),
            link=link,
            limits=FAR,
            other_limits=self.k_limits,
            score=score,
        )

    def shape(self, link: Link) -> Quantity:
        """k, with the anchor's quantile beside it, since that hardly moves with k."""
        middle = self.quantile(self.anchor)
        return Quantity(
            lambda at: middle.split(at)[::-1], lambda k, t: middle.join(t, k), link, self.k_limits, ANYWHERE
        )

    def rate(self) -> Quantity:
        return self.position(lambda _: 0.0, Link(-self.axis.link.offset, -1.0), 0.0)


_STANDARDS: dict[str, tails.Standard] = {
    "exponential": tails.SmallestExtreme(),
    "rayleigh": tails.SmallestExtreme(),
    "weibull": tails.SmallestExtreme(),
    "lognormal": tails.Normal(),
    "normal": tails.Normal(),
    "gumbel": tails.LargestExtreme(),
    "logistic": tails.Logistic(),
}
# These are the Weibulls of shape 1 and 2.
_FIXED_K = {"exponential": 0.0, "rayleigh": -math.log(2)}


class LocationScale(Model):
    """(u - m) / exp(k) has a standard law."""

    @property
    def standard(self) -> tails.Standard:
        return _STANDARDS[self.name]

    def log_cdf(self, u: Floats, at: Point) -> Floats:
        return self.standard.log_cdf((u - at.m) * math.exp(-at.k))

    def log_survival(self, u: Floats, at: Point) -> Floats:
        return self.standard.log_survival((u - at.m) * math.exp(-at.k))

    def log_density(self, u: Floats, at: Point) -> Floats:
        return self.standard.log_density((u - at.m) * math.exp(-at.k)) - at.k

    def log_hazard(self, u: Floats, at: Point) -> Floats:
        return self.standard.log_hazard((u - at.m) * math.exp(-at.k)) - at.k

    @property
    def k_limits(self) -> Pair:
        return (_FIXED_K[self.name],) * 2 if self.name in _FIXED_K else (-60.0, 14.0)

    def k_start(self, spread: float) -> float:
        return _FIXED_K.get(self.name, math.log(spread))

    def _at_score(self, score: float, link: Link | None = None) -> Quantity:
        return self.position(lambda k: score * math.exp(k), link or self.axis.link, score)

    def quantile(self, p: float) -> Quantity:
        return self._at_score(self.standard.quantile(p))

    def parameters(self) -> dict[str, Quantity]:
        location, spread = self._at_score(0.0), self.shape(Link(math.log(self.axis.spread)))
        match self.name:
            case "exponential":
                return {"scale": location}
            case "rayleigh":  # At its scale, the cumulative hazard is 1/2.
                return {"scale": self._at_score(-math.log(2))}
            case "weibull":
                return {"shape": self.shape(Link(factor=-1.0)), "scale": location}
            case "lognormal":
                return {"mu": self._at_score(0.0, Link(self.axis.link.offset, 1.0, False)), "sigma": spread}
            case "normal":
                return {"mean": location, "sd": spread}
        return {"location": location, "scale": spread}

    def derived(self) -> dict[str, Quantity]:
        return {"exponential": {"rate": self.rate()}, "lognormal": {"scale": self._at_score(0.0)}}.get(
            self.name, {}
        )

    def mean(self, at: Point) -> float:
        s = math.exp(at.k)
        if isinstance(self.standard, tails.SmallestExtreme):
            return self.axis.link(at.m + math.lgamma(1 + s))
        return self.axis.link(at.m + {"lognormal": s * s / 2, "gumbel": s * np.euler_gamma}.get(self.name, 0))


class Ged(Model):
    """m is the log scale and k the log shape, so that log(-log F) is k more than an exponential's."""

    def log_cdf(self, u: Floats, at: Point) -> Floats:
        return -tails.steep(at.k + tails.other_tail(u - at.m))

    def log_survival(self, u: Floats, at: Point) -> Floats:
        return tails.log_failed(at.k + tails.other_tail(u - at.m))

    def log_density(self, u: Floats, at: Point) -> Floats:
        w = u - at.m
        log_base, y = tails.log_failed(w), tails.steep(w)
        minus_log_cdf = tails.steep(at.k + np.where(w > 3.7, -y, np.log(-log_base)))
        return at.k + (w - log_base) - y - minus_log_cdf

    def log_hazard(self, u: Floats, at: Point) -> Floats:
        far = np.exp(u - at.m) > 40 + max(at.k, 0)
        return np.where(far, u - at.m, self.log_density(u, at) - self.log_survival(u, at))

    def quantile(self, p: float) -> Quantity:
        depth = np.array(math.log(-math.log(p)))
        return self.position(lambda k: float(tails.other_tail(depth - k)), self.axis.link)

    @property
    def k_limits(self) -> Pair:
        return -14.0, 700.0

    def parameters(self) -> dict[str, Quantity]:
        return {"shape": self.shape(Link()), "scale": self.position(lambda _: 0.0, self.axis.link)}

    def derived(self) -> dict[str, Quantity]:
        return {"rate": self.rate()}

    def mean(self, at: Point) -> float:
        return self.axis.link(at.m) * float(special.digamma(math.exp(at.k) + 1) + np.euler_gamma)


class Gamma(Model):
    """m is the log mean, and k the log shape."""

    def log_cdf(self, u: Floats, at: Point) -> Floats:
        return tails.gamma_log_cdf(math.exp(at.k), u - at.m)

    def log_survival(self, u: Floats, at: Point) -> Floats:
        return tails.gamma_log_survival(math.exp(at.k), u - at.m)

    def log_density(self, u: Floats, at: Point) -> Floats:
        return tails.gamma_log_density(math.exp(at.k), u - at.m)

    def log_hazard(self, u: Floats, at: Point) -> Floats:
        return tails.gamma_log_hazard(math.exp(at.k), u - at.m)

    def quantile(self, p: float) -> Quantity:
        return self.position(lambda k: tails.gamma_quantile(math.exp(k), p), self.axis.link)

    @property
    def k_limits(self) -> Pair:
        return -14.0, 46.0

    def k_start(self, spread: float) -> float:
        return max(-2 * math.log(spread), 0.0)

    def parameters(self) -> dict[str, Quantity]:
        return {"shape": self.shape(Link()), "scale": self.position(lambda k: -k, self.axis.link)}

    def mean(self, at: Point) -> float:
        return self.axis.link(at.m)


class Lfr(Model):
    """With y = exp(u), the cumulative hazard is ((1 - k) y + k y^2) / exp(m). k runs from 0 to 1."""

    def _log_sum(self, u: Floats, at: Point, weight: float) -> Floats:
        return u + np.logaddexp(np.log(1 - at.k), np.log(weight * at.k) + u) - at.m

    def log_cdf(self, u: Floats, at: Point) -> Floats:
        return tails.log_failed(self._log_sum(u, at, 1))

    def log_survival(self, u: Floats, at: Point) -> Floats:
        return -tails.steep(self._log_sum(u, at, 1))

    def log_density(self, u: Floats, at: Point) -> Floats:
        return self.log_hazard(u, at) + self.log_survival(u, at)

    def log_hazard(self, u: Floats, at: Point) -> Floats:
        return self._log_sum(u, at, 2)

    @staticmethod
    def _solved(log_total: float, k: float) -> float:
        """The u at which (1 - k) y + k y^2 reaches exp(log_total)."""
        half = np.log((1 - k) / 2)
        return float(log_total - np.logaddexp(half, np.logaddexp(2 * half, np.log(k) + log_total) / 2))

    def quantile(self, p: float) -> Quantity:
        log_hazard = math.log(-math.log1p(-p))
        return Quantity(
            split=lambda at: (self._solved(log_hazard + at.m, at.k), at.k),
            join=lambda t, k: Point(float(self._log_sum(np.array(t), Point(log_hazard, k), 1)), k),
            link=self.axis.link,
            limits=FAR,
            other_limits=self.k_limits,
        )

    @property
    def k_limits(self) -> Pair:
        return 0.0, 1.0

    def k_start(self, _spread: float) -> float:
        return 0.5

    def parameters(self) -> dict[str, Quantity]:
        def split(at: Point) -> Pair:
            return (1 - at.k) * math.exp(-at.m), at.k * math.exp(-at.m)

        def join(linear: float, square: float) -> Point:
            total = max(linear + square, 1e-300)
            return Point(-math.log(total), square / total)

        unit, limits = self.axis.centre, (0.0, 1e100)
        return {
            "alpha": Quantity(split, join, Link(0.0, 1 / unit, False), limits, limits, closed=True),
            "beta": Quantity(
                lambda at: split(at)[::-1],
                lambda square, linear: join(linear, square),
                Link(0.0, 2 / unit**2, False),
                limits,
                limits,
                closed=True,
            ),
        }

    def mean(self, at: Point) -> float:
        linear, square = self.parameters()["alpha"].split(at)
        if not square:
            return self.axis.centre / linear
        root = 2 * math.sqrt(square)
        return self.axis.centre * math.sqrt(math.pi) / root * float(special.erfcx(linear / root))


MODELS: dict[str, type[Model]] = dict.fromkeys(_STANDARDS, LocationScale) | {
    "gamma": Gamma,
    "ged": Ged,
    "lfr": Lfr,
}
ONE_PARAMETER = tuple(_FIXED_K)
ON_THE_LINE = ("normal", "gumbel", "logistic")
