"""A fit, seen under some conditions of use or under none."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from mcgen.analyses.fits.inference import Inference
from mcgen.analyses.fits.terms import Terms
from mcgen.base import parameters as checks
from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError
from mcgen.fitting.fitted import Fitted
from mcgen.fitting.targets import Coefficient, Target, target_of
from mcgen.laws.family import Family


@dataclass(frozen=True, eq=False)
class View:
    """`conditions` has a value for each column of the terms, or is empty."""

    inference: Inference
    terms: Terms
    conditions: Mapping[str, object] = field(default_factory=dict)

    def given(self, conditions: Mapping[str, object]) -> "View":
        if not self.terms.columns:
            raise McgenError("given is for a fit with covariates (--covariate) or groups (--by)")
        named = {**self.conditions, **{self.terms.column(name): each for name, each in conditions.items()}}
        self.terms.at(named)  # It refuses what is wrong or missing.
        return replace(self, conditions=named)

    @property
    def words(self) -> str:
        return ", ".join(f"{name}={checks.spell(value)}" for name, value in self.conditions.items())

    @cached_property
    def covariates(self) -> dict[str, float]:
        """The conditions, as the fit sees them."""
        return self.terms.at(self.conditions) if self.conditions else {}

    @property
    def is_one_law(self) -> bool:
        return bool(self.conditions or not self.terms.columns)

    @property
    def family(self) -> Family:
        """That whose parameters it shows. Under conditions, a regression is its base family again."""
        return self.terms.link.base if self.terms.link and self.conditions else self.terms.family

    @cached_property
    def law(self) -> Fitted:
        """That at the estimates."""
        if not self.is_one_law:
            example = ", ".join(f"{name}=..." for name in self.terms.columns)
            raise McgenError(f"the lives depend on the covariates; take fit.given({example}) first")
        return self.inference.law.at(**self.covariates)

    def target(self, of: str, at: float = 0.0) -> Target:
        """A coefficient is that of the user's own column. Only a parameter needs no conditions."""
        if (frame := self.terms.frame) and of in frame.sizes:
            return Coefficient(of, float(frame.sizes[of]))
        family = self.terms.family if of in (*self.family.names, *self.family.derived) else self.law.family
        return replace(target_of(family, of, at), given=tuple(self.covariates.items()))

    def parameters(self) -> dict[str, float]:
        """Those of `family`. The fit sees a regression's in another form."""
        fixed, seen = self.inference.model.fixed, self.inference.law.parameters
        names = [name for name in self.family.names if name not in self.family.covariates]
        moved = [name for name in names if self.terms.link and name not in fixed]
        return {k: self.inference.value(self.target(k)) if k in moved else float(seen[k]) for k in names}

    def _by_posterior(self, of: str, time: Floats) -> Any:
        return np.vectorize(lambda at: self.inference.value(self.target(of, at)), [float])(time)[()]

    def survival(self, time: Floats) -> Any:
        plain = self.law.sf(np.clip(time, -1e300, np.inf))
        if not self.inference.is_bayes:
            return plain
        found = self._by_posterior("survival", time)
        return np.where(np.isnan(found), plain, found)[()]  # Its check fails only where it is all but 0 or 1.

    def hazard(self, time: Floats) -> Any:
        return self._by_posterior("hazard", time) if self.inference.is_bayes else self.law.hazard(time)
