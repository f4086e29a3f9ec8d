"""What `fit` returns."""

import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from mcgen.analyses.fits.inference import Inference
from mcgen.analyses.fits.one_shape import OneShape, one_shape
from mcgen.analyses.fits.quantities import INTERVALS, METHODS, Quantile, Quantity, exponential_of, table
from mcgen.analyses.fits.terms import Terms
from mcgen.base import parameters as checks
from mcgen.base.arrays import Floats
from mcgen.base.errors import ParameterError
from mcgen.data.lifetimes import DataSummary
from mcgen.fitting import choices
from mcgen.fitting.objectives import log_likelihood
from mcgen.laws.family import Range
from mcgen.laws.model import Model
from mcgen.show.numbers import error_of_ends, number
from mcgen.show.result import Columns, Result, Row, optional

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


def _times(time: object) -> Floats:
    try:
        return np.asarray(time, float)
    except (TypeError, ValueError):
        raise checks.refusal("time", "a number or an array of numbers", time) from None


@dataclass(frozen=True, repr=False)
class Fit(Result):
    """A fitted model. It can stand wherever a distribution does, as in ``against=fit``.

    All but the estimates is computed when it is first asked for. With covariates or groups the lives depend on
    those, so `given` comes before a quantile or a survival.

    Attributes
    ----------
    parameters
        Named as the distribution's are. A scale is in the data's unit. Those in `fixed` were given. With covariates,
        the logarithm of the scale, or the location, is `intercept` plus each coefficient times its term. A
        coefficient has its term's name, such as "arrhenius(temp)" or "lot=b".
    derived
        `rate`, which is 1/scale, for the exponential, the gamma and the GED; `scale`, or exp(mu), for the lognormal.
    se, intervals, interval_se
        Standard errors from the observed information, confidence intervals, and the Monte Carlo errors
        of their ends. The keys are those of `parameters` and of `derived`. A parameter on its
        boundary has no standard error, and no Wald interval: they are NaN.
    method
        The kind of the intervals: "exact", "likelihood" and so on.
    side
        "both"; or "lower" or "upper", if each interval is such a bound and the other end of its range.
    conditions, whole
        In a fit that `given` has made: what was given, and the fit that it came from.
    """

    model: str
    parameters: dict[str, float]
    derived: dict[str, float]
    fixed: tuple[str, ...]
    confidence: float
    method: str
    side: str
    data: DataSummary
    conditions: dict[str, object]
    _inference: Inference = field(compare=False)
    _terms: Terms = field(compare=False)
    _shares: tuple[float, ...]
    _times: tuple[float, ...]
    whole: "Fit | None" = None

    _brief: ClassVar[tuple[str, ...]] = "model", "parameters", "intervals", "confidence", "method", "loglik"
    _later: ClassVar[tuple[str, ...]] = (
        *("loglik", "aic", "mttf", "se", "cov", "intervals", "interval_se", "replications"),
        *("estimator", "censoring", "quantiles", "estimates", "ratios", "one_shape", "warnings"),
    )

    @classmethod
    @np.errstate(all="ignore")
    def of(
        cls, inference: Inference, terms: Terms, shares: Iterable[float] = (0.1,), times: Iterable[float] = ()
    ) -> Self:
        """Find the estimates. `shares` and `times` are for `quantiles` and `estimates`."""
        family, known = terms.shown, inference.model.fixed
        seen, names = inference.law.parameters, [k for k in family.names if k not in family.covariates]
        # The fit sees a regression's parameters in another form.
        moved = [name for name in names if terms.link and name not in known]
        values = {k: inference.value(terms.target(k)) if k in moved else float(seen[k]) for k in names}
        forms = {} if inference.is_bayes else family.derived
        derived = {name: float(form.value(values[form.of])) for name, form in forms.items()}
        return cls(
            model=family.name,
            parameters=values,
            derived=derived,
            fixed=tuple(name for name in known if name in values),
            confidence=inference.confidence,
            method=inference.kind(),
            side=inference.side,
            data=inference.experiment.data.summary,
            conditions=dict(terms.conditions),
            _inference=inference,
            _terms=terms,
            _shares=tuple(shares),
            _times=tuple(times),
        )

    def given(self, /, **conditions: object) -> "Fit":
        """The fit at a value of each column, as in ``given(temp=130)``. Its intervals allow for every coefficient."""
        found = Fit.of(self._inference, self._terms.given(conditions), self._shares, self._times)
        return replace(found, whole=self.whole or self)

    @property
    def distribution(self) -> dict[str, str | float]:
        covariates = {k: v for k, v in self._terms.in_use.items() if k in self._terms.shown.covariates}
        return {"distribution": self.model, **self.parameters, **covariates}

    @property
    def estimator(self) -> str:
        """The method of estimation: "mle", "mps" and so on. For "bayes", its loss and prior follow."""
        estimator = self._inference.estimator
        loss = f"LINEX loss with c = {estimator.linex:g}" if estimator.linex else "squared loss"
        return f"bayes: {loss}, prior {estimator.prior}" if self._inference.is_bayes else estimator.method

    @property
    def replications(self) -> int:
        """The length of the intervals' simulation, or 0."""
        return self._inference.simulated

    @property
    def censoring(self) -> str:
        """The scheme that is assumed, in words."""
        return self._inference.experiment.words

    @property
    def warnings(self) -> tuple[str, ...]:
        """Why the intervals may cover less often than they claim."""
        return tuple(self._inference.doubts())

    @cached_property
    def loglik(self) -> float:
        """Of the law at the estimates. For "bayes" on a ridge, that law may lie far from the data."""
        inference, data = self._inference, self._inference.experiment.data
        member = Model(inference.model.family, inference.law.parameters)
        return 0.0 if inference.way_if_unfailed else log_likelihood(member, data)

    @property
    def aic(self) -> float:
        """Twice the number of fitted parameters, less twice `loglik`. Of two models, the smaller is the better."""
        return 2 * len(self._inference.model.axes) - 2 * self.loglik

    @cached_property
    def mttf(self) -> float:
        """The mean time to failure; for "bayes", the posterior's estimate of it."""
        if self._inference.way_if_unfailed or not self._terms.is_one_law:
            return math.inf if self._terms.is_one_law else math.nan
        return self._inference.value(self._terms.target("mean"))

    def survival(self, time: object) -> Any:
        """The share that outlives a time, or each of several; for "bayes", the posterior's estimate of it."""
        return self._inference.survival(self._terms.in_use, _times(time))

    def hazard(self, time: object) -> Any:
        """At a time, or at each of several; for "bayes", the posterior's estimate of it."""
        return self._inference.hazard(self._terms.in_use, _times(time))

    @cached_property
    def _found(self) -> tuple[dict[str, Quantity], list[Quantity]]:
        """The parameters, by name, and the quantiles. They are found together, since they can share the work."""
        values, forms = self.parameters | self.derived, self._terms.shown.derived
        free = [name for name in values if (forms[name].of if name in forms else name) not in self.fixed]
        shares = self._shares if self._terms.is_one_law else ()
        quantiles = [self._terms.target("quantile", p) for p in shares]
        found = self._inference.quantities([*map(self._terms.target, free), *quantiles])
        known = {name: Quantity(name, v, 0.0, (v, v), (0.0, 0.0), self.method) for name, v in values.items()}
        return known | dict(zip(free, found, strict=False)), found[len(free) :]

    @property
    def se(self) -> dict[str, float]:
        return {name: each.se for name, each in self._found[0].items()}

    @property
    def intervals(self) -> dict[str, Range]:
        return {name: each.interval for name, each in self._found[0].items()}

    @property
    def interval_se(self) -> dict[str, Range]:
        return {name: each.interval_se for name, each in self._found[0].items()}

    @cached_property
    def cov(self) -> Floats:
        """The covariance matrix of `parameters`, in their order."""
        own = [None if name in self.fixed else self._terms.target(name) for name in self.parameters]
        return np.array([[self._inference.covariance(a, b) if a and b else 0.0 for a in own] for b in own])

    @property
    def quantiles(self) -> tuple[Quantile, ...]:
        """Those that `fit` was asked for."""
        return tuple(Quantile(**vars(q), p=p) for q, p in zip(self._found[1], self._shares, strict=False))

    def quantile(self, p: float) -> Quantile:
        """The time by which the share p has failed, with an interval of the fit's kind. 0.1 gives the B10 life."""
        p = checks.probability("p", p)
        return Quantile(**vars(self.estimate("quantile", p)), p=p)

    @property
    def _has_mean(self) -> bool:
        """A posterior may have no estimate of the mean, and still give its interval."""
        return self._inference.is_bayes or not self.data.failures or math.isfinite(self.mttf)

    def estimate(self, of: str, at: float | None = None, *, p: float | None = None) -> Quantity:
        """A function of the fitted law, with its standard error and its interval.

        Parameters
        ----------
        of
            "survival" or "hazard", at the time `at`; "mean"; "quantile", of the share `p`; or a parameter.
        """
        values, (low, high) = self.parameters | self.derived, self._terms.family.support
        checks.choice(*(values | choices.FUNCTIONS))("of", of)
        needed, at = "" if of in values else choices.FUNCTIONS[of], at if p is None else p
        if bool(needed) == (at is None):
            raise ParameterError(f"the {of} needs {needed}" if needed else f"the {of} takes no at or p", "at")
        if of in values:
            return self._found[0][of]
        if needed == "p":
            at = checks.probability("p", at)
        elif needed and not low < (at := checks.number("at", at)) < high:
            raise checks.refusal("at", f"between {low:g} and {high:g}, where the {self.model} lies", at)
        elif not needed and self._terms.is_one_law and not self._has_mean:
            raise ParameterError(f"the fitted {self.model} has no finite mean; take the median", "of")
        return self._inference.quantities([self._terms.target(of, at or 0.0)])[0]

    @cached_property
    def estimates(self) -> tuple[Quantity, ...]:
        """Those that `fit` was asked for by `at`."""
        if not (self._times and self._terms.is_one_law):
            return ()
        # The side that is cautious for a life is the hopeful one for a hazard.
        wanted = ("survival", "hazard") if self.side == "both" else ("survival",)
        found = [self.estimate(of, time) for time in self._times for of in wanted]
        if "mean" not in self.parameters and self._has_mean:
            found.append(self.estimate("mean"))
        return tuple(found)

    @property
    def ratios(self) -> dict[str, Quantity]:
        """Each group's life over the first one's, by its label. A law with a location has differences instead."""
        terms, whole = self._terms, self.whole or self
        labels = terms.levels[1:] if terms.family.positive else ()
        return {label: exponential_of(whole.estimate(f"{terms.by}={label}")) for label in labels}

    @cached_property
    def one_shape(self) -> OneShape | None:
        """The test of that, where groups are the only terms, and each has a shape of its own to fit."""
        terms = self._terms
        if not terms.link or terms.terms or self._inference.is_bayes:
            return None
        return self.whole.one_shape if self.whole else one_shape(self._inference, terms.link)

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """The probability plot, beside the survival function. A path ends in .png, .svg or .pdf.

        Groups stand together, beside the conditions that were given. Of many, the times are brought to one.
        """
        from mcgen.analyses.fits.plots import figure_of
        from mcgen.show.figures import saved

        return saved(figure_of(self._inference, self._terms), path)

    def _table(self) -> Columns:
        labels = {name: f"{name} ({self._terms.shown.derived[name].words})" for name in self.derived}
        bounds = self._inference.words("Wald" if self.method == "wald" else self.method)
        quantities = *self._found[0].values(), *self.quantiles, *self.estimates
        return table(quantities, "estimate", bounds, self.side, labels)

    def to_pandas(self) -> "pandas.DataFrame":
        return optional("pandas").DataFrame(self._table().records)

    def _model_rows(self) -> Iterator[Row]:
        terms = self._terms
        yield "Model", f"{self.model}, by {METHODS.get(self.estimator, self.estimator)}", *terms.notes
        if terms.link or not self.whole:
            yield (self.whole or self)._table()
        if self.ratios:
            heading = f"life over that of {terms.by}={terms.levels[0]}"
            yield table(self.ratios.values(), heading, self._inference.words(), self.side, {})
        if self.one_shape:
            yield "One shape", str(self.one_shape)
        if self.whole:
            yield "Given", self._terms.words
            yield self._table()

    def _rows(self) -> Iterator[Row]:
        yield "Data", str(self.data), *self.data.notes
        if self.censoring != "none":
            yield "Censoring", self.censoring
        yield from self._model_rows()
        if not self._inference.is_bayes:
            yield "loglik", f"{self.loglik:.4f}"
            yield "AIC", f"{self.aic:.4f}"
        if not self._terms.is_one_law:
            yield "Lives", "for quantiles, survivals and the mean, name conditions: --given, or given(...)"
        elif not self._inference.is_bayes and all(each.name != "mean life" for each in self.estimates):
            yield "Mean life", "none" if math.isnan(self.mttf) else number(self.mttf)
        kind = "simulated exact" if self.replications and self.method == "exact" else self.method
        words = INTERVALS["no failure" if self._inference.way_if_unfailed else kind]
        others = [f"{each.name}: {each.method}" for each in self.estimates if each.method != self.method]
        errors = error_of_ends(self._table().records)
        yield "Intervals", words.format(self.replications), "; ".join(others), errors
