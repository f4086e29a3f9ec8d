"""Make one question of a doubt: show the columns, and offer only commands that then read the table."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from mcgen.base.errors import McgenError
from mcgen.data.interpreting import chosen, interpret
from mcgen.data.lifetimes import Lifetimes
from mcgen.data.offers import candidates
from mcgen.data.options import Options
from mcgen.data.questions import Offer, Question
from mcgen.data.roles import Unclear, flagged
from mcgen.data.table import Table

_MOST_LIKELY, _MOST_PLAIN, _MOST_SHOWN, _TRIAL_ROWS = 8, 24, 100, 2000
# What stands for a value that only the user knows, while an offer is tried.
_STAND_INS = {"DATE": "2999-01-01", "TIME": "1e300"}
# Gives the table, by a decimal mark and by whether every cell is a lifetime. It remembers what it gave.
Tabulate = Callable[[str | None, bool], Table]


def _table(tabulate: Tabulate, options: Options) -> Table:
    return tabulate(options.given.get("decimal"), options.given.get("column") == "all")


def interpret_or_ask(tabulate: Tabulate, options: Options) -> dict[str, Lifetimes]:
    table = None
    try:
        table = _table(tabulate, options)
        return interpret(table, options)
    except Question as doubt:
        trials = _Trials(tabulate)
        problem, offers = doubt.args[0], trials.answers(doubt, options) or doubt.offers
        if not offers and trials.faults:
            problem += f" ({trials.faults[0]})"
        raise Question(problem, offers, _shown(table) if table else ()) from None


class _Trials:
    """Tries offers on a table, or on the start of a long one, and remembers what they gave."""

    def __init__(self, tabulate: Tabulate) -> None:
        self.tabulate = tabulate
        self.seen: set[bytes] = set()
        self.faults: list[str] = []

    def _table(self, options: Options) -> Table:
        table = _table(self.tabulate, options)
        if options.where or table.rows.size <= _TRIAL_ROWS:
            return table
        return table.only(np.arange(_TRIAL_ROWS)).alone()

    def answers(self, doubt: Question, options: Options, asked: frozenset[str] = frozenset()) -> list[Offer]:
        """Offers that settle a doubt and all that would follow it. `asked` are the doubts that led here."""
        topic = "roles" if isinstance(doubt, Unclear) else doubt.args[0]
        if topic in asked:
            return []
        if not isinstance(doubt, Unclear):
            return self._first(doubt.offers, _MOST_PLAIN, options, asked | {topic})
        likely, plain = candidates(flagged(chosen(self._table(options), options), options))
        found = self._first(likely, _MOST_LIKELY, options, asked | {topic})
        return found + self._first(plain, _MOST_PLAIN, options, asked | {topic})

    def _first(
        self, offers: Iterable[Offer], most: int, options: Options, asked: frozenset[str]
    ) -> list[Offer]:
        """The first offers that give new readings. The variants of one offer stay together."""
        found: list[Offer] = []
        for offer in offers:
            if len(found) < most:
                found += self._completed(offer, options, asked)
        return found

    def _completed(self, offer: Offer, options: Options, asked: frozenset[str]) -> Iterator[Offer]:
        """The offer if it reads, or its variants with the answers to a further question."""
        options = options.taking(offer)
        if offer.arguments.get("until") in _STAND_INS:
            options = replace(options, given={**options.given, "until": _STAND_INS[offer.arguments["until"]]})
        try:
            result = b"".join(map(_digest, interpret(self._table(options), options).values()))
        except Question as further:
            for more in self.answers(further, options, asked):
                both = {**offer.arguments, **more.arguments}
                if "ignore" in offer.arguments and "ignore" in more.arguments:
                    both["ignore"] = f"{offer.arguments['ignore']},{more.arguments['ignore']}"
                yield Offer(f"{offer.when}; {more.when}", both, offer.instead_of + more.instead_of)
        except McgenError as error:
            self.faults.append(str(error))
        else:
            if result not in self.seen:
                self.seen.add(result)
                yield offer


def _digest(data: Lifetimes) -> bytes:
    """The same bytes for the same units, in whatever order."""
    data = data.occupied()
    entry = 0 * data.count if data.entry is None else data.entry
    rows = np.array([np.where(np.isinf(data.time), 0, data.time), data.upper, data.count, entry])
    return rows[:, np.lexsort(rows)].tobytes()


def _shown(table: Table) -> Iterator[str]:
    """Each column's name and first values."""
    columns = table.columns[:_MOST_SHOWN]
    names = [column.name[:40] if column.heading else f"column {column.name}" for column in columns]
    for name, column in zip(names, columns, strict=True):
        values = "  ".join(cell[:20] or "(blank)" for cell in column.first[:5])
        yield f"{name:{max(map(len, names))}}   {values}{'  ...' if table.rows.size > 5 else ''}"
    if len(table.columns) > _MOST_SHOWN:
        yield f"and {len(table.columns) - _MOST_SHOWN:,} more columns"
