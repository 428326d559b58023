"""How often each default model's 5–95% band holds the outcome, in the US, the UK and the euro area.

    python replications/calibration.py DATA [--models AR UCSV] [--targets average] [--every 5]

DATA holds `inflation_us_uk_ea.csv`. The windows are Pfarrhofer's, and there are no predictors. By
default everything runs; each option chooses a part. A run resumes where it stopped.
"""

from itertools import product
from pathlib import Path

import common
import numpy as np
import pandas as pd
import pfarrhofer

import tailcast as tc

MODELS = [
    *["AnchoredQR", "AR", "BMA", "QuantileRegression", "QRBMA", "UCSV", "UCSVM", "CPS", "UCQR"],
    *["TVPQR", "DMA", "BDQMA", "GPDPM", "Historical", "Ensemble"],
]


def means(rows: pd.DataFrame, score: str, index: list[str]) -> pd.DataFrame:
    """A column for each outcome. The average of one period is the point rate, so it has none."""
    rows = rows[(rows["target"] == "point") | (rows["horizon"] > 1)]
    labels = rows["target"].map({"point": "h = ", "average": "average of "})
    rows = rows.assign(outcome=labels + rows["horizon"].astype(str))
    return rows.pivot_table(score, index, "outcome", sort=False)


def relative_scores(rows: pd.DataFrame) -> pd.DataFrame:
    """Each model's CRPS over UCSV's, as the geometric mean over economies."""
    logs = np.log(means(rows, "crps", ["model", "economy"])).groupby("model", sort=False).mean()
    return np.exp(logs - logs.loc["UCSV"]).drop("UCSV")


def main() -> None:
    parts = {"models": MODELS, "targets": ["point", "average"], "economies": pfarrhofer.ECONOMIES}
    parser = common.parser("calibration", __doc__, **parts)
    parser.add_argument("data", type=Path)
    parser.add_argument("--horizons", nargs="+", type=common.count, default=[1, 4, 12])
    options = parser.parse_args()

    models, scores = {name: getattr(tc, name)() for name in options.models}, {}
    for economy, target in product(options.economies, options.targets):
        y = pfarrhofer.load(options.data, economy)
        task = {"horizons": options.horizons, "target": target}
        result = common.backtest(models, y, None, pfarrhofer.origins(y), options, **task)
        scores[economy, target] = result.scores
    rows = pd.concat(scores, names=["economy", "target"]).reset_index()
    for name, index in (("coverage", ["model"]), ("economies", ["model", "economy"])):
        percent = (100 * means(rows, "coverage_90", index)).round().astype("Int64")
        common.write(percent, options.out / f"{name}.csv")
    common.write(means(rows, "crps", ["model", "economy"]), options.out / "crps.csv")
    if "UCSV" in models:
        common.write(relative_scores(rows), options.out / "scores.csv")


if __name__ == "__main__":
    main()
