"""Commands that judge printed numbers."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mcgen.base.errors import McgenError
from mcgen.base.parameters import scalar
from mcgen.base.paths import save_output
from mcgen.cli import options
from mcgen.cli.options import OpenCommand, emit, given, word
from mcgen.show.lines import aligned_rows

if TYPE_CHECKING:
    from mcgen.checking.findings import Finding
    from mcgen.papers.reproduce import Reproduction


def _summary(papers: "list[Reproduction]", folder: Path) -> Iterator[str]:
    from mcgen.checking.findings import verdict_counts

    def counts(findings: "list[Finding]") -> list[str]:
        return [str(count or "-") for count in (len(findings), *verdict_counts(findings).values())][:4]

    rows = [["paper", "part", "numbers", "agree", "differ", "unverifiable"]]
    for paper in papers:
        for index, table in enumerate(paper.by_table()):
            rows.append(["" if index else paper.name, table.name, *counts(table.findings)])
    rows.append(["all", "", *counts([found for paper in papers for found in paper.findings])])
    yield from aligned_rows(rows, 2)
    yield f"\nEach number, with its regenerated value: {folder / 'report.html'}"


@click.command()
@click.argument("names", metavar="[PAPER]...", nargs=-1)
@click.option(
    "--out", metavar="DIR", default="results", show_default=True, help="Folder for the tables and the report."
)
@word("replications", "For points and power; by default 1,000,000.")
@options.jobs
@options.json_flag
def reproduce(names: tuple[str, ...], out: str, replications: Any, jobs: Any, json: bool) -> None:
    """Regenerate the papers' printed numbers, and say which hold."""
    from mcgen.papers import reproduce as papers
    from mcgen.papers.report import papers_report

    folder, done = Path(out), []
    for name in papers.check_names(names):
        click.echo(f"regenerating {name}", err=True)
        done.append(papers.reproduce(name, folder, replications, jobs))
    save_output(folder / "report.html", papers_report(done).encode())
    emit([record for paper in done for record in paper.records()], json, _summary(done, folder))


def _pairs(flag: str, items: tuple[str, ...], mark: str, example: str) -> dict[str, str]:
    parted = [item.rpartition(mark) if mark == ":" else item.partition(mark) for item in items]
    if not all(left.strip() and right.strip() for left, _, right in parted):
        raise McgenError(f"write {flag} like {example}")
    return {left.strip(): right.strip() for left, _, right in parted}


def _print_as_read(path: str, statistic: str | None, settings: dict[str, Any]) -> None:
    """The table goes to standard output, so that it can be saved, and all that is said of it to standard error."""
    from mcgen.checking.reading import read

    count, *_ = (settings.pop(key, None) for key in ("printed_replications", "replications", "seed", "jobs"))
    for text, notes in read(path, statistic, **settings).as_read(count):
        click.echo(text, nl=False)
        click.echo("".join(f"{note}\n" for note in notes), err=True, nl=False)


class _CheckCommand(OpenCommand):
    """--percent is a flag, but a user's statistic may have a parameter of that name, which takes a number."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        pairs = zip(args, [*args[1:], ""], strict=False)
        spelled = [
            f"{arg}=true" if arg == "--percent" and not after[:1].isdigit() else arg for arg, after in pairs
        ]
        return super().parse_args(ctx, spelled)


@click.command(cls=_CheckCommand)
@click.argument("file")
@click.argument("statistic", required=False)
@click.option("--rows", metavar="AXES", help="What the row labels are, as in n or shape,n.")
@click.option(
    "--columns",
    metavar="AXES",
    help="What the headings are, as in level or method,measure.",
)
@click.option("--column-labels", metavar="LABELS", help="Replace the headings, as in 10%,5%; - skips one.")
@click.option("--as-read", is_flag=True, help="Print the table as it was understood, and simulate nothing.")
@word("printed_replications", "The table's own; by default as it states, or estimated from its scatter.")
@click.option("--printed-as", metavar="FORMULA", help="What it prints, in our value x: 'sqrt(n)*x'.")
@click.option("--power", is_flag=True, help="The table holds power.")
@word("critical", "A fixed critical value or a pair, for size and power.")
@word("measure", "Of all cells: bias, mse, width, coverage and so on, or 'bias (mse)'.")
@click.option("--percent", type=options.WORD, metavar="", help="Shares and relative measures are in percent.")
@word("confidence", "Of all intervals; by default 0.95.")
@word("level", "The level of all cells; for power, by default 0.05.")
@word("probability", "The probability of all cells.")
@click.option("--against", metavar="LAW", help="The alternative of all cells, as in 'weibull shape=3'.")
@click.option(
    "--alternative", metavar="SIDE", help="two-sided, less or greater; by default the statistic's own."
)
@click.option("--label", multiple=True, metavar="'TEXT: MEANING'", help="Explain a label; may be repeated.")
@click.option(
    "--where", multiple=True, metavar="COLUMN=LABEL", help="Check these cells only; may be repeated."
)
@click.option("--decimal", metavar="MARK", help="The decimal mark, where the numbers leave it in doubt.")
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook.")
@click.option("--out", metavar="FILE", help="Write an HTML report.")
@options.statistic_parameters(besides=["resamples"])
@word("resamples", "Size of each inner bootstrap, of a test or an interval.")
@options.simulation
@options.jobs
@options.plugin
@options.json_flag
def check(
    file: str,
    statistic: str | None,
    label: tuple[str, ...],
    where: tuple[str, ...],
    as_read: bool,
    out: str | None,
    json: bool,
    **settings: Any,
) -> None:
    """Say which numbers of a printed table hold.

    The exit status is 1 if a number differs, and 3 if none does but the table cannot be called right.

    Example: mcgen check table.txt lilliefors --rows n --columns level
    """
    from mcgen.checking.check import check as check_table

    if out and Path(out).suffix.lower() not in (".html", ".htm"):
        raise McgenError(f"the report {out} must end in .html")
    if out and Path(out).resolve() == Path(file).resolve():
        raise McgenError(f"the report would replace the table {file}; choose another name")
    settings = given(settings) | {
        "labels": _pairs("--label", label, ":", "'W(1.5): weibull shape=1.5'"),
        "where": {name: scalar(text) for name, text in _pairs("--where", where, "=", "shape=2").items()},
    }
    if as_read:
        if out or json:
            raise McgenError("--as-read judges nothing, so it takes neither --out nor --json")
        _print_as_read(file, statistic, settings)
        return
    checked = check_table(file, statistic, **settings)
    if out:
        from mcgen.checking.page import check_report

        save_output(out, check_report(checked.name, checked.tables).encode(errors="replace"))
    emit(list(checked), json, [str(checked), f"Report: {out}"] if out else [str(checked)])
    raise SystemExit(checked.status)


COMMANDS = check, reproduce
