"""The decorators for a user's own statistic and estimator, and plugin files."""

import functools
import os
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from mcgen.catalogue import find_statistic
from mcgen.distributions.law import distribution_text, family_of
from mcgen.errors import McgenError
from mcgen.parameters import choice
from mcgen.plugins import routes
from mcgen.plugins.estimators import Target, UsersEstimator
from mcgen.plugins.fingerprint import fingerprint
from mcgen.plugins.routes import Route
from mcgen.plugins.signature import Signature
from mcgen.plugins.statistics import UsersTest
from mcgen.statistics.definition import Statistic
from mcgen.statistics.registry import register_users
from mcgen.text import decode, read_bytes

Function = TypeVar("Function", bound=Callable[..., Any])
Decorator = TypeVar("Decorator", bound=Callable[..., Any])


def _with_keywords(example: str) -> Callable[[Decorator], Decorator]:
    """Show the right form to one who leaves the brackets out."""

    def guard(decorator: Decorator) -> Any:
        @functools.wraps(decorator)
        def guarded(*unnamed: Any, **settings: Any) -> Any:
            if unnamed or not settings:
                raise McgenError(f"name its settings in brackets: @mcgen.{decorator.__name__}({example})")
            return decorator(**settings)

        return guarded

    return guard


def _signature(function: Callable[..., Any], name: str | None, declared: Any, spec: str) -> Signature:
    return Signature.of(function, name, declared, [p.name for p in family_of(spec)[1].parameters])


def _register(
    function: Function, signature: Signature, define: Callable[[str], Statistic], *settings: Any
) -> Function:
    """`define` makes the definition for a fingerprint, which is taken afresh at each use."""
    version = functools.lru_cache(maxsize=1)(define)
    register_users(
        signature.name, lambda: version(fingerprint(signature.function, signature.defaults, *settings))
    )
    function.statistic_name = signature.name  # type: ignore[attr-defined]
    return function


@_with_keywords('null="exponential", tail="upper"')
def statistic(
    *,
    null: Any,
    tail: str,
    sorted: bool = False,
    parameters: Mapping[str, Any] | Iterable[str] = (),
    batched: bool = False,
    name: str | None = None,
) -> Callable[[Function], Function]:
    """Register a function of one sample as a statistic. The function is returned unchanged.

    Its arguments after the sample are the statistic's parameters; ones called `n` or `censored` get
    those counts. One called `failed` gets the flags of a censored sample, which then comes sorted and
    whole, under any scheme. It may return NaN for a sample that has no value.

    Parameters
    ----------
    null
        The distribution of the data under the null: a name, a mapping or a frozen SciPy distribution.
        A shape that it leaves open becomes a parameter of the statistic.
    tail
        The values that reject: "lower", "upper" or "both".
    sorted
        Give it sorted samples. It then takes `censored`, and gets only the observed values.
    parameters
        Defaults for its parameters, if its signature does not give them.
    batched
        It takes an array with one sample per row, and returns one value per row.
    name
        Its name in configs and lookups; by default, the function's.
    """
    choice("lower", "upper", "both")("tail", tail)
    spec = distribution_text("null", null)

    def decorate(function: Function) -> Function:
        signature = _signature(function, name, parameters, spec)

        def define(digest: str) -> Statistic:
            return UsersTest(signature, digest, spec, sorted, batched).definition(tail)

        return _register(function, signature, define, spec, sorted, batched)

    return decorate


@_with_keywords('distribution="weibull", of="shape"')
def estimator(
    *,
    distribution: Any,
    of: Target,
    sorted: bool = False,
    parameters: Mapping[str, Any] | Iterable[str] = (),
    batched: bool = False,
    name: str | None = None,
) -> Callable[[Function], Function]:
    """Register a function of one sample as an estimator. The function is returned unchanged.

    If it has an argument called `confidence`, it returns `(estimate, lower, upper)`. An argument that is
    named after a parameter of the distribution gets the true value.

    Parameters
    ----------
    distribution
        The law of the samples. The parameters that it leaves open become the estimator's.
    of
        The parameter that is estimated; or a function of the parameters that gives the true value.

    The other arguments, and those of the function, are as for `statistic`.
    """
    spec = distribution_text("distribution", distribution)

    def decorate(function: Function) -> Function:
        signature = _signature(function, name, parameters, spec)

        def define(digest: str) -> Statistic:
            return UsersEstimator(signature, digest, spec, of, sorted, batched).definition()

        return _register(function, signature, define, spec, of, sorted, batched)

    return decorate


def explain(statistic: Any, **parameters: Any) -> Route:
    """How a statistic or an estimator of your own runs with these parameters, and why no faster."""
    chosen = find_statistic(statistic)
    if not chosen.fingerprint:
        raise McgenError(f"{chosen.name} is built in, and always runs as a vector kernel")
    chosen.evaluator(chosen.resolve(parameters))
    return routes.TAKEN[chosen.name]


def load_plugin(path: str) -> None:
    """Run a Python file for the statistics that it registers.

    It is not entered among the modules, so its functions travel to workers by value.
    """
    source = decode(read_bytes(path, 10**7, "a plugin"), path)
    sys.path.append(os.path.dirname(os.path.abspath(path)))  # It may import its neighbours, as a script can.
    try:
        exec(compile(source, path, "exec"), {"__name__": "mcgen_plugin", "__file__": path})
    except Exception as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path
        ]
        where = f"{path}, line {lines[-1]}" if lines else path
        kind = "" if isinstance(error, McgenError) else f"{type(error).__name__}: "
        raise McgenError(f"plugin {where}: {kind}{error}") from error
