"""How times were rounded when they were written down. A bootstrap rounds its samples in the same way."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mcgen.base.arrays import Floats, Integers, State
from mcgen.base.errors import ParameterError
from mcgen.base.sample import Filler, Sample

# With a smaller share of repeated values, the step is so fine that a test does not notice it.
_REPEATED = 0.1
# A value may miss its grid by this share of a step, as after a change of unit.
_SLACK = 0.02
_COARSER_SEEN = 3
# So many equal values are a heap.
_HEAP = 4


@dataclass(frozen=True)
class Rounding:
    """To the nearest of `origin` plus a multiple of `step`.

    Attributes
    ----------
    digits
        If set, large values keep only so many significant digits.
    least, most
        Values are kept between them, since nobody records a life of 0, or one at the end of its law's support.
    of_survivors
        Whether the survivors' times are rounded too.
    """

    step: float
    origin: float = 0.0
    digits: int = 0
    least: float = -np.inf
    most: float = np.inf
    of_survivors: bool = True

    @property
    def words(self) -> str:
        return f"to {self.digits} significant digits" if self.digits else f"to steps of {self.step:.4g}"

    def steps(self, times: Floats) -> Floats | float:
        """The step at each of the times."""
        if not self.digits:
            return self.step
        first = np.floor(np.log10(np.maximum(abs(times), self.step)))
        return np.maximum(self.step, 10.0 ** (first + 1 - self.digits))

    def __call__(self, times: Floats) -> Floats:
        steps = self.steps(times)
        return np.clip(self.origin + np.rint((times - self.origin) / steps) * steps, self.least, self.most)

    def keeps(self, times: Floats) -> bool:
        """Whether the times are rounded in this way already."""
        return bool(np.all(abs(self(times) - times) <= _SLACK * self.step))

    def after(self, fill: Filler, state: State, stack: Sample) -> None:
        """Draw a stack and round it. At the ties that this makes, failures come first, as they do in data."""
        fill(state, stack)
        if stack.failed is None:
            stack.time[:] = self(stack.time)
            return
        times = np.where(self.of_survivors | (stack.failed > 0), self(stack.time), stack.time)
        order = np.lexsort((-stack.failed, times), axis=1)
        stack.time[:] = times
        for column in stack.columns.values():
            column[:] = np.take_along_axis(column, order, axis=1)


def _through(value: float, step: float) -> Rounding:
    offset = float(value - round(value / step) * step)
    return Rounding(step, offset if abs(offset) > 1e-6 * step else 0.0)


def _near(failures: Floats, step: float, slack: float) -> Rounding | None:
    """The grid of that step, if nearly all values lie near it, as when days were written as weeks to two decimals."""
    if (grid := _through(failures.min(), step)).keeps(failures):
        return grid
    phase = float(np.angle(np.exp(2j * np.pi * failures / step).sum())) / (2 * np.pi)
    grid = Rounding(step, phase * step if abs(phase) > 0.2 else 0.0)
    later = failures[failures > failures.min()]  # The least may stand for 0.
    return grid if np.mean(abs(grid(later) - later) <= slack * step) >= 0.9 else None


def _grid(distinct: Floats) -> Rounding | None:
    """The coarsest that holds all the values. Where values repeat, the nearest two are a few steps apart at most."""
    gaps = np.diff(distinct)
    for parts in range(1, 11):
        step = float(f"{gaps.sum() / np.rint(gaps / gaps.min() * parts).sum():.12g}")
        if (grid := _through(distinct[0], step)).keeps(distinct):
            return grid
    return None


def _is_tied(count: int, distinct: Floats) -> bool:
    return distinct.size > 1 and count - distinct.size >= max(2, _REPEATED * count)


def untied(sample: Sample) -> Sample:
    """Plain sorted data, with tied failures spread evenly over the step that rounds to them."""
    failed = np.ones(len(sample.time), bool) if sample.failed is None else sample.failed > 0
    time, distinct = sample.time.copy(), np.unique(failures := sample.time[failed])
    if distinct.size in (1, failures.size):
        return sample
    # Where ties are rare, the grid is finer than any gap shows, and the last digit in use stands for it.
    digits = 10.0 ** (np.floor(np.log10(np.diff(distinct).min())) - np.arange(12))
    grids, found = [*map(Rounding, digits)], _grid(distinct)
    # A grid that misses 0 may be chance, unless values and ties are many. None is spread below 0.
    is_sure = found and (not found.origin or (distinct.size > 4 and _is_tied(failures.size, distinct)))
    if found and is_sure and not 0 < distinct[0] < 0.499 * found.step:
        grids.insert(0, found)
    step = next((each.step for each in grids if each.keeps(distinct)), digits[-1])
    slot = distinct.searchsorted(failures)
    rank = np.arange(slot.size) - slot.searchsorted(slot)
    time[failed] += step * ((rank + 0.5) / np.bincount(slot)[slot] - 0.5)
    return Sample(time, sample.failed)


def _in_digits(grid: Rounding, distinct: Floats) -> Rounding:
    """With a number of significant digits, if the larger values show one."""
    for each in (Rounding(grid.step, digits=digits) for digits in (1, 2, 3, 4) if not grid.origin):
        if each.keeps(distinct) and np.sum(each.steps(distinct) >= 9 * grid.step) >= _COARSER_SEEN:
            return each
    return grid


def _candidates(
    grid: Rounding | None, failures: Floats, distinct: Floats, counts: Integers
) -> Iterator[Rounding]:
    """The exact grid; significant digits; and the step near the usual gap at which the values' phases agree best."""
    finest = 10.0 ** (np.floor(np.log10(abs(distinct[distinct != 0]).min())) - 2)
    in_digits = (Rounding(finest, digits=digits) for digits in (1, 2, 3))
    yield from (each for each in (grid, *in_digits) if each and each.keeps(distinct))
    steps = np.quantile(np.diff(distinct[counts > 1]), 0.4) * np.geomspace(0.7, 1.3, 4001)
    phases = np.exp(2j * np.pi * distinct[:500] / steps[:, None]) @ counts[:500]
    if near := _near(failures, float(f"{steps[abs(phases).argmax()]:.4g}"), 0.2):
        yield near


def _explaining_heaps(grid: Rounding | None, failures: Floats) -> Rounding | None:
    """If most values lie in heaps, and the grid would have empty places between those, find one that has none."""
    distinct, counts = np.unique(failures, return_counts=True)
    if (heaps := counts[counts >= _HEAP]).size < 3 or heaps.sum() < failures.size / 2:
        return grid
    between_heaps = np.minimum(counts[1:], counts[:-1]) >= _HEAP
    for each in _candidates(grid, failures, distinct, counts):
        wide = (np.diff(distinct) > 1.5 * each.steps(distinct[1:]))[between_heaps]
        if wide.sum() < (max(3, wide.size / 3) if each is grid else max(1, wide.size / 3)):
            return each
    raise ParameterError(
        "the failures heap on values that no even step explains, and a test that took them as exact would reject too "
        "often. Give the test the step that they were first rounded to, or 0 to take them as exact",
        "rounding",
    )


def rounding_of(
    failures: Floats, survivors: Floats, support: tuple[float, float], step: float | None = None
) -> Rounding | None:
    """The rounding that some data show, if it is coarse enough to matter; or that to a stated step."""
    distinct = np.unique(failures)
    if step and distinct.size:
        if not (grid := _near(failures, step, 1 / 3)):
            raise ParameterError("the failures are not rounded to that step", "rounding")
    else:
        grid = _grid(distinct) if _is_tied(failures.size, distinct) else None
    found = grid and _in_digits(grid, distinct)
    if not (found := found if step else _explaining_heaps(found, failures)):
        return None
    low, high = (np.array(support) - found.origin) / found.step
    least, most = found.origin + found.step * np.array([np.floor(low + 1e-6) + 1, np.ceil(high - 1e-6) - 1])
    least, most = float(min(least, distinct[0])), float(max(most, distinct[-1]))
    return replace(found, least=least, most=most, of_survivors=found.keeps(survivors))
