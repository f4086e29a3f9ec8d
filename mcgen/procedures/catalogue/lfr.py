"""The linear failure rate model on grouped data: its likelihood ratio test, and its estimators."""

from functools import partial
from typing import Any

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError, ParameterError
from mcgen.base.parameters import Parameter, choice, non_negative, positive
from mcgen.base.sample import Evaluator, Sample, evaluate
from mcgen.designs.schemes import Inspections
from mcgen.laws.law import law
from mcgen.laws.registry import FAMILIES
from mcgen.procedures import hypotheses
from mcgen.procedures.cell import Cell, Procedure, Statement
from mcgen.procedures.registry import register
from mcgen.procedures.roles import Estimator, Test


def _on_counts(solver: str, result: str, stack: Sample, out: Floats) -> None:
    from mcgen.kernels import grouped

    getattr(grouped, solver)(getattr(grouped, result), stack.time[0, :, 0].copy(), stack.count, out)


def _exponential_scale(stack: Sample, out: Floats) -> None:
    _on_counts("fit", "EXPONENTIAL_RATE", stack, out)
    with np.errstate(divide="ignore"):
        np.reciprocal(out, out=out)


class _Grouped(Procedure):
    designs = ("inspections",)

    def checked(self, cell: Cell) -> Cell:
        if not isinstance(cell.design, Inspections) or len(cell.design.times) < 2:
            raise ParameterError(
                f"{self.name} needs the parameter inspections, with 2 times or more", "inspections"
            )
        return cell


class _LikelihoodRatio(_Grouped, Test):
    parameters = Parameter("alpha", positive, None), hypotheses.NUISANCE
    tail = "upper"

    def state(self, words: dict[str, Any]) -> Statement:
        given = {"scale": 1 / alpha} if (alpha := words.pop("alpha")) else {}
        return hypotheses.given_null(FAMILIES["exponential"], given, words.pop("nuisance"))

    def evaluator(self, cell: Cell) -> Evaluator:
        return partial(_on_counts, "fit", "LIKELIHOOD_RATIO")

    def ignores(self, cell: Cell) -> tuple[str, ...]:
        return ()

    def missing(self, cell: Cell) -> list[str]:
        return ["alpha"] if super().missing(cell) else []

    def null_fitters(self, cell: Cell) -> list[dict[str, Evaluator]]:
        return [{"scale": _exponential_scale}]

    def fit_null(self, cell: Cell, sample: Sample) -> list[dict[str, float]]:
        if not np.isfinite(scale := evaluate(_exponential_scale, **sample.columns)[0]):
            raise McgenError("the null must be fitted to the data, but no finite estimate exists")
        return [{"scale": float(scale)}]

    def hypotheses(self, cell: Cell, tail: str) -> tuple[str, str]:
        return "the hazard is constant (beta = 0)", "it rises linearly (beta > 0)"


class _Estimate(_Grouped, Estimator):
    parameters = (
        Parameter("alpha", non_negative, 1.0),
        Parameter("beta", non_negative),
        Parameter("method", choice("mle", "least_squares"), "mle"),
    )

    def __init__(self, of: str) -> None:
        super().__init__(f"lfr_{of}", f"estimate of the LFR's {of}, on grouped data")
        self.of = of

    def state(self, words: dict[str, Any]) -> Statement:
        return Statement(
            (law({"distribution": "lfr", "alpha": words.pop("alpha"), "beta": words.pop("beta")}),)
        )

    def evaluator(self, cell: Cell) -> Evaluator:
        return partial(
            _on_counts, "fit" if cell.settings["method"] == "mle" else "least_squares", self.of.upper()
        )

    def truth(self, cell: Cell) -> float:
        return cell.law.values[self.of]


register(
    _LikelihoodRatio("lfr_lrt", "likelihood ratio of the LFR to the exponential, on grouped data"),
    _Estimate("alpha"),
    _Estimate("beta"),
)
