"""Commands that judge printed numbers."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from mcgen.cli import options
from mcgen.cli.options import emit, word
from mcgen.paths import write_atomically, writing
from mcgen.report.formats import aligned_rows


def _summary(papers: list[Any], folder: Path) -> Iterator[str]:
    from mcgen.papers.reproduce import verdict_counts

    rows = [["paper", "part", "numbers", "agree", "differ", "unverifiable"]]
    for paper in papers:
        for index, (title, findings) in enumerate(paper.by_table().items()):
            rows.append(
                [
                    "" if index else paper.name,
                    title,
                    *(str(count or "-") for count in verdict_counts(findings)),
                ]
            )
    rows.append(["all", "", *map(str, verdict_counts(found for paper in papers for found in paper.findings))])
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
    from mcgen.report.page import report

    folder, done = Path(out), []
    for name in papers.check_names(names):
        click.echo(f"regenerating {name}", err=True)
        done.append(papers.reproduce(name, folder, replications, jobs))
    page = report(done)
    with writing(folder / "report.html"):
        write_atomically(folder / "report.html", page.encode())
    emit([record for paper in done for record in paper.records()], json, _summary(done, folder))


COMMANDS = (reproduce,)
