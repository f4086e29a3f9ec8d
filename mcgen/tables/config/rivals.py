"""Statistics that share a table's labels must all do what those labels say."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from mcgen.base.errors import ParameterError
from mcgen.base.parameters import spell
from mcgen.laws.law import law
from mcgen.procedures.cell import Cell
from mcgen.procedures.roles import Estimator


@dataclass(frozen=True)
class Rival:
    """A cell at one point of a grid, with the labels there that it takes no notice of.

    It has `complaints` about those of them that are its own parameters, but mean nothing beside the others.
    """

    cell: Cell
    ignored: Mapping[str, object]
    complaints: Mapping[str, ParameterError]

    @property
    def truth(self) -> float | None:
        procedure = self.cell.procedure
        is_estimate = not self.cell.settings.get("pivot")
        return procedure.truth(self.cell) if is_estimate and isinstance(procedure, Estimator) else None


def _check_first_sample(rival: Rival) -> None:
    """To a test of two samples, `distribution` is no hypothesis of others: it is the law of the first."""
    own = rival.cell.law
    if law(rival.ignored["distribution"]).label != own.label:
        raise ParameterError(
            f"{rival.cell.procedure.name} draws its first sample from its own null, {own.label}, whatever "
            "distribution is in the grid; give it that null, or a table of its own",
            "distribution",
        )


def _check_point(rivals: Sequence[Rival], several_targets: bool) -> None:
    """Refuse a user's function that would stand under another law, or another target, than its own."""
    for rival in rivals:
        name, ignored = rival.cell.procedure.name, rival.ignored
        if rival.cell.procedure.samples == 2 and "distribution" in ignored:
            _check_first_sample(rival)
        if not (rival.cell.procedure.fingerprint and ignored) or (truth := rival.truth) is None:
            continue
        drawn = rival.cell.law
        for key in ignored.keys() & drawn.values.keys():
            if ignored[key] != drawn.values[key]:
                raise ParameterError(
                    f"{name} takes no {key} from the grid, and would be simulated from {drawn.label}; "
                    f"write {key}={spell(ignored[key])} with the distribution",
                    key,
                )
        meant = [other.truth for other in rivals if "of" in ignored and "of" not in other.ignored]
        differs = any(each is not None and not math.isclose(each, truth, rel_tol=1e-6) for each in meant)
        if differs or (meant and several_targets):
            raise ParameterError(
                f"{name} estimates what its decorator says, whatever of is in the grid; make a table for each "
                "target, or give of with each statistic, as in {name: estimate, of: shape}",
                "of",
            )


def check_labels(points: Sequence[Sequence[Rival]], several_targets: bool) -> None:
    """From the rivals at each point of a grid. An axis that every one of them ignores is refused."""
    everyone = [rival for rivals in points for rival in rivals]
    if idle := sorted(set.intersection(*(set(rival.ignored) for rival in everyone))):
        raise next(rival.complaints[idle[0]] for rival in everyone if idle[0] in rival.complaints)
    for rivals in points:
        _check_point(rivals, several_targets)
