import numpy as np
import pytest

from mcgen.designs.design import COMPLETE, Group
from mcgen.engine import blocks
from mcgen.engine.streams import Draw
from mcgen.laws.law import law
from mcgen.laws.sampling import seeded


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize("n", [7, 300])
@pytest.mark.parametrize("spec", ["exponential", "weibull shape=2", "ged shape=2", "gamma shape=2"])
def test_a_task_that_starts_within_a_draws_block_finds_the_generators_where_drawing_leaves_them(
    spec, n, ordered
):
    draw = Draw((Group(n, COMPLETE, law(spec)),), ordered)
    drawn = seeded(1, "stream", 0, draw.generators)
    blocks.InDouble(draw, [], []).fill(drawn, np.empty((0, 20, 16)))
    task = blocks.Task(1, "stream", 64, range(5, 6), (), "")
    np.testing.assert_array_equal(next(blocks._generators(task, draw)), drawn)
