"""A spread that varies by date stays within floating point when X explains y exactly."""

import numpy as np
import pytest

import tailcast as tc

X = np.tile([0.0, 1.0, 3.0], 14)


@pytest.mark.filterwarnings("ignore::tailcast.ConvergenceWarning")
@pytest.mark.parametrize(
    "model",
    [
        tc.GPDPM(mean="linear", errors="sv", lags=0),
        tc.BMA(lags=0, noise=tc.priors.StochasticVolatility()),
        tc.QuantileRegression(lags=0, scale="varying", quantiles=[0.1, 0.5, 0.9]),
    ],
    ids=lambda model: type(model).__name__,
)
def test_the_forecast_is_the_next_value(model):
    forecast = model.forecast(np.roll(X, 1), X[:, None], random_seed=1, progressbar=False)
    assert np.asarray(forecast.quantile([0.1, 0.5, 0.9])) == pytest.approx(3, abs=1e-6)
