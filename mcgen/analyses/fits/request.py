"""What a user asks of a fit, and the kind of interval that each target then gets."""

from dataclasses import dataclass, replace

from mcgen.analyses.fits.findings import Findings
from mcgen.analyses.fits.repeating import why_not_repeated
from mcgen.analyses.fits.unfailed import Unfailed, way_to_longer_lives
from mcgen.base.errors import ParameterError
from mcgen.data.lifetimes import Lifetimes
from mcgen.designs.design import Design
from mcgen.fitting import choices
from mcgen.fitting.estimator import Estimates, Estimator
from mcgen.fitting.solution import Parameters
from mcgen.fitting.unit import Unit

# With fewer failures, 95% likelihood intervals can cover under 92%.
_FEW = 15


@dataclass(frozen=True)
class Request:
    """The estimator names no interval, unless the user did."""

    estimator: Estimator
    data: Lifetimes
    design: Design
    start: Parameters | None
    confidence: float
    side: str
    replications: int | None

    def _interval(self, of: str) -> tuple[str, str]:
        """Its kind; and if that is the likelihood only because the data cannot be drawn again, the reason."""
        model, method, asked = self.estimator.model, self.estimator.method, self.estimator.interval
        plan = self.design.units or self.data.summary.units, self.design
        if asked == "exact" and (obstacle := choices.why_not_exact(model, *plan, of)):
            raise ParameterError(
                f"there are no exact intervals here: {obstacle}. Take the default", "intervals"
            )
        if asked:
            return asked, ""
        failures = self.data.summary.failures
        usual = choices.usual_interval(model, method, *plan, failures, self.confidence, of, self.replications)
        if (method, usual) != ("mle", "calibrated"):
            return usual, ""
        obstacle = why_not_repeated(replace(self.estimator, interval=usual), self.data, self.design)
        return "likelihood" if obstacle else usual, obstacle

    def findings(self, of: str = "") -> Findings:
        """With the intervals for that target; by default, for the parameters and quantiles."""
        estimator, data = self.estimator, self.data
        unfailed = estimator.method == "mle" and not (data.summary.failures or data.covariates)
        if unfailed and estimator.interval in ("", "exact") and way_to_longer_lives(estimator.model, data):
            estimates = Estimates(replace(estimator, interval="exact"), Unit().seen(data.occupied()))
            return Unfailed(estimates, Unit(), self.confidence, self.side)
        estimator = replace(estimator, interval=self._interval(of)[0])
        return Findings.on(estimator, data, self.design, self.start, self.confidence, self.side)

    def doubts(self, findings: Findings) -> tuple[str, ...]:
        """Why the intervals may cover less often than they claim."""
        failures, kind = self.data.summary.failures, findings.estimates.estimator.interval
        if kind == "likelihood" and failures < _FEW and (obstacle := self._interval("")[1]):
            risk = f"with only {failures} failed, an interval of 95% may cover 90% or less"
            return (f"{risk}. It cannot be calibrated, since {obstacle}",)
        return tuple(findings.doubts(failures))
