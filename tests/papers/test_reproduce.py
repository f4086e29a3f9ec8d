import json
import math
import re
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import mcgen
from mcgen.checking import judge
from mcgen.papers.printed import exact, published
from tests.support import assert_within

REPLICATIONS = 200_000
QUICK = "ged-order-statistics ged-computational-approach hnbuet lfr-grouped"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("results")


@pytest.fixture(scope="module")
def records(cli, folder):
    study = json.loads(
        cli(f"reproduce weibull-stress-strength --replications 300 --out {folder}/study --json")
    )
    return study + json.loads(cli(f"reproduce {QUICK} --replications {REPLICATIONS} --out {folder} --json"))


def select(records, paper, table, **parameters):
    return [
        r
        for r in records
        if (r["paper"], r["table"]) == (paper, table) and parameters.items() <= r["parameters"].items()
    ]


def verdicts(*where, **parameters):
    return Counter(record["verdict"] for record in select(*where, **parameters))


@pytest.mark.parametrize(
    ("paper", "source", "tables", "cells"),
    [("ged-order-statistics", "sultan_points", "126", 288), ("hnbuet", "mahmoud_points", "1", 184)],
)
def test_printed_points_hold_on_the_probability_scale(records, folder, paper, source, tables, cells):
    rows = [row | {"printed": printed} for table, printed, row in published(source) if table in tables]
    assert len(rows) == cells
    for row in rows:
        cell, p = (
            {key: row[key] for key in ("n", "shape", "observed_fraction") if key in row},
            row["probability"],
        )
        side = "greater" if paper == "hnbuet" else "less"
        tail = mcgen.p_value(
            row["statistic"], float(row["printed"]), alternative=side, store=folder / f"{paper}.h5", **cell
        ).value
        assert_within(
            tail if side == "less" else 1 - tail, p, math.sqrt(p * (1 - p) * (1e-4 + 1 / REPLICATIONS))
        )


def test_every_printed_cell_is_judged(records):
    sources = [
        "sultan_points",
        "sultan_power",
        "sultan_widths",
        "pandey_size",
        "pandey_power",
        "mahmoud_points",
    ]
    sources += ["mahmoud_power", "mahmoud_efficiency", "asgharzadeh_estimates", "asgharzadeh_lengths"]
    printed = Counter(
        float(text)
        for name in sources
        for _, first, row in published(name)
        for key, text in (row | {"printed": first}).items()
        if key.startswith(("printed", "ratio"))
    )
    assert not printed - Counter(record["printed"] for record in records)
    assert all(
        list(r) == ["paper", "table", "parameters", "printed", "value", "se", "z", "verdict", "note"]
        for r in records
    )
    assert np.isfinite([[r["value"], r["se"], r["z"]] for r in records]).all()


def test_sultan(records):
    paper = "ged-order-statistics"
    for table in "12346":
        assert set(verdicts(records, paper, table)) == {"agrees"}
    assert verdicts(records, paper, "5", probability=0.01) == {"differs": 6}
    assert verdicts(records, paper, "5", probability=0.95) == {"agrees": 6}
    for table, reference in ("5", -1.24), ("7", -1.12):
        (cell,) = select(records, paper, table, shape=0.5, n=25, probability=0.01)
        assert cell["verdict"] == "differs" and abs(cell["value"] - reference) < 4 * cell["se"] + 0.005
    misprints = {
        r["printed"]: r["value"] for r in records if r["paper"] == paper and r["verdict"] == "differs"
    }
    assert (misprints[0.76], misprints[1.95]) == pytest.approx((0.075, 1.095), abs=0.002)
    assert verdicts(records, paper, "section 2.4") == {"unverifiable": 8}


def test_the_other_papers(records):
    pandey = "ged-computational-approach"
    assert verdicts(records, pandey, "1") == {"agrees": 18}
    assert [verdicts(records, pandey, table, true_shape=1.5) for table in "23"] == [{"differs": 1}] * 2
    wrong = {r["printed"] for r in select(records, pandey, "section 4") if r["verdict"] == "differs"}
    assert wrong == {0.0314, 5.2589, -152.264, 0.6894382, 0.7187328, 1.579667}
    assert [verdicts(records, "hnbuet", table) for table in "123"] == [
        {"agrees": 184},
        {"differs": 27},
        {"differs": 9},
    ]
    assert {r["verdict"] for r in records if r["paper"] == "weibull-stress-strength"} == {"unverifiable"}
    assert all(
        abs(r["z"]) > 4 for r in select(records, "weibull-stress-strength", "section 6.2", method="mle")
    )
    wrong = {r["printed"] for r in select(records, "lfr-grouped", "section 7") if r["verdict"] == "differs"}
    assert wrong == {7.739e-4, 1.298e-3, 0.0547, 0.0298, 61.4001}


def test_the_report_is_self_contained_and_marks_each_verdict(records, folder):
    page = (folder / "report.html").read_text()
    assert page.count('<td class="differs"') == sum(r["verdict"] == "differs" for r in records)
    assert page.count("<img") == 4 + 4 and (folder / "study" / "report.html").read_text().count("<img") == 2
    opening = page.partition("How to read")[0]
    assert "Table 2. Power of the HNBUET test" in opening and "depends on the unit of time" in opening
    assert "0.760" in opening
    assert "Replications in the paper: 10,000. Ours: 200,000, from seed 2013." in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)


def test_z_of_a_binomial_tail_and_of_an_exact_quantity():
    assert judge.binomial_z(0.0012, 0.0002, 10_000) == pytest.approx(
        stats.norm.isf(stats.binom(10_000, 0.0002).sf(11))
    )
    assert judge.binomial_z(0.999, 0.9999, 10_000) == pytest.approx(
        stats.norm.ppf(stats.binom(10_000, 0.9999).cdf(9990))
    )
    assert 100 < judge.binomial_z(1.0, 1e-7, 10_000) < 1000
    assert not exact("1.250", 1.2519).differs and exact("1.250", 1.2521).differs
