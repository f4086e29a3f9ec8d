r"""Mathematical labels, such as `L_{0.75}` or `\hat\beta^2`: a small part of TeX's notation.

A label is parsed, and each form is written from the parse. So nothing of the user's text reaches LaTeX, HTML or
matplotlib as a command.
"""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from html import escape

from mcgen.base.errors import ParameterError, brief
from mcgen.base.parameters import refusal

_MOST_LENGTH, _MOST_DEPTH = 120, 6

_SMALL_GREEK = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon
phi chi psi omega"""
_CAPITAL_GREEK = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"


def _greek(case: str, names: str) -> dict[str, str]:
    """Unicode spells lambda without its b."""
    return {
        "\\" + name: unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('MBD', 'MD')}")
        for name in names.split()
    }


SYMBOLS = (
    {r"\varepsilon": "\u03b5", r"\varphi": "\u03c6", r"\vartheta": "\u03d1", r"\varsigma": "\u03c2"}
    | _greek("SMALL", _SMALL_GREEK)
    | _greek("CAPITAL", _CAPITAL_GREEK)
    | {r"\ell": "\u2113", r"\infty": "\u221e", r"\prime": "\u2032", r"\ast": "\u2217", r"\star": "\u22c6"}
    | {r"\pm": "\u00b1", r"\times": "\u00d7", r"\cdot": "\u00b7", r"\leq": "\u2264", r"\geq": "\u2265"}
)
COMMANDS = {character: command for command, character in SYMBOLS.items()}
_ACCENTS = {
    r"\hat": "\u0302",
    r"\widehat": "\u0302",
    r"\tilde": "\u0303",
    r"\widetilde": "\u0303",
    r"\bar": "\u0304",
    r"\overline": "\u0305",
    r"\dot": "\u0307",
    r"\ddot": "\u0308",
}
_UPRIGHT = r"\mathrm"
_SYNONYMS = {r"\text": _UPRIGHT, r"\le": r"\leq", r"\ge": r"\geq", "\u2212": "-"} | COMMANDS
_SIGNS = "+-=<>*/|()[],.:;!'"
_THIN_SPACE = r"\,"


@dataclass(frozen=True)
class _Atom:
    """A symbol, or a group that a command may act on; with its scripts."""

    symbol: str = ""
    command: str = ""
    group: tuple["_Atom", ...] = ()
    sub: tuple["_Atom", ...] = ()
    sup: tuple["_Atom", ...] = ()


_Atoms = tuple[_Atom, ...]


class _Parser:
    def __init__(self, name: str, text: str) -> None:
        self.name, self.text = name, text
        bare = re.sub(r"^\$(.*)\$$", r"\1", text.strip())
        self.tokens = [_SYNONYMS.get(token, token) for token in re.findall(r"\\[a-zA-Z]+|\\.|\S", bare)]

    def error(self, problem: str) -> ParameterError:
        return ParameterError(f"{self.name} {brief(self.text)} {problem}", self.name)

    def sequence(self, depth: int) -> _Atoms:
        """The atoms up to the end, or up to the closing brace of a group."""
        atoms: list[_Atom] = []
        while self.tokens and self.tokens[0] != "}":
            atoms.append(self.scripted(self.atom(depth), depth))
        if bool(self.tokens) != (depth > 0):
            raise self.error("has braces that do not match")
        if not atoms:
            raise self.error("has empty braces" if depth else "is empty")
        del self.tokens[:1]
        return tuple(atoms)

    def scripted(self, atom: _Atom, depth: int) -> _Atom:
        primes: _Atoms = ()
        while self.tokens and self.tokens[0] in "_^'":
            mark = self.tokens.pop(0)
            if mark == "'":
                primes += (_Atom(r"\prime"),)
            elif atom.sub if mark == "_" else atom.sup:
                raise self.error("has two scripts in one place; join them in braces")
            else:
                script = self.argument(depth)
                atom = replace(atom, sub=script) if mark == "_" else replace(atom, sup=script)
        return replace(atom, sup=primes + atom.sup)

    def argument(self, depth: int) -> _Atoms:
        atom = self.atom(depth)
        return (atom,) if atom.symbol or atom.command else atom.group

    def atom(self, depth: int) -> _Atom:
        if depth >= _MOST_DEPTH:
            raise self.error("is nested too deeply")
        if not self.tokens or self.tokens[0] in "_^}":
            raise self.error("has a script or an accent with nothing to act on")
        token = self.tokens.pop(0)
        if token == "{":
            return _Atom(group=self.sequence(depth + 1))
        if token in _ACCENTS or token == _UPRIGHT:
            return _Atom(command=token, group=self.argument(depth + 1))
        if token in SYMBOLS or token in (*_SIGNS, _THIN_SPACE) or (token.isascii() and token.isalnum()):
            return _Atom(r"\prime" if token == "'" else token)
        raise self.error(
            f"may not hold {token if token.isprintable() else brief(token)}. It takes letters, digits, "
            rf"{_SIGNS}, _ and ^, Greek letters, {_UPRIGHT} and the accents {' '.join(_ACCENTS)}"
        )


def _parse(text: str, name: str = "math") -> _Atoms:
    parser = _Parser(name, text)
    if len(text) > _MOST_LENGTH:
        raise parser.error(f"is longer than {_MOST_LENGTH} characters")
    return parser.sequence(0)


def check_math(name: str, text: object) -> str:
    """Refuse a label that lies outside the safe set."""
    if not isinstance(text, str):
        raise refusal(name, "text", text, "; put it in single quotes")
    _parse(text, name)
    return text


def _tex(atoms: _Atoms) -> str:
    parts = []
    for atom in atoms:
        base = atom.symbol + " " * (atom.symbol in SYMBOLS) or f"{atom.command}{{{_tex(atom.group)}}}"
        scripts = [
            f"{mark}{{{_tex(script)}}}" for mark, script in (("_", atom.sub), ("^", atom.sup)) if script
        ]
        parts.append((f"{{{base}}}" if atom.command and scripts else base) + "".join(scripts))
    return "".join(parts)


def _character(symbol: str) -> str:
    return (SYMBOLS | {_THIN_SPACE: "\u2009", "-": "\u2212"}).get(symbol, symbol)


def _html(atoms: _Atoms, marks: str = "", upright: bool = False) -> str:
    """`marks` are the combining accents of the enclosing groups."""
    parts = []
    for atom in atoms:
        if atom.symbol:
            text = escape(_character(atom.symbol)) + marks
            slanted = text[0].isalpha() and not upright and atom.symbol[1:] not in _CAPITAL_GREEK.split()
            parts.append(f"<i>{text}</i>" if slanted else text)
        elif atom.command == r"\overline":
            parts.append(f'<span style="text-decoration:overline">{_html(atom.group, marks, upright)}</span>')
        else:
            inner = _ACCENTS.get(atom.command, "") + marks
            parts.append(_html(atom.group, inner, upright or atom.command == _UPRIGHT))
        for tag, script in ("sub", atom.sub), ("sup", atom.sup):
            parts.append(f"<{tag}>{_html(script, '', upright)}</{tag}>" if script else "")
    return "".join(parts).replace("</i><i>", "")


def _text(atoms: _Atoms, marks: str = "") -> str:
    parts = []
    for atom in atoms:
        inner = _ACCENTS.get(atom.command, "") + marks
        parts.append(_character(atom.symbol) + marks if atom.symbol else _text(atom.group, inner))
        parts += [mark + _text(script) for mark, script in (("_", atom.sub), ("^", atom.sup)) if script]
    return "".join(parts)


def as_tex(text: str) -> str:
    """Between dollar signs, for LaTeX and for matplotlib."""
    return "$" + re.sub(r" (?![a-zA-Z])", "", _tex(_parse(text))) + "$"


def as_html(text: str) -> str:
    return _html(_parse(text))


def as_text(text: str) -> str:
    """Without braces, and with Greek letters and accents as Unicode: `L_0.75`."""
    return _text(_parse(text))


def width(text: str, measure: Callable[[str], float]) -> float:
    """How wide a label is when typeset, given the widths of plain text. Scripts are smaller, and stack."""

    def of(atoms: _Atoms) -> float:
        bases = (1.1 * measure(SYMBOLS.get(atom.symbol, atom.symbol)) + of(atom.group) for atom in atoms)
        return sum(bases) + sum(0.8 * max(of(atom.sub), of(atom.sup)) for atom in atoms)

    return of(_parse(text))
