"""What the text around a table says of it."""

import re
from collections.abc import Iterable

from mcgen.checking.vocabulary import NUMBER, PRIORS, Vocabulary, family_named, our_name, statistic_named

_TITLE = re.compile(
    r"(?i)\W*(table|tab\.|page|notes?:|source|key|vol\.?|continued|total|(power|coverage) (of|at|against))(\W|$)"
)
_PAGE_NUMBER = re.compile(r"[^\w.]*\d{1,4}( (of|/) \d+)?[^\w%]*|\W*")
_REPLICATIONS = re.compile(
    r"(?i)(?<![\w.,^])(?<!up to )(\d{1,3}(?:[,. ]\d{3})+|\d{3,11}|10\^\d)(?: to [\d,]+)? "
    r"(?:monte carlo |simulated |random )?(?:replications|replicates|repetitions|simulations|samples|runs|iterations)"
)
_LEVEL = re.compile(
    r"(?:level(?: of)?|\bat(?: the)?) ([\d.]+ ?%|0?\.\d+)|([\d.]+ ?%) (?:(?:significance )?level|(confidence|interval))"
)


def is_title(text: str) -> bool:
    """Whether a line is a title, a page number, a total, mere marks, or states the replications or the layout."""
    states = _REPLICATIONS.search(text) or ". Columns are by " in text
    return bool(_TITLE.match(text) or _PAGE_NUMBER.fullmatch(text) or states)


def replications_in(text: str) -> int | None:
    found = _REPLICATIONS.findall(text)
    stated = (10 ** int(each[-1]) if "^" in each else int(re.sub(r"\D", "", each)) for each in found)
    return min((count for count in stated if count >= 100), default=None)


def key_in(lines: Iterable[str]) -> dict[str, str]:
    """The labels that a note such as `Key: KS is lilliefors; W is weibull` explains."""
    items = (item for line in lines for item in line.partition("Key: ")[2].strip(" .").split("; "))
    pairs = (item.rpartition(" is ")[::2] for item in items)
    return {label: meaning for label, meaning in pairs if statistic_named(meaning) or family_named(meaning)}


def axes_across(text: str, vocabulary: Vocabulary) -> list[str]:
    """The axes of a sentence such as `Columns are by n and level.`"""
    found = re.search(r"Columns are by ([^.\n]*)", text)
    parts = re.split(r", | and ", found[1]) if found else []
    return [axis for part in parts if (axis := vocabulary.axis(part.removeprefix("the ")))]


def settings(text: str, vocabulary: Vocabulary) -> dict[str, str]:
    """What a line fixes, as in `Power of gini at the 5% level (n = 20)`, `Weibull` or `Bias, and MSE in brackets`."""
    whole = vocabulary.label(text)
    if len(vocabulary.phrases(text)) == 1 and whole.axes and NUMBER not in whole.axes:
        return {whole.axes[0]: whole.text}
    text, _, key = text.partition("Key: ")
    text = re.sub(r"Columns are by [^.]*", "", text) + "".join(re.findall(r"the statistic is [^;]*", key))
    found, measures = {}, dict[str, None]()
    for name in vocabulary.own:  # In type, a name has blanks for its underscores.
        text = text.replace(f" {name.replace('_', ' ')} = ", f" {name} = ")
    if level := _LEVEL.search(text):
        found["confidence" if level[3] else "level"] = level[1] or level[2]
    if priors := re.search(PRIORS, text):
        found["prior"], text = priors[0].removeprefix("prior = "), text.replace(priors[0], "")
    phrases = vocabulary.phrases(re.sub(r"(?<!\S)\(([^()]*)\)|[,;:.](?= |$)", r"  \1  ", text))
    for before, phrase in zip(["", *phrases], phrases, strict=False):
        label = vocabulary.label(phrase)
        if "statistic" in label.axes and not ("method" in label.axes or "of" in label.axes):
            found["statistic"] = label.text
        elif "measure" in label.axes and "=" not in phrase:
            measures[our_name("measure", label.text) or label.text] = None
        elif "=" in phrase or ("against" in label.axes and before.lower() == "against"):
            found |= dict.fromkeys(label.axes[:1], label.text)
    if 0 < len(measures) < 3:
        first, *second = (
            f"% {name}" if re.search(r"(?i)percentage (bias|mse)", text) else name for name in measures
        )
        found.setdefault("measure", f"{first} ({second[0]})" if second else first)
    return found
