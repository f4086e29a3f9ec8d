"""Each line is a function as a user might write it. Its kernel must give what NumPy gives."""

import math

import numpy as np
import pytest
from scipy import special, stats

from mcgen.base.sample import evaluate
from mcgen.compiler.tracing.evaluator import traced

N = 9
I = np.arange(N)  # noqa: E741
TIMES = np.random.default_rng(1).exponential(size=(20, N))
TIMES[10:] = np.ceil(TIMES[10:] * 2) / 2
FAILED = np.random.default_rng(2).random((20, N)) < 0.7
FAILED[:, [2, 5]] = True


def assigned(x):
    y = np.zeros_like(x)
    y[0] = x[3]
    y[1:] = x[1:] - x[:-1]
    y[[2, 5]] = 7, x[0]
    y[y < 0] *= -2
    y[::2] += 1
    return y @ I


def aliased(x):
    tail, first, copy = x[1:], x[1], x.copy()
    x *= 2
    tail[:3] -= 1
    x[::-1].sort()
    return tail @ I[1:] + first + copy @ x


def constant_changed_later(x):
    weights = np.ones(N)
    before = x * weights
    weights[2] = 5
    return before.sum() + x @ weights


def looped(x):
    total = 0
    for k, value in enumerate(x):
        kept = total
        total += math.log(value) * k
    return total - kept / 2


def branched(x):
    if x[0] > x[1]:
        return x.max() if x[2] > 1 or x[3] > 1 else -1
    return x.mean()


def without_diagonal(x):
    gaps = abs(x[:, None] - x)
    np.fill_diagonal(gaps, np.inf)
    gaps[0, 1:] = x[1:]
    return gaps.min(axis=1) @ I


def double_centred(x):
    a = np.abs(np.subtract.outer(x, x))
    a = a - a.mean(0) - a.mean(axis=1, keepdims=True) + a.mean()
    return (a * a.T).mean() + np.trace(a)


def filled(x):
    matrix, vector = x.reshape(3, 3).copy(), np.empty_like(x)
    matrix[[0, 2], [1, 1]] = x[4]
    vector.fill(x[0])
    return (matrix.ravel() + vector) @ I


def converted(x):
    import numpy

    x = numpy.asarray(x, dtype=float)
    assert isinstance(x, np.ndarray) and isinstance(1.0, float) and np.zeros(2, dtype=int).dtype == np.int64
    return float(np.array([x[0], 2, x.sum()]).std()) + int(x[0] > 1) + math.sqrt(len(x)) + x.sum().item()


def filled_in(x):
    gaps, total = np.empty(N), np.zeros(N)
    for i in range(N):
        gaps[i] = x[i] - (x[i - 1] if i else 0)
    total += gaps
    return total @ I


def regressed(x):
    (r, _), line, (slope, intercept) = stats.pearsonr(x, I), stats.linregress(I, x), np.polyfit(x, I, 1)
    ranked = stats.spearmanr(x, I).correlation
    return (
        r + 2 * line.slope + 3 * line.intercept + 4 * line.rvalue + line.stderr + slope / intercept + ranked
    )


def replaced_where(x):
    x[np.where(x > 1)] = 3
    return x @ I


def binned(x):
    fixed, free = np.histogram(x, [0.5, 1, 1.5, 2])[0], np.histogram(x, 4, density=True)[0]
    return (
        fixed @ I[1:4] + free @ I[1:5] + np.histogram(x, 3, (0, 1.5))[0] @ I[2:5] + np.digitize(x, [1, 2]) @ I
    )


OF_TIMES = [
    regressed,
    binned,
    lambda x: stats.skew(x, axis=0) + stats.kurtosis(x, 0, False) + stats.moment(x, order=3, axis=None),
    lambda x: stats.kstest(x, "expon", (0, 2)).statistic + stats.cramervonmises(x, stats.norm.cdf).statistic,
    lambda x: (
        stats.kstest(x, "uniform", alternative="less")[0] + stats.jarque_bera(x)[0] + stats.norm.fit(x)[1]
    ),
    lambda x: (
        stats.expon.fit(x)[1] + stats.expon.fit(x, floc=0)[1] + stats.median_abs_deviation(x, scale="normal")
    ),
    lambda x: (
        np.log([x[0], 2]).sum() + np.maximum.reduce([x[0], x[1]]) + np.ptp([x[2], 1]) + np.require(x)[3]
    ),
    lambda x: np.unique(x).sum() + len(np.unique(x)) + round(x[0], 1) + np.nanstd(x, 0) + np.nanmedian(x),
    lambda x: np.fromiter((v * v for v in x), float).std() + all(v > 0.1 for v in x) + math.prod(x),
    lambda x: sum(np.log(x + k)[x > x[k % N]].sum() for k in range(30)),
    filled_in,
    lambda x: (
        (x[:, None, None] > x[:, None] + x) & ((I[:, None, None] > I[:, None]) & (I[:, None] > I))
    ).sum(),
    lambda x: np.exp(-((x[:, None] - x) ** 2)).sum() + (x[:, None] - x).sum() + (x[:, None] == x).sum(),
    lambda x: (x[:, None] * x)[abs(I[:, None] - I) < 3].sum() + np.where(I[:, None] + 2 < I, x, 0).sum(0) @ I,
    lambda x: (x[:, None] + x[::-1] * 2).sum() + (np.outer(x, x) * np.subtract.outer(I, I) ** 3).var(),
    lambda x: stats.skew(x, bias=False) + stats.kurtosis(x, bias=False) + stats.skew(x) * stats.kurtosis(x),
    lambda x: stats.gmean(x) + stats.hmean(x) + stats.sem(x) + stats.variation(x) + stats.moment(x, 3),
    lambda x: (
        stats.zscore(x) @ stats.rankdata(x)
        + stats.iqr(x)
        + stats.median_abs_deviation(x)
        + stats.trim_mean(x, 0.2)
    ),
    lambda x: (
        stats.norm.logsf(x, x.mean(), scale=2) + stats.norm(1, x[0]).pdf(x) + stats.expon.cdf(x, 1)
    ).sum(),
    lambda x: stats.gamma(2, scale=x.mean()).cdf(x) @ stats.norm.ppf((I + 0.5) / N) + stats.norm(3).mean(),
    assigned,
    aliased,
    constant_changed_later,
    looped,
    branched,
    without_diagonal,
    double_centred,
    converted,
    lambda x: 3,
    lambda x: x[-1],
    lambda x: len(x) + ((1 - x / x.mean()) * np.log(x / x.mean())).sum(),
    lambda x: (x**1.7).sum() + (2.0**x).prod() + ((-x) ** 3).min() + (x**-2 + x**0 + x**x).var(ddof=1),
    lambda x: (1 / (x[:, None] + x + 1)).mean() + np.exp(-np.minimum.outer(x, x)).sum(),
    lambda x: np.diff(np.sort(x), prepend=0) @ (N - I) + np.diff(x, 2, append=x[0]).std(),
    lambda x: np.cumsum(x[::-1]) @ np.cumprod(x) + np.maximum.accumulate(x).sum() + np.ptp(x[2:7:2]),
    lambda x: np.median(x) + np.median(x[1:]) + np.quantile(x, 0.3) + np.percentile(x, [10, 85]) @ [1, 2],
    lambda x: np.quantile(x, 0.4, method="hazen") + np.quantile(x, 0.4, method="lower") + np.quantile(x, 1),
    lambda x: (x[np.clip(I + 2, 0, N - 1)] * x[I - 3]).sum() + x[I % 2 == 0].sum() + x[:0].sum(),
    lambda x: np.r_[0, x, 1:3] @ np.hstack([x, np.append(x[:2], 4)]) + np.flip(x) @ np.roll(x, 2),
    lambda x: (
        np.insert(x, 2, 0.5) @ np.pad(x, (1, 0)) + np.stack([x, x * x]).max(0) @ np.delete(np.tile(x, 2), I)
    ),
    lambda x: (
        np.triu(np.outer(x, x + 1), 1).sum() + np.tril(x[:, None] - x).max() + np.diag(x[:, None] * x) @ I
    ),
    lambda x: (x[:, None] / x)[~np.eye(N, dtype=bool)].var() + (x[:, None] - x)[np.triu_indices(N, 1)].max(),
    lambda x: np.median((x[:, None] + x)[I[:, None] > I]) + (x[:, None] * x).ravel().std(),
    lambda x: (
        (x[:, None, None] > x[:, None] + x) & (I[:, None, None] > I[:, None]) & (I[:, None] > I)
    ).sum(),
    lambda x: x @ np.cos(np.outer(I, I + 1)) @ x + (x.reshape(3, 3) @ x.reshape(3, 3).T)[0, 1],
    lambda x: np.corrcoef(x, I)[0, 1] + np.cov(x, x * x)[1, 0] + np.cov(x) + np.average(x, weights=I),
    lambda x: np.linalg.norm(x) + np.linalg.norm(x, 1) + np.linalg.norm(x, np.inf) + np.trapezoid(x, I**2),
    lambda x: (
        np.count_nonzero(x > 1) // 2
        + (x > 1).sum() % 3
        + (x > 1).mean()
        + (x > 3).any() * 2.0
        + (x > 0.1).all()
    ),
    lambda x: (
        (((x > 1) + (x > 2)) * 3 + (x > 1).astype(int) ** 2 - np.sign(x - 1)).sum()
        + 1 / -((x < 0).sum() ** 1)
    ),
    lambda x: (
        np.nan_to_num(np.log(x - 1), neginf=-3).sum()
        + np.nanmean(np.sqrt(x - 0.5))
        + np.clip(x, 0.5, 1).sum()
    ),
    lambda x: sum(x) + max(x) + min(x[0], x[1], 1) + max(abs(v - 1) for v in x) + sorted(x)[2],
    lambda x: np.mean([v * v for v in x]) + np.round(x, 1).sum() + np.polyval([1, 2, 3], x).sum(),
    lambda x: x[x.argmax() - 1] + np.argmin(x) + np.searchsorted(np.sort(x), x, side="right") @ I,
    lambda x: (special.gammaln(x) + special.gammainc(2.5, x) + special.xlogy(I, x) + special.expit(x)).sum(),
    lambda x: np.divide(1, x - 1, out=np.zeros_like(x), where=x != 1).sum() + x.sum(where=x > 1),
    lambda x: np.sort(x.reshape(3, 3)).ravel() @ I + np.sort(x[:8].reshape(2, 2, 2), axis=0).ravel() @ I[1:],
    lambda x: (
        x[:6].reshape(2, 3).argmin(axis=0) @ I[1:4] + (x[:6].reshape(2, 3) > 1).argmax(axis=-1) @ I[1:3]
    ),
    lambda x: np.argsort(x[:6].reshape(3, 2), axis=0, kind="stable").ravel() @ I[:6] ** 2,
    lambda x: (
        np.median(x[:8].reshape(2, 4), axis=1) @ I[1:3] + np.median(np.sqrt(x.reshape(3, 3) - 0.1), 0)[1]
    ),
    lambda x: np.quantile(x[:8].reshape(1, 2, 4), [0.3, 0.9], axis=2).ravel() @ I[1:5],
    lambda x: (
        x[:6].reshape(2, 3).cumsum(0).ravel() @ I[:6] + (x.reshape(3, 3) > 1).cumsum(axis=1).ravel() @ I
    ),
    lambda x: np.minimum.accumulate(x.reshape(3, 3), axis=1).sum() + x.reshape(3, 3).cumprod(-1)[1, 2],
    lambda x: x[x.argsort(kind="stable") - 3] @ I + x.reshape(3, 3)[(x[:2] > 1) * 2].ravel() @ I[:6],
    lambda x: x.reshape(3, 3)[I[:3], (x[:3] > 1) - 2] @ I[1:4] + np.array([0.5, 3.0])[(x > 1) * 1] @ I,
    lambda x: np.take_along_axis(x[:6].reshape(3, 2), (x[3:].reshape(3, 2) > 1) * 1, axis=1).ravel() @ I[:6],
    lambda x: np.linalg.solve(x.reshape(3, 3) + 9 * np.eye(3), x[:3]) @ I[1:4],
    lambda x: np.linalg.inv(x[:4].reshape(2, 2) + 9 * np.eye(2)).ravel() @ I[1:5],
    lambda x: np.partition(x, 3)[3] + np.partition(x, 4)[:4].sum() + x[np.argpartition(x, 2)[2]],
    lambda x: np.fmax(np.sqrt(x - 1), 0.3) @ np.fmin(0.5, np.log(x - 0.7)) + np.logaddexp(x, x[0]).sum(),
    lambda x: (
        np.sign((x > 1).sum() - 4) + np.square((x > 1).sum()) + np.exp2(x).sum() + np.isinf(1 / (x - 1)).sum()
    ),
    lambda x: (
        np.ediff1d(x, x[0], [1, 2]).std() + np.isclose(x, 1).sum() + math.lgamma(x[0]) + math.log(x[1], 3)
    ),
    lambda x: np.pad(x, 2, "edge").std() + np.pad(x, (1, 3), "wrap")[2:11] @ I + x.clip(0.5, 1).sum(),
    lambda x: (np.subtract(*np.meshgrid(x, x[:3])) ** 3).sum() + np.meshgrid(x, I, indexing="ij")[0][2, 1],
    lambda x: x.reshape(1, N).ravel() @ x.reshape(3, 3).reshape(-1) + np.inner(x, x) + np.average(x),
    lambda x: sum(x.tolist()) + x.max(initial=2) + x.mean(where=I > 3) + (x[x > 0.5] > 2).any(),
    lambda x: (
        np.nanmean(np.sqrt(x.reshape(3, 3) - 0.1 * np.eye(3)), axis=1) @ I[1:4] + (x[x > 0.5] > 0.7).all()
    ),
    lambda x: np.where(x >= x.mean())[0][0] + np.flatnonzero(x >= x.mean())[-1] + np.nonzero(x > 1)[0].sum(),
    lambda x: np.flatnonzero(x.reshape(3, 3) > 1).sum() + len(np.where(x > 1)[0]),
    lambda x: (
        np.cov(x[:8].reshape(4, 2), rowvar=False)[0] @ I[1:3] + np.corrcoef(x.reshape(3, 3) + I[:3] * 9)[1, 2]
    ),
    lambda x: (y := x[x > 0.3])[y < 2].sum(),
    filled,
    lambda x: x[np.where(x > 1)].sum() + (x * x)[np.flatnonzero(x < 2)].mean() + np.take(x, x.argsort())[3],
    replaced_where,
    lambda x: np.interp(I / 2 - 0.5, np.sort(x), I) @ I + np.interp(x, [0.5, 1, 2], [3, 1, 2], -1, 7) @ I,
    lambda x: np.convolve(x, [1, 2, 3]) @ np.arange(11) + np.convolve(x, [1, 2, 3, 5], "same") @ I,
    lambda x: np.correlate(x, x[:4], "same") @ I + np.correlate(x, x[:2]) @ I[1:] + np.isin(x, [0.5, 1]) @ I,
    lambda x: (np.interp(np.minimum(x, 0.7), [0, 0.1, 0.7], [0, 0.1, 1.0]) >= 1) @ I + x @ np.diag(x) @ x,
    lambda x: np.exp(np.interp(x, [0, 0.5, 1, 2], [5, 3, 1, -np.inf])) @ I + np.take(x, 11, mode="wrap"),
    lambda x: np.interp(x, [-np.inf, 1, 2, np.inf], [1, 2, 4, 4]) @ I,
    # These have no traced form of their own.
    lambda x: np.gradient(x) @ I + np.split(x, 3)[1].mean() + np.moveaxis(x.reshape(3, 3), 0, 1)[1].sum(),
    lambda x: np.piecewise(x, [x < 1], [np.square, 1.0]) @ I + np.extract(x > 1, x).sum(),
    lambda x: np.polyval([x[0], 1], 2) + np.outer([x[0], 1], x).sum() + np.trapezoid([x[0], x[1], 2]),
]
WITH_FLAGS = [
    lambda x, failed: (len(x) - np.arange(len(x)))[failed] @ x[failed] + x[x.argsort()[1]],
    lambda x, failed: x.sum() / failed.sum() + x[failed].sum() + np.log(x[failed]).mean() + x[~failed].sum(),
    lambda x, failed: x[failed].std(ddof=1) + x[failed].max() + len(x[failed]) + x[failed] @ x[failed],
    lambda x, failed: x[failed][-1] + x[failed][1] + np.median(x[failed]) + np.cumsum(x[failed]).mean(),
    lambda x, failed: x[: failed.sum()].sum() + x[failed.sum() - 1] + x[failed][1:].sum(),
    lambda x, failed: np.cumprod(1 - failed / (N - I)) @ x + np.where(failed, x, 0).max(),
]


@pytest.mark.parametrize("function", OF_TIMES, ids=lambda f: f"line {f.__code__.co_firstlineno}")
def test_a_function_of_the_times(function):
    with np.errstate(all="ignore"):
        expected = [function(x.copy()) for x in TIMES]
    np.testing.assert_allclose(evaluate(traced(function, N), TIMES), expected, rtol=1e-12, atol=1e-13)


@pytest.mark.parametrize("function", WITH_FLAGS, ids=lambda f: f"line {f.__code__.co_firstlineno}")
def test_a_function_of_times_and_flags(function):
    expected = [function(x, failed) for x, failed in zip(TIMES, FAILED, strict=True)]
    np.testing.assert_allclose(
        evaluate(traced(function, N, flagged=True), TIMES, FAILED), expected, rtol=1e-12
    )
