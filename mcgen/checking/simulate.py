"""How long to simulate the series of a table, so that our own error hardly matters."""

from mcgen.engine.curve import Curve
from mcgen.engine.series import Series
from mcgen.engine.tally import Sums

Result = Curve | Sums

# Not the default seed of a run, so that a table made with that is checked on other random numbers.
SEED = 1967
# With 25 times the table's replications, our error widens a cell's by 2%.
_TIMES_THEIRS, _IN_THE_TAIL = 25, 200
_LADDER = [digit * 10**power for power in range(4, 8) for digit in (1, 2, 5)][:-1]
_USUAL, _FEWEST, _FEWEST_NESTED = 200_000, 50_000, 10_000
# A replication that costs this many samples counts as a nested bootstrap.
_NESTED_WORK = 100
MOST_DRAWS = 10**10


def replications_for(series: Series, theirs: float, rarest: float, sharing: int) -> int:
    """Enough for a table of `theirs`, unless the series would take more than its part of the draws allowed."""
    wanted = max(_USUAL, _TIMES_THEIRS * theirs, _IN_THE_TAIL / rarest)
    enough = next((count for count in _LADDER if count >= wanted), _LADDER[-1])
    affordable = [
        count for count in _LADDER if count <= enough and count * series.work * sharing <= MOST_DRAWS
    ]
    is_nested = series.resamples or series.work > _NESTED_WORK * (series.draw.units if series.draw else 100)
    return max([_FEWEST_NESTED if is_nested else _FEWEST, *affordable])
