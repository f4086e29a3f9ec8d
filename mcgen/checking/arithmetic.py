"""Arithmetic that a user writes as text. It is parsed and worked out in floats, and never run as Python."""

import ast
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError, brief, unknown

_LONGEST = 200
_FUNCTIONS = {"sqrt": np.sqrt, "log": np.log, "ln": np.log, "log10": np.log10, "exp": np.exp, "abs": np.abs}
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}

Names = Mapping[str, float | Floats]
_Step = Callable[[Names], float | Floats]


@dataclass(frozen=True)
class Formula:
    text: str
    names: frozenset[str]
    flag: str
    _step: _Step = field(repr=False, compare=False)

    def __call__(self, values: Names) -> Floats:
        known = {"pi": np.pi, **values}
        for name in sorted(self.names - known.keys()):
            raise McgenError(f"{self.flag}: {unknown('name', name, known)}")
        with np.errstate(all="ignore"):
            return np.asarray(self._step(known), float)


def _step(node: ast.expr, names: set[str]) -> _Step:
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return lambda _: float(number)
        case ast.Name(id=name):
            names.add(name)
            return lambda values: values[name]
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            function, parts = _OPERATORS[type(operator)], [left, right]
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            function, parts = _OPERATORS[type(sign)], [operand]
        case ast.Call(ast.Name(id=name), [argument], []) if name in _FUNCTIONS:
            function, parts = _FUNCTIONS[name], [argument]
        case _:
            raise ValueError
    steps = [_step(part, names) for part in parts]
    return lambda values: function(*(step(values) for step in steps))


def parse(text: object, flag: str = "--printed-as") -> Formula:
    names: set[str] = set()
    try:
        if not isinstance(text, str) or len(text) > _LONGEST or re.search(r"0[xob]", text):
            raise ValueError
        with warnings.catch_warnings(action="ignore"):
            step = _step(ast.parse(text.strip().replace("^", "**"), mode="eval").body, names)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise McgenError(
            f"{flag} takes up to {_LONGEST} characters of arithmetic in the parameters, such as "
            f"'sqrt(n)*x' or '0.886/sqrt(n)', with + - * / ^ and {', '.join(_FUNCTIONS)}; not {brief(text)}"
        ) from None
    return Formula(text.strip(), frozenset(names), flag, step)
