"""A table as it was understood, one number to a line. Mended by hand, that is a valid input again."""

import csv
import io
import re
from collections.abc import Iterator

from mcgen.base.parameters import spell
from mcgen.checking.cases import Understood
from mcgen.checking.entries import Printed
from mcgen.checking.vocabulary import SKIP

# Stands for a label that the reader could not tell.
_UNKNOWN = "?"
# A column called alternative would be read as the law that a power is against.
_HEADINGS = {"alternative": "rejects"}


def _inert(label: object) -> str:
    """A spreadsheet would run a cell that starts like a formula. Numbers and pairs of them may have a sign."""
    text = spell(label)
    return f"'{text}" if re.match(r"[=@]|[-+].*[^-+\d.,%eE]", text) else text


def _rows(table: Understood | Printed) -> Iterator[tuple[dict[str, object], str]]:
    if isinstance(table, Printed):
        for entry in table.entries:
            labels = dict.fromkeys(entry.labels, _UNKNOWN) if entry.fault else entry.labels
            yield {**entry.fixed, **labels}, entry.text
        return
    # A number that cannot be simulated has only its own labels, so it gets those that all the others share.
    first, *others = (case.parameters for case in table.cases if case.target)
    shared = {name: value for name, value in first.items() if all(each.get(name) == value for each in others)}
    for case in table.cases:
        own = dict.fromkeys(case.parameters, _UNKNOWN) if case.entry.fault else case.parameters
        number = case.printed + "%" * (case.scale == 100) if case.printed else case.entry.text
        yield case.parameters if case.target else {**shared, **own}, number


def long_form(table: Understood | Printed, replications: object) -> str:
    """CSV. What has no place in the table comes last, for the user to label."""
    read, rows = table if isinstance(table, Printed) else table.table, list(_rows(table))
    axes = list(dict.fromkeys(axis for labels, _ in rows for axis in labels))
    unknown = {axis: rows[0][0].get(axis, _UNKNOWN) if axis == "statistic" else _UNKNOWN for axis in axes}
    rows += [(unknown, each.text.strip("()")) for each in read.unjudged if each.counts]
    count = [stated] if (stated := replications or read.replications) and "replications" not in axes else []
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_inert, [*map(_HEADINGS.get, axes, axes), *["replications"] * len(count), "printed"]))
    for labels, number in rows:
        writer.writerow(map(_inert, [*(labels.get(axis, SKIP) for axis in axes), *count, number]))
    return text.getvalue()
