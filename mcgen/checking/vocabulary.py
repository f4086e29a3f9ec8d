"""What the words of a printed table mean: the names of axes, and the labels along them."""

import functools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from mcgen.base.errors import McgenError
from mcgen.base.kinds import MEASURES
from mcgen.checking.notation import has_digit, numeral
from mcgen.designs.notation import DESIGNS
from mcgen.laws.law import family_of
from mcgen.laws.registry import FAMILIES, USERS
from mcgen.procedures.catalogue import PROCEDURES
from mcgen.procedures.cell import Procedure
from mcgen.procedures.parsing import accepted
from mcgen.procedures.roles import Estimator, Experiment, Pivot

# A bare number names no axis. A fraction is a level or a probability, whichever the table leaves possible.
NUMBER, FRACTION = "(number)", "fraction"
FRACTIONS = ("confidence", "level", "probability", FRACTION)
# What a column may hold besides labels: the printed numbers, or nothing to judge.
VALUE, SKIP = "value", "-"

# Our names, and how else tables write them. Letter case, blanks, hyphens, dots and a plural's s do not matter.
_SPELLINGS = {
    "axis": {
        "n": "size, sample size, sample size n, n obs",
        "level": "alpha, \u03b1, significance, significance level, nominal level, sig level, "
        "level of significance, levels of significance, tail area",
        "probability": "probabilities, quantile, percentile",
        "confidence": "confidence level, 1 - alpha, 1 - \u03b1",
        FRACTION: "p, q, prob, %, percent point, percentage point",
        "against": "alternative, alternative distribution, alt, h1, ha",
        "statistic": "test, test statistic",
        "tail": "side",
        "alternative": "rejects",
        "critical": "",
        "measure": "criterion",
        "of": "par, param, parameter",
        "method": "estimator",
        "replications": "",
        VALUE: "printed, critical value, power, estimate, rejection rate",
        SKIP: "se, standard error, failed, failures, best, id, #, note, comment, remark",
    },
    "statistic": {
        "lilliefors": "ks, kolmogorov smirnov",
        "anderson_darling": "ad, a2, a\u00b2",
        "cramer_von_mises": "cvm, w2, w\u00b2, cram\u00e9r von mises",
        "watson": "u2, u\u00b2",
    },
    "measure": {name: each.title for name, each in MEASURES.items() if name not in ("power", "failed")}
    | {
        "mean": "average, avg, ae, estimate",
        "bias": "biases",
        "relative_bias": "rb, rbias, rel bias",
        "relative_mse": "rel mse, relative mean squared error, relative mean square error",
        "mse": "mean squared error, mean square error",
        "rmse": "root mean squared error, root mean square error",
        "variance": "var",
        "width": "length, mean width, mean length, average width, average length, al, aw, acl, acw",
        "coverage": "cp, coverage probability, coverage probabilities",
    },
    "method": {"mle": "ml", "ls": "lse, ols, olse", "ad_right": "rad, rade, rtad, rtade", "bayes": "be"}
    | {name: f"{name}e" for name in ("mps", "wls", "cvm", "ad")},
    "interval": {"wald": "aci, asymptotic"}
    | dict.fromkeys(("log_wald", "likelihood", "boot_p", "boot_t", "credible", "hpd", "calibrated"), ""),
    "tail": {"lower": "lower tail", "upper": "upper tail"},
}
del _SPELLINGS["measure"]["percentage point"]
_LONGEST_PHRASE = 5
# A prior for each parameter, as in `a: gamma shape=2; b: lognormal`.
_PRIOR = r"\w+: \w+(?:\.\w+)?(?: \w+=[-+.\w]*\w)*"
PRIORS = rf"prior = {_PRIOR}(?:; {_PRIOR})*|{_PRIOR}(?:; {_PRIOR})+"
_SHARE = r"0?\.\d+ [\w.]+(?: \w+=\S+)*"
_MIXTURE = rf"{_SHARE}(?: \+ {_SHARE})+"
# Blanks part words, but not within `n = 10`, `1 000`, `5 %`, `0.21 (0.03)` or `Gamma (shape = 2)`.
_WORD = re.compile(
    rf"{PRIORS}|{_MIXTURE}|\w+ [\\/] \w+|"
    r"(?:[^\s=]+ ?= ?)?(?:\d{1,3}(?: 0\d\d)+(?!\S)|[^\s(]*\([^()]{1,30}\)\S*|\S+)"
    r"(?:(?<=\d) %|(?<![)\]]) [(\[][^()\[\]]{1,30}[)\]]\**| \u00b1 [\d.,]+)?"
)


def _plain(text: str) -> str:
    return re.sub(r"[-\s_.^]", "", text.lower())


_NAMES = {
    kind: {
        _plain(each): name for name, others in table.items() for each in (name, *others.split(", ")) if each
    }
    for kind, table in _SPELLINGS.items()
}
_NAMES["axis"] |= {"alternative": "against"}
del _NAMES["axis"][""]


def latin(name: str) -> str:
    """A Greek letter by its name. Python has taken lambda, so that is lam."""
    name = name.replace("\u0302", "")
    if not re.fullmatch(r"[\u03b1-\u03c9]", name):
        return name
    return unicodedata.name(name).split()[-1].lower().replace("lamda", "lam")


def our_name(kind: str, text: str) -> str | None:
    """The name here of an axis, a statistic, a measure, a method, an interval or a tail."""
    if kind == "measure" and "%" in text:
        name = our_name(kind, re.sub(r"\(%\)|%", "", text))
        return f"relative_{name}" if name in ("bias", "mse") else name
    names, plain = _NAMES.get(kind, {}), _plain(text)
    return names.get(plain) or (names.get(plain.removesuffix("s")) if len(plain) > 3 else None)


def measure_pair(text: str) -> tuple[str, str] | None:
    """The halves of `Bias (MSE)`, which says that a number in brackets is an MSE."""
    pair = re.fullmatch(r"(.+?) ?[(\[](.+)[)\]]", text)
    return (pair[1], pair[2]) if pair and all(our_name("measure", half) for half in pair.groups()) else None


def statistic_named(text: str) -> str | None:
    """The statistic that a label begins with, under its name here or its usual abbreviation."""
    name = re.sub(r" \w+ ?=.*", "", text)
    spellings = name, re.sub(r"[- ]", "_", name.lower()), our_name("statistic", name)
    return next((each for each in spellings if each in PROCEDURES), None)


def family_named(text: str) -> str | None:
    """The family that a label such as `weibull shape=2` or `Weibull(2)` begins with."""
    name = re.sub(r" ?\(.*| \w+ ?=.*", "", text)
    plain = _plain(name)
    found = (each for each in (*USERS, *FAMILIES) if each.lower().replace("_", "") == plain)
    return name if re.fullmatch(r"scipy\.\w+", name) else next(found, None)


def parameters_of(spec: object) -> tuple[str, ...]:
    """The names of a law's parameters; none, if it is no law that is known."""
    known = family_named(spec) if isinstance(spec, str) else spec
    try:
        return family_of(known)[1].names if known else ()
    except McgenError:
        return ()


def settings_in(text: str) -> dict[str, str]:
    """The words `name=value` that follow the head of a label."""
    return {latin(name): value.strip(",;") for name, value in re.findall(r"(\w+) ?= ?([^\s=()]+)", text)}


def _continues(phrase: str, word: str) -> bool:
    """Whether a word is a setting of the phrase before it, as in `weibull shape=2`."""
    name = latin(word.partition("=")[0].strip())
    if "=" not in word or phrase[-1] in ",;" or name in settings_in(phrase):
        return False
    head = re.sub(r"^\w+ ?= ?| \w+ ?=.*", "", phrase)
    if name in ("n", "level", "probability"):
        return name in parameters_of(head)
    if statistic := statistic_named(head):
        return name in (*accepted(PROCEDURES[statistic]), "critical")
    return head in DESIGNS or head.startswith("scipy.") or name in parameters_of(head)


@dataclass(frozen=True)
class Label:
    """`axes` are those that a label may belong to, the likeliest first. An unknown one has none."""

    text: str
    axes: tuple[str, ...] = ()


class Vocabulary:
    """The meanings of words in one table. The parameters of its statistics win over every other meaning.

    For an estimator, so do the parameters `of_laws`. `explained` has what the table's own labels stand for.
    """

    def __init__(
        self, statistics: Sequence[Procedure], of_laws: set[str], explained: Mapping[str, str]
    ) -> None:
        self.explained = explained
        self.estimating = any(isinstance(each, Estimator | Pivot | Experiment) for each in statistics)
        self.own = {name for each in statistics for name in accepted(each)}
        self.own -= {word.name for each in statistics for word in each.further_parameters()}
        has_target = any(each.samples and "of" in accepted(each) for each in statistics)
        self.targets = of_laws | {"rate", "quantile", "survival", "hazard"} if has_target else set()
        self.own |= self.targets & of_laws
        self.targets.update(*(each.likely_outputs() for each in statistics if isinstance(each, Experiment)))
        others = {name for each in PROCEDURES.values() for name in accepted(each)}
        others |= {name for family in FAMILIES.values() for name in family.names}
        # A letter often heads the statistic's column, and mean and sd those of its moments.
        self.others = {name for name in others - {"mean", "sd", "at"} if len(name) > 1} | of_laws
        names = [*explained, *self.own, *self.others, *PROCEDURES, *USERS, *FAMILIES]
        self.names = "\n".join(
            ["", *map(_plain, names), *(name for each in _NAMES.values() for name in each)]
        )
        # The same few words are asked about for every line.
        self.axis, self.label = functools.cache(self._axis), functools.cache(self._label)

    def _axis(self, text: str) -> str | None:
        """The axis that a heading names. A symbol or a unit may follow: `Significance level (%)`."""
        text = self.explained.get(text, text)
        if text == SKIP or text.startswith("se "):
            return SKIP
        name = re.sub(r"(?<=\S) ?\([^()]{1,12}\)$|(?<=\w{4}) \u03b1$", "", text.strip(" :.,"))
        spellings = name, latin(name), name.lower().replace(" ", "_")
        own, others = ([each for each in spellings if each in known] for known in (self.own, self.others))
        axis = next(filter(None, [*own, our_name("axis", name), *others]), None)
        return None if axis == "of" and axis not in self.own else axis

    def axes(self, text: str) -> list[str]:
        """The axes that a corner names: one, or those of the rows and the columns, as in `n \\ level`."""
        found = [self.axis(part) for part in re.split(r"[\\/]", text, maxsplit=1)]
        return [axis for axis in found if axis] if all(found) else []

    def _label(self, text: str) -> Label:
        text = text.strip(" ,;")
        text = self.explained.get(text, text)
        subscript = re.fullmatch(r"[^\W\d]\w?_(0?\.\d+)", text)
        if numeral(text) or subscript:
            return Label(subscript[1] if subscript else text, (NUMBER,))
        name, _, value = (part.strip() for part in text.partition("="))
        if value and (axis := self.axis(name)):
            is_side = name == "alternative" and not family_named(value)
            return Label(value, ("alternative" if is_side else axis,))
        fits = {
            "measure": self.estimating and (our_name("measure", text) or measure_pair(text)),
            "method": "method" in self.own and our_name("method", text),
            "interval": "interval" in self.own and our_name("interval", text),
            "of": latin(text) in self.targets,
            "statistic": statistic_named(text),
            "against": family_named(text) or re.fullmatch(_MIXTURE, text),
            "tail": our_name("tail", text),
            "censoring": value and text.partition(" ")[0] in DESIGNS,
            "prior": re.fullmatch(PRIORS, text),
        }
        return Label(text, tuple(axis for axis, found in fits.items() if found))

    def knows(self, text: str) -> bool:
        return bool(self.label(text).axes or self.axes(text) or text in self.explained)

    def phrases(self, text: str) -> list[str]:
        """Split at blanks, but keep together the longest runs of words that are known, and those that are not."""
        found: list[str] = []
        for run in re.split(r"\s{2,}", text):
            words, at, was_unknown = _WORD.findall(run), 0, False
            while at < len(words):
                longest = min(_LONGEST_PHRASE, len(words) - at) if self.starts_phrase(words[at]) else 1
                size = next((n for n in range(longest, 1, -1) if self._is_phrase(words[at : at + n])), 1)
                phrase = " ".join(words[at : at + size])
                is_unknown = not (has_digit(phrase) or phrase in "-?*" or self.knows(phrase))
                if at and ((is_unknown and was_unknown) or _continues(found[-1], phrase)):
                    found[-1] += f" {phrase}"
                else:
                    found.append(phrase)
                at, was_unknown = at + size, is_unknown
        return found

    def starts_phrase(self, word: str) -> bool:
        return f"\n{_plain(word)}" in self.names

    def _is_phrase(self, words: list[str]) -> bool:
        text = " ".join(words)
        is_plain = not re.search(r"=|, |^se |^- | -$|[)\]]\S* ", text)
        return text.strip(",;") in self.explained or (
            is_plain and not numeral(words[-1]) and self.knows(text)
        )

    def labels(self, cell: str) -> list[Label]:
        """One heading may hold several labels, as `mle, bias` or `weibull shape=2 0.05` do."""
        parts = [part for each in self.phrases(cell) for part in self.phrases(self.explained.get(each, each))]
        found = [self.label(part) for part in parts]
        if (
            len(parts) == 2
            and found[1].axes == (NUMBER,)
            and not found[0].axes
            and (axis := self.axis(parts[0]))
        ):
            return [Label(found[1].text, (axis,))]
        return found if all(label.axes for label in found) or ", " in cell else [Label(self.label(cell).text)]
