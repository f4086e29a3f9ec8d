from functools import partial

import pytest

import mcgen
from mcgen.designs.notation import design_text
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.parsing import parse
from tests.support import points, run_one


@pytest.mark.parametrize(
    ("spec", "text"),
    [
        ("type1  time = 1.50", "type1 time=1.5"),
        ({"scheme": "hybrid", "time": 2.0, "failures": 15}, "hybrid failures=15 time=2"),
        ("hybrid failures=15, share=.2", "hybrid failures=15 share=0.2"),
        ("progressive removals=2, 0*4, 3", "progressive removals=2,0*4,3"),
        ({"scheme": "progressive", "removals": [2, 0, 0, 0, 0, 3]}, "progressive removals=2,0*4,3"),
        ("progressive removals=0*2,4", "progressive removals=0,0,4"),
        ("random share=0.2 times=exponential", "random share=0.2"),
    ],
)
def test_each_scheme_has_one_name(spec, text):
    assert design_text("censoring", spec) == design_text("censoring", text) == text


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("f", {"censoring": "typ1 time=1"}, "did you mean 'type1'"),
        ("f", {"censoring": "type1"}, "either time or share"),
        ("f", {"censoring": "type1 time=1 share=0.2"}, "either time or share"),
        ("f", {"censoring": "random share=20"}, "for 20% write 0.2"),
        ("f", {"censoring": "progressive removals=1,-1"}, "whole numbers"),
        ("f", {"censoring": "progressive removals=9*999999999"}, "at most 100,000 units"),
        ("f", {"censoring": "progressive removals=1,1"}, "accounts for 4 units, not 10"),
        ("f", {"censoring": "hybrid failures=11 time=1"}, "n of at least 11"),
        ("f", {"censoring": "type1 time=1", "censored": 2}, "not both"),
        ("f", {"censoring": "random share=0.6"}, "can censor only 50%"),
        ("f", {"censoring": 0.2}, "write censoring like"),
        (
            "gini",
            {"censoring": "random share=0.2"},
            "gini needs a complete sample.*These do: .*anderson_darling",
        ),
        ("total_time_on_test", {"censoring": "type1 time=1"}, "type2, progressive.*not support Type-I"),
    ],
)
def test_refusals(name, given, message):
    mcgen.statistic(null="normal", tail="upper", name="f")(lambda x, failed: failed.sum())
    with pytest.raises(mcgen.McgenError, match=message):
        mcgen.quantile(name, 0.5, n=10, replications=100, **given)


def test_n_may_be_left_out_and_type_two_has_one_cell():
    resolve = partial(parse, find_procedure("total_time_on_test"))
    assert resolve({"censoring": "progressive removals=2,0*4,3"}).n == 11
    assert resolve({"n": 9, "censoring": "type2 failures=6"}) == resolve({"n": 9, "censored": 3})


def test_lists_in_a_mapping_make_an_axis():
    mcgen.statistic(null="exponential", tail="upper", name="failing")(lambda x, failed: failed.sum())
    censoring = [
        "none",
        {"scheme": "hybrid", "failures": [3, 4], "share": 1e-9},
        {"scheme": "progressive", "removals": [1, "0*3", 1]},
        {"scheme": "progressive", "removals": [[5, 0], [1, 1, 2]]},
    ]
    table = run_one(points("failing", [0.5], n=7, censoring=censoring), 100, out="t.h5")
    assert table.value.ravel().tolist() == [7, 3, 4, 5, 2, 3]
    assert table.axes["censoring"][3] == "progressive removals=1,0*3,1"
    assert mcgen.quantile("failing", 0.5, censoring="progressive removals=5,0", store="t.h5").value == 2
