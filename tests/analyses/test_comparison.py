import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import mcgen

LAWS = ["exponential", "weibull", "lognormal"]
SHARES = (np.arange(100) + 0.5) / 100


def test_the_ranks_are_scipys_and_the_p_values_are_those_of_each_law():
    x = mcgen.read_data("ball_bearings").lower
    peers = {"exponential": stats.expon, "weibull": stats.weibull_min, "lognormal": stats.lognorm}
    fitted = {name: law.fit(x, floc=0) for name, law in peers.items()}
    aic = {name: 2 * (len(found) - 1) + 2 * peers[name].nnlf(found, x) for name, found in fitted.items()}
    result = mcgen.compare(x, LAWS, seed=1)
    assert [each.model for each in result] == sorted(aic, key=aic.get)
    assert {each.model: each.aic for each in result} == pytest.approx(aic)
    peer = stats.goodness_of_fit(stats.norm, np.log(x), statistic="ad", n_mc_samples=2000, rng=1).pvalue
    assert (
        result[0].test == "anderson_darling"
        and abs(result[0].pvalue - peer) < 4 * 2**0.5 * result[0].pvalue_se
    )
    assert result[-1].pvalue < 0.01 and "cannot tell lognormal and weibull apart" in result.verdict
    assert result.verdict.endswith("but rejects exponential.")


@pytest.mark.parametrize(
    ("x", "verdict"),
    [
        (stats.weibull_min(4).ppf(SHARES), "The best is weibull. The test of fit does not reject weibull"),
        (np.append(1 + SHARES, 20 + SHARES), "None of these laws fits"),
    ],
)
def test_verdicts(x, verdict):
    assert mcgen.compare(x, LAWS, seed=1).verdict.startswith(verdict)


def test_a_law_without_an_estimate_has_its_reason():
    result = mcgen.compare(stats.norm(1).ppf(SHARES), "weibull,normal")
    assert [each.model for each in result] == ["normal"] and "not positive" in result.unfitted["weibull"]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"models": ["weibul"]}, "did you mean 'weibull'"), ({"failed": [0, 0, 0]}, "no unit failed")],
)
def test_refusals(options, message):
    with pytest.raises(mcgen.McgenError, match=message):
        mcgen.compare([3, 5, 9], **options)


def test_inspections_are_ranked_without_a_test_and_a_plugins_law_takes_part(cli):
    law = "@mcgen.distribution\ndef squared(x, a):\n    return np.exp(-((x / a) ** 2))\n"
    Path("law.py").write_text(f"import mcgen\nimport numpy as np\n{law}")
    printed = cli("compare cracks --plugin law.py --plot laws.png")
    assert "need exact failure times" in printed and "\nsquared " in printed and Path("laws.png").exists()
    first, second = json.loads(cli("compare cracks squared rayleigh --plugin law.py --json"))["fits"]
    assert first["pvalue"] is None and second["aic"] == pytest.approx(first["aic"])
