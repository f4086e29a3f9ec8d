"""Call a law's function as it was written: on an array of x or on numbers, and perhaps with a slip in it."""

import contextlib
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import ParameterError, brief

# Where NumPy gives NaN, `math` raises one of these; and so does a law whose parameters are out of range.
_NO_VALUE = ArithmeticError, AssertionError, ValueError


@contextlib.contextmanager
def blamed(name: str) -> Iterator[None]:
    """Report an error as that of the law, and not as a fault of mcgen's."""
    try:
        yield
    except Exception as error:
        raise ParameterError(f"{name} failed: {type(error).__name__}: {error}", "distribution") from error


def values_at(
    name: str, function: Callable[..., Floats], parameters: Mapping[str, float], x: Floats
) -> Floats:
    """The function at each x, and NaN where it has no value. One that uses `math` or `if` gets them one by one."""

    def at(point: np.float64) -> float:
        try:
            return float(function(point, **parameters))
        except _NO_VALUE:
            return np.nan

    with blamed(name), np.errstate(all="ignore"):
        try:
            found = np.asarray(function(x.flatten(), **parameters))
            if found.shape != (x.size,) or found.dtype.kind not in "fiub":
                raise TypeError(f"it must return one real number for each x, not {brief(found.tolist())}")
        except (*_NO_VALUE, TypeError) as error:
            try:
                found = np.array([at(point) for point in x.ravel()])
            except TypeError:  # It takes no numbers either.
                if not isinstance(error, _NO_VALUE):
                    raise error from None
                found = np.full(x.size, np.nan)
    return found.astype(float).reshape(x.shape)
