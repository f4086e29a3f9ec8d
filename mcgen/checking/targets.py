"""What a printed number estimates: from its labels, the statistic, the law and the series to simulate."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from mcgen.base import kinds
from mcgen.base import parameters as checks
from mcgen.base.errors import McgenError, ParameterError, brief
from mcgen.base.parameters import DEFAULT_RESAMPLES, Values, spell
from mcgen.checking.arithmetic import Formula
from mcgen.checking.vocabulary import family_named, parameters_of, settings_in
from mcgen.engine import parts
from mcgen.engine.parts import Part
from mcgen.laws.law import family_of, law
from mcgen.procedures.cell import Cell, Procedure
from mcgen.procedures.roles import ALTERNATIVES, as_test


@dataclass(frozen=True)
class Target:
    """What one printed number estimates.

    Attributes
    ----------
    cell, part, place
        What to simulate, and which of its entries is meant.
    stated
        What the labels say besides the statistic's parameters, as it is reported.
    tail
        The values that reject; for a point with a probability, the lower tail.
    side
        Whether a two-sided test's point is its lower or its upper one, if the table says.
    """

    cell: Cell
    part: Part
    stated: dict[str, object]
    place: int = 0
    level: float | None = None
    probability: float | None = None
    tail: str = "lower"
    side: str | None = None
    critical: tuple[float, ...] | None = None
    measure: str = ""

    @property
    def has_two_points(self) -> bool:
        """Whether the labels leave open which of a two-sided test's points is meant."""
        return self.tail == "both" and not (self.measure or self.side)

    @property
    def rarest(self) -> float:
        fraction = self.level or self.probability or 0.5
        return min(fraction, 1 - fraction)


def law_text(label: object, further: Mapping[str, object]) -> object:
    """A law from its label, as in `weibull shape=2` or `Weibull(2)`, and from parameters that stand on their own."""
    name = family_named(label) if isinstance(label, str) else None
    if name is None or not isinstance(label, str) or " + " in label:
        return {"distribution": label, **further} if further else label
    given = {**further, **settings_in(label)}
    if bracket := re.search(r"\(([^=]*)\)", label):
        given["shape"] = checks.scalar(bracket[1].strip())
        if not isinstance(given["shape"], int | float):
            raise McgenError(
                f"name the parameters of {brief(label)}, as in --label '{label}: weibull shape=2'"
            )
    if (names := parameters_of(name)) and (shape := family_of(name)[1].shape):
        given = {shape if key == "shape" and key not in names else key: given[key] for key in given}
    return " ".join([name, *(f"{key}={spell(value)}" for key, value in given.items())])


def _tail(statistic: Procedure, labels: Values) -> str:
    if statistic.tail is None:
        raise McgenError(f"{statistic.name} is not a test: name a --measure, or its points' probability")
    if "alternative" not in labels:
        return statistic.tail
    return ALTERNATIVES[checks.choice(*ALTERNATIVES)("alternative", labels["alternative"])]


def _level(labels: Values) -> float:
    if "confidence" in labels:
        return round(1 - checks.probability("confidence", labels["confidence"]), 12)
    return checks.probability("level", labels.get("level", 0.05))


def point(cell: Cell, labels: Values) -> Target:
    side = checks.choice("lower", "upper")("tail", str(labels["tail"]).lower()) if "tail" in labels else None
    (part,) = parts.percentage_points(cell, [0.5])  # Points are read from its curve.
    if "probability" in labels:
        p = checks.probability("probability", labels["probability"])
        return Target(cell, part, {"probability": p}, probability=p, side=side)
    tail, level = _tail(cell.procedure, labels), _level(labels)
    if not {"level", "confidence"} & labels.keys():
        raise McgenError(
            "the points need a level or a probability; give --level, or name the axis with --columns. "
            "If the numbers are a test's sizes, give its critical value with --critical"
        )
    return Target(cell, part, {"level": level}, level=level, tail=tail, side=side)


def numbers_in(words: Values) -> dict[str, float]:
    """The parameters that arithmetic may name."""
    return {name: float(value) for name, value in words.items() if type(value) in (int, float)}


def _critical(given: object, numbers: Mapping[str, float]) -> tuple[float, ...]:
    """Each may be arithmetic in the parameters, such as 0.886/sqrt(n)."""
    if isinstance(given, str):
        given = [float(Formula(text, "--critical")(numbers)) for text in given.split(",")]
    return checks.critical_region("critical", given)


def power(cell: Cell, labels: Values) -> Target:
    """Without an alternative, it is the size."""
    level = _level(labels)
    critical = _critical(labels["critical"], numbers_in(cell.words)) if "critical" in labels else None
    if "against" in labels:
        try:
            against = law(labels["against"])
        except ParameterError:
            if not isinstance(text := labels["against"], str) or family_named(text):
                raise
            hint = f"explain it, as in --label '{text}: weibull shape=2'"
            raise McgenError(f"{brief(text)} is no known distribution; {hint}") from None
    elif critical or labels.get("measure") == "size":
        as_test(cell.procedure).check_stated(cell)
        against = cell.law
    else:
        raise McgenError(
            "power against what? Give --against, or name the axis, as in --rows against. For sizes, give --critical"
        )
    tail = _tail(cell.procedure, labels)
    side = labels.get("alternative") if critical else None
    bootstrap = "warp" if labels["warp"] else "nested"
    resamples = labels["resamples"] or DEFAULT_RESAMPLES
    (part,) = parts.power(cell, [level], against, side, resamples, bootstrap, critical)
    stated: dict[str, object] = {"against": against.label} if "against" in labels else {}
    stated |= {} if critical else {"level": level}
    return Target(cell, part, stated, level=level, tail=tail, critical=critical, measure="power")


def measure(cell: Cell, labels: Values) -> Target:
    of_intervals = kinds.KINDS["interval"].measures
    name = checks.choice(*kinds.OF_ESTIMATES, *of_intervals)("measure", labels.get("measure"))
    if name not in of_intervals:
        (part,) = (parts.estimator if cell.groups else parts.summary)(cell, [name])
        return Target(cell, part, {"measure": name}, measure=name)
    level = _level(labels)
    confidence = round(max(level, 1 - level) if "level" in labels else 1 - level, 12)
    (part,) = parts.interval(cell, [confidence])
    stated: dict[str, object] = {"confidence": confidence, "measure": name}
    return Target(cell, part, stated, of_intervals.index(name), measure=name)


BY_KIND = {"points": point, "power": power, "measures": measure}
