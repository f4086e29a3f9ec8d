"""The life test behind a data set: the one that its user states, or the one that its survivors show."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcgen.base import parameters as checks
from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError
from mcgen.base.parameters import MOST_N
from mcgen.base.sample import Sample
from mcgen.data.lifetimes import Lifetimes
from mcgen.designs import notation
from mcgen.designs.design import COMPLETE, Design
from mcgen.designs.observed import Observed
from mcgen.designs.schemes import Inspections, Progressive, Stopped, TypeTwo
from mcgen.designs.written import Written

# Where more of the failures are tied, times are rounded, and survivors stand at failures by chance.
_MOST_TIED_IF_PROGRESSIVE = 0.1
_TAKEN_FROM_DATA = "type1", "type2", "progressive", "random"


@dataclass(frozen=True, eq=False)
class LifeTest:
    """A sample as its design would have drawn it, and that design, in the data's unit.

    A right-censored sample has a row for each unit, sorted, with failures first at a tie.
    """

    sample: Sample
    design: Design = COMPLETE
    inferred: bool = False

    @property
    def n(self) -> int:
        return self.sample.time.size if self.sample.count is None else int(self.sample.count.sum())

    @property
    def failures(self) -> Floats:
        """Their times, for a right-censored sample."""
        return self.sample.time[self.sample.failed]

    @property
    def survivors(self) -> Floats:
        return self.sample.time[~self.sample.failed]

    @property
    def share(self) -> float:
        """Of the units, the censored."""
        return self.survivors.size / self.n

    @property
    def words(self) -> str:
        text = self.design.words
        if isinstance(self.design, TypeTwo):
            text = f"Type-II, stopped at the last failure, {self.sample.time[-1]:g}"
        return f"{text} (inferred from where the survivors stand)" if self.inferred else text


def _arranged(failures: Floats, survivors: Floats) -> LifeTest:
    times = np.concatenate([failures, survivors])
    order = np.argsort(times, kind="stable")
    return LifeTest(Sample(times[order], order < failures.size))


def _same(first: Floats, second: Floats | float) -> NDArray[np.bool_]:
    return np.isclose(first, second, rtol=1e-12, atol=0)


def _removals(test: LifeTest) -> Progressive | None:
    """The progressive scheme, if every survivor stands at a failure."""
    positions = np.flatnonzero(test.sample.failed)
    removals = np.diff(positions, append=test.n) - 1
    if test.sample.failed[0] and _same(np.repeat(test.failures, removals), test.survivors).all():
        return Progressive(tuple(removals.tolist()))
    return None


def _inferred(test: LifeTest) -> Design:
    failures, survivors = test.failures, test.survivors
    if not survivors.size:
        return COMPLETE
    if failures.size and _same(survivors, failures[-1]).all():
        return TypeTwo(failures.size)
    if _same(survivors, survivors[-1]).all() and not test.sample.failed[-1]:
        return Stopped(time=float(survivors[-1]))
    distinct = np.unique(failures).size >= (1 - _MOST_TIED_IF_PROGRESSIVE) * failures.size
    return (_removals(test) if distinct else None) or Observed.estimated(test.sample)


def _named(test: LifeTest, name: str) -> Design:
    """A scheme that is given by its name alone takes its settings from the data."""
    if name == "type1":
        return Stopped(time=float(test.sample.time[-1]))
    if name == "random":
        return Observed.estimated(test.sample)
    if name not in _TAKEN_FROM_DATA:
        return notation.design(name)
    if not test.failures.size:
        raise McgenError(f"{notation.title(name)} needs failures, and every unit is censored")
    if name == "progressive":
        return _removals(test) or Progressive((0,) * test.failures.size)
    return TypeTwo(test.failures.size)


def _under(test: LifeTest, spec: object, placed: bool) -> LifeTest:
    """Hold the data against a stated design. Survivors that the data have not `placed` go where it says."""
    name, settings = notation.parts(spec)
    design = notation.design(spec) if settings else _named(test, name)
    if isinstance(design, Written):
        design = design.sized(design.units or test.n)
        if not design.listed:  # No test takes it.
            return replace(test, design=design)
    if isinstance(design, Inspections):
        if test.survivors.size and test.survivors.min() < design.times[-1]:
            raise McgenError(f"a unit is censored at {test.survivors.min():g}, before the last inspection")
        slots = np.searchsorted(design.times, np.where(test.sample.failed, test.sample.time, np.inf))
        return LifeTest(
            design.with_counts(np.bincount(slots, minlength=design.rows(test.n)).astype(float)), design
        )
    survivors = design.survivors(test.failures, test.survivors.size, test.sample.time[-1])
    if survivors is None:
        if not placed and test.survivors.size:
            raise McgenError(f"under {notation.title(name)}, the data must give each survivor's time")
        return replace(test, design=design.seen(test.sample))
    if survivors.size != test.survivors.size and (placed or test.survivors.size):
        raise McgenError(
            f"the data have {test.survivors.size:,} survivors, but {name} leaves {survivors.size:,}"
        )
    if placed and not (same := _same(survivors, test.survivors)).all():
        found, wanted = test.survivors[~same][0], survivors[~same][0]
        raise McgenError(f"a unit is censored at {found:g}, where {name} censoring has it at {wanted:g}")
    is_complete = isinstance(design, TypeTwo) and not survivors.size
    return replace(_arranged(test.failures, survivors), design=COMPLETE if is_complete else design)


def stated_survivors(data: Lifetimes, given: dict[str, Any]) -> int | None:
    """Take their number out of `given`, in whichever of its three forms it is stated."""
    n, fraction, censored = (given.pop(name, None) for name in ("n", "observed_fraction", "censored"))
    failures, stated = data.summary.failures, [] if censored is None else [censored]
    if n is not None:
        stated.append(checks.whole(failures, 10**12)("n", n) - failures)
    if fraction is not None:
        units = round(failures / checks.within(1e-6, 1)("observed_fraction", fraction), 6)
        stated.append(checks.whole(failures, 10**12)("failures / observed_fraction", units) - failures)
    if any(count != stated[0] for count in stated[1:]):
        raise McgenError(f"n, censored and observed_fraction disagree for {failures} failures; give just one")
    return stated[0] if stated else None


def life_test(
    data: Lifetimes, needing: str, censoring: object = None, censored: int | None = None
) -> LifeTest:
    """That of exact times. `censored` counts survivors that the data may leave out. `needing` names who asks."""
    placed = data.summary.censored > 0
    data = data.with_censored(censored).occupied()
    test = _arranged(
        data.failure_times(needing), np.repeat(data.time[data.survived], data.count[data.survived])
    )
    if censoring is not None:
        return _under(test, censoring, placed)
    return replace(test, design=_inferred(test), inferred=placed)


def inspected(data: Lifetimes) -> LifeTest:
    """That of counts between the inspections of one plan."""
    times, counts = data.grouped()
    design = Inspections(tuple(times.tolist()))
    return LifeTest(design.with_counts(counts), design)


def _sized_for(design: Written, data: Lifetimes) -> Written:
    """n may count the units, the exact failures or the rows. It is the one that gives as many units as there are."""
    units = data.summary.units
    for n in units, int(data.count[data.exact].sum()), data.time.size:
        with contextlib.suppress(McgenError):
            sized = design.sized(checks.sample_size("n", n))
            count = sized.example(n).count
            if units == (n if count is None else count.sum()):
                return sized
    design.rows(min(units, MOST_N))  # It may fail at any n, for a fault of its own.
    raise McgenError(
        f"no n was found at which {design.title} gives the data's {units:,} units; write '{design} n=...'"
    )


def _under_inspections(data: Lifetimes, design: Inspections, placed: bool) -> Lifetimes:
    """Only counts are taken, since a fit of exact times cannot be resampled as counts."""
    if strange := set(inspected(data).sample.upper[:-1]) - set(design.times):
        raise McgenError(f"the data show an inspection at {min(strange):g}, which is not among {design}")
    early = data.survived & (data.count > 0) & (data.time < (last := design.times[-1]))
    data.refuse(early & placed, data.time, f"is a survivor's time, but the last inspection is at {last:g}")
    # The first interval has all that failed by its end, also under a law that goes below 0.
    first = (data.time == 0) & ~data.survived
    return replace(data, time=np.select([early, first], [last, -np.inf], data.time))


def under_rows(data: Lifetimes, spec: object, placed: bool = True) -> tuple[Lifetimes, Design] | None:
    """The data and their stated design, unless `life_test` serves that.

    Data that hold only the measured values, such as records, get the further rows that the design implies.
    Survivors that the data have not `placed` go where it says.
    """
    name, settings = notation.parts(spec)
    if name in _TAKEN_FROM_DATA and not settings:
        return None
    n, summary = settings.pop("n", None), data.summary
    design = notation.design({"scheme": name, **settings})
    if isinstance(design, Inspections):
        return _under_inspections(data, design, placed), design
    if not isinstance(design, Written):
        return None
    exact = int(data.count[data.exact].sum())
    if n is None and design.fingerprint:
        design = _sized_for(design, data)
    else:
        design = design.sized(checks.sample_size("n", n or design.units or exact))
    if design.listed:
        return None
    checks.whole(0, MOST_N)("the number of failures", exact)
    is_bare = exact == summary.units and not summary.late
    if (rows := design.arranged(np.repeat(data.time[data.exact], data.count[data.exact]))) is not None:
        whole = replace(Lifetimes.from_sample(rows), origin=data.origin, notes=data.notes, label=data.label)
        if not is_bare and whole.summary != summary:
            raise McgenError(f"the data have {summary}, but {design} gives {whole.summary}")
        if not is_bare and summary.late and not np.isclose(*(x.count @ x.entry for x in (whole, data))):
            raise McgenError(f"the data's entries are not those that {design} gives; give the values alone")
        return whole if is_bare else data, design
    kinds = {"upper": summary.in_intervals, "entry": summary.late}
    has_more = any(units and column not in design.columns for column, units in kinds.items())
    if has_more or (is_bare and kinds.keys() & design.columns):
        raise McgenError(f"the data ({summary}) are not such rows as {design} gives; give them as its Sample")
    return data, design
