import dataclasses
import operator
import pickle

import numpy as np
import pytest

from mcgen.tables.estimate import CriticalValues, Estimate

ONE = Estimate(0.031416, 0.0002, 10_000, "<a>.h5")
MANY = Estimate(np.array([0.25, 0.75]), np.array([0.01, 0.02]), 100, "cache", bound=np.array([True, False]))


def test_it_formats_and_compares_like_its_value():
    assert f"{ONE:.3f} {ONE:>6.1%} {ONE}" == "0.031   3.1% 0.0314 (se 0.0002)"
    assert 0.01 < ONE <= 0.05 and np.float64(0.05) >= ONE and not ONE > 0.05
    assert ONE == 0.031416 and ONE in {0.031416} and ONE != 0.03 and ONE != "0.031416"
    assert round(ONE, 2) == 0.03
    assert max(ONE, dataclasses.replace(ONE, value=0.5)).value == 0.5
    assert f"{MANY:.1e}" == "[2.5e-01 7.5e-01]"
    assert (MANY < 0.5).tolist() == (np.array([0.3, 0.3]) > MANY).tolist() == [True, False]


def test_it_is_still_a_record():
    assert pickle.loads(pickle.dumps(ONE)) in {ONE}
    assert dataclasses.replace(ONE, se=0.1) != ONE
    assert pickle.loads(pickle.dumps(MANY)) == MANY
    assert list(dataclasses.asdict(ONE)) == [
        "value",
        "se",
        "replications",
        "source",
        "failures",
        "bound",
        "null",
    ]
    assert float(ONE) == 0.031416 and Estimate(0.0, 0.0, 10, "cache")


def test_reprs_are_short_and_keep_the_caveats():
    assert repr(ONE) == "Estimate(value=0.031416, se=0.0002, replications=10000, source='<a>.h5')"
    assert str(MANY) == "[0.25 (a bound), 0.75 (se 0.02)]" and "bound" in repr(MANY)
    long = Estimate(np.linspace(0, 1, 999), np.full(999, 0.01), 100, "cache", failures=3)
    assert len(repr(long)) < 250 and "failures=3" in repr(long) and "979 more" in long._repr_html_()
    critical = CriticalValues(None, ONE, 0.05, 0.05)
    assert repr(critical) == "CriticalValues(lower=None, upper=0.0314 (se 0.0002), level=0.05, size=0.05)"
    assert "is above 0.0314" in critical._repr_html_() and "&lt;a&gt;.h5" in critical._repr_html_()


def test_arithmetic_carries_the_error():
    for found, value, se in (
        (ONE * 100, 3.1416, 0.02),
        (1 - ONE, 0.968584, 0.0002),
        (-2 * ONE / 4, -0.015708, 1e-4),
    ):
        assert (found.value, found.se) == pytest.approx((value, se))
    assert (np.float64(100) * MANY).se.tolist() == [1, 2]
    for combine in operator.add, operator.sub, operator.mul, operator.truediv:
        with pytest.raises(TypeError, match=r"use \.value"):
            combine(ONE, ONE)
