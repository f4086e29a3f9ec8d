"""The words of a table: its labels, its caption and its notes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mcgen.base.errors import listed
from mcgen.base.kinds import MEASURES
from mcgen.base.parameters import spell
from mcgen.show import diagnostics, mathtext
from mcgen.show.grid import Grid, along, shares
from mcgen.show.lines import one_line, width


@dataclass(frozen=True)
class Math:
    """A label that is typeset from `source`, in the notation of `mcgen.show.mathtext`."""

    source: str
    label: str


Phrase = tuple[str | Math, ...]

_MOST_NAMED = 2
_WARP = (
    "The values are approximate: they come from the warp-speed bootstrap, with one resample to a replication."
)


def written(
    phrase: Phrase, text: Callable[[str], str] = str, math: Callable[[str], str] | None = None
) -> str:
    """Write a phrase with a format's own two writers. Without `math`, each label is its plain text."""
    parts = []
    for part in phrase:
        if isinstance(part, Math) and math:
            parts.append(math(part.source))
        else:
            parts.append(text(one_line(part if isinstance(part, str) else part.label)))
    return "".join(parts)


def letters(phrase: Phrase) -> int:
    """How many characters it has when typeset."""
    return width(written(phrase, math=mathtext.as_text))


def joined(phrases: Sequence[Phrase], last: str = " and ", between: str = ", ") -> Phrase:
    """a, b and c."""
    result: Phrase = ()
    for i, phrase in enumerate(phrases):
        result += phrase if i == 0 else (last if i == len(phrases) - 1 else between, *phrase)
    return result


def approximation(table: Grid) -> str:
    return _WARP if table._details.get("bootstrap") == "warp" else ""


@dataclass(frozen=True)
class Wording:
    """Names a table's parts. `typeset` is for readers of a page; without it, names are those that flags take."""

    table: Grid
    typeset: bool

    def axis(self, name: str) -> Phrase:
        if not self.typeset:
            return (name,)
        return (
            (Math(name, name),)
            if name in ("n", "n_y")
            else ("alternative" if name == "against" else name.replace("_", " "),)
        )

    def label(self, name: str, label: object) -> Phrase:
        source = self.table._details.get("math", {}).get(name, {}).get(label)
        return (Math(source, spell(label)) if source else spell(label),)

    def setting(self, name: str, label: object) -> Phrase:
        """`alternative` is also the name of a test's side, so here `against` keeps its own."""
        return (*((name,) if name == "against" else self.axis(name)), " = ", *self.label(name, label))

    def head(self, name: str, label: object) -> Phrase:
        """A label that can stand alone. A number cannot."""
        return self.label(name, label) if isinstance(label, str) else self.setting(name, label)

    def key(self) -> list[Phrase]:
        """What the labels that a config chose stand for, in the words that a flag would take."""
        table = self.table
        entries: list[Phrase] = []
        statistics = table.axes.get("statistic") or [table._details.get("statistic", "")]
        if self.title and "statistic" not in table.axes and statistics[0]:
            entries.append(("the statistic is ", *self.label("statistic", statistics[0])))
        for name, labels in ("statistic", statistics), ("against", table.axes.get("against", ())):
            for label in labels:
                meaning, phrase = self.meaning(name, label), self.label(name, label)
                if meaning != label or (self.typeset and isinstance(phrase[0], Math)):
                    entries.append((*phrase, f" is {meaning}"))
        return entries

    def meaning(self, name: str, label: str) -> str:
        """Older files have no meanings, but do have the alternatives' parameters."""
        details = self.table._details
        if "meanings" in details or name != "against" or name not in details:
            return details.get("meanings", {}).get(name, {}).get(label, label)
        law, values = details[name][self.table.axes[name].index(label)]
        spelled = " ".join([law, *(f"{key}={spell(value)}" for key, value in values.items())])
        return label if label.partition(" ")[0] == law else spelled

    @property
    def title(self) -> str:
        return self.table.title.strip().removesuffix(".")

    def subject(self) -> Phrase:
        table = self.table
        if self.title:
            return (self.title,)
        names = table.axes.get("statistic") or [table._details.get("statistic", "a statistic")]
        of = joined([self.label("statistic", name) for name in names])
        if len(names) > _MOST_NAMED:
            of = (f"{len(names)} {table._kind.subjects}",)
        measures = [(MEASURES[name].title,) for name in table.axes.get("measure", ())]
        what = written(joined(measures)) or table.kind.replace("_", " ")
        return (what.capitalize(), table._kind.of, *of)

    def heading(self, fixed: Sequence[str], *, percent: bool = False) -> Phrase:
        """The subject, with the axes of one label that are shown nowhere else."""
        table = self.table
        in_subject = () if self.title else ("statistic", "measure")
        settings = [self.setting(name, table.axes[name][0]) for name in fixed if name not in in_subject]
        if side := table._details.get("alternative"):
            settings.append((f"alternative = {side}",))
        critical, *others = set(_fixed_critical_values(table).values())
        if critical and not others:
            settings.append((f"critical = {critical}",))
        some = listed(MEASURES[name].title for name in shares(table)) if percent else ""
        unit = ", in percent" if len(shares(table)) == len(table._measures) else f", with {some} in percent"
        return (*self.subject(), unit if percent else "", ", for " if settings else "", *joined(settings))

    def caption(self, fixed: Sequence[str], top: Sequence[str], *, percent: bool) -> Phrase:
        across = joined([("alternative",) if name == "against" else self.axis(name) for name in top])
        caveat = approximation(self.table)
        columns = (" Columns are by ", *across, ".") if top else ()
        return (*self.heading(fixed, percent=percent), ".", *columns, f" {caveat}" if caveat else "")


def replications_note(table: Grid) -> str:
    low, high = int(table.replications.min()), int(table.replications.max())
    return f"{low:,}" + ("" if low == high else f" to {high:,}") + " replications."


def largest_error(table: Grid) -> str:
    return f"The largest standard error is {np.nan_to_num(table.se).max():.2g}."


def _fixed_critical_values(table: Grid) -> dict[str, str | None]:
    """For each statistic that is shown."""
    fixed = table._details.get("critical", {}).get("statistic", {})
    return {
        name: fixed.get(name) for name in table.axes.get("statistic") or [table._details.get("statistic", "")]
    }


def caveats(table: Grid) -> list[str]:
    notes = []
    if usual := table._details.get("usual intervals"):
        notes.append(f"The intervals are those that fit gives by default: {listed(usual)}.")
    if table._details.get("samples") == 2:
        notes.append("Each alternative is the law of the second sample; the first keeps the null's.")
    if fixed := [
        f"{points.replace(',', ' and ')} for {name.partition(' critical=')[0]}"
        for name, points in _fixed_critical_values(table).items()
        if points
    ]:
        notes.append(f"The level is nominal where critical values are fixed: {'; '.join(fixed)}.")
    if table.failures.any():
        notes.append(f"Up to {table.failures.max():,} replications of a cell had no value, and are left out.")
        notes[-1] = f"{notes[-1]} {diagnostics.causes(table)}".strip()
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
