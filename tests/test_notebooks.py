"""The notebooks run without a warning, and what they say of their outputs holds."""

import re
import runpy
import textwrap
from pathlib import Path

import matplotlib.font_manager  # noqa: F401  (builds the font cache, which a kernel would announce)
import nbformat
import pandas as pd
import pytest

import tailcast as tc

ROOT = Path(__file__).parents[1]
run = runpy.run_path(str(ROOT / "scripts" / "refresh_notebooks.py"))["run"]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)

# Each notebook's prose, as code to run after its last cell.
CLAIMS = {
    "1-briefing": """
        rate = august.year_on_year()
        width, median = rate.quantile(0.95) - rate.quantile(0.05), rate.quantile(0.5)
        assert width[1] < width[12] / 3
        assert median[9] < median[6] - 1 and str(august.origin + 9) == "2027-05"
        assert list(august.interpolated.astype(str)) == ["2025-10"]
        tax = taxed.year_on_year().quantile(0.5) - median
        assert tax.loc[:7].abs().max() < 1e-9 and abs(tax[8] - 0.8) < 0.05
        assert last.year_on_year().quantile().equals(july.year_on_year().quantile())
        assert "What changed" in open("august.html", encoding="utf-8").read()
    """,
    "2-qrbma": """
        inclusion, slope = fit.inclusion(), beta.to_pandas().T.loc[["lag1", "lag2"]].sum()
        lags = inclusion.loc[["lag1", "lag2"]]
        assert lags.loc[:, 0.5:].min(axis=None) > 0.8 and lags[0.05].max() < 0.6
        income = inclusion.loc["income growth"]
        assert income[[0.75, 0.95]].min() > income[[0.05, 0.25]].max()
        assert inclusion[0.05].drop("intercept").idxmax() == "money growth"
        assert slope[0.95] > 3 * abs(slope[0.05])
        width = fit.fitted_quantiles()[0.95] - fit.fitted_quantiles()[0.05]
        assert width["1970":"1979"].mean() > 1.2 * width[:"1969"].mean()
    """,
    "3-ucqr": """
        gamma, horseshoe = (fit.fitted_quantiles()[0.5].diff() for fit in fits.values())
        assert horseshoe["1984":].abs().mean() < gamma["1984":].abs().mean()
        assert horseshoe["1980":"1983"].min() < gamma["1980":"1983"].min()
        calibrated, estimated = calibration.iloc[0], calibration.iloc[1]
        assert 0.35 < estimated["width_90"] / calibrated["width_90"] < 0.65
        assert 0.35 < estimated["coverage_90"] < 0.65 and 0.75 < calibrated["coverage_90"] < 0.9
    """,
    "4-bdqma": """
        paths = fit.idata["averaging"].to_dataset().sel(term=list(X))
        def mean(name, level, start, end):
            return paths[name].sel(level=level, time=slice(start, end)).mean("time").to_series()
        assert mean("inclusion", 0.9, "1966", "1969").idxmax() == "unemployment"
        assert mean("inclusion", 0.9, "1975", "2000")["unemployment"] < 0.5
        assert mean("inclusion", 0.9, "1990", "1999").idxmax() == "interest rate"
        assert mean("inclusion", 0.1, "1970", "1979").idxmax() == "money growth"
        assert mean("beta", 0.9, "1966", "1969")["unemployment"] < 0
        assert list(against.index[against["p_value"] <= 0.1]) == ["money growth"]
        assert gap.abs().max(axis=None) < 1e-7
    """,
    "5-gpdpm": """
        assert (bands[0.5] - curve(bands.index.to_numpy())).abs().mean() < 0.5
        assert (bands[0.95] - bands[0.5] > bands[0.5] - bands[0.05]).all()
        assert fit.linearity() < 0.25
        dip, bump = fit.error_density([1.2, 2.6])
        assert bump > dip
        assert us.volatility()["mean"].idxmax().year == 2008
        assert forecast.moments()["kurtosis"].item() > 4
    """,
    "6-comparing": """
        assert fits["horseshoe"].diagnose()["max_r_hat"].max() < 1.02
        rate = {name: fits[name].summary()["mean"]["beta[0.5, tbilrate]"] for name in fits}
        assert rate["no lags"] > 2 * max(rate["normal prior"], rate["horseshoe"])
        loss = ranking["elpd_diff"].abs()
        assert loss["no lags"] > 15 and loss.drop("no lags").max() < 3
        scores = result.scores.groupby(["horizon", "model"], observed=True)["crps"].mean()
        assert (scores.unstack().idxmin(axis=1) == "Historical").all()
        assert result.calibration()["coverage_90"].unstack()["Historical"].max() < 0.75
        first = result.scores.query("horizon == 1")
        logs = first.pivot(index="period", columns="model", values="log_score")
        assert logs.sub(logs["AR"], axis=0).abs().max(axis=1).idxmax().year == 2008
        assert (first.query("model == 'BDQMA'")["pit"] < 0.2).mean() > 0.25
    """,
    "7-your-own-prior": """
        one, other = derived.summary(), by_gibbs.summary()
        assert ((one["mean"] - other["mean"]).abs() < 0.3 * one["sd"]).all()
        assert right.passed and not wrong.passed
    """,
    "8-your-own-model": """
        assert abs(idata.posterior["mean"].mean() + 0.3) < 0.15
        assert "Simulation smoother" in str(model.steps(model.build(y, X)))
    """,
}


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def complaints(notebook):
    """Whatever went to stderr, and any warning that a progress bar turned into a display."""
    texts = [
        (output.get("name"), output.get("text") or output.get("data", {}).get("text/plain", ""))
        for output in outputs(notebook)
    ]
    return [text for stream, text in texts if stream == "stderr" or "Warning" in text]


@pytest.mark.slow
@each_notebook
def test_a_notebook_runs_without_a_warning_and_its_claims_hold(path):
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(textwrap.dedent(CLAIMS[path.stem])))
    run(notebook)
    assert complaints(notebook) == []
    assert any("image/png" in output.get("data", {}) for output in outputs(notebook))


@each_notebook
def test_a_notebook_is_saved_with_the_outputs_of_one_clean_run(path):
    notebook = nbformat.read(path, as_version=4)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert complaints(notebook) == []
    kinds = {kind for output in outputs(notebook) for kind in output.get("data", {})}
    assert {"image/png"} <= kinds <= {"image/png", "text/html", "text/plain"}
    assert "widgets" not in notebook.metadata


def test_the_code_for_fred_gives_the_columns_that_the_notebooks_use(monkeypatch):
    def fred(series):
        months = pd.period_range("2020-01", "2021-01", freq="M")
        return pd.DataFrame(1.0, months, [series] if isinstance(series, str) else series)

    monkeypatch.setattr(tc.datasets, "fred", fred)
    cells = (cell for path in NOTEBOOKS for cell in nbformat.read(path, as_version=4).cells)
    text = "\n".join(cell.source for cell in cells)
    namespace = {"tc": tc}
    exec(re.search(r"^months = .*fred[^`]*", text, re.MULTILINE)[0], namespace)
    used = {name for name in tc.datasets.us_macro() if f'"{name}"' in text}
    assert set(namespace["data"]) == used
    assert namespace["data"].index.equals(pd.period_range("2020Q1", "2020Q4", freq="Q"))
