"""The kinds of table, and what they measure: all that a config, a file or a layout needs to know of each.

`engine.parts` has a function of each kind's name, which says what its cells simulate.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from mcgen.base.parameters import (
    DEFAULT_RESAMPLES,
    Parameter,
    choice,
    critical_region,
    probability,
    resample_count,
)


@dataclass(frozen=True)
class Measure:
    """What a value is. `best` describes the best of several, if they have an order: the one nearest to `aim`,
    which is a number or the name of an axis. A `share` may be given in percent.
    """

    title: str
    best: str = ""
    aim: float | str = 0.0
    share: bool = False


OF_ESTIMATES = {
    "mean": Measure("mean"),
    "bias": Measure("bias", "the smallest bias"),
    "sd": Measure("standard deviation", "the least standard deviation"),
    "variance": Measure("variance", "the least variance"),
    "mse": Measure("mean squared error", "the least mean squared error"),
    "rmse": Measure("root mean squared error", "the least root mean squared error"),
    "mae": Measure("mean absolute error", "the least mean absolute error"),
    "relative_bias": Measure("relative bias", "the smallest relative bias", share=True),
    "relative_mse": Measure(
        "relative mean squared error", "the least relative mean squared error", share=True
    ),
}
OF_EXPERIMENTS = "mean", "sd", "variance"
MEASURES = OF_ESTIMATES | {
    "width": Measure("width", "the least width"),
    "coverage": Measure("coverage", "the coverage nearest to the confidence", "confidence", share=True),
    "power": Measure("power", "the highest power", 1.0, share=True),
    "percentage point": Measure("percentage point"),
    "failed": Measure("share of failed replications"),
}
# The axes whose labels compete with each other.
RIVALS = ("statistic", "method", "interval", "linex")


@dataclass(frozen=True, kw_only=True)
class Kind:
    """
    Attributes
    ----------
    key, axis
        The config's key for the kind's own axis, and that axis with its check and its default labels.
    options
        Its further keys.
    against
        Whether samples come from alternatives, which are an axis before its own.
    measures
        What it always measures. Several make a last axis. With none, its own axis names them.
    rarest
        From the labels of its own axis, the smallest tail that is asked for.
    subjects, of
        For a caption: what its statistics are called, and what joins the measures to them.
    beside
        The axes that go across the top with its own, as far as there is room; the innermost first.
    """

    name: str
    key: str
    axis: Parameter
    options: tuple[Parameter, ...] = ()
    against: bool = False
    measures: tuple[str, ...] = ()
    rarest: Callable[[Sequence[float]], float] = lambda _labels: 0.5
    subjects: str = "statistics"
    of: str = " of "
    beside: tuple[str, ...] = ("confidence", "statistic", "against", "method")

    @property
    def keys(self) -> list[str]:
        return [self.key, *["against"] * self.against, *(option.name for option in self.options)]


BOOTSTRAP = Parameter("bootstrap", choice("nested", "warp"), "nested")
RESAMPLES = Parameter("resamples", resample_count, DEFAULT_RESAMPLES)
CRITICAL = Parameter("critical", critical_region, None)

KINDS = {
    kind.name: kind
    for kind in (
        Kind(
            name="percentage_points",
            key="probabilities",
            axis=Parameter("probability", probability),
            measures=("percentage point",),
            rarest=lambda wanted: min(min(wanted), 1 - max(wanted)),
            beside=("confidence", "against", "method"),
        ),
        Kind(
            name="power",
            key="levels",
            axis=Parameter("level", probability, 0.05),
            options=(
                Parameter("alternative", choice("two-sided", "less", "greater"), None),
                RESAMPLES,
                BOOTSTRAP,
                CRITICAL,
            ),
            against=True,
            measures=("power",),
            rarest=lambda levels: min(levels) / 2,
            subjects="tests",
        ),
        Kind(
            name="interval",
            key="confidence",
            axis=Parameter("confidence", probability, 0.95),
            measures=("width", "coverage"),
            rarest=lambda confidences: (1 - max(confidences)) / 2,
            of=" of the intervals from ",
        ),
        Kind(
            name="estimator",
            key="measures",
            axis=Parameter("measure", choice(*OF_ESTIMATES), ["mean", "mse"]),
            subjects="estimators",
        ),
        Kind(
            name="summary",
            key="measures",
            axis=Parameter("measure", choice(*OF_EXPERIMENTS), ["mean", "sd"]),
            subjects="experiments",
        ),
    )
}
