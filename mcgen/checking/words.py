"""What the words of a printed table mean: numbers, names of axes, and labels."""

import functools
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from mcgen.catalogue import DEFINITIONS
from mcgen.data import numerals
from mcgen.families.registry import FAMILIES

# A label that does not name its axis is a bare number, or unknown text. `p` is a level or a probability.
NUMBER, TEXT, FRACTION = "(number)", "(text)", "p"
FRACTIONS = ("level", "probability", "confidence", FRACTION)
VALUE, BESIDE = "value", "se"

_AXES = {
    "n": r"n|(sample )?sizes?( n)?|n obs|nobs",
    "level": r"(significance |nominal |sig\.? )?(levels?|alpha|\u03b1)( alpha| \u03b1)?|significance"
    r"|levels? of significance( alpha| \u03b1)?|tail area",
    "probability": r"probabilit(y|ies)|quantiles?|percentiles?",
    "confidence": r"confidence( levels?)?|1 ?- ?(alpha|\u03b1)",
    FRACTION: r"p|q|prob|%|percent(age)? points?",
    "against": r"against|alternatives?( distributions?)?|alt|h_?[1a]",
    "statistic": r"(test )?statistics?|tests?",
    "tail": r"tail|side",
    VALUE: r"printed|values?|critical values?|power|estimate",
    BESIDE: r"se|s\.e|standard error|replications|failures",
}
_GREEK = {"\u03b1": "alpha", "\u03b2": "beta", "\u03b8": "theta", "\u03bc": "mu", "\u03c3": "sigma"}
_TESTS = {
    "lilliefors": r"k_?s|kolmogorov_smirnov",
    "anderson_darling": r"a_?d|a\^?[2\u00b2]",
    "cramer_von_mises": r"cvm|w\^?[2\u00b2]|cram\u00e9r_von_mises",
    "watson": r"u\^?[2\u00b2]",
}
_SCHEMES = ("type1", "hybrid", "progressive", "random")
_ERROR = re.compile(r"\s*\([\d.,]+\)|\s*(\u00b1|\+/?-)\s*[\d.,]+")
_MISSING = numerals.MISSING - {"?"} | {"nan", "---", "...", "\u2026", "\u2014", "*", "**"}
_LONGEST_NUMBER = 40


@dataclass(frozen=True)
class Label:
    axis: str
    text: str


def bare(text: str) -> str:
    """A printed number without its stars, its percent sign and its standard error."""
    return _ERROR.sub("", text.strip("'*\u2020\u2021 "), count=1).strip("%* ")


@functools.lru_cache(maxsize=4096)
def numeral(text: str, decimal: str = ".") -> str | None:
    """The number in a cell as Python writes it, with all its printed digits."""
    text = numerals.tidy(bare(text))
    value = numerals.parse(text, decimal) if len(text) <= _LONGEST_NUMBER else None
    if value is None or not math.isfinite(value) or re.search(r"[eE][-+]?\d{3}", text):
        return None
    return text.replace(" ", "").replace("," if decimal == "." else ".", "").replace(",", ".")


def is_number(text: str) -> bool:
    return bool(numeral(text) or numeral(text, ","))


def is_missing(text: str) -> bool:
    return text.strip().lower() in _MISSING


def looks_numeric(text: str) -> bool:
    """A number, or what is left of one: 0/2207 or O.22l7."""
    digits = sum(map(str.isdigit, text))
    return is_number(text) or (digits >= max(2, len(text) / 2) and not re.search(r"=|^\(| ", text))


def is_fraction(text: str) -> bool:
    number = numeral(text) or numeral(text, ",")
    return number is not None and ("%" in text or 0 < float(number) < 1)


@functools.lru_cache(maxsize=4096)
def _plain(text: str) -> str:
    return re.sub(r"[-\s]+", "_", text.strip().lower())


def statistic_named(text: str) -> str | None:
    """The statistic that a label begins with, under its name here or its usual abbreviation."""
    name = re.sub(r"\s+\w+=.*", "", text.strip())
    usual = [each for each, pattern in _TESTS.items() if re.fullmatch(pattern, _plain(name))]
    return next((each for each in (name, _plain(name), *usual) if each in DEFINITIONS), None)


def family_named(text: str) -> str | None:
    name = re.sub(r"\s*\(.*|\s+\S+=.*", "", text.strip())
    if name in FAMILIES or name.startswith("scipy."):
        return name
    squeezed = _plain(name).replace("_", "")
    return next((each for each in FAMILIES if each.replace("_", "") == squeezed), None)


def settings_in(text: str) -> dict[str, str]:
    """The words `name=value` that follow the head of a label."""
    return {_GREEK.get(name, name): value for name, value in re.findall(r"(\w+)\s*=\s*([^\s=()]+)", text)}


def takes(head: str, name: str) -> bool:
    """Whether `name=...` belongs to the label before it, as in `weibull shape=2`."""
    words = head.split()
    first, name = words[2] if words[1:2] == ["="] and words[2:] else words[0], _GREEK.get(name, name)
    if name in ("n", "level", "probability"):
        return False
    if statistic := statistic_named(first):
        return name in DEFINITIONS[statistic].accepted
    if (family := family_named(first)) in FAMILIES:
        return any(parameter.name == name for parameter in FAMILIES[family].parameters)
    return family is not None or first in _SCHEMES


class Vocabulary:
    """`own` are the parameters of the statistics being checked, which win over every other meaning.

    `meanings` says what a table's own labels stand for.
    """

    def __init__(self, own: Iterable[str], meanings: Mapping[str, str]) -> None:
        self.own, self.meanings = set(own), dict(meanings)
        of_statistics = {name for each in DEFINITIONS.values() for name in each.accepted}
        of_laws = {parameter.name for family in FAMILIES.values() for parameter in family.parameters}
        self.others = (of_statistics | of_laws) - {"mean", "sd"}  # Those two often head a column of moments.
        # The same few words are asked about for every line.
        self.axis, self.label = functools.cache(self._axis), functools.cache(self._label)

    def translated(self, text: str) -> str:
        if not self.meanings:
            return text
        labels = "|".join(map(re.escape, sorted(self.meanings, key=len, reverse=True)))
        return re.sub(rf"(?<![^\s,;])({labels})(?![^\s,;])", lambda match: self.meanings[match[1]], text)

    def _axis(self, text: str) -> str | None:
        """The axis that a heading names."""
        name = re.sub(r"(?<=\S)\s*\([^()]{1,12}\)$", "", text.strip(" :.,"))
        spellings = name, _GREEK.get(name, name), _plain(name)
        if found := next((each for each in spellings if each in self.own), None):
            return found
        for axis, pattern in _AXES.items():
            if re.fullmatch(pattern, name.lower()):
                return axis
        return next((each for each in spellings if each in self.others), None)

    def axes(self, text: str) -> list[str]:
        """The axes that a corner names: one, or those of the rows and the columns, as in `n \\ level`."""
        found = [self.axis(part) for part in re.split(r"[\\/]", text, maxsplit=1)]
        return [axis for axis in found if axis] if all(found) else []

    def _label(self, word: str) -> Label:
        word = word.strip(" ,;")
        if is_number(word):
            return Label(NUMBER, word)
        if statistic_named(word):
            return Label("statistic", word)
        if family_named(word):
            return Label("against", word)
        if re.fullmatch(r"(lower|upper)( tail)?", word.lower()):
            return Label("tail", word.lower()[:5])
        name, equals, value = word.partition("=")
        if equals and value.strip() and (axis := self.axis(name)):
            is_side = name.strip() == "alternative" and not family_named(value)
            return Label("alternative" if is_side else axis, value.strip())
        return Label("censoring" if word.partition(" ")[0] in _SCHEMES and equals else TEXT, word)
