"""What the text around a table says of it."""

import re

from mcgen.checking.vocabulary import LAW, Vocabulary

# Its group is the table's number. The second form is that of `mcgen show`.
CAPTION = re.compile(r"(?i)\W*table(?:\s+([A-Z]?[\d.]*\d\w?|[IVX]+)\b|:)|.*\. Columns are by ")
POWER_TITLE = re.compile(r"(?m)^[^\w\n]*(table \S+ )?(empirical )?(power|size)s? (of|at|against) ")
OF_POINTS = re.compile(r"(?i)critical|points|% point|percentiles|quantiles")
_TITLE = re.compile(
    r"(?i)\W*(table|tab\.|page|notes?:|source|key|vol\.?|continued|total|(power|coverage) (of|at|against))(\W|$)"
    r"|([^\w.]*\d{1,4}( (of|/) \d+)?[^\w%]*|\W*)$"
)
_REPLICATIONS = re.compile(
    r"(?i)(?<![\w.,^])(?<!up to )(\d{1,3}(?:[,. ]\d{3}){1,3}|\d{3,11}|10\^\d)(?: to [\d,]+)? "
    r"(?:monte carlo |simulated |random )?(?:replications|replicates|repetitions|simulations|samples|runs|iterations)"
)
_LEVEL = re.compile(
    r"(?:level(?: of)?|\bat(?: the)?) ([\d.]+ ?%|0?\.\d+)"
    r"|([\d.]{1,6} ?%) (?:(?:significance )?level|(confidence|interval))"
)


def is_title(text: str) -> bool:
    """Whether a line is a title, a page number, a total, mere marks, or states the replications."""
    return bool(_TITLE.match(text) or CAPTION.match(text) or _REPLICATIONS.search(text))


def replications_in(text: str) -> int | None:
    """The fewest that it states."""
    found = _REPLICATIONS.findall(text)
    stated = (10 ** int(each[-1]) if "^" in each else int(re.sub(r"\D", "", each)) for each in found)
    return min((count for count in stated if count >= 100), default=None)


def key_in(text: str) -> dict[str, str]:
    """The labels that a note such as `Key: KS is lilliefors; W is weibull` explains."""
    items = (item for key in re.findall(r"Key: (.*)", text) for item in key.strip(" .").split("; "))
    return {label: meaning for label, _, meaning in (item.rpartition(" is ") for item in items) if label}


def axes_across(text: str, vocabulary: Vocabulary) -> list[str]:
    """The axes of a sentence such as `Columns are by n and level.`"""
    parts = re.split(r", | and ", "".join(re.findall(r"Columns are by ([^.\n]*)", text)[:1]))
    return [axis for part in parts if (axis := vocabulary.axis(part.removeprefix("the ")))]


def settings(text: str, vocabulary: Vocabulary) -> dict[str, str]:
    """What a line fixes, as in `Power of gini at the 5% level (n = 20)`, `Weibull` or `Bias, and MSE in brackets`."""
    if len(vocabulary.split(text)) == 1 and (labels := vocabulary.word(text).labels):
        return dict([*labels.items()][:1])
    # `Critical values of a test of the mean against the Weibull` names neither a measure nor an alternative.
    is_of_points = OF_POINTS.search(text) and "power" not in text.lower()
    found, measures = {}, dict[str, None]()
    if level := _LEVEL.search(text):
        found["confidence" if level[3] else "level"] = level[1] or level[2]
    if re.search(r"(?i)\bwarp[- ]speed", text):
        found["bootstrap"] = "warp"
    percent = "% " if re.search(r"(?i)percentage (bias|mse)", text) else ""
    text = re.sub(r"Columns are by [^.]*|Key: .*|(?<= )\(([^()]*)\)|\.(?= |$)", r"  \1  ", text)
    phrases = vocabulary.split(text)
    for before, phrase in zip(["", *phrases], phrases, strict=False):
        labels = vocabulary.word(phrase).labels
        if "statistic" in labels and not {"method", "of"} & labels.keys():
            found["statistic"] = labels["statistic"]
        elif "measure" in labels and "=" not in phrase:
            measures[percent + labels["measure"]] = None
        elif LAW in labels:
            if before.lower() == "against" and not is_of_points:
                found["against"] = labels[LAW]
        elif "=" in phrase:
            found |= dict([*labels.items()][:1])
    if 0 < len(measures) < 3 and not is_of_points:
        pair = " (".join(measures) + ")" if len(measures) == 2 else "".join(measures)
        found.setdefault("measure", vocabulary.word(pair).on("measure"))
    return found
