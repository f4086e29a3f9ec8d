"""What each method of estimation maximises: a sum of terms, each a formula that is summed over some units."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.compiler.algebra import Expression, apply, variable, where
from mcgen.compiler.evaluation import by_scipy, substituted
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing.symbols import depends_on_data
from mcgen.laws.family import Family
from mcgen.laws.formulas import TIME
from mcgen.laws.model import Model


@dataclass(frozen=True)
class Term:
    """`columns` has the values of the formula's variables, the coordinates apart: one for each unit, or one for all."""

    formula: Expression
    columns: Mapping[str, Numeric]


def term(model: Model, formula: Callable[..., Expression], **columns: Numeric) -> list[Term]:
    """The sum of `formula(**columns)`, unless it has no units. Columns whose names start with x are times."""
    if not all(map(np.size, columns.values())):
        return []
    support = model.formulas.support
    variables = {
        name: (support.variable if name[0] == "x" else variable)(f"column {name}") for name in columns
    }
    values = {variables[name].detail: each for name, each in columns.items()}
    return [Term(formula(**variables), {**model.fixed, **values})]


@functools.lru_cache(maxsize=512)
def _in_coordinates(e: Expression, family: Family, fixed: tuple[str, ...], x: Expression) -> Expression:
    return substituted(e, {**Model(family, dict.fromkeys(fixed)).expressions, TIME: x})


class ModelFormulas:
    """A model's formulas in its coordinates, at a time inside the support."""

    def __init__(self, model: Model) -> None:
        self._model = model

    def _at(self, e: Expression, x: Expression) -> Expression:
        return _in_coordinates(e, self._model.family, tuple(self._model.fixed), x)

    def logpdf(self, x: Expression) -> Expression:
        return self._at(self._model.formulas.log_density, x)

    def logsf(self, x: Expression) -> Expression:
        return self._at(self._model.formulas.log_survival, x)

    def logcdf(self, x: Expression) -> Expression:
        return self._at(self._model.formulas.log_distribution, x)

    def cdf(self, x: Expression) -> Expression:
        return np.exp(self.logcdf(x)) if self._model.family.given == "cdf" else -np.expm1(self.logsf(x))

    def log_between(self, log_earlier: Expression, x: Expression) -> Expression:
        """Of failing by x, but after the time that has the survival exp(`log_earlier`)."""
        return log_earlier + apply("log1mexp", self.logsf(x) - log_earlier)


def _survivors(model: Model, x: Numeric, count: Numeric = 1.0) -> list[Term]:
    """Of units that all survived. One that left before the support begins says nothing."""
    law, begun = ModelFormulas(model), x > model.family.support[0]
    return term(model, lambda x, count: where(count > 0, count * law.logsf(x), 0.0), x=x, count=begun * count)


def _censored(
    model: Model, x: Numeric, failed: Numeric, failure: Callable[..., Expression], **columns: Numeric
) -> list[Term]:
    """`failure(x, **columns)` for each failure, and the logarithm of the survival for the other units."""
    if failed is None:
        return term(model, failure, x=x, **columns)
    if not depends_on_data(failed):
        kept = {name: each[failed] for name, each in columns.items()}
        return term(model, failure, x=x[failed], **kept) + _survivors(model, x[~failed])

    if by_scipy(model.formulas.log_survival):  # It is quick to return from a NaN.
        failures = term(
            model,
            lambda x, seen, **rest: where(seen > 0, failure(x, **rest), 0.0),
            x=x,
            seen=failed * 1.0,
            **columns,
        )
        return failures + _survivors(model, np.where(failed, np.nan, x))

    def either(x: Expression, outcome: Expression, **columns: Expression) -> Expression:
        return where(
            outcome > 0, failure(x, **columns), where(outcome < 0, ModelFormulas(model).logsf(x), 0.0)
        )

    outcome = np.where(failed, 1.0, np.where(x > model.family.support[0], -1.0, 0.0))
    return term(model, either, x=x, outcome=outcome, **columns)


def likelihood(model: Model, x: Numeric, failed: Numeric) -> list[Term]:
    return _censored(model, x, failed, ModelFormulas(model).logpdf)


def spacings(model: Model, x: Numeric, failed: Numeric) -> list[Term]:
    """The logarithms of the probabilities between failures (Cheng and Amin 1983). At a tie, the density stands in.

    So it does where two failures are so close that their spacing would be mostly rounding.
    """
    law, low = ModelFormulas(model), model.family.support[0]
    latest = x if failed is None else np.maximum.accumulate(np.where(failed, x, low))
    before = np.concatenate([[low], latest[:-1]])
    tied = x - before <= 1e-6 * np.minimum(abs(x), x[-1] - x[0])

    def spacing(x: Expression, x_before: Expression, kind: Expression) -> Expression:
        log_earlier = where(kind > 0, law.logsf(x_before), 0.0)
        return where(kind < 0, law.logpdf(x), law.log_between(log_earlier, x))

    kind = np.where(tied, -1.0, np.where(before > low, 1.0, 0.0))
    return _censored(model, x, failed, spacing, x_before=before, kind=kind) + _survivors(model, latest[-1])


def _ranks(x: Numeric) -> tuple[Floats, int]:
    return np.arange(1.0, len(x) + 1), len(x)


def _squares(model: Model, x: Numeric, expected: Floats, weight: Floats) -> list[Term]:
    law = ModelFormulas(model)
    return term(model, lambda x, u, w: -w * (law.cdf(x) - u) ** 2, x=x, u=expected, w=weight)


def least_squares(model: Model, x: Numeric, _failed: None) -> list[Term]:
    i, n = _ranks(x)
    return _squares(model, x, i / (n + 1), np.ones(n))


def weighted_least_squares(model: Model, x: Numeric, _failed: None) -> list[Term]:
    """The weights are the reciprocal variances of uniform order statistics, over n, which moves no estimate."""
    i, n = _ranks(x)
    return _squares(model, x, i / (n + 1), (n + 1) ** 2 * (n + 2) / (i * (n - i + 1)) / n)


def cramer_von_mises(model: Model, x: Numeric, _failed: None) -> list[Term]:
    i, n = _ranks(x)
    return _squares(model, x, (i - 0.5) / n, np.ones(n))


def anderson_darling(model: Model, x: Numeric, _failed: None) -> list[Term]:
    law, (i, n) = ModelFormulas(model), _ranks(x)
    return term(model, lambda x, w: w * law.logcdf(x) + (2 - w) * law.logsf(x), x=x, w=(2 * i - 1) / n)


def right_tail_anderson_darling(model: Model, x: Numeric, _failed: None) -> list[Term]:
    law, (i, n) = ModelFormulas(model), _ranks(x)
    return term(model, lambda x, w: 2 * law.cdf(x) + (2 - w) * law.logsf(x), x=x, w=(2 * i - 1) / n)


# All but the likelihood need sorted times, with failures first at a tie.
OBJECTIVES: dict[str, Callable[[Model, Numeric, Numeric], list[Term]]] = {
    "mle": likelihood,
    "mps": spacings,
    "ls": least_squares,
    "wls": weighted_least_squares,
    "cvm": cramer_von_mises,
    "ad": anderson_darling,
    "ad_right": right_tail_anderson_darling,
}
TAKE_CENSORING = "mle", "mps"


def likelihood_of_rows(
    model: Model, lower: Floats, upper: Floats, entry: Floats, count: Floats
) -> list[Term]:
    """Of `count` units each that failed from `lower` to `upper`, and were seen only because they outlived `entry`."""
    law, (low, high) = ModelFormulas(model), model.family.support
    exact, late = lower == upper, entry > low
    survived = ~exact & (upper >= high)
    early = ~exact & ~survived & (lower <= low)
    inspected = ~(exact | survived | early)

    def between(x: Expression, x_before: Expression, count: Expression) -> Expression:
        """From the tail that the interval lies in."""
        below = law.logcdf(x) + apply("log1mexp", law.logcdf(x_before) - law.logcdf(x))
        return count * where(law.logcdf(x) < -0.7, below, law.log_between(law.logsf(x_before), x))

    return [
        *term(model, lambda x, count: count * law.logpdf(x), x=lower[exact], count=count[exact]),
        *_survivors(model, lower[survived], count[survived]),
        *term(model, lambda x, count: count * law.logcdf(x), x=upper[early], count=count[early]),
        *term(model, between, x=upper[inspected], x_before=lower[inspected], count=count[inspected]),
        *term(model, lambda x, count: -count * law.logsf(x), x=entry[late], count=count[late]),
    ]
