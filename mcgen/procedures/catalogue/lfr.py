"""The linear failure rate model on grouped data: its likelihood ratio test, and its estimators."""

from functools import partial
from typing import Any

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import ParameterError
from mcgen.base.parameters import Parameter, choice, non_negative, positive
from mcgen.base.sample import Evaluator, Sample
from mcgen.designs.schemes import Inspections
from mcgen.laws.law import law
from mcgen.laws.registry import FAMILIES
from mcgen.procedures import hypotheses
from mcgen.procedures.cell import Cell, Procedure, Statement
from mcgen.procedures.registry import register
from mcgen.procedures.roles import Estimator, Test


def _on_counts(solver: str, result: str, stack: Sample, out: Floats) -> None:
    from mcgen.kernels import grouped

    getattr(grouped, solver)(getattr(grouped, result), stack.time[0, :, 0].clip(0), stack.count, out)


def _exponential_scale(stack: Sample, out: Floats) -> None:
    _on_counts("fit", "EXPONENTIAL_RATE", stack, out)
    with np.errstate(divide="ignore"):
        np.reciprocal(out, out=out)


class _Grouped(Procedure):
    designs = ("inspections",)

    def checked(self, cell: Cell) -> Cell:
        if not isinstance(cell.design, Inspections) or len(cell.design.times) < 2:
            raise ParameterError(f"{self.name} needs inspections, with 2 times or more", "inspections")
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

    def hypotheses(self, cell: Cell, tail: str) -> tuple[str, str]:
        return "the hazard is constant (beta = 0)", "it rises linearly (beta > 0)"


class _Estimate(_Grouped, Estimator):
    parameters = (
        Parameter("alpha", non_negative, 1.0),
        Parameter("beta", non_negative),
        Parameter("method", choice("mle", "least_squares"), "mle"),
    )
    of: str

    def state(self, words: dict[str, Any]) -> Statement:
        true = {name: words.pop(name) for name in ("alpha", "beta")}
        return Statement((law({"distribution": "lfr"} | true),))

    def evaluator(self, cell: Cell) -> Evaluator:
        solver = "fit" if cell.settings["method"] == "mle" else "least_squares"
        return partial(_on_counts, solver, self.of.upper())

    def truth(self, cell: Cell) -> float:
        return cell.law.values[self.of]


register(
    _LikelihoodRatio("lfr_lrt", "likelihood ratio of the LFR to the exponential, on grouped data"),
    _Estimate("lfr_alpha", "estimate of the LFR's alpha, on grouped data", of="alpha"),
    _Estimate("lfr_beta", "estimate of the LFR's beta, on grouped data", of="beta"),
)
