"""A store that release 0.2.0 wrote."""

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
