"""How much inclusion pure noise earns in a predictor's place, when it is just as persistent."""

import numpy as np
import pandas as pd
from scipy import fft

from tailcast._types import Array

# The paper shows the predictors whose inclusion ever passes this.
NOTABLE = 0.7


def look_alike(x: pd.Series, rng: np.random.Generator) -> pd.Series:
    """A series with the values, gaps and persistence of `x`, but a timing of its own.

    Each cosine in `x` gets a random sign. White noise, a random walk and, nearly, anything between
    have independent weights on cosines, so the result is as likely as the original.
    """
    weights = fft.dct(x.interpolate(limit_direction="both").to_numpy())
    wave = fft.idct(weights * rng.choice([-1.0, 1.0], len(x)))
    values, seen = x.to_numpy(copy=True), np.flatnonzero(x.notna())
    values[seen[np.argsort(wave[seen])]] = np.sort(values[seen])
    return pd.Series(values, x.index)


def against_noise(found: Array, noise: Array, by_level: bool) -> pd.DataFrame:
    """A row for each group or, unless `by_level`, one with each figure at its highest level."""
    paths = np.concatenate([found.reshape(noise[:1].shape), noise])
    means, peaks = paths.mean(axis=1), paths.max(axis=1)
    if not by_level:
        means, peaks = (each.max(axis=1, keepdims=True) for each in (means, peaks))
    columns = {
        "mean": means[0],
        "noise_mean": means[1:].mean(axis=0),
        "p_value": (means >= means[0]).mean(axis=0),  # the data count as one of the trials
        "peak": peaks[0],
        "noise_passes": (peaks[1:] > NOTABLE).mean(axis=0),
    }
    return pd.DataFrame(columns)
