"""Which way a user's function runs, and that each way gives Python's own values."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import mcgen
from mcgen.base.sample import evaluate, on_times
from mcgen.laws.registry import USERS
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.formula import Inputs
from mcgen.procedures.parsing import parse
from tests.support import assert_within, points, run_one, values_of

exponential = mcgen.statistic(null="exponential", tail="upper")
SIZES = []


def test_integer_arithmetic_is_pythons():
    @exponential
    def inverse(x, n):
        return n**-1 * (x * x).sum() / x.mean() ** 2

    @exponential
    def huge(x, n):
        return x.sum() * n**5 / n**4 / n

    x = np.random.default_rng(1).exponential(size=(400_000, 10))
    found = mcgen.quantile(inverse, 0.95, n=10, replications=40_000)
    assert_within(found.value, np.quantile((x * x).mean(1) / x.mean(1) ** 2, 0.95), 1.05 * found.se)
    found = mcgen.quantile(huge, 0.5, n=7000, replications=1000)
    assert_within(found.value, stats.gamma(7000).median(), found.se)
    assert {mcgen.explain(each, n=10).path for each in (inverse, huge)} == {"traced"}


def test_a_statistic_of_standard_errors_is_traced():
    @exponential
    def wald(x):
        rank = np.arange(len(x))
        fit = mcgen.mle("weibull", x, covariates={"z": rank % 2, "w": np.sin(7.0 * rank)})
        return fit.z / fit.se["z"] + (fit.shape - 1) / fit.se["shape"]

    assert mcgen.explain(wald, n=20).path == "traced"


def test_numba_is_used_only_if_it_agrees(cli):
    Path("loops.py").write_text(
        """import mcgen
@mcgen.statistic(null="exponential", tail="upper")
def renewals(x, power=1):
    i, total = 0, 0.0
    for i in range(int(x[0]) + 1):
        total += 1
    return total * len(x) ** power
"""
    )
    said = cli("explain renewals --n 4 --plugin loops.py")
    assert "compiled by numba" in said and "loops.py, line 5" in said
    with pytest.warns(mcgen.McgenWarning, match="it gave other values"):
        found = mcgen.quantile("renewals", 0.75, n=4, power=-1, replications=2000)
    assert found.value == 2 / 4  # A geometric count is 1 with chance 0.63, and at most 2 with 0.86.
    # This power overflows at 7000, and not at the n of a trial.
    assert "it gave other values" in str(mcgen.explain("renewals", n=7000, power=5))


def test_a_wrong_trace_is_dropped(monkeypatch):
    monkeypatch.setattr(Inputs, "traced", lambda *_, **__: on_times(lambda tiles, out: out.fill(1.0)))
    route = mcgen.explain(mcgen.statistic(null="normal", tail="upper", name="f")(lambda x: x[0]), n=5)
    assert route.path == "numba" and "differed from Python's" in route.reasons[0]


@pytest.mark.parametrize("noise", [lambda: np.random.default_rng().random(), lambda: 0 * np.random.rand()])
def test_random_numbers_draw_a_warning(noise):
    mcgen.statistic(null="normal", tail="upper", name="noisy")(lambda x: x.sum() + noise())
    route = mcgen.explain("noisy", n=3)
    assert route.path == "python" and "draws random numbers" in str(route)
    with pytest.warns(mcgen.McgenWarning, match="will not repeat.*rng"):
        mcgen.quantile("noisy", 0.5, n=3, replications=100)


def test_explain_raises_the_functions_own_error(cli):
    Path("typo.py").write_text(
        "import mcgen, numpy as np\n@mcgen.statistic(null='normal', tail='upper')\ndef typo(x): return np.meen(x)"
    )
    assert "no attribute 'meen' (raised by your function typo)" in cli(
        "explain typo --plugin typo.py", status=2
    )


def test_explain_takes_a_law(cli, monkeypatch):
    monkeypatch.setitem(USERS, "explained", None)
    smooth = mcgen.distribution(name="explained")(lambda x, a: np.exp(-a * x))
    assert mcgen.explain(smooth).path == "traced"
    assert "traced and differentiated" in cli("explain explained") and "traced" in cli("explain weibull")
    rough = mcgen.distribution(name="explained")(lambda x, a: np.exp(-a * np.einsum("...", x)))
    assert mcgen.explain(rough).path == "batched" and "np.einsum is not traced" in cli("explain explained")


def test_an_interpolated_hazard_has_its_closed_estimates_with_failures_at_the_knots(monkeypatch):
    monkeypatch.setitem(USERS, "stepped", None)

    @mcgen.distribution(given="cumulative_hazard")
    def stepped(x, early, late):
        return np.interp(x, [0, 2, 1e6], [0, 2 * early, 2 * early + (1e6 - 2) * late])

    x = np.array([0.5, 1, 1.5, 2, 2, 3, 4.5, 7])
    fit = mcgen.mle(stepped, x)
    assert mcgen.explain(stepped).path == "traced"
    expected = 3 / np.minimum(x, 2).sum(), 5 / np.maximum(x - 2, 0).sum()
    assert (fit.early, fit.late) == pytest.approx(expected, rel=1e-6)


def test_the_value_of_data_is_pythons():
    @exponential
    def above(x):
        return np.sum(x > x.mean())

    rounded = np.random.default_rng(0).integers(1, 20, (20_000, 16)) / 10
    differing = rounded[values_of(above, rounded) != [above(x) for x in rounded]]
    assert len(differing)
    for data in differing[:3]:
        with warnings.catch_warnings(action="ignore"):  # Of the ties.
            assert mcgen.apply_test(above, data, replications=999).statistic == above(data)


def test_python_is_not_tried_on_the_pairs_of_a_large_sample():
    @exponential
    def pairs(x):
        assert type(x) is np.ndarray
        SIZES.append(len(x))  # A trace appends to a copy of the list.
        return abs(x[:, None] - x).mean() / x.mean()

    statistic, data = find_procedure(pairs), np.random.default_rng(0).exponential(size=5000)
    values = parse(statistic, {"n": 5000})
    assert statistic.digest(values) and statistic.ignores(values) == ["scale"]
    assert mcgen.explain(pairs, n=5000).path == "traced"
    gini = 2 * np.sort(data) @ (2 * np.arange(5000) - 4999) / 5000**2 / data.mean()
    assert evaluate(statistic.on_data(values), data[None]) == pytest.approx(gini)
    assert max(SIZES) == 50


def test_the_order_of_a_large_sample_is_not_judged_by_a_small_one():
    @mcgen.estimator(distribution="exponential", of="scale")
    def early(x):
        return x[:60].mean() + 0 * np.outer(x, x).sum()

    statistic = find_procedure(early)
    assert [statistic.sorts(parse(statistic, {"n": n})) for n in (60, 61, 2000)] == [True, False, False]


def test_trials_draw_no_warning():
    @exponential
    def halves(x):
        return x[:8].mean() / x[8:].mean()

    with warnings.catch_warnings(action="error"):
        found = mcgen.quantile(halves, 0.9, n=20, replications=20_000)
    assert_within(found.value, stats.f(16, 24).ppf(0.9), found.se)


def test_sums_that_are_zero_but_for_rounding_are_tied():
    @mcgen.statistic(null="normal mean=0 sd=1", tail="upper", batched=True)
    def signs(x):
        return np.cumsum(np.where(x > 0, 0.1, -0.1), axis=1)[:, -1]

    for pattern in "++++----", "----++++", "+-+-+-+-", "+++-+---":
        data = [float(sign + "1") * (i + 1) for i, sign in enumerate(pattern)]
        result = mcgen.apply_test(signs, data, replications=20_000)
        assert_within(result.pvalue, stats.binom(8, 0.5).sf(3), result.pvalue_se)


def test_a_batch_that_mixes_its_samples_is_run_sample_by_sample():
    @mcgen.statistic(null="exponential", tail="upper", batched=True)
    def share(x):
        return x[:, 0] / x.sum()

    with pytest.warns(mcgen.McgenWarning, match="Is axis=1 missing"):
        found = mcgen.quantile(share, 0.5, n=3, replications=2000)
    assert_within(found.value, stats.beta(1, 2).median(), found.se)


def test_tiny_values_are_not_mistaken_for_rounding():
    @mcgen.statistic(null="normal", tail="lower", batched=True)
    def product(x):
        return np.where(x > 0, 1e-3, 1).prod(axis=1)

    found = mcgen.p_value(product, 1e-18, n=8, replications=20_000)
    assert_within(found.value, stats.binom(8, 0.5).sf(5), found.se)


def test_several_numbers_are_one_parameter(cli):
    @exponential
    def weighted(x, scheme=(1, 0, 2)):
        return sum(weight * value for weight, value in zip(scheme, x, strict=False))

    table = run_one(points(weighted, n=3, scheme=[[1, 1, 0], [2, 2, 2]]), 20_000, out="w.h5")
    assert_within(
        table.value[0], stats.gamma([[2], [3]], scale=[[1], [2]]).ppf([0.05, 0.5, 0.95]), table.se[0]
    )
    assert mcgen.quantile(weighted, 0.5, n=3, scheme=(2, 2, 2), store="w.h5").value == table.value[0, 1, 1]
    assert "0.5 quantile" in cli("quantile weighted 0.5 --n 3 --scheme 1,1,0 --store w.h5")


def test_a_scale_that_matters_and_is_not_stated_is_fitted():
    data = np.random.default_rng(1).exponential(1000, 30)
    stated = mcgen.statistic(null="exponential scale=500", tail="upper", name="stated")(lambda x: x.sum())
    result = mcgen.apply_test(stated, data[:3], replications=4000)
    assert_within(result.pvalue, stats.gamma(3, scale=500).sf(data[:3].sum()), result.pvalue_se)
    fitted = mcgen.statistic(null="exponential", tail="upper", name="fitted")(lambda x: x.sum())
    result = mcgen.apply_test(fitted, data, replications=4000)
    assert "any mean" in result.null_hypothesis
    assert_within(result.pvalue, stats.gamma(30).sf(30), result.pvalue_se)


@pytest.mark.parametrize("decorator", [mcgen.statistic, mcgen.estimator])
def test_missing_brackets_show_the_right_form(decorator):
    with pytest.raises(mcgen.McgenError, match=rf"@mcgen.{decorator.__name__}\(\w+="):
        decorator(lambda x: x.sum())
