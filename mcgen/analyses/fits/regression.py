"""What `fit` returns for data with covariates or groups."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mcgen.analyses.fits.findings import Findings, Found, View
from mcgen.analyses.fits.groups import Grouped, OneShape, one_shape
from mcgen.analyses.fits.result import Fit, Quantity, interval_text
from mcgen.analyses.fits.terms import DEGREES, Terms
from mcgen.base.errors import McgenError
from mcgen.base.parameters import spell
from mcgen.data.lifetimes import Lifetimes
from mcgen.fitting.estimator import Estimator
from mcgen.fitting.fitted import Fitted
from mcgen.laws.model import Model
from mcgen.laws.regression import INTERCEPT, Regression, value_of
from mcgen.show.numbers import interval_record, number
from mcgen.show.result import Columns, Row, optional

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


# A plot has this many colours, of which one may be for the conditions of use.
_MOST_CURVES = 10


def _ratio(fit: Fit, term: str) -> Quantity:
    """Of a group's lives to the first group's. It is that of their scales, and of every quantile."""
    with np.errstate(over="ignore"):
        value, lower, upper = np.exp([fit.parameters[term], *fit.intervals[term]]).tolist()
    errors = [end * se if se else 0.0 for end, se in zip((lower, upper), fit.interval_se[term], strict=True)]
    return Quantity(term, value, value * fit.se[term], (lower, upper), (errors[0], errors[1]), fit.method)


def _view(estimator: Estimator, shown: Model, terms: Terms) -> View:
    view = View.of(replace(estimator, model=shown))
    return view._replace(targets={name: terms.target(name) for name in view.targets})


def _spelled(conditions: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={spell(value)}" for name, value in conditions.items())


def _brought_to(law: Fitted, own: Fitted, data: Lifetimes) -> Lifetimes:
    """Each time becomes that by which as many fail under `law` as under the row's `own`."""
    columns = {name: each for name in ("time", "upper", "entry") if (each := getattr(data, name)) is not None}
    for name, times in columns.items():
        inside = np.isfinite(times) & (times > law.family.support[0]) & ((times != 0) | (name != "entry"))
        columns[name] = np.where(inside, law.quantile(np.clip(own.cdf(times), 1e-300, 1 - 1e-16)), times)
    return replace(data, **columns)


@dataclass(frozen=True, repr=False)
class RegressionFit(Fit):
    """A fit with covariates or groups. Its lives depend on them, so `given` comes before a quantile or a survival.

    Attributes
    ----------
    parameters
        The logarithm of the scale, or the location, is `intercept` plus each coefficient times its term. A
        coefficient has its term's name, such as "arrhenius(temp)" or "lot=b". A user's law has its own parameters.
    ratios
        For each group but the first, by its label. A law with a location has none: its coefficients are differences.
    one_shape
        The test of that, where groups are the only terms, and each has a shape of its own to fit.
    conditions, whole
        In a fit that `given` has made: what was given, and the fit that it came from.
    """

    ratios: dict[str, Quantity]
    one_shape: OneShape | None
    _terms: Terms = field(repr=False, compare=False)
    _design: Grouped = field(repr=False, compare=False)
    _again: Callable[[Findings, View], Fit] = field(repr=False, compare=False)
    conditions: dict[str, Any] = field(default_factory=dict)
    whole: "RegressionFit | None" = None

    @classmethod
    def of(
        cls,
        result: Callable[..., Fit],
        findings: Findings,
        terms: Terms,
        design: Grouped,
        shares: Sequence[float],
    ) -> "RegressionFit":
        """`result` makes a plain fit of findings, a view, and the shares of its `quantiles`."""
        estimator, family = findings.estimates.estimator, terms.family
        rows = {value_of(name) if terms.frame else name: each for name, each in terms.in_rows().items()}
        model = Model(family, {**estimator.model.fixed, **rows})
        fit, ratios, test = result(findings, _view(estimator, model, terms), quantiles=()), {}, None
        if isinstance(family, Regression) and terms.by:
            if family.positive:
                ratios = {level: _ratio(fit, f"{terms.by}={level}") for level in terms.levels[1:]}
            if not terms.terms and estimator.method == "mle":
                test = one_shape(findings.estimates, design, family.link)
        again = partial(result, quantiles=shares)
        return cls(**vars(fit), ratios=ratios, one_shape=test, _terms=terms, _design=design, _again=again)

    def given(self, /, **conditions: object) -> "RegressionFit":
        """The fit at a value of each column, as in ``given(temp=130)``. Its intervals allow for every coefficient."""
        whole, terms = self.whole or self, self._terms
        conditions = self.conditions | {terms.column(name): value for name, value in conditions.items()}
        estimates, family = whole._findings.estimates, terms.family
        model = Model(family, {**estimates.estimator.model.fixed, **terms.seen(terms.at(conditions))})
        estimator = replace(estimates.estimator, model=model)
        findings = replace(whole._findings, estimates=replace(estimates, estimator=estimator))
        shown = family.link.of_base(model) if isinstance(family, Regression) else model
        own: dict[str, Any] = {**vars(self._again(findings, _view(estimator, shown, terms)))}
        own |= {"loglik": whole.loglik, "aic": whole.aic, "conditions": conditions, "whole": whole}
        return replace(whole, **own)

    def _check_given(self) -> None:
        if not self.whole:
            example = ", ".join(f"{name}=..." for name in self._terms.columns)
            raise McgenError(f"the lives depend on the covariates; take fit.given({example}) first")

    @property
    def distribution(self) -> dict[str, str | float]:
        self._check_given()
        return {"distribution": self.model, **self._law.parameters}

    def survival(self, time: object) -> Any:
        self._check_given()
        return super().survival(time)

    def hazard(self, time: object) -> Any:
        self._check_given()
        return super().hazard(time)

    def estimate(self, of: str, at: float | None = None, *, p: float | None = None) -> Quantity:
        if of not in self.intervals:
            self._check_given()
        return super().estimate(of, at, p=p)

    def _found(self, shares: Iterable[float]) -> list[Found]:
        self._check_given()
        return super()._found(shares)

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """The groups together, beside the conditions that were given. Of many, the times are brought to one."""
        from mcgen.analyses.fits.plots import Curve, fit_figure
        from mcgen.show.figures import saved

        terms, own, rows = self._terms, (self.whole or self)._law, self._terms.in_rows()
        if self.whole:
            law, label, band = self._law, _spelled(self.conditions), self._band()
        else:
            means = {name: column.mean() for name, column in rows.items()}
            law, label, band = own.given(**means), "the mean covariates", None
        if not self._design.has_tests or len(self._design.alike) >= _MOST_CURVES:
            curve = Curve(f"fit at {label}", law.sf, _brought_to(law, own, terms.data), band)
            title = f"{self.model}, with every time brought to {label}"
            return saved(fit_figure([curve], title, law.quantile), path)
        here, curves = terms.at(self.conditions) if self.whole else None, []
        for each in self._design.alike:
            values, data = {k: float(v[each[0]]) for k, v in rows.items()}, terms.data.at(each)
            name = _spelled({name: (data.covariates or {})[name][0].item() for name in terms.columns})
            name += " (in use)" if values == here else ""
            curves.append(Curve(name, own.given(**values).sf, data, band if values == here else None))
        if band and not any(curve.band for curve in curves):
            curves.append(Curve(f"{label} (in use)", law.sf, None, band))
        title = f"{self.model} with {', '.join(terms.terms)}" if terms.terms else self.model
        return saved(fit_figure(curves, f"{title}, by {terms.by}" if terms.by else title, law.quantile), path)

    def to_pandas(self) -> "pandas.DataFrame":
        return optional("pandas").DataFrame(self._estimates().records)

    def _model_rows(self) -> Iterator[Row]:
        family, by, levels = self._terms.family, self._terms.by, self._terms.levels
        for term in self._terms.terms.values():
            if term.form in DEGREES.values():
                yield "", f"{term.column} is taken in {term.form}"
        if isinstance(family, Regression):
            moved = f"log {family.link.moved}" if family.link.logged else family.link.moved
            yield "", f"{moved} = {INTERCEPT} + a coefficient times each term"
            yield "", f"a group's term is 1 for its units, and {by}={levels[0]} has none" if by else ""
            yield (self.whole or self)._estimates()
        if self.ratios:
            records = [
                interval_record(each.name, each.value, each.interval, each.interval_se, se=each.se)
                for each in self.ratios.values()
            ]
            ratio = {f"life over that of {by}={levels[0]}": lambda row: number(row["estimate"])}
            yield Columns(records, {"": "name", **ratio, self._bounds: partial(interval_text, self.side)})
        if self.one_shape:
            yield "One shape", str(self.one_shape)
        if self.whole:
            yield "Given", _spelled(self.conditions)
        if self.whole or not isinstance(family, Regression):
            yield self._estimates()

    def _rows(self) -> Iterator[Row]:
        hint = "Lives", "for quantiles, survivals and the mean, name the conditions: --given, or given(...)"
        return (row if self.whole or row != ("Mean life", "none") else hint for row in super()._rows())
