"""The faster forms of a user's statistic. Each makes an evaluator, which a trial then holds against Python."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mcgen.base.arrays import LANES, Floats
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing.errors import SKIPPING
from mcgen.plugins.function import UserFunction
from mcgen.plugins.routes import ONE_AT_A_TIME
from mcgen.procedures.formula import FLAGS, Split

Form = Callable[[UserFunction], Evaluator]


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
            out[tiles, lanes] = user.values(gaps, tiles.size)


def by_numba(user: UserFunction) -> Evaluator:
    """A compiled loop over the samples. numba compiles it, or refuses, at its first call."""
    if user.original is None:
        raise TypeError("it takes a fitted parameter")
    return partial(_in_numba, user)


def _in_numba(user: UserFunction, stack: Sample, out: Floats) -> None:
    """Only Python can make a generator for each sample, and it then runs the loop."""
    from mcgen.compiler.numba_functions import Call

    formula, call, parts = user.formula, Call(user.formula.arguments), [""]
    if isinstance(split := formula.function, Split):
        parts = [f"[{call.text(rows.start)}:{call.text(rows.stop)}]" for rows in split.rows]
        call.named |= {name: "failed" + parts[FLAGS.index(name)] for name in split.flags}
    elif formula.takes_flags:
        call.named["failed"] = "failed"
    if formula.flagged and "censored" in call.named:
        call.named["censored"] = "len(x) - failed.sum()"
    if user.generator:
        call.named["rng"] = "rng"
    keys = tuple(range(len(user.parts))) or (None,)
    once, loop = call.compiled(user.original, user.fingerprint, ["x" + part for part in parts], keys)

    def with_generator(x: Floats, rng: object, failed: Floats | None = None) -> Numeric:
        return once(x, failed, rng)

    if user.generator:
        replace(user, formula=replace(formula, function=with_generator, arguments={})).evaluate(stack, out)
    else:
        stack, results = formula.completed(stack), np.empty((len(keys), len(out), LANES))
        loop(formula.units_seen, stack.time, stack.failed if formula.takes_flags else None, None, results)
        out[...] = user.picked(results if user.parts else results[0])


def in_batches(user: UserFunction) -> Evaluator:
    """One call for a whole stack."""
    return partial(user.evaluate, together=True)
