"""Check a printed table of critical values or of power."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from html import escape
from typing import Any

from mcgen import parameters as checks
from mcgen.catalogue import find_statistic
from mcgen.checking import arithmetic, simulate
from mcgen.checking.cases import Study, study_of
from mcgen.checking.findings import JudgedTable, verdict_counts
from mcgen.checking.headers import SKIP
from mcgen.checking.layout import Printed, read_tables
from mcgen.checking.selection import Request
from mcgen.checking.summary import summary_lines
from mcgen.checking.trial import Trial
from mcgen.checking.words import BESIDE, VALUE, Vocabulary
from mcgen.curve import Curve
from mcgen.display.notebook import block, short_repr
from mcgen.errors import McgenError, brief, unknown
from mcgen.simulation.series import Series
from mcgen.statistics.definition import Statistic

_ROUNDS = 3


class Checked(list[dict[str, Any]]):
    """A list with one record for each printed number. Printing it gives the summary of `mcgen check`."""

    def __init__(self, name: str, tables: list[JudgedTable], counts: list[float]) -> None:
        super().__init__()
        self.name, self.tables = name, tables
        for table, count in zip(tables, counts, strict=True):
            for found in table.findings:
                self.append(
                    found.record(name)
                    | {
                        "note": " ".join(filter(None, [found.note, table.explanation, table.basis])),
                        "attained": found.comparison.attained,
                        "attained_se": found.comparison.attained_se,
                        "printed_replications": int(count),
                    }
                )

    def __str__(self) -> str:
        return "\n".join(summary_lines(self.tables))

    def __repr__(self) -> str:
        counts = verdict_counts(found for table in self.tables for found in table.findings)
        return short_repr(
            self, file=self.name, **{verdict: count for verdict, count in counts.items() if count}
        )

    def _repr_html_(self) -> str:
        return block(f"<pre>{escape(str(self))}</pre>")


def _names(flag: str, given: str | Sequence[str] | None, vocabulary: Vocabulary) -> list[str]:
    """The axes that --rows or --columns name."""
    names = [] if given is None else given.split(",") if isinstance(given, str) else list(given)
    axes = [SKIP if name == SKIP else vocabulary.axis(str(name)) for name in names]
    for name, axis in zip(names, axes, strict=True):
        if axis in (None, VALUE, BESIDE):
            known = [*sorted(vocabulary.own), "level", "probability", "against", "statistic", "tail"]
            raise McgenError(f"{flag}: {unknown('axis', name, known)}")
    return [axis for axis in axes if axis]


def _statistics(given: Any) -> list[Statistic]:
    several = (
        given.split(",") if isinstance(given, str) else given if isinstance(given, list | tuple) else [given]
    )
    return [] if given is None else [find_statistic(each) for each in several]


def _studies(request: Request, tables: list[Printed]) -> list[Study]:
    """Of several tables in one file, those that cannot be checked are left out, and the others say so."""
    studies, refusals = [], []
    for index, table in enumerate(tables, 1):
        numbered = replace(table, number=table.number or str(index)) if len(tables) > 1 else table
        try:
            studies.append(study_of(request, numbered))
        except McgenError as error:
            refusals.append((numbered.number, error))
    if not studies:
        raise refusals[0][1]
    studies[-1].remarks += [f"Table {number} is left out: {error}." for number, error in refusals]
    return studies


def _optional(name: str, value: object, test: checks.Check) -> int | None:
    return None if value is None else test(name, value)


def read(
    file: str | os.PathLike[str],
    statistic: Any = None,
    *,
    rows: str | Sequence[str] | None = None,
    columns: str | Sequence[str] | None = None,
    printed_as: str | None = None,
    power: bool = False,
    labels: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    sheet: str | None = None,
    resamples: int | None = None,
    **parameters: Any,
) -> list[Study]:
    """The first half of `check`: all that can go wrong before anything is simulated."""
    if not isinstance(file, str | os.PathLike):
        raise McgenError(f"check takes a path, not {brief(file)}")
    statistics = _statistics(statistic)
    vocabulary = Vocabulary((name for each in statistics for name in each.accepted), labels or {})
    request = Request(
        name=os.fspath(file),
        statistics=statistics,
        given={name: value for name, value in parameters.items() if value is not None},
        where={vocabulary.axis(name) or name: label for name, label in (where or {}).items()},
        power=power,
        printed_as=None if printed_as is None else arithmetic.parse(printed_as),
        resamples=_optional("resamples", resamples, checks.resample_count) or checks.DEFAULT_RESAMPLES,
    )
    down, across = _names("--rows", rows, vocabulary), _names("--columns", columns, vocabulary)
    for axis in {*down} & {*across} - {SKIP}:
        raise McgenError(f"--rows and --columns both name {axis}")
    return _studies(request, read_tables(file, vocabulary, down, across, sheet))


def _rarest_tails(study: Study) -> dict[Series, float]:
    rarest: dict[Series, float] = {}
    for test in study.tests:
        for series in test.series:
            rarest[series] = min(rarest.get(series, 0.5), test.rarest)
    return rarest


def _trials(
    studies: list[Study], theirs: int | None, ours: int | None, seed: int, jobs: int | None
) -> list[Trial]:
    """Where the table's replications are estimated, simulate again if they turn out to be many."""
    tails = [_rarest_tails(study) for study in studies]
    sharing = len({series for rarest in tails for series in rarest})
    printed = [float(theirs or study.table.replications or 0) for study in studies]
    curves: dict[Series, Curve] = {}
    for _ in range(_ROUNDS):
        longer: dict[Series, int] = {}
        for rarest, count in zip(tails, printed, strict=True):
            for series, tail in rarest.items():
                wanted = ours or simulate.replications_for(series, count, tail, sharing)
                if series not in curves or wanted > curves[series].replications:
                    longer[series] = max(wanted, longer.get(series, 0))
        if not longer:
            break
        curves = curves | simulate.curves_for(longer, seed, jobs)
        trials = [Trial(study, curves, theirs) for study in studies]
        printed = [trial.count.value for trial in trials]
    return trials


def check(
    file: str | os.PathLike[str],
    statistic: Any = None,
    *,
    rows: str | Sequence[str] | None = None,
    columns: str | Sequence[str] | None = None,
    printed_replications: int | None = None,
    printed_as: str | None = None,
    power: bool = False,
    labels: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    sheet: str | None = None,
    resamples: int | None = None,
    replications: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    **parameters: Any,
) -> Checked:
    """Simulate the cells of a printed table, and give a verdict on each number.

    Parameters
    ----------
    file
        CSV, a workbook, a LaTeX tabular, Markdown, or pasted text; `-` is standard input.
    statistic
        Its name or its decorated function, or several. It may be left out if the table names it.
    rows, columns
        The axes of the labels, where the headings do not say: parameters, `level`, `probability` or `against`.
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
    replications, seed
        Ours. By default, at least 25 times as many as the table's.
    **parameters
        What all cells share: the statistic's parameters, `level`, `against` or `alternative`.

    Returns
    -------
    list of dict
        For each number: `paper`, `table`, `parameters`, `printed`, `value`, `se`, `z`, `verdict`, `note`,
        `printed_replications`, and for a point `attained`, its true level or probability, with `attained_se`.
    """
    theirs = _optional("printed_replications", printed_replications, checks.whole(10, 10**12))
    ours = _optional("replications", replications, checks.whole(200, checks.MOST_REPLICATIONS))
    seed = checks.seed_number("seed", simulate.SEED if seed is None else seed)
    studies = read(
        file,
        statistic,
        rows=rows,
        columns=columns,
        printed_as=printed_as,
        power=power,
        labels=labels,
        where=where,
        sheet=sheet,
        resamples=resamples,
        **parameters,
    )
    trials = _trials(studies, theirs, ours, seed, jobs)
    name = "standard input" if file == "-" else os.path.basename(file)
    return Checked(name, [trial.judged(seed) for trial in trials], [trial.count.value for trial in trials])
