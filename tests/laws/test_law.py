from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from mcgen.laws.law import builtin, distribution_text, family_to_fit, law
from mcgen.laws.registry import FAMILIES
from mcgen.tables.config.axes import alternatives
from mcgen.tables.config.document import parse


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("exponential", "the exponential distribution with mean 1"),
        ("weibull shape=2", "the Weibull distribution with shape 2 and scale 1"),
        ("lognormal", "the lognormal distribution with mu 0 and sigma 1"),
        ("t df=3", "the scipy.t distribution with df 3, loc 0 and scale 1"),
    ],
)
def test_a_description_states_the_defaults(spec, words):
    assert law(spec).description == words


@pytest.mark.parametrize("name", FAMILIES)
def test_tails_undo_the_quantile_function(name):
    chosen = builtin(name, **{p.name: 1.5 for p in FAMILIES[name].parameters if p.name != "location"})
    small = np.array([1e-7, 0.01, 0.4])
    np.testing.assert_allclose(chosen.tails(chosen.quantile(small, 1 - small)), [small, 1 - small], rtol=1e-8)
    np.testing.assert_allclose(chosen.tails(chosen.quantile(1 - small, small)), [1 - small, small], rtol=1e-8)
    np.testing.assert_allclose(chosen.tails(np.array([-np.inf, np.inf])), [[0, 1], [1, 0]], atol=1e-300)


@pytest.mark.parametrize(
    "spec", ["makeham theta=50", "0.5 uniform + 0.5 gamma shape=9", "scipy.f dfn=5 dfd=12"]
)
def test_a_quantile_does_not_depend_on_those_solved_with_it(spec):
    q = np.array([0.999, 0.9, 0.7, 0.5 + 1e-12, 0.3, 0.01, 1e-6, 1e-20])
    alone = [law(spec).quantile(1 - each, each)[0] for each in q[:, None]]
    np.testing.assert_array_equal(law(spec).quantile(1 - q, q), alone)


def test_anything_that_has_a_distribution_names_it():
    fitted = SimpleNamespace(distribution={"distribution": "weibull", "shape": 2})
    assert law(fitted) == law({"distribution": fitted}) == law("weibull shape=2")


@pytest.mark.parametrize("spec", ["logistic", "uniform scale=2", "logistic loc=-1 scale=2"])
def test_the_logistic_and_the_uniform_take_scipys_words(spec):
    p = np.array([0.1, 0.7])
    np.testing.assert_allclose(law(spec).quantile(p, 1 - p), law("scipy." + spec).quantile(p, 1 - p))


def test_an_alternative_may_have_a_label_and_math():
    document = parse("[{distribution: chen, shape: [0.5, 1], label: Chen, math: CH}, half_normal]", "a")
    found = {each.label.data: each.math for each in alternatives(document)}
    assert found == {"Chen shape=0.5": "CH(0.5)", "Chen shape=1": "CH(1)", "half_normal": ""}


@pytest.mark.parametrize(
    ("spec", "same"),
    [
        ("loglogistic shape=3 scale=2", stats.fisk(3, scale=2)),
        ("gompertz shape=0.01 scale=2", stats.gompertz(0.01, scale=2)),
        ("lomax shape=3 scale=2", stats.lomax(3, scale=2)),
        ("burr c=3 k=0.5 scale=2", stats.burr12(3, 0.5, scale=2)),
        ("inverse_weibull shape=3 scale=2", stats.invweibull(3, scale=2)),
        ("exponentiated_weibull shape=3 power=0.5 scale=2", stats.exponweib(0.5, 3, scale=2)),
        ("birnbaum_saunders shape=3 scale=2", stats.fatiguelife(3, scale=2)),
        (
            "lindley theta=3",
            SimpleNamespace(cdf=lambda x: stats.gamma.cdf(3 * x[:, None], [1, 2]) @ [0.75, 0.25]),
        ),
    ],
)
def test_families_against_scipy(spec, same):
    p = np.array([1e-4, 0.3, 0.5, 0.99])
    assert law(spec).name == spec.split()[0]
    np.testing.assert_allclose(same.cdf(law(spec).quantile(p, 1 - p)), p, rtol=1e-9)


def test_a_name_that_scipy_shares_is_scipys_only_with_its_parameters():
    assert [law(spec).name for spec in ("lomax c=5", "burr c=2 d=3")] == ["scipy.lomax", "scipy.burr"]
    assert (law("gompertz", shape=2).name, distribution_text("", "lomax")) == ("gompertz", "lomax")
    assert family_to_fit("burr c=2") == (FAMILIES["burr"], {"c": 2})
