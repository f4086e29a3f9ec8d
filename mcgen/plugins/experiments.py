"""A user's experiment as a procedure: its arguments are a cell's settings, and `of` picks one of its outputs."""

import contextlib
import functools
from typing import Any

from mcgen.base.errors import McgenError, ParameterError, listed, unknown
from mcgen.base.parameters import Parameter, Values, plain, resolve
from mcgen.base.sample import Evaluator
from mcgen.compiler.tracing.errors import Untraceable
from mcgen.plugins import replications, routes
from mcgen.plugins.replications import Replication
from mcgen.plugins.signature import Signature
from mcgen.procedures.cell import Cell, Statement
from mcgen.procedures.roles import Experiment

# These mean something to a statistic's cell, but nothing to an experiment's.
_FREE = "n", "censored", "censoring", "failed", "level", "confidence"
# These are `simulate`'s own, or an axis of its tables.
_TAKEN = "of", "measures", "probabilities", "tolerance", "out", "backend", "scheduler"
# A guess at the work of code that is not traced, for each of the numbers that seed it. It makes the blocks short.
_SLOW = 2**12


class UsersExperiment(Experiment):
    def __init__(self, signature: Signature, fingerprint: str) -> None:
        super().__init__(signature.name, signature.summary)
        self.signature, self.fingerprint = signature, fingerprint
        self._own = signature.parameters((), free=_FREE)
        if taken := [each.name for each in self._own if each.name in _TAKEN]:
            raise McgenError(
                f"{self.name} cannot have a parameter called {taken[0]}, since mcgen uses that name"
            )
        self.parameters = (*self._own, Parameter("of", plain, None))
        self._replications = functools.lru_cache(maxsize=4096)(self._with_values)

    def _with_values(self, *values: object) -> Replication:
        given = {each.name: value for each, value in zip(self._own, values, strict=True)}
        arguments = {name: self.signature.argument(name, given) for name in self.signature.arguments}
        key = f"{self.fingerprint} {values}"
        return Replication(self.name, self.fingerprint, key, self.signature.function, arguments)

    def replication(self, settings: Values) -> Replication:
        """The function with its arguments. Cells that differ only in `of` get the same one."""
        return self._replications(*(settings[each.name] for each in self._own))

    def _place(self, cell: Cell) -> int:
        return self.replication(cell.settings).keys.index(cell.settings["of"])

    def outputs(self, given: Values) -> list[Any]:
        keys = self.replication(resolve(self.name, self.parameters, given)).keys
        return [key for key in keys if key is not None]

    def likely_outputs(self) -> list[Any]:
        """Those at its defaults; or, if it cannot run with those, the words that its code holds."""
        with contextlib.suppress(Exception):
            return self.outputs({})
        constants = getattr(getattr(self.signature.function, "__code__", None), "co_consts", ())
        found = [item for each in constants for item in (each if isinstance(each, tuple) else [each])]
        return [item for item in found if isinstance(item, str)]

    def state(self, words: dict[str, Any]) -> Statement:
        """It has no law. What is kept of the function is dropped if its values have changed, as by a file it reads."""
        if (
            self._with_values(*(words[each.name] for each in self._own)).digest
            != self.replication(words).digest
        ):
            self._replications.cache_clear()
        return Statement(())

    def check_runnable(self, cell: Cell) -> None:
        of, keys = cell.settings["of"], self.replication(cell.settings).keys
        if of in keys:
            return
        if keys == (None,):
            raise ParameterError(f"{self.name} returns one number, so it takes no of", "of")
        if of is None:
            raise ParameterError(f"{self.name} returns {listed(map(str, keys))}; name one with of", "of")
        raise ParameterError(f"{self.name}: {unknown('output', of, list(map(str, keys)))}", "of")

    def numbers(self, cell: Cell) -> int:
        return self.replication(cell.settings).numbers

    def centre(self, cell: Cell) -> float:
        return self.replication(cell.settings).centre(self._place(cell))

    def cost(self, cell: Cell) -> float:
        return _SLOW if isinstance(self.replication(cell.settings).recorded, Untraceable) else 1

    def kin(self, cell: Cell) -> str:
        return self.replication(cell.settings).key

    def digest(self, cell: Cell) -> str:
        return self.fingerprint + self.replication(cell.settings).digest

    def evaluator(self, cell: Cell) -> Evaluator:
        replication = self.replication(cell.settings)
        form, route = replication.fastest
        routes.announce(route, self.fingerprint)
        return functools.partial(replications.evaluate, replication.key, form, self._place(cell))
