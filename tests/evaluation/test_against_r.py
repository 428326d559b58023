"""The scores and tests against the values of R's packages, where the conventions agree."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailcast import evaluation as ev


@pytest.fixture(scope="module")
def data(shared):
    return pd.read_csv(shared("reference/eval_input.csv"))


@pytest.fixture(scope="module")
def cases(shared):
    results = json.loads(shared("reference/eval_results.json").read_text())

    def select(name, keep=lambda case: True):
        chosen = [case for case in results[name] if keep(case)]
        assert chosen
        return chosen

    return select


def expected(case, statistic="statistic", pvalue="p_value", rel=1e-6):
    return pytest.approx((case[statistic], case[pvalue]), rel=rel)


def test_diebold_mariano(data, cases):
    for case in cases("dm_test", lambda c: c["varestimator"] == "bartlett" or c["h"] == 1):
        losses = (data[name].abs() ** case["power"] for name in ("e1", "e2"))
        side = case["alternative"].replace(".", "-")
        options = {"horizon": case["h"], "lags": case["h"] - 1, "alternative": side}
        assert ev.diebold_mariano(*losses, **options) == expected(case)


def test_uniformity(data, cases):
    for case in cases("ks_uniform", lambda c: c["exact"]):
        assert ev.kolmogorov_smirnov(data[case["column"]]) == expected(case, rel=1e-4)
    for case in cases("anderson_darling_uniform"):
        assert ev.anderson_darling(data[case["column"]]) == expected(case)
    for case in cases("cramer_von_mises_uniform"):
        assert ev.rossi_sekhposyan(data[case["column"]]).cvm == expected(case, rel=0.01)
    for case in cases("ljung_box", lambda c: c["column"].startswith("pit")):
        assert ev.ljung_box(data[case["column"]], lags=case["lag"]) == expected(case)


def test_normality(data, cases):
    for case in cases("doornik_hansen"):
        assert ev.doornik_hansen(stats.norm.cdf(data[case["column"]])) == expected(case)
    for case in cases("berkowitz_exact_ml_stats_arima"):
        assert ev.berkowitz(stats.norm.cdf(data[case["column"]])) == expected(case, "LR")


def test_one_quantile(data, cases):
    for case in cases("backtest_var_GAS"):
        given = data["y"], data[case["column"]], case["alpha"]
        assert ev.kupiec(*given) == expected(case, "uc_stat", "uc_p")
        assert ev.christoffersen(*given) == expected(case, "cc_stat", "cc_p")
        dynamic = ev.engle_manganelli(*given, lags=case["lags"], instruments=data["y"].shift() ** 2)
        assert dynamic == expected(case, "dq_stat", "dq_p")
        assert ev.quantile_score(*given).mean() == pytest.approx(case["mean_pinball"])


@pytest.mark.parametrize(
    ("column", "distribution"),
    [
        ("crps_norm_m0.5_s1.5", stats.norm(0.5, 1.5)),
        ("crps_t_df5_m0.5_s1.5", stats.t(5, 0.5, 1.5)),
        ("crps_laplace_m0.5_s1.5", stats.laplace(0.5, 1.5)),
    ],
)
def test_crps_on_a_dense_grid(shared, column, distribution):
    table = pd.read_csv(shared("reference/eval_crps.csv"))
    levels = np.arange(1, 20_000) / 20_000
    scores = ev.crps(table["y"], distribution.ppf(levels), levels)
    np.testing.assert_allclose(scores, table[column], rtol=1e-5)
