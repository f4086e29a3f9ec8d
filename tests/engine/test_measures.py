"""The measures of an estimator, on sums of errors that NumPy draws."""

import numpy as np
import pytest

from mcgen.base.failures import Failure
from mcgen.base.kinds import OF_ESTIMATES
from mcgen.engine.measures import of_estimates
from mcgen.engine.tally import Summer, Sums


def measured(name, estimates, truth):
    summer = Summer(truth, len(estimates))
    summer.add(estimates)
    return of_estimates(name, Sums.empty().merged(summer.summary()), truth)


def test_each_measure_is_its_formula():
    estimates, truth = np.random.default_rng(1).gamma(5, size=500) - 9, -3.0
    errors = estimates - truth
    assert {name: measured(name, estimates, truth).value for name in OF_ESTIMATES} == pytest.approx(
        {
            "mean": estimates.mean(),
            "bias": errors.mean(),
            "variance": estimates.var(ddof=1),
            "mse": np.mean(errors**2),
            "rmse": np.sqrt(np.mean(errors**2)),
            "mae": np.abs(errors).mean(),
            "sd": estimates.std(ddof=1),
            "relative_bias": estimates.mean() / truth - 1,
            "relative_mse": np.mean((estimates / truth - 1) ** 2),
        }
    )


@pytest.mark.parametrize("name", OF_ESTIMATES)
def test_standard_errors_match_the_spread_over_seeds(name):
    """The MLE of an exponential rate of 3, from 30 values. An sd of 400 values is good to about 4%."""
    entries = [
        measured(name, 90 / np.random.default_rng(seed).gamma(30, size=2000), 3.0) for seed in range(400)
    ]
    values, errors = np.array([(entry.value, entry.se) for entry in entries]).T
    assert values.std() / np.sqrt(np.mean(errors**2)) == pytest.approx(1, abs=0.13)
    assert not any(entry.carried for entry in entries)


@pytest.mark.parametrize(("name", "n"), [("bias", 1), ("mse", 2), ("variance", 2)])
def test_a_moment_that_does_not_exist_is_noticed(name, n):
    """The MLE of a rate from n values has moments below the n-th only."""
    runs = [n / np.random.default_rng(seed).gamma(n, size=10_000) for seed in range(40)]
    assert sum(measured(name, estimates, 1.0).carried for estimates in runs) >= 38


@pytest.mark.parametrize("name", ["mean", "sd", "mse"])
@pytest.mark.parametrize(
    "draw",
    [
        lambda u: 100.0 * (u < 0.0005),
        lambda u: np.where(u < 0.005, -0.1, 0.7),
        lambda u: np.maximum(u - 0.992, 0),
        lambda u: np.minimum(u**-0.5, 25),
    ],
    ids=["rare percent", "two values", "rare excess", "capped"],
)
def test_a_bounded_quantity_is_not_taken_for_one_without_moments(name, draw):
    """Each has fewer than 100 replications that carry its squares. Without its cap, the last has no variance."""
    values = draw(np.random.default_rng(1).random(10_000))
    assert not measured(name, values, values[0]).carried


def test_failures_are_counted_by_cause():
    estimates = np.array([1.0, 3.0, np.nan, -np.inf, *[Failure.BOUNDARY.nan] * 3])
    entry = measured("mean", estimates, 1.0)
    assert (entry.value, entry.failures) == (2, 5)
    assert entry.causes == {Failure.UNKNOWN: 1, Failure.INFINITE: 1, Failure.BOUNDARY: 3}
