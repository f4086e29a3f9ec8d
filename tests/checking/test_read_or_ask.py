"""Tables that invite a wrong verdict. Each is judged rightly, or draws a question."""

from pathlib import Path

import pytest

import mcgen
from mcgen import McgenError
from mcgen.checking.reading import read

TABLES = Path(__file__).parent / "tables"
PAIRS = {"rows": "n", "columns": "n_y", "level": 0.05, "printed_as": "n*n_y*x"}


def check(name, statistic, **options):
    return mcgen.check(TABLES / name, statistic, **{"replications": 20_000, "jobs": 1} | options)


def verdicts(records):
    return [each["verdict"] for each in records]


def test_a_second_block_keeps_its_own_headings():
    found = check("second-block.txt", "anderson_darling")
    assert verdicts(found) == ["agrees"] * 8
    assert [tuple(map(each["parameters"].get, ("against", "level"))) for each in found[3:5]] == [
        ("exponential", 0.1),
        ("uniform", 0.05),
    ]


def test_a_pair_of_points_is_not_taken_for_a_decimal():
    with pytest.raises(McgenError, match=r"comma in 3,27 a decimal mark.*headed lower and upper"):
        check("pairs.md", "mann_whitney", **PAIRS)
    Path("apart.csv").write_text(
        "n,n_y,lower,upper\n5,6,3,27\n5,7,5,30\n5,8,6,84\n6,6,5,31\n6,7,6,36\n6,8,8,40"
    )
    found = check(Path("apart.csv").resolve(), "mann_whitney", level=0.05, printed_as="n*n_y*x")
    assert [each["printed"] for each in found if each["verdict"] != "agrees"] == [84] and len(found) == 12


def test_exact_points_do_not_differ_by_our_own_error():
    """78 is the last value that rejects, but 79 has a tail within 0.0002 of the level."""
    options = {"printed_as": "n*n_y*x", "printed_replications": 1_000_000, "replications": 200_000}
    assert verdicts(check("exact-u.csv", "mann_whitney", **options)) == ["agrees"] * 4
    Path("off.csv").write_text("n,n_y,level,printed\n14,19,0.05,76\n14,20,0.05,86")
    assert verdicts(check(Path("off.csv").resolve(), "mann_whitney", **options)) == ["differs"] * 2


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("percent-bias.txt", {}),
        ("percent-bias.txt", {"rows": "n", "column_labels": "% bias (% mse)"}),
        ("square-brackets.txt", {"rows": "n", "column_labels": "% bias (% mse)"}),
        ("square-brackets.txt", {}),
        ("square-brackets.txt", {"measure": "% bias (% mse)"}),
    ],
)
def test_an_mse_in_brackets_is_judged(name, options):
    """The relative bias is 1/(n - 1), and the relative MSE (n + 2)/((n - 1)(n - 2))."""
    found = check(name, "estimate", distribution="exponential", of="rate", **options)
    assert verdicts(found) == ["agrees"] * 6
    assert [each["parameters"]["measure"] for each in found] == ["relative_bias", "relative_mse"] * 3


def test_brackets_are_no_mse_where_that_has_a_column():
    Path("table").write_text("Bias and MSE\nn Bias MSE\n10 .111 (.004) .167 (.005)")
    (table,) = read("table", "mle", distribution="exponential", of="rate")
    assert [case.printed for case in table.cases] == [".111", ".167"]


@pytest.mark.parametrize("options", [{}, {"columns": "level"}])
def test_subscripts_are_levels(options):
    (table,) = read(TABLES / "subscripts.md", "lilliefors", **options)
    assert [case.parameters["level"] for case in table.cases] == [0.1, 0.05] * 3


def test_an_unknown_heading_is_named_and_can_be_explained():
    with pytest.raises(McgenError, match=r"heading 'C-M' .*--label 'C-M: "):
        check("unknown-test.txt", None)
    (table,) = read(TABLES / "unknown-test.txt", labels={"C-M": "cramer_von_mises"})
    found = [tuple(map(case.parameters.get, ("statistic", "level", "against"))) for case in table.cases]
    assert len(found) == 12 and found[4] == ("cramer_von_mises", 0.05, "lognormal")


def test_a_cell_whose_replications_mostly_fail_is_unverifiable():
    """With a chance of exp(-n time), no unit fails: 74% at n = 3, and practically never at n = 200."""
    Path("table.csv").write_text("n,bias\n3,0.9\n200,0.9")
    found = check(Path("table.csv").resolve(), "mle", distribution="exponential", censoring="type1 time=0.1")
    assert verdicts(found) == ["unverifiable", "differs"] and "Most of our replications" in found[0]["note"]
