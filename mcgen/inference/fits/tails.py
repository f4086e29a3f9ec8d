"""Standard laws by their logarithms, so that a value far out in either tail keeps its digits."""

import math
from typing import Protocol

import numpy as np
from scipy import special

from mcgen.arrays import Floats

_SMALLEST = 1e-280


def steep(z: Floats) -> Floats:
    """exp(z), continued along its tangent before it overflows, so that a search can find its way back."""
    return np.exp(np.minimum(z, 300)) * np.maximum(z - 299, 1)


def log_complement(log_p: Floats) -> Floats:
    """log(1 - p)."""
    return np.where(log_p < -0.7, np.log1p(-np.exp(log_p)), np.log(-np.expm1(log_p)))


def log_failed(log_hazard: Floats) -> Floats:
    """log(1 - exp(-H)), from the logarithm of the cumulative hazard H."""
    return np.where(log_hazard < -37, log_hazard, log_complement(-np.exp(log_hazard)))


def other_tail(z: Floats) -> Floats:
    """log(-log(1 - p)) from z = log(-log p). It is its own inverse."""
    return np.where(z > 3.7, -steep(z), np.log(-log_failed(z)))


class Standard(Protocol):
    """The member of a location-scale family with location 0 and scale 1."""

    def log_cdf(self, z: Floats) -> Floats: ...
    def log_survival(self, z: Floats) -> Floats: ...
    def log_density(self, z: Floats) -> Floats: ...
    def log_hazard(self, z: Floats) -> Floats: ...
    def quantile(self, p: float) -> float: ...


class SmallestExtreme:
    """The logarithm of an exponential lifetime."""

    def log_cdf(self, z: Floats) -> Floats:
        return log_failed(z)

    def log_survival(self, z: Floats) -> Floats:
        return -steep(z)

    def log_density(self, z: Floats) -> Floats:
        return z - steep(z)

    def log_hazard(self, z: Floats) -> Floats:
        return z

    def quantile(self, p: float) -> float:
        return math.log(-math.log1p(-p))


class LargestExtreme:
    def log_cdf(self, z: Floats) -> Floats:
        return -steep(-z)

    def log_survival(self, z: Floats) -> Floats:
        return log_failed(-z)

    def log_density(self, z: Floats) -> Floats:
        return -z - steep(-z)

    def log_hazard(self, z: Floats) -> Floats:
        return -np.log(special.exprel(np.exp(-z)))

    def quantile(self, p: float) -> float:
        return -math.log(-math.log(p))


class Normal:
    def log_cdf(self, z: Floats) -> Floats:
        return special.log_ndtr(z)

    def log_survival(self, z: Floats) -> Floats:
        return special.log_ndtr(-z)

    def log_density(self, z: Floats) -> Floats:
        return -0.5 * z * z - 0.5 * math.log(2 * math.pi)

    def log_hazard(self, z: Floats) -> Floats:
        return -np.log(special.erfcx(z / math.sqrt(2)) * math.sqrt(math.pi / 2))

    def quantile(self, p: float) -> float:
        return float(special.ndtri(p))


class Logistic:
    def log_cdf(self, z: Floats) -> Floats:
        return special.log_expit(z)

    def log_survival(self, z: Floats) -> Floats:
        return special.log_expit(-z)

    def log_density(self, z: Floats) -> Floats:
        return 2 * special.log_expit(z) - z

    def log_hazard(self, z: Floats) -> Floats:
        return special.log_expit(z)

    def quantile(self, p: float) -> float:
        return float(special.logit(p))


def gamma_log_density(a: float, d: Floats) -> Floats:
    """The density of d = log(x / mean) at the shape a. Stirling's series avoids a cancellation."""
    if a < 100:
        constant = a * math.log(a) - a - math.lgamma(a)
    else:
        constant = 0.5 * math.log(a / (2 * math.pi)) - 1 / (12 * a) + 1 / (360 * a**3)
    return constant + a * np.where(d < 1, d - np.expm1(d), d + 1 - steep(d))


def _gamma_reversed_hazard(a: float, x: Floats) -> Floats:
    """x f / F, by a continued fraction that is quick far below the mean."""
    rest = np.zeros_like(x)
    for j in range(12, 0, -1):
        rest = (a + j - 1) * x / (a + 2 * j - 1 + j * x / (a + 2 * j - rest))
    return a - rest


def _gamma_hazard_ratio(a: float, x: Floats) -> Floats:
    """f / S, by Legendre's continued fraction, which is quick far above the mean."""
    rest = np.zeros_like(x)
    for j in range(12, 0, -1):
        rest = j * (j - a) / (x + 2 * j + 1 - a - rest)
    return 1 + (1 - a - rest) / x


def gamma_log_cdf(a: float, d: Floats) -> Floats:
    x = a * steep(d)
    p = special.gammainc(a, x)
    result, far = np.log(p), np.minimum(p, x) < _SMALLEST
    if far.any():
        result[far] = gamma_log_density(a, d[far]) - np.log(_gamma_reversed_hazard(a, x[far]))
    return result


def gamma_log_survival(a: float, d: Floats) -> Floats:
    x = a * steep(d)
    q = special.gammaincc(a, x)
    result, far, near = np.log(q), q < _SMALLEST, x < _SMALLEST
    if far.any():
        result[far] = gamma_log_density(a, d[far]) - np.log(x[far] * _gamma_hazard_ratio(a, x[far]))
    if near.any():  # With a tiny shape, much of the mass lies below the least float.
        result[near] = log_complement(gamma_log_cdf(a, d[near]))
    return result


def gamma_log_hazard(a: float, d: Floats) -> Floats:
    log_survival = gamma_log_survival(a, d)
    far = math.log(a) + d + np.log(_gamma_hazard_ratio(a, a * steep(d)))
    return np.where(log_survival < -600, far, gamma_log_density(a, d) - log_survival)


def gamma_quantile(a: float, p: float) -> float:
    """log(x / mean)."""
    x = float(special.gammaincinv(a, p))
    return math.log(x / a) if x > _SMALLEST else (math.log(p) + math.lgamma(a + 1)) / a - math.log(a)
