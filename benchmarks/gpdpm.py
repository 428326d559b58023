"""GPDPM's default fit, its speed against NUTS, and a 167-origin backtest, on FRED-QD.

    python benchmarks/gpdpm.py DATA [--only fit nuts backtest] [--nuts-draws 150] [--rows N]

DATA holds `fred/fred_qd_2021-12.csv`. The target is CPI inflation one quarter ahead, and the
predictors are the 28 series of the moderate set. The fit and the backtest are timed on the wall
clock, with the kernels compiled, so run them on a quiet machine. The comparison with NUTS is in
CPU seconds of one chain's draws, after compilation and tuning.
"""

import argparse
import runpy
import time
from collections.abc import Iterator
from pathlib import Path

import arviz as az
import pandas as pd
import pymc as pm
import xarray as xr

import tailcast as tc

MODERATE = runpy.run_path(str(Path(__file__).parents[1] / "replications" / "clark.py"))["MODERATE"]
# Nothing here depends on the labels of the mixture's components.
WATCHED = ["amplitude", "decay", "fitted", "sigma"]
MODEL = tc.GPDPM()

type Row = tuple[str, str]


def least_ess(posterior: xr.DataTree, names: list[str]) -> float:
    ess = az.ess(posterior.to_dataset()[names])
    return min(float(ess[name].min()) for name in names)


def default_fit(y: pd.Series, X: pd.DataFrame) -> Iterator[Row]:
    started = time.perf_counter()
    fit = MODEL.fit(y, X, cores=2, random_seed=1, progressbar=False)
    yield "default fit", f"{time.perf_counter() - started:.0f} s"
    posterior, table = fit.idata["posterior"], fit.diagnose()
    draws = posterior.sizes["chain"] * posterior.sizes["draw"]
    for name, row in table.iterrows():
        yield f"{name}: largest R-hat", f"{row.max_r_hat:.3f}"
        yield f"{name}: largest inefficiency factor", f"{draws / row.min_ess_bulk:.1f}"


def ess_per_second(y: pd.Series, X: pd.DataFrame, gibbs: bool, draws: int) -> float:
    """The least bulk ESS of one chain, over the CPU seconds that its kept draws took."""
    declaration, clock = MODEL.build(y, X), []
    idata = pm.sample(
        draws,
        tune=100 if gibbs else draws,
        chains=1,
        step=MODEL.steps(declaration) if gibbs else None,
        nuts_sampler="pymc",
        model=declaration,
        blas_cores=1,
        random_seed=1,
        callback=lambda trace, draw: clock.append(time.process_time()),
        progressbar=False,
        compute_convergence_checks=False,
    )
    return least_ess(idata["posterior"], WATCHED) / (clock[-1] - clock[-draws - 1])


def against_nuts(y: pd.Series, X: pd.DataFrame, nuts_draws: int) -> Iterator[Row]:
    gibbs = ess_per_second(y, X, gibbs=True, draws=1000)
    yield "Gibbs steps: least ESS a CPU second", f"{gibbs:.3g}"
    nuts = ess_per_second(y, X, gibbs=False, draws=nuts_draws)
    yield "NUTS: least ESS a CPU second", f"{nuts:.3g}"
    yield "Gibbs steps over NUTS", f"{gibbs / nuts:.0f}×"


def backtest(y: pd.Series, X: pd.DataFrame) -> Iterator[Row]:
    started = time.perf_counter()
    result = tc.backtest(MODEL, y, X, start="1979Q4", n_jobs=2, random_seed=1, progressbar=False)
    seconds, scores = time.perf_counter() - started, result.scores
    yield f"backtest of {len(scores)} origins", f"{seconds:.0f} s"
    yield "its 5–95% band's coverage", f"{scores['pit'].between(0.05, 0.95).mean():.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parts = ["fit", "nuts", "backtest"]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--nuts-draws", type=int, default=150, help="after as many of tuning")
    parser.add_argument("--rows", type=int, default=0, help="cut the sample, for fit and nuts")
    options = parser.parse_args()

    levels = tc.read(options.data / "fred" / "fred_qd_2021-12.csv")
    y, X = tc.inflation(levels["CPIAUCSL"]), tc.transform(levels)[MODERATE]
    MODEL.forecast(y[:40], X, random_seed=1, progressbar=False)  # compiles the kernels
    runs = {
        "fit": default_fit(y[-options.rows :], X),
        "nuts": against_nuts(y[-options.rows :], X, options.nuts_draws),
        "backtest": backtest(y, X),
    }
    print("| measure | result |\n|---|---|")
    for name in options.only:
        for row in runs[name]:
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
