"""The words of a table: its labels, its caption and its notes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mcgen.base.errors import listed
from mcgen.base.kinds import MEASURES
from mcgen.base.parameters import readable
from mcgen.show import diagnostics
from mcgen.show.grid import Grid, along, shares
from mcgen.show.lines import one_line

_MOST_NAMED = 2


@dataclass(frozen=True)
class Wording:
    """Names a table's parts in one format, which has its own way to `escape` text.

    A format that can typeset `math` is for readers of a page. In the others, names are those that flags take.
    """

    table: Grid
    escape: Callable[[str], str] = str
    math: Callable[[str], str] | None = None

    def text(self, text: object) -> str:
        return self.escape(one_line(readable(text)))

    def axis(self, name: str) -> str:
        if not self.math:
            return self.text(name)
        if name in ("n", "n_y"):
            return self.math(name)
        return self.text("alternative" if name == "against" else name.replace("_", " "))

    def label(self, name: str, label: object) -> str:
        source = _about(self.table, "math", name).get(label)
        return self.math(source) if source and self.math else self.text(label)

    def setting(self, name: str, label: object) -> str:
        """`alternative` is also the name of a test's side, so here `against` keeps its own."""
        return f"{name if name == 'against' else self.axis(name)} = {self.label(name, label)}"

    def head(self, name: str, label: object) -> str:
        """A label that can stand alone. A number cannot."""
        return self.label(name, label) if isinstance(label, str) else self.setting(name, label)

    def key(self) -> list[str]:
        """What the labels that a config chose stand for, in the words that a flag would take."""
        table, entries = self.table, []
        if table.title.strip() and "statistic" not in table.axes and "statistic" in table._details:
            entries.append(f"the statistic is {self.label('statistic', table._details['statistic'])}")
        for name, labels in ("statistic", _statistics(table)), ("against", table.axes.get("against", ())):
            for label in labels:
                meaning = self.text(_about(table, "meanings", name).get(label, label))
                if meaning != self.label(name, label):
                    entries.append(f"{self.label(name, label)} is {meaning}")
        return entries

    def _subject(self) -> str:
        table, names = self.table, _statistics(self.table)
        of = listed(self.label("statistic", name) for name in names)
        if len(names) > _MOST_NAMED:
            of = f"{len(names)} {table._kind.subjects}"
        measures = [MEASURES[name].title for name in table.axes.get("measure", ())]
        return listed(measures or [table.kind.replace("_", " ")]).capitalize() + table._kind.of + of

    def heading(self, fixed: Sequence[str], *, percent: bool = False) -> str:
        """The title or the subject, with the axes of one label that are shown nowhere else."""
        table, title = self.table, self.text(self.table.title.strip().removesuffix("."))
        parts, in_subject = [title or self._subject()], () if title else ("statistic", "measure")
        if percent and (some := [MEASURES[name].title for name in shares(table)]):
            parts.append(
                "in percent" if len(some) == len(table._measures) else f"with {listed(some)} in percent"
            )
        settings = [self.setting(name, table.axes[name][0]) for name in fixed if name not in in_subject]
        if side := table._details.get("alternative"):
            settings.append(f"alternative = {self.text(side)}")
        critical, *others = {_about(table, "critical", "statistic").get(name) for name in _statistics(table)}
        if critical and not others:
            settings.append(f"critical = {self.text(critical)}")
        return ", ".join([*parts, f"for {listed(settings)}"] if settings else parts)

    def caption(self, fixed: Sequence[str], top: Sequence[str], *, percent: bool) -> str:
        across = ["alternative" if name == "against" else self.axis(name) for name in top]
        columns = f" Columns are by {listed(across)}." if top else ""
        return f"{self.heading(fixed, percent=percent)}.{columns} {diagnostics.approximation(self.table)}".rstrip()


def _about(table: Grid, what: str, axis: str) -> dict[object, str]:
    """What the config said of an axis's labels: their `math`, their `meanings` or their `critical` values."""
    return table._details.get(what, {}).get(axis, {})


def _statistics(table: Grid) -> Sequence[str]:
    return table.axes.get("statistic") or [table._details.get("statistic", "a statistic")]


def replications_note(table: Grid) -> str:
    low, high = int(table.replications.min()), int(table.replications.max())
    return f"{low:,}" + ("" if low == high else f" to {high:,}") + " replications."


def largest_error(table: Grid) -> str:
    return f"The largest standard error is {np.nan_to_num(table.se).max():.2g}."


def caveats(table: Grid) -> list[str]:
    notes, critical = [], _about(table, "critical", "statistic")
    if usual := table._details.get("usual intervals"):
        notes.append(f"The intervals are those that fit gives by default: {listed(usual)}.")
    if table._details.get("samples") == 2:
        notes.append("Each alternative is the law of the second sample; the first keeps the null's.")
    if names := [name for name in _statistics(table) if name in critical]:
        fixed = (
            f"{critical[name].replace(',', ' and ')} for {name.partition(' critical=')[0]}" for name in names
        )
        notes.append(f"The level is nominal where critical values are fixed: {'; '.join(fixed)}.")
    if most := table.failures.max():
        fate = "" if table._kind.against else ", and are left out"
        failed = f"Up to {most:,} replications of a cell had no value{fate}."
        notes.append(f"{failed} {diagnostics.causes(table)}".strip())
    notes += diagnostics.doubts(table)
    if table.size is not None:
        # Without ties, the size misses the level only by the rounding of a count.
        levels = along(table, "level")
        if (table.size < levels - 3 / table.replications - 1e-3 * levels).any():
            sizes = np.moveaxis(table.size, list(table.axes).index("level"), 0)
            spans = (
                f"{np.nanmin(size):.4f} to {np.nanmax(size):.4f} at {level:g}"
                for size, level in zip(sizes, levels.flat, strict=True)
            )
            notes.append(f"Ties keep the attained size below the level: {'; '.join(spans)}.")
    return notes
