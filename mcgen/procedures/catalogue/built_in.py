"""The decorator that makes a built-in test of a NumPy function. Its docstring's first line is the summary."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from mcgen.base.parameters import Values
from mcgen.laws.law import builtin
from mcgen.procedures.definition import Statistic
from mcgen.procedures.formula import formula
from mcgen.procedures.registry import register

Function = TypeVar("Function", bound=Callable[..., Any])


def built_in(
    family: str, tail: str, rival: str | dict[str, str], free: str = "mean", **fields: Any
) -> Callable[[Function], Function]:
    """A test on sorted samples, of a family whose parameters `free` are unknown.

    `rival` words the alternative, for all tails or by tail. `fields` are those of `Statistic`.
    """
    null = builtin(family, shape=1.0)

    def hypotheses(_values: Values, chosen: str) -> tuple[str, str]:
        model = f"the data are {null.family.title or family}, with some {free}"
        return model, rival if isinstance(rival, str) else rival[chosen]

    def decorate(function: Function) -> Function:
        summary = str(inspect.getdoc(function)).splitlines()[0].removesuffix(".")
        register(
            Statistic(
                name=function.__name__,
                summary=summary,
                tail=tail,
                ordered=True,
                rejects_negatives=True,
                null=lambda _values: null,
                evaluator=partial(formula, function),
                hypotheses=hypotheses,
                **fields,
            )
        )
        return function

    return decorate
