"""The array that stands in for a sample. It behaves as NumPy's would, or refuses."""

import contextvars
import functools
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.lib.array_utils import normalize_axis_index
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike, DTypeLike, NDArray

from mcgen.compiler.primitives import Numeric
from mcgen.compiler.reflection import without_defaults
from mcgen.compiler.tracing import elementwise, graph, indexing
from mcgen.compiler.tracing.elementwise import DTYPES, convert
from mcgen.compiler.tracing.errors import SKIPPING, attempt, refusal, refusing
from mcgen.compiler.tracing.graph import Node

# What NumPy's functions take: a symbol, plain values, or a list that holds both.
Operand: TypeAlias = ArrayLike
Axes: TypeAlias = int | tuple[int, ...] | None
Read: TypeAlias = Callable[[Node], Node]
Put: TypeAlias = Callable[[Node, Node], Node]
Function = TypeVar("Function", bound=Callable[..., Numeric])

# What stands in for each of NumPy's functions, or for a method of ufuncs by its name; and the formulas of some
# ufuncs by theirs. The modules of functions fill these.
FUNCTIONS: dict[Numeric, Callable[..., Numeric]] = {}
UFUNCS: dict[str, Callable[..., Numeric]] = {}
# Says which way an `if` goes, in the trace in progress.
DECIDE = contextvars.ContextVar[Callable[[Node], bool]]("decide")

_METHODS = {
    *("all", "any", "argmax", "argmin", "argsort", "copy", "cumprod", "cumsum", "diagonal", "dot", "max"),
    *("mean", "min", "prod", "ravel", "repeat", "round", "searchsorted", "squeeze", "std", "sum", "swapaxes"),
    *("take", "trace", "var"),
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Mask:
    """Which elements a selection holds. `known` has them as plain values, unless they depend on the data."""

    node: Node
    known: NDArray[np.bool_] | None = None


class Symbol(NDArrayOperatorsMixin):
    """A changeable array, whose present contents are a node.

    With a `mask` it is a selection such as `x[x > 1]`: the vector of those `values` that the mask picks.
    """

    def __init__(self, values: Node, mask: Mask | None = None) -> None:
        self._values, self.mask, self.frozen = values, mask, False

    @property
    def values(self) -> Node:
        return self._values

    def write(self, values: Node) -> None:
        if self.frozen:
            raise refusal("an array is changed in place while another may share its memory")
        self._values = values

    def freeze(self) -> "Symbol":
        """Forbid changes, where a copy stands for what NumPy may make a view."""
        self.frozen = True
        return self

    @property
    def node(self) -> Node:
        if self.mask is None:
            return self.values
        if self.mask.known is None:
            raise refusal("this needs the length of a selection, which depends on the data")
        return graph.gather(self.values, np.nonzero(self.mask.known))

    @property
    def size(self) -> Numeric:
        if self.mask is None:
            return self.values.size
        return np.sum(Symbol(self.mask.node)) if self.mask.known is None else int(self.mask.known.sum())

    @property
    def shape(self) -> tuple[Numeric, ...]:
        return self.values.shape if self.mask is None else (self.size,)

    @property
    def ndim(self) -> int:
        return self.values.ndim if self.mask is None else 1

    @property
    def dtype(self) -> np.dtype[np.generic]:
        return DTYPES[self.values.kind]

    T = property(np.transpose)
    real = property(lambda self: self)

    def __len__(self) -> int:
        if not self.ndim:
            raise TypeError("a number has no length")
        return int(self.shape[0])

    def __iter__(self) -> Iterator["Symbol"]:
        return (self[i] for i in range(len(self)))

    def __bool__(self) -> bool:
        if self.node.size != 1:
            raise refusal("the truth of an array is ambiguous")
        return DECIDE.get()(convert(graph.reshape(self.node, ()), "b"))

    __array__ = refusing("the data are put in a plain array, or passed to code that needs one")
    __float__ = __complex__ = refusing("a value that depends on the data is needed as a Python number")
    __int__ = __index__ = refusing("a value that depends on the data is needed as a Python integer")
    __hash__ = __reduce_ex__ = refusing("a value that depends on the data is used as a key, or saved")
    __contains__ = refusing("`in` is not traced")

    def __format__(self, _format: str = "") -> str:
        """For the message of an error or a warning."""
        return "..."

    __repr__ = __format__

    def __getattr__(self, name: str) -> Numeric:
        if name in _METHODS:
            return functools.partial(getattr(np, name), self)
        if not name.startswith("_") and (hasattr(np.ndarray, name) or hasattr(np.float64, name)):
            raise refusal(f".{name} is not traced")
        raise AttributeError(f"an array has no attribute {name!r}")

    def __copy__(self, _memo: object = None) -> "Symbol":
        return Symbol(self.values, self.mask)

    __deepcopy__ = __copy__

    def astype(self, dtype: DTypeLike, *, copy: bool = True) -> "Symbol":
        kind = elementwise.kind_of(dtype)
        is_same = kind == self.values.kind and not copy
        return self if is_same else Symbol(convert(self.values, kind), self.mask)

    def clip(self, min: Operand | None = None, max: Operand | None = None) -> Numeric:
        return np.clip(self, min, max)

    def reshape(self, *shape: Numeric) -> Numeric:
        return np.reshape(self, shape[0] if len(shape) == 1 else shape)

    def transpose(self, *axes: Numeric) -> Numeric:
        return np.transpose(self, axes[0] if len(axes) == 1 else axes or None)

    def flatten(self) -> Numeric:
        return np.ravel(self.copy()).copy()

    def item(self) -> "Symbol":
        return Symbol(attempt("item", np.reshape, self.copy(), ()).node)

    def tolist(self) -> Numeric:
        return [each.tolist() for each in self] if self.ndim else self

    def sort(self, *arguments: Numeric, **options: Numeric) -> None:
        ordered = symbol(np.sort(self, *arguments, **options))
        self.write(ordered.values)
        self.mask = ordered.mask

    def fill(self, value: Operand) -> None:
        self[...] = value

    def __getitem__(self, key: object) -> "Symbol":
        return attempt("an index", self._read, key if isinstance(key, tuple) else (key,))

    def __setitem__(self, key: object, value: Operand) -> None:
        attempt("an assignment", self._assign, key if isinstance(key, tuple) else (key,), value)

    def _mask_from(self, key: indexing.Key) -> Mask | None:
        """Of a key that is one boolean array, or its `np.nonzero`. A known vector is better read as indices."""
        part = key[0] if len(key) == 1 else None
        if (
            isinstance(part, Symbol)
            and part.mask
            and part.values == graph.constant(np.arange(self.values.size))
        ):
            part = Symbol(part.mask.node)
        if self.mask or not isinstance(part, Symbol | np.ndarray) or part.dtype != bool or not self.ndim:
            return None
        if isinstance(part, Symbol):
            return Mask(part.node) if part.node.shape == self.shape else None
        return Mask(graph.constant(part), part.copy()) if part.shape == self.shape and self.ndim > 1 else None

    def _read(self, key: indexing.Key) -> "Symbol":
        if mask := self._mask_from(key):
            if not SKIPPING.get() or mask.known is not None or self.ndim > 1:
                return Symbol(self.values, mask)
            if Symbol(mask.node).all():
                return Symbol(self.values)
            raise refusal("a filter removes some of the values")
        if depends_on_data(key) or (self.mask and self.mask.known is None):
            return FUNCTIONS["lookup"](self, *key)
        part = indexing.read(self.node, key)
        if not indexing.is_basic(key) or not part.shape:
            return Symbol(part)
        return self.view_by(
            lambda whole: indexing.read(whole, key), lambda whole, new: indexing.replaced(whole, key, new)
        )

    def _assign(self, key: indexing.Key, value: Operand) -> None:
        mask = self._mask_from(key)
        if not self.ndim:
            raise refusal("a number is changed in place")
        if len(key) == 1 and (key[0] is ... or (isinstance(key[0], slice) and key[0] == slice(None))):
            aligned = selected([value], self.mask) if self.mask else [lift(value)]
            if aligned is None:
                raise refusal("a selection is changed in place")
            self.write(graph.broadcast(convert(aligned[0], self.values.kind), self.values.shape))
        elif mask and (aligned := selected([value], mask)):
            self.write(elementwise.where(mask.node, convert(aligned[0], self.values.kind), self.values))
        elif self.mask:
            raise refusal("a selection is changed in place")
        else:
            self.write(indexing.replaced(self.values, key, lift(value)))

    def view_by(self, read: Read, put: Put | None = None) -> "Symbol":
        """An array that shares this one's memory. `put(whole, part)` gives the whole with that part changed."""
        if self.mask or not self.ndim:
            return Symbol(read(self.freeze().node)).freeze()
        return View(self, read, put)

    def __array_function__(
        self, function: Numeric, _types: object, arguments: Numeric, options: Numeric
    ) -> Numeric:
        if function not in FUNCTIONS:
            return FUNCTIONS["any other"](function, *arguments, **options)
        options = without_defaults(function, options)
        return attempt(f"np.{function.__name__}", FUNCTIONS[function], *arguments, **options)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Numeric, **options: Numeric) -> Numeric:
        (out,) = options.pop("out", [None])[:1]
        if "raise" in np.geterr().values():
            raise refusal("a kernel cannot raise the floating-point errors that np.errstate asks for")
        if ufunc in FUNCTIONS and method == "__call__":
            result = attempt(ufunc.__name__, FUNCTIONS[ufunc], *inputs, **options)
        elif method in FUNCTIONS and ufunc.nout == 1 and not ufunc.signature:
            chosen = options.pop("where", True) if method == "__call__" and out is not None else True
            result = attempt(ufunc.__name__, FUNCTIONS[method], ufunc, *inputs, **options)
            result = result if chosen is True else np.where(chosen, result, out)
        else:
            raise refusal(f"this use of {ufunc.__name__} is not traced")
        if out is None:
            return result
        if not isinstance(out, Symbol):
            raise refusal("a plain array is changed in place by the data; write a = a + b for a += b")
        if not np.can_cast(result.dtype, out.dtype, "same_kind"):
            raise refusal(f"an array of {out.dtype} cannot hold the result")
        out[...] = result
        return out

    def __round__(self, digits: int | None = None) -> Numeric:
        if digits is None:
            raise refusal("round() makes an integer of the data; np.round keeps it real")
        return np.round(self, digits)


def _in_place(name: str) -> None:
    """`total += x` makes a new number, but changes an array."""
    changing, making = getattr(Symbol, f"__i{name}__"), getattr(Symbol, f"__{name}__")
    setattr(Symbol, f"__i{name}__", lambda self, other: (changing if self.ndim else making)(self, other))


for _name in "add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "and", "or", "xor":
    _in_place(_name)


class View(Symbol):
    def __init__(self, base: Symbol, read: Read, put: Put | None) -> None:
        self._base, self._part, self._put, self.mask = base, read, put, None
        self._whole = base.values
        self._values = read(self._whole)

    @property
    def values(self) -> Node:
        if (whole := self._base.values) is not self._whole:
            self._whole, self._values = whole, self._part(whole)
        return self._values

    def write(self, values: Node) -> None:
        if self._put is None:
            raise refusal("this kind of view is not changed in place")
        self._base.write(self._put(self._base.values, values))

    def freeze(self) -> Symbol:
        self._base.freeze()
        return self


class Unknown(Symbol):
    """A part of a result that stops the trace only if it is used, such as a p-value beside its statistic."""

    def __init__(self, what: str) -> None:
        self._what, self.mask = what, None

    @property
    def values(self) -> Node:
        raise refusal(f"{self._what} is not traced")


def implements(*originals: Numeric) -> Callable[[Function], Function]:
    def register(function: Function) -> Function:
        FUNCTIONS.update(dict.fromkeys(originals, function))
        return function

    return register


def depends_on_data(value: object) -> bool:
    if isinstance(value, slice):
        value = value.start, value.stop, value.step
    if isinstance(value, list | tuple):
        return any(map(depends_on_data, value))
    return isinstance(value, Symbol)


def as_kind(a: Symbol, like: Node) -> Node:
    """Values that were picked from `like`, and so are of its kind."""
    return a.node if like.kind == "f" else graph.apply("positive", like.kind, a.node, reach=like.reach)


def lift(value: object) -> Node:
    """The node of a symbol, of plain values, or of a list that holds both."""
    if isinstance(value, Symbol):
        return value.node
    if isinstance(value, list | tuple) and depends_on_data(value):
        parts = [lift(each) for each in value]
        if len({part.shape for part in parts}) > 1:
            raise refusal("the parts of an array differ in shape")
        kind = elementwise.common_kind(parts)
        whole = graph.join([graph.flat(convert(part, kind)) for part in parts])
        return graph.reshape(whole, (len(parts), *parts[0].shape))
    if isinstance(value, int) and abs(value) >= 2**63:
        return graph.constant(float(value))
    if type(value) is np.ndarray or isinstance(value, int | float | np.generic | list | tuple | range):
        return graph.constant(value)
    raise refusal(f"a {type(value).__name__} is combined with the data")


def selected(operands: Sequence[Numeric], mask: Mask) -> list[Node] | None:
    """The values before selection, if every operand is a number or was selected by this very mask."""
    nodes = []
    for each in operands:
        if isinstance(each, Symbol) and each.mask:
            if each.mask.node != mask.node:
                return None
            nodes.append(each.values)
        elif (node := lift(each)).shape:
            return None
        else:
            nodes.append(node)
    return nodes


def each_element(build: Callable[..., Node], *operands: Numeric) -> Symbol:
    """Apply an elementwise function of nodes. A selection stays one."""
    mask = next((each.mask for each in operands if isinstance(each, Symbol) and each.mask), None)
    if mask and (nodes := selected(operands, mask)):
        return Symbol(build(*nodes), mask)
    return Symbol(build(*map(lift, operands)))


def example(value: Operand) -> Numeric:
    """A plain value of the same type, from which NumPy can tell the type of a result."""
    if isinstance(value, Symbol | np.ndarray):
        return np.ones(1, value.dtype)
    return np.ones(1, DTYPES[lift(value).kind]) if isinstance(value, list | tuple | range) else value


@implements("__call__")
def _call(ufunc: np.ufunc, *operands: Numeric, dtype: DTypeLike | None = None) -> Symbol:
    name, kind = ufunc.__name__, elementwise.kind_of(ufunc(*map(example, operands), dtype=dtype).dtype)
    if not any(getattr(sys.modules.get(each), name, None) is ufunc for each in ("numpy", "scipy.special")):
        raise refusal(f"{name} is not traced")  # Its name need not say what it does.

    def build(*nodes: Node) -> Node:
        if name not in UFUNCS or kind == "i" or elementwise.UNEXPANDED.get():
            return elementwise.call(ufunc, kind, nodes)
        reals = [Symbol(convert(each, "f")) for each in nodes]
        return convert(
            contextvars.Context().run(UFUNCS[name], *reals).node, kind
        )  # It counts as one operation.

    return each_element(build, *operands)


def symbol(value: object) -> Symbol:
    return value if isinstance(value, Symbol) else Symbol(lift(value))


def with_axis(a: Operand, axis: int | None) -> tuple[Symbol, int]:
    """An array and an axis of it. Without an axis, the array is flattened."""
    a = symbol(a)
    return (symbol(np.ravel(a.copy())), 0) if axis is None else (a, normalize_axis_index(axis, a.ndim))
