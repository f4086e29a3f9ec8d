"""How columns of the data enter a fit: as covariates, perhaps transformed, and as groups."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mcgen.analyses.messages import no_estimate
from mcgen.base import parameters as checks
from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError, ParameterError, listed, unknown
from mcgen.base.sample import Sample
from mcgen.compiler.primitives import Numeric
from mcgen.data.headings import bare
from mcgen.data.lifetimes import Lifetimes
from mcgen.data.reading import as_lifetimes, with_columns
from mcgen.fitting.targets import Coefficient, Target, target_of
from mcgen.fitting.unit import Standardised
from mcgen.laws.family import Family
from mcgen.laws.regression import INTERCEPT, Link, Regression, regression

# Each with the value that its argument must exceed. 11605 kelvins are one electron volt.
# An Arrhenius term becomes one of the last three, once its column's heading is known.
_FORMS: dict[str, tuple[Callable[[Numeric], Numeric], float]] = {
    "": (np.positive, -np.inf),
    "log": (np.log, 0.0),
    "degrees Celsius": (lambda celsius: 11605 / (celsius + 273.15), -273.15),
    "degrees Fahrenheit": (lambda fahrenheit: 11605 * 1.8 / (fahrenheit + 459.67), -459.67),
    "kelvins": (lambda kelvins: 11605 / kelvins, 0.0),
}
_DEGREES = {"c": "degrees Celsius", "f": "degrees Fahrenheit", "k": "kelvins"}
# In brackets or at the end of a heading, as in "Temp (°F)", "temp_K", "OvenC" and "degf".
_UNIT = re.compile(
    r"(?:(?<![a-z])|temp|temperature|deg|(?-i:(?<=[a-z])(?=[A-Z])))"
    r"(c|celsius|centigrade|f|fahrenheit|k|kelvins?)\s*(?:[)\]]|$)",
    re.IGNORECASE,
)
# A term that the others explain but for this share of its spread has lost all digits in the information.
_COLLINEAR = 1e-5


class Term(NamedTuple):
    """A column, or one of the `_FORMS` of it."""

    column: str
    form: str = ""

    @classmethod
    def read(cls, text: str) -> "Term":
        found = re.fullmatch(r"(log|arrhenius)\((.+)\)", text)
        return cls(found[2].strip(), found[1]) if found else cls(text)

    def with_unit(self, data: Lifetimes) -> "Term":
        """An Arrhenius term takes the unit that its heading states, or else Celsius unless that is unlikely."""
        if self.form != "arrhenius":
            return self
        heading = dict(data.headings).get(self.column, self.column)
        stated = _UNIT.findall(heading.replace("℉", "°F").replace("℃", "°C"))
        if not stated and Term(self.column).in_rows(data).min() > 200:
            raise McgenError(
                f"every value of {heading} is above 200; are they kelvins? Say so in the heading: "
                f"'{heading} (K)', or else '{heading} (C)' or '{heading} (F)'"
            )
        return Term(self.column, _DEGREES[stated[-1][0].lower() if stated else "c"])

    def at(self, condition: object) -> float:
        (function, least), value = _FORMS[self.form], checks.number(self.column, _read(condition))
        if value <= least:
            raise checks.refusal(self.column, f"above {least:g}", value)
        return float(function(value))

    def in_rows(self, data: Lifetimes) -> Floats:
        values, (function, least) = np.asarray((data.covariates or {})[self.column]), _FORMS[self.form]
        if values.dtype.kind not in "biuf":
            values = np.char.lower(values.astype(str))
            if np.isin(values, ["true", "false"]).all():
                values = values == "true"
        if values.dtype.kind not in "biuf":
            advice = "to give each its own scale, take by (--by)"
            if all(re.fullmatch(r"[-+]?\d[\d.,]*\s*\D*", each) for each in np.unique(values)):
                advice = "drop the unit from the values, and state it in the heading"
            raise ParameterError(f"{self.column} holds labels, not numbers; {advice}", "covariates")
        values, wanted = values.astype(float), f"above {least:g}" if self.form else "a finite number"
        data.refuse(~np.isfinite(values) | (values <= least), values, f"of {self.column} is not {wanted}")
        return function(values)


def _read(value: object) -> object:
    """A number may come as text, as from the command line, or as a truth value."""
    value = checks.scalar(value) if isinstance(value, str) else value
    return float(value) if isinstance(value, bool | np.bool_) else value


def _by_name(data: object, failed: object, covariates: object, by: object) -> tuple[object, ...]:
    """The data with the columns that are given by their values; and the names of those columns."""
    columns = dict(covariates) if isinstance(covariates, Mapping) else {}
    if isinstance(by, str) or (covariates and not columns):
        raise McgenError("covariates and by must both name columns, or both hold values")
    if by is None:
        return with_columns(data, failed, columns, ""), [*columns], None
    if "group" in columns:
        raise ParameterError("group names another column here; rename that covariate", "covariates")
    if not np.iterable(by):
        raise checks.refusal("by", "the heading of a column, or a label for each unit", by)
    return with_columns(data, failed, columns | {"group": by}, "group"), [*columns], "group"


def _asked(family: Family, covariates: object) -> dict[str, Term]:
    """By the names of their coefficients; or by those of a user's law, which takes them by name or else in order."""
    texts = [covariates] if isinstance(covariates, str) else covariates or family.covariates
    if not isinstance(texts, list | tuple) or not all(isinstance(each, str) for each in texts):
        raise checks.refusal("covariates", 'a list of columns, such as ["temp", "log(volts)"]', texts)
    if len(set(texts)) < len(texts):
        raise ParameterError("a covariate is named twice", "covariates")
    if not family.covariates or set(texts) == set(family.covariates):
        return {each: Term.read(each) for each in texts}
    if len(texts) != len(family.covariates):
        raise ParameterError(f"{family.name} needs columns for {listed(family.covariates)}", "covariates")
    return dict(zip(family.covariates, map(Term.read, texts), strict=True))


def columns_of(family: Family, covariates: object, by: object) -> dict[str, str]:
    """Those that must be read beside the lifetimes, each with the argument that names it."""
    columns = {term.column: "covariates" for term in _asked(family, covariates).values()}
    return columns | {by: "by"} if by and isinstance(by, str) else columns


def _check_separable(columns: Mapping[str, Floats], with_intercept: bool) -> None:
    """Refuse a term that is a linear function of those before it. Gram and Schmidt's process shows that."""
    earlier: dict[str, Floats] = {}
    for name, values in columns.items():
        rest = values - values.mean() if with_intercept else values
        if not rest.any() or (with_intercept and np.ptp(values) <= 1e-14 * abs(values).max()):
            raise McgenError(f"{name} is the same for every unit, so its effect has no estimate")
        rest = rest / abs(rest).max()
        spread = np.linalg.norm(rest)
        rest = rest - sum(direction * (direction @ rest) for direction in earlier.values())
        if np.linalg.norm(rest) < _COLLINEAR * spread:
            reason = f"in these data, {name} is a linear function of {listed(earlier)}"
            raise McgenError(f"{reason}, so their effects cannot be told apart; leave one out")
        earlier[name] = rest / np.linalg.norm(rest)


@dataclass(frozen=True)
class Terms:
    """The covariates and groups of one fit. It may have none.

    Attributes
    ----------
    family
        That which is fitted. It becomes a regression, unless it is a user's law that has covariates.
    data
        As they were read, with their own columns.
    by, levels
        The column of groups, and their labels. Each group after the first has a term that is 1 for its units.
    frame
        How a regression sees the terms.
    conditions
        Those of use: a value of each column, or none.
    """

    family: Family
    data: Lifetimes
    terms: Mapping[str, Term]
    by: str
    levels: tuple[str, ...]
    frame: Standardised | None = None
    conditions: Mapping[str, object] = field(default_factory=dict)

    @classmethod
    def read(cls, family: Family, data: object, failed: object, covariates: object, by: Any) -> "Terms":
        """Covariates that a `Sample` holds need not be named."""
        if (isinstance(covariates, Mapping) and covariates) or not isinstance(by, str | None):
            (data, covariates, by), failed = _by_name(data, failed, covariates, by), None
        if by and family.covariates:
            raise ParameterError(f"{family.name} has its own covariates; make the groups one more", "by")
        if isinstance(data, Sample) and not (covariates or by or family.covariates):
            covariates = list(data.covariates or ())
        given, by = as_lifetimes(data, failed, columns_of(family, covariates, by)), by or ""
        terms = {name: term.with_unit(given) for name, term in _asked(family, covariates).items()}
        levels = tuple(dict.fromkeys(given.labels(by)[given.count > 0].tolist())) if by else ()
        if len(levels) == 1:
            raise ParameterError(f"{by} makes only one group, {levels[0]}; leave by out", "by")
        if (terms or by) and not family.covariates:
            family = regression(family, (*terms, *(f"{by}={level}" for level in levels[1:])))
        return cls(family, given, terms, by, levels)

    @property
    def link(self) -> Link | None:
        return self.family.link if isinstance(self.family, Regression) else None

    @property
    def columns(self) -> list[str]:
        """Those of the data that are used."""
        return [*dict.fromkeys([*(term.column for term in self.terms.values()), *filter(None, [self.by])])]

    def settled(self, known: Collection[str], method: str, tied: bool) -> "Terms":
        """With their frame, once it is checked that they have estimates. `tied` is as for `Standardised`."""
        if self.columns and method not in ("mle", "bayes"):
            raise ParameterError(f"covariates and groups need mle or bayes, not {method}", "method")
        labels = self.data.labels(self.by) if self.by else np.empty(0, str)
        for level in self.levels:
            if not self.data.at(labels == level).summary.failures:
                raise no_estimate(f"no unit of {self.by}={level} failed. Leave it out, or merge two groups")
        rows = self._in_rows()
        if not self.link:
            for name, values in rows.items():
                low, high = self.family.range_of(name)
                self.data.refuse((values < low) | (values > high), values, f"of {name} is outside its bounds")
            return self
        columns = {name: values[self.data.count > 0] for name, values in rows.items()}
        _check_separable({k: each for k, each in columns.items() if k not in known}, INTERCEPT not in known)
        tied = tied or method == "bayes" or not {INTERCEPT, *columns}.isdisjoint(known)
        return replace(self, frame=Standardised.of(columns, tied))

    def _marks(self, labels: Numeric) -> dict[str, Floats]:
        return {f"{self.by}={level}": 1.0 * np.equal(labels, level) for level in self.levels[1:]}

    def _in_rows(self) -> dict[str, Floats]:
        """The value of each term in each row."""
        values = {name: term.in_rows(self.data) for name, term in self.terms.items()}
        return values | (self._marks(self.data.labels(self.by)) if self.by else {})

    def _seen(self, values: Mapping[str, Numeric]) -> dict[str, Numeric]:
        """Values of the terms, as the covariates of `family`."""
        return self.frame.seen(values) if self.frame else dict(values)

    @property
    def seen_data(self) -> Lifetimes:
        return replace(self.data, covariates=self._seen(self._in_rows())) if self.columns else self.data

    @property
    def origin(self) -> dict[str, float]:
        """The covariates that the targets of the whole fit are taken at. A user's law needs only some valid ones."""
        return self.frame.origin if self.frame else {k: float(each[0]) for k, each in self._in_rows().items()}

    def _column(self, name: str) -> str:
        """The one of `columns` that a name stands for: in any case, and with or without its heading's unit."""
        headings = {each: dict(self.data.headings).get(each, each) for each in self.columns}
        found = [k for k, v in headings.items() if name.lower() in (k.lower(), v.lower(), bare(v))]
        if name not in headings and len(found) != 1:
            raise ParameterError(f"given: {unknown('column', name, self.columns)}", "given")
        return name if name in headings else found[0]

    def given(self, conditions: Mapping[str, object]) -> "Terms":
        """Under these conditions, which add to any that they have."""
        if not self.columns:
            raise McgenError("given is for a fit with covariates (--covariate) or groups (--by)")
        named = {**self.conditions, **{self._column(name): each for name, each in conditions.items()}}
        if lacking := [name for name in self.columns if name not in named]:
            raise ParameterError(f"given needs a value of {listed(lacking)} too", "given")
        found = replace(self, conditions=named)
        _ = found.in_use  # It refuses a wrong value.
        return found

    @property
    def is_one_law(self) -> bool:
        return bool(self.conditions or not self.columns)

    @cached_property
    def in_use(self) -> dict[str, float]:
        """The covariates of `family` under the conditions. A fit with terms must have some."""
        if not self.is_one_law:
            example = ", ".join(f"{name}=..." for name in self.columns)
            raise McgenError(f"the lives depend on the covariates; take fit.given({example}) first")
        conditions = self.conditions
        values: dict[str, Numeric] = {k: term.at(conditions[term.column]) for k, term in self.terms.items()}
        if self.by:
            label = str(conditions[self.by])
            label = label if label in self.levels else checks.readable(_read(label))
            values |= self._marks(checks.choice(*self.levels)(self.by, label))
        return {name: float(value) for name, value in self._seen(values).items()}

    @property
    def shown(self) -> Family:
        """The family whose parameters a fit shows. Under conditions, a regression is its base family again."""
        return self.link.base if self.link and self.conditions else self.family

    def target(self, of: str, at: float = 0.0) -> Target:
        """A coefficient is that of the user's own column. Only a parameter needs no conditions."""
        if self.frame and of in self.frame.sizes:
            return Coefficient(of, float(self.frame.sizes[of]))
        if not self.conditions and of in (*self.family.names, *self.family.derived):
            return target_of(self.family, of, at)
        return replace(target_of(self.family, of, at), given=tuple(self.in_use.items()))

    @property
    def words(self) -> str:
        return ", ".join(f"{name}={checks.spell(value)}" for name, value in self.conditions.items())

    @property
    def notes(self) -> Iterator[str]:
        """How the terms enter."""
        for term in self.terms.values():
            if term.form in _DEGREES.values():
                yield f"{term.column} is taken in {term.form}"
        if self.link:
            moved = f"log {self.link.moved}" if self.link.logged else self.link.moved
            yield f"{moved} = {INTERCEPT} + a coefficient times each term"
        if self.by:
            yield f"a group's term is 1 for its units, and {self.by}={self.levels[0]} has none"
