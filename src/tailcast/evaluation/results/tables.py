"""League tables and tables of calibration tests, on the origins that models share."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from html import escape
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tailcast._support.options import check_count
from tailcast._support.writing import TextFrame
from tailcast.errors import InputError
from tailcast.evaluation import hits, specification
from tailcast.evaluation.accuracy import diebold_mariano, model_confidence_set
from tailcast.evaluation.results import scoring
from tailcast.evaluation.results.history import overlap, spacing
from tailcast.evaluation.results.scoring import BANDS, Dating, Scored, level_column
from tailcast.evaluation.samples import Significance

DEFAULT_SCORES = ("crps", "crps_left", "crps_right", "log_score", "rmse", "coverage_90")

_ROOTS = {"rmse": "squared_error", "rmse_of_mean": "squared_error_of_mean"}
_LOSSES = ("crps", "squared_error", "absolute_error", "quantile_score", "log_score")
_BAND_COLUMNS = ("coverage", "width")
_STARS = (0.10, 0.05, 0.01)

# The scores by horizon and model, and what makes a table's row from each such block.
type _Blocks = dict[Any, pd.DataFrame]
type _Cells = Callable[[pd.DataFrame, int, str], Any]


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


class Tables(Scored):
    """The methods of `BacktestResult` that compare its models."""

    def table(
        self,
        benchmark: str | None = None,
        *,
        scores: str | float | Iterable[str | float] = DEFAULT_SCORES,
        start: Any = None,
        end: Any = None,
        by: Dating = "origin",
        lags: int | None = None,
        numeric: bool = False,
    ) -> pd.DataFrame:
        """Return mean scores by horizon and model, on the origins that the models share.

        Args:
            benchmark: It shows its own scores, and the others their ratio to it (a difference,
                for the log score) with Diebold-Mariano stars. By default all show their own.
            scores: Columns of `scores`, "rmse", "rmse_of_mean", or levels of quantile scores.
            start: The first date of a sub-period.
            end: Its last.
            by: Whether those date the "origin" or the outcome's "period".
            lags: The autocovariances in the tests' variance; by default enough for the overlap.
            numeric: Give numbers and columns of p-values, in place of text with stars.
        """
        frame = self._between(start, end, by)
        listed = (
            scores if isinstance(scores, Iterable) and not isinstance(scores, str) else [scores]
        )
        if not (names := [x if isinstance(x, str) else score_column(x, frame) for x in listed]):
            raise InputError(f"No score was named. Choose some, such as {list(DEFAULT_SCORES)}.")
        lags = None if lags is None else check_count(lags, "lags", minimum=0)
        blocks, notes = self._shared(frame)
        if benchmark is not None:
            blocks = _led_by(self._record.check_model(benchmark), blocks, notes)

        def cells(rows: pd.DataFrame, horizon: int, model: str) -> Iterator[tuple[str, Any]]:
            base = None if benchmark in (None, model) else blocks[horizon, benchmark]
            for name in names:
                value, pvalue = _cell(name, rows, base, lags)
                yield name, value if numeric else _starred(value, pvalue)
                if numeric and benchmark is not None and not name.startswith(_BAND_COLUMNS):
                    yield f"{name}_pvalue", pvalue

        return _table(blocks, cells, notes)

    def calibration(
        self, *, start: Any = None, end: Any = None, by: Dating = "origin", lags: int = 4
    ) -> pd.DataFrame:
        """Return the bands' coverage and width and the PIT tests' p-values, by horizon and model.

        `lags` is the number of autocorrelations in the Ljung-Box tests.
        """
        lags, tests = check_count(lags, "lags"), specification

        def cells(rows: pd.DataFrame, horizon: int, model: str) -> dict[str, float]:
            pit, apart = rows["pit"], overlap(rows["origin"], horizon)
            both = cache(partial(tests.rossi_sekhposyan, pit, horizon=apart))
            return {
                **rows[[f"{kind}_{band}" for kind in _BAND_COLUMNS for band in BANDS]].mean(),
                "kolmogorov_smirnov": _pvalue(tests.kolmogorov_smirnov, pit),
                "anderson_darling": _pvalue(tests.anderson_darling, pit),
                "doornik_hansen": _pvalue(tests.doornik_hansen, pit),
                "berkowitz": _pvalue(tests.berkowitz, pit),
                "ljung_box_mean": _pvalue(tests.ljung_box, pit, lags=lags),
                "ljung_box_variance": _pvalue(tests.ljung_box, pit, lags=lags, moment=2),
                "rossi_sekhposyan_kappa": _pvalue(lambda: both().kappa),
                "rossi_sekhposyan_cvm": _pvalue(lambda: both().cvm),
            }

        affected = "Only Rossi-Sekhposyan's allows for that; the others"
        return self._tests(self._between(start, end, by), cells, affected)

    def quantile_tests(
        self,
        level: float = 0.05,
        *,
        start: Any = None,
        end: Any = None,
        by: Dating = "origin",
        lags: int = 4,
    ) -> pd.DataFrame:
        """Return how often outcomes fell under one quantile, and the p-values of its tests.

        `lags` is the number of lagged hits in Engle and Manganelli's test.
        """
        lags = check_count(lags, "lags", minimum=0)
        quantiles = self.quantiles.sel(level=scoring.scored_level(level))

        def cells(rows: pd.DataFrame, horizon: int, model: str) -> dict[str, float]:
            quantile = quantiles.loc[model, :, horizon].to_series()[rows["origin"]].to_numpy()
            given = rows["actual"], quantile, level
            return {
                "hit_rate": rows["actual"].lt(quantile).where(~np.isnan(quantile)).mean(),
                "kupiec": _pvalue(hits.kupiec, *given),
                "christoffersen": _pvalue(hits.christoffersen, *given),
                "engle_manganelli": _pvalue(hits.engle_manganelli, *given, lags=lags),
            }

        return self._tests(self._between(start, end, by), cells, "These tests")

    def confidence_set(
        self,
        score: str | float = "crps",
        *,
        horizon: int | None = None,
        size: float = 0.1,
        start: Any = None,
        end: Any = None,
        by: Dating = "origin",
    ) -> pd.DataFrame:
        """Return the model confidence set, which holds the best model with chance 1 − `size`."""
        column, rows = score_column(score, self._scores), self._between(start, end, by)
        values = scoring.side_by_side(rows, column, self._choose(None, horizon)[1])
        return model_confidence_set(-values if column == "log_score" else values, size=size)

    def _shared(self, frame: pd.DataFrame) -> tuple[_Blocks, list[str]]:
        """The rows on the origins that models share, and notes on which those are."""
        common = scoring.shared(frame).sort_values("horizon", kind="stable")
        notes = ["Models are compared on the origins that they share."]
        for horizon, rows in frame.groupby("horizon"):
            used = common.loc[common["horizon"] == horizon, "origin"].drop_duplicates()
            note = f"Horizon {horizon}: {len(used)} of {rows['origin'].nunique()} origins"
            note += f", {used.min()} to {used.max()}" if len(used) else ""
            if absent := [model for model in self.models if model not in set(rows["model"])]:
                note += f"; no forecasts from {', '.join(absent)}"
            notes.append(f"{note}.")
        return dict(iter(common.groupby(["horizon", "model"], sort=False))), notes

    def _tests(self, frame: pd.DataFrame, cells: _Cells, affected: str) -> pd.DataFrame:
        (blocks, sample), common = self._shared(frame), scoring.shared(frame)
        notes = ["Tests show p-values; NaN where there are too few origins or no distribution."]
        if common["horizon"].max() > (every := spacing(common["origin"])):
            notes += [
                f"Beyond horizon {every} forecasts overlap. {affected} reject too often there."
            ]
        return _table(blocks, cells, notes + sample)


def _table(blocks: _Blocks, cells: _Cells, notes: list[str]) -> pd.DataFrame:
    index = pd.MultiIndex.from_tuples(list(blocks), names=["horizon", "model"])
    table = Table([dict(cells(x, *key), origins=len(x)) for key, x in blocks.items()], index)
    table.attrs["note"] = "\n".join(notes)
    return table


def score_column(score: str | float, frame: pd.DataFrame, *, bands: bool = False) -> str:
    """The column of the scores that a name, or the level of a quantile score, stands for."""
    if isinstance(score, Real):
        return level_column(float(score))
    known = [c for c in frame if c.startswith(_LOSSES + _BAND_COLUMNS if bands else _LOSSES)]
    if score not in (*known, *_ROOTS):
        names = [*(name for name in known if not name.startswith("quantile")), *_ROOTS]
        raise InputError(f"There is no score {score!r}. Choose a level, or from {names}.")
    return _ROOTS.get(str(score), str(score))


def _led_by(benchmark: str, blocks: _Blocks, notes: list[str]) -> _Blocks:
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


def _pvalue(test: Callable[..., Significance], *data: Any, **options: Any) -> float:
    """A test's p-value; missing where the sample is too short or lacks the score."""
    try:
        return test(*data, **options).pvalue
    except InputError:
        return np.nan
