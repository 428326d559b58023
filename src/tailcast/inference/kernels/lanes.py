"""Eight floats that move through the processor as one, for eight small problems side by side.

Numba vectorises long loops only, and a regression with ten terms has none. In a kernel, `load`
gives a value that supports +, − and * with another such value or a float. Outside one, the three
functions are the plain NumPy that they read as.
"""

import operator
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from tailcast._types import Array

LANES = 8
_VECTOR = cgutils.ir.VectorType(cgutils.ir.DoubleType(), LANES)
_POSITION = cgutils.ir.IntType(32)


def load(array: Array, row: int) -> Array:
    """A row of a C-ordered array of floats that has `LANES` columns."""
    return array[row].copy()


def store(array: Array, row: int, value: Array) -> None:
    """Undo `load`."""
    array[row] = value


def total(value: Array) -> float:
    """The sum over the lanes."""
    return value.sum()


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="tailcast_lanes")


@register_model(_Lanes)
class _Register(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [arguments[1]])


@intrinsic
def _load(_: Any, array: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _Lanes()(types.float64[:, ::1], types.intp), emit


@intrinsic
def _store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(types.float64[:, ::1], types.intp, _Lanes()), emit


@intrinsic
def _total(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (partial,), half = arguments, LANES // 2
        while half:
            order = [(lane + half) % LANES for lane in range(LANES)]
            turn = cgutils.ir.VectorType(_POSITION, LANES)(order)
            partial = builder.fadd(partial, builder.shuffle_vector(partial, partial, turn))
            half //= 2
        return builder.extract_element(partial, _POSITION(0))

    return types.float64(_Lanes()), emit


def _as_vector(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, _POSITION(0))
    return builder.shuffle_vector(first, first, cgutils.ir.VectorType(_POSITION, LANES)(None))


def _define(instruction: str, *operators: Callable[..., Any]) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            vectors = [_as_vector(builder, argument) for argument in arguments]
            return getattr(builder, instruction)(*vectors, flags=["contract"])

        return _Lanes()(left, right), emit

    def choose(left, right):  # type: ignore[no-untyped-def]  # Numba compares the annotations
        if _Lanes() in (left, right) and {left, right} <= {_Lanes(), types.float64}:
            return lambda left, right: apply(left, right)

    for each in operators:
        overload(each)(choose)


overload(load)(lambda array, row: lambda array, row: _load(array, row))
overload(store)(lambda array, row, value: lambda array, row, value: _store(array, row, value))
overload(total)(lambda value: lambda value: _total(value))
_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul)
