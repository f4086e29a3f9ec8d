"""All that follows from a family's one function: both tails, the density and the quantiles.

They take plain arrays and the tracer's symbols alike.
"""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from mcgen.compiler.algebra import Expression, apply, variable, where
from mcgen.compiler.batches import iterated
from mcgen.compiler.derivatives import derivative
from mcgen.compiler.elements import expression_of
from mcgen.compiler.evaluation import ABSCISSA, WEIGHT, evaluate, is_slow, substituted
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing.errors import Untraceable
from mcgen.compiler.tracing.graph import topological_order
from mcgen.compiler.tracing.symbols import depends_on_data
from mcgen.laws.axis import Axis
from mcgen.laws.family import Family
from mcgen.laws.roots import Root
from mcgen.laws.untraced import by_position, check_trace, differenced_logs

Parameters = Mapping[str, Numeric]
# No parameter can have these names.
TIME, POSITION = "the time", "the position"


@dataclass(frozen=True)
class Formulas:
    """A family's logarithms of tails and density, inside its support. Their variables are `TIME` and the parameters.

    Attributes
    ----------
    reason
        Why the family's function, or a part of it, runs as it is and is differenced; if it does.
    """

    family: Family
    log_survival: Expression = field(compare=False)
    log_distribution: Expression = field(compare=False)
    log_density: Expression = field(compare=False)
    reason: str = ""

    @property
    def support(self) -> Axis:
        return Axis(*self.family.support)

    def _at(self, e: Expression, x: Numeric, parameters: Parameters, below: float, above: float) -> Numeric:
        (value,) = evaluate([e], {**parameters, TIME: x})
        low, high = self.family.support
        is_tail = e is self.log_survival or e is self.log_distribution
        if low > -math.inf:  # At that end, a density or a hazard is what its formula gives.
            value = np.where(x <= low if is_tail else x < low, below, value)
        return np.where(x >= high, above, value)

    def logsf(self, x: Numeric, parameters: Parameters) -> Numeric:
        return self._at(self.log_survival, x, parameters, 0.0, -math.inf)

    def logcdf(self, x: Numeric, parameters: Parameters) -> Numeric:
        return self._at(self.log_distribution, x, parameters, -math.inf, 0.0)

    def logpdf(self, x: Numeric, parameters: Parameters) -> Numeric:
        return self._at(self.log_density, x, parameters, -math.inf, -math.inf)

    @property
    def _has_own_hazard(self) -> bool:
        return self.family.given == "cumulative_hazard" and not self.reason

    @functools.cached_property
    def log_hazard(self) -> Expression:
        if self._has_own_hazard:
            return np.log(-derivative(self.log_survival, TIME))
        return self.log_density - self.log_survival

    @np.errstate(all="ignore")
    def hazard(self, x: Numeric, parameters: Parameters) -> Numeric:
        """Far out, the logarithms of density and survival cancel, so the cumulative hazard is differenced there."""
        near = np.exp(self._at(self.log_hazard, x, parameters, -math.inf, math.inf))
        if self._has_own_hazard:
            return near
        step = 1e-5 * abs(x)
        before, after = -self.logsf(x - step, parameters), -self.logsf(x + step, parameters)
        return np.where(before > 1e6, np.where(after < np.inf, (after - before) / (2 * step), np.inf), near)

    @functools.cached_property
    def log_hazard_by_position(self) -> Expression:
        """Of the cumulative hazard, at a `POSITION` on the support's axis. For most laws it is nearly straight."""
        return substituted(np.log(-self.log_survival), {TIME: self.support.value(variable(POSITION))})

    @functools.cached_property
    def _closed_quantile(self) -> Expression | None:
        family, axes = self.family, _axes(self.family)
        shapes = [name for name in family.names if name not in family.standard]
        given = [variable("the share below", 1), variable("the share above", 1)]
        given += [axes[name].variable(name) for name in shapes]
        try:
            e = expression_of(
                lambda p, q, *rest: family.quantile(p, q, **dict(zip(shapes, rest, strict=True))), given, 2
            )
        except Untraceable:
            return None
        e = e * variable(family.scale) if family.scale else e
        return e + variable(family.location) if family.location else e

    def quantile(self, p: Numeric, parameters: Parameters, q: Numeric = None) -> Numeric:
        """The time by which a share p has failed. Giving q = 1 - p too keeps the upper tail's digits."""
        q = 1 - p if q is None else q
        closed = None if self.family.users else self._closed_quantile
        # In a kernel, Newton's method on the tails is quicker than SciPy's inverses.
        if closed and not (is_slow(closed) and depends_on_data([p, *parameters.values()])):
            return evaluate([closed], {**parameters, "the share below": p, "the share above": q})[0]
        with np.errstate(all="ignore"):
            level = np.log(-np.where(p < 0.5, np.log1p(-p), np.log(q)))
            values = [parameters[name] for name in self.family.names]
            if not depends_on_data([level, *values]):
                level, *values = np.broadcast_arrays(level, *values)
                if not level.size:
                    return level
            root = Root(self.log_hazard_by_position, POSITION, self.family.names)
            position = iterated(root, np.size(level), level, *values)
            x = self.support.value(position.reshape(np.shape(level)) if np.ndim(level) else position[0])
            # Under some laws of a user's, a share of the units never fails.
            return (
                np.where(self.logsf(1e300, parameters) > -np.exp(level), np.inf, x)
                if self.family.users
                else x
            )


def _axes(family: Family) -> dict[str, Axis]:
    """Of the time, and of each parameter."""
    return {TIME: Axis(*family.support)} | {name: Axis(*family.range_of(name)) for name in family.names}


def _integrated(log_density: Expression, support: Axis) -> tuple[Expression, Expression]:
    """Both tails, from a quadrature over the one in which the density falls away from the time."""
    time = support.value(variable(POSITION))
    along = substituted(log_density, {TIME: time}) + np.log(derivative(time, POSITION))
    slope = derivative(along, POSITION)
    here = {POSITION: support.coordinate(support.variable(TIME))}
    height, slope, curvature = (substituted(e, here) for e in (along, slope, derivative(slope, POSITION)))
    width = apply("held", 1 / (abs(slope) + np.sqrt(abs(curvature))))
    upper = slope < 0
    further = here[POSITION] + where(upper, 1.0, -1.0) * width * ABSCISSA
    drop = substituted(along, {POSITION: further}) - height
    terms = where(abs(drop) < 700, WEIGHT * np.exp(drop), 0.0)  # Far out, a factor may overflow.
    near = height + np.log(width * apply("total", terms))
    far = apply("log1mexp", near)
    return where(upper, near, far), where(upper, far, near)


def _derived(family: Family, value: Expression) -> Formulas:
    if family.given == "pdf":
        return Formulas(family, *_integrated(np.log(value), Axis(*family.support)), np.log(value))
    tail = np.exp(-value) if family.given == "cumulative_hazard" else value
    other = 1 - tail
    logs = np.log(tail), apply("log1mexp", np.log(tail)) if other.op == "add" else np.log(other)
    if family.given == "cdf":
        return Formulas(family, logs[1], logs[0], np.log(derivative(tail, TIME)))
    return Formulas(family, *logs, np.log(-derivative(tail, TIME)))


@functools.lru_cache(maxsize=256)
def formulas(family: Family) -> Formulas:
    """Trace a family's function, and derive the rest. One that cannot be traced is differenced."""
    axes = _axes(family)
    variables = [axis.variable(name) for name, axis in axes.items()]
    try:
        value = expression_of(by_position(family), variables)
        if family.users:
            check_trace(value, family, axes)
    except Untraceable as refusal:
        logs = differenced_logs(family, axes)
        return replace(_derived(family, np.exp(apply(logs, *variables))), reason=str(refusal))
    if all(isinstance(e.op, str) for e in topological_order([value])):
        return _derived(family, value)
    reason = "it calls a distribution of scipy.stats, for which scipy.special has quicker functions"
    return replace(_derived(family, value), reason=reason)
