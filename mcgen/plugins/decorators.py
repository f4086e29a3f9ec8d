"""A user's own statistic: the decorator, and plugin files."""

import functools
import inspect
import os
import re
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import mcgen.catalogue  # noqa: F401  # The built-in names must be taken first.
from mcgen.arrays import LANES, aligned, from_tiles
from mcgen.distributions.law import Law, distribution_text, family_of, law
from mcgen.errors import McgenError, brief
from mcgen.parameters import REQUIRED, Parameter, Values, choice, like
from mcgen.plugins.fingerprint import fingerprint
from mcgen.plugins.running import UserEvaluator, settled
from mcgen.samples import Evaluator
from mcgen.statistics.definition import CENSORED, Statistic
from mcgen.statistics.registry import register_users
from mcgen.text import decode, read_bytes

Function = TypeVar("Function", bound=Callable[..., Any])

# These already mean something in a table, in a lookup or on the command line.
_TAKEN = """n censored observed_fraction value se replications failures size statistic probability level against
confidence measure curve knot name label store seed alternative resamples plugin json help data column status count
where failed decimal lower upper sheet""".split()  # noqa: SIM905


def _arguments(function: Callable[..., Any]) -> dict[str, Any]:
    """The function's arguments after the sample, with their defaults."""
    found = list(inspect.signature(function).parameters.values())
    if not found or any(p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD) for p in found):
        raise McgenError("a statistic takes the sample first, and then only named parameters")
    return {p.name: REQUIRED if p.default is p.empty else p.default for p in found[1:]}


def _is_simple(default: Any) -> bool:
    return default is REQUIRED or default is None or isinstance(default, str | int | float)


def _parameters(name: str, defaults: dict[str, Any], null: Any) -> tuple[list[Parameter], list[str]]:
    """The function's own parameters, then those that the null leaves open; and the names of the latter."""
    _, family, fixed = family_of(null)
    open_in_null = [p for p in family.parameters if p.default is REQUIRED and p.name not in fixed]
    if not open_in_null:
        law(null)
    own = {
        key: value for key, value in defaults.items() if key not in ("n", "censored") and _is_simple(value)
    }
    for key in own.keys() | {p.name for p in open_in_null}:
        if key in _TAKEN or key.startswith("curve_"):
            raise McgenError(f"{name} cannot have a parameter called {key}, since mcgen uses that name")
    checks = {key: like(default) for key, default in own.items()} | {p.name: p.check for p in open_in_null}
    parameters = [Parameter(key, check, own.get(key, REQUIRED)) for key, check in checks.items()]
    return parameters, [p.name for p in open_in_null]


def _null(spec: str, open_names: list[str], values: Values) -> Law:
    return law({"distribution": spec} | {name: values[name] for name in open_names})


def _evaluator(
    template: UserEvaluator, null: Callable[[Values], Law], ordered: bool, values: Values
) -> Evaluator:
    from mcgen.distributions.sampling import sampler, seeded

    arguments = {key: values.get(key, default) for key, default in template.arguments.items()}
    for key, default in template.arguments.items():
        if isinstance(default, float) and isinstance(arguments[key], int):
            arguments[key] = float(arguments[key])
    observed = values["n"] - values.get("censored", 0)
    evaluator = UserEvaluator(
        template.name, template.function, template.fingerprint, observed, arguments, template.mode
    )
    if template.mode == "batched":
        return evaluator
    tile = aligned(1, values["n"], LANES)
    sampler(null(values), ordered)(seeded(0, "trial"), tile)
    return settled(evaluator, from_tiles(tile[:, :observed])[: 4 if observed == 3 else 3])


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
    those counts. It may return NaN for a sample that has no value.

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
    declared = dict(parameters) if isinstance(parameters, Mapping) else dict.fromkeys(parameters, REQUIRED)

    def decorate(function: Function) -> Function:
        python = getattr(function, "py_func", function)
        title = name or getattr(python, "__name__", "")
        if not isinstance(title, str) or not re.fullmatch(r"[^\W\d]\w*", title):
            raise McgenError(f"{brief(title)} cannot name a statistic; give name= with letters, digits and _")
        arguments = _arguments(python)
        for key in declared.keys() - arguments.keys() - {p.name for p in family_of(spec)[1].parameters}:
            raise McgenError(f"{title} has no argument called {key}")
        defaults = arguments | {key: value for key, value in declared.items() if value is not REQUIRED}
        own, open_names = _parameters(title, defaults, spec)
        passed = {key: defaults[key] for key in arguments} | (
            {"censored": 0} if "censored" in arguments else {}
        )
        null_law = functools.partial(_null, spec, open_names)

        @functools.lru_cache(maxsize=1)
        def version(digest: str) -> Statistic:
            template = UserEvaluator(title, python, digest, 0, passed, "batched" if batched else "plain")
            return Statistic(
                name=title,
                summary=(inspect.getdoc(python) or "your own statistic").splitlines()[0],
                parameters=(*own, CENSORED) if sorted else tuple(own),
                fewest=1,
                tail=tail,
                ordered=sorted,
                null=null_law,
                evaluator=functools.partial(_evaluator, template, null_law, sorted),
                fingerprint=digest,
            )

        register_users(title, lambda: version(fingerprint(python, spec, sorted, batched, defaults)))
        function.statistic_name = title  # type: ignore[attr-defined]
        return function

    return decorate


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
