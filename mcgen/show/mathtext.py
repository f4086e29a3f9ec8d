r"""Mathematical labels, such as `L_{0.75}` or `\hat\beta^2`: a small part of TeX's notation.

Only the commands listed here get through, so nothing else of the user's text reaches LaTeX, HTML or matplotlib as a
command. pylatexenc knows the symbols, but its parser loses the script of a label such as `L_\mathrm{max}`.
"""

import functools
import itertools
import re
from html import escape
from typing import NamedTuple

from mcgen.base.errors import ParameterError, brief
from mcgen.base.parameters import refusal

_MOST_LENGTH, _MOST_DEPTH = 120, 12
SYMBOLS = """alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi pi rho sigma
varsigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega
ell infty prime ast star pm times cdot leq geq""".split()  # noqa: SIM905
# With their combining characters.
_ACCENTS = {r"\hat": "\u0302", r"\widehat": "\u0302", r"\tilde": "\u0303", r"\widetilde": "\u0303"}
_ACCENTS |= {r"\bar": "\u0304", r"\overline": "\u0305", r"\dot": "\u0307", r"\ddot": "\u0308"}
_SYNONYMS = {r"\text": r"\mathrm", r"\le": r"\leq", r"\ge": r"\geq", "\u2212": "-"}
_SCRIPTS = {"_": "sub", "^": "sup"}
_SIGNS = "+-=<>*/|()[],.:;!'"


@functools.cache
def commands() -> dict[str, str]:
    """Each symbol's command, by its character."""
    from pylatexenc.latex2text import LatexNodes2Text

    found = {LatexNodes2Text().latex_to_text(f"\\{name}"): f"\\{name}" for name in SYMBOLS}
    found["\u2032"] = found.pop("'")  # An apostrophe is a raised prime, which \prime alone is not.
    return found


class _Written(NamedTuple):
    tex: str
    html: str


class _Fault(Exception):
    pass


def _symbol(token: str, within: tuple[str, ...]) -> _Written:
    """`within` holds the commands and scripts that it stands in."""
    characters = {command: each for each, command in commands().items()} | {r"\,": "\u2009"}
    if not (token in characters or token in _SIGNS or (token.isascii() and token.isalnum())):
        raise _Fault(
            f"may not hold {token if token.isprintable() else brief(token)}. It takes letters, digits, {_SIGNS}, "
            rf"_ and ^, Greek letters, \mathrm and the accents {' '.join(_ACCENTS)}"
        )
    character = (characters | {"-": "\u2212", "'": "\u2032"}).get(token, token)
    accents = itertools.takewhile(lambda name: name not in _SCRIPTS, reversed(within))
    html = escape(character) + "".join(_ACCENTS.get(name, "") for name in accents)
    if character.isalpha() and r"\mathrm" not in within and (character.isascii() or character.islower()):
        html = f"<i>{html}</i>"
    return _Written(r"{^{\prime}}" if token == "'" else f"{token} ", html)


def _atom(tokens: list[str], within: tuple[str, ...]) -> _Written:
    """Take a symbol, a group, or a command with its argument."""
    if len(within) >= _MOST_DEPTH:
        raise _Fault("is nested too deeply")
    if not tokens or tokens[0] in "_^}":
        raise _Fault("lacks something: it is empty, or a script, an accent or a brace has nothing to act on")
    token = tokens.pop(0)
    if token == "{":
        tex, html = _sequence(tokens, (*within, token))
        if not tokens:
            raise _Fault("has braces that do not match")
        tokens.pop(0)
        return _Written(f"{{{tex}}}", html)
    if token in _ACCENTS or token == r"\mathrm":
        tex, html = _atom(tokens, (*within, token))
        return _Written(f"{{{token}{_braced(tex)}}}", html)
    return _symbol(token, within)


def _braced(tex: str) -> str:
    return tex if tex.startswith("{") else f"{{{tex}}}"


def _sequence(tokens: list[str], within: tuple[str, ...]) -> _Written:
    """Take atoms, with their scripts, up to the end or a closing brace."""
    (tex, html), scripts = _atom(tokens, within), ""
    while tokens and tokens[0] != "}":
        mark = tokens.pop(0) if tokens[0] in _SCRIPTS else ""
        if mark and mark in scripts:
            raise _Fault("has two scripts in one place; join them in braces")
        more = _atom(tokens, (*within, mark) if mark else within)
        if mark:
            more = _Written(mark + _braced(more.tex), f"<{_SCRIPTS[mark]}>{more.html}</{_SCRIPTS[mark]}>")
        tex, html, scripts = tex + more.tex, html + more.html, mark and scripts + mark
    return _Written(tex, html)


@functools.lru_cache(maxsize=1024)
def _written(text: str, name: str = "math") -> _Written:
    bare = re.sub(r"^\$(.*)\$$", r"\1", text.strip())
    try:
        if len(text) > _MOST_LENGTH:
            raise _Fault(f"is longer than {_MOST_LENGTH} characters")
        tokens = [
            (_SYNONYMS | commands()).get(each, each) for each in re.findall(r"\\[a-zA-Z]+|\\.|\S", bare)
        ]
        written = _sequence(tokens, ())
        if tokens:
            raise _Fault("has braces that do not match")
    except _Fault as fault:
        raise ParameterError(f"{name} {brief(text)} {fault}", name) from None
    return written


def check_math(name: str, text: object) -> str:
    """Refuse a label that lies outside the safe set."""
    if not isinstance(text, str):
        raise refusal(name, "text", text, "; put it in single quotes")
    _written(text, name)
    return text


def as_tex(text: str) -> str:
    """Between dollar signs, for LaTeX and for matplotlib. A space stays only where it ends a command."""
    return "$" + re.sub(r"(\\[a-zA-Z]+ (?=[a-zA-Z]))| ", r"\1", _written(text).tex) + "$"


def as_html(text: str) -> str:
    return _written(text).html.replace("</i><i>", "")
