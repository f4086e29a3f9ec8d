"""A member of a family whose parameters are estimates. It is plain NumPy, so that it can be traced."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from mcgen.base.errors import McgenError, unknown
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing.symbols import depends_on_data
from mcgen.designs.lives import as_array
from mcgen.laws.family import Family
from mcgen.laws.formulas import formulas
from mcgen.laws.regression import Regression, value_of

_ROLES = "shape", "scale", "location"


@dataclass(frozen=True, repr=False)
class Fitted:
    """Each parameter is also an attribute. `shape`, `scale` and `location` are None where none has that role.

    Attributes
    ----------
    parameters
        The known ones and the covariates too. Without an estimate, the others are NaN.
    cause
        Why there is no estimate, as the number of a `Failure`; and 0 where there is one.
    errors
        Finds `se`, which few callers want.
    """

    family: Family
    parameters: Mapping[str, Numeric]
    cause: Numeric = 0.0
    errors: Callable[[], Mapping[str, Numeric]] | None = field(default=None, compare=False)

    def __getattr__(self, name: str) -> Numeric:
        if name.startswith("_") or "parameters" not in vars(self):  # As while it is unpickled.
            raise AttributeError(name)
        if name in self.parameters:
            return self.parameters[name]
        if derived := self.family.derived.get(name):
            return derived.value(self.parameters[derived.of])
        if isinstance(self.family, Regression) and name == self.family.link.moved:
            raise AttributeError(f"the {name} depends on the covariates; take given(...).{name}")
        if name in _ROLES:
            return self.parameters.get(getattr(self.family, name))
        raise AttributeError(f"the fitted {self.family.name} has {', '.join(self.parameters)}, but no {name}")

    def __repr__(self) -> str:
        values = (
            f"{name}={'...' if depends_on_data(v) or np.ndim(v) else format(v, '.6g')}"
            for name, v in self.parameters.items()
            if name not in self.family.covariates
        )
        return f"{self.family.name}({', '.join(values)})"

    def at(self, /, **values: Numeric) -> "Fitted":
        """With some parameters changed."""
        return Fitted(self.family, {**self.parameters, **values}, self.cause)

    @functools.cached_property
    def se(self) -> Mapping[str, Numeric]:
        """The standard error of each parameter, from the observed information: 0 if known, NaN if any is on a bound."""
        if self.errors is None:
            raise McgenError("only the parameters that mle itself returns have standard errors")
        return self.errors()

    @np.errstate(all="ignore")
    def given(self, /, **values: Numeric) -> "Fitted":
        """The law at these values of the covariates: numbers, or columns. The others stay as they are."""
        family = self.family
        names = family.link.terms if isinstance(family, Regression) else family.covariates
        if strange := values.keys() - names:
            raise McgenError(f"{family.name}: {unknown('covariate', min(strange), names)}")
        values = {name: 1.0 * as_array(each) for name, each in values.items()}
        if not isinstance(family, Regression):
            return replace(self, parameters={**self.parameters, **values})
        held = {value_of(name): each for name, each in values.items()}
        return Fitted(family.link.base, family.link.member({**self.parameters, **held}), self.cause)

    @np.errstate(all="ignore")
    def _formula(self, name: str, x: Numeric) -> Numeric:
        found = getattr(formulas(self.family), name)(as_array(x), self.parameters)
        return found if depends_on_data(found) else found[()]  # A number for a number.

    def logcdf(self, x: Numeric) -> Numeric:
        return self._formula("logcdf", x)

    def logsf(self, x: Numeric) -> Numeric:
        return self._formula("logsf", x)

    def logpdf(self, x: Numeric) -> Numeric:
        return self._formula("logpdf", x)

    def cdf(self, x: Numeric) -> Numeric:
        """The probability of failing by x."""
        return np.exp(self.logcdf(x)) if self.family.given == "cdf" else 0 - np.expm1(self.logsf(x))

    def sf(self, x: Numeric) -> Numeric:
        """The probability of surviving x."""
        return np.exp(self.logsf(x))

    def pdf(self, x: Numeric) -> Numeric:
        return np.exp(self.logpdf(x))

    def hazard(self, x: Numeric) -> Numeric:
        """At the times 0 and infinity it is a limit, which two times on the way there show."""
        found = self._formula("hazard", np.maximum(x := as_array(x), -1e100))
        for end, way in (0.0, (1e-200, 1e-300)), (np.inf, (1e200, 1e300)):
            if end in self.family.support and not depends_on_data(x) and (x == end).any():
                near, nearer = (self._formula("hazard", each) for each in way)
                limit = np.where(
                    nearer > 1.00001 * near, np.inf, np.where(near > 1.00001 * nearer, 0.0, nearer)
                )
                found = np.where(x == end, limit, found)[()]
        return found

    def quantile(self, p: Numeric) -> Numeric:
        """The time by which a share p has failed."""
        p = as_array(p)
        return self._formula("quantile", np.where((p >= 0) & (p <= 1), p, np.nan))
