"""What the words of a printed table mean: the names of axes, and the labels along them."""

import functools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import takewhile
from typing import NamedTuple

from mcgen.base.kinds import MEASURES, OF_ESTIMATES
from mcgen.base.parameters import scalar, spell
from mcgen.checking.notation import numeral
from mcgen.designs.notation import DESIGNS
from mcgen.laws.law import family_of
from mcgen.laws.registry import FAMILIES, USERS
from mcgen.procedures.catalogue import PROCEDURES
from mcgen.procedures.cell import Procedure
from mcgen.procedures.parsing import accepted
from mcgen.procedures.roles import ALTERNATIVES, Estimator, Experiment, Pivot

# Axes that the rest of the table must settle: a level or a probability, and a null or an alternative.
FRACTION, LAW = "fraction", "law"
CLAIMS, LAWS = {"level", "probability", "confidence"}, (LAW, "against", "distribution")
# What a column may hold besides labels: the printed numbers, or nothing to judge.
VALUE, SKIP = "value", "-"

# Our names, and how else tables write them. Letter case, blanks, hyphens, dots and a plural's s do not matter.
AXES = {
    "n": "size, size n, sample size, sample size n, n obs",
    "level": "alpha, significance, significance level, nominal level, sig level, level of significance, "
    "levels of significance, tail area",
    "probability": "probabilities, quantile, percentile",
    "confidence": "confidence level, 1 - alpha",
    FRACTION: "p, q, prob, %, percent point, percentage point",
    "against": "alternative, alternative distribution, alt, h1, ha",
    "statistic": "test, test statistic",
    "tail": "side",
    "measure": "criterion",
    "of": "par, param, parameter",
    "method": "estimator",
    VALUE: "printed, critical value, power, estimate, rejection rate",
    SKIP: "se, standard error, failed, failures, best, id, #, batch, note, comment, remark",
} | dict.fromkeys(("distribution", "shape", "rejects", "critical", "replications"), "")
_LABELS: dict[str, Collection[str]] = {
    "measure": {name: MEASURES[name].title for name in OF_ESTIMATES}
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
_TESTS = {
    "lilliefors": "ks, kolmogorov smirnov",
    "anderson_darling": "ad, a2, a\u00b2",
    "cramer_von_mises": "cvm, w2, w\u00b2, cram\u00e9r von mises",
    "watson": "u2, u\u00b2",
}
# A prior for each parameter, as in `a: gamma shape=2; b: lognormal`; and a mixture, `0.7 weibull + 0.3 uniform`.
_PRIOR, _SHARE = r"\w+: \w+(?:\.\w+)?(?: \w+=[-+.\w]*\w)*", r"0?\.\d+ [\w.]+(?: \w+=\S+)*"
_PRIORS, _MIXTURE = rf"(?:(?<== )|{_PRIOR}; ){_PRIOR}(?:; {_PRIOR})*", rf"{_SHARE}(?: \+ {_SHARE})+"
# Blanks part words, but not within those, `n = 10`, `n \ p`, `1 000`, `5 %`, `0.21 (0.03)` or `Gamma (shape = 2)`.
_WORD = re.compile(
    rf"(?:[^\s=]+ ?= ?)?(?:{_PRIORS}|{_MIXTURE}|\w+ [\\/] \w+|"
    r"\d{1,3}(?: 0\d\d)+(?!\S)|[^\s(]*\([^()]{1,30}\)\S*|\S+)"
    r"(?:(?<=\d) %|(?<![)\]]) [(\[][^()\[\]]{1,30}[)\]]\**| \u00b1 [\d.,]+)?"
)
_LONGEST_PHRASE = 6


class Word(NamedTuple):
    """A cell's `text`, and what is `meant` by it: the user's explanation, or the value of `n = 10`.

    It may be a label: `labels` has our spelling on each axis that it may belong to, the likeliest first. It may be
    the name of an axis, or of two. It may consist of several labels, its `parts`. A bare number is none of these.
    """

    text: str
    meant: str
    labels: Mapping[str, str]
    names: Sequence[str] = ()
    parts: Sequence["Word"] = ()

    @property
    def is_label(self) -> bool:
        return bool(self.labels or self.parts or numeral(self.meant))

    @property
    def is_known(self) -> bool:
        return self.is_label or bool(self.names)

    def on(self, axis: str) -> str:
        """Its spelling as a label of this axis."""
        return self.labels.get(axis, self.meant)


def _latin(text: str) -> str:
    """Greek letters by their names. Python has taken lambda, so that is lam."""
    text = re.sub(r"[\u03b1-\u03c9]", lambda found: unicodedata.name(found[0]).split()[-1].lower(), text)
    return unicodedata.normalize("NFC", text.replace("\u0302", "").replace("lamda", "lam"))


def _plain(text: str) -> str:
    return re.sub(r"[-\s_.^]|(?<=\w{3})s$", "", text.strip().lower())


def _spellings(names: Collection[str]) -> dict[str, str]:
    """Our name for each spelling, from a table of them or from the names alone."""
    table = names if isinstance(names, dict) else dict.fromkeys(names, "")
    return {_plain(each): name for name in table for each in (name, *table[name].split(", ")) if each}


def settings_in(text: str) -> dict[str, object]:
    """The words `name=value` that follow the head of a label."""
    return {name: scalar(value.strip(",;")) for name, value in re.findall(r"(\w+) ?= ?([^\s=()]+)", text)}


class Vocabulary:
    """The meanings of words in one table. The parameters of its statistics, and its `own` axes, win over all others.

    For an estimator, so do the parameters `of_laws`. The user has `said` what the table's own labels stand for.
    The parameters whose default is an integer may be `counts`.
    """

    def __init__(self, statistics: list[Procedure], of_laws: set[str], own: set[str], said: dict[str, str]):
        self.statistics, self.explained, self.own, targets = statistics, said, {*own}, set[str]()
        for each in statistics:
            self.own |= {*accepted(each)} - {word.name for word in each.further_parameters()}
            if isinstance(each, Experiment):
                targets.update(each.likely_outputs())
            elif "of" in self.own:
                targets |= of_laws | {"rate", "quantile", "survival", "hazard"}
                self.own |= of_laws
        self.counts = {p.name for each in statistics for p in each.parameters if type(p.default) is int}
        self.names = _spellings(of_laws) | _spellings(AXES) | _spellings(self.own)
        tables = _LABELS | {"of": targets, "statistic": dict.fromkeys(PROCEDURES, "") | _TESTS}
        lacking = {"method", "interval"} - self.own
        if not any(isinstance(each, Estimator | Pivot | Experiment) for each in statistics):
            lacking.add("measure")
        self.labels: dict[str, dict[str, str]] = defaultdict(dict)
        for axis, table in (tables | dict.fromkeys(LAWS, (*FAMILIES, *USERS))).items():
            for spelling, name in _spellings(() if axis in lacking else table).items():
                self.labels[spelling][axis] = name
        others = map(_plain, [*map(_latin, said), *DESIGNS, "scipy"])
        self._spelled = "\n".join(["", *self.names, *self.labels, *others])
        # The same few words are asked about for every line.
        self.word, self._phrase = functools.cache(self._word), functools.cache(self._meaning)

    def split(self, text: str) -> list[str]:
        """Part text at its blanks, but keep together the longest runs of words that are known."""
        found = []
        for run in re.split(r"\s{2,}", text):
            words = _WORD.findall(run)
            while words:
                # Most words start no phrase, and a number never continues one.
                start = _plain(_latin(re.split("[.=]", words[0])[0]))
                goes_on = words[1:_LONGEST_PHRASE] if start and f"\n{start}" in self._spelled else ()
                longer = range(len([*takewhile(lambda word: word[0].isalpha(), goes_on)]) + 1, 1, -1)
                size = next((n for n in longer if self._phrase(" ".join(words[:n])).is_known), 1)
                found.append(" ".join(words[:size]).strip(",;"))
                del words[:size]
        return [*filter(None, found)] or [text]

    def axis(self, text: str) -> str | None:
        """The axis that a heading names. A symbol or a unit may follow, as in `Level (%)`; but `N(0,1)` is a law."""
        name = re.sub(
            r"(?<=\S) ?\((?!-?[\d.]+,)[^()]{1,12}\)$|(?<=\w{4}) alpha$", "", _latin(text).strip(" :.,")
        )
        found = name if name in (*self.own, SKIP) else self.names.get(_plain(name) or "?")
        return "alternative" if found == "rejects" else found

    def _word(self, text: str) -> Word:
        """A whole cell. It may hold several labels, as `mle, bias` and `weibull shape=2 0.05` do."""
        if text.startswith("se "):
            return Word(text, text, {}, [SKIP])
        whole = self._phrase(text)
        if whole.is_known or " " not in whole.meant:
            return whole
        parts = [*map(self._phrase, self.split(whole.meant))]
        return whole._replace(parts=parts) if all(each.is_label for each in parts) else whole

    def _meaning(self, text: str) -> Word:
        meant = _latin(self.explained.get(text.strip(",;"), text.strip(",;")))
        if numeral(number := re.sub(r"^[^\W\d]\w?_(?=0?\.\d)", "", meant)):  # Also a subscript: D_0.05.
            return Word(text, number, {})
        name, _, value = (part.strip() for part in meant.partition("="))
        axis = self.axis(name) or (name if name.isidentifier() and numeral(value) else "")
        if value and axis and ((labels := self._labels(value)) or numeral(value) or _WORD.fullmatch(meant)):
            axis = "alternative" if value in ALTERNATIVES else axis
            return Word(text, value, {axis: labels.get(axis, value)})
        names = [self.axis(part) for part in re.split(r"[\\/]", meant, maxsplit=1)]  # A corner may have two.
        return Word(text, meant, self._labels(meant), [*filter(None, names)] if all(names) else ())

    def _labels(self, text: str) -> Mapping[str, str]:
        """A measure in percent ends in %, and `bias (mse)` says that a number in brackets is an MSE."""
        if found := self.labels.get(_plain(text)):
            return found
        if measure := self.labels.get(_plain(re.sub(r"\(%\)|%", "", text)), {}).get("measure"):
            return {"measure": f"relative_{measure}%" if measure in ("bias", "mse") else f"{measure}%"}
        if pair := re.fullmatch(r"([^(\[]+)[(\[]([^(\[]+)[)\]]", text):
            first, second = (self._labels(half).get("measure") for half in pair.groups())
            if first and second:
                return {"measure": f"{first} ({second})"}
        if re.fullmatch(_PRIORS, text):
            return {"prior": text}
        if re.fullmatch(rf"{_MIXTURE}|scipy\.\w+( \w+=\S+)*", text):
            return dict.fromkeys(LAWS, text)
        headed = re.fullmatch(r"([^=(]+?)(?: ?\(([^()]*)\)|( \w+ ?= ?\S*[^\s,;])+)", text)
        return self._with_settings(headed[1], headed[2] or "", settings_in(text)) if headed else {}

    def _with_settings(self, head: str, bracket: str, given: dict[str, object]) -> Mapping[str, str]:
        """The label of a design, a statistic or a law, if it takes these settings. `Weibull(2)` gives the shape."""
        meanings, takes = self.labels.get(_plain(head), {}), set()
        if head in DESIGNS:
            meanings, takes = dict.fromkeys(["censoring", "design"], head), given.keys() - {"n", "level"}
        elif name := meanings.get("statistic"):
            meanings, takes = {"statistic": name}, {*accepted(PROCEDURES[name]), "critical"} - {"n"}
        elif LAW in meanings:
            family, given = family_of(meanings[LAW])[1], given or {"shape": scalar(bracket.strip())}
            given = {family.shape if name == "shape" else name: given[name] for name in given}
            takes = {name for name in family.names if isinstance(given.get(name), int | float)}
        words = " ".join(f"{name}={spell(given[name])}" for name in sorted(given))
        return {axis: f"{name} {words}" for axis, name in meanings.items() if given and given.keys() <= takes}
