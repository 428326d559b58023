import threading
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from toy_models import Toy, Troubled, run, series

import tailcast as tc
from tailcast.forecasts.levels import LEVELS

Y = series()


def spy():
    """A model, and the list of the (y, X, seed) that it is given."""
    seen = []

    class Spy:
        def forecast(self, y, X=None, *, horizons, target, random_seed, progressbar):
            seen.append((y, X, random_seed))
            return tc.Historical(window=8).forecast(y, horizons=horizons, target=target)

    return Spy(), seen


def test_scores_match_closed_forms():
    result = run({"toy": Toy(sd=1.5, noise=0)}, horizons=[4, 1])
    assert result.quantiles.dims == ("model", "origin", "horizon", "level")
    assert result.quantiles.shape == (1, 12, 2, 19)
    scores = result.scores
    assert scores.groupby("horizon").size().to_dict() == {1: 12, 4: 9}
    assert (scores["period"] == scores["origin"] + scores["horizon"]).all()
    actual = Y[scores["period"]].to_numpy()
    normal = stats.norm(0.8 ** scores["horizon"].to_numpy() * Y[scores["origin"]].to_numpy(), 1.5)
    levels = np.array(LEVELS)[:, None]
    error = actual - normal.ppf(levels)
    loss = np.maximum(levels * error, (levels - 1) * error)
    expected = {
        "actual": actual,
        "median": normal.median(),
        "mean": normal.mean(),
        "log_score": normal.logpdf(actual),
        "pit": normal.cdf(actual),
        "crps": 0.1 * loss.sum(axis=0),
        "crps_left": 0.1 * ((1 - levels) ** 2 * loss).sum(axis=0),
        "crps_right": 0.1 * (levels**2 * loss).sum(axis=0),
        "crps_tails": 0.1 * ((2 * levels - 1) ** 2 * loss).sum(axis=0),
        "quantile_score_15": loss[2],
        "squared_error": (actual - normal.median()) ** 2,
        "coverage_50": abs(normal.cdf(actual) - 0.5) < 0.25,
        "width_90": np.full(21, 3 * stats.norm.ppf(0.95)),
    }
    for column, values in expected.items():
        assert_allclose(scores[column], values, atol=1e-6, err_msg=column)


def test_the_average_target_is_scored_against_the_mean_and_needs_every_period():
    y = Y.mask(Y.index == "2004Q3")
    scores = run(Toy(), y, end="2004Q1", horizons=[1, 3], target="average").scores
    rows = scores[scores["horizon"] == 3]
    assert str(rows["origin"].max()) == "2003Q3"
    assert_allclose(rows["actual"], Y.rolling(3).mean()[rows["period"]])


@pytest.mark.parametrize("window", [None, 10])
def test_a_model_is_given_its_window_and_no_view_of_the_future(window):
    model, seen = spy()
    result = run(model, Y, Y.to_frame("x").iloc[5:], window=window)
    assert [y.index[-1] for y, *_ in seen] == list(result.origins)
    for y, X, _ in seen:
        assert len(y) == (window or Y.index.get_loc(y.index[-1]) + 1)
        assert X.index.equals(y.index) and X["x"].iloc[-1] == y.iloc[-1]
        assert not np.shares_memory(y.to_numpy(), Y.to_numpy())
    assert len({seed for *_, seed in seen}) == 12


def test_a_window_longer_than_the_first_sample_is_reported():
    with pytest.warns(tc.DataWarning, match="only 48 periods"):
        run(Toy(), window=50)


def test_a_forecast_depends_on_the_seed_but_not_on_its_company_name_or_span():
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    alone = run({"a": Toy()}).quantiles.sel(model="a", origin="2003Q1")
    among = run({"z": Toy(sd=2), "b": Toy()}, start="2003Q1", end="2003Q1").quantiles
    assert_array_equal(among.sel(model="b", origin="2003Q1"), alone)
    assert (run(Toy(), random_seed=2).quantiles.sel(origin="2003Q1") != alone).all()
    assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


@pytest.mark.parametrize("seed", [None, np.random.default_rng(0)])
def test_the_result_tells_the_seed_that_repeats_it(seed):
    first = run(Toy(), random_seed=seed)
    assert first.quantiles.identical(run(Toy(), random_seed=first.random_seed).quantiles)


def test_nothing_that_a_model_keeps_or_changes_reaches_the_next_origin():
    class Hoarder:
        def __init__(self):
            self.calls, self.lock = 0, threading.Lock()

        def forecast(self, y, X=None, *, horizons, target, random_seed, progressbar):
            self.calls += 1
            y.iloc[0] += 100
            return tc.Forecast.from_normal_mixture([self.calls + y.iloc[0]], 1)

    assert_allclose(run(Hoarder(), Y).scores["median"], 101 + Y.iloc[0])


def test_dates_may_be_timestamps_years_or_absent():
    expected = run(tc.Historical(), start="2002Q1", end="2003Q4")
    for y, start, end in [
        (Y.to_timestamp(), pd.Timestamp("2002-02-10"), "2003-12-31"),
        (Y, 2002, "2003"),
        (Y, pd.Period("2002Q1"), np.datetime64("2003-10-01")),
        (Y.to_numpy(), 48, 55),
    ]:
        result = run(tc.Historical(), y, start=start, end=end)
        assert_array_equal(result.quantiles, expected.quantiles)
        assert_array_equal(result.scores["crps"], expected.scores["crps"])


def test_a_last_origin_without_outcomes_is_forecast_but_not_scored():
    result = run(Toy(), start="2004Q4", end="2004Q4")
    assert result.quantiles.notnull().all() and result.scores.empty
    assert "2004Q4" in repr(result) and "2004Q4" in result._repr_html_()
    with pytest.raises(tc.InputError, match="has an outcome"):
        result.table()


def test_a_failure_is_recorded_and_the_rest_go_on():
    with pytest.warns(tc.DataWarning, match=r"(?s)'bad' at 1 of 12.*singular matrix"):
        result = run({"good": Toy(), "bad": Troubled()})
    failure = ["bad", pd.Period("2002Q2"), "LinAlgError: singular matrix"]
    assert result.failures.to_numpy().tolist() == [failure]
    assert result.quantiles.isnull().sum() == 19
    table = result.table(numeric=True)
    assert table["origins"].tolist() == [11, 11] and "11 of 12 origins" in repr(table)
    good = result.scores.query("model == 'good'").set_index("origin")["crps"]
    assert table.loc[(1, "good"), "crps"] == pytest.approx(good.drop(failure[1]).mean())
    with pytest.raises(tc.InputError, match="singular matrix"):
        result.forecast("bad", "2002Q2")


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (3.0, "Expected a tailcast.Forecast"),
        (tc.Forecast.from_normal_mixture([0], 1, horizons=2), "asked for horizons"),
        (tc.Forecast.from_normal_mixture([0], 1, target="average"), "target"),
        (tc.Forecast.from_normal_mixture([0], 1, origin=pd.Period("1980Q1")), "says it is from"),
    ],
)
def test_a_wrong_answer_is_never_scored(answer, message):
    class Wrong:
        def forecast(self, y, X=None, **options):
            return answer

    with pytest.raises(tc.InputError, match=f"(?s)Every forecast failed.*{message}"):
        run(Wrong())


def test_warnings_of_one_kind_are_raised_once_and_all_kept():
    models = {when: Troubled(origin=when, trouble="warn") for when in ("2002Q1", "2003Q1")}
    with pytest.warns(tc.ConvergenceWarning, match="R-hat") as caught:
        result = run(models)
    assert len(caught) == 1 and caught[0].filename.endswith("toy_models.py")
    assert result.warnings["origin"].astype(str).tolist() == list(models)


@dataclass(frozen=True)
class Shortcuts:
    """Its median tells which way it was asked."""

    def forecast(self, y, X=None, *, horizons, target, random_seed, progressbar):
        return tc.Forecast.from_normal_mixture([1], 1)

    def backtest_forecast(self, y, X, *, horizons, target, random_seed):
        return tc.Forecast.from_normal_mixture([2], 1)

    def forecast_origins(self, y, X, *, origins, horizons, target, random_seed):
        assert y.index[-1] == origins[-1]
        return dict.fromkeys(origins, tc.Forecast.from_normal_mixture([3], 1))


def test_shortcuts_are_taken_only_where_they_stand_for_forecast():
    class Overridden(Shortcuts):
        def forecast(self, y, X=None, **options):
            return tc.Forecast.from_normal_mixture([4], 1)

    assert_allclose(run(Shortcuts()).scores["median"], 3)
    assert_allclose(run(Shortcuts(), window=20).scores["median"], 2)
    assert_allclose(run(Overridden()).scores["median"], 4)


def test_variants_share_a_chain_and_forecast_as_they_would_alone(monkeypatch):
    from tailcast.modelling import driving as base

    chains, run_chain = [], base.run_chain
    monkeypatch.setattr(base, "run_chain", lambda *given: chains.append(1) or run_chain(*given))
    options = {"quantiles": [0.4, 0.45, 0.5, 0.55], "shrinkage": tc.priors.InverseGamma()}
    models = {
        str(way): tc.UCQR.paper(noncrossing=way, **options) for way in (None, "gp", "gp-time")
    }
    models["smooth"] = tc.UCQR.paper(density="interpolate", **options)
    models |= {f"qr {way}": tc.QRBMA.paper(density=way) for way in ("kernel", "interpolate")}
    together = run(models | {"other": tc.UCQR(**options)}, start=Y.index[-3])
    assert len(chains) == 3 * len(together.origins)
    for name, model in models.items():
        alone = run({name: model}, start=Y.index[-3])
        assert_array_equal(alone.quantiles, together.select(name).quantiles)


def test_a_variant_that_fails_spares_the_others():
    class Brittle(tc.QuantileRegression):
        def _forecast(self, *given):
            if self.noncrossing is None:
                raise tc.InputError("unordered")
            return super()._forecast(*given)

    with pytest.warns(tc.DataWarning, match="unordered"):
        result = run({"raw": Brittle(noncrossing=None), "sorted": Brittle()}, start=Y.index[-2])
    assert result.failures["model"].tolist() == ["raw"]
    assert result.scores["model"].tolist() == ["sorted"]


def test_a_pass_is_told_the_cores_and_may_be_withheld():
    class Threaded(Shortcuts):
        def forecast_origins(self, y, X, *, origins, cores, **options):
            return dict.fromkeys(origins, tc.Forecast.from_normal_mixture([cores], 1))

    class Withheld(Shortcuts):
        forecast_origins = property(lambda self: None)

    assert_allclose(run(Threaded(), n_jobs=7).scores["median"], 7)
    assert_allclose(run(Withheld()).scores["median"], 2)


def test_a_pass_that_fails_on_late_data_keeps_the_earlier_origins():
    class Fussy(Shortcuts):
        def forecast_origins(self, y, X, **options):
            if y.index[-1].year == 2004:
                raise tc.InputError("too recent")
            return super().forecast_origins(y, X, **options)

    with pytest.warns(tc.DataWarning, match="3 of 12 origins"):
        assert len(run(Fussy(), Y, Y.to_frame()).scores) == 9


def vintages(lead=0):
    """Each vintage adds its own number to all of Y, and comes out in the following quarter."""
    return tc.Vintages(
        {Y.index[row] + 1: Y.iloc[: row + 1 + lead] + row for row in range(40, 60 - lead)}
    )


@pytest.mark.parametrize("release", [None, 1, 3])
def test_real_time_origins_see_their_own_vintage_and_outcomes_the_chosen_release(release):
    model, seen = spy()
    scores = run(model, vintages(), vintages(lead=1), release=release).scores
    for row, (y, X, _) in enumerate(seen, start=47):
        assert_array_equal(y, Y.iloc[: row + 1] + row)
        assert_array_equal(X.iloc[:, 0], Y.iloc[: row + 1] + row)
    rows = Y.index.get_indexer(scores["period"])
    assert len(rows) == (10 if release == 3 else 12)
    assert_allclose(scores["actual"], Y.iloc[rows] + (rows + release - 1 if release else 59))


def test_progress_shows_the_count_and_the_time_left(capsys):
    run(Toy(), progressbar=True)
    shown = capsys.readouterr()
    assert "12/12" in shown.err and "left" in shown.err and not shown.out
    run(Toy())
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": {}}, "no models"),
        ({"models": Toy}, "is a class"),
        ({"models": {"a": "ucqr"}}, "not a model"),
        ({"models": {1: Toy()}}, "must be text"),
        ({"models": [Toy(), Toy(sd=2)]}, "Name them"),
        ({"start": "1980Q1"}, "origins from 1990Q1 to 2004Q4"),
        ({"start": "2004Q4"}, "last period but one"),
        ({"start": "soon"}, "not a date"),
        ({"start": None}, "not a date"),
        ({"end": "2030Q1"}, "origins from"),
        ({"y": Y.to_numpy()}, "no dates"),
        ({"y": Y * np.nan}, "no values"),
        ({"y": vintages(), "start": "1995Q1"}, "origins from 2000Q1"),
        ({"X": np.ones((60, 2))}, "aligned by date"),
        ({"horizons": [0]}, "at least 1"),
        ({"target": "sum"}, "target must be"),
        ({"window": 0}, "window must be"),
        ({"release": 1}, "not a tailcast.Vintages"),
        ({"random_seed": -1}, "random_seed must be"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"executor": "dask"}, "dask.distributed.Client"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(tc.InputError, match=message):
        run(**({"models": Toy()} | options))
