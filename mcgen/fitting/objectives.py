"""What each method of estimation maximises: a sum of terms, each a formula that is summed over some rows."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import ParameterError, listed
from mcgen.base.sample import Sample
from mcgen.compiler.algebra import Expression, apply, variable, where
from mcgen.compiler.evaluation import evaluate, is_slow, substituted
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing.symbols import depends_on_data
from mcgen.fitting.choices import TAKE_CENSORING
from mcgen.laws.axis import Axis
from mcgen.laws.family import Family
from mcgen.laws.formulas import TIME
from mcgen.laws.model import Model

Formula = Callable[..., Expression]
# The probability of an interval or a spacing this narrow would be mostly rounding, so a density stands in.
_NARROW = 1e-6
FEW_ROWS = 2000
_TIME, _EARLIER, COUNT = "column x", "column x_before", "column count"


@dataclass(frozen=True)
class Term:
    """`columns` has the values of the formula's variables, the coordinates apart: one for each row, or one for all."""

    formula: Expression
    columns: Mapping[str, Numeric]


@functools.lru_cache(maxsize=512)
def _in_coordinates(e: Expression, family: Family, fixed: tuple[str, ...], x: Expression) -> Expression:
    return substituted(e, {**Model(family, dict.fromkeys(fixed)).expressions, TIME: x})


@dataclass(frozen=True)
class ModelFormulas:
    """A model's formulas in its coordinates, at a time inside the support; and their sums over rows.

    A known parameter may have a value for each row, as `count` has.
    """

    model: Model
    count: Numeric = None

    def _at(self, e: Expression, x: Expression) -> Expression:
        return _in_coordinates(e, self.model.family, tuple(self.model.fixed), x)

    def logpdf(self, x: Expression) -> Expression:
        return self._at(self.model.formulas.log_density, x)

    def logsf(self, x: Expression) -> Expression:
        return self._at(self.model.formulas.log_survival, x)

    def logcdf(self, x: Expression) -> Expression:
        return self._at(self.model.formulas.log_distribution, x)

    def gap(self, x: Expression, share: Expression) -> Expression:
        """The distribution function less a share. A factor of the survival is spared its logarithm."""
        if self.model.family.given == "cdf":
            return np.exp(self.logcdf(x)) - share
        log = self.logsf(x)
        has_factor = log.op == "add" and any(each.op in ("log", "log1p") for each in log.operands)
        return 1 - share - math.prod(map(np.exp, log.operands if has_factor else [log]))

    def log_after(self, log_earlier: Expression, x: Expression) -> Expression:
        """Of failing by x, but after the time that has the survival exp(`log_earlier`)."""
        return log_earlier + apply("log1mexp", self.logsf(x) - log_earlier)

    def log_between(self, x: Expression, x_before: Expression) -> Expression:
        """Of failing between two times, from the tail that they lie in."""
        below = self.logcdf(x) + apply("log1mexp", self.logcdf(x_before) - self.logcdf(x))
        return where(self.logcdf(x) < -0.7, below, self.log_after(self.logsf(x_before), x))

    def over(self, rows: Numeric, formula: Formula, **columns: Numeric) -> list[Term]:
        """The sum of `count` times `formula(**columns)` over the rows that are marked, or over all for None.

        Columns whose names start with x are times.
        """
        count, support = self.count, self.model.formulas.support
        if depends_on_data(rows):
            count, rows = np.where(rows, 1.0 if count is None else count, 0.0), None
        elif np.ndim(count) and not depends_on_data(count):
            rows = count > 0 if rows is None else rows & (count > 0)
        if rows is not None and not np.any(rows):
            return []
        e = formula(**{k: (support.variable if k[0] == "x" else variable)(f"column {k}") for k in columns})
        values = {**self.model.fixed, **{f"column {name}": each for name, each in columns.items()}}
        if count is not None:
            weight, values[COUNT] = variable(COUNT), count
            e = weight * e
        if count is not None and (depends_on_data(count) or rows is None):
            e = where(weight > 0, e, 0.0)
            if "x" in columns and is_slow(e):  # It is quick to return from a NaN.
                values[_TIME] = np.where(count > 0, columns["x"], np.nan)
        if rows is not None:
            values = {name: each[rows] if np.ndim(each) else each for name, each in values.items()}
        return [Term(e, values)]

    def survivors(self, rows: Numeric, x: Numeric) -> list[Term]:
        """A unit that left before the support begins says nothing."""
        begun = x > self.model.family.support[0]
        count = np.where(begun, 1.0 if self.count is None else self.count, 0.0)
        return ModelFormulas(self.model, count).over(rows, self.logsf, x=x)

    def censored(self, x: Numeric, failed: Numeric, failure: Formula, **columns: Numeric) -> list[Term]:
        """`failure(x, **columns)` for each failure, and the logarithm of the survival for the other units."""
        if failed is None:
            return self.over(None, failure, x=x, **columns)
        if not depends_on_data(failed) or is_slow(self.model.formulas.log_survival):
            return self.over(failed, failure, x=x, **columns) + self.survivors(~failed, x)

        def either(x: Expression, outcome: Expression, **columns: Expression) -> Expression:
            """In one term, the two share most of their work."""
            return where(outcome > 0, failure(x, **columns), where(outcome < 0, self.logsf(x), 0.0))

        outcome = np.where(failed, 1.0, np.where(x > self.model.family.support[0], -1.0, 0.0))
        return self.over(None, either, x=x, outcome=outcome, **columns)

    def intervals(self, lower: Numeric, upper: Numeric) -> list[Term]:
        """Of rows that failed from `lower` to `upper`: exactly, later than all, before an inspection or between two."""
        (low, high), width = self.model.family.support, upper - lower
        spread = np.ptp(typical_times(self.model, Sample(lower, upper=upper)))
        narrow = (width > 0) & (width < _NARROW * np.minimum(self.model.formulas.support.room(upper), spread))
        exact = narrow | (width == 0)
        inspected = ~exact & (upper < high)
        return [
            *self.over(exact, self.logpdf, x=np.where(narrow, lower + width / 2, lower)),
            *self.over(narrow, lambda width: np.log(width), width=width),
            *self.survivors(~exact & ~inspected, lower),
            *self.over(inspected & (lower <= low), self.logcdf, x=upper),
            *self.over(inspected & (lower > low), self.log_between, x=upper, x_before=lower),
        ]


def typical_times(model: Model, sample: Sample) -> Numeric:
    """For each row, or some thousands, a time inside the support that stands for it. These show a search its unit."""
    if sample.upper is None:
        return sample.time
    low, high = model.family.support
    some = slice(None, None, 1 + len(sample.time) // 5000)
    lower, upper = np.maximum(sample.time[some], low), sample.upper[some]
    x = np.where(upper >= high, lower, np.where(lower > -np.inf, lower / 2 + upper / 2, upper))
    return np.where(x > low, x, x.max())


def _likelihood(model: Model, sample: Sample) -> list[Term]:
    """The log-likelihood of rows of any kind. A unit that entered late was seen only because it outlived its entry."""
    sums = ModelFormulas(model, sample.count)
    if sample.upper is None:
        terms = sums.censored(sample.time, sample.failed, sums.logpdf)
    else:
        terms = sums.intervals(sample.time, sample.upper)
    if sample.entry is None:
        return terms
    late = (sample.entry != 0) & (sample.entry > model.family.support[0])
    return terms + sums.over(late, lambda x: -sums.logsf(x), x=sample.entry)


def _spacings(model: Model, sample: Sample) -> list[Term]:
    """The logarithms of the probabilities between failures (Cheng and Amin 1983). At a tie, the density stands in."""
    sums, low, x, failed = ModelFormulas(model), model.family.support[0], sample.time, sample.failed
    latest = x if failed is None else np.maximum.accumulate(np.where(failed, x, low))
    before = np.concatenate([[low], latest[:-1]])
    tied = x - before <= _NARROW * np.minimum(abs(x), x[-1] - x[0])

    def spacing(x: Expression, x_before: Expression, kind: Expression) -> Expression:
        log_earlier = where(kind > 0, sums.logsf(x_before), 0.0)
        return where(kind < 0, sums.logpdf(x), sums.log_after(log_earlier, x))

    kind = np.where(tied, -1.0, np.where(before > low, 1.0, 0.0))
    return sums.censored(x, failed, spacing, x_before=before, kind=kind) + sums.survivors(None, latest[-1])


def _distance(method: str, model: Model, sample: Sample) -> list[Term]:
    """Minus a distance between the law and a complete sample.

    The weights of "wls" are the reciprocal variances of uniform order statistics, over n, which moves no estimate.
    """
    sums, x, n = ModelFormulas(model), sample.time, len(sample.time)
    i = np.arange(1.0, n + 1)
    u = i / (n + 1) if method in ("ls", "wls") else (i - 0.5) / n
    if method == "ad":
        return sums.over(None, lambda x, u: 2 * (u * sums.logcdf(x) + (1 - u) * sums.logsf(x)), x=x, u=u)
    if method == "ad_right":
        return sums.over(None, lambda x, u: 2 * (sums.gap(x, u) + (1 - u) * sums.logsf(x)), x=x, u=u)
    weight = (n + 2) / (n * u * (1 - u)) if method == "wls" else 1.0
    return sums.over(None, lambda x, u, w: -w * sums.gap(x, u) ** 2, x=x, u=u, w=weight)


def as_sample(x: Numeric, failed: Numeric = None) -> Sample:
    """A sample, or times with their flags. Flags become truth values, and go if all are known to be true."""
    sample = x if isinstance(x, Sample) else Sample(x, failed)
    if sample.failed is None:
        return sample
    flags = sample.failed.astype(bool) if depends_on_data(sample.failed) else np.asarray(sample.failed, bool)
    return replace(sample, failed=None if isinstance(flags, np.ndarray) and flags.all() else flags)


def is_listed(sample: Sample) -> bool:
    """Whether each row is one unit, watched from new until it failed or left."""
    return sample.columns.keys() <= {"time", "failed"}


def with_covariates(model: Model, sample: Sample) -> Model:
    """A covariate that is a parameter of the family is known, with a value for each row."""
    columns = {name: each for name, each in (sample.covariates or {}).items() if name in model.family.names}
    return Model(model.family, {**model.fixed, **columns}) if columns else model


def terms_of(model: Model, sample: Sample, method: str = "mle") -> list[Term]:
    """A method's objective. All but the likelihood need a sorted time for each unit, with failures first at a tie."""
    if method == "mle":
        return _likelihood(with_covariates(model, sample), sample)
    if not is_listed(sample):
        raise ParameterError(f"{method} needs one time for each unit; mle takes any rows", "method")
    if method != "mps" and sample.failed is not None:
        raise ParameterError(
            f"{method} needs a complete sample; {listed(TAKE_CENSORING)} take censoring", "method"
        )
    return _spacings(model, sample) if method == "mps" else _distance(method, model, sample)


@np.errstate(all="ignore")
def log_likelihood(member: Model, sample: Sample) -> float:
    """Of plain data, under a model whose parameters are all known."""
    return float(sum(evaluate([each.formula], each.columns)[0].sum() for each in terms_of(member, sample)))


def _condensed(values: Floats, units: Floats) -> tuple[Floats, Floats]:
    """Replace the rows of each small cell by a few with the same count, mean and covariance.

    `values` is `(number, row)`. A sum of a smooth function then errs by the fourth power of the cell's width.
    """
    dimensions, bins, cell = len(values), 300 if len(values) == 1 else 24, np.zeros(units.size, np.intp)
    for numbers in values:  # A cell is narrow both in rank and in value.
        by_rank = np.quantile(numbers[:: 1 + numbers.size // 50_000], np.linspace(0, 1, bins))
        edges = np.union1d(by_rank, np.linspace(numbers.min(), numbers.max(), bins))
        cell = cell * (edges.size + 1) + edges.searchsorted(numbers)
    cell = (np.cumsum(np.bincount(cell) > 0) - 1)[cell]
    count = np.bincount(cell, units)
    if 4 * dimensions * count.size > units.size:
        return values, units
    mean = np.array([np.bincount(cell, units * numbers) / count for numbers in values])
    gaps = values - mean[:, cell]
    cov = np.array([[np.bincount(cell, units * a * b) / count for a in gaps] for b in gaps])
    variances, directions = np.linalg.eigh(cov.T)
    reaches = (directions * np.sqrt(dimensions * np.maximum(variances, 0))[:, None, :]).T
    nodes = [mean + sign * reach for reach in reaches for sign in (-1, 1)]
    return np.hstack(nodes), np.tile(count / len(nodes), len(nodes))


def pooled(term: Term, support: Axis) -> Term:
    """Nearly the same term in fewer rows, if it has many plain ones. Intervals are pooled by their log widths too."""
    columns = term.columns
    by_row = {name for name, each in columns.items() if np.ndim(each)}
    if depends_on_data([*columns.values()]) or by_row - {_EARLIER} != {_TIME, COUNT}:
        return term
    if (used := columns[COUNT] > 0).sum() <= FEW_ROWS:
        return term
    values = [support.coordinate(columns[_TIME][used])]
    if _EARLIER in columns:
        values.append(np.log(values[0] - support.coordinate(columns[_EARLIER][used])))
    (ends, *widths), count = _condensed(np.array(values), columns[COUNT][used])
    earlier = {_EARLIER: support.value(ends - np.exp(widths[0]))} if widths else {}
    return Term(term.formula, {**columns, _TIME: support.value(ends), COUNT: count, **earlier})
