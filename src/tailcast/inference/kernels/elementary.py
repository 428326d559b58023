"""exp, log and random numbers for lanes, as polynomials on a number's bits, without a branch.

They agree with the C library to two units in the last place, and keep its special values.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from tailcast.inference.kernels.lanes import (
    INTEGERS,
    LANES,
    VALUE,
    Lanes,
    Wire,
    clip,
    formula,
    where,
)

# log 2 in two parts, the first so short that its product with an exponent is exact.
_LOG_TWO = 0.693147180369123816490, 1.90821492927058770002e-10
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which the low bits then hold
_MANTISSA = 2**52 - 1
_GOLDEN, _MIXERS = 0x9E3779B97F4A7C15, ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))
_STREAM, _WORDS = types.CPointer(types.uint64), 4


def _bits(number: float) -> int:
    return int(np.float64(number).view(np.int64))


def _polynomial(x: Lanes, coefficients: list[Any]) -> Lanes:
    """By Estrin's scheme, whose steps do not wait for each other as Horner's do."""
    while len(coefficients) > 1:
        pairs = zip(coefficients[::2], coefficients[1::2], strict=False)
        odd = coefficients[len(coefficients) // 2 * 2 :]
        coefficients, x = [low + x * high for low, high in pairs] + odd, x * x
    return coefficients[0]


@formula
def sqrt(x: Lanes) -> Lanes:
    return x.call("sqrt")


@formula
def exp(x: Lanes) -> Lanes:
    x = clip(x, -746.0, 710.0)
    rounded = x * (1 / math.log(2)) + _ROUNDER
    power = rounded - _ROUNDER
    r = x - power * _LOG_TWO[0] - power * _LOG_TWO[1]
    value = 1.0 + (r + r * r * _polynomial(r, [1 / math.factorial(k) for k in range(2, 14)]))
    # 2^power comes as two factors, so that overflow and subnormals need no case of their own.
    biased = rounded.recast() - (_bits(_ROUNDER) - 2 * 1023)
    half = biased.emit("lshr", 1)
    return value * half.emit("shl", 52).recast() * (biased - half).emit("shl", 52).recast()


@formula
def log(x: Lanes) -> Lanes:
    subnormal = x < 2.0**-1022
    value = _log(where(subnormal, x * 2.0**54, x), where(subnormal, 54.0, 0.0))
    special = where(x < 0.0, math.nan, where(subnormal, -math.inf, x))
    return where((x > 0.0) & (x < math.inf), value, special)


def _log(x: Lanes, doublings: Lanes = 0.0) -> Lanes:
    """For a positive, normal x = 2^power·(1 + f), with 1 + f between √½ and √2."""
    bits = x.recast() + (_bits(1.0) - _bits(0.5**0.5))
    power = (bits.emit("lshr", 52) + _bits(_ROUNDER)).recast() - (_ROUNDER + 1023) - doublings
    f = ((bits & _MANTISSA) + _bits(0.5**0.5)).recast() - 1.0
    s = f / (2.0 + f)
    rest = s * s * _polynomial(s * s, [2 / k for k in range(3, 23, 2)])
    return power * _LOG_TWO[0] + (f - (s * (f - rest) - power * _LOG_TWO[1]))


@formula
def sine(x: Lanes) -> Lanes:
    """sin(πx/2), for x between −1 and 1."""
    terms = [(-1) ** (k // 2) * (math.pi / 2) ** k / math.factorial(k) for k in range(1, 23, 2)]
    return x * _polynomial(x * x, terms)


def _mixed(counter: Any) -> Any:
    for shift, factor in _MIXERS:
        counter = (counter ^ counter.emit("lshr", shift)) * factor
    return counter ^ counter.emit("lshr", 31)


def _words(builder: Any, stream: Any) -> list[Any]:
    state = builder.bitcast(stream, INTEGERS.as_pointer())
    return [builder.gep(state, [ir.IntType(32)(word)]) for word in range(_WORDS)]


@intrinsic
def seeded(_: Any, seed: Any) -> Any:
    """A stream of random numbers (xoshiro256+), which lasts until the calling kernel returns.

    `seed` is a fresh `rng.random()`, from which SplitMix64 makes each lane's state. A Generator
    takes longer to pass than most kernels to run.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = _mixed(Wire(builder, arguments[0]).recast())
        state = cgutils.alloca_once(builder, INTEGERS, size=_WORDS)
        for word, place in enumerate(_words(builder, state)):
            offsets = INTEGERS([(word * LANES + i) * _GOLDEN % 2**64 for i in range(LANES)])
            builder.store(_mixed(first + Wire(builder, offsets)).value, place)
        return builder.bitcast(state, context.get_value_type(_STREAM))

    return _STREAM(types.float64), emit


def _distribution(draw: Any) -> Any:
    """Let kernels call `draw` with a stream. It is written on a source of uniform wires."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def source() -> Lanes:
            places = _words(builder, arguments[0])
            a, b, c, d = (Wire(builder, builder.load(place)) for place in places)
            bits, c, d = a.emit("add", d).emit("lshr", 12), c ^ a, d ^ b
            words = a ^ d, b ^ c, c ^ b.emit("shl", 17), d.emit("shl", 45) | d.emit("lshr", 19)
            for word, place in zip(words, places, strict=True):
                builder.store(word.value, place)
            return (bits | _bits(1.0)).recast() - (1.0 - 2.0**-53)  # never 0 or 1

        return draw(source).value

    return intrinsic(lambda _, stream: (VALUE(_STREAM), emit))


@_distribution
def uniform(source: Any) -> Lanes:
    return source()


@_distribution
def exponential(source: Any) -> Lanes:
    return 0.0 - _log(source())


@_distribution
def normal(source: Any) -> Lanes:
    """By Box and Muller's transform."""
    return sqrt(-2.0 * _log(source())) * sine(2.0 * source() - 1.0)


@_distribution
def log_half_cauchy(source: Any) -> Lanes:
    share = source()
    return _log(sine(share) / sine(1.0 - share))
