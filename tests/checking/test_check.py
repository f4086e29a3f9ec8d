import json
import math
import re
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import mcgen
from mcgen import McgenError
from mcgen.checking import judge
from mcgen.checking.arithmetic import Formula
from mcgen.engine.curve import Curve
from tests.support import assert_within

SIZES, LEVELS = (6, 8, 10, 12, 15, 20), (0.1, 0.05, 0.01)
EXAMPLE = Path(__file__).parents[2] / "examples" / "printed-table.txt"


def gini_law(n):
    """Under the null, Gini's index is the mean of n - 1 uniforms."""
    return stats.irwinhall(n - 1, scale=1 / (n - 1))


def write(value):
    head = "n " + " ".join(f"level={level}" for level in LEVELS)
    rows = (f"{n} " + " ".join(f"{value(n, level):.4f}" for level in LEVELS) for n in SIZES)
    Path("table.txt").write_text("\n".join([head, *rows]))
    return "table.txt"


def simulated(rng, count):
    values = {n: rng.random((count, n - 1)).mean(axis=1) for n in SIZES}
    return lambda n, level: np.quantile(values[n], 1 - level)


@pytest.fixture(scope="module")
def honest():
    return simulated(np.random.default_rng(1), 10_000)


def check(path, **options):
    return mcgen.check(path, "gini", **{"alternative": "greater", "replications": 200_000} | options)


def differing(records):
    return [
        (each["parameters"]["n"], each["parameters"].get("level"))
        for each in records
        if each["verdict"] == "differs"
    ]


def test_the_example(cli):
    shutil.copy(EXAMPLE, "a<b>.txt")
    line = "check 'a<b>.txt' lilliefors --replications 100000"
    text = cli(f"{line} --out out/report.html", status=1)
    assert "Rows: n = 5, 10, 15, 20, 30, 50. Columns: level = 0.2, 0.1, 0.05, 0.01." in text
    assert "Estimated from the scatter" in text and "22 agree, 1 differs and 1 is unreadable" in text
    assert "--critical" not in text
    records = json.loads(cli(f"{line} --json", status=1))
    assert records == mcgen.check("a<b>.txt", "lilliefors", replications=100_000)
    assert list(records[0])[:10] == "paper table parameters printed value se z verdict note attained".split()  # noqa: SIM905
    assert differing(records) == [(10, 0.05)]
    (garbled,) = (each for each in records if each["verdict"] == "unreadable")
    assert garbled["printed"] is None and "Line 9: '.l59'" in garbled["note"]
    page = Path("out/report.html").read_text()
    assert (
        page.index("The furthest off is at n = 10, level = 0.05") < page.index("<img") and "seed 1967" in page
    )
    assert "a<b>" not in page and not re.search(r'(src|href)="(?!data:|#)', page)
    assert "All 4 printed numbers agree" in cli(f"{line} --n 20")


@pytest.mark.parametrize(
    ("options", "tail"),
    [
        ({}, lambda law, x: law.sf(x)),
        ({"alternative": "two-sided"}, lambda law, x: 2 * law.sf(x)),
        ({"alternative": None, "columns": "probability"}, lambda law, x: law.cdf(x)),
        ({"printed_as": "1 - x/2"}, lambda law, x: law.sf(2 * (1 - x))),
    ],
)
def test_attained_is_the_true_tail(honest, options, tail):
    falls = "printed_as" in options
    path = write(lambda n, level: 1 - honest(n, level) / 2 if falls else honest(n, level))
    for each in check(path, **options):
        truth = tail(gini_law(each["parameters"]["n"]), each["printed"])
        assert_within(each["attained"], truth, each["attained_se"])


def test_honest_tables_agree_and_a_moved_cell_is_caught():
    rng, counts = np.random.default_rng(3), Counter()
    for count in 1000, 1000, 2000, 3000, 5000, 10_000, 20_000, 30_000:
        value, law = simulated(rng, count), gini_law(10)
        shift = 8 * math.sqrt(0.01 * 0.99 / count) / law.pdf(law.isf(0.01))
        for given in count, None:
            counts["false"] += len(differing(check(write(value), printed_replications=given)))
            moved = write(lambda n, level: value(n, level) + shift * ((n, level) == (10, 0.01)))  # noqa: B023
            found = check(moved, printed_replications=given)
            counts["caught"] += differing(found) == [(10, 0.01)]
        # The estimate has about 17 degrees of freedom, and the moved cell must not pull it down.
        estimate = int(re.search(r"about ([\d,]+)", found[0]["note"])[1].replace(",", ""))
        assert_within(math.log(estimate), math.log(count), math.sqrt(2 / 17))
    assert counts["false"] == 0 and counts["caught"] >= 14


@pytest.mark.parametrize("given", [10_000, None])
@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        (lambda value, n, level: value(n, 1 - level), "--alternative less"),
        (lambda value, n, level: value(n, level / 2), "--alternative two-sided"),
        (lambda value, n, level: value(n, level) * n**0.5, r"--printed-as 'sqrt\(n\)\*x'"),
        (lambda value, n, level: value(n, level) + 0.3, "No simple change"),
    ],
)
def test_another_definition_is_named(honest, change, remedy, given):
    found = check(write(lambda n, level: change(honest, n, level)), printed_replications=given)
    assert len(differing(found)) > 12 and re.search(f"definition.*{remedy}", found[0]["note"])


def test_power_in_percent_with_a_misprint():
    rng, rows = (
        np.random.default_rng(4),
        ["Power at the 10% level, from 5,000 replications", "n Weibull(1.5) Weibull(2)"],
    )
    for n in 6, 10:
        drawn = (np.sort(rng.weibull(shape, (5000, n))) for shape in (1.5, 2))
        ginis = (x @ (2 * np.arange(1, n + 1) - n - 1) / ((n - 1) * x.sum(axis=1)) for x in drawn)
        rates = [100 * np.mean(each < gini_law(n).ppf(0.1)) for each in ginis]
        rows.append(f"{n} {rates[0] + 12 * (n == 10):.1f} {rates[1]:.1f}")
    Path("power.txt").write_text("\n".join(rows))
    found = check("power.txt", alternative="less")
    assert [each["verdict"] for each in found] == ["agrees", "agrees", "differs", "agrees"]
    assert found[0]["printed_replications"] == 5000 and found[0]["attained"] is None
    assert "--alternative less" in check("power.txt", alternative="greater")[0]["note"]


def test_a_cell_that_cannot_be_simulated_spares_the_others():
    Path("table.txt").write_text("n 5%\n1 .9\n10 .658\n1O .658\n\u221e .5")
    found = check("table.txt", columns="level", printed_replications=10_000)
    assert [each["verdict"] for each in found][:3] == ["unverifiable", "agrees", "unreadable"]
    assert "at least 2" in found[0]["note"]


def test_either_convention_for_a_discrete_point_holds():
    running = np.round(stats.binom(20, 0.5).cdf(np.arange(-1, 21)) * 2**20)
    null = Curve(
        np.repeat(np.arange(21.0), 2), np.column_stack([running[:-1], running[1:]]).ravel(), 2**20, 0
    )
    assert [x for x in range(21) if not judge.point(str(x), null, 0.95, 100_000).differs] == [14, 15]
    # If our own error may have moved the quantile from 6 to 7, then 5 may be the first value that rejects.
    p = stats.binom(20, 0.5).cdf(6) + 0.0002
    assert [x for x in range(21) if not judge.point(str(x), null, p, 100_000).differs] == [5, 6, 7]


def test_z_of_two_shares_is_the_root_of_the_g_statistic():
    g = stats.chi2_contingency([[30, 9970], [10, 990]], correction=False, lambda_=0).statistic
    assert judge.shares_z(0.003, 10_000, 0.01, 1000) == pytest.approx(-math.sqrt(g))


def test_arithmetic():
    found = Formula("-(sqrt(n) - 0.01 + .85/n^0.5) * x**2")({"n": 4, "x": 3})
    assert found == pytest.approx(-(2 - 0.01 + 0.425) * 9)
    assert Formula("9**9**9")({}) == math.inf


@pytest.mark.parametrize(
    "text",
    [
        "open('made', 'w')",
        "x.real",
        "[x]",
        "x if x else 1",
        "x*m",
        "x*9**9**9",
        "(x-.5)^2",
        "2",
        "",
        "(" * 150,
        "-" * 300 + "x",
    ],
)
def test_a_bad_formula_is_refused(honest, text):
    with pytest.raises(McgenError, match="--printed-as"):
        check(write(honest), printed_as=text)
    assert not Path("made").exists()
