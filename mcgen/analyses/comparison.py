"""Which law fits the data best, and does it fit at all?"""

import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from mcgen.analyses.apply import apply_test
from mcgen.analyses.decision import stronger_test
from mcgen.analyses.fits.result import Fit
from mcgen.analyses.fits.terms import Terms
from mcgen.analyses.fitting import posed
from mcgen.analyses.life_tests import life_test
from mcgen.analyses.messages import no_estimate, warn_of
from mcgen.base import parameters as checks
from mcgen.base import progress
from mcgen.base.errors import McgenError, McgenWarning, listed
from mcgen.data.lifetimes import DataSummary
from mcgen.designs.notation import either
from mcgen.laws.law import family_to_fit, fitted_text
from mcgen.laws.registry import FAMILIES, USERS
from mcgen.show.numbers import concise, number
from mcgen.show.result import Columns, Record, Result, Row, short_repr

if TYPE_CHECKING:
    from matplotlib.figure import Figure

USUAL = ("exponential", "weibull", "lognormal", "gamma", "loglogistic", "gompertz", "normal")
# Differences in AIC. For laws with equally many parameters, they are likelihood ratios of 2.7 and 20.
_TIED, _BEATEN = 2, 6
_REPLICATIONS = 2000


@dataclass(frozen=True, repr=False)
class RankedFit(Fit):
    """A `Fit`, with its place among the others and its test of fit.

    Attributes
    ----------
    delta_aic
        Its AIC less that of the best.
    test, pvalue, pvalue_se, bound
        The test's name for `apply_test`, and its result. All are None where there is no test.
    untested
        Then, the reason.
    """

    delta_aic: float = 0.0
    test: str | None = None
    pvalue: float | None = None
    pvalue_se: float | None = None
    bound: bool | None = None
    untested: str = ""

    _brief = "model", "parameters", "aic", "pvalue"


@dataclass(frozen=True, repr=False)
class Comparison(Result, Sequence[RankedFit]):
    """The fits, the best first.

    Attributes
    ----------
    unfitted
        The reason for each law that has no estimate.
    verdict
        What the ranks and the tests at `level` say, in words.
    warnings
        Reasons to doubt the p-values. Each is also issued as a `McgenWarning`.
    """

    fits: tuple[RankedFit, ...]
    unfitted: dict[str, str]
    verdict: str
    level: float
    data: DataSummary
    warnings: tuple[str, ...]

    @overload
    def __getitem__(self, index: int) -> RankedFit: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[RankedFit]: ...
    def __getitem__(self, index: int | slice) -> RankedFit | Sequence[RankedFit]:
        return self.fits[index]

    def __len__(self) -> int:
        return len(self.fits)

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """The laws and the data on Weibull paper, and as survival functions. A path ends in .png, .svg or .pdf."""
        from mcgen.analyses.fits.plots import Curve, fit_figure
        from mcgen.show.figures import saved

        data = self[0]._inference.experiment.data
        if data.covariates:
            raise McgenError("with covariates or groups, each law has a plot of its own: take that of fit")
        curves = [Curve(f"{each.model}, AIC {each.aic:.1f}", each.survival, data) for each in self]
        return saved(fit_figure(curves, "The laws on Weibull paper, and their survival"), path)

    def __repr__(self) -> str:
        return short_repr(self, aic={each.model: each.aic for each in self}, verdict=self.verdict)

    def _rows(self) -> Iterator[Row]:
        yield "Data", str(self.data), *self.data.notes
        if self.data.censored:
            yield "Censoring", self[0].censoring
        fields = "model", "aic", "delta_aic", "test", "pvalue", "pvalue_se", "bound", "parameters"
        records = [{name: getattr(each, name) for name in fields} | {"b10": _b10(each)} for each in self]
        shown: dict[str, str | Callable[[Record], str]] = {
            "law": "model",
            "AIC": lambda row: f"{row['aic']:.2f}",
            "behind": lambda row: f"{row['delta_aic']:.2f}",
            "p-value": _short_p_text,
            "B10 life": lambda row: "-" if row["b10"] is None else number(row["b10"], 5),
            "estimates": lambda row: " ".join(f"{name}={v:.5g}" for name, v in row["parameters"].items()),
        }
        yield ""
        yield Columns(records, shown)
        yield ""
        if tests := dict.fromkeys(each.test for each in self if each.test):
            yield "p-values", f"by {listed(tests)}, with the Monte Carlo error of the last digit in brackets"
        yield "Not fitted", *_by_reason(self.unfitted.items(), 0)
        untested = [(each.model, each.untested) for each in self if each.untested]
        yield "Not tested", *_by_reason(untested, len(self))
        yield "Verdict", self.verdict


def _b10(fitted: Fit) -> float | None:
    """Without its interval, which may take a simulation. With covariates there is no one B10 life."""
    return None if fitted._terms.columns else float(fitted._inference.law.quantile(0.1))


def _short_p_text(row: Record) -> str:
    if row["pvalue"] is None:
        return "-"
    if row["bound"]:
        return f"{'<' if row['pvalue'] < 0.5 else '>'} {row['pvalue']:.4f}"
    return concise(row["pvalue"], row["pvalue_se"])


def _by_reason(remarks: Iterable[tuple[str, str]], among: int) -> list[str]:
    """Each reason once, after the laws that it concerns, unless that is all of the `among`."""
    laws: dict[str, list[str]] = {}
    for model, reason in remarks:
        laws.setdefault(reason, []).append(model)
    return [reason if len(some) == among else f"{listed(some)}: {reason}" for reason, some in laws.items()]


def _rejected(fitted: RankedFit, level: float) -> bool:
    return fitted.pvalue is not None and fitted.pvalue <= level


def _verdict(fits: Sequence[RankedFit], level: float) -> Iterator[str]:
    """AIC only ranks, and a test only rejects. So the leader is the first that its test leaves standing."""
    standing = [each for each in fits if not _rejected(each, level)]
    if not standing:
        yield f"None of these laws fits: each is rejected at level {level:g}."
        return
    best, *rivals = standing
    if ahead := [each.model for each in fits if each.aic < best.aic]:
        yield f"The test of fit rejects {listed(ahead)}, though AIC ranks {'them' if ahead[1:] else 'it'} first."
    tied = [each.model for each in rivals if each.aic - best.aic <= _TIED]
    close = [each.model for each in rivals if _TIED < each.aic - best.aic <= _BEATEN]
    if tied:
        yield f"The data cannot tell {listed([best.model, *tied])} apart: their AICs are within {_TIED}."
    elif ahead:
        yield f"Of the others, {best.model} is the best, but a law that is not listed may well be better."
    elif fits[1:]:
        yield f"The best is {best.model}."
    if close:
        yield f"The evidence against {listed(close)} is weak."
    if best.pvalue is None:
        yield f"Whether {best.model} fits at all was not tested: look at the plot."
    else:
        beaten = [each.model for each in fits if each.aic >= best.aic and _rejected(each, level)]
        others = f", but rejects {listed(beaten)}" if beaten else ""
        yield f"The test of fit does not reject {best.model} at level {level:g}{others}."


def _candidates(models: object) -> dict[str, object]:
    """By the words for each. A misspelt name is refused here, and not listed as a law that does not fit."""
    if models is None:
        models = [*USUAL, *USERS]
    specs: list[object] = []
    for each in models if isinstance(models, list | tuple | set) else [models]:
        specs += re.split(r",(?!\s*\w+=)", each) if isinstance(each, str) else [each]
    if not specs:
        raise McgenError("models names no law; leave it out for the usual ones")
    return {fitted_text("models", spec): spec for spec in specs}


def _tested(fitted: RankedFit, spec: object, **options: Any) -> tuple[RankedFit, tuple[str, ...]]:
    """With its test of fit, or the reason that there is none; and the test's warnings, which are not issued."""
    data, censoring = fitted._inference.experiment.data, fitted._inference.experiment.censoring
    obstacles = {
        "exact failure times, and some are known only to an interval": data.summary.in_intervals,
        "units that were watched from new, and some entered late": data.summary.late,
        "one law for all units, and these have covariates or groups": data.covariates,
    }
    if needed := [words for words, applies in obstacles.items() if applies]:
        return replace(fitted, untested=f"the tests of fit need {needed[0]}"), ()
    try:
        name = stronger_test(life_test(data, "a test of fit", censoring))
        with warnings.catch_warnings(action="ignore", category=McgenWarning):
            test = apply_test(name, data, distribution=spec, censoring=censoring, **options)
    except McgenError as error:
        return replace(fitted, untested=str(error)), ()
    found = replace(fitted, test=test.name, pvalue=test.pvalue, pvalue_se=test.pvalue_se, bound=test.bound)
    return found, test.warnings


def compare(
    data: object,
    models: object = None,
    *,
    failed: object = None,
    censored: int = 0,
    censoring: object = None,
    design: object = None,
    level: float = 0.05,
    replications: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    covariates: Sequence[str] | str | Mapping[str, object] = (),
    by: object = None,
) -> Comparison:
    """Fit several laws by maximum likelihood, rank them by AIC, and test the fit of each.

    Parameters
    ----------
    data, failed, censored, censoring, design, covariates, by
        As for `fit`. With covariates or groups the laws are ranked, but not tested.
    models
        Names, or functions decorated with `mcgen.distribution`. By default the exponential, Weibull, lognormal,
        gamma, log-logistic, Gompertz and normal, and every law of the user's.
    level
        A law whose p-value is at most this is rejected.
    replications, seed, jobs
        For each p-value. By default 2,000; for a long sample, as many as it takes to decide.
    """
    level, candidates = checks.probability("level", level), _candidates(models)
    seed = None if seed is None else checks.seed_number("seed", seed)
    # The data are read once, and what is wrong with them is refused, not listed for each law.
    read, censoring = Terms.read(FAMILIES["weibull"], data, failed, covariates, by), either(censoring, design)
    if not read.data.summary.failures:
        raise no_estimate("no unit failed")
    if replications is not None:
        replications = checks.replication_count("replications", replications)
    elif read.data.summary.units <= _REPLICATIONS:
        replications = _REPLICATIONS
    fits, unfitted, doubted = list[RankedFit](), dict[str, str](), list[tuple[str, str]]()
    for model, spec in candidates.items():
        with progress.step(f"fitting {model}"):
            try:
                family, known = family_to_fit(spec)
                terms = Terms.read(family, read.data, None, [*read.terms], read.by or None)
                fitted = replace(RankedFit.of(*posed(terms, known, censoring, censored)), model=model)
            except McgenError as error:
                unfitted[model] = str(error)
                continue
            fitted, doubts = _tested(fitted, spec, replications=replications, seed=seed, jobs=jobs)
        fits.append(fitted)
        doubted += [(model, doubt) for doubt in doubts]
    if not fits:
        raise McgenError("; ".join(_by_reason(unfitted.items(), len(candidates))))
    aics = [each.aic for each in fits]
    ranked = tuple(replace(fits[k], delta_aic=aics[k] - min(aics)) for k in np.argsort(aics, kind="stable"))
    doubts = tuple(_by_reason(doubted, len(fits)))
    warn_of(doubts)
    return Comparison(ranked, unfitted, " ".join(_verdict(ranked, level)), level, ranked[0].data, doubts)
