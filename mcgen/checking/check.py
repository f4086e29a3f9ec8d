"""Check a printed table: of critical values, of power or size, or of an estimator's measures."""

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from mcgen.base import parameters as checks
from mcgen.checking.assessment import Assessment
from mcgen.checking.cases import Understood
from mcgen.checking.findings import counts, reservation, unjudged_sentences
from mcgen.checking.reading import read
from mcgen.engine.series import Series
from mcgen.show.result import Result, Row, optional
from mcgen.tables import cache

if TYPE_CHECKING:
    import pandas

# Not the default seed of a run, so that a table made with that is checked on other random numbers.
SEED = 1967
# With 25 times the table's replications, our error widens a cell's by 2%.
_TIMES_THEIRS, _IN_THE_TAIL = 25, 200
_LADDER = [digit * 10**power for power in range(4, 8) for digit in (1, 2, 5)][:-1]
_USUAL, _FEWEST, _FEWEST_NESTED = 200_000, 50_000, 10_000
# A replication that costs this many samples counts as a nested bootstrap.
_NESTED_WORK = 100
_MOST_DRAWS, _ROUNDS = 10**10, 3


class Checked(Result, list[dict[str, Any]]):
    """A list with one record for each printed number. Printing it gives the summary of `mcgen check`.

    `status` is 1 if a number differs, 3 if none does but the table cannot be called right, and otherwise 0.
    """

    _brief = ("name", "status")

    def __init__(self, name: str, assessments: list[Assessment], seed: int) -> None:
        self.name, self.tables = name, [each.judged(seed) for each in assessments]
        self._reservation = reservation(self.tables)
        self.status = 1 if counts(self.tables)["differs"] else 3 if self._reservation else 0
        for table, count in zip(self.tables, (each.count for each in assessments), strict=True):
            unjudged = [f"{text}." for text in unjudged_sentences(u for u in table.unjudged if u.counts)]
            shared = [table.explanation, table.basis, *unjudged, self._reservation]
            for found in table.findings:
                note, ours = " ".join(filter(None, [found.note, *shared])), found.comparison
                attained = {"attained": ours.attained, "attained_se": ours.attained_se}
                self.append(found.record(name) | {"note": note, **attained, "printed_replications": count})

    def _rows(self) -> Iterator[Row]:
        for index, table in enumerate(self.tables):
            if index:
                yield ""
            yield from table.rows()
        yield "", self._reservation

    def to_pandas(self) -> "pandas.DataFrame":
        """Every record, with a column for each parameter."""
        return optional("pandas").json_normalize(list(self))


def _replications_for(series: Series, theirs: float, rarest: float, sharing: int) -> int:
    """Enough for a table of `theirs`, unless the series would take more than its part of the draws allowed."""
    wanted = max(_USUAL, _TIMES_THEIRS * theirs, _IN_THE_TAIL / rarest)
    enough = next((count for count in _LADDER if count >= wanted), _LADDER[-1])
    most = min(enough, _MOST_DRAWS / (series.work * sharing))
    is_nested = series.resamples or series.work > _NESTED_WORK * (series.draw.units if series.draw else 100)
    return max([_FEWEST_NESTED if is_nested else _FEWEST, *(count for count in _LADDER if count <= most)])


def _assessed(
    table: Understood, theirs: int | None, ours: int | None, sharing: int, seed: int, jobs: int | None
) -> Assessment:
    """Simulate and assess. Where the table's replications are estimated to be many, simulate again for longer."""
    count, rarest = theirs or table.table.replications or 0, min(target.rarest for target in table.targets)
    done: dict[Series, int] = {}
    for _ in range(_ROUNDS):
        wanted = {each: ours or _replications_for(each, count, rarest, sharing) for each in table.series}
        if all(wanted[each] <= done.get(each, 0) for each in wanted):
            break
        assessment = Assessment(table, cache.results(wanted, seed, jobs), theirs)
        done, count = wanted, assessment.count
    return assessment


def check(
    file: str | os.PathLike[str],
    statistic: object = None,
    *,
    printed_replications: int | None = None,
    replications: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    **options: Any,
) -> Checked:
    """Simulate the cells of a printed table, and give a verdict on each number.

    Parameters
    ----------
    file
        CSV, a workbook, a LaTeX tabular, Markdown, or pasted text; `-` is standard input.
    statistic
        Its name or its decorated function, or several. It may be left out if the table names it.
    rows, columns
        The axes of the labels, where the headings do not say: parameters, `level`, `probability`, `against`
        or `measure`.
    column_labels
        The label of each column of numbers, in place of the headings: ``"10%,5%,1%"``.
    printed_replications
        The table's own. By default those that its text states, or else an estimate from its scatter.
    printed_as
        What the table prints, as arithmetic in the statistic `x` and the parameters: ``"sqrt(n)*x"``.
    power
        The table holds power. One that names its alternatives is known to.
    labels
        What the table's own labels stand for: ``{"W(1.5)": "weibull shape=1.5"}``.
    where
        Check only the cells with these labels.
    sheet, decimal
        A workbook's sheet, and the decimal mark where the numbers leave it in doubt.
    replications, seed
        Ours. By default, at least 25 times as many as the table's.
    **options
        Those above, and what all cells share: the statistic's parameters, `level`, `against`, `alternative`,
        a fixed `critical` value, `measure` or `confidence`. With ``percent=True``, shares are printed in percent.

    Returns
    -------
    list of dict
        For each number: `paper`, `table`, `parameters`, `printed`, `value`, `se`, `z`, `verdict`, `note`,
        `printed_replications`, and for a point `attained`, its true level or probability, with `attained_se`.
        Its `status` is the exit status of the command.
    """
    if printed_replications is not None:
        printed_replications = checks.whole(10, 10**12)("printed_replications", printed_replications)
    if replications is not None:
        replications = checks.whole(200, checks.MOST_REPLICATIONS)("replications", replications)
    seed = checks.seed_number("seed", SEED if seed is None else seed)
    tables = read(file, statistic, **options)
    name = "standard input" if file == "-" else os.path.basename(file)
    sharing = len({series for table in tables for series in table.series})
    assessed = [_assessed(each, printed_replications, replications, sharing, seed, jobs) for each in tables]
    return Checked(name, assessed, seed)
