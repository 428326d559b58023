"""A store and a backtest as releases wrote them."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd

import tailcast as tc
from tailcast.evaluation.backtests.store import Store


def test_a_released_store_opens_whole_and_a_new_run_keeps_its_files(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "store_format_1", tmp_path / "store")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    y = pd.Series(np.sin(np.arange(32.0)), pd.period_range("2000Q1", periods=32, freq="Q"))
    pieces = Store(folder, 0).fetch({path.stem: path.stem for path in folder.glob("*.npz")})
    assert len(pieces) == 2
    for piece in pieces.values():
        again = tc.Historical().forecast(y[: piece.forecast.origin], horizons=[1, 2])
        pd.testing.assert_frame_equal(piece.forecast.quantile(), again.quantile())
    options = {"start": "2007Q2", "horizons": [1, 2], "n_jobs": 1, "progressbar": False}
    assert tc.backtest(tc.Historical(), y, store=folder, **options).random_seed == 5
    assert before == {path: path.read_bytes() for path in before}


def test_a_backtest_of_format_2_keeps_its_spacing_and_its_target():
    result = tc.load(Path(__file__).parent / "backtest_format_2.nc")
    assert list(map(str, result.origins)) == ["2009Q1", "2010Q1"]
    assert result.target == "year-on-year"
    np.testing.assert_allclose(result.scores["crps"], [0.12297107, 0.21524551], rtol=1e-5)
