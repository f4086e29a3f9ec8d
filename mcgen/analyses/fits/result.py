"""What `fit` returns."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from mcgen.analyses.fits.inference import Inference
from mcgen.analyses.fits.one_shape import OneShape, one_shape
from mcgen.analyses.fits.quantities import (
    INTERVAL_WORDS,
    METHOD_WORDS,
    Quantile,
    Quantity,
    exponential_of,
    table,
)
from mcgen.analyses.fits.terms import Terms, spelled
from mcgen.base import parameters as checks
from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError, ParameterError
from mcgen.data.lifetimes import DataSummary
from mcgen.fitting import choices
from mcgen.fitting.fitted import Fitted, hazard_anywhere
from mcgen.fitting.objectives import log_likelihood
from mcgen.fitting.targets import Target
from mcgen.laws.family import Range
from mcgen.laws.model import Model
from mcgen.show.numbers import error_of_ends, number, percent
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
        *("loglik", "aic", "mttf", "se", "cov", "intervals", "interval_se", "method", "replications"),
        *("estimator", "censoring", "quantiles", "estimates", "ratios", "one_shape", "warnings"),
    )

    @classmethod
    @np.errstate(all="ignore")
    def of(
        cls,
        inference: Inference,
        terms: Terms,
        shares: Iterable[float] = (0.1,),
        times: Iterable[float] = (),
        conditions: Mapping[str, object] | None = None,
    ) -> Self:
        """Find the estimates. `shares` and `times` are for `quantiles` and `estimates`."""
        family, known = terms.family_at(conditions), inference.model.fixed
        values = {
            name: float(known[name]) if name in known else inference.value(terms.target(name, 0, conditions))
            for name in family.names
            if name not in family.covariates
        }
        _ = inference.law
        forms = {} if inference.estimator.method == "bayes" else family.derived
        derived = {name: float(form.value(values[form.of])) for name, form in forms.items()}
        fixed, data = (
            tuple(name for name in inference.model.fixed if name in values),
            inference.experiment.data.summary,
        )
        public = family.name, values, derived, fixed, inference.confidence, inference.side, data
        return cls(*public, dict(conditions or {}), inference, terms, tuple(shares), tuple(times))

    def given(self, /, **conditions: object) -> "Fit":
        """The fit at a value of each column, as in ``given(temp=130)``. Its intervals allow for every coefficient."""
        every = self._terms.checked(self.conditions | conditions)
        found = Fit.of(self._inference, self._terms, self._shares, self._times, every)
        return replace(found, whole=self.whole or self)

    @property
    def _is_one_law(self) -> bool:
        return bool(self.conditions or not self._terms.columns)

    @property
    def _is_bayes(self) -> bool:
        return self._inference.estimator.method == "bayes"

    def _check_one_law(self) -> None:
        if not self._is_one_law:
            example = ", ".join(f"{name}=..." for name in self._terms.columns)
            raise McgenError(f"the lives depend on the covariates; take fit.given({example}) first")

    def _target(self, of: str, at: float = 0.0) -> Target:
        if of not in self.parameters | self.derived:
            self._check_one_law()
        return self._terms.target(of, at, self.conditions)

    @property
    def _law(self) -> Fitted:
        self._check_one_law()
        return self._inference.law.at(**self._terms.at(self.conditions))

    @property
    def distribution(self) -> dict[str, str | float]:
        family, seen = self._terms.family_at(self.conditions), self._law.parameters
        return {"distribution": self.model, **self.parameters, **{k: seen[k] for k in family.covariates}}

    @property
    def estimator(self) -> str:
        """The method of estimation: "mle", "mps" and so on. For "bayes", its loss and prior follow."""
        estimator = self._inference.estimator
        loss = f"LINEX loss with c = {estimator.linex:g}" if estimator.linex else "squared loss"
        return f"bayes: {loss}, prior {estimator.prior}" if self._is_bayes else estimator.method

    @property
    def method(self) -> str:
        """The kind of the intervals: "exact", "likelihood" and so on."""
        return self._inference.kind()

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
        if self._inference.way_if_unfailed or not self._is_one_law:
            return math.inf if self._is_one_law else math.nan
        return self._inference.value(self._target("mean"))

    def _by_posterior(self, of: str, time: object) -> Any:
        return np.vectorize(lambda at: self._inference.value(self._target(of, at)), [float])(_times(time))[()]

    def survival(self, time: object) -> Any:
        """The share that outlives a time, or each of several; for "bayes", the posterior's estimate of it."""
        if self._is_bayes:
            return self._by_posterior("survival", time)
        return self._law.sf(np.clip(_times(time), -1e300, np.inf))

    def hazard(self, time: object) -> Any:
        """At a time, or at each of several; for "bayes", the posterior's estimate of it."""
        return (
            self._by_posterior("hazard", time) if self._is_bayes else hazard_anywhere(self._law, _times(time))
        )

    @cached_property
    def _found(self) -> tuple[dict[str, Quantity], list[Quantity]]:
        """The parameters, by name, and the quantiles. They are found together, since they can share the work."""
        values, forms = self.parameters | self.derived, self._terms.family_at(self.conditions).derived
        free = [name for name in values if (forms[name].of if name in forms else name) not in self.fixed]
        quantiles = [self._target("quantile", p) for p in self._shares] if self._is_one_law else []
        found = self._inference.quantities([*map(self._target, free), *quantiles])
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
        own = [None if name in self.fixed else self._target(name) for name in self.parameters]
        return np.array([[self._inference.covariance(a, b) if a and b else 0.0 for a in own] for b in own])

    @property
    def quantiles(self) -> tuple[Quantile, ...]:
        """Those that `fit` was asked for."""
        return tuple(
            Quantile(**vars(each), p=p) for each, p in zip(self._found[1], self._shares, strict=False)
        )

    def quantile(self, p: float) -> Quantile:
        """The time by which the share p has failed, with an interval of the fit's kind. 0.1 gives the B10 life."""
        p = checks.probability("p", p)
        return Quantile(**vars(self.estimate("quantile", p)), p=p)

    @property
    def _has_mean(self) -> bool:
        """A posterior may have no estimate of the mean, and still give its interval."""
        self._check_one_law()
        return self._is_bayes or not self.data.failures or math.isfinite(self.mttf)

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
        elif not needed and not self._has_mean:
            raise ParameterError(f"the fitted {self.model} has no finite mean; take the median", "of")
        return self._inference.quantities([self._target(of, at or 0.0)])[0]

    @cached_property
    def estimates(self) -> tuple[Quantity, ...]:
        """Those that `fit` was asked for by `at`."""
        if not (self._times and self._is_one_law):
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
        if not terms.link or terms.terms or self._is_bayes:
            return None
        return self.whole.one_shape if self.whole else one_shape(self._inference, terms.link)

    @property
    def _bounds(self) -> str:
        return "interval" if self.side == "both" else f"{self.side} bound"

    def _intervals_of(self, shares: Iterable[float]) -> list[Range]:
        return [
            each.interval
            for each in self._inference.quantities([self._target("quantile", p) for p in shares])
        ]

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """The probability plot, beside the survival function. A path ends in .png, .svg or .pdf.

        Groups stand together, beside the conditions that were given. Of many, the times are brought to one.
        """
        from mcgen.analyses.fits.plots import MOST_CURVES, Band, Curve, brought_to, fit_figure
        from mcgen.show.figures import saved

        terms, experiment, band = self._terms, self._inference.experiment, None
        if self._inference.way_if_unfailed:
            raise McgenError("no unit failed, so there is no fitted law to plot")
        rows = self._inference.law.at(**experiment.data.covariates or {})
        if self._is_one_law:
            points = 7 if self.replications else 21  # Each may cost a simulation.
            band = Band(self._intervals_of, f"{percent(self.confidence)} {self._bounds}", points, self.side)
            law = self._law
        else:
            law = rows.at(**{name: np.mean(each) for name, each in rows.parameters.items()})
        survival, label = (
            (self.survival, spelled(self.conditions)) if band else (law.sf, "the mean covariates")
        )
        if not terms.columns:
            title = ", ".join(f"{name} = {number(value, 5)}" for name, value in self.parameters.items())
            title, curves = f": {title}", [Curve(f"{self.model} fit", survival, experiment.data, band)]
        elif not experiment.has_large_groups or len(experiment.alike) >= MOST_CURVES:
            title = f", with every time brought to {label}"
            curves = [Curve(f"fit at {label}", survival, brought_to(law, rows, experiment.data), band)]
        else:
            title, curves = terms.words, []
            for data in map(terms.data.at, experiment.alike):
                own = {name: (data.covariates or {})[name][0].item() for name in terms.columns}
                if terms.at(own) == terms.at(self.conditions):
                    curves.append(Curve(f"{spelled(own)} (in use)", survival, data, band))
                else:
                    curves.append(Curve(spelled(own), self.given(**own).survival, data))
            if band and not any(curve.band for curve in curves):
                curves.append(Curve(f"{label} (in use)", survival, None, band))
        return saved(fit_figure(curves, self.model + title, law.quantile), path)

    def _table(self) -> Columns:
        forms, kind = (
            self._terms.family_at(self.conditions).derived,
            "Wald" if self.method == "wald" else self.method,
        )
        labels = {name: f"{name} ({forms[name].words})" for name in self.derived}
        quantities = *self._found[0].values(), *self.quantiles, *self.estimates
        return table(
            quantities, "estimate", f"{percent(self.confidence)} {kind} {self._bounds}", self.side, labels
        )

    def to_pandas(self) -> "pandas.DataFrame":
        return optional("pandas").DataFrame(self._table().records)

    def _model_rows(self) -> Iterator[Row]:
        terms = self._terms
        yield "Model", f"{self.model}, by {METHOD_WORDS.get(self.estimator, self.estimator)}", *terms.notes
        if terms.link and self.whole:
            yield self.whole._table()
        if not self.whole:
            yield self._table()
        if self.ratios:
            heading, bounds = (
                f"life over that of {terms.by}={terms.levels[0]}",
                f"{percent(self.confidence)} {self._bounds}",
            )
            yield table(self.ratios.values(), heading, bounds, self.side, {})
        if self.one_shape:
            yield "One shape", str(self.one_shape)
        if self.whole:
            yield "Given", spelled(self.conditions)
            yield self._table()

    def _rows(self) -> Iterator[Row]:
        yield "Data", str(self.data), *self.data.notes
        if self.censoring != "none":
            yield "Censoring", self.censoring
        yield from self._model_rows()
        if not self._is_bayes:
            yield "loglik", f"{self.loglik:.4f}"
            yield "AIC", f"{self.aic:.4f}"
        if not self._is_one_law:
            yield (
                "Lives",
                "for quantiles, survivals and the mean, name the conditions: --given, or given(...)",
            )
        elif not self._is_bayes and all(each.name != "mean life" for each in self.estimates):
            yield "Mean life", "none" if math.isnan(self.mttf) else number(self.mttf)
        kind = "simulated exact" if self.replications and self.method == "exact" else self.method
        words = INTERVAL_WORDS["no failure" if self._inference.way_if_unfailed else kind].format(
            self.replications
        )
        others = [f"{each.name}: {each.method}" for each in self.estimates if each.method != self.method]
        yield "Intervals", words, "; ".join(others), error_of_ends(self._table().records)
