"""League tables and tables of calibration tests, on the origins that models share."""

from collections.abc import Callable, Iterable, Sequence
from html import escape
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tailcast._support.options import check_count
from tailcast._support.writing import TextFrame
from tailcast.errors import InputError
from tailcast.evaluation import hits, specification
from tailcast.evaluation.accuracy import diebold_mariano
from tailcast.evaluation.results.history import overlap, spacing
from tailcast.evaluation.results.scoring import BANDS, by_horizon_and_model, level_column, shared
from tailcast.evaluation.samples import Significance

DEFAULT_SCORES = ("crps", "crps_left", "crps_right", "log_score", "rmse", "coverage_90")

_ROOTS = {"rmse": "squared_error", "rmse_of_mean": "squared_error_of_mean"}
_LOSSES = ("crps", "squared_error", "absolute_error", "quantile_score", "log_score")
_BAND_COLUMNS = ("coverage", "width")
_STARS = (0.10, 0.05, 0.01)


class Table(TextFrame):
    """A frame that shows the note in its `attrs` under it."""

    def __repr__(self) -> str:
        return f"{self.to_string(float_format='{:.3f}'.format)}\n\n{self.attrs.get('note', '')}"

    def _repr_html_(self) -> str:
        note = escape(self.attrs.get("note", "")).replace("\n", "<br>")
        return f"{self.to_html(float_format='{:.3f}'.format)}\n<p><small>{note}</small></p>"

    def to_latex(self, buf: Any = None, **options: Any) -> str | None:
        """As for any frame, but by default with labels escaped and the note as the caption."""
        note = " ".join(self.attrs.get("note", "").splitlines())
        caption = "".join(f"\\{c}" if c in "%&_#${}" else c for c in note)
        defaults = {"escape": True, "caption": caption, "float_format": "%.3f", "multirow": False}
        return super().to_latex(buf, **(defaults | options))


def score_column(score: str | float, frame: pd.DataFrame, *, bands: bool = False) -> str:
    """The column of the scores that a name, or the level of a quantile score, stands for."""
    if isinstance(score, Real):
        return level_column("quantile_score", float(score))
    known = [c for c in frame if c.startswith(_LOSSES + _BAND_COLUMNS if bands else _LOSSES)]
    if score not in (*known, *_ROOTS):
        names = [*(name for name in known if not name.startswith("quantile")), *_ROOTS]
        raise InputError(f"There is no score {score!r}. Choose a level, or from {names}.")
    return _ROOTS.get(str(score), str(score))


def as_loss(values: Any, column: str) -> Any:
    """Turn a score so that lower is better."""
    return -values if column == "log_score" else values


def league_table(
    frame: pd.DataFrame,
    models: Sequence[str],
    benchmark: str | None,
    scores: str | float | Iterable[str | float],
    *,
    lags: int | None,
    numeric: bool,
) -> pd.DataFrame:
    """Mean scores, relative to those of `benchmark` if there is one."""
    listed = scores if isinstance(scores, Iterable) and not isinstance(scores, str) else [scores]
    names = [score if isinstance(score, str) else score_column(score, frame) for score in listed]
    if not names:
        raise InputError(f"No score was named. Choose some, such as {list(DEFAULT_SCORES)}.")
    lags = None if lags is None else check_count(lags, "lags", minimum=0)
    common = shared(frame)
    notes = _sample_notes(frame, common, models)
    blocks = by_horizon_and_model(common)
    if benchmark is not None:
        blocks = _led_by(benchmark, blocks, notes)
    table = {}
    for (horizon, model), rows in blocks.items():
        base = None if benchmark in (None, model) else blocks[horizon, benchmark]
        cells: dict[str, Any] = {}
        for name in names:
            value, pvalue = _cell(name, rows, base, lags)
            cells[name] = value if numeric else _starred(value, pvalue)
            if numeric and benchmark is not None and not name.startswith(_BAND_COLUMNS):
                cells[f"{name}_pvalue"] = pvalue
        table[horizon, model] = cells | {"origins": len(rows)}
    return _table(table, notes)


def _led_by(benchmark: str, blocks: dict[Any, pd.DataFrame], notes: list[str]) -> dict[Any, Any]:
    """Put the benchmark first at each horizon, and explain the comparison in `notes`."""
    kept = [key for key in blocks if (key[0], benchmark) in blocks]
    if not kept:
        raise InputError(f"The benchmark {benchmark!r} has no scored forecast. Choose another.")
    if lacking := sorted({key[0] for key in blocks if key not in kept}):
        notes.append(f"Horizons {lacking} are left out: {benchmark} has no forecasts there.")
    notes[:0] = [
        f"{benchmark} shows its own scores, and the others their ratio to it (under 1 is better).",
        "Log scores are differences (over 0 is better); coverage and width are not relative.",
        "Two-sided Diebold-Mariano tests: * 10%, ** 5%, *** 1%.",
    ]
    return {key: blocks[key] for key in sorted(kept, key=lambda k: (k[0], k[1] != benchmark))}


def _cell(
    name: str, rows: pd.DataFrame, base: pd.DataFrame | None, lags: int | None
) -> tuple[float, float]:
    """A mean score, or its comparison with the benchmark's and that comparison's p-value."""
    column = score_column(name, rows, bands=True)
    power = 0.5 if name in _ROOTS else 1
    own = rows[column].to_numpy()
    if base is None or column.startswith(_BAND_COLUMNS):
        return own.mean() ** power, np.nan
    other = base[column].to_numpy()
    with np.errstate(divide="ignore", invalid="ignore"):
        value = np.mean(own - other) if column == "log_score" else own.mean() / other.mean()
    horizon = overlap(rows["origin"], rows["horizon"].iloc[0])
    return value**power, _pvalue(diebold_mariano, own, other, horizon=horizon, lags=lags)


def _starred(value: float, pvalue: float) -> str:
    if np.isnan(value):
        return ""
    # Three decimals would hide the scores of a series in small units.
    digits = f"{value:.2e}" if 0 < abs(value) < 0.01 and np.isnan(pvalue) else f"{value:z.3f}"
    return digits + "*" * sum(pvalue < size for size in _STARS)


def calibration_table(frame: pd.DataFrame, models: Sequence[str], lags: int) -> pd.DataFrame:
    """The coverage and width of bands, and the p-values of the tests of PITs."""
    lags = check_count(lags, "lags")
    common = shared(frame)
    table = {}
    for (horizon, model), rows in by_horizon_and_model(common).items():
        pit = rows["pit"]
        bands = [f"{kind}_{band}" for kind in _BAND_COLUMNS for band in BANDS]
        table[horizon, model] = {
            **rows[bands].mean(),
            "kolmogorov_smirnov": _pvalue(specification.kolmogorov_smirnov, pit),
            "anderson_darling": _pvalue(specification.anderson_darling, pit),
            "doornik_hansen": _pvalue(specification.doornik_hansen, pit),
            "berkowitz": _pvalue(specification.berkowitz, pit),
            "ljung_box_mean": _pvalue(specification.ljung_box, pit, lags=lags),
            "ljung_box_variance": _pvalue(specification.ljung_box, pit, lags=lags, moment=2),
            **_rossi_sekhposyan_pvalues(pit, overlap(rows["origin"], horizon)),
            "origins": len(rows),
        }
    notes = _test_notes(common, "Only Rossi-Sekhposyan's allows for that; the others")
    return _table(table, notes + _sample_notes(frame, common, models))


def hit_table(frame: pd.DataFrame, models: Sequence[str], level: float, lags: int) -> pd.DataFrame:
    """The share of outcomes under the `quantile` column, and the p-values of its tests."""
    lags = check_count(lags, "lags", minimum=0)
    common = shared(frame)
    table = {}
    for (horizon, model), rows in by_horizon_and_model(common).items():
        given = rows["actual"], rows["quantile"], level
        table[horizon, model] = {
            "hit_rate": rows["actual"].lt(rows["quantile"]).where(rows["quantile"].notna()).mean(),
            "kupiec": _pvalue(hits.kupiec, *given),
            "christoffersen": _pvalue(hits.christoffersen, *given),
            "engle_manganelli": _pvalue(hits.engle_manganelli, *given, lags=lags),
            "origins": len(rows),
        }
    return _table(table, _test_notes(common, "These tests") + _sample_notes(frame, common, models))


def _rossi_sekhposyan_pvalues(pit: pd.Series, horizon: int) -> dict[str, float]:
    names = "rossi_sekhposyan_kappa", "rossi_sekhposyan_cvm"
    try:
        test = specification.rossi_sekhposyan(pit, horizon=horizon)
    except InputError:
        return dict.fromkeys(names, np.nan)
    return dict(zip(names, (test.kappa.pvalue, test.cvm.pvalue), strict=True))


def _pvalue(test: Callable[..., Significance], *data: Any, **options: Any) -> float:
    """A test's p-value; missing where the sample is too short or lacks the score."""
    try:
        return test(*data, **options).pvalue
    except InputError:
        return np.nan


def _test_notes(common: pd.DataFrame, affected: str) -> list[str]:
    notes = ["Tests show p-values; NaN where there are too few origins or no distribution."]
    if common["horizon"].max() > (every := spacing(common["origin"])):
        notes.append(
            f"Beyond horizon {every} forecasts overlap. {affected} reject too often there."
        )
    return notes


def _sample_notes(frame: pd.DataFrame, common: pd.DataFrame, models: Sequence[str]) -> list[str]:
    notes = ["Models are compared on the origins that they share."]
    for horizon, rows in frame.groupby("horizon"):
        used = common.loc[common["horizon"] == horizon, "origin"].drop_duplicates()
        note = f"Horizon {horizon}: {len(used)} of {rows['origin'].nunique()} origins"
        note += f", {used.min()} to {used.max()}" if len(used) else ""
        if absent := [model for model in models if model not in set(rows["model"])]:
            note += f"; no forecasts from {', '.join(absent)}"
        notes.append(f"{note}.")
    return notes


def _table(rows: dict[Any, dict[str, Any]], notes: list[str]) -> pd.DataFrame:
    index = pd.MultiIndex.from_tuples(list(rows), names=["horizon", "model"])
    table = Table(list(rows.values()), index=index)
    table.attrs["note"] = "\n".join(notes)
    return table
