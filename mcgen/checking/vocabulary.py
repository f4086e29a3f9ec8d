"""What the words of a printed table mean: names of axes, and labels."""

import functools
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from mcgen.base.errors import McgenError
from mcgen.checking.notation import number_in
from mcgen.laws.law import family_of
from mcgen.laws.registry import FAMILIES, USERS
from mcgen.procedures.catalogue import DEFINITIONS
from mcgen.procedures.definition import Statistic
from mcgen.show.diagnostics import FAILED

# A label that does not name its axis is a bare number, or unknown text. `p` is a level or a probability.
NUMBER, TEXT, FRACTION = "(number)", "(text)", "p"
FRACTIONS = ("confidence", "level", "probability", FRACTION)
# What a column may hold besides labels: the printed numbers, what only accompanies them, or nothing of use.
VALUE, BESIDE, SKIP = "value", "se", "-"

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
    "alternative": r"rejects",
    "critical": r"critical",
    "measure": r"measures?|criterion",
    "of": r"par(am(eter)?)?s?",
    "method": r"methods?|estimators?",
    "replications": r"replications",
    VALUE: r"printed|values?|critical values?|power|estimate|rejection rate",
    BESIDE: r"se|s\.e|standard error|failures|best",
}
# Our names, and how else papers write them.
_SPELLINGS = {
    "statistic": {
        "lilliefors": r"k_?s|kolmogorov_smirnov",
        "anderson_darling": r"a_?d|a\^?[2\u00b2]",
        "cramer_von_mises": r"cvm|w\^?[2\u00b2]|cram\u00e9r_von_mises",
        "watson": r"u\^?[2\u00b2]",
    },
    "measure": {
        "relative_bias": r"r(el(ative|\.)?)?_?(bias|b)",
        "relative_mse": r"rel(ative|\.)?_?(mse|mean_squared?_error)",
        "rmse": r"root_mean_squared?_error",
        "mse": r"mses|mean_squared?_errors?",
        "mae": r"mean_absolute_error",
        "width": r"((mean|average)_)?(width|length)s?|ac?[lw]",
        "coverage": r"cp|coverage_probabilit(y|ies)",
        "variance": r"var",
        "bias": r"biases",
        "mean": r"average|avg|ae|estimates?",
        FAILED: FAILED,
    },
    "method": {"mle": "ml", "ls": "o?lse?", "ad_right": "rt?ade?", "bayes": "be"}
    | {name: f"{name}e" for name in ("mps", "wls", "cvm", "ad")},
    "interval": {"wald": "aci|asymptotic"}
    | dict.fromkeys(("log_wald", "likelihood", "boot_p", "boot_t", "credible"), "$^"),
}
_SCHEMES = ("type1", "hybrid", "progressive", "random")


@dataclass(frozen=True)
class Label:
    axis: str
    text: str


def _plain(text: str) -> str:
    return re.sub(r"[-\s]+", "_", text.strip().lower())


def latin(name: str) -> str:
    """A Greek letter by its name. Python has taken lambda, so that is lam."""
    name = name.replace("\u0302", "")
    if not re.fullmatch(r"[\u03b1-\u03c9]", name):
        return name
    return unicodedata.name(name).split()[-1].lower().replace("lamda", "lam")


@functools.lru_cache(maxsize=4096)
def our_name(axis: str, text: str) -> str | None:
    """The name here of a statistic, a measure, a method or an interval. A pair, as in `Bias (MSE)`, stays one."""
    if axis == "measure" and (pair := re.fullmatch(r"(.+?) ?\((\w.*)\)", text)):
        first, second = (our_name(axis, each) for each in pair.groups())
        return f"{first} ({second})" if first and second else None
    if axis == "measure" and "%" in text:
        name = our_name(axis, re.sub(r"\(%\)|%", "", text))
        return f"relative_{name}" if name in ("bias", "mse") else name
    spellings = _SPELLINGS.get(axis, {}).items()
    return next((name for name, others in spellings if re.fullmatch(f"{name}|{others}", _plain(text))), None)


def statistic_named(text: str) -> str | None:
    """The statistic that a label begins with, under its name here or its usual abbreviation."""
    name = re.sub(r"\s+\w+=.*", "", text.strip())
    return next(
        (each for each in (name, _plain(name), our_name("statistic", name)) if each in DEFINITIONS), None
    )


def family_named(text: str) -> str | None:
    name = re.sub(r"\s*\(.*|\s+\S+=.*", "", text.strip())
    squeezed = _plain(name).replace("_", "")
    found = (each for each in (*USERS, *FAMILIES) if each.lower().replace("_", "") == squeezed)
    return name if name.startswith("scipy.") else next(found, None)


def parameters_of(spec: object) -> tuple[str, ...]:
    """The names of a law's parameters; none, if it is no law that is known."""
    known = family_named(spec) if isinstance(spec, str) else spec
    try:
        return family_of(known)[1].names if known else ()
    except McgenError:
        return ()


def settings_in(text: str) -> dict[str, str]:
    """The words `name=value` that follow the head of a label."""
    return {latin(name): value.strip(",;") for name, value in re.findall(r"(\w+)\s*=\s*([^\s=()]+)", text)}


def belongs_to(head: str, name: str) -> bool:
    """Whether `name=...` continues the label before it, as in `weibull shape=2`."""
    first = re.sub(r"^\S+ = ", "", head).split()[0]
    if name in ("n", "level", "probability"):
        return name in parameters_of(first) and name not in settings_in(head)
    if statistic := statistic_named(first):
        return latin(name) in (*DEFINITIONS[statistic].accepted, "critical")
    return first in _SCHEMES or first.startswith("scipy.") or latin(name) in parameters_of(first)


class Vocabulary:
    """The meanings of words, where the parameters of the statistics being checked win over every other meaning.

    For estimators, so do the parameters of their laws.
    """

    def __init__(self, statistics: Sequence[Statistic], of_laws: set[str]) -> None:
        self.statistics, self.of_laws, self.user = statistics, of_laws, self
        self.estimating = any(each.role != "test" for each in statistics)
        self.own = {name for each in statistics for name in each.accepted}
        self.targets = of_laws | {"rate", "quantile", "survival", "hazard"} if "of" in self.own else set()
        self.own |= self.targets & of_laws
        self.others = {name for each in DEFINITIONS.values() for name in each.accepted}
        self.others |= {name for family in FAMILIES.values() for name in family.names}
        # A letter often heads the statistic's column, and mean and sd those of its moments.
        self.others = {name for name in self.others - {"mean", "sd", "at"} if len(name) > 1} | of_laws
        # The same few words are asked about for every line.
        self.axis, self.label = functools.cache(self._axis), functools.cache(self._label)

    def within(self, texts: Iterable[str]) -> "Vocabulary":
        """With the laws that a text names, and its statistics too if the user names none."""
        words = {word for text in texts for word in re.findall(r"[^\W\d]\w+", text)}
        named = self.user.statistics or [DEFINITIONS[word] for word in words if word in DEFINITIONS]
        of_laws = self.of_laws | {name for word in words for name in parameters_of(word)}
        found = Vocabulary(named or self.statistics, of_laws)
        found.user = self.user
        return found

    def _axis(self, text: str) -> str | None:
        """The axis that a heading names."""
        name = re.sub(r"(?<=\S)\s*\([^()]{1,12}\)$", "", text.strip(" :.,"))
        spellings = name, latin(name), _plain(name)
        usual = (axis for axis, pattern in _AXES.items() if re.fullmatch(pattern, name.lower()))
        own, others = ([each for each in spellings if each in known] for known in (self.own, self.others))
        return next(iter([*own, *usual, *others]), None)

    def axes(self, text: str) -> list[str]:
        """The axes that a corner names: one, or those of the rows and the columns, as in `n \\ level`."""
        found = [self.axis(part) for part in re.split(r"[\\/]", text, maxsplit=1)]
        return [axis for axis in found if axis] if all(found) else []

    def long_form(self, headings: list[str]) -> list[str]:
        """The axes of a header that names the column of numbers. `Power` may also be the corner of other labels."""
        axes = [self.axis(text) or text for text in headings]
        if axes.count("n") == 2 and headings[-1].lower() == "size":
            axes[-1] = VALUE
        others = {self.label(text).axis for text in headings if not self.axis(text)}
        has_values = VALUE in axes[1:] or (axes[0] == VALUE and len(axes) > 1 and not others)
        return axes if has_values and not {NUMBER, "measure"} & others else []

    def _label(self, word: str) -> Label:
        word = word.strip(" ,;[]")
        if number_in(word):
            return Label(NUMBER, word)
        for each in ("measure", "method", "interval") if self.estimating else ():
            if our_name(each, word) and each in {"measure", *self.own}:
                return Label(each, word)
        if latin(word) in self.targets:
            return Label("of", latin(word))
        if statistic_named(word) or family_named(word):
            return Label("statistic" if statistic_named(word) else "against", word)
        if re.fullmatch(r"(lower|upper)( tail)?", word.lower()):
            return Label("tail", word.lower()[:5])
        name, equals, value = word.partition("=")
        if value.strip(" [") and (axis := self.axis(name)):
            is_side = name.strip() == "alternative" and not family_named(value)
            return Label("alternative" if is_side else axis, value.strip(" ["))
        return Label("censoring" if word.partition(" ")[0] in _SCHEMES and equals else TEXT, word)
