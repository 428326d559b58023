"""Copy the tables that the manual shows from the scripts' output, and renew its pages and figures.

python replications/publish.py [OUTPUT]
"""

import argparse
import re
import shutil
import subprocess
import sys
from pathlib import Path

import common
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

RESULTS = Path(__file__).parent / "results"
DOCS = Path(__file__).parents[1] / "docs"
OURS = {"color": "#0072B2", "marker": "o", "markersize": 4}
VARIANT = {"color": "#D55E00", "marker": "s", "markersize": 4}
PUBLISHED = {"color": "#555555", "marker": "x", "linestyle": "--"}


def linked() -> set[str]:
    """The tables that some page shows or links to."""
    text = "".join(page.read_text(encoding="utf-8") for page in DOCS.rglob("*.md"))
    return set(re.findall(r"replications/results/([\w/-]+\.csv)", text))


def read(name: str, levels: int = 1) -> pd.DataFrame:
    return pd.read_csv(RESULTS / f"{name}.csv", index_col=list(range(levels)))


def panels(rows: int, columns: int, height: float, sharey: bool | str = "row") -> np.ndarray:
    _, axes = plt.subplots(
        rows, columns, figsize=(9, height), sharey=sharey, layout="constrained", squeeze=False
    )
    for ax in axes.flat:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(axis="y", color="#E4E4E4")
        ax.set_axisbelow(True)
    return axes


def finish(axes: np.ndarray, name: str, xlabel: str) -> None:
    figure = axes.flat[0].figure
    entries = {}
    for ax in axes.flat:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=4, frameon=False)
    figure.supxlabel(xlabel, fontsize="medium")
    figure.savefig(DOCS / "images" / f"{name}.png", dpi=100)
    plt.close(figure)


def contest() -> None:
    axes = panels(1, 2, 3.4)
    parts = {
        "All years": read("contest/scores"),
        "2021–23": read("contest/periods", 2).loc["2021–23"],
    }
    styles = [OURS, {"color": "#999999", "marker": "."}, VARIANT | {"color": "#E69F00"}, VARIANT]
    for ax, (title, table) in zip(axes.flat, parts.items(), strict=True):
        ax.axhline(1, color="black", linewidth=0.8)
        for (name, row), style in zip(table.drop(columns="all").iterrows(), styles, strict=False):
            ax.plot(row, label=name, **style)
        ax.set_title(title, loc="left")
    axes[0, 0].set_ylabel("Score over UC-SV's")
    finish(axes, "contest", "Months ahead, for year-on-year inflation")


def korobilis() -> None:
    errors, logs = read("korobilis/squared_errors"), read("korobilis/log_scores")
    models = [name for name in errors.index if "," not in name]
    axes = panels(2, len(models), 4.6)
    for row, table in zip(axes, (errors, logs), strict=True):
        for ax, name in zip(row, models, strict=True):
            ax.plot(table.loc[name], label="ours", **OURS)
            ax.plot(table.loc[f"{name}, published"], label="published", **PUBLISHED)
            if (other := f"{name}, default density") in table.index:
                ax.plot(table.loc[other], label="ours, default density", **VARIANT)
            ax.set_xticks(table.columns[::4])
    for ax, name in zip(axes[0], models, strict=True):
        ax.set_title(name)
    axes[0, 0].set_ylabel("Mean squared error,\nsquared % a year")
    axes[1, 0].set_ylabel("Mean log score")
    finish(axes, "korobilis", "Quarters ahead, for average US inflation")


def pfarrhofer() -> None:
    table, axes = read("pfarrhofer/crps", 2), panels(2, 3, 4.8, sharey=True)
    economies = {"US": "US", "UK": "UK", "EA": "Euro area"}
    for row, scale, words in zip(axes, ("TIS", "TVS"), ("Constant", "Varying"), strict=True):
        lines = {"ours": (scale, "ours", OURS), "published": (scale, "published", PUBLISHED)}
        if scale == "TVS":
            lines["ours, with the floor"] = ("TVS-floor", "ours", VARIANT)
        for ax, (economy, title) in zip(row, economies.items(), strict=True):
            own = table.filter(like=economy).rename(columns=lambda name: name.split()[1])
            ax.axhline(1, color="black", linewidth=0.8)
            for label, (model, source, style) in lines.items():
                ax.plot(own.loc[f"{model} dhs", source], label=label, **style)
            ax.set_title(title if scale == "TIS" else "")
        row[0].set_ylabel(f"{words} scale:\nCRPS over UC-SV's")
    finish(
        axes, "pfarrhofer", "Quarters ahead, for annualised inflation, under the dynamic horseshoe"
    )


def clark() -> None:
    table, axes = read("clark/by_quantile", 2).rename(columns=float), panels(1, 2, 3.4)
    theirs = common.published("clark", "horizon", "level")
    for ax, horizon in zip(axes.flat, (1, 4), strict=True):
        ax.axhline(1, color="black", linewidth=0.8)
        for coding, style in zip(table.index.unique("coding"), (OURS, VARIANT), strict=True):
            ax.plot(table.loc[coding, horizon], label=f"ours, {coding} coding", **style)
        spans = theirs.loc[horizon]
        ax.vlines(spans.index, *spans.T.to_numpy(), "#BBBBBB", lw=9, zorder=1, label="published")
        ax.set_title("A quarter ahead" if horizon == 1 else "The next year's average", loc="left")
    axes[0, 0].set_ylabel("Quantile score over UC-SV's")
    finish(axes, "clark", "Quantile level of US inflation")


def bernardi() -> None:
    table, axes = read("bernardi/inflation", 2), panels(1, 2, 3.4, sharey=False)
    styles = {"published": PUBLISHED, "paper()": OURS, "BDQMA()": VARIANT}
    table = table.rename(columns=lambda name: float(name[:-1]) / 100)
    for ax, statistic in zip(axes.flat, ("unconditional coverage", "share below"), strict=True):
        for name, row in table.loc[statistic].filter(list(styles), axis=0).iterrows():
            ax.plot(row, label=name, **styles[name])
        ax.set_xticks(table.columns.to_list())
    axes[0, 0].axhline(0.05, color="black", linewidth=0.8)
    axes[0, 1].axline((0.5, 0.5), slope=1, color="black", linewidth=0.8)
    axes[0, 0].set_ylabel("p-value of the coverage test")
    axes[0, 1].set_ylabel("Share of outcomes below")
    finish(axes, "bernardi", "Quantile level of US inflation")


def barrio() -> None:
    axes = panels(1, 2, 3.4, sharey=False)
    for ax, study in zip(axes.flat, ("priors", "hard"), strict=True):
        table = read(f"barrio/{study}", 2).droplevel("size").dropna()
        names, dots = table.index.str.replace(" ", "\n"), {"linestyle": "none"}
        ax.errorbar(names, table["MSE"], table["its standard error"], label="ours", **OURS | dots)
        ax.plot(names, table["MSE, published"], label="published", **PUBLISHED | dots)
        ax.set_title("Easy data" if study == "priors" else "Hard data", loc="left")
    axes[0, 0].set_ylabel("MSE, ± one standard error")
    finish(axes, "barrio", "The prior of the slab, and of the share included")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output", type=Path, nargs="?", default=Path("tailcast-output"))
    output = parser.parse_args().output
    for name in sorted(linked()):
        if (output / name).exists():
            (RESULTS / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(output / name, RESULTS / name)
            print(f"Renewed {name}")
    for draw in (contest, korobilis, pfarrhofer, clark, bernardi, barrio):
        if (RESULTS / draw.__name__).exists():
            draw()
    subprocess.run([sys.executable, DOCS.parent / "scripts" / "refresh_docs.py"], check=True)


if __name__ == "__main__":
    main()
