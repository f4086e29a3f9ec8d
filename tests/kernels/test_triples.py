import numpy as np
import pytest

from tests.support import values_of


@pytest.mark.parametrize("n", [64, 65, 90])
@pytest.mark.parametrize("digits", [1, 15])
def test_hollander_and_proschans_count_is_that_of_all_triples(n, digits):
    samples = np.sort(np.random.default_rng(n).exponential(size=(20, n)).round(digits) + 0.5**digits)
    k, j = np.triu_indices(n, 1)
    expected = [(x[:, None] > x[j] + x[k]).sum() for x in samples]
    np.testing.assert_array_equal(values_of("hollander_proschan", samples), expected)
