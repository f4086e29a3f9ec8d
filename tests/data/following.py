"""Read a file as a user would who does just what a question offers."""

from collections import Counter

import mcgen
from mcgen.data.questions import Question


def units(data):
    """How many units have each entry, lower end and upper end, where an open lower end is 0."""
    entry = [0] * data.count.size if data.entry is None else data.entry
    found = Counter()
    for *ends, count in zip(entry, data.time.clip(0), data.upper, data.count, strict=True):
        found[tuple(round(float(end), 9) for end in ends)] += int(count)
    return +found


def question(source, **arguments):
    try:
        mcgen.read_data(source, **arguments)
    except Question as asked:
        return asked
    raise AssertionError("it was read without a question")


def offered(source, known=None, **arguments):
    """What each offer of the one question reads. `known` fills in words such as DATE."""
    for offer in question(source, **arguments).offers:
        kept = {name: value for name, value in arguments.items() if name not in offer.instead_of}
        added = {
            name: (known or {"TIME": "1e9"}).get(value, value) for name, value in offer.arguments.items()
        }
        ignore = [*filter(None, [kept.pop("ignore", None), added.pop("ignore", None)])]
        yield mcgen.read_data(source, ignore=ignore, **kept | added)


def outcome(source, right, known=None):
    """What a user meets: "right", "asked" with an offer that is right, "no offer", "refused" or "WRONG"."""
    try:
        return "right" if units(mcgen.read_data(source)) == right else "WRONG"
    except Question:
        return "asked" if right in map(units, offered(source, known)) else "no offer"
    except mcgen.McgenError:
        return "refused"
