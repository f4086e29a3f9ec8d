"""Pivots of the best linear unbiased estimators (BLUEs), and the intervals that they give."""

import math

from mcgen.base.sample import Evaluator
from mcgen.laws import order
from mcgen.laws.order import Blue
from mcgen.procedures.catalogue.correlation import OfOneShape
from mcgen.procedures.cell import Cell
from mcgen.procedures.hypotheses import RELATIONS
from mcgen.procedures.linear_forms import linear_form
from mcgen.procedures.registry import BUILT_IN, register
from mcgen.procedures.roles import Pivot


def weights(cell: Cell) -> Blue:
    return order.estimators(cell.null, cell.n, cell.n - cell.most_failures)


class BluePivot(OfOneShape, Pivot):
    """The pivot for `target`, which is the location or the scale. If it `needs` the other, it takes that as known."""

    tail = "both"

    def __init__(self, name: str, target: str, needs: str = "") -> None:
        other = "location" if target == "scale" else "scale"
        super().__init__(name, f"pivot for the {target}, with the {other} {'known' if needs else 'unknown'}")
        self.target, self.needs, self.any_location = target, needs, needs != "location"
        self.fewest, self.units = 2 if self.any_location else 1, {target: "it is the value under test"}
        if needs:
            self.units[needs] = "this pivot takes it as known"

    def sd(self, blue: Blue) -> float:
        """Of the target's BLUE, at scale 1."""
        if self.target == "location":
            return math.sqrt(blue.cov[0, 0])
        return math.sqrt(blue.scale_only_variance if self.needs else blue.cov[1, 1])

    def end(self, estimate: float, scale: float, sd: float, q: float) -> float:
        """The value of the target at which the pivot equals q. `scale` is the known one, or else its BLUE."""
        if self.target == "location":
            return estimate - scale * sd * q
        ratio = sd * q if self.needs else 1 + sd * q
        return estimate / ratio if ratio > 0 else math.inf  # A negative pivot leaves no upper limit.

    def check_runnable(self, cell: Cell) -> None:
        order.check_moments(cell.null, cell.n, covariances=True)

    def evaluator(self, cell: Cell) -> Evaluator:
        blue = weights(cell)
        sd = self.sd(blue)
        if self.needs:
            return linear_form(
                "SUM", cell.null, (blue.scale_only if self.target == "scale" else blue.location) / sd
            )
        if self.target == "scale":
            return linear_form("SUM", cell.null, blue.scale / sd, offset=-1 / sd)
        return linear_form("RATIO", cell.null, blue.location / sd, blue.scale)

    def mean_width(self, cell: Cell, low: float, high: float) -> float:
        """A width is proportional to the scale or to its BLUE, whose mean is 1."""
        sd, estimate = self.sd(weights(cell)), float(self.target == "scale")
        return self.end(estimate, 1.0, sd, low) - self.end(estimate, 1.0, sd, high)

    def hypotheses(self, cell: Cell, tail: str) -> tuple[str, str]:
        subject, stated = f"the {self.target}", f"{cell.words[self.target]:g}"
        return f"{subject} is {stated}, in {self.shaped(cell)}", f"{subject} {RELATIONS[tail]} {stated}"


register(
    BluePivot("blue_p", "scale", needs="location"),
    BluePivot("blue_r1", "location", needs="scale"),
    BluePivot("blue_r2", "scale"),
    BluePivot("blue_r3", "location"),
)
PIVOTS = {name: each for name, each in BUILT_IN.items() if isinstance(each, BluePivot)}
