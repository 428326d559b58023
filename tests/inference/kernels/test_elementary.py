"""The functions of lanes beside the C library's, and their random numbers beside their laws."""

import numba
import numpy as np
import pytest
from scipy import stats

from tailcast.inference.kernels import packing
from tailcast.inference.kernels.elementary import exp, log, normal, seeded, sine, uniform
from tailcast.inference.kernels.lanes import LANES, floats, view, zeros

TINY, HUGE = np.finfo(float).tiny, np.finfo(float).max
SPECIAL = [0.0, -0.0, 1.0, -1.0, np.inf, -np.inf, np.nan, 5e-324, -5e-324, TINY, TINY / 3, HUGE]
SPECIAL += [-HUGE, 709.78, 709.79, -708.4, -745.1, -745.2, 1 + 2e-16, 1 - 1e-16, 0.5**0.5, 2**0.5]


@numba.njit(fastmath={"reassoc", "contract", "nsz", "arcp"})
def apply(values):
    x = view(values)
    for i in range(x.shape[1]):
        x[0, i], x[1, i], x[2, i] = exp(x[0, i]), log(x[1, i]), sine(x[2, i])


def ours(function, x):
    values = np.tile(np.resize(x, -(len(x) // -LANES) * LANES), (3, 1))
    apply(values.reshape(3, -1, LANES))
    return values[["exp", "log", "sine"].index(function), : len(x)]


@pytest.mark.parametrize("function", ["exp", "log"])
def test_exp_and_log_agree_with_the_c_library(function):
    rng = np.random.default_rng(0)
    any_float = rng.integers(2**64, size=50_000, dtype=np.uint64).view(float)
    near_one = 1 + rng.normal(size=50_000) * 10 ** rng.uniform(-12, 0, 50_000)
    x = np.r_[SPECIAL, any_float, near_one, rng.uniform(-750, 715, 50_000), TINY * rng.random(999)]
    with np.errstate(all="ignore"):
        expected = getattr(np, function)(x.astype(np.longdouble)).astype(float)
    found, plain = ours(function, x), np.isfinite(expected)
    np.testing.assert_array_equal(found[~plain], expected[~plain])
    np.testing.assert_array_max_ulp(found[plain], expected[plain], maxulp=2)
    np.testing.assert_array_equal(found[:4][plain[:4]] == 0, expected[:4][plain[:4]] == 0)


def test_the_sine_keeps_its_digits_near_zero():
    x = np.r_[np.linspace(-1, 1, 10_001), np.geomspace(1e-17, 1, 1000)]
    np.testing.assert_allclose(ours("sine", x), np.sin(np.pi / 2 * x), rtol=1e-15)


@numba.njit
def one_at_a_time(size, seed):
    stream, draws = seeded(seed), zeros((size,))
    for i in range(size):
        draws[i] = normal(stream)
    return floats(draws)


@pytest.mark.parametrize(
    "draw",
    [lambda rng: packing.normals((7, 143), rng), lambda rng: one_at_a_time(125, rng.random())],
)
def test_normals_have_their_law_and_are_independent(draw):
    rng = np.random.default_rng(0)
    shares = stats.norm.cdf([draw(rng).ravel() for _ in range(400)])
    assert stats.kstest(shares.ravel(), "uniform").pvalue > 0.001
    for tail in (shares < 1e-3, shares > 1 - 1e-3):
        assert stats.binomtest(int(tail.sum()), tail.size, 1e-3).pvalue > 0.001
    neighbours = [(shares[:, lag:], shares[:, :-lag]) for lag in (1, LANES)]
    for one, other in (*neighbours, (shares[1:], shares[:-1])):
        cells = np.histogram2d(one.ravel(), other.ravel(), bins=16, range=[[0, 1]] * 2)[0]
        assert stats.chisquare(cells.ravel()).pvalue > 0.001


@numba.njit
def uniforms(size, seed):
    stream, draws = seeded(seed), zeros((size,))
    for i in range(size):
        draws[i] = uniform(stream)
    return floats(draws)


def test_each_lane_is_the_published_generator():
    """Blackman and Vigna's xoshiro256+ and SplitMix64, on Python's integers."""

    def mixed(x):
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            x = (x ^ x >> shift) * factor % 2**64
        return x ^ x >> 31

    first = mixed(int(np.float64(0.3).view(np.uint64)))
    for lane, found in enumerate(uniforms(20, 0.3).T):
        s = [mixed((first + (k * LANES + lane) * 0x9E3779B97F4A7C15) % 2**64) for k in range(4)]
        for value in found:
            assert value == (((s[0] + s[3]) % 2**64 >> 12) + 0.5) / 2**52
            shifted = (s[1] << 17) % 2**64
            for target, source in ((2, 0), (3, 1), (1, 2), (0, 3)):
                s[target] ^= s[source]
            s[2], s[3] = s[2] ^ shifted, (s[3] << 45 | s[3] >> 19) % 2**64


@pytest.mark.parametrize("problems", [1, 8, 19])
def test_packing_loses_nothing(problems):
    array = np.random.default_rng(0).normal(size=(problems, 2, 5))
    np.testing.assert_array_equal(packing.unpack(packing.pack(array), problems), array)
