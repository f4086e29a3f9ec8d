import pytest

from benchmarks.both_precisions import both_precisions, largest_move
from mcgen.designs.design import COMPLETE, Group
from mcgen.engine.streams import Draw
from mcgen.laws.law import law
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.parsing import parse


@pytest.mark.parametrize(("spec", "n"), [("gamma shape=0.5", 5), ("normal", 30)])
@pytest.mark.parametrize("names", ["lilliefors kuiper cramer_von_mises watson", "anderson_darling"])
def test_single_precision_moves_no_probability_by_a_tenth_of_its_error(names, spec, n):
    forms = [each.evaluator(parse(each, {"n": n})) for each in map(find_procedure, names.split())]
    for pair in zip(
        *both_precisions(Draw((Group(n, COMPLETE, law(spec)),), True), forms, 100_000), strict=True
    ):
        assert largest_move(*pair) < 0.1
