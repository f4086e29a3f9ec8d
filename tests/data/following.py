"""Read a file as a user would who does just what the messages say."""

import re
import shlex
import warnings
from collections import Counter
from dataclasses import dataclass

import mcgen


@dataclass
class Attempt:
    flags: dict
    data: object
    messages: list


def attempt(path, flags):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            data = mcgen.read_data(path, **flags)
        except mcgen.McgenError as error:
            return Attempt(flags, None, [str(error)])
    assert all(each.category is mcgen.McgenWarning for each in caught), caught[0].message
    return Attempt(flags, data, [str(each.message) for each in caught])


def offers(message):
    """The flags of each clause that starts with some, as arguments of read_data."""
    for clause in re.findall(r"(?:Give|;|, or|; or) (--.*?) (?:if|for) ", message):
        words = shlex.split(clause)
        yield {flag[2:].replace("-", "_"): value for flag, value in zip(words[::2], words[1::2], strict=True)}


def follow(path, known=None, flags=None, steps=4):
    """Every attempt that the messages lead to, nearest first. `known` fills in words such as DATE."""
    level, seen = [flags or {}], set()
    for _ in range(steps + 1):
        following = []
        for each in level:
            yield (tried := attempt(path, each))
            for offer in (offer for message in tried.messages for offer in offers(message)):
                offer = {name: (known or {}).get(value, value) for name, value in offer.items()}
                if "ignore" in offer:
                    offer["ignore"] = tuple(sorted({*each.get("ignore", ()), offer["ignore"]}))
                if (key := frozenset((each | offer).items())) not in seen:
                    seen.add(key)
                    following.append(each | offer)
        level = following


def units(data):
    """How many units have each entry, lower end and upper end, where an open lower end is 0."""
    entry = [0] * data.count.size if data.entry is None else data.entry
    found = Counter()
    for *ends, count in zip(entry, data.time.clip(0), data.upper, data.count, strict=True):
        found[tuple(round(float(end), 9) for end in ends)] += int(count)
    return +found


def outcome(path, right, known=None, flags=None):
    """What a user meets first, and whether the messages lead on to the right reading, free of warnings."""
    first = attempt(path, flags or {})
    if first.data and units(first.data) == right:
        start = "right, with a warning" if first.messages else "right"
    else:
        start = "asked" if not first.data else "warned" if first.messages else "MISREAD IN SILENCE"
    ends = (each for each in follow(path, known, flags) if each.data and not each.messages)
    return start, any(units(each.data) == right for each in ends)
