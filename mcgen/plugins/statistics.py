"""A user's test statistic as a definition: its null, and which of the null's parameters it leaves free."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from mcgen.base.errors import ParameterError, listed
from mcgen.base.parameters import REQUIRED, Parameter, Values
from mcgen.base.sample import Evaluator
from mcgen.compiler.primitives import Numeric
from mcgen.laws.law import Law, family_of, law
from mcgen.plugins.binding import Binding
from mcgen.plugins.running import UserFunction
from mcgen.procedures.catalogue.composite import LONE_SHAPES
from mcgen.procedures.definition import CENSORING, NUISANCE, Definition, FreeFamily, Nuisance, Statistic
from mcgen.procedures.formula import Formula, formula

_LOG_LOCATION_SCALE = "weibull", "lognormal"


def _fitted_shape(x: Numeric, failed: Numeric, family: str) -> Numeric:
    from mcgen.fitting.mle import estimate

    return estimate(family, x, failed).shape


def _at_fitted_shape(
    function: Callable[..., Numeric],
    family: str,
    name: str,
    observed: int | None,
    x: Numeric,
    /,
    failed: Numeric,
    **more: object,
) -> Numeric:
    """Call a function that takes the shape with each sample's own. It gets `observed` values, or the flags."""
    more[name] = _fitted_shape(x, failed, family)
    return function(x, failed=failed, **more) if observed is None else function(x[:observed], **more)


@dataclass(frozen=True)
class UsersTest(Binding):
    """Its null leaves the parameters `opened` to the cell; of them, `shape` can be fitted."""

    @property
    def family(self) -> str:
        return family_of(self.spec)[0]

    @property
    def shape(self) -> str:
        """The name of the null's shape, if that may be left out and fitted."""
        name, family, fixed = family_of(self.spec)
        own = ({"nuisance", "sigma"} if name == "lognormal" else {"nuisance"}) & set(self.signature.defaults)
        can_be_fitted = name in LONE_SHAPES and self.signature.samples == 1
        return family.shape if can_be_fitted and family.shape not in fixed and not own else ""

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

    def laws(self, values: Values) -> tuple[Law, ...]:
        return (self.null(values),) * self.signature.samples

    def bound(self, values: Values, flagged: bool) -> UserFunction:
        user = self.plainly_bound(values, flagged)
        bound = user.formula
        if self.fits_shape(values) and self.shape in self.signature.arguments:
            if self.batched:
                raise ParameterError(
                    f"a batched function cannot take a fitted {self.shape}; give it", self.shape
                )
            observed = None if bound.takes_flags else bound.length
            function = partial(_at_fitted_shape, bound.function, self.family, self.shape, observed)
            bound = Formula(function, bound.arguments, bound.n, bound.censored, True, flagged)
            return replace(user, formula=bound, original=None)
        return user

    def ignores_shape(self, values: Values) -> bool:
        return self.family in _LOG_LOCATION_SCALE and self.probe(values).ignores_power()

    def settle(self, values: dict[str, Numeric]) -> None:
        """A shape that is left out needs a bootstrap, unless the statistic does not depend on it."""
        if self.fits_shape(values) and values["nuisance"] == "known" and not self.ignores_shape(values):
            values["nuisance"] = "estimated"

    def free(self, values: Values) -> list[str]:
        """The parameters of the null that may have any value."""
        stated_shape = not self.shape or values[self.shape] is not None
        found = {
            "location": not self.null(values).family.positive and self.probe(values).ignores_location(),
            "shape": self.fits_shape(values) or (not stated_shape and self.ignores_shape(values)),
            "scale": self.probe(values).ignores_scale(),
        }
        return [name for name, is_free in found.items() if is_free]

    def fitted_family(self, values: Values) -> FreeFamily | None:
        free, null = self.free(values), self.null(values)
        if not free or self.signature.samples == 2:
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
        data = "the data" if self.signature.samples == 1 else "both samples"
        return f"{data} follow {model}", f"{self.signature.name} tends to be {side}"

    def caveat(self, values: Values) -> str:
        if second := self.signature.second_sample(values):
            return (
                f"{second} is a parameter of {self.signature.name}, and is held fixed in every replication. "
                "If it is a second sample, the p-value is wrong: decorate the function with samples=2"
            )
        _, family, fixed = family_of(self.spec)
        if family.scale in fixed or "mu" in fixed or self.probe(values).ignores_scale():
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
            on_data=partial(self.on_data, cell),
            cost=self.cost,
            hypotheses=self.hypotheses,
            caveat=self.caveat,
            fitted_family=self.fitted_family,
            nuisance=Nuisance(self.shape, partial(self.fit, cell)) if self.shape else None,
            fingerprint=self.fingerprint,
            probe=lambda values: self.probe(values).digest(),
        )
