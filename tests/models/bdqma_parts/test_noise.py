"""Inclusion against noise tells a driver from a predictor that is unrelated to y."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import tailcast as tc
from tailcast.models.bdqma_parts.noise import look_alike

QUIET = {"cores": 1, "random_seed": 1, "progressbar": False}


def persistent(rng, weight, dates=100):
    return signal.lfilter([1], [1, -weight], rng.normal(size=dates))


def sample(rng, effect):
    """A persistent y, and a driver beside white noise and a random walk."""
    weights = {"driver": 0.5, "white": 0.0, "walk": 1.0}
    X = pd.DataFrame({name: persistent(rng, weight) for name, weight in weights.items()})
    return effect * X["driver"].shift(fill_value=0) + persistent(rng, 0.7), X


@pytest.mark.parametrize(
    "samples",
    [pytest.param(25, marks=pytest.mark.slow), pytest.param(100, marks=pytest.mark.exhaustive)],
)
def test_noise_passes_the_papers_rule_but_only_a_driver_beats_the_baseline(samples):
    model = tc.BDQMA.paper(method="filter", lags=1)
    rng, tables = np.random.default_rng(0), []
    for _ in range(samples):
        fit = model.fit(*sample(rng, 0.7), draws=1, chains=1, **QUIET)
        tables.append(fit.inclusion_against_noise(9, **QUIET | {"random_seed": rng}))
    table, error = pd.concat(tables), samples**-0.5
    assert (table.loc["driver", "p_value"] <= 0.1).mean() > 0.9 - 2 * 0.3 * error
    for _, noise in table.drop(index="driver").groupby("term"):
        passes = (noise["peak"] > 0.7).mean()
        assert passes > 0.5
        assert noise["noise_passes"].mean() == pytest.approx(passes, abs=error)
        # Uniform on 0.1, 0.2, ..., 1: the sds are 0.3 for a rejection, and 0.29 for the p-value.
        assert (noise["p_value"] <= 0.1).mean() < 0.1 + 3 * 0.3 * error
        assert noise["p_value"].mean() == pytest.approx(0.55, abs=3 * 0.29 * error)


def test_a_look_alike_keeps_all_but_the_timing():
    rng = np.random.default_rng(0)
    x = pd.Series(persistent(rng, 0.9, 2000))
    x[[0, 700]] = np.nan
    noise = look_alike(x, rng)
    np.testing.assert_array_equal(np.sort(noise), np.sort(x))
    assert noise.isna().equals(x.isna())
    assert noise.autocorr() == pytest.approx(x.autocorr(), abs=0.01)
    assert abs(noise.corr(x)) < 0.2


def test_a_loaded_fit_gives_rows_by_level_and_leaves_out_what_is_always_in(tmp_path):
    y, X = sample(np.random.default_rng(0), 1.0)
    fit = tc.BDQMA(quantiles=[0.1, 0.5], always=["white"]).fit(y, X, **QUIET)
    fit.save(tmp_path / "fit.nc")
    table = tc.load(tmp_path / "fit.nc").inclusion_against_noise(3, by_level=True, **QUIET)
    assert table.equals(fit.inclusion_against_noise(3, by_level=True, **QUIET))
    assert list(table.index) == [(term, p) for term in ("driver", "walk") for p in (0.1, 0.5)]
    path = fit.idata["averaging"]["inclusion"].sel(level=0.5, term="walk")
    assert table.loc[("walk", 0.5), "mean"] == pytest.approx(path.mean().item())


def test_dma_has_a_baseline_too_but_no_levels_and_there_must_be_predictors():
    y, X = sample(np.random.default_rng(0), 1.0)
    fit = tc.DMA().fit(y, X, **QUIET)
    assert fit.inclusion_against_noise(9, terms="driver", **QUIET)["p_value"].item() == 0.1
    with pytest.raises(tc.InputError, match=r"no optional predictors \['lag1'\]"):
        fit.inclusion_against_noise(terms=["lag1"])
    with pytest.raises(tc.InputError, match="has no levels"):
        fit.inclusion_against_noise(by_level=True)
    with pytest.raises(tc.InputError, match="in every model"):
        tc.DMA().fit(y, **QUIET).inclusion_against_noise()
