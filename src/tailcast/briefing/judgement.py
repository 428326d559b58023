"""Conditions and tilts, laid over a model's paths so that each holds or is refused."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import optimize, special

from tailcast._types import Array
from tailcast.briefing.statements import Statement
from tailcast.errors import InputError

# Gives the rates that statements speak of, as (statement, draw), from (row, draw) price levels.
type Reader = Callable[[Array, Sequence[Statement]], Array]

FEWEST_EFFECTIVE = 200  # a 5% quantile then rests on ten paths
_FEWEST_BEYOND = 50
_NEAREST_SHARE, _FEWEST_NEAREST = 0.1, 500
# So many paths may hold no more of the weight, nor move a mean by more sds, than this.
_HANDFUL, _HANDFULS_SHARE = 10, 0.06
# A rate follows from others if they leave this share of its sd. It must then agree to rounding.
_IMPLIED, _ROUNDING = 0.03, 0.00055
_REMEDY = "State something nearer to the outlook, use a model that expects it, or raise draws."


def judged(paths: Array, said: Sequence[Statement], read: Reader, seed: int) -> tuple[Array, float]:
    """Return equally weighted paths that agree with all statements, and their effective number."""
    weights = np.full(paths.shape[1], 1 / paths.shape[1])
    if conditions := [each for each in said if each.kind == "given"]:
        settle, weights = _condition(paths, conditions, read)
        paths = settle(paths)
    if means := [each for each in said if each.kind == "mean"]:
        paths = _slide(paths, weights, means, read)
        paths = settle(paths) if conditions else paths
    if beliefs := [each for each in said if each.kind != "given"]:
        weights = _tilt(read(paths, beliefs), weights, beliefs)
    if (effective := _effective(weights)) < FEWEST_EFFECTIVE - 1e-6:
        raise _unsupported(
            said, f"it would rest on about {effective:.0f}, and {FEWEST_EFFECTIVE} are needed"
        )
    # Systematic resampling, in the order of the first rate that was named, adds the least noise.
    order = np.argsort(read(paths, beliefs[:1] or conditions[:1])[0], kind="stable")
    marks = (np.arange(len(weights)) + 0.5) / len(weights)
    chosen = order[np.searchsorted(weights[order].cumsum(), marks)]
    if beliefs:
        _verify(beliefs, read(paths, beliefs), weights, chosen)
    return paths[:, np.random.default_rng(seed).permutation(chosen)], effective


def _condition(
    paths: Array, conditions: list[Statement], read: Reader
) -> tuple[Callable[[Array], Array], Array]:
    """Weight paths by their nearness to the conditions, and say how to move them the rest.

    The move is along the weighted regression of the log index on the stated rates. It is exact
    for normal paths, and the weights keep what is not normal, such as wider bands after a shock.
    """
    every = _misses(read(paths, conditions), conditions)
    _check_reach(conditions, every)
    free = _not_implied(conditions, every)
    imposed, miss = [conditions[row] for row in free], every[free]
    whitening = np.linalg.pinv(np.atleast_2d(np.cov(miss)), hermitian=True)

    def distance(gaps: Array) -> Array:
        return np.einsum("kd,kd->d", gaps, whitening @ gaps)

    centre = miss.mean(axis=1, keepdims=True)
    if (beyond := int(np.sum(distance(miss - centre) >= distance(centre)))) < _FEWEST_BEYOND:
        raise _unsupported(conditions, _so_far(beyond, miss.shape[1]))
    weights = _kernel(distance(miss))
    slopes = _slopes(paths, miss, weights)

    def settle(paths: Array) -> Array:
        for _ in range(30):  # one step is exact unless a rate is that of an average
            if np.abs(miss := _misses(read(paths, imposed), imposed)).max() < 1e-13:
                break
            paths = paths * np.exp(-slopes @ miss)
        left = np.abs(_misses(read(paths, conditions), conditions)) @ weights
        if not (left.max() <= _ROUNDING and left[free].sum() <= 1e-5):
            raise _unsupported(conditions, "the conditions contradict each other")
        return paths

    return settle, weights


def _not_implied(conditions: list[Statement], miss: Array) -> list[int]:
    """The conditions that the others leave open, as four quarters do not leave their year."""
    longest_last = sorted(
        range(len(miss)),
        key=lambda row: "YQM".find(conditions[row].period.freqstr[0]),
        reverse=True,
    )
    centred, free = miss - miss.mean(axis=1, keepdims=True), longest_last[:1]
    for row in longest_last[1:]:
        explained = np.linalg.lstsq(centred[free].T, centred[row])[0] @ centred[free]
        if np.std(centred[row] - explained) > _IMPLIED * centred[row].std():
            free.append(row)
    return free


def _slide(paths: Array, weights: Array, means: list[Statement], read: Reader) -> Array:
    """Move all paths alike along the regression, until they have the stated means.

    For normal paths that is the tilt itself. Weights would meet a mean with the tails alone.
    """
    _check_reach(means, miss := _misses(read(paths, means), means))
    slopes = _slopes(paths, miss, weights)
    for _ in range(4):
        paths = paths * np.exp(-slopes @ _misses(read(paths, means) @ weights[:, None], means))
    return paths


def _misses(values: Array, said: Sequence[Statement]) -> Array:
    """How far each rate is from what was said of it, in logs."""
    bases = np.array([[0 if each.rate == "index" else 100] for each in said])
    with np.errstate(divide="ignore"):  # an index of zero is then out of reach
        return np.log((bases + values) / (bases + [[each.value] for each in said]).clip(0))


def _slopes(paths: Array, miss: Array, weights: Array) -> Array:
    centred = (miss - miss @ weights[:, None]) * np.sqrt(weights)
    return (np.log(paths) * np.sqrt(weights)) @ np.linalg.pinv(centred, rtol=1e-8)


def _check_reach(said: list[Statement], miss: Array) -> None:
    for each, row in zip(said, miss, strict=True):
        if (beyond := int(min(np.sum(row > 0), np.sum(row < 0)))) < _FEWEST_BEYOND:
            raise _unsupported([each], _so_far(beyond, len(row)))


def _verify(beliefs: list[Statement], values: Array, weights: Array, chosen: Array) -> None:
    """Refuse what a handful of paths carry, and a median that falls in a gap between paths."""
    heaviest = np.argsort(weights)[-_HANDFUL:]
    for belief, row in zip(beliefs, values, strict=True):
        result = row[chosen]
        pull = abs(weights[heaviest] @ (row[heaviest] - belief.value)) / max(result.std(), 1e-6)
        if max(weights[heaviest].sum(), pull if belief.kind == "mean" else 0) > _HANDFULS_SHARE:
            raise _unsupported(beliefs, f"{_HANDFUL} extreme ones would carry it")
        noise = 1e-6 + 3 * result.std() / np.sqrt(_effective(weights))
        if belief.kind == "median" and abs(np.median(result) - belief.value) > noise:
            raise _unsupported(beliefs, f"the rest leaves none near {belief.value:g}")


def _kernel(distances: Array) -> Array:
    """Normal weights, with the bandwidth that leaves enough paths."""
    wanted = max(_NEAREST_SHARE * len(distances), min(_FEWEST_NEAREST, 0.9 * len(distances)))

    def weights(log_width: float) -> Array:
        return special.softmax(-distances / np.exp(log_width))

    return weights(optimize.brentq(lambda x: _effective(weights(x)) - wanted, -30, 30))


def _tilt(values: Array, weights: Array, beliefs: list[Statement]) -> Array:
    """The weights of least relative entropy that meet the beliefs: the old times exp(λ'g)."""
    moments = np.array([_moment(each, row) for each, row in zip(beliefs, values, strict=True)])
    kept = weights > 0
    gaps, prior = moments[:, kept], np.log(weights[kept])

    def dual(multipliers: Array) -> tuple[float, Array]:
        exponents = prior + multipliers @ gaps
        return special.logsumexp(exponents), gaps @ special.softmax(exponents)

    best = optimize.minimize(
        dual,
        np.zeros(len(gaps)),
        jac=True,
        method="L-BFGS-B",
        bounds=[(-50, 50)] * len(gaps),
        options={"ftol": 0, "gtol": 1e-8},
    )
    if np.abs(best.jac).max() > 1e-4:
        raise _unsupported(beliefs, "no weighting of them agrees with it")
    tilted = np.zeros(len(weights))
    tilted[kept] = special.softmax(prior + best.x @ gaps)
    return tilted


def _moment(belief: Statement, values: Array) -> Array:
    """What must average to zero over the paths."""
    if belief.kind == "mean":
        return (values - belief.value) / max(values.std(), 1e-6)
    if belief.kind == "median":
        return (values <= belief.value) - 0.5
    lower, upper = belief.bounds
    above, below = lower is None or values > lower, upper is None or values <= upper
    return np.logical_and(above, below) - belief.value


def _effective(weights: Array) -> float:
    return float(1 / (weights @ weights))


def _so_far(beyond: int, draws: int) -> str:
    return f"{beyond} of {draws} go so far, and {_FEWEST_BEYOND} must"


def _unsupported(said: Sequence[Statement], reason: str) -> InputError:
    claim = " and ".join(map(str, said))
    return InputError(f"Too few paths support the statement that {claim}: {reason}. {_REMEDY}")
