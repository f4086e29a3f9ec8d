"""What the text around a table says of it."""

import re
from collections.abc import Iterable

from mcgen.checking.lines import NAMED_PRIORS, Line, split_words
from mcgen.checking.vocabulary import NUMBER, TEXT, Vocabulary, our_name, statistic_named

PAGE_NUMBER = re.compile(r"[^\w.]*\d{1,4}( (of|/) \d+)?[^\w%]*")
_TITLE = re.compile(r"(?i)\W*(table|tab\.|page|notes?|source|key|vol\.?|(power|coverage) (of|at|against))\b")
_TABLE_NUMBER = re.compile(r"(?i)\W*table\s+([A-Z]?[\d.]*\d\w?|[IVX]+)\b")
_REPLICATIONS = re.compile(
    r"(?i)(?<![\w.,^])(\d{1,3}(?:[,. ]\d{3})+|\d{3,11}|10\^\d)(?: to [\d,]+)? (?:monte carlo |simulated |random )?"
    r"(?:replications|replicates|repetitions|simulations|samples|runs|iterations)"
)
_LEVEL = re.compile(
    r"(?:level(?: of)?|\bat(?: the)?) ([\d.]+ ?%|0?\.\d+)|([\d.]+ ?%) (?:(?:significance )?level|(confidence|interval))"
)
_MEASURE = re.compile(
    r"(?i)\b(?!estimate)(?:relative )?(?:(?:root )?mean \w+ errors?|mean width|\w+\b(?! ?=))"
)


def is_text(line: Line) -> bool:
    """Whether a line is a title, a page number, or a statement of the replications or the layout."""
    text = line.text
    states = _REPLICATIONS.search(text) or ". Columns are by " in text
    return bool(_TITLE.match(text) or PAGE_NUMBER.fullmatch(text) or states)


def table_number(lines: Iterable[Line]) -> str:
    return next((match[1] for line in lines if (match := _TABLE_NUMBER.match(line.text))), "")


def replications_in(text: str) -> int | None:
    found = _REPLICATIONS.findall(text)
    stated = (10 ** int(each[-1]) if "^" in each else int(re.sub(r"\D", "", each)) for each in found)
    return min((count for count in stated if count >= 100), default=None)


def axes_across(text: str, vocabulary: Vocabulary) -> list[str]:
    match = re.search(r"Columns(?::| are by) ([^.\n]*)", text)
    parts = re.split(r", | and ", match[1]) if match else []
    return [axis for part in parts if (axis := vocabulary.axis(part.removeprefix("the ")))]


def settings(lines: Iterable[Line], vocabulary: Vocabulary) -> dict[str, str]:
    """What a text fixes, as in `Power of gini at the 5% level (n = 20)` or `Bias, and MSE in brackets`."""
    found: dict[str, str] = {}
    for line in lines:
        text, _, key = line.text.partition("Key: ")
        text += "".join(re.findall(r"the statistic is [^;]*", key))
        for name in vocabulary.own:  # In type, a name has blanks for its underscores.
            text = text.replace(f" {name.replace('_', ' ')} = ", f" {name} = ")
        if priors := re.search(NAMED_PRIORS, text):
            found["prior"], text = priors[1], text.replace(priors[0], ";")
        names = (our_name("measure", word) for word in _MEASURE.findall(text) if vocabulary.estimating)
        match list(dict.fromkeys(filter(None, names))):
            case [only]:
                found.setdefault("measure", only)
            case [first, second] if re.search(r"parenthes|bracket", text):
                found["measure"] = f"{first} ({second})"
        if level := _LEVEL.search(text):
            found["confidence" if level[3] else "level"] = level[1] or level[2]
        parted = text if len(split_words(text)) == 1 else re.sub(r"[(),;:.]+(?= |$)|(?<!\S)\(", " ; ", text)
        words = [each.text for each in split_words(parted)]
        for before, word in zip(["", *words], words, strict=False):
            label = vocabulary.label(word)
            is_alternative = label.axis == before.lower() == "against"
            if statistic_named(word) and word != text:
                found["statistic"] = word
            elif label.axis not in (NUMBER, TEXT) and ("=" in word or is_alternative or word == text):
                found[label.axis] = label.text
    return found
