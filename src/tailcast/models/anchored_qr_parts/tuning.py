"""The constants of `AnchoredQR`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Round numbers that were chosen on the contest's economies: see the manual's contest page.

    The two floors and the two pins are guards, and were not tuned. Half-lives are in years.
    """

    anchor: float = 5.0  # its half-life
    gaps: tuple[float, float] = (0.25, 1.0)  # the half-lives of the two shorter means
    volatility: tuple[float, float] = (0.5, 4.0)  # those of a fast and a slow size of surprises
    outlier: float = 2.0  # beyond so many usual surprises, a jump moves no average
    pull_reach: float = 5.0  # the pull to low inflation is strongest so many points above it
    pattern_kept: float = 0.85  # the weight of a year's seasons beside the next year's
    latest_pattern_kept: float = 0.5  # the same, for the shift in the season
    risk_per_gap: float = 0.5  # volatility added a year ahead, for each point off the anchor
    risk_per_point: float = 0.1  # and for each point of inflation
    risk_years: float = 2.0  # that risk grows with the root of the horizon, up to here
    learned_sds: tuple[float, float] = (0.05, 0.15)  # of the errors' shape, and of the gaps' slopes
    unlearned_sds: tuple[float, float] = (0.5, 0.4)
    phasing_months: int = 12  # over which the one prior gives way to the other; not tuned
    predictors_sd: float = 0.3  # together they may explain about a tenth of the errors' variance
    short_sample: float = 1.5  # the weight of the allowance for a short sample, if not learned
    slow_errors: float = 1.0  # the half-life of the persistent part of a path's errors
    slow_share: tuple[float, float] = (0.05, 0.95)  # the limits of that part's share
    volatility_floor: float = 0.2  # as a share of its usual size: flat prices must leave a width
    relative_sd_floor: float = 0.05
    intercept_pin: float = 0.01  # the prior sd that holds it at 0, as a share of a usual error
    baseline_pin: float = 0.005  # the one that holds the baseline's coefficient at 1


TUNED = Tuning()
