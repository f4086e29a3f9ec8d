"""Tests of one fixed family, and the decorator that makes one of a NumPy function."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from mcgen.base.sample import Evaluator
from mcgen.laws.registry import FAMILIES
from mcgen.procedures import hypotheses
from mcgen.procedures.cell import Cell, Statement
from mcgen.procedures.formula import formula
from mcgen.procedures.registry import register
from mcgen.procedures.roles import Test

Function = TypeVar("Function", bound=Callable[..., Any])


class OfOneFamily(Test):
    """A test of a family, which has the same null distribution for every member.

    Attributes
    ----------
    function
        The statistic of one sorted sample. The first line of its docstring is the summary.
    free, rival
        The family's parameters in words; and the alternative, for all tails or for each.
    positive
        Whether the data must be positive.
    """

    rejects_negatives = positive = True
    family, free = "exponential", "mean"
    rival: str | dict[str, str] = hypotheses.ANOTHER

    def __init__(self, function: Callable[..., Any], tail: str, **attributes: object) -> None:
        super().__init__(function.__name__, str(inspect.getdoc(function)).splitlines()[0].removesuffix("."))
        self.function, self.tail = function, tail
        vars(self).update(attributes)

    def state(self, words: dict[str, Any]) -> Statement:
        return hypotheses.null(FAMILIES[self.family], {})

    def evaluator(self, cell: Cell) -> Evaluator:
        return formula(self.function, cell)

    def needs_positive(self, cell: Cell) -> bool:
        return self.positive

    def hypotheses(self, cell: Cell, tail: str) -> tuple[str, str]:
        model = f"the data are {FAMILIES[self.family].title or self.family}, with some {self.free}"
        return model, self.rival if isinstance(self.rival, str) else self.rival[tail]


def built_in(
    tail: str, kind: type[OfOneFamily] = OfOneFamily, **attributes: object
) -> Callable[[Function], Function]:
    """Register the function below as a test: of exponentiality, unless `attributes` of the test say otherwise."""

    def decorate(function: Function) -> Function:
        register(kind(function, tail, **attributes))
        return function

    return decorate
