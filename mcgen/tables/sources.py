"""Where a lookup finds its curve: one file; or the shipped tables, the user's cache, and a simulation."""

import contextlib
import dataclasses
import functools
import math
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mcgen.base import sealed
from mcgen.base.errors import McgenError, McgenWarning, unknown
from mcgen.base.parameters import DEFAULT_REPLICATIONS, DEFAULT_SEED, Parameter, Values
from mcgen.base.paths import cache_folder, code_version, shipped
from mcgen.engine.curve import Curve
from mcgen.engine.series import Series
from mcgen.procedures.arguments import own_check
from mcgen.procedures.catalogue import find_statistic
from mcgen.procedures.catalogue.stated_null import lacks_shape
from mcgen.procedures.definition import SHARED, Statistic
from mcgen.procedures.nuisance import Nuisance
from mcgen.procedures.registry import BUILT_IN, name_of
from mcgen.tables import hdf5

NESTED_REPLICATIONS = 10**4
# A simulation on the spot is lengthened, up to a limit, until the wanted tail holds this many values.
_IN_THE_TAIL, _LONGEST_UNASKED = 100, 10**8
# From this work for each unit, in draws, it is a tenth as long.
_COSTLY = 10


def _no_code(_values: object) -> Any:
    raise McgenError("this statistic is known only from a file; load its plugin to simulate it")


def _warn_of_sigma(values: dict[str, Any]) -> None:
    if lacks_shape(values, "lognormal"):
        message = "this file's ppcc is for a lognormal with sigma 1; a new table would leave sigma free"
        warnings.warn(message, McgenWarning, stacklevel=2)


def built_in_as_stored(file: hdf5.StoredFile, name: str) -> Statistic:
    """Before `ppcc` could do without a shape, a plain lognormal had sigma 1."""
    if name == "ppcc" and "nuisance" not in file.statistics[name]["defaults"]:
        return dataclasses.replace(BUILT_IN[name], settle=_warn_of_sigma)
    return BUILT_IN[name]


@functools.lru_cache(maxsize=64)
def _from_file(file: hdf5.StoredFile, name: str) -> Statistic:
    about = file.statistics[name]
    if not about["fingerprint"] and name in BUILT_IN:
        return built_in_as_stored(file, name)
    shared = {p.name: p for p in SHARED if p.name in about.get("shared", ["censored"])}
    parameters = tuple(
        shared.get(key) or Parameter(key, own_check(default), default)
        for key, default in about["defaults"].items()
    )
    nuisance = Nuisance(about["nuisance"], _no_code) if about.get("nuisance") else None
    # Only a statistic that ignores its null's shape has cells that neither state it nor estimate it.
    cells = [key.partition(" | ")[0] for key in file.index if key.split()[0] == name]
    needs_shape = all(" nuisance=estimated" in cell or " shape=" in cell for cell in cells)
    return Statistic(
        name=name,
        summary="",
        parameters=parameters,
        fewest=1,
        tail=about["tail"],
        null=_no_code,
        evaluator=_no_code,
        nuisance=nuisance,
        settle=nuisance.estimate_if_missing if nuisance and needs_shape else None,
    )


def statistic_in(file: hdf5.StoredFile | None, statistic: object) -> Statistic:
    """A file describes its users' statistics well enough to look them up without their code."""
    if file is None:
        return find_statistic(statistic)
    name = name_of(statistic)
    if not isinstance(name, str) or name not in file.statistics:
        raise McgenError(f"{file.path} does not hold it: {unknown('statistic', name, file.statistics)}")
    return _from_file(file, name)


def _distance(wanted: str, other: str) -> float:
    """Count the words that differ; numbers count less the closer they are."""
    first, second = (
        {
            (side, word.partition("=")[0]): word.partition("=")[2]
            for side, half in enumerate(key.split("|"))
            for word in half.split()
        }
        for key in (wanted, other)
    )
    total = 0.0
    for name in first.keys() | second.keys():
        try:
            a, b = float(first.get(name, 0)), float(second.get(name, 0))
            total += abs(a - b) / (abs(a) + abs(b) or 1)
        except ValueError:
            total += 2 * (first.get(name) != second.get(name))
    return total


def stored(file: hdf5.StoredFile, key: str) -> Curve:
    curve = file.curve(key)
    if curve is None:
        rivals = [other for other in file.index if other.split()[0] == key.split()[0]]
        nearest = sorted(rivals, key=functools.partial(_distance, key))[:3]
        found = (
            f"The nearest are: {'; '.join(nearest)}"
            if nearest
            else "It holds no distribution of that statistic"
        )
        raise McgenError(
            f"{file.path} has no cell {key}. {found}".replace(" | warp", ", warp").replace(" | ", " against ")
        )
    return curve


@functools.lru_cache(maxsize=256)
def _shipped(key: str) -> Curve | None:
    curves = (hdf5.opened(path).curve(key) for path in sorted(shipped("tables").glob("*.h5")))
    return next((curve for curve in curves if curve), None)


@functools.lru_cache(maxsize=256)
def _cached(path: Path, identity: str, _modified: int) -> Curve | None:
    fields = sealed.read(path, identity)
    return Curve(*fields) if fields else None


def _simulated(series: Series, replications: int, seed: int, jobs: int | None) -> Curve:
    from mcgen.engine import backends
    from mcgen.engine.driver import Driver

    with backends.start(jobs=jobs) as workers:
        return Driver(seed, workers).run([(series, replications)])[series, replications]


def replications_for(rarest: float, statistic: Statistic, values: Values) -> int:
    wanted = 10 ** math.ceil(math.log10(_IN_THE_TAIL / max(rarest, 1e-300)) - 1e-6)
    if wanted > _LONGEST_UNASKED:
        raise McgenError(f"a tail of {rarest:g} is too far out to simulate unasked; give replications")
    units = values["n"] + (values["n_y"] if statistic.samples == 2 else 0)
    sorts = statistic.scheme(values) or statistic.samples == 2
    tenfold_fewer_above = (100, 300) if statistic.quadratic else (100, 1000) if sorts else (1000,)
    fewer = sum(units > n for n in tenfold_fewer_above) + (statistic.cost(values) >= _COSTLY)
    return max(DEFAULT_REPLICATIONS // 10**fewer, wanted)


def anywhere(
    key: str,
    make: Callable[[], Series],
    count: int,
    seed: int | None,
    *,
    exactly: bool,
    jobs: int | None = None,
) -> tuple[Curve, str, bool]:
    """A curve of `count` replications, or of more unless `exactly`; its source; and whether that will last.

    A user's code, or what it reads, may change before the next lookup.
    """
    if seed is None and not exactly and (curve := _shipped(key)) and curve.replications >= count:
        return curve, "shipped", True
    series, seed = make(), DEFAULT_SEED if seed is None else seed
    identity = f"{code_version()}\n{seed}\n{count}\n{series.identity}"
    path = cache_folder("curves", sealed.file_stem(identity))
    with contextlib.suppress(OSError):
        if curve := _cached(path, identity, path.stat().st_mtime_ns):
            return curve, "cache", not series.variant
    curve = _simulated(series, count, seed, jobs)
    with contextlib.suppress(OSError):  # Without a cache, the next lookup simulates the same values again.
        path.parent.mkdir(parents=True, exist_ok=True)
        sealed.write(path, identity, [getattr(curve, field.name) for field in dataclasses.fields(curve)])
    return curve, "simulated", False
