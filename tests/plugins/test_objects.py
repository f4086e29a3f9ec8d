"""Other people's statistics come as methods, with helpers and validation."""

import abc
import functools
import math
import time
import warnings
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import mcgen
from mcgen.base.sample import evaluate
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.parsing import parse
from tests.support import assert_within, points, run_one

TIMES = np.sort(np.random.default_rng(5).exponential(size=(20, 15)))
FAILED = np.random.default_rng(6).random(TIMES.shape) < 0.7
REGISTRY = []
TAILS = {"upper": stats.expon(scale=2).sf}


def checked(x):
    x = np.asarray(x, dtype=float)
    if np.any(x < 0):
        warnings.warn("negative lifetimes", stacklevel=2)
    return x


class Base(abc.ABC):
    law = stats.expon

    def __init_subclass__(cls):
        REGISTRY.append(cls)

    @abc.abstractmethod
    def statistic(self, x, **options): ...

    def __call__(self, x):
        return self.statistic(x)

    def scaled(self, x):
        x = checked(x)
        return x / np.mean(x, axis=0)

    def never_called(self):
        try:
            return float("one")
        except ValueError:
            return None


class Distance(Base):
    __slots__ = ("last", "power")

    def __init__(self, power):
        self.power = power

    @staticmethod
    @functools.cache
    def steps(n):
        return (np.arange(n) + 0.5) / n

    @property
    def root(self):
        return 1 / self.power

    def statistic(self, x, **options):
        self.last = self.law.cdf(np.sort(super().scaled(x)))
        return math.pow(float(np.sum(abs(self.last - Distance.steps(len(x))) ** self.power)), self.root)


class Fitted:
    def __init__(self, x):
        if type(x) is not np.ndarray or any(value < 0 for value in x):
            raise ValueError(f"{type(self).__name__} cannot take {x.min():.2f}")
        self.x = np.require(x, float)

    @functools.cached_property
    def mean(self):
        return math.fsum(self.x) / self.x.size

    @classmethod
    def spread(cls, x, tails=TAILS):
        fitted = cls(x)
        return tails["upper"](fitted.x / fitted.mean).var()


@dataclass(frozen=True)
class Deshpande(Base):
    b: float = 0.44

    def beats(self, u, v, *, strictly=True):
        return u > self.b * v if strictly else u >= self.b * v

    def statistic(self, x, **options):
        y, count = super().scaled(x), 0
        for u in y:
            for v in y:
                if self.beats(u, v):
                    count += 1
        return count + np.std(y, ddof=1)


def exceeds(u, v, margin):
    return u > v + margin


def inversions(x, margin=0.1):
    count = 0
    for i in range(len(x)):
        for j in range(len(x)):
            if exceeds(x[i], x[j], margin):
                count += 1
    return count


SHIFTS = [1, 2]


def route_and_values(function, *data, batched=False, **cell):
    defined = mcgen.statistic(null="exponential", tail="upper", name="theirs", batched=batched)(function)
    statistic = find_procedure(defined)
    values = evaluate(statistic.evaluator(parse(statistic, {"n": 15, **cell})), *data)
    return mcgen.explain(defined, n=15, **cell).path, values


@pytest.mark.parametrize(
    ("function", "path"),
    [
        (Distance(3).statistic, "traced"),
        (Distance(2), "traced"),
        (Fitted.spread, "traced"),
        (stats.skew, "traced"),
        (stats.iqr, "traced"),
        (np.median, "traced"),
        (lambda x, count=inversions: count(checked(x), 0.5) + np.std(x, ddof=1) + SHIFTS[1], "numba"),
        (Deshpande().statistic, "python"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*plain Python")
def test_objects_and_helpers_are_followed(function, path):
    classes = list(REGISTRY)
    route, values = route_and_values(function, TIMES)
    assert route == path and classes == REGISTRY and not hasattr(stats.skew, "statistic_name")
    np.testing.assert_allclose(values, [function(x) for x in TIMES], rtol=1e-12)


@pytest.mark.parametrize("censoring", ["random share=0.3", "type1 time=1"])
def test_flags_reach_numba_by_their_name(censoring):
    def late(x, margin=0.2, censored=0, *, failed):
        return inversions(x[failed], margin) + censored / 100

    route, values = route_and_values(late, TIMES, FAILED.astype(float), censoring=censoring)
    assert route == "numba"
    assert values.tolist() == [late(x, 0.2, (~f).sum(), failed=f) for x, f in zip(TIMES, FAILED, strict=True)]


def counted(x, failed):
    return failed.sum(-1) + x[..., 0]


def looped(x, failed):
    return failed.sum() + int(x[0])


def printed(x, failed):
    return float(repr(float(failed.sum())))


def refusing(function):
    def refuses(x, failed):
        if not np.all(failed.sum(-1) > 0):
            raise ValueError("no failure")
        return function(x, failed)

    return refuses


def late_failure(x, failed):
    """Python raises on the maximum of nothing, where a kernel would go on with NaN."""
    return float(x[failed].max() > 1)


@pytest.mark.filterwarnings("ignore:.*plain Python")
@pytest.mark.parametrize("raises", [False, True])
@pytest.mark.parametrize(
    ("function", "path"),
    [
        (counted, "traced"),
        (late_failure, "traced"),
        (looped, "numba"),
        (counted, "batched"),
        (printed, "python"),
    ],
)
def test_a_sample_without_a_failure_has_the_value_that_the_function_gives(function, path, raises):
    failed, has_none = FAILED.copy(), raises or function is late_failure
    failed[[0, 17]] = False
    wanted = [
        np.nan if has_none and not f.any() else function(x, f) for x, f in zip(TIMES, failed, strict=True)
    ]
    given = refusing(function) if raises else function
    route, values = route_and_values(
        given, TIMES, failed * 1.0, batched=path == "batched", censoring="type1 time=0.05"
    )
    assert route == path
    np.testing.assert_allclose(values, wanted, rtol=1e-12)


def test_a_rare_branch_is_left_to_python():
    def cleaned(x):
        x = x[x < 30]
        if x.max() > 20:
            return np.einsum("i->", x)
        gaps = np.zeros(len(x))
        gaps[1:] = np.diff(x)
        return gaps @ np.arange(len(x))

    times = TIMES.copy()
    times[3, -1], times[17, -1] = 25, 40
    route, values = route_and_values(cleaned, times)
    assert route == "traced"
    np.testing.assert_allclose(values, [cleaned(x) for x in times], rtol=1e-12)


def test_an_object_that_keeps_its_sample_serves_one_thread_at_a_time():
    class Keeper:
        def __call__(self, x):
            self.total = x.sum()
            time.sleep(1e-5)
            return self.total + 0 * len(set(x))

    keeper = mcgen.statistic(null="exponential", tail="upper")(Keeper())
    with pytest.warns(mcgen.McgenWarning, match="plain Python"):
        table = run_one(points(keeper, [0.5], n=[70, 90]), 500, jobs=2)
    assert_within(table.value.ravel(), stats.gamma([70, 90]).median(), table.se.ravel())
    with warnings.catch_warnings(action="ignore"):
        assert (table.value == run_one(points(keeper, [0.5], n=[70, 90]), 500, jobs=1).value).all()


def test_a_method_needs_its_object():
    with pytest.raises(mcgen.McgenError, match=r"statistic needs its object"):
        mcgen.statistic(null="normal", tail="upper")(Distance.statistic)
