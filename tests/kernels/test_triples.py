import numpy as np
import pytest

from tests.support import values_of


@pytest.mark.parametrize("n", [64, 65, 90])
@pytest.mark.parametrize("steps", [10, 10**9])
def test_hollander_and_proschans_count_is_that_of_all_triples(n, steps):
    """Whole numbers are counted exactly, ties included."""
    wholes = np.sort(np.ceil(np.random.default_rng(n).exponential(steps, (20, n))))
    k, j = np.triu_indices(n, 1)
    expected = [(x[:, None] > x[j] + x[k]).sum() for x in wholes]
    np.testing.assert_array_equal(values_of("hollander_proschan", wholes / steps), expected)
