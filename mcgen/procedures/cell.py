"""A procedure, and a cell: one procedure with its settings, on samples of one design and one law.

Procedures import their kernels inside the methods that need them, so that a stored lookup loads no numba.
"""

import itertools
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from mcgen.base.parameters import Parameter, Values, spell
from mcgen.base.sample import COLUMNS, Evaluator, Sample
from mcgen.designs.design import COMPLETE, Design, Group
from mcgen.designs.notation import DESIGNS
from mcgen.laws.law import Law, member
from mcgen.laws.model import Model


class Settings(dict[str, Any]):
    """The values of a procedure's own parameters. They are never changed, and so can be hashed."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


class Statement(NamedTuple):
    """What a user's words say of the laws. A single law is that of every group. The rest is as in `Cell`."""

    laws: tuple[Law, ...]
    model: Model | None = None
    unstated: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Cell:
    """One entry of a table. Two cells are equal if they are the same experiment, however they were spelled.

    Attributes
    ----------
    groups
        The size, the design and the true law of each sample.
    model
        A test's null hypothesis, or what an estimator fits. None for a procedure that assumes no family.
    unstated
        The model's parameters to which nobody gave a value. In the groups' law they have a stand-in.
    against
        The alternative, if the samples come from one. It is the law of the last group.
    words
        The parameters that state it, defaults included. Parsed again, they give this cell under its null.
    """

    procedure: "Procedure"
    settings: Settings
    groups: tuple[Group, ...]
    model: Model | None = None
    unstated: frozenset[str] = frozenset()
    against: Law | None = None
    words: Values = field(default_factory=dict, compare=False)

    @property
    def n(self) -> int:
        """Of the first group, as are `design` and `law`."""
        return self.groups[0].n

    @property
    def design(self) -> Design:
        return self.groups[0].design

    @property
    def law(self) -> Law:
        return self.groups[0].law

    @property
    def units(self) -> int:
        return sum(group.n for group in self.groups)

    @property
    def most_failures(self) -> int:
        return sum(group.design.most_failures(group.n) for group in self.groups)

    @property
    def free(self) -> list[str]:
        """The model's free parameters. The others are `known`."""
        return self.model.free if self.model else []

    @property
    def known(self) -> Values:
        return self.model.fixed if self.model else {}

    @cached_property
    def null(self) -> Law:
        """A law that satisfies the model, whatever the samples follow."""
        return member(self.model.family, self.known) if self.model else self.law

    @property
    def rows(self) -> list[range]:
        """Those of each group."""
        ends = itertools.accumulate((group.rows for group in self.groups), initial=0)
        return [range(*each) for each in itertools.pairwise(ends)]

    @property
    def key(self) -> str:
        """Names the whole cell, for caches and checkpoints."""
        parts = [" ".join([self.procedure.name, *_spelled(self.settings)])]
        if self.model:
            parts.append(" ".join(["model", self.model.family.name, *_spelled(self.model.fixed)]))
        parts += [f"n={group.n} {group.design} from {group.law.label}" for group in self.groups]
        parts += [repr(group.rounding) for group in self.groups if group.rounding]
        return "; ".join([*parts, *sorted(self.unstated)])

    def split(self, sample: Sample) -> list[Sample]:
        """The groups of a plain sample."""
        return [sample.rows_of(r.start, r.stop) for r in self.rows] if len(self.groups) > 1 else [sample]

    def under(self, against: Law) -> "Cell":
        """The same cell, with its last group drawn from an alternative."""
        *first, last = self.groups
        groups = *first, replace(last, law=against)
        settings = Settings({**self.settings, **self.procedure.measured_from(self)})
        return replace(self, settings=settings, groups=groups, against=against, unstated=frozenset())

    def drawn_from(self, law: Law) -> "Cell":
        """The same cell, with another member of its model as the truth. A bootstrap is that, with the fit."""
        groups = tuple(replace(group, law=law) for group in self.groups)
        return replace(self, groups=groups, against=None, unstated=frozenset())


def _spelled(values: Values) -> list[str]:
    return [f"{name}={spell(values[name])}" for name in sorted(values) if values[name] is not None]


class Procedure:
    """A function of a sample, which is the same on data and in tables. `Test` and `Estimator` add its purpose.

    Attributes
    ----------
    parameters
        Its own, and the words for its law. The parser adds those of the sizes and the designs.
    of_the_null
        For a user's test, those of them that are parameters of its null.
    columns, designs
        The columns that it reads beside the times, and perhaps "covariates". It takes every design that fills no
        others; or, if `designs` are named, just those and complete samples.
    tail
        For a test, the values that reject: "lower", "upper" or "both".
    samples, fewest
        How many groups it compares, and the failures that it needs.
    ordered
        Whether it needs a complete sample sorted. A censored one always is.
    quadratic
        Whether its cost grows with the pairs of a sample, so that long samples get fewer replications unasked.
    fingerprint
        A hash of the user's code. A built-in procedure has none.
    """

    parameters: tuple[Parameter, ...] = ()
    of_the_null: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    designs: tuple[str, ...] = ()
    tail: str | None = None
    samples = 1
    fewest = 2
    ordered = True
    quadratic = False
    fingerprint = ""

    def __init__(self, name: str, summary: str, **attributes: object) -> None:
        self.name, self.summary = name, summary
        vars(self).update(attributes)

    @property
    def supported(self) -> list[str]:
        """The names of the designs that it takes, besides the complete one."""
        return [name for name, entry in DESIGNS.items() if self._takes(name, entry.columns)]

    @property
    def censoring(self) -> str:
        """The same for users to read."""
        return ", ".join(["none", *self.supported])

    def takes(self, design: Design) -> bool:
        return design == COMPLETE or self._takes(design.name, design.columns)

    def _takes(self, name: str, columns: tuple[str, ...]) -> bool:
        filled = {each if each in COLUMNS else "covariates" for each in columns}
        return name in self.designs if self.designs else filled <= set(self.columns)

    def further_parameters(self) -> tuple[Parameter, ...]:
        """Other spellings that it accepts, and that `respell` turns into its `parameters`."""
        return ()

    def respell(self, words: dict[str, Any]) -> None:
        """Bring checked words to the one form that a file records."""

    def state(self, words: dict[str, Any]) -> Statement:
        """Take out of `words` what they say of the law. The rest become the cell's settings."""
        raise NotImplementedError

    def checked(self, cell: Cell) -> Cell:
        """Refuse parameters that do not go together. What makes no difference may be taken out of the cell."""
        return cell

    def in_table(self, cell: Cell) -> Cell:
        """The cell with the defaults that a table takes, though data would not be held to them."""
        return cell

    def measured_from(self, cell: Cell) -> Values:
        """The settings that bring an alternative to the standard law, where the null was stated on another scale."""
        return {}

    def check_runnable(self, cell: Cell) -> None:
        """Refuse a cell that cannot be computed. Unlike `checked`, a stored lookup does not wait for it."""

    def evaluator(self, cell: Cell) -> Evaluator:
        raise NotImplementedError

    def on_data(self, cell: Cell) -> Evaluator:
        """The evaluator for a stack of one, which need not be fast."""
        return self.evaluator(cell)

    def sorts(self, cell: Cell) -> bool:
        """Whether the cell's samples are drawn sorted."""
        return self.ordered

    def cost(self, cell: Cell) -> float:
        """The rough work for each unit of a sample, in draws. A costly procedure runs in shorter blocks."""
        return 1

    def kin(self, cell: Cell) -> str:
        """Cells of one draw are simulated together only if this is equal: it names the work that they share."""
        return ""

    def digest(self, cell: Cell) -> str:
        """Changes with any code of the user's that its values depend on, but for that of the groups' laws."""
        return self.fingerprint
