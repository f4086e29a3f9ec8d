"""Regenerate a paper's tables, and judge each of its printed numbers."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mcgen.checking.findings import Finding
from mcgen.config import document
from mcgen.config.planning import plan
from mcgen.errors import McgenError, unknown
from mcgen.papers import alkhedhairi, asgharzadeh, mahmoud, pandey, sultan
from mcgen.papers.run import Run
from mcgen.parameters import DEFAULT_REPLICATIONS, MOST_REPLICATIONS, whole
from mcgen.simulation import runner
from mcgen.store.tables import Tables


@dataclass(frozen=True)
class Paper:
    """`extras` names regenerated tables that show what the paper does not print."""

    citation: str
    findings: Callable[[Run], list[Finding]]
    extras: tuple[str, ...] = ()


PAPERS = {
    "ged-order-statistics": Paper(
        "K. S. Sultan (2007), Order Statistics from the Generalized Exponential Distribution and Applications, "
        "doi:10.1080/03610920601077188",
        sultan.findings,
    ),
    "ged-computational-approach": Paper(
        "A. Pandey, Computational Approach in Testing of Hypothesis for Generalized Exponential Distribution",
        pandey.findings,
    ),
    "weibull-stress-strength": Paper(
        "Asgharzadeh, Kazemi and Kundu, on P(X > Y) for Weibull samples under hybrid censoring, arXiv:1707.05804",
        asgharzadeh.findings,
        ("table_2_likelihood", "table_2_nested"),
    ),
    "hnbuet": Paper(
        "M. A. W. Mahmoud and D. M. Rady (2013), Testing Exponentiality against HNBUET Class Based on Goodness of "
        "Fit Approach, doi:10.21608/absb.2013.6580",
        mahmoud.findings,
        ("table_2_scaled",),
    ),
    "lfr-grouped": Paper(
        "A. Al-khedhairi (2008), Parameters Estimation for a Linear Exponential Distribution Based on Grouped Data",
        alkhedhairi.findings,
        ("likelihood_ratio",),
    ),
}


@dataclass(frozen=True)
class Reproduction:
    name: str
    tables: Tables
    findings: list[Finding]

    def by_table(self) -> dict[str, list[Finding]]:
        """Numbered tables first, then the sections."""
        names = sorted({found.table for found in self.findings})
        titles = {name: f"Table {name}" if name.isdigit() else name.capitalize() for name in names}
        return {titles[name]: [found for found in self.findings if found.table == name] for name in names}

    def records(self) -> list[dict[str, Any]]:
        return [
            {
                "paper": self.name,
                "table": found.table,
                "parameters": found.parameters,
                "printed": float(found.comparison.printed),
                "value": found.comparison.value,
                "se": found.comparison.se,
                "z": found.comparison.z,
                "verdict": found.verdict,
                "note": found.note,
            }
            for found in self.findings
        ]


def verdict_counts(findings: Iterable[Finding]) -> list[int]:
    """How many numbers there are, and how many agree, differ and cannot be verified."""
    counts = Counter(found.verdict for found in findings)
    return [counts.total(), counts["agrees"], counts["differs"], counts["unverifiable"]]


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
