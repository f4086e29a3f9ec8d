"""A user's test statistic as a definition: its null, and which of the null's parameters it leaves free."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from mcgen.distributions.law import Law, family_of, law
from mcgen.errors import ParameterError, listed
from mcgen.parameters import REQUIRED, Parameter, Values
from mcgen.plugins import probes
from mcgen.plugins.routes import fastest
from mcgen.plugins.running import UserFunction
from mcgen.plugins.signature import Signature
from mcgen.samples import Evaluator
from mcgen.simulation.streams import Draw
from mcgen.statistics.definition import CENSORING, NUISANCE, Definition, FreeFamily, Nuisance, Statistic
from mcgen.statistics.formula import Formula, formula

_FITTED_SHAPES = "weibull", "lognormal", "gamma", "ged"
_LOG_LOCATION_SCALE = "weibull", "lognormal"


def _fitted_shape(x: Any, failed: Any, family: str) -> Any:
    from mcgen.estimation.mle import estimate

    return estimate(family, x, failed).shape


def _at_fitted_shape(
    function: Callable[..., Any],
    family: str,
    name: str,
    observed: int | None,
    x: Any,
    /,
    failed: Any,
    **more: Any,
) -> Any:
    """Call a function that takes the shape with each sample's own. It gets `observed` values, or the flags."""
    more[name] = _fitted_shape(x, failed, family)
    return function(x, failed=failed, **more) if observed is None else function(x[:observed], **more)


@dataclass(frozen=True)
class UsersTest:
    """`spec` is the null's text. It leaves the parameters `opened` to the cell; of them, `shape` can be fitted."""

    signature: Signature
    fingerprint: str
    spec: str
    sorted: bool
    batched: bool

    @property
    def family(self) -> str:
        return family_of(self.spec)[0]

    @property
    def ordered(self) -> bool:
        return self.sorted or self.signature.takes_flags

    @property
    def shape(self) -> str:
        """The name of the null's shape, if that may be left out and fitted."""
        name, family, fixed = family_of(self.spec)
        own = ({"nuisance", "sigma"} if name == "lognormal" else {"nuisance"}) & set(self.signature.defaults)
        return family.shape if name in _FITTED_SHAPES and family.shape not in fixed and not own else ""

    @property
    def opened(self) -> list[Parameter]:
        _, family, fixed = family_of(self.spec)
        return [
            replace(p, default=None) if p.name == self.shape else p
            for p in family.parameters
            if p.name == self.shape or (p.default is REQUIRED and p.name not in fixed)
        ]

    def fits_shape(self, values: Values) -> bool:
        """A plain lognormal has sigma 1, unless that is said to be estimated."""
        if not self.shape:
            return False
        return values["nuisance"] == "estimated" or (
            values[self.shape] is None and self.family != "lognormal"
        )

    def null(self, values: Values) -> Law:
        opened = {p.name: values[p.name] for p in self.opened}
        if self.shape and values[self.shape] is None:
            opened[self.shape] = 1.0
        if self.shape and values["nuisance"] == "estimated":  # A fitted shape may be out of the usual range.
            return law({"distribution": self.spec, self.shape: 1.0}).at(**opened)
        return law({"distribution": self.spec} | opened)

    def bound(self, values: Values, *, flagged: bool = False) -> UserFunction:
        bound = self.signature.bound(values, flagged=flagged)
        if self.fits_shape(values) and self.shape in self.signature.arguments:
            if self.batched:
                raise ParameterError(
                    f"a batched function cannot take a fitted {self.shape}; give it", self.shape
                )
            observed = None if bound.takes_flags else bound.length
            function = partial(_at_fitted_shape, bound.function, self.family, self.shape, observed)
            bound = Formula(function, bound.arguments, bound.n, bound.censored, True, flagged)
            return UserFunction(self.signature.name, self.fingerprint + " fitted", bound)
        return UserFunction(self.signature.name, self.fingerprint, bound, self.batched)

    def evaluator(self, cell: Definition, values: Values) -> Evaluator:
        scheme = cell.scheme(values)
        draw = Draw(self.null(values), values["n"], self.ordered, scheme)
        return fastest(self.bound(values, flagged=bool(scheme)), draw)

    def ignores(self, probe: Callable[..., bool], values: Values) -> bool:
        return probe(self.bound(values), self.null(values), ordered=self.ordered)

    def ignores_shape(self, values: Values) -> bool:
        return self.family in _LOG_LOCATION_SCALE and self.ignores(probes.ignores_power, values)

    def settle(self, values: dict[str, Any]) -> None:
        """A shape that is left out needs a bootstrap, unless the statistic does not depend on it."""
        if self.fits_shape(values) and values["nuisance"] == "known" and not self.ignores_shape(values):
            values["nuisance"] = "estimated"

    def free(self, values: Values) -> list[str]:
        """The parameters of the null that may have any value."""
        stated_shape = not self.shape or values[self.shape] is not None
        found = {
            "location": not self.null(values).family.positive
            and self.ignores(probes.ignores_location, values),
            "shape": self.fits_shape(values) or (not stated_shape and self.ignores_shape(values)),
            "scale": self.ignores(probes.ignores_scale, values),
        }
        return [name for name, is_free in found.items() if is_free]

    def fitted_family(self, values: Values) -> FreeFamily | None:
        free, null = self.free(values), self.null(values)
        if not free:
            return None
        if "scale" not in free or ("location" not in free and not null.family.positive):
            raise ParameterError(
                f"{self.signature.name} ignores only the {listed(free)} of its null, so mcgen cannot fit that null "
                "to censored data",
                "censoring",
            )
        return FreeFamily.named(self.family, None if "shape" in free else null.values.get(null.family.shape))

    def hypotheses(self, values: Values, tail: str) -> tuple[str, str]:
        free, null = self.free(values), self.null(values)
        if "shape" in free and "scale" in free:
            model = f"some {null.family.title or null.name} distribution"
        else:
            model = null.description + (f", or the same with any other {listed(free)}" if free else "")
        side = {"lower": "smaller", "upper": "larger", "both": "smaller or larger"}[tail]
        return f"the data follow {model}", f"{self.signature.name} tends to be {side}"

    def caveat(self, values: Values) -> str:
        _, family, fixed = family_of(self.spec)
        if family.scale in fixed or "mu" in fixed or self.ignores(probes.ignores_scale, values):
            return ""
        return (
            f"{self.signature.name} depends on the unit of the data, and its null is "
            f"{self.null(values).description}. Divide the data by their scale, or let the statistic do so"
        )

    def fit(self, cell: Definition, values: Values) -> Evaluator:
        censoring = {"censoring": cell.scheme(values) or CENSORING.default}
        return formula(_fitted_shape, {**values, **censoring}, family=self.family)

    def definition(self, tail: str) -> Statistic:
        if not self.opened:
            law(self.spec)
        own = self.signature.parameters(self.opened, sorted=self.sorted)
        cell = Definition(name="", summary="", parameters=(*own, NUISANCE) if self.shape else own)
        return Statistic(
            name=self.signature.name,
            summary=self.signature.summary("your own statistic"),
            parameters=cell.parameters,
            fewest=1,
            settle=self.settle,
            tail=tail,
            ordered=self.ordered,
            null=self.null,
            evaluator=partial(self.evaluator, cell),
            hypotheses=self.hypotheses,
            caveat=self.caveat,
            fitted_family=self.fitted_family,
            nuisance=Nuisance(self.shape, partial(self.fit, cell)) if self.shape else None,
            fingerprint=self.fingerprint,
            probe=lambda values: probes.digest(self.bound(values), self.null(values), ordered=self.ordered),
        )
