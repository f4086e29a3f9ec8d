"""Regenerate a paper's tables, and judge each of its printed numbers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mcgen.base.errors import McgenError, unknown
from mcgen.base.parameters import DEFAULT_REPLICATIONS, MOST_REPLICATIONS, whole
from mcgen.checking.findings import Finding, JudgedTable, replications_text
from mcgen.papers import alkhedhairi, asgharzadeh, mahmoud, pandey, sultan
from mcgen.papers.printed import Part
from mcgen.papers.run import Run
from mcgen.tables import runner
from mcgen.tables.config import document
from mcgen.tables.config.planning import plan
from mcgen.tables.table import Tables


@dataclass(frozen=True)
class Paper:
    """`extras` names regenerated tables that show what the paper does not print."""

    short: str
    citation: str
    findings: Callable[[Run], list[Finding]]
    parts: Callable[[Run], dict[str, Part]]
    extras: tuple[str, ...] = ()


PAPERS = {
    "ged-order-statistics": Paper(
        "Sultan: order statistics of the GED",
        "K. S. Sultan (2007), Order Statistics from the Generalized Exponential Distribution and Applications, "
        "doi:10.1080/03610920601077188",
        sultan.findings,
        sultan.parts,
    ),
    "ged-computational-approach": Paper(
        "Pandey: the computational approach",
        "A. Pandey, Computational Approach in Testing of Hypothesis for Generalized Exponential Distribution",
        pandey.findings,
        pandey.parts,
    ),
    "weibull-stress-strength": Paper(
        "Asgharzadeh, Kazemi and Kundu: stress-strength",
        "Asgharzadeh, Kazemi and Kundu, on P(X > Y) for Weibull samples under hybrid censoring, arXiv:1707.05804",
        asgharzadeh.findings,
        asgharzadeh.parts,
        ("table_2_likelihood", "table_2_nested"),
    ),
    "hnbuet": Paper(
        "Mahmoud and Rady: the HNBUET test",
        "M. A. W. Mahmoud and D. M. Rady (2013), Testing Exponentiality against HNBUET Class Based on Goodness of "
        "Fit Approach, doi:10.21608/absb.2013.6580",
        mahmoud.findings,
        mahmoud.parts,
        ("table_2_scaled",),
    ),
    "lfr-grouped": Paper(
        "Al-khedhairi: grouped LFR data",
        "A. Al-khedhairi (2008), Parameters Estimation for a Linear Exponential Distribution Based on Grouped Data",
        alkhedhairi.findings,
        alkhedhairi.parts,
        ("likelihood_ratio",),
    ),
}


@dataclass(frozen=True)
class Reproduction:
    name: str
    tables: Tables
    findings: list[Finding]

    def _basis(self, part: Part) -> str:
        if not part.theirs:
            return ""
        made = [table.replications for name, table in self.tables.items() if name.startswith(part.ours)]
        ours = replications_text(int(count) for counts in made for count in (counts.min(), counts.max()))
        return f"Replications in the paper: {part.theirs}. Ours: {ours}, from seed {self.tables.seed}."

    def by_table(self) -> list[JudgedTable]:
        return [
            JudgedTable(
                f"Table {name}" if name.isdigit() else name.capitalize(),
                part.subject,
                [found for found in self.findings if found.table == name],
                self._basis(part),
                explanation=part.explanation,
            )
            for name, part in PAPERS[self.name].parts(Run(self.tables)).items()
        ]

    def records(self) -> list[dict[str, Any]]:
        return [found.record(self.name) for found in self.findings]


def check_names(names: Iterable[str]) -> list[str]:
    for name in names:
        if name not in PAPERS:
            raise McgenError(unknown("paper", name, PAPERS))
    return list(dict.fromkeys(names)) or list(PAPERS)


def reproduce(
    name: str, folder: Path, replications: int | None = None, jobs: int | None = None
) -> Reproduction:
    """`replications` sets the tables of points and power. It can shorten the costly studies, but not lengthen them."""
    planned = plan(document.read(document.shipped_configs()[name]))
    if replications is not None:
        count = whole(200, MOST_REPLICATIONS)("replications", replications)
        counts = [
            count if t.replications >= DEFAULT_REPLICATIONS else min(count, t.replications)
            for t in planned.tables
        ]
        planned = replace(
            planned, tables=[replace(t, replications=r) for t, r in zip(planned.tables, counts, strict=True)]
        )
    tables = runner.execute(planned, folder / f"{name}.h5", jobs=jobs)
    return Reproduction(name, tables, PAPERS[name].findings(Run(tables)))
