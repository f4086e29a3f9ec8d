"""Maximum likelihood inside a test: the fit that its statistic makes, and the fit of its null."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from mcgen.base.sample import Sample
from mcgen.compiler.primitives import Numeric
from mcgen.laws.law import Law
from mcgen.laws.model import Model

if TYPE_CHECKING:
    from mcgen.fitting.fitted import Fitted


@dataclass(frozen=True)
class Fitter:
    """Fits a model to plain or traced samples. From a `start`, it searches only if the law can have two maxima."""

    model: Model
    start: Law | None = None

    @property
    def climbs(self) -> bool:
        """Whether it takes the general solver."""
        return bool(self.model.free) and not self.model.family.solves(self.model.fixed)

    def __call__(self, x: Numeric, failed: Numeric = None) -> "Fitted":
        from mcgen.fitting.mle import estimate
        from mcgen.fitting.stacks import search_of_family

        start = {name: self.start.values[name] for name in self.model.free} if self.start else None
        family, known = self.model.family, self.model.fixed
        search = search_of_family(family, tuple(known), len(x)) if start else None
        return estimate(self.model, x if isinstance(x, Sample) else Sample(x, failed), start, search)

    def trouble(self, sample: Sample) -> str:
        """Why data have no estimate, if the general solver can tell."""
        from mcgen.fitting.solution import solve

        found = solve(self.model, sample) if self.climbs else None
        if not found or found.converged:
            return ""
        found.ask_if_cut()
        return found.trouble


def parameter(x: Numeric, failed: Numeric, fitter: Fitter, name: str, rows: range | None = None) -> Numeric:
    """The estimate of one parameter, from all rows or from some. In a kernel, those of one model share their fit."""
    from mcgen.fitting.solution import with_cause

    fit = fitter(x[rows.start : rows.stop], failed[rows.start : rows.stop]) if rows else fitter(x, failed)
    return with_cause(fit.cause, fit.parameters[name] if name in fit.parameters else getattr(fit, name))
