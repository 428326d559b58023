"""The work of `tailcast demo`."""

import sys
import warnings
from pathlib import Path

from tailcast.briefing.making import outlook
from tailcast.cli import forecasting, outlooks, terminal
from tailcast.cli.options import ForecastRun
from tailcast.cli.output import Output
from tailcast.cli.preparing import Data
from tailcast.data.bundled import us_cpi
from tailcast.data.transforms import inflation, to_quarterly
from tailcast.errors import DataWarning

_SINCE = "1985"


def run_demo(folder: Path) -> None:
    """Report the US outlook by parts, and then run two of the papers' models."""
    output, cpi = Output(folder, (*outlooks.FILES, *forecasting.FILES)), us_cpi()
    prices = cpi["all_items"].rename("US CPI")
    terminal.say(f"US consumer prices, {prices.index[0]} to {prices.index[-1]}.")
    with warnings.catch_warnings():  # the outlook's notes say it too
        warnings.filterwarnings("ignore", "The index is missing", DataWarning)
        made = outlook(
            prices,
            parts=cpi[["core", "food", "energy"]],
            random_seed=1,
            progressbar=sys.stderr.isatty(),
        )
    outlooks.show_headlines(made)
    output.figure("outlook.png", [made.plot])
    output.saved("outlook.html", lambda path: made.report(path, title="US inflation outlook"))
    output.write()  # now, so that it can be read while the other models compile

    columns = ["all_items_adjusted", "core", "energy"]
    rates = inflation(to_quarterly(cpi.loc[_SINCE:, columns], interpolate=True))
    data = Data(rates["all_items_adjusted"].rename("US CPI inflation"), rates[["core", "energy"]])
    terminal.say()
    terminal.say(
        "Next, two papers' models forecast each quarter's inflation, in percent at an annual "
        "rate. QRBMA also sees core and energy inflation."
    )
    run = ForecastRun(models=("QRBMA", "UCQR"), horizons=("1-4",))
    forecasting.run_forecast(data, run, output, below_name="P(deflation)")
