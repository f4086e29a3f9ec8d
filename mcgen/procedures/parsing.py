"""The one parser of a cell, for configs, flags, keywords, printed tables and stored files."""

from collections.abc import Collection, Sequence
from typing import Any

from mcgen.base.errors import ParameterError, listed
from mcgen.base.parameters import (
    MOST_N,
    Parameter,
    UnusedParameter,
    Values,
    resolve,
    sample_size,
    spell,
    whole,
    within,
)
from mcgen.designs import notation
from mcgen.designs.design import COMPLETE, Design, Group
from mcgen.designs.notation import NONE, design_text
from mcgen.designs.schemes import Inspections, TypeTwo
from mcgen.designs.settings import inspection_times
from mcgen.procedures.cell import Cell, Procedure, Settings
from mcgen.procedures.formula import FLAGS
from mcgen.procedures.registry import PROCEDURES
from mcgen.procedures.roles import Test

# The units of one group, and their design.
Plan = tuple[int, Design]


N, N_Y = Parameter("n", sample_size), Parameter("n_y", sample_size, None)
# The spellings of a design. A cell may use one of them, and a second sample `CENSORING_Y`.
CENSORED = Parameter("censored", whole(0, MOST_N), 0)
OBSERVED_FRACTION = Parameter("observed_fraction", within(1e-6, 1), 1)
CENSORING, DESIGN = Parameter("censoring", design_text, NONE), Parameter("design", design_text, NONE)
INSPECTIONS = Parameter("inspections", lambda *given: spell(inspection_times(*given)), None, listed=True)
CENSORING_Y = Parameter("censoring_y", design_text, None)


def _of_groups(procedure: Procedure) -> list[Parameter]:
    """The sizes, and the spellings of a design. A procedure knows them even if it does not take the design."""
    one = [N, CENSORED, OBSERVED_FRACTION, CENSORING, DESIGN]
    if "inspections" in procedure.designs:
        one.append(INSPECTIONS)
    return {0: [], 1: one}.get(procedure.samples, [*one, N_Y, CENSORING_Y])


def accepted(procedure: Procedure) -> dict[str, Parameter]:
    """Every word that a cell of the procedure may have."""
    return {
        p.name: p for p in (*procedure.further_parameters(), *procedure.parameters, *_of_groups(procedure))
    }


def own_words(procedure: Procedure) -> list[Parameter]:
    """Those that a list of statistics shows."""
    return [*(p for p in _of_groups(procedure) if p in (N, N_Y, INSPECTIONS)), *procedure.parameters]


def not_taken(procedure: Procedure, design: Design) -> str:
    """Say that the procedure does not take that design, and name those that do."""
    name, taken, kind = procedure.name, procedure.censoring, (isinstance(procedure, Test), procedure.samples)
    takes = "needs a complete sample" if taken == "none" else f"takes only the designs {taken}"
    others = [
        p.name for p in PROCEDURES.values() if (isinstance(p, Test), p.samples) == kind and p.takes(design)
    ]
    if design.columns == ("failed",):
        flags = "failed" if procedure.samples == 1 else listed(FLAGS)
        others.append(f"a function of your own that takes {flags}")
    hint = f". These do: {listed(others)}" if others else ""
    return f"{name} {takes}; it does not support {notation.title(design.name)}{hint}"


def _observed(n: int, fraction: float) -> int:
    observed = fraction * n
    if abs(observed - round(observed)) > 1e-6:
        fewer = n - int(observed) - 1
        raise ParameterError(
            f"observed_fraction {fraction:g} of n = {n} is {observed:g} units, not a whole number; "
            f"give censored = {fewer} or {fewer + 1} ({n - fewer} or {n - fewer - 1} observed)",
            "observed_fraction",
        )
    return round(observed)


def _plan(
    procedure: Procedure, size: str, n: int | None, otherwise: int | None, word: str, value: Any
) -> Plan:
    """One group, from its size and the word for its design. Without either, it has the size `otherwise`."""
    is_count = word in (CENSORED.name, OBSERVED_FRACTION.name)
    if word == INSPECTIONS.name:
        design: Design = Inspections(inspection_times(word, value))
    else:
        design = COMPLETE if is_count else notation.design(value)
    n = n or design.units or otherwise
    if n is None:
        raise ParameterError(f"{procedure.name} needs the parameter n", "n")
    if is_count:
        design = TypeTwo(n - value if word == CENSORED.name else _observed(n, value))
    try:
        design = design.sized(n)
    except ParameterError as error:
        raise ParameterError(str(error) if size == "n" else f"in the second sample, {error}", word) from None
    if not procedure.takes(design):
        raise ParameterError(not_taken(procedure, design), word)
    failures, fewest = design.most_failures(n), max(procedure.fewest, 1)
    if failures < fewest:
        sample = f"{size} = {n} with {n - failures} censored" if failures < n else f"{size} = {n}"
        message = f"{procedure.name} needs at least {fewest} observed values, not {sample}"
        raise ParameterError(message, size if n < fewest else word)
    return n, COMPLETE if design == TypeTwo(n) else design


def _plans(procedure: Procedure, given: dict[str, Any]) -> tuple[list[Plan], dict[str, Any]]:
    """Take the sizes and the designs out of `given`. Returns them, and the checked words for them."""
    if not (known := _of_groups(procedure)):
        return [], {}
    checked = {p: p.check(p.name, value) for p in known if (value := given.pop(p.name, None)) is not None}
    if CENSORED in checked and OBSERVED_FRACTION in checked:
        raise ParameterError("give censored or observed_fraction, not both", "observed_fraction")
    words = {p.name: value for p, value in checked.items() if value != p.default}
    stated = [(word, value) for word, value in words.items() if word not in ("n", "n_y", "censoring_y")]
    if len(stated) > 1:
        raise ParameterError(f"give {stated[0][0]} or {stated[1][0]}, not both", stated[1][0])
    first = stated[0] if stated else ("n", NONE)
    plans = [_plan(procedure, "n", words.get("n"), None, *first)]
    if procedure.samples == 2:
        second = ("censoring_y", words["censoring_y"]) if "censoring_y" in words else first
        plans.append(_plan(procedure, "n_y", words.get("n_y"), plans[0][0], *second))
    return plans, {size: n for size, (n, _) in zip(("n", "n_y"), plans, strict=False)} | words


def cell_of(
    procedure: Procedure, given: Values, plans: Sequence[Plan], planned: Values | None = None
) -> Cell:
    """The cell of groups whose sizes and designs are known, as those of data are. `planned` has their words."""
    further = [p for p in procedure.further_parameters() if given.get(p.name) is not None]
    words = resolve(procedure.name, (*procedure.parameters, *further), given)
    procedure.respell(words)
    recorded = {name: value for name, value in {**(planned or {}), **words}.items() if value is not None}
    laws, model, unstated = procedure.state(words)
    laws *= len(plans) // max(len(laws), 1)
    groups = tuple(Group(*plan, law) for plan, law in zip(plans, laws, strict=True))
    return procedure.checked(Cell(procedure, Settings(words), groups, model, unstated, words=recorded))


def parse(procedure: Procedure, given: Values) -> Cell:
    """Check a user's parameters, and make their cell. None counts as not given."""
    rest = dict(given)
    return procedure.in_table(cell_of(procedure, rest, *_plans(procedure, rest)))


def parse_needed(
    procedure: Procedure, given: Values, optional: Collection[str]
) -> tuple[Cell, dict[str, UnusedParameter]]:
    """Make a cell of a grid, without those `optional` words that only its neighbours need, as the MLE does a prior.

    Also returns the complaint about each word that was left out.
    """
    unused: dict[str, UnusedParameter] = {}
    while True:
        try:
            return parse(procedure, {name: given[name] for name in given if name not in unused}), unused
        except UnusedParameter as error:
            if error.parameter not in optional or error.parameter in unused:
                raise
            unused[error.parameter] = error
