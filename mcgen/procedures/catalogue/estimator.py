"""The estimator `estimate`, for any law: what a cell of it may state. `mle` is the same with its default method."""

import math
import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mcgen.base.errors import ParameterError, listed, unknown
from mcgen.base.kinds import RESAMPLES
from mcgen.base.parameters import (
    Parameter,
    UnusedParameter,
    Values,
    choice,
    like,
    number,
    plain,
    positive,
    probability,
    refusal,
)
from mcgen.base.sample import Evaluator
from mcgen.fitting.choices import (
    FUNCTIONS,
    METHODS,
    RESAMPLED,
    SIDES,
    SUITED_METHODS,
    TAKE_CENSORING,
    check_suited,
    usual_interval,
    why_not_exact,
)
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

_SYNONYMS = {
    "normal": {"location": "mean", "scale": "sd"},
    "lognormal": {"shape": "sigma"},
    "exponential": {"mean": "scale"},
}
_WITH_PIVOTS = "exponential", "rayleigh", "weibull", "lognormal", "normal", "gumbel", "logistic"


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


def _own_names(family: Family, given: dict[str, float]) -> dict[str, float]:
    """A normal's parameters, and a lognormal's, may also be given by their roles."""
    renamed = {} if family.users else dict(_SYNONYMS.get(family.name, {}))
    if family.name == "lognormal" and not family.users and "scale" in given:
        renamed["scale"], given["scale"] = "mu", math.log(positive("scale", given["scale"]))
    for old, new in renamed.items():
        if old in given and new in given:
            raise ParameterError(f"give {new} or {old}, not both", old)
    return {renamed.get(name, name): value for name, value in given.items()}


def _settle_law(words: dict[str, Any], beside: dict[str, float]) -> Family:
    """Move into `distribution` the true values that were given beside it."""
    _, family, given = family_of(words["distribution"])
    beside = _own_names(family, beside)
    if twice := sorted(beside.keys() & given.keys()):
        raise ParameterError(f"{twice[0]} is given twice: with the distribution, and beside it", twice[0])
    spec = {"distribution": words["distribution"]} | beside
    if foreign := sorted(beside.keys() - family_of(spec)[1].names):
        raise UnusedParameter(f"{family.name}: {unknown('parameter', foreign[0], family.names)}", foreign[0])
    if words["pivot"] and family.name == "weibull" and "shape" not in given:
        spec.setdefault("shape", 1.0)
    true, stated_values = _true_law(spec), family_of(spec)[2]
    values = {name: v for name, v in true.items if name in stated_values or name not in family.covariates}
    for name, value in values.items():
        low, high = true.family.range_of(name)
        if not low < value < high and name not in family.covariates:
            message = f"the true {name} must lie strictly between {low:g} and {high:g}, not at {value:g}"
            raise ParameterError(message, name if name in beside else "distribution")
    words["distribution"] = fitted_text("distribution", spec | values)
    return true.family


def _settle_target(values: dict[str, Any], family: Family) -> None:
    if not family.names:
        raise ParameterError(f"{family.name} has no parameter to estimate", "distribution")
    built_in = "" if family.users else family.name
    values["fixed"] = None if values["fixed"] == "none" else values["fixed"]
    known = [choice(*family.names)("fixed", name) for name in _known(values, family)]
    free = [name for name in family.names if name not in known]
    if not free:
        raise ParameterError(f"fixed leaves {family.name} no parameter to estimate", "fixed")
    forms = [name for name, derived in family.derived.items() if derived.of in free]
    targets = [*free, *forms, *(name for name in FUNCTIONS if name not in family.names)]
    if values["of"] is None and len(free) > 1:
        raise ParameterError(f"an estimate needs the parameter of: one of {', '.join(targets)}", "of")
    of = values["of"] or free[0]
    if of not in targets and (life := re.fullmatch(r"[Bb](\d\d?(\.\d+)?)", str(of))):
        raise ParameterError(f"for {of}, give of: quantile with p: {float(life[1]) / 100:g}", "of")
    of = values["of"] = choice(*targets)("of", _SYNONYMS.get(built_in, {}).get(of, of))
    needed = None if of in family.names else FUNCTIONS.get(of)
    for name, meaning in ("p", "the share that has failed by then"), ("at", "the time"):
        if (needed == name) != (values[name] is not None):
            owners = " or ".join(each for each in FUNCTIONS if FUNCTIONS[each] == name)
            error = ParameterError if needed == name else UnusedParameter
            raise error(f"of = {owners} and {name}, {meaning}, go together", name)
    if of in FUNCTIONS.keys() - free and (
        lacking := set(family.covariates) - family_of(values["distribution"])[2].keys()
    ):
        raise ParameterError(
            f"the {of} depends on {listed(sorted(lacking))}; give that with the distribution", "distribution"
        )
    low, high = family.support
    if needed == "at" and not low < values["at"] < high:
        raise ParameterError(
            f"at must lie inside the support of {family.name}, from {low:g} to {high:g}", "at"
        )
    has_pivot = built_in in _WITH_PIVOTS and needed in (None, "p") and method_of(values) != "bayes"
    if values["pivot"] and (known or not has_pivot):
        raise ParameterError(
            f"this cell has no pivots: they are for the parameters and quantiles of the {listed(_WITH_PIVOTS)}"
            ", with none fixed",
            "pivot",
        )


def _settle_method(values: dict[str, Any]) -> None:
    """An interval implies its method, and a method its usual interval."""
    interval, method = values["interval"], values.get("method")
    method = method or ("bayes" if interval in ("credible", "hpd") and "method" in values else "mle")
    check_suited(method, interval, "interval")
    for name in "prior", "linex":
        if method != "bayes" and values.get(name):
            raise UnusedParameter(f"{name} belongs to the method bayes", name)
    resampled = interval in RESAMPLED or (not interval and method != "bayes")
    if not resampled and values["resamples"] != RESAMPLES.default:
        raise UnusedParameter(f"resamples belong to the intervals {listed(RESAMPLED)}", "resamples")
    values["side"] = None if values["side"] == "both" else values["side"]
    if "method" in values:
        values["method"] = None if method == "mle" else method


def method_of(values: Values) -> str:
    return values.get("method") or "mle"


def _model(cell: Cell) -> Model:
    assert cell.model
    return cell.model


def _estimation(cell: Cell, confidence: float = 0.95) -> "Estimation":
    from mcgen.procedures.catalogue.estimator_cells import Estimation

    return Estimation.of(cell, confidence)


class _OfAnyLaw(Estimator):
    """It also takes the parameters of whichever law is named."""

    parameters: tuple[Parameter, ...] = (
        Parameter("distribution", fitted_text),
        Parameter("of", plain, None),
        Parameter("p", probability, None),
        Parameter("at", number, None),
        Parameter("fixed", _names, None, listed=True),
        Parameter("pivot", like(False), False),
        Parameter("interval", choice(*SUITED_METHODS), None),
        Parameter("side", choice(*SIDES), None),
        RESAMPLES,
    )
    columns = "failed", "upper", "entry", "count", "covariates"
    fewest = 0  # The law decides.

    def further_parameters(self) -> tuple[Parameter, ...]:
        families = [*FAMILIES.values(), *(current() for current in USERS.values())]
        names = {name for family in families for name in family.names} - {p.name for p in self.parameters}
        return tuple(Parameter(name, number, None) for name in sorted(names) if not is_taken(name))

    def respell(self, words: dict[str, Any]) -> None:
        own = {p.name for p in self.parameters}
        _settle_method(words)
        family = _settle_law(words, {name: words.pop(name) for name in list(words) if name not in own})
        _settle_target(words, family)
        if method_of(words) == "bayes":
            known = _known(words, family)
            priors_of(words["prior"], family, tuple(name for name in family.names if name not in known))

    def state(self, words: dict[str, Any]) -> Statement:
        true = _true_law(words.pop("distribution"))
        return Statement(
            (true,), Model(true.family, {name: true.values[name] for name in _known(words, true.family)})
        )

    def checked(self, cell: Cell) -> Cell:
        method, fewest = method_of(cell.settings), len(_model(cell).free)
        if method not in TAKE_CENSORING and cell.design.columns:
            raise ParameterError(
                f"{method} needs a complete sample; {listed(TAKE_CENSORING)} take censoring", "method"
            )
        if not cell.design.listed and method == "mps":
            raise ParameterError(
                f"mps needs one time for each unit; mle and bayes take {cell.design.name}", "method"
            )
        if not cell.design.listed and cell.settings["pivot"]:
            raise ParameterError(
                f"pivots need one time for each unit, which {cell.design.name} lacks", "pivot"
            )
        if cell.most_failures < fewest:
            raise ParameterError(
                f"{self.name} needs at least {fewest} failures to fit a {cell.law.name}", "n"
            )
        return cell

    def check_runnable(self, cell: Cell) -> None:
        if lacking := [name for name in cell.law.family.covariates if name not in cell.design.columns]:
            message = f"{cell.law.name} needs a design whose Sample has the covariates {listed(lacking)}"
            raise ParameterError(message, "design")
        # Textbooks put the prior on a rate, which here is only a function of the scale.
        family, of, prior = cell.law.family, cell.settings["of"], cell.settings.get("prior")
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
        model, asked, of = _model(cell), cell.settings["interval"], cell.settings["of"]
        if asked == "exact" and (why := why_not_exact(model, cell.n, cell.design, of)):
            raise ParameterError(f"there are no exact intervals here: {why}. Take calibrated", "interval")
        if asked:
            return cell
        failures = cell.most_failures if cell.design.pivotal else _estimation(cell).usual_failures
        usual = usual_interval(model, method_of(cell.settings), cell.n, cell.design, failures, confidence, of)
        return replace(cell, settings=Settings({**cell.settings, "interval": usual}))

    def interval(self, cell: Cell, confidence: float, measure: str) -> Evaluator:
        return _estimation(cell, confidence).intervals(confidence, measure)

    def cost(self, cell: Cell) -> float:
        return _estimation(cell).cost

    def digest(self, cell: Cell) -> str:
        family, prior = cell.law.family, cell.settings.get("prior")
        priors = priors_of(prior, family, tuple(_model(cell).free)) if prior else {}
        return "".join(each.law.fingerprint for each in priors.values())


class _ByAnyMethod(_OfAnyLaw):
    parameters = (
        *_OfAnyLaw.parameters,
        Parameter("method", choice(*METHODS), None),
        Parameter("prior", prior_text, None),
        Parameter("linex", number, 0.0),
    )


register(
    _OfAnyLaw("mle", "the maximum likelihood estimate, or its pivot"),
    _ByAnyMethod(
        "estimate",
        f"a parameter, quantile, mean, survival or hazard of any law, by {', '.join(METHODS[:-1])} or bayes",
    ),
)
