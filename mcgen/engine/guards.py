"""The evaluator of a cell, overruled on samples for which its formula has no meaning."""

from functools import partial

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.failures import ENDLESS, IMPOSSIBLE, Failure
from mcgen.base.sample import Evaluator, Sample
from mcgen.procedures.cell import Cell
from mcgen.procedures.roles import Estimator, Test


def _with_enough_failures(evaluator: Evaluator, fewest: int, stack: Sample, out: Floats) -> None:
    from mcgen.kernels.censoring import void_if_few_failures

    evaluator(stack, out)
    void_if_few_failures(fewest, float(Failure.FEW_FAILURES.nan), stack.failed, out)


def _keeping_infinities(evaluator: Evaluator, stack: Sample, out: Floats) -> None:
    evaluator(stack, out)
    if (infinite := np.isinf(out)).any():
        out[infinite] = np.copysign(ENDLESS, out[infinite])


def _rejecting_negatives(evaluator: Evaluator, always: bool, stack: Sample, out: Floats) -> None:
    evaluator(stack, out)
    negative = stack.time.min(axis=1) <= 0
    out[negative if always else negative & ~np.isfinite(out)] = IMPOSSIBLE


def guarded(cell: Cell, evaluator: Evaluator, *, as_test: bool = True) -> Evaluator:
    """Apply the rules that hold for every procedure, on data and in tables.

    Too few failures, in all groups together, give no value. Where chance decides the number of failures, a
    test's statistic may be infinite, and is then beyond all others. In a test of fit, a lifetime that is not
    positive is a rejection.
    """
    procedure, designs = cell.procedure, [group.design for group in cell.groups]
    by_chance = any("failed" in design.columns and not design.pivotal for design in designs)
    if by_chance and procedure.fewest:
        evaluator = partial(_with_enough_failures, evaluator, procedure.fewest)
    if not (as_test and isinstance(procedure, Test)):
        return evaluator
    is_of_fit = not isinstance(procedure, Estimator) and all("upper" not in each.columns for each in designs)
    if cell.against and not cell.against.positive and is_of_fit and procedure.needs_positive(cell):
        evaluator = partial(_rejecting_negatives, evaluator, procedure.rejects_negatives)
    return partial(_keeping_infinities, evaluator) if by_chance and cell.model else evaluator
