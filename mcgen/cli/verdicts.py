"""Commands that judge printed numbers."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import mcgen
from mcgen.base.errors import McgenError
from mcgen.base.parameters import choice, scalar
from mcgen.base.paths import save_output
from mcgen.cli.options import USUAL, WORD, OpenCommand, command, emit, given, repeated, switch, text
from mcgen.show.lines import aligned_rows

if TYPE_CHECKING:
    from mcgen.papers.reproduce import Reproduction


def _summary(papers: "list[Reproduction]", folder: Path) -> Iterator[str]:
    from mcgen.checking.findings import counts

    parts = [
        ("" if index else paper.name, table.heading.split(".")[0], counts([table]))
        for paper in papers
        for index, table in enumerate(paper.by_table())
    ]
    rows = [["paper", "part", "numbers", "agree", "differ", "unverifiable"]]
    for paper, part, found in [*parts, ("all", "", sum((found for *_, found in parts), Counter()))]:
        numbers = found.total(), found["agrees"], found["differs"], found["unverifiable"]
        rows.append([paper, part, *(str(count or "-") for count in numbers)])
    yield from aligned_rows(rows, 2)
    yield f"\nEach number, with its regenerated value: {folder / 'report.html'}"


@command(
    "[PAPER]...",
    "jobs json",
    out=text("DIR", "Folder for the tables and the report.", default="results"),
    replications="For points and power; by default 1,000,000.",
)
def reproduce(paper: tuple[str, ...], out: str, replications: Any, jobs: Any, json: bool) -> None:
    """Regenerate the papers' printed numbers, and say which hold."""
    from mcgen.papers import reproduce as papers
    from mcgen.papers.report import papers_report

    folder, done = Path(out), []
    for name in dict.fromkeys(choice(*papers.PAPERS)("paper", each) for each in paper) or papers.PAPERS:
        click.echo(f"regenerating {name}", err=True)
        done.append(papers.reproduce(name, folder, replications, jobs))
    save_output(folder / "report.html", papers_report(done).encode())
    emit([record for each in done for record in each.records()], json, _summary(done, folder))


def _pairs(flag: str, items: tuple[str, ...], mark: str, example: str) -> dict[str, str]:
    parted = [item.rpartition(mark) if mark == ":" else item.partition(mark) for item in items]
    if not all(left.strip() and right.strip() for left, _, right in parted):
        raise McgenError(f"write {flag} like {example}")
    return {left.strip(): right.strip() for left, _, right in parted}


def _print_as_read(path: str, statistic: str | None, settings: dict[str, Any]) -> None:
    """The table goes to standard output, so that it can be saved, and all that is said of it to standard error."""
    from mcgen.checking.findings import unjudged_sentences
    from mcgen.checking.reading import long_form, tables_in

    count, *_ = (settings.pop(key, None) for key in ("printed_replications", "replications", "seed", "jobs"))
    tables = tables_in(path, statistic, **settings)
    for table in tables:
        click.echo(f"\nTable {table.table.number}\n" if len(tables) > 1 else "", nl=False)
        click.echo(long_form(table, count), nl=False)
        notes = [f"warning: {question}"] if (question := table.question()) else table.remarks()
        click.echo("\n".join([*notes, *unjudged_sentences(table.table.unjudged)]), err=True)


class _CheckCommand(OpenCommand):
    """--percent is a flag, but a user's statistic may have a parameter of that name, which takes a number."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        pairs = zip(args, [*args[1:], ""], strict=False)
        spelled = [
            f"{arg}=true" if arg == "--percent" and not after[:1].isdigit() else arg for arg, after in pairs
        ]
        return super().parse_args(ctx, spelled)


@command(
    "FILE [STATISTIC]",
    f"critical alternative {USUAL} replications seed jobs plugin json",
    _CheckCommand,
    rows=text("AXES", "What the row labels are, as in n or shape,n."),
    columns=text("AXES", "What the headings are, as in level or method,measure."),
    column_labels=text("LABELS", "Replace the headings, as in 10%,5%; - skips one."),
    as_read=switch("Print the table as it was understood, and simulate nothing."),
    printed_replications="The table's own; by default as it states, or estimated from its scatter.",
    printed_as=text("FORMULA", "What it prints, in our value x: 'sqrt(n)*x'."),
    power=switch("The table holds power."),
    measure="Of all cells: bias, mse, width, coverage and so on, or 'bias (mse)'.",
    percent=text("", "Shares and relative measures are in percent.", type=WORD),
    confidence="Of all intervals; by default 0.95.",
    level="The level of all cells; for power, by default 0.05.",
    probability="The probability of all cells.",
    against=text("LAW", "The alternative of all cells, as in 'weibull shape=3'."),
    label=repeated("'TEXT: MEANING'", "Explain a label"),
    where=repeated("COLUMN=LABEL", "Check these cells only"),
    decimal=text("MARK", "The decimal mark, where the numbers leave it in doubt."),
    sheet=text("NAME", "The sheet of a workbook."),
    out=text("FILE", "Write an HTML report."),
    resamples="Size of each inner bootstrap, of a test or an interval.",
)
def check(file: str, statistic: str | None, as_read: bool, out: str | None, json: bool, **flags: Any) -> None:
    """Say which numbers of a printed table hold.

    The exit status is 1 if a number differs, and 3 if none does but the table cannot be called right.

    Example: mcgen check table.txt lilliefors --rows n --columns level
    """
    if out and Path(out).suffix.lower() not in (".html", ".htm"):
        raise McgenError(f"the report {out} must end in .html")
    if out and Path(out).resolve() == Path(file).resolve():
        raise McgenError(f"the report would replace the table {file}; choose another name")
    labels = _pairs("--label", flags.pop("label"), ":", "'W(1.5): weibull shape=1.5'")
    where = _pairs("--where", flags.pop("where"), "=", "shape=2")
    settings: dict[str, Any] = given(flags) | {
        "labels": labels,
        "where": {name: scalar(where[name]) for name in where},
    }
    if as_read:
        if out or json:
            raise McgenError("--as-read judges nothing, so it takes neither --out nor --json")
        return _print_as_read(file, statistic, settings)
    checked = mcgen.check(file, statistic, **settings)
    if out:
        from mcgen.checking.page import check_report

        save_output(out, check_report(checked.name, checked.tables).encode(errors="replace"))
    emit(list(checked), json, [str(checked), f"Report: {out}"] if out else [str(checked)])
    raise SystemExit(checked.status)
