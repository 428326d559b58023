"""An outlook's fan chart, drawn from plain quantiles."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from tailcast.plots.outlook import OUTLOOK_LEVELS, plot_outlook

PAST = pd.Series(2.0, pd.period_range(end="2024-12", periods=48, freq="M"))


def fan(months):
    periods = pd.period_range("2025-01", periods=months, freq="M")
    return pd.DataFrame([np.arange(-1.0, 6)] * months, periods, OUTLOOK_LEVELS)


def drawn(months, inches=8, **options):
    figure = Figure(figsize=(inches, 4), layout="constrained")
    ax = plot_outlook(fan(months), PAST, ax=figure.subplots(), **({"title": None} | options))
    figure.draw_without_rendering()
    return ax


def test_each_band_spans_the_quantiles_that_its_name_promises():
    ax = drawn(12)
    heights = {band.get_label(): band.get_paths()[0].vertices[:, 1] for band in ax.collections}
    spans = {name: (each.min(), each.max()) for name, each in heights.items()}
    assert spans == {"50% chance": (1, 3), "70% chance": (0, 4), "90% chance": (-1, 5)}
    assert {text.get_text() for text in ax.texts} == {"−1.0%", "2.0%", "5.0%"}
    assert ax.get_ylabel() == "Change on a year earlier, %"


def test_a_users_text_is_neither_mathematics_nor_hidden():
    text = r"_$\nope{$"
    ax = drawn(12, title=text, label=text, other=(text, fan(12)), notes=[text], unit=text)
    assert sum("nope" in entry.get_text() for entry in ax.get_legend().get_texts()) == 2


@pytest.mark.parametrize("months", [24, 60])
def test_the_years_do_not_collide_on_a_phone(months):
    ax = drawn(months, inches=3.9)
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert len(boxes) > 3 and all(box.count_overlaps(boxes) == 1 for box in boxes)
