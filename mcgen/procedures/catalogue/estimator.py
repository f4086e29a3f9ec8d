"""The estimator `estimate`, for any law: what a cell of it may state. `mle` is the same with its default method."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from mcgen.base.errors import McgenWarning, ParameterError, listed, unknown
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
)
from mcgen.designs.design import COMPLETE, Design, Group
from mcgen.designs.schemes import TypeTwo
from mcgen.fitting.choices import (
    FUNCTIONS,
    METHODS,
    RESAMPLED,
    SUITED_METHODS,
    TAKE_CENSORING,
    check_suited,
    usual_interval,
    why_not_exact,
)
from mcgen.fitting.priors import by_parameter, prior_text, priors_of
from mcgen.laws.family import Family
from mcgen.laws.law import Law, family_to_fit, fitted_text, is_known, law
from mcgen.laws.registry import FAMILIES, USERS
from mcgen.procedures.definition import CENSORED, CENSORING, Statistic
from mcgen.procedures.registry import register

if TYPE_CHECKING:
    from mcgen.procedures.catalogue.estimator_cells import Estimation


# A cell's key holds these parameters of a built-in law as words of their own, and any others with the law's name.
_KEYED = "shape", "scale", "location", "mean", "sd", "mu", "sigma"
_SYNONYMS = {
    "normal": {"location": "mean", "scale": "sd"},
    "lognormal": {"shape": "sigma"},
    "exponential": {"mean": "scale"},
}
_WITH_PIVOTS = "exponential", "rayleigh", "weibull", "lognormal", "normal", "gumbel", "logistic"


def true_law(values: Values) -> Law:
    family, given = family_to_fit(values["distribution"])
    return law(Law.of(family, given | {name: values[name] for name in _KEYED if values[name] is not None}))


def _own_names(family: Family, stated: dict[str, float]) -> dict[str, float]:
    """A normal's parameters, and a lognormal's, may also be given by their roles."""
    renamed = {} if family.users else dict(_SYNONYMS.get(family.name, {}))
    if family.name == "lognormal" and not family.users and "scale" in stated:
        renamed["scale"], stated["scale"] = "mu", math.log(positive("scale", stated["scale"]))
    for old, new in renamed.items():
        if old in stated and new in stated:
            raise ParameterError(f"give {new} or {old}, not both", old)
    return {renamed.get(name, name): value for name, value in stated.items()}


def _settle_law(values: dict[str, Any], stated: dict[str, float]) -> Family:
    """Leave a built-in law's defaults out of the cell's name."""
    family, given = family_to_fit(values["distribution"])
    stated = _own_names(family, stated)
    for name in sorted(stated.keys() - family.names):
        raise UnusedParameter(f"{family.name}: {unknown('parameter', name, family.names)}", name)
    for name in stated.keys() & given.keys():
        raise ParameterError(f"{name} is given twice: with the distribution, and beside it", name)
    if values["pivot"] and family.name == "weibull":
        given.setdefault("shape", 1.0)
    true = law(Law.of(family, given | stated))
    for name, value in true.items:
        low, high = family.range_of(name)
        if not low < value < high:
            message = f"the true {name} must lie strictly between {low:g} and {high:g}, not at {value:g}"
            raise ParameterError(message, name if name in stated else "distribution")
    changed = {
        p.name: true.values[p.name]
        for p in family.parameters
        if family.users or true.values[p.name] != p.default
    }
    values.update({name: None if family.users else changed.pop(name, None) for name in _KEYED})
    values["distribution"] = fitted_text("distribution", Law.of(family, changed))
    return family


def _settle_target(values: dict[str, Any], family: Family) -> None:
    if not family.names:
        raise ParameterError(f"{family.name} has no parameter to estimate", "distribution")
    built_in = "" if family.users else family.name
    targets = [*family.names, *family.derived, *FUNCTIONS]
    if values["of"] is None and len(family.names) > 1:
        raise ParameterError(f"an estimate needs the parameter of: one of {', '.join(targets)}", "of")
    of = values["of"] or family.names[0]
    of = values["of"] = choice(*targets)("of", _SYNONYMS.get(built_in, {}).get(of, of))
    needed = None if of in family.names else FUNCTIONS.get(of)
    for name, meaning in ("p", "the share that has failed by then"), ("at", "the time"):
        if (needed == name) != (values[name] is not None):
            owners = " or ".join(each for each in FUNCTIONS if FUNCTIONS[each] == name)
            refusal = ParameterError if needed == name else UnusedParameter
            raise refusal(f"of = {owners} and {name}, {meaning}, go together", name)
    low, high = family.support
    if needed == "at" and not low < values["at"] < high:
        raise ParameterError(
            f"at must lie inside the support of {family.name}, from {low:g} to {high:g}", "at"
        )
    has_pivot = built_in in _WITH_PIVOTS and needed != "at" and method_of(values) != "bayes"
    if values["pivot"] and not has_pivot:
        raise ParameterError(
            f"this cell has no pivots: they are for the parameters and quantiles of the {listed(_WITH_PIVOTS)}",
            "pivot",
        )


def _check_prior(values: Values, family: Family) -> None:
    """Textbooks put the prior on a rate, which here is only a function of the scale."""
    priors_of(values["prior"], family, family.names)
    of = values["of"]
    if of in family.derived and by_parameter(values["prior"]) is None:
        own = family.derived[of].of
        message = (
            f"the prior is that of the {family.name}'s {own}, not of its {of}. Write it as {{{own}: ...}} if "
            f"that is meant; if not, write the law in terms of its {of}, under @mcgen.distribution"
        )
        warnings.warn(message, McgenWarning, stacklevel=2)


def _settle_method(values: dict[str, Any]) -> None:
    """An interval implies its method, and a method its usual interval."""
    interval, method = values["interval"], values.get("method")
    method = method or ("bayes" if interval == "credible" and "method" in values else "mle")
    check_suited(method, interval, "interval")
    if method not in TAKE_CENSORING and (values["censored"] or values["censoring"] != CENSORING.default):
        raise ParameterError(
            f"{method} needs a complete sample; {listed(TAKE_CENSORING)} take censoring", "method"
        )
    for name in "prior", "linex":
        if method != "bayes" and values.get(name):
            raise UnusedParameter(f"{name} belongs to the method bayes", name)
    resampled = interval in RESAMPLED or (not interval and method not in ("mle", "bayes"))
    if not resampled and values["resamples"] != RESAMPLES.default:
        raise UnusedParameter("resamples belong to the intervals boot_p and boot_t", "resamples")
    if "method" in values:
        values["method"] = None if method == "mle" else method


def method_of(values: Values) -> str:
    return values.get("method") or "mle"


def _group(values: Values) -> Group:
    n, censoring = values["n"], values["censoring"]
    design = TypeTwo(n - values["censored"]) if values["censored"] else COMPLETE
    return Group(n, censoring if isinstance(censoring, Design) else design, true_law(values))


@dataclass(frozen=True, kw_only=True, eq=False)
class OfAnyLaw(Statistic):
    """It also takes the parameters of whichever law is named."""

    @property
    def parameters_of_laws(self) -> set[str]:
        families = [*FAMILIES.values(), *(current() for current in USERS.values())]
        return {name for family in families for name in family.names} - set(self.accepted)

    @staticmethod
    def with_interval(values: Values, confidence: float) -> Values:
        from mcgen.laws.model import Model

        group = _group(values)
        model = Model(group.law.family)
        if values["interval"] == "exact" and (
            why := why_not_exact(model, group.n, group.design, values["of"])
        ):
            raise ParameterError(f"there are no exact intervals here: {why}. Take likelihood", "interval")
        usual = usual_interval(model, method_of(values), group.n, group.design, confidence, values["of"])
        return {**values, "interval": values["interval"] or usual}

    def resolve(self, given: Values) -> dict[str, Any]:
        further = given.keys() - set(self.accepted)
        further = further and further & self.parameters_of_laws
        values = super().resolve({name: value for name, value in given.items() if name not in further})
        _settle_method(values)
        if not is_known(values["distribution"].split()[0]):
            return values  # A file may hold it without its plugin.
        stated = {
            name: number(name, given[name]) for name in (*_KEYED, *further) if given.get(name) is not None
        }
        family = _settle_law(values, stated)
        _settle_target(values, family)
        if method_of(values) == "bayes":
            _check_prior(values, family)
        scheme, fewest = self.scheme(values), len(family.names)
        if (scheme.most_failures(values["n"]) if scheme else values["n"] - values["censored"]) < fewest:
            raise ParameterError(f"{self.name} needs at least {fewest} failures to fit a {family.name}", "n")
        return values


def _cell(values: Values) -> "Estimation":
    from mcgen.fitting.estimator import Estimator
    from mcgen.fitting.targets import target_of
    from mcgen.laws.model import Model
    from mcgen.procedures.catalogue.estimator_cells import Estimation

    group, linex = _group(values), values.get("linex", 0.0)
    family, method, interval = group.law.family, method_of(values), values["interval"] or ""
    estimator = Estimator(Model(family), method, interval, values.get("prior"), linex, values["resamples"])
    target = target_of(family, values["of"], values["p"] or values["at"] or 0.0)
    return Estimation(estimator, group, target, values["pivot"])


def _priors_fingerprint(values: Values) -> str:
    family = true_law(values).family
    priors = priors_of(values["prior"], family, family.names) if values.get("prior") else {}
    return "".join(prior.law.fingerprint for prior in priors.values())


_SHARED = (
    Parameter("distribution", fitted_text),
    Parameter("of", plain, None),
    *(Parameter(name, number, None) for name in _KEYED),
    Parameter("p", probability, None),
    Parameter("at", number, None),
    Parameter("pivot", like(False), False),
    Parameter("interval", choice(*SUITED_METHODS), None),
    RESAMPLES,
    CENSORED,
    CENSORING,
)
_OF_METHODS = (
    Parameter("method", choice(*METHODS), None),
    Parameter("prior", prior_text, None),
    Parameter("linex", number, 0.0),
)


_ESTIMATE = OfAnyLaw(
    name="estimate",
    summary=f"a parameter, quantile, survival or hazard of any law, by {', '.join(METHODS[:-1])} or bayes",
    parameters=(*_SHARED, *_OF_METHODS),
    tail=None,
    ordered=True,
    fewest=0,  # The law decides.
    null=true_law,
    evaluator=lambda values: _cell(values).estimates(values),
    truth=lambda values: _cell(values).centre,
    interval=lambda values, confidence, measure: _cell(values).intervals(confidence, measure),
    cost=lambda values: _cell(values).cost,
    probe=_priors_fingerprint,
)

register(
    replace(
        _ESTIMATE, name="mle", summary="the maximum likelihood estimate, or its pivot", parameters=_SHARED
    )
)
register(_ESTIMATE)
