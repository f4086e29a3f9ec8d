import json
import math
import pickle
from pathlib import Path

import cloudpickle
import numpy as np
import pytest
from scipy import integrate, stats

import mcgen
from mcgen.laws.law import law
from mcgen.laws.registry import USERS
from tests.support import assert_within, config, draw, points, power


@pytest.fixture(autouse=True)
def forget_users_laws():
    yield
    USERS.clear()


@pytest.fixture
def lindley():
    @mcgen.distribution
    def lindley(x, theta):
        return (1 + theta * x / (1 + theta)) * np.exp(-theta * x)

    return lindley


def test_a_law_is_named_by_text_by_a_mapping_or_by_its_function(lindley):
    named = law("lindley theta=2")
    assert named == law({"distribution": lindley, "theta": 2}) == law(lindley, 2)
    assert (named.label, named.description) == ("lindley theta=2", "the lindley distribution with theta 2")
    assert law("lindley theta=3").fingerprint not in ("", named.fingerprint)


@pytest.mark.parametrize("ordered", [False, True])
def test_lindley_draws_are_those_of_the_mixture_that_it_is(lindley, ordered):
    mixture = draw(
        "0.75 exponential scale=0.3333333333333333 + 0.25 gamma shape=2 scale=0.3333333333333333",
        2000,
        10,
        ordered,
    )
    own = draw("lindley theta=3", 2000, 10, ordered)
    np.testing.assert_allclose(own, mixture, rtol=1e-8)
    assert_within(own.mean(), 5 / 12, own.std() / np.sqrt(own.size))


@pytest.mark.parametrize(
    ("function", "same"),
    [
        (lambda x: np.clip(1 - x / 3, 0, 1) ** 2, stats.beta(1, 2, scale=3)),
        (lambda x: np.where(x < 3, 1, (3 / x) ** 2), stats.pareto(2, scale=3)),
        (lambda x: 1 - (1 - np.exp(-x)) ** 0.5, stats.exponweib(0.5, 1)),
        (lambda x: math.exp(-math.pow(x / 1e12, 3)), stats.weibull_min(3, scale=1e12)),
        (stats.gamma(3, scale=1e-9).sf, stats.gamma(3, scale=1e-9)),
    ],
)
def test_quantiles_of_ordinary_formulas(function, same):
    mcgen.distribution(name="mine")(lambda x: function(x))
    p = np.array([1e-3, 0.1, 0.5, 0.9, 1 - 1e-5])
    np.testing.assert_allclose(law("mine").quantile(p, 1 - p), same.ppf(p), rtol=1e-8)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda x: 1 - np.exp(-x), "it rises from"),
        (lambda x: x * np.exp(-x), "it rises from"),
        (lambda x: np.exp(-x) * (1 + np.sin(5 * x) ** 2 / 2), "it rises from"),
        (lambda x: 2 * np.exp(-x), "outside 0 to 1"),
        (lambda x: 1 - x, "outside 0 to 1.*np.clip"),
        (lambda x: np.exp(-x) / 2, "tends to 0.5, not 1, as x falls to 0"),
        (lambda x: 0.3 + 0.7 * np.exp(-x), "tends to 0.3, not 0, as x grows"),
        (lambda x: np.exp(-np.sqrt(x - 3)), "no value at x = 2.95"),
        (lambda x: None, "one real number for each x"),
        (lambda x: x.missing, "AttributeError"),
    ],
)
def test_what_is_no_survival_function_is_refused_with_the_reason(function, words):
    mcgen.distribution(name="mine")(function)
    with pytest.raises(mcgen.McgenError, match=words):
        law("mine")


def raises(x, a, b):
    if a > 1.7:
        raise RuntimeError("a slip")
    return np.exp(-((x / b) ** a))


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda x, k: np.expp(-k * x), "AttributeError"),
        (raises, "RuntimeError: a slip"),
        (lambda x, k: None, "TypeError: it must return one real number for each x, not None"),
        (lambda x, k: np.exp(-k * x, 2, 3), "TypeError: exp"),
    ],
)
def test_a_slip_in_a_law_that_is_fitted_is_named(function, words):
    with pytest.raises(mcgen.McgenError, match=f"mine failed: {words}"):
        mcgen.fit(mcgen.distribution(name="mine")(function), [1, 2, 3])


def test_parameters_outside_their_range_are_refused(lindley):
    with pytest.raises(mcgen.McgenError, match=r"lindley theta=-0\.5 is not a survival function"):
        law("lindley theta=-0.5")


def test_a_jump_draws_a_warning():
    mcgen.distribution(name="cut")(lambda x: np.where(x < 1, np.exp(-x), 0))
    with pytest.warns(mcgen.McgenWarning, match=r"jumps by 0\.37 at x = 1,"):
        law("cut")


def test_a_users_name_wins_over_a_newer_one_only():
    half = np.array([0.5])
    for name in "chen", "lomax", "mixture":
        mcgen.distribution(name=name)(lambda x, rate=2: np.exp(-rate * x))
        assert law(name).label == f"{name} rate=2"
        assert law(name).quantile(half, half)[0] == pytest.approx(np.log(2) / 2)
    with pytest.raises(mcgen.McgenError, match="weibull is a built-in distribution"):
        mcgen.distribution(name="weibull")(lambda x: np.exp(-x))


def test_a_law_travels_with_its_function(lindley):
    here, p = law("0.5 lindley theta=2 + 0.5 uniform"), np.array([0.2, 0.7])
    packed = cloudpickle.dumps(here)
    USERS.clear()
    there = pickle.loads(packed)
    assert there == here
    np.testing.assert_array_equal(there.tails(p), here.tails(p))


def test_an_edit_changes_the_fingerprint_and_not_the_label():
    shape = 2
    mcgen.distribution(name="mine")(lambda x: np.exp(-(x**shape)))
    before = [law("mine"), law("0.5 mine + 0.5 uniform")]
    shape = 3
    for old in before:
        assert law(old.label) != old
        assert law(old.label).label == old.label


def test_a_file_names_a_law_without_its_plugin():
    for name in "mine", "chen":
        mcgen.distribution(name=name)(lambda x, rate: np.exp(-rate * x * x))
    against = ["0.5 mine rate=2.0 + 0.5 exponential scale=1", "chen rate=2"]
    table = mcgen.run(config(1000, t=power("gini", against, n=10)), "t.h5", jobs=1)["t"]
    USERS.clear()
    found = [mcgen.power("gini", n=10, against=each, store="t.h5").value for each in against]
    assert found == table.value.ravel().tolist()


PLUGIN = """
import numpy as np
import mcgen

@mcgen.distribution
def mine(x, rate=2):
    return np.exp(-((rate * x) ** {shape}))
"""


def test_an_edit_recomputes_tallies_and_a_file_needs_no_plugin(cli):
    job = config(4000, t=power("gini", "mine", n=10), null=points("ppcc", n=10, distribution="mine"))
    Path("c.yaml").write_text(json.dumps(job))
    found = []
    for shape in 1, 4:
        Path("plugin.py").write_text(PLUGIN.format(shape=shape))
        cli("run c.yaml --plugin plugin.py --jobs 1")
        found.append(mcgen.load("c.h5")["t"].sel(n=10, against="mine rate=2", level=0.05))
    assert_within(found[0].value, 0.05, found[0].se)
    assert found[1].value > 0.95
    USERS.clear()
    assert mcgen.power("gini", against="mine rate=2", n=10, store="c.h5").value == found[1].value
    median = mcgen.quantile("ppcc", 0.5, n=10, distribution="mine", store="c.h5")
    assert median.value == mcgen.load("c.h5")["null"].sel(probability=0.5).value.item()
    with pytest.raises(mcgen.McgenError, match=r"unknown distribution 'mine'.*--plugin"):
        mcgen.quantile("ppcc", 0.5, n=10, distribution="mine")


def test_an_edit_of_a_null_outdates_what_was_cached_or_remembered():
    mean = 1
    mcgen.distribution(name="mine")(lambda x: np.exp(-x / mean))
    mcgen.statistic(null="mine", tail="upper", batched=True, name="first_of_mine")(lambda x: x[:, 0])
    for mean in 1, 5:
        for _ in range(3):  # Simulated, read from the cache, and remembered.
            median = mcgen.quantile("first_of_mine", 0.5, n=2, replications=4000)
            assert_within(median.value, mean * np.log(2), median.se)


LINE = {"support": (-np.inf, np.inf)}


@pytest.mark.parametrize(
    ("options", "function", "same"),
    [
        ({"given": "cdf", "support": (0, 1)}, lambda x: 1 - (1 - x) ** 0.7, stats.beta(1, 0.7)),
        ({"given": "cdf", **LINE}, lambda x: 1 / (1 + np.exp(40 - x)), stats.logistic(40)),
        ({"support": (3, np.inf)}, lambda x: (3 / x) ** 2, stats.pareto(2, scale=3)),
        ({"given": "cdf", "support": (None, 2)}, lambda x: np.exp(x - 2), stats.weibull_max(1, 2)),
        ({"given": "cumulative_hazard"}, lambda x: (x / 1e5) ** 0.3, stats.weibull_min(0.3, scale=1e5)),
        ({"given": "pdf"}, lambda x: 1e18 * x * np.exp(-1e9 * x), stats.gamma(2, scale=1e-9)),
        ({"given": "pdf"}, lambda x: x**-0.9 * math.exp(-x) / math.gamma(0.1), stats.gamma(0.1)),
        ({"given": "pdf"}, lambda x: np.where(x > 3, 18 / x**3, 0), stats.pareto(2, scale=3)),
        ({"given": "pdf", **LINE}, lambda x: np.exp(-abs(x - 7)) / 2, stats.laplace(7)),
        ({"given": "pdf", **LINE}, stats.norm(500, 1).pdf, stats.norm(500, 1)),
        ({"given": "pdf", "support": (0, 1)}, lambda x: 0.5 / np.sqrt(1 - x), stats.beta(1, 0.5)),
    ],
)
def test_any_function_on_any_support(options, function, same):
    mcgen.distribution(name="mine", **options)(lambda x: function(x))
    p = np.array([1e-6, 1e-3, 0.1, 0.5, 0.9, 1 - 1e-5])
    np.testing.assert_allclose(law("mine").quantile(p, 1 - p), same.ppf(p), rtol=1e-7)
    assert stats.kstest(draw("mine", 200, 10, False).ravel(), same.cdf).pvalue > 1e-3


def test_an_integrated_density_keeps_both_tails():
    mcgen.distribution(name="mine", given="pdf")(lambda x: x**2 * np.exp(-x) / 2)
    x = np.array([1e-30, 0.01, 3, 40, 300])
    np.testing.assert_allclose(
        law("mine").tails(x), [stats.gamma.cdf(x, 3), stats.gamma.sf(x, 3)], rtol=1e-10
    )


@pytest.mark.parametrize(
    ("options", "function", "words"),
    [
        ({"given": "pdf"}, lambda x: np.exp(-2 * x), "not a density: its integral is 0.5, not 1"),
        ({"given": "pdf"}, lambda x: (3 - 2 * x) * np.exp(-x), "not a density: it is -"),
        ({"given": "cdf"}, lambda x: np.exp(-x), "not a distribution function.*never decreases"),
        ({"given": "hazard"}, lambda x: x, "unknown given 'hazard'"),
        ({"support": ("a", np.inf)}, lambda x, a=1: a / x, "end is a parameter"),
        ({"bounds": {"b": (0, 1)}}, lambda x, a=1: a / x, "unknown parameter 'b'"),
        ({"bounds": {"a": (1, 0)}}, lambda x, a=1: a / x, "the lower first"),
    ],
)
def test_options_that_do_not_suit_the_function_are_refused(options, function, words):
    with pytest.raises(mcgen.McgenError, match=words):
        law(mcgen.distribution(name="mine", **options)(function))


@pytest.mark.filterwarnings("error::mcgen.McgenWarning")
def test_a_slow_integral_is_told_of_densities(monkeypatch):
    monkeypatch.setattr("mcgen.laws.numerical._LONG_SECONDS", 0)
    mcgen.distribution(name="mine")(lambda x: integrate.quad(lambda t: math.exp(-t), x, np.inf)[0])
    with pytest.raises(mcgen.McgenWarning, match='given="pdf"'):
        law("mine")


def test_python_floats_may_overflow_far_out():
    survival = np.vectorize(lambda x, k: math.exp(-(x**k)), otypes=[float])
    mcgen.distribution(name="mine")(lambda x, k: survival(x, k))
    p = np.array([0.1, 0.5, 0.99])
    np.testing.assert_allclose(law("mine k=2").quantile(p, 1 - p), np.sqrt(-np.log1p(-p)), rtol=1e-7)
