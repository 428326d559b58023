"""The speed of BDQMA and DMA, and the error of their approximations.

    python benchmarks/averaging.py [dma] [filter] [smcmc] [length] [error]

With no name it runs all five. The data are simulated, in the shapes of eDMA's reference timings and
of Bernardi et al.'s inflation exercise. Each time is that of a whole `fit`, after a small fit of
the same kind has loaded the kernels.
"""

import resource
import sys
import time
from dataclasses import replace

import numpy as np
import pymc as pm

import tailcast as tc

LEVELS = (0.1, 0.25, 0.5, 0.75, 0.9)
# CPU microseconds a model and date of eDMA 1.5-4, by predictors, as recorded on an AMD EPYC.
EDMA = {10: 2.1, 15: 2.7}
# Sequential MCMC with a fixed lag, whose cost a date does not grow.
WINDOWED = tc.BDQMA(method="smcmc", scale="varying", widen=False, seasonal=False, quantiles=[0.1])


def simulate(dates: int, predictors: int, drift: float = 0.0, seed: int = 0) -> tuple:
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(dates, predictors))
    beta = np.eye(1, predictors) + drift * rng.normal(size=X.shape).cumsum(axis=0)
    return (beta * X).sum(axis=1) + rng.normal(size=dates), X


def seconds(model, dates: int, predictors: int, repeats: int = 1, **options) -> np.ndarray:
    """The median CPU and wall-clock seconds of a fit."""
    model.fit(*simulate(40, 2), **options)
    data, times = simulate(dates, predictors), []
    for _ in range(repeats):
        started = np.array([time.process_time(), time.perf_counter()])
        model.fit(*data, random_seed=1, progressbar=False, **options)
        times.append([time.process_time(), time.perf_counter()] - started)
    return np.median(times, axis=0)


def dma() -> None:
    for predictors, peer in EDMA.items():
        cpu, _ = seconds(tc.DMA.edma(), 205, predictors, repeats=5, horizon=0, cores=1)
        each = 1e6 * cpu / (205 * 2**predictors)
        print(
            f"DMA, 2^{predictors} models: {each:.3f} µs a model and date, {peer / each:.1f}× eDMA"
        )


def full_filter() -> None:
    cpu, wall = seconds(tc.BDQMA(quantiles=LEVELS, max_models=2**18), 125, 18)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e6
    )
    print(f"filter, 2^18 models, 5 levels: {cpu:.0f} CPU s, {wall:.0f} s, peak {peak:.1f} GB")


def smcmc() -> None:
    cpu, wall = seconds(WINDOWED, 125, 10)
    print(f"SMCMC, 2^10 models, 1 level: {cpu:.0f} CPU s, {wall:.0f} s")


def length() -> None:
    cases = {
        "filter": (tc.BDQMA(quantiles=LEVELS), 9),
        "SMCMC": (WINDOWED, 3),
    }
    for name, (model, predictors) in cases.items():
        each = [1e3 * seconds(model, n, predictors, cores=1)[0] / n for n in (125, 1250)]
        print(f"{name}: {each[0]:.2f} CPU ms a date over 125 dates, {each[1]:.2f} over 1,250")


def error(seeds: int = 4) -> None:
    """One model's last coefficients against batch Gibbs, in its posterior sds."""
    variants = {
        "SMCMC, no fixed lag, 128 chains": {"fixed_lag": None, "parallel_chains": 128},
        "SMCMC, lag 8, 128 chains": {"parallel_chains": 128},
        "SMCMC, lag 8, 16 chains": {},
        "filter": {"method": "filter"},
    }
    one = {"quantiles": (0.1, 0.5), "lags": 0, "always": ["x1", "x2"], "state_forgetting": None}
    for scale in ("calibrated", "constant"):
        model, found = tc.BDQMA(method="smcmc", scale=scale, **one), {name: [] for name in variants}
        for seed in range(seeds):
            y, X = simulate(120, 2, drift=0.04, seed=seed)
            with model.build(y, X, horizon=0) as declared:
                lengths = {"draws": 2000, "tune": 100, "chains": 1, "random_seed": seed}
                batch = pm.sample(
                    **lengths,
                    step=model.steps(declared),
                    quiet=True,
                    compute_convergence_checks=False,
                )
            last = batch.posterior["state"].to_numpy()[0, :, :, -1]
            for name, options in variants.items():
                fit = replace(model, **options).fit(y, X, horizon=0, random_seed=seed)
                ours = fit.idata["averaging"].isel(time=-1)
                found[name].append([ours["beta"] - last.mean(0), ours["beta_sd"]] / last.std(0))
        for name, values in found.items():
            shift, ratio = np.swapaxes(values, 0, 1)
            rms = np.sqrt((shift**2).mean(axis=(0, 2))).round(2)
            print(f"{scale}, {name}: RMS error {rms}, sd ratio {ratio.mean(axis=(0, 2)).round(2)}")


if __name__ == "__main__":
    parts = {"dma": dma, "filter": full_filter, "smcmc": smcmc, "length": length, "error": error}
    for part in sys.argv[1:] or parts:
        parts[part]()
