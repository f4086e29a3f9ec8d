"""The faster forms of a user's function. Each makes an evaluator, which a trial then holds against Python."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from types import FunctionType

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.reflection import is_plain_class
from mcgen.compiler.tracing.errors import SKIPPING
from mcgen.plugins.function import UserFunction
from mcgen.procedures.formula import FLAGS, Split

Form = Callable[[UserFunction], Evaluator]

ONE_AT_A_TIME = threading.RLock()
_COMPILED: dict[tuple[object, ...], Callable[..., object]] = {}


def one_at_a_time(evaluator: Evaluator, stack: Sample, out: Floats) -> None:
    """Keep other threads out of a function that may hold something of each sample."""
    with ONE_AT_A_TIME:
        evaluator(stack, out)


def traced(user: UserFunction) -> Evaluator:
    """A vector kernel. Raises `Untraceable`."""
    return replace(user.formula, function=user.picking).traced(ordered=user.ordered)


def traced_with_gaps(user: UserFunction) -> Evaluator:
    """A kernel for the usual branches. Samples that take one which cannot be traced are left to Python."""
    token = SKIPPING.set(True)
    try:
        return traced(user)
    finally:
        SKIPPING.reset(token)


def filling_gaps(user: UserFunction, kernel: Evaluator, stack: Sample, out: Floats) -> None:
    """Ask Python about the samples for which a kernel has no value."""
    kernel(stack, out)
    tiles, lanes = np.nonzero(np.isnan(out))
    if tiles.size:
        gaps = stack.map(lambda column: column[tiles, :, lanes]).stacked()
        with ONE_AT_A_TIME:
            out[tiles, lanes] = user.picked(user.results(gaps, tiles.size))


def _passed(user: UserFunction) -> tuple[str, tuple[object, ...]]:
    """The original's arguments, as text in `x`, `failed` and the tuple `given`; and that tuple, but for `rng`."""
    formula, given = user.formula, list[object]()

    def text(value: object) -> str:
        given.append(value)
        return f"given[{len(given) - 1}]"

    # An argument that is no parameter, such as a function, is left at its default.
    named = {
        name: text(value)
        for name, value in formula.arguments.items()
        if not callable(value) and not is_plain_class(type(value))
    }
    parts = [""]
    if isinstance(split := formula.function, Split):
        parts = [f"[{text(rows.start)}:{text(rows.stop)}]" for rows in split.rows]
        named |= {name: "failed" + parts[FLAGS.index(name)] for name in split.flags}
    elif formula.takes_flags:
        named["failed"] = "failed"
    if formula.flagged and "censored" in named:
        named["censored"] = "len(x) - failed.sum()"
    if user.generator:
        named["rng"] = f"given[{len(given)}]"
    return ", ".join([*("x" + part for part in parts), *map("=".join, named.items())]), tuple(given)


def _in_numba(user: UserFunction, stack: Sample, out: Floats) -> None:
    """Each process compiles its own copy. Only Python can make a generator, and it then runs the loop."""
    from mcgen.compiler.numba_functions import compiled_call, over_tiles

    assert user.original is not None
    formula, (passed, given) = user.formula, _passed(user)
    if (key := (user.fingerprint, passed, None if user.generator else user.pick)) not in _COMPILED:
        call = compiled_call(user.original, passed)
        _COMPILED[key] = call if user.generator else over_tiles(call, user.pick)
    compiled = _COMPILED[key]

    def with_generator(x: Floats, rng: object, failed: Floats | None = None) -> Numeric:
        return compiled(x, failed, (*given, rng))

    if user.generator:
        replace(user, formula=replace(formula, function=with_generator, arguments={})).evaluate(stack, out)
    else:
        stack = formula.completed(stack)
        flags = stack.failed if formula.takes_flags else None
        compiled(formula.units_seen, given, user.truth, stack.time, flags, out)


def by_numba(user: UserFunction) -> Evaluator:
    """A compiled loop over the samples. numba compiles it, or refuses, at its first call."""
    if user.original is None:
        raise TypeError("it takes a fitted parameter")
    if not isinstance(user.original, FunctionType):
        raise TypeError("it is no plain function")
    return partial(_in_numba, user)


def in_batches(user: UserFunction) -> Evaluator:
    """One call for a whole stack."""
    return partial(user.evaluate, together=True)
