"""The estimator `estimate`, for any law: what a cell of it may state. `mle` is the same with its default method."""

import math
import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mcgen.base import parameters as checks
from mcgen.base.errors import ParameterError, listed, unknown
from mcgen.base.kinds import RESAMPLES
from mcgen.base.parameters import Parameter, UnusedParameter, Values, choice, number, plain, refusal
from mcgen.base.sample import Evaluator
from mcgen.fitting import choices
from mcgen.fitting.choices import FUNCTIONS, METHODS, RESAMPLED, TAKE_CENSORING
from mcgen.fitting.priors import by_parameter, prior_text, priors_of
from mcgen.laws.family import Family
from mcgen.laws.law import Law, family_of, fitted_text, law, member, stated
from mcgen.laws.model import Model
from mcgen.laws.registry import FAMILIES, USERS
from mcgen.procedures.arguments import is_taken
from mcgen.procedures.cell import Cell, Settings, Statement
from mcgen.procedures.registry import register
from mcgen.procedures.roles import Estimator

if TYPE_CHECKING:
    from mcgen.procedures.catalogue.estimator_cells import Estimation

# A file records these as not given.
_DEFAULTS = {"method": "mle", "side": "both", "fixed": "none"}
_SYNONYMS = {
    "normal": {"location": "mean", "scale": "sd"},
    "lognormal": {"shape": "sigma"},
    "exponential": {"mean": "scale"},
}


def _names(name: str, value: object) -> str:
    """Several names, which are one value."""
    names = value.split(",") if isinstance(value, str) else value
    if not isinstance(names, list | tuple) or not all(isinstance(each, str) for each in names):
        raise refusal(name, "a list of the parameters that are known, such as [shape]", value)
    return ",".join(sorted({each.strip() for each in names} - {"", "none"})) or "none"


def _known(words: Values, family: Family) -> list[str]:
    return [*(words["fixed"].split(",") if words["fixed"] else []), *family.covariates]


def _true_law(spec: object) -> Law:
    """A covariate needs no value, since the design gives each row its own."""
    family, given = stated(spec)
    stand_ins = member(family, given).values
    return law({"distribution": spec, **{name: stand_ins[name] for name in family.covariates}})


def _with_true_values(named: str, beside: Values, pivot: bool) -> str:
    """The distribution with the values that were given beside it, and with its defaults."""
    _, family, given = family_of(named)
    for word, value in beside.items():
        name = word if family.users else _SYNONYMS.get(family.name, {}).get(word, word)
        if (family.name, name) == ("lognormal", "scale") and not family.users:
            name, value = "mu", math.log(checks.positive("scale", value))
        if name in given:
            raise ParameterError(f"{name} is given twice; give it once", word)
        given = {**given, name: value}
    if pivot and family.name == "weibull":
        given = {"shape": 1.0, **given}
    spec: dict[str, Any] = {"distribution": named} | given
    if foreign := sorted(given.keys() - family_of(spec)[1].names):
        raise UnusedParameter(f"{family.name}: {unknown('parameter', foreign[0], family.names)}", foreign[0])
    true = _true_law(spec)
    for name in (name for name in true.values if name not in family.covariates):
        spec[name], (low, high) = true.values[name], true.family.range_of(name)
        if not low < spec[name] < high:
            message = f"the true {name} must lie strictly between {low:g} and {high:g}, not at {spec[name]:g}"
            raise ParameterError(message, name if name in beside else "distribution")
    return fitted_text("distribution", spec)


def _target(of: object, family: Family, free: list[str]) -> str:
    """What is estimated, by its own name."""
    if not free:
        raise ParameterError(f"{family.name} has no parameter to estimate", "distribution")
    forms = [name for name, derived in family.derived.items() if derived.of in free]
    targets = [*free, *forms, *(name for name in FUNCTIONS if name not in family.names)]
    if of is None and len(free) > 1:
        raise ParameterError(f"an estimate needs the parameter of: one of {', '.join(targets)}", "of")
    of = str(of or free[0])
    if of not in targets and (life := re.fullmatch(r"[Bb](\d\d?(\.\d+)?)", of)):
        raise ParameterError(f"for {of}, give of: quantile with p: {float(life[1]) / 100:g}", "of")
    return choice(*targets)("of", of if family.users else _SYNONYMS.get(family.name, {}).get(of, of))


def _check_argument(words: Values, family: Family, given: Values) -> None:
    """A function of the law needs its `p` or `at`, and a value of each covariate among those `given`."""
    of, (low, high) = words["of"], family.support
    needed = None if of in family.names else FUNCTIONS.get(of)
    for name, meaning in ("p", "the share that has failed by then"), ("at", "the time"):
        if (needed == name) != (words[name] is not None):
            owners = " or ".join(each for each in FUNCTIONS if FUNCTIONS[each] == name)
            error = ParameterError if needed == name else UnusedParameter
            raise error(f"of = {owners} and {name}, {meaning}, go together", name)
    if needed is not None and (lacking := sorted(family.covariates - given.keys())):
        raise ParameterError(f"the {of} depends on {listed(lacking)}; give it with the law", "distribution")
    if needed == "at" and not low < words["at"] < high:
        raise refusal("at", f"inside the support of {family.name}, from {low:g} to {high:g}", words["at"])


def _method(words: Values) -> str:
    """An interval of the posterior implies its method. The options of other methods are refused."""
    interval, is_open = words["interval"], "method" in words
    method = words.get("method") or ("bayes" if is_open and interval in ("credible", "hpd") else "mle")
    choices.check_suited(method, interval, "interval")
    for name in "prior", "linex":
        if method != "bayes" and words.get(name):
            raise UnusedParameter(f"{name} belongs to the method bayes", name)
    resampled = interval in RESAMPLED or (not interval and method != "bayes")
    if not resampled and words["resamples"] != RESAMPLES.default:
        raise UnusedParameter(f"resamples belong to the intervals {listed(RESAMPLED)}", "resamples")
    return method


def _estimation(cell: Cell, confidence: float = 0.95) -> "Estimation":
    from mcgen.procedures.catalogue.estimator_cells import Estimation

    return Estimation(cell, confidence)


class _OfAnyLaw(Estimator):
    """It also takes the parameters of whichever law is named."""

    columns = "failed", "upper", "entry", "count", "covariates"
    fewest = 0  # The law decides.

    def further_parameters(self) -> tuple[Parameter, ...]:
        families = [*FAMILIES.values(), *(current() for current in USERS.values())]
        names = {name for family in families for name in family.names} - {p.name for p in self.parameters}
        return tuple(Parameter(name, number, None) for name in sorted(names) if not is_taken(name))

    def respell(self, words: dict[str, Any]) -> None:
        method, own = _method(words), {p.name for p in self.parameters}
        if "method" in words:
            words["method"] = method
        words |= {name: None for name, default in _DEFAULTS.items() if words.get(name) == default}
        beside = {name: words.pop(name) for name in list(words) if name not in own}
        words["distribution"] = _with_true_values(words["distribution"], beside, words["pivot"])
        _, family, given = family_of(words["distribution"])
        known = [choice(*family.names)("fixed", name) for name in _known(words, family)]
        free = [name for name in family.names if name not in known]
        words["of"] = _target(words["of"], family, free)
        _check_argument(words, family, given)
        if method == "bayes":
            priors_of(words["prior"], family, tuple(free))

    def state(self, words: dict[str, Any]) -> Statement:
        true = _true_law(words.pop("distribution"))
        known = {name: true.values[name] for name in _known(words, true.family)}
        return Statement((true,), Model(true.family, known))

    def checked(self, cell: Cell) -> Cell:
        method, design, family = cell.settings.get("method") or "mle", cell.design, cell.law.family
        if (method not in TAKE_CENSORING and design.columns) or (method == "mps" and not design.listed):
            needs = "one time for each unit" if method == "mps" else "a complete sample"
            others = listed(each for each in TAKE_CENSORING if each != "mps" or design.listed)
            raise ParameterError(f"{method} needs {needs}; {others} take censoring", "method")
        has_pivot = family.pivot and cell.settings["of"] in (*family.names, *family.derived, "quantile")
        if cell.settings["pivot"] and (cell.known or method == "bayes" or not (has_pivot and design.listed)):
            laws = listed(name for name, each in FAMILIES.items() if each.pivot)
            where = f"parameters and quantiles of the {laws}, with none fixed and a time for each unit"
            raise ParameterError(f"this cell has no pivots: they are for {where}", "pivot")
        if cell.most_failures < (fewest := len(cell.free)):
            raise ParameterError(f"{self.name} needs at least {fewest} failures to fit a {family.name}", "n")
        return cell

    def check_runnable(self, cell: Cell) -> None:
        family, of, prior = cell.law.family, cell.settings["of"], cell.settings.get("prior")
        if lacking := [name for name in family.covariates if name not in cell.design.columns]:
            message = f"{family.name} needs a design whose Sample has the covariates {listed(lacking)}"
            raise ParameterError(message, "design")
        # Textbooks put the prior on a rate, which here is only a function of the scale.
        if prior and of in family.derived and by_parameter(prior) is None:
            own = family.derived[of].of
            raise ParameterError(
                f"the prior would be that of the {family.name}'s {own}, not of its {of}. Write it as {{{own}: ...}} "
                f"if that is meant; if not, write the law in terms of its {of}, under @mcgen.distribution",
                "prior",
            )

    def evaluator(self, cell: Cell) -> Evaluator:
        return _estimation(cell).estimates()

    def truth(self, cell: Cell) -> float:
        return _estimation(cell).centre

    def with_interval(self, cell: Cell, confidence: float) -> Cell:
        interval = _estimation(cell, confidence).interval()
        return replace(cell, settings=Settings(cell.settings, interval=interval))

    def interval(self, cell: Cell, confidence: float, measure: str) -> Evaluator:
        return _estimation(cell, confidence).intervals(measure)

    def cost(self, cell: Cell) -> float:
        return _estimation(cell).cost

    def digest(self, cell: Cell) -> str:
        prior = cell.settings.get("prior")
        priors = priors_of(prior, cell.law.family, tuple(cell.free)) if prior else {}
        return "".join(each.law.fingerprint for each in priors.values())


_OF_THE_MLE = (
    Parameter("distribution", fitted_text),
    Parameter("of", plain, None),
    Parameter("p", checks.probability, None),
    Parameter("at", number, None),
    Parameter("fixed", _names, None, listed=True),
    Parameter("pivot", checks.like(False), False),
    Parameter("interval", choice(*choices.SUITED_METHODS), None),
    Parameter("side", choice(*choices.SIDES), None),
    RESAMPLES,
)
_OF_METHODS = (
    Parameter("method", choice(*METHODS), None),
    Parameter("prior", prior_text, None),
    Parameter("linex", number, 0.0),
)
register(
    _OfAnyLaw("mle", "the maximum likelihood estimate, or its pivot", parameters=_OF_THE_MLE),
    _OfAnyLaw(
        "estimate",
        f"a parameter, quantile, mean, survival or hazard of any law, by {', '.join(METHODS[:-1])} or bayes",
        parameters=_OF_THE_MLE + _OF_METHODS,
    ),
)
