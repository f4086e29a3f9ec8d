"""The decorators for a user's own statistic, estimator and experiment, and plugin files."""

import functools
import inspect
import os
import sys
import traceback
import types
from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

from mcgen.base.errors import McgenError
from mcgen.base.parameters import Values, choice, resolve
from mcgen.base.text import decode, read_bytes
from mcgen.laws.fingerprint import fingerprint
from mcgen.laws.law import distribution_text, family_to_fit, is_known
from mcgen.laws.registry import USERS
from mcgen.plugins.binding import Binding
from mcgen.plugins.estimators import Target, UsersEstimator
from mcgen.plugins.experiments import UsersExperiment
from mcgen.plugins.routes import LawRoute, Route
from mcgen.plugins.signature import Signature
from mcgen.plugins.statistics import UsersTest
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.parsing import parse
from mcgen.procedures.registry import PROCEDURES, name_of, register_users

Function = TypeVar("Function", bound=Callable[..., Any])
Decorator = TypeVar("Decorator", bound=Callable[..., Any])


def _with_keywords(example: str) -> Callable[[Decorator], Decorator]:
    """Show the right form to one who leaves the brackets out."""

    def guard(decorator: Decorator) -> Any:
        @functools.wraps(decorator)
        def guarded(*unnamed: object, **settings: object) -> Any:
            if unnamed or not settings:
                raise McgenError(f"name its settings in brackets: @mcgen.{decorator.__name__}({example})")
            return decorator(**settings)

        return guarded

    return guard


def _register(function: Function, signature: Signature, kind: Any, *settings: object) -> Function:
    """Register `kind(signature, fingerprint, *settings)`, with a fingerprint that is taken afresh at each use.

    What is returned carries the name. A method cannot, and a library's function is not ours to mark.
    """
    version = functools.lru_cache(maxsize=1)(lambda digest: kind(signature, digest, *settings))
    calling = signature.samples, signature.sorted, signature.batched, signature.defaults, *settings
    register_users(signature.name, lambda: version(fingerprint(signature.function, *calling, laws=USERS)))
    of_a_library = str(getattr(function, "__module__", "")).startswith(("numpy", "scipy."))
    if isinstance(function, types.MethodType | type) or not hasattr(function, "__dict__") or of_a_library:
        function = cast(Function, functools.update_wrapper(functools.partial(function), function, updated=()))
    vars(function)["statistic_name"] = signature.name
    return function


@_with_keywords('null="exponential", tail="upper"')
def statistic(
    *,
    null: object,
    tail: str,
    sorted: bool = False,
    parameters: Values | None = None,
    batched: bool = False,
    name: str | None = None,
    samples: int = 1,
) -> Callable[[Function], Function]:
    """Register a function of one sample, or of two, as a statistic. The function is returned unchanged.

    Its arguments after the sample are the statistic's parameters; ones called `n` or `censored` get
    those counts. One called `failed` gets the flags of a censored sample, which then comes sorted and
    whole, under any scheme. One called `rng` gets a NumPy generator that is seeded by the sample.
    It may return NaN for a sample that has no value. An object's method serves as a function does.

    Parameters
    ----------
    null
        The distribution of the data under the null: a name, a mapping or a frozen SciPy distribution.
        A parameter that it leaves open may be given in a lookup, and is otherwise fitted to each sample.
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
    samples
        With 2, it takes `(x, y)`, and may take `n_y`, `failed_x` and `failed_y`. Under the null both follow
        one law; an alternative is the law of y.
    """
    choice("lower", "upper", "both")("tail", tail)
    spec = distribution_text("null", null)

    def decorate(function: Function) -> Function:
        signature = Signature.of(function, name, samples).declaring(parameters or {}, spec, sorted, batched)
        return _register(function, signature, UsersTest, spec, tail)

    return decorate


@_with_keywords('distribution="weibull", of="shape"')
def estimator(
    *,
    distribution: object,
    of: Target,
    sorted: bool = False,
    parameters: Values | None = None,
    batched: bool = False,
    name: str | None = None,
    samples: int = 1,
    distribution_y: object = None,
) -> Callable[[Function], Function]:
    """Register a function of one sample, or of two, as an estimator. The function is returned unchanged.

    If it has an argument called `confidence`, it returns `(estimate, lower, upper)`. An argument that is
    named after a parameter of the distribution gets the true value.

    Parameters
    ----------
    distribution
        The law of the samples. The parameters that it leaves open become the estimator's. A table or a
        lookup may give `distribution` too, with values, as in ``"weibull shape=2"``.
    of
        The parameter that is estimated; or a function of the parameters that gives the true value.
        With two samples, "reliability" is P(X > Y).
    distribution_y
        The law of a second sample; by default, the first's. The names of its parameters end in `_y`.

    The other arguments, and those of the function, are as for `statistic`.
    """
    spec = distribution_text("distribution", distribution)
    spec_y = None if distribution_y is None else distribution_text("distribution_y", distribution_y)
    if spec_y and samples != 2:
        raise McgenError("distribution_y is the law of a second sample, and needs samples=2")

    def decorate(function: Function) -> Function:
        signature = Signature.of(function, name, samples).declaring(parameters or {}, spec, sorted, batched)
        return _register(function, signature, UsersEstimator, spec, spec_y, of)

    return decorate


@overload
def experiment(function: Function, /, *, name: str | None = None) -> Function: ...
@overload
def experiment(*, name: str | None = None) -> Callable[[Function], Function]: ...
def experiment(function: Any = None, /, *, name: str | None = None) -> Any:
    """Register one replication of a simulation, for `simulate`, configs and lookups. It is returned unchanged.

    Its first argument gets a generator with the methods of NumPy's, and its others are parameters. It returns a
    number; or a mapping of names to numbers, which `of` chooses among. NaN marks a replication without a value.

    Parameters
    ----------
    name
        Its name in configs and lookups; by default, the function's.
    """
    if function is None:
        return functools.partial(experiment, name=name)
    first = next(iter(inspect.signature(function).parameters.values()), None) if callable(function) else None
    if first is None or first.kind is first.KEYWORD_ONLY or first.default not in (first.empty, None):
        raise McgenError("an experiment is a function that takes a generator first, as in trial(rng, n=20)")
    return _register(function, Signature.of(function, name), UsersExperiment)


def _is_law(name: object) -> bool:
    """Where a statistic and a law have one name, the user's own comes first, and then the statistic."""
    if not isinstance(name, str):
        return hasattr(name, "distribution")
    found, head = PROCEDURES.get(name), name.partition(" ")[0]
    return is_known(head) if found is None else head in USERS and not found.fingerprint


def explain(statistic: object, **parameters: object) -> Route:
    """How a statistic, an estimator, an experiment or a distribution of your own runs, and why no faster.

    The parameters are those of a lookup; a sample's n is 20 unless it is given. If the function raises, so does this.
    """
    if _is_law(name_of(statistic)):
        from mcgen.laws.formulas import formulas

        family = family_to_fit(statistic)[0]
        if reason := formulas(family).reason:
            return LawRoute(family.name, "batched", (f"Tracing stopped: {reason}",))
        return LawRoute(family.name, "traced")
    chosen = find_procedure(statistic)
    if isinstance(chosen, UsersExperiment):
        *_, route = chosen.replication(resolve(chosen.name, chosen.parameters, parameters)).fastest
    elif isinstance(chosen, Binding):
        design = str(parameters.get("censoring") or parameters.get("design"))
        size = {} if parameters.get("n") or "removals" in design else {"n": 20}
        *_, route = chosen.fastest(parse(chosen, parameters | size))
    else:
        raise McgenError(f"{chosen.name} is built in, and always runs as a vector kernel")
    if route.error:
        raise route.error
    return route


def load_plugin(path: str) -> None:
    """Run a Python file for the statistics that it registers.

    It is not entered among the modules, so its functions travel to workers by value.
    """
    source = decode(read_bytes(path, 10**7, "a plugin"), path)
    sys.path.append(os.path.dirname(os.path.abspath(path)))  # It may import its neighbours, as a script can.
    try:
        exec(compile(source, path, "exec"), {"__name__": "mcgen_plugin", "__file__": path})
    except Exception as error:
        lines = [at.lineno for at in traceback.extract_tb(error.__traceback__) if at.filename == path]
        where = f"{path}, line {lines[-1]}" if lines else path
        kind = "" if isinstance(error, McgenError) else f"{type(error).__name__}: "
        raise McgenError(f"plugin {where}: {kind}{error}") from error
