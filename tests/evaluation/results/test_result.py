import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from toy_models import Toy, Troubled, run, series

import tailcast as tc
from tailcast import evaluation
from tailcast._support.storage import read_tree
from tailcast.evaluation.results.saving import record_from_tree
from tailcast.forecasts.levels import LEVELS

Y = series(160)


@pytest.fixture(scope="module")
def result():
    models = {"true": Toy(), "too_narrow": Toy(sd=0.4), "historical": tc.Historical()}
    return run(models, Y, start="2000Q1", horizons=[1, 4])


def rows(result, model, horizon):
    return result.scores.query("model == @model and horizon == @horizon")


def test_the_table_shows_the_benchmarks_level_and_the_others_relative_to_it(result):
    scores = ["crps", "log_score", "rmse", 0.05, "coverage_90"]
    table = result.table("historical", scores=scores, numeric=True).loc[4]
    own, base = rows(result, "true", 4), rows(result, "historical", 4)
    mean, base_mean = own.mean(numeric_only=True), base.mean(numeric_only=True)
    assert table.index.tolist() == ["historical", "true", "too_narrow"]
    assert table.loc["historical", "crps"] == pytest.approx(base_mean["crps"])
    expected = {
        "crps": mean["crps"] / base_mean["crps"],
        "log_score": mean["log_score"] - base_mean["log_score"],
        "rmse": np.sqrt(mean["squared_error"] / base_mean["squared_error"]),
        "quantile_score_05": mean["quantile_score_05"] / base_mean["quantile_score_05"],
        "coverage_90": mean["coverage_90"],
        "crps_pvalue": evaluation.diebold_mariano(
            own["crps"].to_numpy(), base["crps"].to_numpy(), horizon=4
        ).pvalue,
    }
    assert table.loc["true", list(expected)].to_dict() == pytest.approx(expected)


def test_stars_follow_the_pvalues_and_survive_export(result):
    table, numbers = result.table("true"), result.table("true", numeric=True)
    for score in ("crps", "crps_left", "log_score"):
        stars = sum(numbers[f"{score}_pvalue"] < size for size in (0.1, 0.05, 0.01))
        assert_array_equal(table[score].str.count(r"\*"), stars)
    cell = table.loc[(1, "historical"), "crps"]
    assert cell == f"{numbers.loc[(1, 'historical'), 'crps']:.3f}***"
    assert pd.read_csv(io.StringIO(table.to_csv()), index_col=[0, 1]).loc[1, "crps"].iloc[2] == cell
    latex = table.to_latex()
    assert cell in latex and r"too\_narrow" in latex and r"5\%" in latex


def test_a_twin_of_the_benchmark_scores_one_with_no_stars():
    table = run({"a": Toy(), "b": Toy()}).table("a")
    assert table.loc[(1, "b"), ["crps", "log_score"]].tolist() == ["1.000", "0.000"]


@pytest.mark.parametrize("by", ["origin", "period"])
def test_sub_periods(result, by):
    table = result.table(scores="crps", start=2008, end="2010", by=by, numeric=True)
    own = rows(result, "true", 4)
    expected = own.loc[own[by].dt.year.between(2008, 2010), "crps"].mean()
    assert table.loc[(4, "true")].tolist() == pytest.approx([expected, 12])


def test_the_tests_pass_the_true_model_and_reject_the_narrow_one(result):
    table = result.calibration().loc[1]
    tests = ["kolmogorov_smirnov", "anderson_darling", "berkowitz", "rossi_sekhposyan_cvm"]
    assert (table.loc["true", tests] > 0.05).all() and (table.loc["too_narrow", tests] < 0.01).all()
    assert "reject too often" in repr(result.calibration())
    hits = result.quantile_tests(0.9).loc[1]
    assert hits.loc["too_narrow", "hit_rate"] == (rows(result, "too_narrow", 1)["pit"] < 0.9).mean()
    assert hits.loc["too_narrow", "kupiec"] < 0.01 < hits.loc["true", "kupiec"]
    for score in ("crps", "log_score"):
        assert result.confidence_set(score)["included"].tolist() == [True, False, False]


def test_a_short_backtest_has_coverage_but_no_tests():
    table = run(Toy(), start="2004Q2").calibration()
    assert table["coverage_90"].notna().all() and table["berkowitz"].isna().all()


def test_changing_the_scores_leaves_the_result_alone(result):
    scores = result.scores
    scores["crps"] = 0.0
    assert (result.scores["crps"] > 0).all()


def test_paths_agree_with_each_forecast(result):
    forecast = result.forecast("historical", "2010Q1")
    moments = result.moments("historical", horizon=4).loc["2010Q1"]
    assert moments["period"] == forecast.periods[1] and np.isnan(moments["sd_mcse"])
    expected = forecast.moments().loc[4]
    assert_allclose(moments[expected.index].astype(float), expected)
    chance = result.probability(-1, 0.5, model="historical").loc["2010Q1", "probability"]
    assert chance == pytest.approx(forecast.probability(-1, 0.5)[1])


class NoisyQuantiles:
    def __init__(self, density):
        self.density = density

    def forecast(self, y, X=None, *, horizons, target, random_seed, progressbar):
        errors = np.full(19, 0.02)
        quantiles = np.random.default_rng(random_seed).normal(stats.norm.ppf(LEVELS), errors)
        return tc.Forecast.from_quantiles(quantiles, LEVELS, density=self.density, mcse=errors)


@pytest.mark.parametrize(
    "kind",
    [
        "draws",
        "interpolate",
        "interpolate-normal",
        "kernel",
        pytest.param("skew-t", marks=pytest.mark.exhaustive),
    ],
)
def test_monte_carlo_errors_match_the_spread_of_repeated_forecasts(kind):
    model = Toy(noise=0.5) if kind == "draws" else NoisyQuantiles(kind)
    repeated = run(model, 0 * series(201), start="1990Q1")
    paths = repeated.moments().join(repeated.probability(upper=-1).drop(columns="period"))
    # A skew-t's kurtosis is too far from linear in its quantiles for the delta method.
    names = ["mean", "sd", "skewness", "probability"] + ([] if kind == "skew-t" else ["kurtosis"])
    for name in names:
        # The sd of 200 values is itself uncertain by 5%.
        assert paths[f"{name}_mcse"].mean() == pytest.approx(paths[name].std(), rel=0.25)


def test_outside_forecasts_are_scored_like_a_models_own(result):
    cube = result.quantiles.sel(model="historical", drop=True)
    frame = cube.to_series().unstack("level")
    forms = [
        cube,
        frame.iloc[::-1, ::-1],
        frame.reset_index().astype({"origin": str}),
        {origin: result.forecast("historical", origin) for origin in result.origins},
    ]
    expected = result.select("historical").scores.drop(columns="model")
    for form in forms:
        added = result.add("outside", form).select("outside").scores.drop(columns="model")
        pd.testing.assert_frame_equal(added, expected)
    assert "outside" not in result.models


def test_a_survey_of_point_forecasts_is_compared_where_it_overlaps(result):
    table = result.add("survey", Y["1995":"2004"], horizon=1).table("true", numeric=True)
    assert table["origins"].tolist() == [20] * 4 + [116] * 3
    assert np.isnan(table.loc[(1, "survey"), "crps"]) and "no forecasts from survey" in repr(table)
    errors = Y.diff()["2000Q2":"2005Q1"], rows(result, "true", 1)["absolute_error"][:20]
    assert table.loc[(1, "survey"), "rmse"] == pytest.approx(
        np.linalg.norm(errors[0]) / np.linalg.norm(errors[1])
    )


def test_crossed_outside_quantiles_are_sorted_with_a_warning(result):
    with pytest.warns(tc.DataWarning, match="cross at 1 of 1"):
        result.add("x", pd.DataFrame({0.1: [2.0], 0.9: [1.0]}, ["2001Q1"]), horizon=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.table("ar"), "no model 'ar'"),
        (lambda r: r.table(scores="crsp"), "no score"),
        (lambda r: r.table(scores=[0.01]), "levels 0.05"),
        (lambda r: r.table(scores=[]), "No score"),
        (lambda r: r.table(start="2050"), "run from 2000Q1"),
        (lambda r: r.table(by="date"), "by must be"),
        (lambda r: r.select([]), "No model"),
        (lambda r: r.moments(horizon=2), "not forecast"),
        (lambda r: r.probability(), "Give lower"),
        (lambda r: r.probability(2, 1), "Swap"),
        (lambda r: r.forecast("true", "1991Q1"), "Origins run from"),
        (lambda r: r.forecast("true", "2005"), "spans"),
        (lambda r: r.add("true", Y, horizon=1), "other than"),
        (lambda r: r.add("x", Y), "pass horizon="),
        (lambda r: r.add("x", Y, horizon=2), "None of these"),
        (lambda r: r.add("x", Y.to_frame(50), horizon=1), "5% as 0.05"),
        (lambda r: r.add("x", pd.concat([Y, Y]), horizon=1), "two forecasts"),
        (lambda r: r.add("x", [1, 2]), "frame of quantiles"),
    ],
)
def test_bad_requests_are_refused(result, call, message):
    with pytest.raises(tc.InputError, match=message):
        call(result)


def load(path):
    tree, kind, version = read_tree(path)
    assert kind == "backtest"
    return backtest_from_tree(tree, version)


@pytest.mark.parametrize("dated", [True, False])
def test_a_saved_result_loads_unchanged(tmp_path, dated):
    models = {"a/é": Troubled(trouble="warn"), "fails": Troubled(), "h": tc.Historical()}
    if dated:
        with pytest.warns(UserWarning):
            saved = run(models, horizons=[1, 4], target="average").add("survey", Y, horizon=1)
    else:
        saved = run(models, series().to_numpy(), start=50, random_seed=2**70)
    saved.save(tmp_path / "result.nc")
    loaded = load(tmp_path / "result.nc")
    assert loaded.quantiles.identical(saved.quantiles) and repr(loaded) == repr(saved)
    assert loaded.random_seed == saved.random_seed
    for part in ("scores", "failures", "warnings"):
        assert getattr(loaded, part).equals(getattr(saved, part))
    assert loaded.moments().equals(saved.moments())


def test_a_file_of_format_1_still_loads_and_a_later_one_is_refused():
    path = Path(__file__).parent / "backtest_format_1.nc"
    old = load(path)
    assert old.models == ["toy", "historical", "survey"] and len(old.failures) == 1
    expected = run({"historical": tc.Historical()}, start="2004Q1", horizons=[1, 2]).scores
    scores = old.select("historical").scores
    assert_allclose(scores[["actual", "median", "crps"]], expected[["actual", "median", "crps"]])
    with pytest.raises(tc.InputError, match="Upgrade"):
        backtest_from_tree(read_tree(path)[0], 99)


def backtest_from_tree(tree, version):
    return tc.BacktestResult(record_from_tree(tree, version))
