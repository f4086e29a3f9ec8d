"""The fitted member of each family, in plain NumPy so that it can be traced.

The logarithms of the two tails are good to rounding error however far out x lies, which is what the
Anderson-Darling distance needs.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcgen.arrays import Floats
from mcgen.compiler.tracing.stages import through_kernel
from mcgen.compiler.tracing.symbols import depends_on_data
from mcgen.display.notebook import short_repr
from mcgen.estimation import Value


def _quietly(formula: Callable[[Value], Value], argument: Value) -> Value:
    """The ends of the support give infinities on the way to right answers."""
    with np.errstate(all="ignore"):
        result = formula(argument if depends_on_data(argument) else np.asarray(argument, float))
    return result if depends_on_data(result) else result[()]  # A number for a number.


@dataclass(frozen=True, kw_only=True, repr=False)
class Fitted(ABC):
    """A law at its estimated parameters. Those that the family lacks are None; with no estimate, they are NaN."""

    shape: Value = None
    scale: Value
    location: Value = None

    def __repr__(self) -> str:
        return short_repr(self, **{name: value for name, value in vars(self).items() if value is not None})

    def cdf(self, x: Value) -> Value:
        """The probability of failing by x."""
        return _quietly(self._cdf, x)

    def sf(self, x: Value) -> Value:
        """The probability of surviving x."""
        return np.exp(self.logsf(x))

    def logcdf(self, x: Value) -> Value:
        return _quietly(self._logcdf, x)

    def logsf(self, x: Value) -> Value:
        return _quietly(self._logsf, x)

    def quantile(self, p: Value) -> Value:
        """The time by which a share p has failed."""
        return _quietly(lambda p: self._quantile(np.where((p >= 0) & (p <= 1), p, np.nan)), p)

    def _cdf(self, x: Value) -> Value:
        return -np.expm1(self._logsf(x))

    def _logcdf(self, x: Value) -> Value:
        return np.log(self._cdf(x))

    @abstractmethod
    def _logsf(self, x: Value) -> Value: ...

    @abstractmethod
    def _quantile(self, p: Value) -> Value: ...


def log_time(x: Value) -> Value:
    return np.log(np.maximum(x, 0.0))


def _log_extreme(z: Value) -> Value:
    """log(1 - exp(-exp(z))), which is z where exp(z) underflows."""
    return np.where(z < -40, z, np.log(-np.expm1(-np.exp(z))))


def _log_complement(y: Value) -> Value:
    """log(1 - exp(-y)), to full relative accuracy."""
    return np.where(y < 0.7, np.log(-np.expm1(-y)), np.log1p(-np.exp(-y)))


class Exponential(Fitted):
    def _logsf(self, x: Value) -> Value:
        return np.maximum(x, 0.0) * (-1 / self.scale)

    def _quantile(self, p: Value) -> Value:
        return -self.scale * np.log1p(-p)


class Rayleigh(Fitted):
    def _logsf(self, x: Value) -> Value:
        return -0.5 * np.square(np.maximum(x, 0.0) * (1 / self.scale))

    def _quantile(self, p: Value) -> Value:
        return self.scale * np.sqrt(-2 * np.log1p(-p))


class Weibull(Fitted):
    def _z(self, x: Value) -> Value:
        return (log_time(x) - np.log(self.scale)) * self.shape

    def _logcdf(self, x: Value) -> Value:
        return _log_extreme(self._z(x))

    def _logsf(self, x: Value) -> Value:
        return -np.exp(self._z(x))

    def _quantile(self, p: Value) -> Value:
        return self.scale * np.exp(np.log(-np.log1p(-p)) / self.shape)


class _Located(Fitted):
    def _z(self, x: Value) -> Value:
        return (x - self.location) * (1 / self.scale)


class Normal(_Located):
    def _cdf(self, x: Value) -> Value:
        from scipy.special import ndtr

        return ndtr(self._z(x))

    def _logcdf(self, x: Value) -> Value:
        from scipy.special import log_ndtr

        return log_ndtr(self._z(x))

    def _logsf(self, x: Value) -> Value:
        from scipy.special import log_ndtr

        return log_ndtr(-self._z(x))

    def _quantile(self, p: Value) -> Value:
        from scipy.special import ndtri

        return self._at(ndtri(p))

    def _at(self, z: Value) -> Value:
        return self.location + self.scale * z


class Lognormal(Normal):
    """The shape is sigma, and the scale exp(mu)."""

    def _z(self, x: Value) -> Value:
        return (log_time(x) - np.log(self.scale)) * (1 / self.shape)

    def _at(self, z: Value) -> Value:
        return self.scale * np.exp(self.shape * z)


class Gumbel(_Located):
    """The law of largest values."""

    def _cdf(self, x: Value) -> Value:
        return np.exp(self._logcdf(x))

    def _logcdf(self, x: Value) -> Value:
        return -np.exp(-self._z(x))

    def _logsf(self, x: Value) -> Value:
        return _log_extreme(-self._z(x))

    def _quantile(self, p: Value) -> Value:
        return self.location - self.scale * np.log(-np.log(p))


class Logistic(_Located):
    def _cdf(self, x: Value) -> Value:
        return 1 / (1 + np.exp(-self._z(x)))

    def _logcdf(self, x: Value) -> Value:
        z = self._z(x)
        return np.minimum(z, 0.0) - np.log1p(np.exp(-np.abs(z)))

    def _logsf(self, x: Value) -> Value:
        z = self._z(x)
        return -np.maximum(z, 0.0) - np.log1p(np.exp(-np.abs(z)))

    def _quantile(self, p: Value) -> Value:
        return self.location + self.scale * (np.log(p) - np.log1p(-p))


class GeneralizedExponential(Fitted):
    def _y(self, x: Value) -> Value:
        return np.maximum(x, 0.0) * (1 / self.scale)

    def _cdf(self, x: Value) -> Value:
        return np.exp(self._logcdf(x))

    def _logcdf(self, x: Value) -> Value:
        return self.shape * _log_complement(self._y(x))

    def _logsf(self, x: Value) -> Value:
        y = self._y(x)
        return np.where(y > 700, _log_extreme(np.log(self.shape) - y), np.log(-np.expm1(self._logcdf(x))))

    def _quantile(self, p: Value) -> Value:
        return -self.scale * _log_complement(-np.log(p) / self.shape)


class Gamma(Fitted):
    def _each(
        self, kernel: Callable[[Floats, Floats, Floats], None], parts: int, part: int, x: Value
    ) -> Value:
        """One of the `parts` values that a kernel gives for each x, in the form of x."""
        form = np.shape(x)
        size = int(np.prod(form))
        values = through_kernel(kernel, parts * size, x, self.shape)[part * size : (part + 1) * size]
        return values[0] if not form else values if len(form) == 1 else values.reshape(form)

    def _tail(self, upper: bool, x: Value) -> Value:
        from mcgen.kernels import gamma

        return self._each(gamma.log_tails, 2, upper, np.maximum(x, 0.0) * (1 / self.scale))

    def _cdf(self, x: Value) -> Value:
        return np.exp(self._logcdf(x))

    def _logcdf(self, x: Value) -> Value:
        return self._tail(False, x)

    def _logsf(self, x: Value) -> Value:
        return self._tail(True, x)

    def _quantile(self, p: Value) -> Value:
        from mcgen.kernels import gamma

        return self.scale * self._each(gamma.quantiles, 1, 0, p)
