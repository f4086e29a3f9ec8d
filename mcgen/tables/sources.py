"""Where a lookup finds its curve: one file; or the shipped tables, the user's cache, and a simulation."""

import dataclasses
import functools
import math
import re
import warnings
from dataclasses import dataclass

from mcgen.base import parameters as checks
from mcgen.base.errors import McgenError, ParameterError, listed, unknown
from mcgen.base.parameters import DEFAULT_REPLICATIONS, DEFAULT_RESAMPLES, DEFAULT_SEED, Values
from mcgen.base.paths import shipped
from mcgen.engine import series
from mcgen.engine.curve import Curve, check_resamples
from mcgen.engine.series import RANKS, VALUES, WARP, WARP_NULL, Series
from mcgen.laws.law import Law, by_name_alone, law
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.cell import Cell, Procedure
from mcgen.procedures.parsing import parse
from mcgen.procedures.registry import name_of
from mcgen.tables import cache, hdf5
from mcgen.tables.nulls import Null, level_tail
from mcgen.tables.records import Record, nearest, title

NESTED_REPLICATIONS = 10**4
# A simulation on the spot is lengthened, up to a limit, until the wanted tail holds this many values.
_IN_THE_TAIL, _LONGEST_UNASKED = 100, 10**8
# From this work for each unit, in draws, it is a tenth as long.
_COSTLY = 10
# A test of data starts with at most so many replications, or so many draws; but expects this many in its tail.
_FIRST_LOOK, _FIRST_DRAWS, _FIRST_IN_THE_TAIL = 10**4, 4 * 10**6, 20
# It stops once the p-value is so many standard errors from the level, which chance does once in 16,000 times;
# or, after a second look, at so many draws.
_CLEAR, _MOST_DRAWS = 4, 3 * 10**7
# Where each sample has a null of its own, a file's curves serve only the power that they were made for.
_USES = {RANKS: "bootstrap nested", WARP_NULL: "bootstrap warp", WARP: "a fixed critical value"}

# The statistic under an alternative, and what it is held against, unless its ranks say that.
OfPower = tuple[Null, Null | None]


def _alternative(spec: object) -> Law:
    """As a file knows it. There a law of SciPy's is the same as a built-in one with its name and parameters."""
    with by_name_alone():
        text = spec if isinstance(spec, str) else law(spec).label
        return law(re.sub(r"\bscipy\.(stats\.)?", "", text))


def _is_of(record: Record, cell: Cell, against: Law | None) -> bool:
    try:
        if (_alternative(record.against) if record.against else None) != against:
            return False
        with by_name_alone(), warnings.catch_warnings(action="ignore"):
            other = parse(cell.procedure, record.parameters)
    except McgenError:  # Its law's plugin has changed, say.
        return False
    return other.under(against) == cell.under(against) if against else other == cell


@functools.lru_cache(maxsize=256)
def _held(file: hdf5.StoredFile, cell: Cell, against: Law | None, role: str) -> Curve | None:
    curves = file.curves(cell.procedure.name, cell.n if cell.groups else None)
    return next(
        (read() for record, read in curves if record.role == role and _is_of(record, cell, against)), None
    )


@dataclass(frozen=True)
class Stored:
    """One file, which is only read."""

    file: hdf5.StoredFile

    def procedure(self, statistic: object) -> Procedure:
        name = name_of(statistic)
        if not isinstance(name, str) or name not in self.file.procedures:
            raise McgenError(
                f"{self.file.path} does not hold it: {unknown('statistic', name, self.file.procedures)}"
            )
        return self.file.procedures[name]

    def cell(self, procedure: Procedure, given: Values) -> Cell:
        with by_name_alone():
            return parse(procedure, given)

    def holds(self, cell: Cell, against: object, role: str) -> bool:
        return _held(self.file, cell, _alternative(against), role) is not None

    def curve(self, cell: Cell, against: object = None, role: str = VALUES) -> Null:
        """A curve that it lacks is an error, which says what else the cell serves, or names the nearest ones."""
        alternative = None if against is None else _alternative(against)
        if found := _held(self.file, cell, alternative, role):
            return Null(found, self.file.path)
        procedure, path = cell.procedure, self.file.path
        wanted = title(procedure, cell.words, alternative.label if alternative else "")
        if uses := [use for other, use in _USES.items() if _held(self.file, cell, alternative, other)]:
            raise McgenError(
                f"{path} holds {wanted} only for {listed(uses)}; ask for that, or leave out the store"
            )
        held = (
            title(procedure, each.parameters, each.against) for each, _ in self.file.curves(procedure.name)
        )
        near = "; ".join(nearest(wanted, held))
        hint = f"The nearest are: {near}" if near else "It holds no distribution of that statistic"
        raise McgenError(f"{path} has no cell {wanted}. {hint}")

    def null(self, cell: Cell, rarest: float = 0.5) -> Null:
        return self.curve(cell).with_values(cell)

    def under(self, cell: Cell, against: object) -> Null:
        return self.curve(cell, against, WARP if self.holds(cell, against, WARP) else VALUES)

    def of_power(
        self, cell: Cell, against: object, bootstrap: str, resamples: int | None, level: float, tail: str
    ) -> OfPower:
        """Only the curves that it holds can say whether the file's test needed a bootstrap."""
        if bootstrap == "nested" and self.holds(cell, against, RANKS):
            ranks = self.curve(cell, against, RANKS)
            if resamples not in (None, ranks.curve.resamples):
                raise ParameterError(f"the stored power has {ranks.curve.resamples} resamples", "resamples")
            check_resamples(ranks.curve.resamples, level, tail)
            return ranks, None
        if bootstrap == "warp" and self.holds(cell, against, WARP_NULL):
            return self.curve(cell, against, WARP), self.curve(cell, against, WARP_NULL)
        return self.curve(cell, against), self.curve(cell)


@functools.lru_cache(maxsize=256)
def _shipped(cell: Cell) -> Curve | None:
    if cell.against or cell.procedure.fingerprint or cell.law.fingerprint:
        return None
    curves = (_held(hdf5.opened(path), cell, None, VALUES) for path in sorted(shipped("tables").glob("*.h5")))
    return next((curve for curve in curves if curve), None)


def replications_for(rarest: float, cell: Cell) -> int:
    """The length of a simulation on the spot, which is to reach a tail of that size."""
    wanted = 10 ** math.ceil(math.log10(_IN_THE_TAIL / max(rarest, 1e-300)) - 1e-6)
    if wanted > _LONGEST_UNASKED:
        raise McgenError(f"a tail of {rarest:g} is too far out to simulate unasked; give replications")
    sorts = len(cell.groups) != 1 or cell.design.name not in ("none", "type2", "inspections")
    tenfold_fewer_above = (100, 300) if cell.procedure.quadratic else (100, 1000) if sorts else (1000,)
    fewer = sum(cell.units > n for n in tenfold_fewer_above) + (cell.procedure.cost(cell) >= _COSTLY)
    return max(DEFAULT_REPLICATIONS // 10**fewer, wanted)


@dataclass(frozen=True)
class Simulated:
    """The shipped tables, then the cache, then a simulation. `replications` or `seed` ask for a particular one."""

    replications: int | None = None
    seed: int | None = None
    jobs: int | None = None

    procedure = staticmethod(find_procedure)
    cell = staticmethod(parse)

    def simulate(self, wanted: Series, rarest: float = 0.5) -> Null:
        """A user's code, or what it reads, may change before the next lookup, so its curves do not last."""
        seed = DEFAULT_SEED if self.seed is None else checks.seed_number("seed", self.seed)
        if self.replications is not None:
            count = checks.replication_count("replications", self.replications)
        else:
            count = NESTED_REPLICATIONS if wanted.resamples else replications_for(rarest, wanted.cell)
        if curve := cache.kept(wanted, count, seed):
            return Null(curve, "cache", lasting=not wanted.variant)
        return Null(cache.results({wanted: count}, seed, self.jobs)[wanted], "simulated", lasting=False)

    def until_decided(self, wanted: Series, level: float, tail: str, value: float) -> Null:
        """Simulate ten times as much while the p-value of `value` is near the level, up to a limit."""
        rarest = level_tail(level, tail)
        if self.replications is not None:
            return self.simulate(wanted, rarest)
        count = max(min(_FIRST_LOOK, _FIRST_DRAWS // wanted.cell.units), _FIRST_IN_THE_TAIL / rarest)
        count = int(float(f"{count:.1g}"))
        most = min(replications_for(rarest, wanted.cell), max(10 * count, _MOST_DRAWS // wanted.cell.units))
        while True:
            null = dataclasses.replace(self, replications=min(count, most)).simulate(wanted)
            if count >= most or not null.curve.count:
                return null
            se = level / rarest * math.sqrt(rarest * (1 - rarest) / null.curve.count)
            if abs(null.curve.p_value(value, tail)[0] - level) > _CLEAR * se:
                return null
            count *= 10

    def null(self, cell: Cell, rarest: float = 0.5) -> Null:
        """The distribution of a cell's values, long enough for a tail of that size."""
        curve = _shipped(cell) if self.seed is None and self.replications is None else None
        if curve and curve.replications >= replications_for(rarest, cell):
            return Null(curve, "shipped")
        return self.simulate(series.sampled(cell), rarest).with_values(cell)

    def under(self, cell: Cell, against: object) -> Null:
        """The statistic under an alternative, for a fixed critical value."""
        return self.simulate(series.under_alternative(cell, law(against)))

    def of_power(
        self, cell: Cell, against: object, bootstrap: str, resamples: int | None, level: float, tail: str
    ) -> OfPower:
        drawn, *null = series.of_power(cell, law(against), bootstrap, resamples or DEFAULT_RESAMPLES)
        if drawn.role == RANKS:
            check_resamples(drawn.resamples, level, tail)
            return self.simulate(drawn), None
        if drawn.role == WARP:
            return self.simulate(drawn), self.simulate(null[0], level_tail(level, tail))
        return self.simulate(drawn), self.null(cell, level_tail(level, tail))


def source(store: object, replications: int | None, seed: int | None, jobs: int | None) -> Stored | Simulated:
    if store is None:
        return Simulated(replications, seed, jobs)
    if replications is not None or seed is not None:
        raise McgenError("a store is only read; leave out replications and seed, or the store")
    return Stored(hdf5.opened(store))
