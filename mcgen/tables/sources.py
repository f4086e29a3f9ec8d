"""Where a lookup finds its curve: one file; or the shipped tables, the user's cache, and a simulation."""

import dataclasses
import functools
import math
import re
import warnings
from dataclasses import dataclass

from mcgen.base import parameters as checks
from mcgen.base.errors import McgenError, unknown
from mcgen.base.parameters import DEFAULT_REPLICATIONS, DEFAULT_SEED, Values, spell
from mcgen.base.paths import shipped
from mcgen.engine import series
from mcgen.engine.curve import Curve
from mcgen.engine.series import VALUES, Series
from mcgen.laws.law import Law, by_name_alone, law
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.cell import Cell, Procedure
from mcgen.procedures.parsing import accepted, parse
from mcgen.procedures.registry import name_of
from mcgen.tables import cache, hdf5
from mcgen.tables.nulls import Null, level_tail
from mcgen.tables.records import Record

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


def _distance(wanted: Record, other: Record) -> float:
    """Count the words that differ; numbers count less the closer they are."""
    first, second = (
        {word.partition("=")[0]: word.partition("=")[2] for word in str(each).split()}
        for each in (wanted, other)
    )
    total = float(wanted.role != other.role)
    for name in first.keys() | second.keys():
        try:
            a, b = float(first.get(name, 0)), float(second.get(name, 0))
            total += abs(a - b) / (abs(a) + abs(b) or 1)
        except ValueError:
            total += 2 * (first.get(name) != second.get(name))
    return total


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
        """A curve that it lacks is an error, which names the nearest ones."""
        alternative = None if against is None else _alternative(against)
        if found := _held(self.file, cell, alternative, role):
            return Null(found, self.file.path)
        defaults = {name: spell(each.default) for name, each in accepted(cell.procedure).items()}

        def brief(record: Record) -> Record:
            stated = {
                name: value for name, value in record.parameters.items() if spell(value) != defaults.get(name)
            }
            return record._replace(parameters=stated)

        wanted = brief(
            Record(cell.procedure.name, cell.words, alternative.label if alternative else "", role)
        )
        others = sorted(
            (brief(each) for each, _ in self.file.curves(wanted.statistic)),
            key=functools.partial(_distance, wanted),
        )
        names = [f"{each}, warp" if "warp" in each.role else str(each) for each in (wanted, *others[:6])]
        nearest = "; ".join([*dict.fromkeys(names[1:])][:3])
        hint = f"The nearest are: {nearest}" if nearest else "It holds no distribution of that statistic"
        raise McgenError(f"{self.file.path} has no cell {names[0]}. {hint}")

    def null(self, cell: Cell, rarest: float = 0.5) -> Null:
        return self.curve(cell).with_values(cell)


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


def source(store: object, replications: int | None, seed: int | None, jobs: int | None) -> Stored | Simulated:
    if store is None:
        return Simulated(replications, seed, jobs)
    if replications is not None or seed is not None:
        raise McgenError("a store is only read; leave out replications and seed, or the store")
    return Stored(hdf5.opened(store))
