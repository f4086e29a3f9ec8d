"""Tables of estimators, of intervals and of size."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import mcgen
from mcgen import McgenError
from mcgen.checking.reading import read
from tests.checking.test_reading import cells

SIZES = 8, 12, 20, 30, 50


def check(text, statistic, **options):
    Path("table").write_text(text, encoding="utf-8")
    return mcgen.check("table", statistic, **{"replications": 50_000, "jobs": 1} | options)


def differing(records, *names):
    return [tuple(map(each["parameters"].get, names)) for each in records if each["verdict"] != "agrees"]


def exponential_study(rng, count):
    """The MLE of the rate 1, and its Wald interval, by NumPy."""
    for n in SIZES:
        rate = n / rng.gamma(n, size=count)
        half = 1.959964 * rate / math.sqrt(n)
        errors = rate - 1
        yield [n, errors.mean(), (errors**2).mean(), 2 * half.mean(), 100 * (abs(errors) < half).mean()]


@pytest.mark.parametrize("given", [5000, None])
def test_an_honest_study_agrees_and_its_misprints_are_found(given):
    def checked(rows):
        text = "\n".join(
            ["n Bias MSE AL CP", *(f"{n} {a:.4f} {b:.4f} {c:.3f} {d:.1f}" for n, a, b, c, d in rows)]
        )
        options = {"distribution": "exponential", "of": "rate", "interval": "wald"}
        return check(text, "estimate", printed_replications=given, **options)

    rows = list(exponential_study(np.random.default_rng(1), 5000))
    found = checked(rows)
    assert (
        found.status == 0
        and len(found) == 20
        and "coverage is printed in percent" in " ".join(str(found).split())
    )
    for each in found[::4]:
        assert abs(each["value"] - 1 / (each["parameters"]["n"] - 1)) < 4 * each["se"]
    rows[1][1], rows[2][2], rows[3][3], rows[4][4] = -rows[1][1], 2 * rows[2][2], 1.05 * rows[3][3], 90.0
    expected = [(12, "bias"), (20, "mse"), (30, "width"), (50, "coverage")]
    assert differing(checked(rows), "n", "measure") == expected


def test_an_infinite_mse_is_not_judged():
    found = check("n bias mse\n2 1.0 9.9\n20 .053 .064", "mle", distribution="exponential", of="rate")
    assert [each["verdict"] for each in found][1:] == ["unverifiable", "agrees", "agrees"]


def test_the_topp_leone_misprint():
    """From Table 1 of D. E. Giles (2021). The relative MSE is (n + 2)/((n - 1)(n - 2)): 4.891% at n = 25."""

    @mcgen.distribution(given="cdf", support=(0, 1))
    def topp_leone(x, v):
        return (x * (2 - x)) ** v

    text = "n,% Bias,% MSE\n10,11.031,16.516\n25,4.049,5.238\n50,2.000,2.206"
    options = {"distribution": "topp_leone v=3", "printed_replications": 50_000, "replications": 200_000}
    assert differing(check(text, "mle", **options), "n", "measure") == [(25, "relative_mse")]
    bare = text.replace("% Bias,% MSE", "relative_bias,relative_mse")
    assert differing(check(bare, "mle", percent=True, **options), "n") == [(25,)]
    assert "--printed-as '100*x'" in check(bare, "mle", **options)[0]["note"]


def test_an_index_of_the_inverted_ged():
    """From the results published in the repository coskunkus/quantile-lpi-gie-pffc."""

    @mcgen.distribution
    def inverted_ged(x, alpha, lam, k):
        return (-np.expm1(-lam / x)) ** (alpha * k)

    def index(alpha, lam):
        low, median, high = (-lam / np.log(-np.expm1(math.log(s) / alpha)) for s in (0.75, 0.5, 0.25))
        return (median - 2) / (high - low)

    @mcgen.estimator(distribution="inverted_ged lam=2", of=index)
    def lifetime_index(x, failed, k):
        fit = mcgen.mle(inverted_ged, x, failed, fixed={"k": k}, start={"alpha": 5, "lam": 2})
        return index(fit.alpha, fit.lam)

    text = "k,alpha,bias,mse\n2,5,-0.146771,0.266046\n5,10,-0.350617,1.329360"
    options = {
        "censoring": "progressive removals=25,0*24",
        "printed_replications": 2000,
        "replications": 10_000,
    }
    assert [each["verdict"] for each in check(text, lifetime_index, **options)] == ["agrees"] * 4


def test_the_misprint_in_a_size_for_the_akash():
    """From Table 1 of D. E. Giles (2025)."""

    @mcgen.distribution
    def akash(x, lam):
        return (1 + lam * x * (lam * x + 2) / (lam**2 + 2)) * np.exp(-lam * x)

    @mcgen.statistic(null="akash", tail="upper", sorted=True)
    def akash_ad(x):
        n, scores = len(x), special.ndtri(mcgen.mle(akash, x, start={"lam": 2}).cdf(x))
        z = (scores - scores.mean()) / scores.std()
        logs = special.log_ndtr(z) + special.log_ndtr(-z[::-1])
        return (-n - np.mean(np.arange(1, 2 * n, 2) * logs)) * (1 + 0.75 / n + 2.25 / n**2)

    text, options = "lam,n,size\n2.5,50,0.0522\n3.0,50,0.0835", {"printed_replications": 10_000}
    found = check(text, akash_ad, critical=0.752, replications=20_000, **options)
    assert differing(found, "lam") == [(3,)] and str(found).startswith("Size of akash_ad")


def test_size_at_a_fixed_critical_value_and_the_hints_that_lead_there():
    """Gini's index is the mean of n - 1 uniforms. The point is that of its normal limit, at 20%."""
    sizes = {n: stats.irwinhall(n - 1).sf((n - 1) * (0.5 + 0.243 / math.sqrt(n + 9))) for n in (6, 10, 20)}
    text = "\n".join(["n level=0.2", *(f"{n} {size:.4f}" for n, size in sizes.items())])
    options = {"alternative": "greater", "printed_replications": 100_000}
    for each in check(text, "gini", critical="0.5 + 0.243/sqrt(n + 9)", **options):
        assert abs(each["value"] - sizes[each["parameters"]["n"]]) < 4 * each["se"]
    for misread in check(text, "gini", **options), check(text, "gini", against="exponential", **options):
        assert misread.status == 1 and "--critical" in str(misread)
    with pytest.raises(McgenError, match="one level: pick it with --level"):
        check("n 10% 5%\n10 .11 .06\n20 .1 .05", "lilliefors", critical=0.26)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Bias, and MSE in parentheses\nn Par. MLE LSE\n20 shape .1 .3\n(.2) (.4)", {}),
        ("n MLE OLS\n20 .1 (.2) .3(.4)", {"of": "shape", "measure": "bias (mse)"}),
        ("Estimator n Bias (MSE)\nML 20 .1 (.2)\nLS 20 .3 (.4)", {"of": "shape"}),
        (" MLE LSE\nn Bias MSE Bias MSE\n20 .1 .2 .3 .4", {"of": "shape"}),
        ("n,,MLE,LSE\n,,shape,shape\n20,Bias,.1,.3\n,MSE,.2,.4", {}),
        ("20 .1 .2 .3 .4", {"of": "shape", "rows": "n", "column_labels": "mle bias,mle mse,ls bias,ls mse"}),
    ],
)
def test_layouts_of_a_study(text, options):
    found = cells(
        text, "estimate", ("n", "of", "method", "measure"), distribution="weibull shape=2", **options
    )
    keys = [(20, "shape", method, measure) for method in ("mle", "ls") for measure in ("bias", "mse")]
    assert found == dict(zip(keys, ["0.1", "0.2", "0.3", "0.4"], strict=True))


def test_a_parameter_that_the_law_lacks_is_not_dropped():
    options = {"distribution": "weibull shape=2", "of": "shape", "interval": "wald"}
    assert cells("\u03b1 n CP\n0.1 20 .9", "estimate", ("confidence",), **options) == {(0.9,): "0.9"}
    with pytest.raises(McgenError, match="unknown parameter 'sigma'"):
        cells("sigma n CP\n3 20 .9", "estimate", **options)


def test_a_laws_parameters_may_be_axes_and_a_statistics_own_names_win(cli):
    Path("table").write_text("\u03b1 \u03b2 n MSE\n5 2 20 .1\n3 4 20 .2", encoding="utf-8")
    (table,) = read("table", "mle", distribution="lfr", of="beta")
    found = {case.target.cell.law.label: case.printed for case in table.cases}
    assert found == {"lfr alpha=5 beta=2": ".1", "lfr alpha=3 beta=4": ".2"}

    @mcgen.statistic(null="exponential", tail="upper")
    def own_names(x, percent=1, tail=1):
        return percent * tail * x.mean()

    text = cli("check - own_names --percent 20 --tail 3 --as-read", stdin="n 5%\n10 .3")
    assert re.fullmatch(r"own_names(,(20|3)){2},10,0.05,.3", text.split()[1])


@pytest.mark.parametrize(
    "text",
    [
        "k mean\n1.0 0.5\n2.0 1.0",
        "measure k=1.0 k=2.0\nmean 0.5 1.0",
        "k;mean\n1,0;0,5\n2,0;1,0",
        "Sums for k = 2.0\nmeasure value\nmean 1.0",
    ],
)
def test_a_count_may_be_printed_with_decimals(text):
    @mcgen.experiment
    def total(rng, k=3):
        return rng.random(k).sum()

    found = check(text, total, replications=2000)
    assert found.status == 0 and {type(each["parameters"]["k"]) for each in found} == {int}


def test_a_time_that_is_whole_stays_a_float():
    """Filled with an integer, the array would drop the fractions. The mean is 1 - exp(-tau)."""

    def capped(rng, tau):
        x, times = rng.exponential(size=20), np.full(20, tau)
        times[x < tau] = x[x < tau]
        return times.mean()

    @mcgen.experiment
    def with_default(rng, tau=1):
        return capped(rng, tau)

    text = "tau mean\n1.0 0.632\n2.0 0.865"
    assert check(text, mcgen.experiment(capped), replications=2000).status == 0
    assert check(f"{text}\n2.5 0.918", with_default, replications=2000).status == 0
