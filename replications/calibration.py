"""How often each default model's 5–95% band holds the outcome, in the US, the UK and the euro area.

    python replications/calibration.py DATA [--models AR UCSV] [--targets average] [--every 5]

DATA holds `inflation_us_uk_ea.csv`. The windows are Pfarrhofer's, and there are no predictors. By
default everything runs; each option chooses a part. A run resumes where it stopped.
"""

from itertools import product
from pathlib import Path

import common
import pandas as pd
import pfarrhofer

import tailcast as tc

MODELS = [
    *["AR", "BMA", "QuantileRegression", "QRBMA", "UCSV", "UCSVM", "CPS", "UCQR", "TVPQR"],
    *["DMA", "BDQMA", "GPDPM", "Historical", "Ensemble"],
]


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
    for name, index in (("by_economy", ["model", "economy"]), ("pooled", "model")):
        for score in ("coverage_90", "crps"):
            table = rows.pivot_table(score, index, ["target", "horizon"], sort=False)
            common.write(table, options.out / f"{score}_{name}.csv")


if __name__ == "__main__":
    main()
