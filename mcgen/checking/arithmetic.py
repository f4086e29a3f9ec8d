"""Arithmetic that a user writes as text. It is parsed and worked out in floats, and never run as Python."""

import ast
import re
import warnings
from typing import Any

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError, brief, unknown
from mcgen.base.parameters import Values

_LONGEST = 200
_FUNCTIONS = {"sqrt": np.sqrt, "log": np.log, "ln": np.log, "log10": np.log10, "exp": np.exp, "abs": np.abs}
_BINARY = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
}
_OPERATORS: dict[Any, Any] = {**_BINARY, ast.USub: np.negative, ast.UAdd: np.positive}


def _value(node: ast.expr, known: Values) -> Floats:
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return np.asarray(number, float)
        case ast.Name(id=name):
            return np.asarray(known[name], float)
        case ast.BinOp(left, operator, right):
            return _OPERATORS[type(operator)](_value(left, known), _value(right, known))
        case ast.UnaryOp(sign, operand):
            return _OPERATORS[type(sign)](_value(operand, known))
        case ast.Call(ast.Name(id=name), [argument], []):
            return _FUNCTIONS[name](_value(argument, known))
    raise ValueError


class Formula:
    """Arithmetic in a cell's parameters and in our value x. `flag` is what its refusals begin with."""

    def __init__(self, text: object, flag: str = "--printed-as") -> None:
        self.text, self.flag = str(text).strip(), flag
        try:
            if not isinstance(text, str) or len(text) > _LONGEST or re.search(r"0[xob]", text):
                raise ValueError
            with warnings.catch_warnings(action="ignore"):
                self.tree = ast.parse(self.text.replace("^", "**"), mode="eval").body
            self.names = {n.id for n in ast.walk(self.tree) if isinstance(n, ast.Name)} - {*_FUNCTIONS}
            self(dict.fromkeys(self.names, 1.0))
        except (SyntaxError, ValueError, KeyError, RecursionError, MemoryError):
            raise McgenError(
                f"{flag} takes up to {_LONGEST} characters of arithmetic in the parameters, such as "
                f"'sqrt(n)*x' or '0.886/sqrt(n)', with + - * / ^ and {', '.join(_FUNCTIONS)}; not {brief(text)}"
            ) from None

    def __call__(self, words: Values, **arrays: Floats) -> Floats:
        known = {"pi": np.pi} | {name: words[name] for name in words if type(words[name]) in (int, float)}
        if absent := self.names - {*known, *arrays}:
            raise McgenError(f"{self.flag}: {unknown('name', min(absent), [*known, *arrays])}")
        with np.errstate(all="ignore"):
            return _value(self.tree, known | arrays)

    def monotone(self, words: Values, x: Floats) -> Floats:
        """Its values along a curve, where it must only rise or only fall."""
        found = self(words, x=x)
        if found.ndim and np.isfinite(found).all() and found[0] != found[-1]:
            if (np.diff(found) >= 0).all() or (np.diff(found) <= 0).all():
                return found
        span = f"from {x[0]:.3g} to {x[-1]:.3g}"
        raise McgenError(f"{self.flag} {self.text} must be finite and only rise or only fall with x, {span}")

    def factor(self, words: Values) -> float:
        """What it multiplies x by, where it may do no more."""
        zero, half, one = np.broadcast_to(self(words, x=np.array([0.0, 0.5, 1.0])), 3)
        if zero or not 1e-6 < one < 1e9 or abs(2 * half / one - 1) > 1e-9:
            raise McgenError(f"here {self.flag} takes a factor, such as '1000*x', not {self.text}")
        return float(one)
