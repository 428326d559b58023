"""Eight floats that move through the processor as one, for eight small problems side by side.

Numba vectorises long loops only, and neither a recursion over dates nor a regression with ten terms
has one. In a kernel, a value of lanes supports arithmetic and comparisons with another or with a
float, and an array of them is indexed as any other. Python sees such an array as floats with a last
axis of `LANES`: `view` and `floats` convert.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
FLOATS = ir.VectorType(ir.DoubleType(), LANES)
INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_POSITION = ir.IntType(32)

type Lanes = Any


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="tailcast_lanes")


class _Mask(types.Type):
    def __init__(self) -> None:
        super().__init__(name="tailcast_mask")


@register_model(_Lanes)
@register_model(_Mask)
class _Register(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        mask = ir.VectorType(ir.IntType(1), LANES)
        super().__init__(manager, kind, mask if isinstance(kind, _Mask) else FLOATS)


VALUE, MASK = _Lanes(), _Mask()


class Wire:
    """A value while its instructions are written, so that a formula can be given as one."""

    def __init__(self, builder: Any, value: Any) -> None:
        if not isinstance(value.type, ir.VectorType):
            first = ir.VectorType(value.type, LANES)(None)
            first = builder.insert_element(first, value, _POSITION(0))
            value = builder.shuffle_vector(first, first, ir.VectorType(_POSITION, LANES)(None))
        self.builder, self.value = builder, value

    def like(self, other: Any) -> Any:
        """`other` as a wire. A number becomes one of this wire's kind."""
        if isinstance(other, Wire):
            return other
        return Wire(self.builder, self.value.type([other] * LANES))

    def emit(self, instruction: str, other: Any) -> Any:
        """An instruction on two operands. Sums keep their order, which `exp` relies on."""
        if self.value.type == FLOATS:
            instruction = f"f{instruction}"
        flags = ["contract"] if self.value.type == FLOATS else []
        method = getattr(self.builder, instruction)
        return Wire(self.builder, method(self.value, self.like(other).value, flags=flags))

    def __xor__(self, other: Any) -> Any:
        return self.emit("xor", other)

    def compare(self, relation: str, other: Any) -> Any:
        """False wherever either side is NaN."""
        result = self.builder.fcmp_ordered(relation, self.value, self.like(other).value)
        return Wire(self.builder, result)

    def select(self, chosen: Any, otherwise: Any) -> Any:
        """One value where this mask holds, and another elsewhere."""
        chosen, otherwise = (Wire(self.builder, FLOATS(None)).like(x) for x in (chosen, otherwise))
        return Wire(self.builder, self.builder.select(self.value, chosen.value, otherwise.value))

    def call(self, name: str) -> Any:
        """One of LLVM's own functions of floats."""
        kind, name = ir.FunctionType(FLOATS, [FLOATS]), f"llvm.{name}.v{LANES}f64"
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return Wire(self.builder, self.builder.call(function, [self.value]))

    def recast(self) -> Any:
        """The bits of floats as integers, or the reverse."""
        other = INTEGERS if self.value.type == FLOATS else FLOATS
        return Wire(self.builder, self.builder.bitcast(self.value, other))


def formula(function: Callable[..., Any], kind: Any = VALUE, name: Any = None) -> Any:
    """Let kernels call `function`, which is written on wires, with lanes and floats.

    With `name`, an operator, it gives that its meaning for lanes.
    """

    def result(*given: Any) -> Any:
        ours = {VALUE, MASK} & set(given) or name is None
        return kind if ours and set(given) <= {VALUE, MASK, types.float64} else None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return function(*(Wire(builder, argument) for argument in arguments)).value

    count = function.__code__.co_argcount
    typers = lambda a: result(a), lambda a, b: result(a, b), lambda a, b, c: result(a, b, c)
    type_callable(name or function)(lambda _: typers[count - 1])
    if name is None:
        lower_builtin(function, types.VarArg(types.Any))(emit)
    else:
        pairs = [(_Lanes, _Lanes), (_Lanes, types.Float), (types.Float, _Lanes), (_Mask, _Mask)]
        for operands in pairs if count == 2 else [(_Lanes,)]:
            lower_builtin(name, *operands)(emit)
    return function


def _define(name: str, action: Callable[[Any, Any], Any], kind: Any = VALUE) -> None:
    setattr(Wire, f"__{name.strip('_')}__", action)
    setattr(Wire, f"__r{name.strip('_')}__", lambda a, b: action(a.like(b), a))
    formula(action, kind, getattr(operator, name))
    if in_place := getattr(operator, f"i{name.strip('_')}", None):
        formula(action, kind, in_place)


_define("add", lambda a, b: a.emit("add", b))
_define("sub", lambda a, b: a.emit("sub", b))
_define("mul", lambda a, b: a.emit("mul", b))
_define("truediv", lambda a, b: a.emit("div", b))
_define("lt", lambda a, b: a.compare("<", b), MASK)
_define("gt", lambda a, b: a.compare(">", b), MASK)
_define("and_", lambda a, b: a.emit("and_", b), MASK)
_define("or_", lambda a, b: a.emit("or_", b), MASK)
formula(lambda a: a * -1.0, name=operator.neg)
formula(lambda a: a.call("fabs"), name=abs)


@formula
def each(value: Any) -> Lanes:
    """A float in every lane."""
    return value


@formula
def where(mask: Any, chosen: Lanes, otherwise: Lanes) -> Lanes:
    return mask.select(chosen, otherwise)


@formula
def clip(value: Lanes, lowest: Lanes, highest: Lanes) -> Lanes:
    """NaN stays NaN."""
    value = where(value < lowest, lowest, value)
    return where(value > highest, highest, value)


@intrinsic
def any_of(_: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(MASK), emit


@intrinsic
def lane(_: Any, value: Any, index: Any) -> Any:
    """The float in one lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return types.float64(VALUE, types.intp), emit


def _of_lanes(ndim: int) -> Any:
    return types.Array(VALUE, ndim, "C", aligned=False)


def _array(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any], owner: Any) -> Any:
    array = context.make_array(kind)(context, builder)
    size = context.get_constant(types.intp, 8 * LANES if kind.dtype == VALUE else 8)
    strides = [size]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    data = builder.bitcast(data, array.data.type)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=owner
    )
    return array._getvalue()


def _recast(array: Any, kind: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = context.make_array(array)(context, builder, arguments[0])
        shape = [*cgutils.unpack_tuple(builder, given.shape), ir.IntType(64)(LANES)][: kind.ndim]
        context.nrt.incref(builder, array, arguments[0])
        return _array(context, builder, kind, given.data, shape, given.meminfo)

    return (kind(array), emit) if array.layout == "C" else None


@intrinsic
def view(_: Any, array: Any) -> Any:
    """C-ordered floats whose last axis has the length `LANES`, as an array of lanes."""
    return _recast(array, _of_lanes(array.ndim - 1))


@intrinsic
def floats(_: Any, array: Any) -> Any:
    """Undo `view`."""
    return _recast(array, types.Array(types.float64, array.ndim + 1, "C"))


@intrinsic
def zeros(_: Any, shape: Any) -> Any:
    """A new array of lanes, none of which straddles two lines of the cache. `shape` is a tuple."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lengths, size = cgutils.unpack_tuple(builder, arguments[0]), ir.IntType(64)(8 * LANES)
        for length in lengths:
            size = builder.mul(size, length)
        owner = context.nrt.meminfo_alloc_aligned(builder, size, 8 * LANES)
        data = context.nrt.meminfo_data(builder, owner)
        cgutils.memset(builder, data, size, 0)
        return _array(context, builder, signature.return_type, data, lengths, owner)

    return _of_lanes(len(shape))(types.UniTuple(types.intp, len(shape))), emit


def _places(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    array, start, stride = arguments[:3]
    first = builder.gep(
        context.make_array(signature.args[0])(context, builder, array).data, [start]
    )
    return [builder.gep(first, [builder.mul(stride, stride.type(i))]) for i in range(LANES)]


@intrinsic
def gather(_: Any, array: Any, start: Any, stride: Any) -> Any:
    """array[start::stride][:LANES], which must all exist."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = FLOATS(None)
        for i, place in enumerate(_places(context, builder, signature, arguments)):
            value = builder.insert_element(value, builder.load(place), _POSITION(i))
        return value

    return VALUE(types.float64[::1], types.intp, types.intp), emit


@intrinsic
def scatter(_: Any, array: Any, start: Any, stride: Any, value: Any) -> Any:
    """Undo `gather`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for i, place in enumerate(_places(context, builder, signature, arguments)):
            builder.store(builder.extract_element(arguments[3], _POSITION(i)), place)

    return types.void(types.float64[::1], types.intp, types.intp, VALUE), emit


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum over the lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (partial,), half = arguments, LANES // 2
        while half:
            turn = ir.VectorType(_POSITION, LANES)([(i + half) % LANES for i in range(LANES)])
            partial = builder.fadd(partial, builder.shuffle_vector(partial, partial, turn))
            half //= 2
        return builder.extract_element(partial, _POSITION(0))

    return types.float64(VALUE), emit
