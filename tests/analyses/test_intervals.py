"""Intervals whose shape is estimated."""

import numpy as np
import pytest

import mcgen
from tests.analyses.fits.plain_likelihood import lifetimes, loglik

X = np.sort(mcgen.read_data("ball_bearings").lower)


@pytest.mark.parametrize(("pivot", "location"), [("blue_p", 10), ("blue_r2", None)])
def test_the_scales_interval_allows_for_the_estimated_shape(pivot, location):
    """It is that of `fit`, whose two ends lie to either side of the plain likelihood's 95% point."""
    found = mcgen.interval(pivot, X + (location or 0), shape="estimate", location=location)
    assert (found.method, found.parameters["location"], found.warnings) == ("calibrated", location or 0, ())
    shapes, data = np.geomspace(1, 30, 2000), lifetimes(X, X)
    assert (found.lower, found.upper) == pytest.approx(mcgen.fit("ged", X).intervals["scale"], rel=1e-6)
    lower, upper = (
        2 * (-112.97622 - loglik("ged", data, shapes, end).max()) for end in (found.lower, found.upper)
    )
    assert 2 < lower < 3.8415 < upper < 6


def test_a_location_needs_a_stated_shape(cli):
    with pytest.raises(mcgen.McgenError, match="needs a stated shape"):
        mcgen.interval("blue_r3", X, shape="estimate")
    assert "blue_r3 needs a stated --shape" in cli("interval ball_bearings --shape estimate")


def test_a_lognormal_needs_its_sigma():
    with pytest.raises(mcgen.McgenError, match="lognormal's sigma"):
        mcgen.interval("blue_r2", X, distribution="lognormal")
