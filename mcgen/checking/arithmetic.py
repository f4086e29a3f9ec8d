"""Arithmetic that a user writes as text. It is parsed and worked out in floats, and never run as Python."""

import ast
import re
import warnings
from collections.abc import Mapping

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


def _value(node: ast.expr, known: Names) -> float | Floats:
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return float(number)
        case ast.Name(id=name):
            return known[name]
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)](_value(left, known), _value(right, known))
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_value(operand, known))
        case ast.Call(ast.Name(id=name), [argument], []) if name in _FUNCTIONS:
            return _FUNCTIONS[name](_value(argument, known))
    raise ValueError


class Formula:
    """`flag` is what its refusals begin with."""

    def __init__(self, text: object, flag: str = "--printed-as") -> None:
        self.text, self.flag = str(text).strip(), flag
        try:
            if not isinstance(text, str) or len(text) > _LONGEST or re.search(r"0[xob]", text):
                raise ValueError
            with warnings.catch_warnings(action="ignore"):
                self.tree = ast.parse(self.text.replace("^", "**"), mode="eval").body
            self.names = {node.id for node in ast.walk(self.tree) if isinstance(node, ast.Name)} - {
                *_FUNCTIONS
            }
            self(dict.fromkeys(self.names, 1.0))
        except (SyntaxError, ValueError, KeyError, RecursionError, MemoryError):
            raise McgenError(
                f"{flag} takes up to {_LONGEST} characters of arithmetic in the parameters, such as "
                f"'sqrt(n)*x' or '0.886/sqrt(n)', with + - * / ^ and {', '.join(_FUNCTIONS)}; not {brief(text)}"
            ) from None

    def __call__(self, values: Names) -> Floats:
        known = {"pi": np.pi, **values}
        if absent := self.names - known.keys():
            raise McgenError(f"{self.flag}: {unknown('name', min(absent), known)}")
        with np.errstate(all="ignore"):
            return np.asarray(_value(self.tree, known), float)
