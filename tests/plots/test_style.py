import io
import warnings

from matplotlib.figure import Figure

from tailcast.plots import style


def test_a_name_in_japanese_gets_a_font_or_one_warning():
    ax = Figure().subplots()
    style._font_with.cache_clear()
    with warnings.catch_warnings(record=True, action="always") as caught:
        style.label(ax, title="消費者物価", y="消費者物価")
        ax.figure.savefig(io.BytesIO())
    found = len(ax.yaxis.label.get_fontfamily()) > 1
    assert [str(w.message)[:17] for w in caught] == ([] if found else ["No installed font"])
