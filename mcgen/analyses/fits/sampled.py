"""Intervals from resamples, and from the posterior."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mcgen.analyses.fits.design import Design
from mcgen.analyses.fits.maximum import Maximum, Rows, Unit, highest
from mcgen.analyses.fits.methods import Found, Method, Wald
from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError, ParameterError
from mcgen.data.lifetimes import DataSummary, Lifetimes
from mcgen.fitting.bootstrap import ParametricBootstrap, Resampled
from mcgen.fitting.choices import WITH_INFORMATION
from mcgen.fitting.fitted import Fitted
from mcgen.fitting.intervals import Estimated
from mcgen.fitting.posterior import Posterior
from mcgen.fitting.priors import priors_of
from mcgen.fitting.targets import Target
from mcgen.laws.family import Range
from mcgen.laws.law import Law
from mcgen.laws.model import Model


@dataclass(frozen=True)
class Bootstrapped(Wald):
    """Where the objective's curvature is no information, standard errors are the resamples' too."""

    resampled: Resampled
    informed: bool

    @classmethod
    def of(
        cls,
        name: str,
        confidence: float,
        maximum: Maximum,
        design: Design,
        method: str,
        resamples: int,
        seed: int,
    ) -> "Bootstrapped":
        test, family = design.listed_test(name), maximum.model.family
        for parameter in maximum.on_boundary:
            raise ParameterError(
                f"{name} fails where {parameter} lies on its boundary. Take likelihood", "intervals"
            )
        law = Law.of(family, {name: float(value) for name, value in maximum.solution.parameters.items()})
        bootstrap = ParametricBootstrap(
            law, test.times.size, test.any_scheme, method, resamples, tuple(maximum.model.fixed)
        )
        resampled = bootstrap.of_data(maximum.solution, seed)
        if 2 * resampled.refits.converged.sum() <= resamples:
            raise McgenError(f"there are no {name} intervals here: most resamples have no estimate")
        return cls(name, confidence, maximum, resampled, method in WITH_INFORMATION)

    @property
    def replications(self) -> int:
        return self.resampled.refits.converged.size

    def _interval(self, estimated: Estimated) -> tuple[Range, Range]:
        """The error of an end is how far it moves with the binomial error of its tail's share."""
        tail = (1 - self.confidence) / 2
        error = 2 * math.sqrt(tail * (1 - tail) / self.replications)
        ends, narrower, wider = (
            self.resampled.interval(self.name, estimated.target, self.confidence + each)[:, 0]
            for each in (0, -error, error)
        )
        return (ends[0], ends[1]), tuple(abs(wider - narrower) / 2)

    def find(self, targets: Sequence[Target]) -> list[Found]:
        found = zip(super().find(targets), targets, strict=True)
        return [each._replace(se=math.sqrt(self.covariance(target, target))) for each, target in found]

    def covariance(self, first: Target, second: Target) -> float:
        if self.informed:
            return super().covariance(first, second)
        refits = self.resampled.refits
        return float(
            np.cov([Estimated(refits, each).value[refits.converged] for each in (first, second)])[0, 1]
        )

    def doubts(self, data: DataSummary) -> list[str]:
        lost = int((~self.resampled.refits.converged).sum())
        return [f"{lost:,} of {self.replications:,} resamples had no estimate, and are left out"] * bool(lost)


@dataclass(frozen=True)
class Credible(Method):
    rows: Rows
    posterior: Posterior
    linex: float

    @classmethod
    def of(
        cls,
        confidence: float,
        model: Model,
        data: Lifetimes,
        prior: object,
        linex: float,
        start: Mapping[str, float] | None,
    ) -> "Credible":
        priors = priors_of(prior, model.family, tuple(model.axes))
        with contextlib.suppress(McgenError):  # A posterior exists even where the likelihood has no maximum.
            start = start or highest(model, data, None, rescaled=False).solution.parameters
        rows = Rows.of(model, data, Unit())
        posterior = Posterior.of_data(model, rows.pooled_likelihood(model), priors, start or {})
        return cls("credible", confidence, rows, posterior, linex)

    def loglik(self, law: Fitted) -> float:
        return self.rows.loglik(Model(law.family, law.parameters))

    def find(self, targets: Sequence[Target]) -> list[Found]:
        return [*map(self._found, targets)]

    def _found(self, target: Target) -> Found:
        value = float(self.posterior.estimate(target, self.linex)[0])
        if math.isnan(value) and target.at is None:
            raise McgenError(
                f"the Bayes estimate of {target.of} cannot be computed: its posterior has too heavy a tail, or "
                "the prior lies far from the data. A prior is in the data's unit"
            )
        lower, upper = self.posterior.interval(target, self.confidence)[:, 0].tolist()
        return Found(value, float(self.posterior.sd(target)[0]), (lower, upper))

    def covariance(self, first: Target, second: Target) -> float:
        (rule,), names = self.posterior.rules, list(self.posterior.model.axes)
        used = rule.weights[0] > 0
        values: Floats = rule.points[[names.index(first.of), names.index(second.of)], 0][:, used]
        return float(np.cov(values, aweights=rule.weights[0, used], ddof=0)[0, 1])
